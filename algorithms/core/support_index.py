"""The support of every edge, block by block, so that the store is only ever read in order.

The rows of a block of nodes are held in memory, while those of the same and all later nodes stream
past. Each edge is measured once, by the same kernel as in a search, and so has the same bits. The
value for its later half is kept on disk until that half's block comes. At a hub, an intersection
walks the row of smaller degree (Chiba and Nishizeki 1985).
"""

from collections.abc import Callable, Generator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK
from coterie.algorithms.core.support import Marks, mark, unmark, whole_overlap
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.paging import cut_rows, paged
from coterie.storage.graph.row_access import find_in_row, prefetch_entries, prefetch_start
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.spill import DiskArray
from coterie.storage.runtime.types import Array

_LEAST_TASK = 1 << 14  # half-edges
_LEAST_TASKS = 32
_LEAST_TASKS_A_BLOCK = 24
_ROWS_AHEAD = 8
_EDGES_A_HUB = 3

Span = tuple[int, int]  # of nodes


class Supports(NamedTuple):
    """The supports of all half-edges in the rows of nodes `first` up to `last`."""

    first: int
    last: int
    values: Array


class _Slot(NamedTuple):
    """One thread's working arrays."""

    start: int  # where in the buffer, after the block, the thread copies the streamed rows
    marks: Marks
    places: Array  # for each edge to be measured, the position of its half-edge in the copy
    nodes: Array  # for each such edge, the node whose row holds that half-edge
    keys: Array  # `anchor << 32 | edge`, in the order of measuring
    later: Array  # the values of half-edges that lead back to the block


class BlockCounter:
    """Computes all supports, or with `strengths`, the summed strength products of `auto`."""

    def __init__(self, graph: InStore, rows: Rows, strengths: bool, budget: Budget) -> None:
        graph.check_ranges()
        self._graph, self._indptr, self._strengths = graph, rows.indptr, strengths
        self._threads = budget.threads
        names = ["indices", *(n for n in ("probability", "weight") if len(getattr(rows, n)))]
        self._sources = [getattr(rows, name) for name in names]
        # An eighth of the budget is left for the tasks.
        fitting = budget.memory * 7 // 8 // (8 + 4 * len(names))
        work = min(4 * TASK_WORK, max(_LEAST_TASK, 2 * graph.num_edges // _LEAST_TASKS))
        work = max(1, min(work, fitting // _LEAST_TASKS_A_BLOCK // (budget.threads + 1)))
        cuts = np.array(cut_rows(rows.indptr, work))
        self._spans = list(pairwise(cuts.tolist()))
        starts = rows.indptr[cuts]
        self._blocks = cut_rows(starts, fitting)  # their bounds, counted in tasks
        block, task = (int(np.diff(at).max(initial=0)) for at in (starts[self._blocks], starts))
        self._copies = [np.empty(block + self._threads * task, a.dtype) for a in self._sources]
        held: dict[str, Any] = dict(zip(names, map(read_only, self._copies), strict=True))
        self._held = rows._replace(**held)
        self._values = np.empty(block)
        self._slots: SimpleQueue[_Slot] = SimpleQueue()
        for start in block + task * np.arange(self._threads):
            marks = Marks.for_nodes(rows.num_nodes)
            lists = (np.empty(task + 1, kind) for kind in ("i8", "u4", "u8", "f8"))
            self._slots.put(_Slot(int(start), marks, *lists))

    def supports(
        self, folder: Path | None, advance: Callable[[int], None]
    ) -> Generator[Supports, None, None]:
        """Yield supports in node order, calling `advance` with counts of measured half-edges."""
        kept, length = DiskArray("float64" if len(self._sources) > 1 else "uint32", folder), 0
        waiting: list[tuple[Span, int, list[int]]] = []  # a block, its end, where its values lie
        measured = 0
        for first, last in pairwise(self._blocks):
            spans = self._spans[first:last]
            block = spans[0][0], spans[-1][1]
            self._load(block, spans)
            self._fetch_back(block, first, last, waiting, kept.mapped())
            bounds = [length]
            with closing(self._stream_past(block, self._spans[first:])) as results:
                for number, (count, later) in enumerate(results, first):
                    if number >= last:
                        kept.write(length, later)
                        bounds.append(length := length + len(later))
                    measured += 2 * count
                    advance(2 * count)
            waiting.append((block, last, bounds))
            for span in spans:
                yield Supports(*span, self._values[self._within(block, span)].copy())
        if measured != self._indptr[-1]:
            raise self._graph.damage()

    def _within(self, block: Span, span: Span) -> slice:
        base = self._indptr[block[0]]
        return slice(self._indptr[span[0]] - base, self._indptr[span[1]] - base)

    def _copy(self, span: Span, place: int) -> None:
        start, end = self._indptr[span[0]], self._indptr[span[1]]
        self._copies[0][place : place + end - start] = self._graph.neighbors_in(*span)
        for source, copy in zip(self._sources[1:], self._copies[1:], strict=True):
            copy[place : place + end - start] = source[start:end]

    def _load(self, block: Span, spans: list[Span]) -> None:
        for span in paged(self._indptr, self._sources, spans, in_use=len(spans) + 1):
            self._copy(span, self._within(block, span).start)

    def _fetch_back(
        self,
        block: Span,
        first: int,
        last: int,
        waiting: list[tuple[Span, int, list[int]]],
        kept: Array,
    ) -> None:
        """Put in place the values of the half-edges that lead from this block to earlier ones."""
        if not waiting:
            return
        cursors = self._indptr[block[0] : block[1]] - self._indptr[block[0]]
        for earlier, end, bounds in waiting:
            parts = pairwise(bounds[first - end : last - end + 1])
            loaded = paged(None, [kept], parts, keep=None)
            for span, (low, high) in zip(self._spans[first:last], loaded, strict=True):
                values = kept[low:high].astype(np.float64)
                if not _place(self._held, block, span, earlier[1], values, cursors, self._values):
                    raise self._graph.damage()

    def _stream_past(
        self, block: Span, spans: list[Span]
    ) -> Generator[tuple[int, Array], None, None]:
        # A hub is worth marking in a task where it has several edges.
        hub = _EDGES_A_HUB * len(self._spans)
        hub *= bool(np.diff(self._indptr[block[0] : block[1] + 1]).max() >= hub)

        def measure(span: Span) -> tuple[int, Array]:
            slot = self._slots.get()
            try:
                self._copy(span, slot.start)
                count = _list_edges(self._held, slot, block, span, hub)
                if hub:
                    slot.keys[:count].sort()
                if not _measure(
                    self._held, slot, self._strengths, block, span, count, self._values
                ):
                    raise self._graph.damage()
                return count, slot.later[: count if span[0] >= block[1] else 0].copy()
            finally:
                self._slots.put(slot)

        loaded = paged(self._indptr, self._sources, spans, in_use=self._threads + 1, keep="end")
        return ordered_map(measure, loaded, self._threads)


@kernel
def _list_edges(held: Rows, slot: _Slot, block: Span, span: Span, hub: int) -> int:
    """List the edges from the span's nodes to earlier nodes of the block. Returns their number.

    An edge's anchor is the end whose row gets marked. It is the end in the span, unless the other
    end is a much larger hub.
    """
    indptr, indices, places = held.indptr, held.indices, slot.places
    shift, count = slot.start - indptr[span[0]], 0
    for node in range(span[0], span[1]):
        width, first = u64(min(block[1], node) - block[0]), count
        for at in range(indptr[node] + shift, indptr[node + 1] + shift):
            places[u64(count)] = at
            count += u64(i64(indices[u64(at)]) - block[0]) < width
        least = max(hub, 2 * (indptr[node + 1] - indptr[node]))
        for edge in range(first, count):
            other = i64(indices[places[u64(edge)]])
            at_hub = hub > 0 and indptr[other + 1] - indptr[other] >= least
            slot.nodes[u64(edge)] = node
            slot.keys[u64(edge)] = u64(other if at_hub else node) << u64(32) | u64(edge)
    return count


@kernel(inline=True)
def _ends(held: Rows, slot: _Slot, place: int) -> tuple[int, int, int]:
    """The number of the edge at this place among the keys, its anchor, and its other end."""
    key = slot.keys[u64(place)]
    edge, anchor = i64(key & u64(0xFFFFFFFF)), i64(key >> u64(32))
    return edge, anchor, i64(slot.nodes[edge]) + i64(held.indices[slot.places[edge]]) - anchor


@kernel(inline=True)
def _row(held: Rows, slot: _Slot, block: Span, span: Span, node: int) -> tuple[int, int]:
    """Where a row of the block or of the span lies in the copy."""
    indptr = held.indptr
    shift = -indptr[block[0]] if node < block[1] else slot.start - indptr[span[0]]
    return indptr[u64(node)] + shift, indptr[u64(node + 1)] + shift


@kernel
def _measure(
    held: Rows, slot: _Slot, strengths: bool, block: Span, span: Span, count: int, values: Array
) -> bool:
    """Compute the listed edges' supports, marking each anchor's row once. False if invalid."""
    marked, own = -1, (0, 0)
    for place in range(count):
        prefetch_start(held, _ends(held, slot, min(place + 2 * _ROWS_AHEAD, count - 1))[2])
        coming = _ends(held, slot, min(place + _ROWS_AHEAD, count - 1))[2]
        start, end = _row(held, slot, block, span, coming)
        prefetch_entries(held, start, end)
        edge, anchor, other = _ends(held, slot, place)
        if anchor != marked:
            unmark(held, slot.marks, own[0], own[1])
            marked, own = anchor, _row(held, slot, block, span, anchor)
            if not mark(held, slot.marks, own[0], 0, own[1] - own[0]):
                return False
        row, at = _row(held, slot, block, span, other), slot.places[edge]
        earlier = own if anchor < other else row
        twin = find_in_row(held, earlier[0], earlier[1], max(anchor, other))
        if twin < 0:
            return False
        total = whole_overlap(held, slot.marks, own, row, strengths)
        if len(held.probability) and not strengths:
            total *= held.probability[u64(at)]
        values[u64(twin)] = slot.later[edge] = total
        if span[0] < block[1]:
            values[at - slot.start + held.indptr[span[0]] - held.indptr[block[0]]] = total
    unmark(held, slot.marks, own[0], own[1])
    return True


@kernel
def _place(
    held: Rows, block: Span, span: Span, below: int, kept: Array, cursors: Array, values: Array
) -> bool:
    """Copy `kept` to the span's unfilled half-edges that lead to nodes before `below`.

    Returns False if some of `kept` is left over.
    """
    base, used = held.indptr[block[0]], 0
    for node in range(span[0], span[1]):
        at, end = cursors[node - block[0]], held.indptr[node + 1] - base
        while at < end and held.indices[u64(at)] < below and used < len(kept):
            values[u64(at)] = kept[u64(used)]
            at, used = at + 1, used + 1
        cursors[node - block[0]] = at
    return used == len(kept)
