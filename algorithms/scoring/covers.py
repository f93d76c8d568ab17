"""The modularity of overlapping communities: the EQ of Shen, Cheng, Cai and Hu (2009).

A node that is in several communities counts for an equal part in each. Without overlap, it is the
usual modularity.
"""

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.scoring.inner import shared_inner_weight, weighted_degrees
from coterie.storage.graph.weighted import InOrder
from coterie.storage.runtime.types import Array


def cover_modularity(
    graph: InOrder, outward: InOrder | None, groups: Groups, resolution: float, crew: Crew
) -> float:
    """On a directed graph, `outward` has the part of each edge's weight that leaves the node."""
    degrees, owners = weighted_degrees(graph, crew), groups.owners()
    total, parts = float(degrees.sum()) or 1.0, 1 / np.diff(groups.starts)[owners]

    def squares(values: Array) -> float:
        return float(((np.bincount(groups.labels, values[owners] * parts) / total) ** 2).sum())

    expected = squares(degrees)
    if outward is not None:  # see direction.py
        expected -= squares(2 * weighted_degrees(outward, crew) - degrees)
    return 2 * shared_inner_weight(graph, groups, crew) / total - resolution * expected
