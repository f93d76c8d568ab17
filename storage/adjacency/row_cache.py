"""A bounded cache of the rows of a FastFile, which kernels read as they would a store."""

from collections.abc import Iterator

import numpy as np

from coterie.storage.adjacency.fastfile import FastFile, ParsedRows
from coterie.storage.graph.row_access import find_in_row, find_slot, locate
from coterie.storage.graph.rows import RowReader, Rows
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.resources import KIB
from coterie.storage.runtime.types import Array

_CACHED_ROWS = 1 << 16
_CACHED_NEIGHBORS = 1 << 22  # more only while two rows are longer than this
_BATCH_ROWS = 1 << 10
_BATCH_BYTES = 256 * KIB


class RowCache(RowReader):
    """Parsed rows in a hash table by node. The whole cache is emptied when it is full."""

    def __init__(self, file: FastFile) -> None:
        self._file = file
        self._uncertain = bool(file.text.layout.roles)
        self._tags = np.zeros(2 * _CACHED_ROWS, np.int64)
        self._spans = np.empty(2 * len(self._tags), np.int64)
        self._empty(_CACHED_NEIGHBORS)

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        probability = self._probability if uncertain else self._probability[:0]
        all_known = self._file.is_complete()  # ask first, as another thread may be scanning further
        return Rows(
            self._file.known,
            read_only(self._spans),
            read_only(self._indices),
            read_only(probability),
            tags=read_only(self._tags),
            all_known=all_known,
        )

    def span(self, node: int) -> slice:
        """The slice that holds a node's row. Its start is negative if the row is not cached."""
        return slice(*_locate(self.rows(False), node))

    def load(self, node: int, place: int) -> Iterator[None]:
        own = np.array([node])
        span = self.span(node)
        row = self._indices[span]
        if span.start < 0:
            parsed = yield from self._file.parse(own)
            if not self._has_room(parsed):
                self._empty(len(parsed.indices))
            self._add(own, parsed)
            row = parsed.indices
        coming = row[place : place + _BATCH_ROWS].astype(np.int64)
        wanted = coming[: _keep_absent(self._tags, coming)]
        if len(wanted):
            wanted = wanted[
                : 1 + np.searchsorted(np.cumsum(self._file.line_bytes(wanted)), _BATCH_BYTES)
            ]
            parsed = yield from self._file.parse(wanted)
            if not self._has_room(parsed):
                again = yield from self._file.parse(own)
                self._empty(len(again.indices) + len(parsed.indices))
                self._add(own, again)
            self._add(wanted, parsed)
        self._check(own, place, _BATCH_ROWS)

    def _has_room(self, parsed: ParsedRows) -> bool:
        return self._count + len(parsed.degrees) <= _CACHED_ROWS and self._filled + len(
            parsed.indices
        ) <= len(self._indices)

    def _empty(self, room: int) -> None:
        self._tags[:] = self._count = self._filled = 0
        self._indices = np.empty(max(room, _CACHED_NEIGHBORS), np.uint32)
        self._probability = np.empty(len(self._indices) * self._uncertain, np.float32)

    def _add(self, nodes: Array, parsed: ParsedRows) -> None:
        start, end = self._filled, self._filled + len(parsed.indices)
        self._indices[start:end] = parsed.indices
        self._probability[start:end] = parsed.probability
        self._count, self._filled = self._count + len(nodes), end
        _enter(self._tags, self._spans, nodes, parsed.degrees, start)
        self._check(nodes, 0, len(self._indices))

    def _check(self, nodes: Array, place: int, count: int) -> None:
        node, other = _first_flaw(self.rows(True), nodes, place, count)
        if node >= 0:
            self._empty(0)
            if other < 0:
                raise self._file.unfit(
                    node,
                    "the neighbour list is unsorted, or has a repeated node or a probability of 0",
                )
            lister, listed = self._file.at(node), self._file.at(other)
            raise self._file.unfit(
                node, f"{lister!r} lists {listed!r}, whose line does not have the same edge"
            )


@kernel
def _locate(rows: Rows, node: int) -> tuple[int, int]:
    return locate(rows, node)


@kernel
def _keep_absent(tags: Array, nodes: Array) -> int:
    kept = 0
    for node in nodes:
        nodes[kept] = node
        kept += tags[find_slot(tags, node)] == 0
    return kept


@kernel
def _enter(tags: Array, spans: Array, nodes: Array, degrees: Array, start: int) -> None:
    for i in range(len(nodes)):
        slot = find_slot(tags, nodes[i])
        tags[slot], spans[2 * slot], spans[2 * slot + 1] = nodes[i] + 1, start, start + degrees[i]
        start += degrees[i]


@kernel
def _first_flaw(rows: Rows, nodes: Array, place: int, count: int) -> tuple[int, int]:
    """Find an invalid row, checking up to `count` entries of each from `place` on.

    Returns (node, -1) if the row is unsorted or has a repeat, a loop or a probability of 0; (node,
    neighbour) if the neighbour's cached row lacks the same edge; and otherwise (-1, -1).
    """
    for node in nodes:
        start, end = locate(rows, node)
        for at in range(start + place, min(end, start + place + count)):
            if (at > start and rows.indices[at] <= rows.indices[at - 1]) or rows.indices[
                at
            ] == node:
                return node, -1
            if len(rows.probability) and rows.probability[at] == 0:
                return node, -1
    for node in nodes:
        start, end = locate(rows, node)
        for at in range(start + place, min(end, start + place + count)):
            if not _is_mirrored(rows, node, at):
                return node, int(rows.indices[at])
    return -1, -1


@kernel(inline=True)
def _is_mirrored(rows: Rows, node: int, at: int) -> bool:
    """Whether the edge at `at` is in the neighbour's row too, or that row is not cached."""
    start, end = locate(rows, rows.indices[at])
    if start < 0:
        return True
    back = find_in_row(rows, start, end, node)
    if back < 0 or not len(rows.probability):
        return back >= 0
    return bool(rows.probability[back] == rows.probability[at])
