"""A view's cache of rows. A search asks for rows hundreds of times, so one kernel does it all."""

from collections.abc import Iterator
from typing import NamedTuple

from coterie.storage.graph.records import RecordRows
from coterie.storage.graph.row_access import find_slot
from coterie.storage.graph.row_cache import BATCH_ROWS, RowCache, Source
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.sieve import Edges, Records, Sieve, merge_row, span_of
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel, without_dispatch
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

_LOADED, _NO_ROOM, _DAMAGED = range(3)
_BATCH_RECORDS = 1 << 18
_ROWS_AHEAD, _FETCHED_RECORDS = 4, 256


class _Table(NamedTuple):
    """The arrays of a `RowCache`."""

    tags: Array
    spans: Array
    nodes: Array
    bounds: Array
    edges: Edges


class ViewCache(RowCache):
    def __init__(self, source: Source, records: RecordRows) -> None:
        super().__init__(source)
        self._records = records
        _load(records.arrays, records.sieve, self._table, 0, -1, 0, 0)  # compile, or load
        self._load = without_dispatch(_load)

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        if (uncertain, weighted) not in self._known:
            self._known[uncertain, weighted] = super().rows(uncertain, weighted)
        return self._known[uncertain, weighted]

    def load(self, node: int, place: int, only_one: bool = False) -> Iterator[None]:
        records, most = self._records, 1 if only_one else BATCH_ROWS
        self._count, status = self._load(
            records.arrays, records.sieve, self._table, self._count, node, place, most
        )
        records.check(status != _DAMAGED)
        return super().load(node, place, only_one) if status == _NO_ROOM else iter(())

    def _refresh(self) -> None:
        super()._refresh()
        self._known = dict[tuple[bool, bool], Rows]()
        none = nothing("float32").copy()
        edges = Edges(*(self._columns.get(name, none) for name in Edges._fields))
        self._table = _Table(self._tags, self._spans, self._nodes, self._bounds, edges)


@kernel
def _load(
    records: Records, sieve: Sieve, table: _Table, count: int, node: int, place: int, most: int
) -> tuple[int, int]:
    """As `RowCache.load`, as far as there is room. Returns the number of rows, and how it went."""
    if node < 0:
        return count, _LOADED
    held, status, _ = _add(records, sieve, table, count, node)
    if status != _LOADED:
        return held, status
    slot, scanned = find_slot(table.tags, node), 0
    first, indices = table.spans[2 * slot] + min(place, 1 << 32), table.edges.indices
    last = min(table.spans[2 * slot + 1], first + most)
    for at in range(first, last):
        prefetch(records.indptr, i64(indices[u64(at)]))
    for at in range(first, last):
        _fetch(records, sieve, i64(indices[u64(min(at + _ROWS_AHEAD, last - 1))]))
        held, status, size = _add(records, sieve, table, held, i64(indices[u64(at)]))
        if status != _LOADED or (scanned := scanned + size) > _BATCH_RECORDS:
            return held, _LOADED if status == _NO_ROOM and at > first else status
    return held, _LOADED


@kernel(inline=True)
def _fetch(records: Records, sieve: Sieve, node: int) -> None:
    start, end = span_of(records, sieve, node)
    for at in range(max(start, 0), min(end, start + _FETCHED_RECORDS), 8):
        prefetch(records.time, at if len(records.time) else 0)
        prefetch(records.indices, at)


@kernel(inline=True)
def _add(
    records: Records, sieve: Sieve, table: _Table, count: int, node: int
) -> tuple[int, int, int]:
    """Enter a row, unless it is there. Also returns how many records that took."""
    slot, filled = find_slot(table.tags, node), table.bounds[count]
    if table.tags[slot]:
        return count, _LOADED, 0
    start, end = span_of(records, sieve, node)
    if start < 0:
        return count, _DAMAGED, 0
    if count + 1 >= len(table.nodes) or filled + end - start > len(table.edges.indices):
        return count, _NO_ROOM, 0
    size = merge_row(records, sieve, start, end, table.edges, filled)
    if size < 0:
        return count, _DAMAGED, 0
    table.tags[slot], table.spans[2 * slot], table.spans[2 * slot + 1] = node + 1, filled, size
    table.nodes[count], table.bounds[count + 1] = node, size
    return count + 1, _LOADED, end - start
