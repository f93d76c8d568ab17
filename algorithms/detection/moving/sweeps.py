"""Sweeps of moves over one level, until little is left to gain."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.groups import sums_by_label
from coterie.algorithms.core.passes import TASK_WORK, Crew, running_total
from coterie.algorithms.core.tally import Tally
from coterie.algorithms.detection.moving.at_once import (
    MOST_SWEEPS,
    SETTLE,
    SETTLE_FROM_ALONE,
    Manner,
    Workspace,
    is_small,
    work_at_once,
)
from coterie.algorithms.detection.moving.choice import Level, Moving
from coterie.algorithms.detection.moving.moves import (
    PROPOSAL,
    RESTLESS,
    SPARE_SLACKS,
    make_proposed,
    move_each,
    propose,
)
from coterie.algorithms.detection.moving.objective import Objective
from coterie.algorithms.detection.moving.order import Order, list_restless
from coterie.algorithms.scoring.inner import inner_weights
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

PARALLEL_FROM = 1 << 23  # half-edges in a sweep; below that, proposing costs more than it saves
LEAST_BATCH = 1 << 16
_REFINED_ON_THREADS = 1 << 20
_BATCHES = 1024  # with more batches, fewer nodes have a neighbour in their own batch
_CALM_BATCHES = 256  # fewer suffice once few nodes move
_LARGEST_BATCH = 1 << 22
TOLERANCE = 3e-4  # sweeps end when one gains no more than this share of the total weight
_NONE = np.empty(0, np.uint32)


class Sweeper:
    """Moves the nodes of one level. `pinned` marks nodes that may not move, and may be empty."""

    def __init__(
        self,
        objective: Objective,
        level: Level,
        pinned: Array,
        rng: np.random.Generator,
        crew: Crew,
        key: Array | None = None,
    ) -> None:
        self.objective, self.level, self.pinned = objective, level, pinned
        self._rng, self._crew, self._unused = rng, crew, np.zeros(1, np.int64)
        self._key = rng.integers(2**62, size=1) if key is None else key

    def above(self, level: Level, pinned: Array) -> "Sweeper":
        """The sweeper of the next level."""
        return Sweeper(self.objective, level, pinned, self._rng, self._crew, self._key)

    @property
    def works_at_once(self) -> bool:
        is_usual = not (len(self.pinned) or self.objective.inertia or self.objective.logarithmic)
        return is_usual and is_small(self.level, self._crew.budget.memory)

    @cached_property
    def _space(self) -> Workspace:
        return Workspace.above(self.level, self._key)

    def at_once(self, labels: Array, manner: Manner, task: int) -> float:
        gain = work_at_once(self.objective, self.level, self._space, labels, manner, task)
        self._crew.tick("moving", 1, 1)
        return gain

    def start(self, labels: Array | None, bounds: Array = _NONE) -> Moving:
        """The state for moving nodes, starting from `labels`, or with each node alone."""
        level, count, self._unused[0] = self.level, self.level.graph.num_nodes, 0
        inner = level.inner if self.objective.logarithmic else np.empty(0)
        slack = np.full(count + SPARE_SLACKS, RESTLESS, np.float32)
        if labels is None:
            totals = inner.copy(), level.mass.copy(), level.sizes.copy(), level.skew.copy()
            return Moving(np.arange(count, dtype=np.uint32), *totals, bounds, slack, True)
        if len(inner):
            links = inner_weights(level.graph, labels, self._crew)[0]
            inner = sums_by_label(labels, inner + links / 2, count)
        mass, sizes = (sums_by_label(labels, each, count) for each in (level.mass, level.sizes))
        return Moving(
            labels, inner, mass, sizes, level.skews_by(labels, count), bounds, slack, False
        )

    def settle(
        self,
        labels: Array,
        total_weight: float,
        tolerance: float = TOLERANCE,
        *,
        alone: bool = False,
    ) -> float:
        """Change `labels` until a sweep gains at most `tolerance`, as a share of `total_weight`.

        With `alone`, each node must have its index as its label. Returns the share that was gained.
        """
        if self.works_at_once:
            task = SETTLE_FROM_ALONE if alone else SETTLE
            return self.at_once(labels, Manner(total_weight, tolerance), task)
        at, gained = self.start(None)._replace(labels=labels) if alone else self.start(labels), 0.0
        for _ in range(MOST_SWEEPS):
            gain = self._sweep(at) / (total_weight or 1)
            at, gained = at._replace(scattered=False), gained + gain
            if gain <= tolerance:
                break
        return gained

    def refine(self, bounds: Array) -> Array:
        """Leiden's refinement. Communities are independent, so they are divided among threads."""
        at = self.start(None, bounds)
        nodes, before = self._restless(at, self.pinned[:0])
        spans, threads = _spans(before, _LARGEST_BATCH), self._crew.budget.threads
        if before[-1] < _REFINED_ON_THREADS or threads == 1:
            self._move_in_turn(at, nodes, spans, "refining")
            return at.labels
        volumes = np.cumsum(sums_by_label(bounds, self.level.mass, int(bounds.max()) + 1))
        middles = (volumes + np.append(0, volumes[:-1])) / (2 * volumes[-1] or 1)
        owners = np.minimum(middles * threads, threads - 1).astype(np.uint16).take(bounds)
        tallies = self._tallies

        def part(batch: Array, number: int) -> None:
            own = batch.compress(owners.take(batch) == number)
            level = self.level.holding(own)
            move_each(self.objective, level, at, tallies[number], own, self._unused)

        for done, (batch, _) in enumerate(self._in_random_order(nodes, spans), 1):
            self._crew.together(partial(part, batch))
            self._crew.tick("refining", done, len(spans))
        return at.labels

    def join_lone(self, labels: Array) -> None:
        """Move nodes that are alone, and no others, until none gains by joining a community.

        Sweeps skip some nodes and stop early, and splitting a community can leave a node alone.
        """
        indptr, at = self.level.graph.indptr, None
        nodes = np.flatnonzero((np.bincount(labels) == 1).take(labels)).astype(np.uint32)
        nodes = nodes[indptr[nodes + 1] > indptr[nodes]]
        if len(self.pinned):
            nodes = nodes[~self.pinned[nodes]]
        while len(nodes):
            at = at or self.start(labels, np.zeros(len(labels), np.uint32))  # as when refining
            spans = _spans(running_total(indptr[nodes + 1] - indptr[nodes]), TASK_WORK)
            if not self._move_in_turn(at, nodes, spans, "moving"):
                break
            nodes = nodes[at.sizes[labels[nodes]] == 1]

    def _move_in_turn(
        self, at: Moving, nodes: Array, spans: list[tuple[int, int]], stage: str
    ) -> float:
        gain = 0.0
        for done, (batch, _) in enumerate(self._in_random_order(nodes, spans), 1):
            level = self.level.holding(batch)
            gain += move_each(self.objective, level, at, self._tally, batch, self._unused)
            self._crew.tick(stage, done, len(spans))
        return gain

    def _new_tally(self) -> Tally:
        indptr = self.level.graph.indptr
        return Tally.holding(int((indptr[1:] - indptr[:-1]).max(initial=0)), len(indptr) - 1)

    @cached_property
    def _tally(self) -> Tally:
        return self._space.tally if self.works_at_once else self._new_tally()

    @cached_property
    def _tallies(self) -> list[Tally]:
        return [self._tally, *(self._new_tally() for _ in range(1, self._crew.budget.threads))]

    def _sweep(self, at: Moving) -> float:
        """Look at each node that has no slack left. Returns the gain."""
        nodes, before = self._restless(at, self.pinned)
        work, gain = int(before[-1]), 0.0
        if work < PARALLEL_FROM:
            return self._move_in_turn(at, nodes, _spans(before, TASK_WORK), "moving")
        if not at.scattered:
            at.slack[nodes] = 0
        batches = _BATCHES if at.scattered else _CALM_BATCHES
        spans = _spans(before, min(max(work // batches, LEAST_BATCH), _LARGEST_BATCH))
        proposals = np.empty(max((last - first for first, last in spans), default=0), PROPOSAL)
        moved = np.zeros(len(at.labels), bool)
        for done, (batch, (first, last)) in enumerate(self._in_random_order(nodes, spans), 1):
            batch.sort(kind="stable")  # it may span two strides
            level = self.level.holding(batch)
            self._propose(level, at, batch, before[first : last + 1], proposals)
            state = self.objective, level, at, self._tally
            gain += make_proposed(*state, batch, proposals, moved, self._unused)
            self._crew.tick("moving", done, len(spans))
        return gain

    def _restless(self, at: Moving, skipped: Array) -> tuple[Array, Array]:
        """The nodes without slack, and the running total of their degrees.

        Those of a large level stay in order, and only their batches are shuffled.
        """
        graph = self.level.graph
        order = Order.for_nodes(graph.num_nodes, self._key)
        bare = self.level._replace(graph=Weighted(graph.indptr, nothing("u4"), nothing("f4")))
        found = list_restless(bare, at.slack, skipped, order, int(graph.indptr[-1]) < PARALLEL_FROM)
        return order.nodes[:found], order.before[: found + 1]

    def _in_random_order(
        self, nodes: Array, spans: list[tuple[int, int]]
    ) -> Iterator[tuple[Array, tuple[int, int]]]:
        """Each batch of the nodes, with its span."""
        if len(spans) > 1 and not self.level.is_clustered:  # a window's batches share their pages
            spans = [spans[place] for place in self._rng.permutation(len(spans)).tolist()]
        batches = self.level.graph.paged(nodes[first:last] for first, last in spans)
        return zip(batches, spans, strict=True)

    def _propose(
        self, level: Level, at: Moving, batch: Array, before: Array, proposals: Array
    ) -> None:
        start, end, threads = int(before[0]), int(before[-1]), len(self._tallies)
        shares = [start + (end - start) * number // threads for number in range(1, threads)]
        bounds, first = [0, *before.searchsorted(shares).tolist(), len(batch)], int(batch[0])

        def part(number: int) -> None:
            own = slice(bounds[number], bounds[number + 1])
            tally = self._tallies[number]
            propose(self.objective, level, at, tally, batch[own], first, proposals[own])

        self._crew.together(part)


def _spans(before: Array, work: int) -> list[tuple[int, int]]:
    if 1 < len(before) <= work and before[-1] <= work:  # the usual case, and much quicker
        return [(0, len(before) - 1)]
    return list(pairwise(cut_rows(before, work)))
