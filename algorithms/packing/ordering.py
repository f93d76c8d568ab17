"""New numbers for the nodes, under which most neighbours have numbers close to one's own.

Louvain's levels nest small communities in larger ones, and the nodes are numbered as the leaves of
that tree, as in Rabbit Order (Arai et al. 2016).
"""

import numpy as np

from coterie.algorithms.core.groups import members_by_label
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import aggregate, compacted
from coterie.algorithms.detection.moving.choice import Level
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.detection.moving.sweeps import Sweeper
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.types import Array

_TOLERANCE = 3e-3  # an order gains little from the last moves
_CLIMB_PASSES = 2  # for progress reports


def numbers_for_locality(graph: Weighted, crew: Crew) -> Array:
    """Each node's new number. The graph should have no weights, as every edge takes equal room."""
    count, rng, total = graph.num_nodes, np.random.default_rng(0), len(graph.indices) / 2
    degrees = np.diff(graph.indptr).astype(np.float64)
    level = Level(graph, np.zeros(count), degrees, np.ones(count, np.uint32), np.empty(0))
    objective, parents = objective_for("modularity", 1.0, count, total), list[Array]()
    while size := len(level.graph.indices):
        crew.expect(size, _CLIMB_PASSES * size)
        sweeper = Sweeper(objective, level, np.empty(0, bool), rng, crew)
        labels = np.arange(level.graph.num_nodes, dtype=np.uint32)
        sweeper.settle(labels, total, _TOLERANCE, alone=True)
        labels, communities = compacted(labels)
        del sweeper
        if communities == len(labels):
            break
        parents.append(labels)
        level = aggregate(level, labels, communities, crew)
    numbers = np.arange(level.graph.num_nodes, dtype=np.uint32)
    for labels in reversed(parents):
        order = members_by_label(numbers.take(labels), len(numbers))[0]
        numbers = np.empty_like(order)
        numbers[order] = np.arange(len(order), dtype=np.uint32)
    return numbers
