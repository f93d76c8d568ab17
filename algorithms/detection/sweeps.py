"""Sweeps of moves over one level, until little is left to gain."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew, cut_rows, running_total
from coterie.algorithms.core.tally import Tally
from coterie.algorithms.detection.moves import (
    PROPOSAL,
    SPARE_FLAGS,
    Level,
    Moving,
    make_moves,
    propose,
)
from coterie.algorithms.detection.objective import Objective
from coterie.algorithms.scoring.inner import inner_weights
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

PARALLEL_FROM = 1 << 22  # half-edges in a sweep; below that, threads cost more than they save
LEAST_BATCH = 1 << 16
_BATCHES = 1024  # the more there are, the fewer nodes have a neighbour in their own
_CALM_BATCHES = 256  # which matters less once few nodes move
_LARGEST_BATCH = 1 << 22
_SHUFFLED_BLOCKS = 1 << 12
_FEW_NODES = 1000
_TOLERANCE = 3e-4  # of the total weight, for one sweep's gain
_MOST_SWEEPS = 100


class Sweeper:
    def __init__(
        self, objective: Objective, level: Level, rng: np.random.Generator, crew: Crew
    ) -> None:
        self._objective, self._level, self._rng, self._crew = objective, level, rng, crew
        self._degrees = np.diff(level.graph.indptr).astype(np.uint32)
        longest = int(self._degrees.max(initial=0))
        self._tallies = [Tally.holding(longest) for _ in range(crew.budget.threads)]

    def start(self, labels: Array | None, bounds: Array | None = None) -> Moving:
        """From these labels, or with each node alone."""
        level, count = self._level, self._level.graph.num_nodes
        inner = level.inner if self._objective.logarithmic else np.empty(0)
        scattered = labels is None
        if labels is None:
            labels, sizes = np.arange(count, dtype=np.uint32), np.ones(count, np.uint32)
            inner, mass = inner.copy(), level.mass.copy()
        else:
            sizes = np.bincount(labels, minlength=count).astype(np.uint32)
            mass = np.bincount(labels, level.mass, count)
            if len(inner):
                links = inner_weights(level.graph, labels, self._crew)[0]
                inner = np.bincount(labels, inner + links / 2, count)
        free, unused = np.empty(count + 1, np.uint32), np.flatnonzero(sizes == 0)
        free[: len(unused)], free[-1] = unused, len(unused)
        bounds = np.empty(0, np.uint32) if bounds is None else bounds
        flags = np.ones(count + SPARE_FLAGS, bool), np.zeros(count, bool)
        return Moving(
            labels,
            inner,
            mass,
            sizes,
            free,
            bounds,
            *flags,
            int(self._rng.integers(2**62)),
            scattered,
        )

    def settle(self, at: Moving, total_weight: float) -> bool:
        """Returns whether there was anything worth gaining."""
        sweeps = 0
        while sweeps < _MOST_SWEEPS and self._sweep(at) > _TOLERANCE * total_weight:
            at, sweeps = at._replace(scattered=False), sweeps + 1
        return sweeps > 0

    def refine(self, bounds: Array) -> Array:
        """Leiden's parts. Communities do not affect each other's, so threads share them out."""
        at, crew = self.start(None, bounds), self._crew
        nodes = np.arange(len(bounds))
        nodes = self._shuffled(nodes) if len(self._level.graph.indices) < PARALLEL_FROM else nodes
        spans = list(pairwise(cut_rows(running_total(self._degrees[nodes]), _LARGEST_BATCH)))

        def part(batch: Array, number: int) -> None:
            own = batch[bounds[batch] % len(self._tallies) == number]
            proposal = np.empty(1, PROPOSAL)
            make_moves(
                self._objective, self._level, at, self._tallies[number], own, False, proposal
            )

        for done, (batch, _) in enumerate(self._in_random_order(nodes, spans), 1):
            crew.together(partial(part, batch), len(nodes) > _FEW_NODES)
            crew.tick("refining", done, len(spans))
        return at.labels

    def _sweep(self, at: Moving) -> float:
        """Look at each restless node once. Returns the gain."""
        nodes = np.flatnonzero(at.restless[:-SPARE_FLAGS])
        at.restless[:] = at.scattered
        work = int(self._degrees[nodes].sum(dtype=np.int64))
        parallel, gain = work >= PARALLEL_FROM, 0.0
        nodes = nodes if parallel else self._shuffled(nodes)
        before = running_total(self._degrees[nodes])
        batches = _BATCHES if at.scattered else _CALM_BATCHES
        size = min(max(work // batches, LEAST_BATCH), _LARGEST_BATCH) if parallel else TASK_WORK
        spans = list(pairwise(cut_rows(before, size)))
        proposals = np.empty(max((b - a for a, b in spans), default=0) if parallel else 1, PROPOSAL)
        tally = self._tallies[0]
        for done, (batch, (first, last)) in enumerate(self._in_random_order(nodes, spans), 1):
            if parallel:
                self._propose(at, batch, before[first : last + 1], proposals)
            gain += make_moves(self._objective, self._level, at, tally, batch, parallel, proposals)
            self._crew.tick("moving", done, len(spans))
        return gain

    def _in_random_order(
        self, nodes: Array, spans: list[tuple[int, int]]
    ) -> Iterator[tuple[Array, tuple[int, int]]]:
        """Each batch of the nodes, with its span."""
        spans = [spans[place] for place in self._rng.permutation(len(spans)).tolist()]
        batches = self._level.graph.paged(nodes[first:last] for first, last in spans)
        return zip(batches, spans, strict=True)

    def _shuffled(self, nodes: Array) -> Array:
        """In blocks, which keep what locality the names have."""
        block = len(nodes) // _SHUFFLED_BLOCKS + 1
        shuffled = np.empty_like(nodes)
        _copy_blocks(nodes, self._rng.permutation(-(-len(nodes) // block)), block, shuffled)
        return shuffled

    def _propose(self, at: Moving, batch: Array, before: Array, proposals: Array) -> None:
        start, end, threads = int(before[0]), int(before[-1]), len(self._tallies)
        shares = [start + (end - start) * number // threads for number in range(1, threads)]
        bounds, first = [0, *before.searchsorted(shares).tolist(), len(batch)], int(batch[0])

        def part(number: int) -> None:
            own = slice(bounds[number], bounds[number + 1])
            tally = self._tallies[number]
            propose(self._objective, self._level, at, tally, batch[own], first, proposals[own])

        self._crew.together(part)


@kernel
def _copy_blocks(source: Array, order: Array, block: int, target: Array) -> None:
    filled = 0
    for number in order:
        for place in range(number * block, min((number + 1) * block, len(source))):
            target[filled] = source[place]
            filled += 1
