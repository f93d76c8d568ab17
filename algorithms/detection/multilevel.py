"""Louvain (Blondel et al. 2008) and Leiden (Traag, Waltman and van Eck 2019), for any objective.

Nodes move until they settle; Leiden then refines each community into connected parts; those
become the nodes of the next level. Refinement is greedy, where the paper draws at random.
"""

import numpy as np

from coterie.algorithms.core.components import split_into_components
from coterie.algorithms.core.passes import Crew, Weighted
from coterie.algorithms.detection.aggregation import aggregate, compacted
from coterie.algorithms.detection.moves import Level
from coterie.algorithms.detection.objective import Objective
from coterie.algorithms.detection.sweeps import Sweeper
from coterie.storage.runtime.types import Array

_LARGE = 1 << 22  # half-edges
# For progress, in passes over a level: a climb from it, and the sweeps and last pass on the base.
_CLIMB_PASSES, _SETTLING_PASSES = 5, 2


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
        """Each iteration starts from the last one's result, and a last settling polishes it."""
        count = self._graph.num_nodes
        mass = np.ones(count) if objective.counts_nodes else self._degrees
        base, places = Level(self._graph, np.zeros(count), mass), np.arange(count, dtype=np.uint32)
        for iteration in range(iterations + 1 if count else 0):
            self._expect(base, climbs=not iteration)
            sweeper = Sweeper(objective, base, self._rng, self._crew)
            moving = sweeper.start(self.labels() if iteration else None)
            self._best = places, moving.labels
            gained = sweeper.settle(moving, self.total_weight)
            # Where no node wants to move, another climb seldom pays for its time on a large graph.
            idle = not gained and iteration and len(self._graph.indices) >= _LARGE
            del moving, sweeper
            if iteration == iterations or idle:
                break
            self._climb(objective, base, refines)
        self._crew.expect(1, 0)
        if refines:
            self._best = places, split_into_components(self._graph, self.labels(), self._crew)
        else:
            self._crew.tick("moving", 1, 1)
        return self.labels()

    def _expect(self, level: Level, *, climbs: bool = True) -> None:
        size, base = len(level.graph.indices), len(self._graph.indices) + 1
        self._crew.expect(size, _CLIMB_PASSES * size * climbs + _SETTLING_PASSES * base)

    def _climb(self, objective: Objective, level: Level, refines: bool) -> None:
        """From a settled partition of the base, up to a level where nothing more joins."""
        while True:
            self._expect(level)
            places = self._best[0]
            labels, communities = compacted(self._best[1])
            parts, count = labels, communities
            if refines and communities < level.graph.num_nodes:
                parts, count = compacted(
                    Sweeper(objective, level, self._rng, self._crew).refine(labels)
                )
            if count == level.graph.num_nodes:
                return
            level, inherited = (
                aggregate(level, parts, count, self._crew),
                np.empty(count, np.uint32),
            )
            inherited[parts] = labels
            self._expect(level)
            sweeper = Sweeper(objective, level, self._rng, self._crew)
            moving = sweeper.start(inherited if refines else None)
            self._best = parts[places], moving.labels
            sweeper.settle(moving, self.total_weight)
            del moving, sweeper
