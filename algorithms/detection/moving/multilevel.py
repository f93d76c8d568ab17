"""Louvain (Blondel et al. 2008) and Leiden (Traag, Waltman and van Eck 2019), for any objective.

Nodes move until they settle; Leiden then refines each community into connected parts; the parts
become the nodes of the next level. Refinement is greedy, where the paper draws at random. The
original graph is the base level, and a climb is one run from it through all coarser levels. On its
way down again, Leiden lets the nodes of each level move once more (Rotta and Noack 2011).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.components import split_into_components
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import aggregate, compacted
from coterie.algorithms.detection.moving.at_once import CLIMB, NO_ROOM, Manner
from coterie.algorithms.detection.moving.choice import Level
from coterie.algorithms.detection.moving.merging import without_small
from coterie.algorithms.detection.moving.objective import NO_LIMIT, Objective
from coterie.algorithms.detection.moving.sweeps import TOLERANCE, Sweeper
from coterie.storage.graph.weighted import InBatches
from coterie.storage.runtime.types import Array

_SMALL, _LARGE = 1 << 16, 1 << 22  # half-edges; a large level is not kept for the way down
# A second climb gains a few hundredths of what the first one did. It starts from the level above
# the base if it can, which gains about as much in a third of the time.
_WORTH_REPEATING = 0.05
_FINE = 8  # parts with fewer nodes than this on average hardly ever overcome their inertia
_ROUGHLY = 20 * TOLERANCE  # tolerance of Leiden's first settling; parts can still move later
_WORTH_POLISHING = 10 * TOLERANCE
_NO_DESCENT = 2**31  # as the lowest level whose nodes move on the way down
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
            top, alone = sweeper, not iteration and start is None
            labels = self.labels() if iteration else start
            self._best = None, np.arange(count, dtype=np.uint32) if labels is None else labels
            if hold:
                sweeper.objective = sweeper.objective._replace(inertia=hold * held.of_nodes)
            is_rough = refines and not (iteration or hold or is_small)
            tolerance = _ROUGHLY if is_rough else TOLERANCE
            settled = sweeper.settle(self._best[1], self.total_weight, tolerance, alone=alone)
            if not iteration:
                hold /= 1 + settled / held.halved_by
            # Where no node wants to move, another climb seldom pays for its time on a large graph.
            is_idle = iteration and settled <= TOLERANCE and is_large
            if iteration == (iterations or 2) or is_idle or has_stalled:
                break
            may_stall = iterations is None and not is_small
            # On a small graph, a first descent leaves the second iteration less to work with.
            descends = refines and not hold and bool(iteration or iterations == 1 or not is_small)
            top, climbed, has_repeated = self._climb(
                sweeper,
                Manner(self.total_weight, TOLERANCE, refines, 1 if descends else _NO_DESCENT),
                hold * held.of_groups,
                repeats=may_stall and not (hold or iteration),
                on_level=None if iteration else self.on_level,
            )
            has_stalled = may_stall and (climbed < _WORTH_REPEATING or has_repeated)
            if has_stalled and hold and climbed < _WORTH_POLISHING:  # too little has moved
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
        self,
        sweeper: Sweeper,
        manner: Manner,
        inertia: float = 0.0,
        *,
        repeats: bool = False,
        on_level: Callable[[Array], None] | None = None,
    ) -> tuple[Sweeper, float, bool]:
        """Aggregate and move, from a settled level, until nothing more merges, and then descend.

        Returns the sweeper of the level on which it ends, the gain as a share of the total weight,
        and whether it `repeats` the climb from the second level.
        """
        gained, height, passed = 0.0, 0, list[tuple[Sweeper, Array, Array | None]]()
        while True:
            level, places = sweeper.level, self._best[0]
            self._expect(level)
            if on_level:
                on_level(self.labels())
            elif sweeper.works_at_once and not inertia and height >= repeats:
                rest = manner._replace(lowest=manner.lowest - height)
                if (gain := sweeper.at_once(self._best[1], rest, CLIMB)) != NO_ROOM:
                    gained += gain
                    break
            labels, communities = compacted(self._best[1])
            parts, count = labels, communities
            if manner.refines and communities < level.graph.num_nodes:
                parts, count = compacted(sweeper.refine(labels))
            if count == level.graph.num_nodes:
                self._best = places, labels
                break
            if height < manner.lowest or level.graph.indptr[-1] >= _LARGE:
                passed.clear()
            else:
                passed.append((sweeper, parts, places))
            sweeper, height = self._aggregated(sweeper, parts, count, inertia), height + 1
            inherited = np.arange(count, dtype=np.uint32)
            if manner.refines:
                inherited[parts] = labels
            self._best = parts if places is None else parts.take(places), inherited
            is_fine = _FINE * count > self._graph.num_nodes and count > _FINE**2 * communities
            if not (inertia and is_fine):  # coarser levels will follow
                gained += sweeper.settle(inherited, self.total_weight, alone=not manner.refines)
        while passed:
            (sweeper, parts, places), height = passed.pop(), height - 1
            self._best = places, self._best[1].take(parts)
            gained += sweeper.settle(self._best[1], self.total_weight)
        if not (repeats and manner.refines and height == 1 and gained >= _WORTH_REPEATING):
            return sweeper, gained, False
        sweeper, more, _ = self._climb(sweeper, manner._replace(lowest=0))
        return sweeper, gained + more, True

    def _aggregated(self, sweeper: Sweeper, parts: Array, count: int, inertia: float) -> Sweeper:
        level, pinned = aggregate(sweeper.level, parts, count, self._crew), sweeper.pinned
        if len(pinned):
            pinned = np.bincount(parts[pinned], minlength=count) > 0
        self._expect(level)
        above = sweeper.above(level, pinned)
        above.objective = above.objective._replace(inertia=inertia)
        return above
