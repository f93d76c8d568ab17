"""Louvain (Blondel et al. 2008) and Leiden (Traag, Waltman and van Eck 2019), for any objective.

Nodes move until they settle; Leiden then refines each community into connected parts; those
become the nodes of the next level. Refinement is greedy, where the paper draws at random.
"""

import numpy as np

from coterie.algorithms.components import split_into_components
from coterie.algorithms.detection.aggregation import aggregate, compacted
from coterie.algorithms.detection.moves import Level
from coterie.algorithms.detection.objective import Objective
from coterie.algorithms.detection.sweeps import Sweeper
from coterie.algorithms.passes import Crew, Weighted
from coterie.storage.common import Array


class Multilevel:
    """`labels()` is the best partition so far, also after a run that was cut short."""

    def __init__(self, graph: Weighted, degrees: Array, seed: int, crew: Crew) -> None:
        self._graph, self._degrees, self._crew = graph, degrees, crew
        self.total_weight = float(degrees.sum()) / 2
        self._rng = np.random.default_rng(seed)
        alone = np.arange(graph.num_nodes, dtype=np.uint32)
        self._best = alone, alone  # each node's place in some level, and that level's labels

    def labels(self) -> Array:
        places, labels = self._best
        return compacted(labels[places])[0]

    def run(self, objective: Objective, *, refines: bool, iterations: int) -> Array:
        for iteration in range(iterations):
            self._climb(objective, self.labels() if iteration else None, refines)
        return self.labels()

    def _climb(self, objective: Objective, labels: Array | None, refines: bool) -> None:
        count = self._graph.num_nodes
        mass = np.ones(count) if objective.counts_nodes else self._degrees
        level, places = Level(self._graph, np.zeros(count), mass), np.arange(count, dtype=np.uint32)
        while count:
            sweeper = Sweeper(objective, level, self._rng, self._crew)
            moving = sweeper.start(labels)
            self._best = places, moving.labels
            sweeper.settle(moving, self.total_weight)
            labels, communities = compacted(moving.labels)
            parts, count = labels, communities
            if refines and communities < level.graph.num_nodes:
                del moving
                moving = sweeper.start(None, bounds=labels)
                sweeper.sweep(moving, "refining")
                parts, count = compacted(moving.labels)
            del moving, sweeper
            if count == level.graph.num_nodes:
                # Each node of a level is connected in itself, so this leaves none in pieces.
                self._best = places, split_into_components(level.graph, labels, self._crew)
                return
            level, places = aggregate(level, parts, count, self._crew), parts[places]
            inherited = np.empty(count, np.uint32)
            inherited[parts] = labels
            labels = inherited if refines else None
            self._best = places, inherited
