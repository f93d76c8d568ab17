"""The index after an update, measured anew only at the nodes whose edges have changed.

An edge's support and similarity depend on the rows of its two ends alone. So all other edges keep
their values, and those are copied from the old index.
"""

from collections.abc import Callable, Generator
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, running_total
from coterie.algorithms.core.support import Marks, mark, unmark, whole_overlap
from coterie.algorithms.core.support_index import Span, Supports
from coterie.algorithms.local.similarity.index import SimilarityIndex
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.paging import cut_rows, fits_in_cache
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.row_access import find_in_row, prefetch_row, prefetch_start
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array

R = TypeVar("R")

_BYTES_AN_EDGE = 96  # for each half-edge at a changed node
# Repair pays if at most one in this many half-edges must be measured. The key is whether the graph
# fits in the cache.
_WORTH_IT = {True: 4, False: 200}
_TASK_HALF_EDGES = 1 << 17
_ROWS_AHEAD = 8


class Repair:
    """Updates an index. `sources` is each new node's old index; `changed` marks changed rows."""

    def __init__(
        self, old: StoredGraph, new: StoredGraph, sources: Array, changed: Array, budget: Budget
    ) -> None:
        self._old, self._new, self._sources, self._changed = old, new, sources, changed
        self._threads, self._indptr = budget.threads, new.column("indptr")
        self._nodes = np.flatnonzero(changed).astype(np.uint32)
        self._before = running_total(self._indptr[1:][self._nodes] - self._indptr[self._nodes])
        self._is_cached = fits_in_cache(*map(new.column, ("indices", *new.roles)))
        count = int(self._before[-1])
        self.pays = count * _BYTES_AN_EDGE <= budget.memory and (
            count < _TASK_HALF_EDGES or count * _WORTH_IT[self._is_cached] <= 2 * new.num_edges
        )
        work = min(TASK_WORK, budget.per_thread // 64)
        self._spans = list(pairwise(cut_rows(self._indptr, work)))
        # Places of both halves of each edge at a changed node.
        self._halves = np.empty((2, count if self.pays else 0), np.int64)
        self._triangles: Array | None = None

    def supports(self, name: str, uncertain: bool) -> Generator[Supports, None, None]:
        measured = self._measure(self._new.rows(uncertain=uncertain), False)
        if not self._new.roles:
            self._triangles = measured
        return self._patched(name, measured, lambda stretch: stretch)

    def similarities(self, index: SimilarityIndex) -> Generator[Array, None, None]:
        common = self._triangles
        if common is None:
            common = self._measure(self._new.rows(uncertain=True, weighted=True), True)
        owners = np.repeat(self._nodes, np.diff(self._before))
        codes = index.codes_at(owners, self._halves[0], common)
        return self._patched("similarity", codes, index.count)

    def _measure(self, rows: Rows, strengths: bool) -> Array:
        rows = Rows(rows.num_nodes, rows.indptr, rows.indices, rows.probability, rows.weight)
        values = np.empty(self._before[-1])

        def task(span: Span) -> None:
            nodes, part = self._nodes[slice(*span)], slice(*self._before[list(span)])
            if not self._is_cached:
                request_rows(rows, nodes, True, True)
                near = [rows.indices[rows.indptr[n] : rows.indptr[n + 1]] for n in nodes.tolist()]
                request_rows(rows, np.unique(np.concatenate(near)), True, True)
            marks, own, twins = Marks.for_nodes(rows.num_nodes), *self._halves
            if not _measure_rows(
                rows, marks, strengths, nodes, own[part], twins[part], values[part]
            ):
                raise self._old.damage()

        work = _TASK_HALF_EDGES if self._is_cached else _TASK_HALF_EDGES // 16
        list(ordered_map(task, pairwise(cut_rows(self._before, work)), self._threads))
        return values

    @cached_property
    def _in_order(self) -> tuple[Array, Array]:
        """The places of the measured edges' halves in rising order, and which edge each is."""
        count = self._halves.shape[1]
        if count * 2 * self._new.num_edges >= 2**62:
            order = np.argsort(self._halves.reshape(-1))
            return self._halves.reshape(-1)[order], order % count
        bits = count.bit_length()  # packed keys sort ten times as fast
        keys = (self._halves << bits | np.arange(count)).reshape(-1)
        keys.sort()
        return keys >> bits, keys & (1 << bits) - 1

    def _patched(
        self, name: str, measured: Array, finish: Callable[[Supports], R]
    ) -> Generator[R, None, None]:
        old, (places, edges) = self._old.column(name), self._in_order
        copy = partial(
            _copy_unchanged, self._old.starts(), self._indptr, self._sources, self._changed
        )

        def task(span: Span) -> R:
            start, end = self._indptr[list(span)]
            values, own = (
                np.empty(end - start, old.dtype),
                slice(*places.searchsorted([start, end])),
            )
            copy(span, old.itemsize, old.view(np.uint8), values.view(np.uint8))
            values[places[own] - start] = measured[edges[own]]
            return finish(Supports(*span, values))

        return ordered_map(task, self._spans, self._threads)


@kernel
def _measure_rows(
    rows: Rows,
    marks: Marks,
    strengths: bool,
    nodes: Array,
    places: Array,
    twins: Array,
    values: Array,
) -> bool:
    """Measure each edge of these nodes, and record where its halves are. False if invalid."""
    edge = 0
    for node in nodes:
        start, end = rows.indptr[node], rows.indptr[node + 1]
        if not mark(rows, marks, start, 0, end - start):
            return False
        for at in range(start, end):
            prefetch_start(rows, rows.indices[u64(min(at + 2 * _ROWS_AHEAD, end - 1))])
            prefetch_row(rows, rows.indices[u64(min(at + _ROWS_AHEAD, end - 1))])
            other = rows.indices[u64(at)]
            row = rows.indptr[other], rows.indptr[other + 1]
            places[edge], twins[edge] = at, find_in_row(rows, row[0], row[1], node)
            if twins[edge] < 0:
                return False
            values[edge] = whole_overlap(rows, marks, (start, end), row, strengths)
            if len(rows.probability) and not strengths:
                values[edge] *= rows.probability[u64(at)]
            edge += 1
        unmark(rows, marks, start, end)
    return True


@kernel
def _copy_unchanged(
    old_indptr: Array,
    indptr: Array,
    sources: Array,
    changed: Array,
    span: Span,
    width: int,
    old: Array,
    new: Array,
) -> None:
    """Copy unchanged nodes' entries, of `width` bytes. A new node without edges has none."""
    for node in range(span[0], span[1]):
        size = (indptr[node + 1] - indptr[node]) * width
        if size and not changed[node]:
            start, target = (
                old_indptr[sources[node]] * width,
                (indptr[node] - indptr[span[0]]) * width,
            )
            for byte in range(size):
                new[u64(target + byte)] = old[u64(start + byte)]
