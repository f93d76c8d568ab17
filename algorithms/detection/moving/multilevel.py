"""Louvain (Blondel et al. 2008) and Leiden (Traag, Waltman and van Eck 2019), for any objective.

Nodes move until they settle; Leiden then refines each community into connected parts; the parts
become the nodes of the next level. Refinement is greedy, where the paper draws at random. The
original graph is the base level, and a climb is one run from it through all coarser levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.components import split_into_components
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import aggregate, compacted
from coterie.algorithms.detection.moving.choice import Level
from coterie.algorithms.detection.moving.merging import without_small
from coterie.algorithms.detection.moving.objective import NO_LIMIT, Objective
from coterie.algorithms.detection.moving.sweeps import TOLERANCE, Sweeper
from coterie.storage.graph.weighted import InBatches
from coterie.storage.runtime.types import Array

_SMALL, _LARGE = 1 << 16, 1 << 22  # half-edges
# A second climb gains a few hundredths of what the first one did, and takes almost as long.
_WORTH_REPEATING = 0.05
_FINE = 8  # parts with fewer nodes than this on average hardly ever overcome their inertia
_ROUGHLY = 10 * TOLERANCE  # tolerance of Leiden's first settling; parts can still move later
# For progress reports: the passes over a level that a climb from it takes, and the passes over the
# base for the final sweeps.
_CLIMB_PASSES, _SETTLING_PASSES = 5, 2


class Inertia(NamedTuple):
    """From a given partition, a move must gain a share of the links that it gives up.

    Without that, a tenth of the dblp graph changes community for a gain of 0.001. It fades as more
    of the graph has changed, since it would then hold on to a poor partition.
    """

    of_groups: float = 0.35
    of_nodes: float = 0.0
    halved_by: float = 0.01  # this gain from moving single nodes, as a share of the total weight


class Steering(NamedTuple):
    """Constraints on every run. The initial communities must be within `max_size`."""

    initial: Array | None = None  # labels below the number of nodes
    pinned: Array = np.empty(0, bool)  # nodes that stay in their initial community, if any do
    max_size: int = NO_LIMIT
    min_size: int = 1  # a smaller community is merged into a neighbour, if it can be
    inertia: Inertia = Inertia()


class Multilevel:
    """Runs Louvain or Leiden. `labels()` is the best partition so far, even if cut short."""

    def __init__(
        self,
        graph: InBatches,
        degrees: Array,
        seed: int,
        crew: Crew,
        steering: Steering,
        is_clustered: bool = False,
    ) -> None:
        self._is_clustered = is_clustered
        self.on_level: Callable[[Array], None] | None = None  # gets each level of the first climb
        self._graph, self.degrees, self._crew, self._steering = graph, degrees, crew, steering
        self.total_weight, self._size = float(degrees.sum()) / 2, int(graph.indptr[-1])
        self._rng = np.random.default_rng(seed)
        # Each original node's index in the current level (None at the base), and that level's
        # labels.
        alone = steering.initial is None
        labels = np.arange(graph.num_nodes, dtype=np.uint32) if alone else steering.initial
        self._best: tuple[Array | None, Array] = None, np.asarray(labels)

    def labels(self) -> Array:
        places, labels = self._best
        ranked = compacted(labels)[0]
        return ranked if places is None else ranked.take(places)

    def run(
        self,
        objective: Objective,
        *,
        refines: bool,
        iterations: int | None,
        mass: Array | None = None,
        skew: Array | None = None,
    ) -> Array:
        """Find a partition. Each iteration starts from the last, and final sweeps polish it.

        Without a number of `iterations`, there is a second one where it is likely to pay, and an
        initial partition is changed only for a clear gain.
        """
        count, (start, pinned, max_size, min_size, held) = self._graph.num_nodes, self._steering
        if mass is None:
            mass = np.ones(count) if objective.counts_nodes else self.degrees
        skew = np.empty(0) if skew is None else skew
        base = Level(
            self._graph, np.zeros(count), mass, np.ones(count, np.uint32), skew, self._is_clustered
        )
        sweeper = Sweeper(
            objective._replace(max_size=max_size), base, pinned, self._rng, self._crew
        )
        if start is not None:  # Louvain would never split a community that has fallen apart
            start = start.copy() if refines else self._connected(sweeper, start)
        is_small, is_large = self._size < _SMALL, self._size >= _LARGE
        hold = float(start is not None and iterations is None)  # the part of the inertia that acts
        top, has_stalled = sweeper, False
        for iteration in range((iterations or 2) + 1 if count else 0):
            self._expect(base, climbs=not iteration)
            top, moving = sweeper, sweeper.start(self.labels() if iteration else start)
            self._best = None, moving.labels
            sweeper.objective = sweeper.objective._replace(inertia=hold * held.of_nodes)
            is_rough = refines and not (iteration or hold or is_small)
            settled = sweeper.settle(moving, self.total_weight, _ROUGHLY if is_rough else TOLERANCE)
            del moving
            if not iteration:
                hold /= 1 + settled / held.halved_by
            # Where no node wants to move, another climb seldom pays for its time on a large graph.
            is_idle = iteration and settled <= TOLERANCE and is_large
            if iteration == (iterations or 2) or is_idle or has_stalled:
                break
            top, climbed = self._climb(
                sweeper, refines, hold * held.of_groups, is_first=not iteration
            )
            has_stalled = iterations is None and climbed < _WORTH_REPEATING and not is_small
            if has_stalled and hold and climbed < _ROUGHLY:  # too little has moved to polish
                break
        self._crew.expect(1, 0)
        if refines:  # each level's nodes are connected sets, so the top level suffices
            self._best = self._best[0], self._connected(top, self._best[1])
        else:
            self._crew.tick("moving", 1, 1)
        del top
        self._best = None, self.labels()
        sweeper.join_lone(self._best[1])
        if min_size > 1 and count:
            self._best = None, without_small(sweeper, self.labels(), min_size, self._crew)
        return self.labels()

    def _connected(self, sweeper: Sweeper, labels: Array) -> Array:
        """Split communities into components. Their components with pinned nodes stay together."""
        roots = split_into_components(sweeper.level.graph, labels, self._crew)
        pinned = sweeper.pinned
        if not len(pinned):
            return roots
        anchors, is_anchored = np.empty_like(roots), np.zeros(len(roots), bool)
        anchors[labels[pinned]], is_anchored[roots[pinned]] = roots[pinned], True
        return np.where(is_anchored[roots], anchors[labels], roots)

    def _expect(self, level: Level, *, climbs: bool = True) -> None:
        size, base = int(level.graph.indptr[-1]), self._size + 1
        self._crew.expect(size, _CLIMB_PASSES * size * climbs + _SETTLING_PASSES * base)

    def _climb(
        self, sweeper: Sweeper, refines: bool, inertia: float, *, is_first: bool
    ) -> tuple[Sweeper, float]:
        """Aggregate and move, from a settled partition of the base, until nothing more merges.

        Returns that level's sweeper, and the gain as a share of the total weight.
        """
        gained, objective = 0.0, sweeper.objective._replace(inertia=inertia)
        while True:
            level, pinned, places = sweeper.level, sweeper.pinned, self._best[0]
            self._expect(level)
            if is_first and self.on_level:
                self.on_level(self.labels())
            labels, communities = compacted(self._best[1])
            parts, count = labels, communities
            if refines and communities < level.graph.num_nodes:
                parts, count = compacted(sweeper.refine(labels))
            if count == level.graph.num_nodes:
                return sweeper, gained
            level, inherited = aggregate(level, parts, count, self._crew), np.empty(count, "u4")
            inherited[parts] = labels
            if len(pinned):
                pinned = np.bincount(parts[pinned], minlength=count) > 0
            self._expect(level)
            sweeper = Sweeper(objective, level, pinned, self._rng, self._crew)
            moving = sweeper.start(inherited if refines else None)
            self._best = parts if places is None else parts.take(places), moving.labels
            is_fine = _FINE * count > self._graph.num_nodes and count > _FINE**2 * communities
            if not (inertia and is_fine):  # coarser levels will follow
                gained += sweeper.settle(moving, self.total_weight)
            del moving
