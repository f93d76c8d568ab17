"""A view's cache of rows, which are merged from the records as a search asks for them."""

from typing import NamedTuple

from coterie.storage.graph.kernel_cache import (
    ROW_COST,
    KernelCache,
    Table,
    enter_row,
    list_coming,
    room_at,
)
from coterie.storage.graph.records import RecordRows
from coterie.storage.graph.row_cache import BATCH_ROWS, Source
from coterie.storage.graph.sieve import Edges, Records, Sieve, merge_row, span_of
from coterie.storage.runtime.callbacks import Callback, state_reader
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing

_BATCH_RECORDS = 1 << 18
_ROWS_AHEAD, _FETCHED_RECORDS = 2, 512


class _Loader(NamedTuple):
    records: Records = Records(nothing("int64"), nothing("uint32"))
    sieve: Sieve = Sieve()
    table: Table = Table()


_loader_at = state_reader(_Loader())


class ViewCache(KernelCache):
    def __init__(self, source: Source, records: RecordRows) -> None:
        self._records = records
        super().__init__(source)

    def _loader_for(self, table: Table) -> Callback:
        return Callback(_load_rows, _Loader(self._records.arrays, self._records.sieve, table))


@kernel(callback=True)
def _load_rows(state: int, node: int, place: int, only_one: int) -> int:
    records, sieve, table = _loader_at(state)
    count, work = list_coming(table, node, place, 1 if only_one else BATCH_ROWS), 0
    edges = Edges(table.indices, table.probability, table.weight)
    for row in range(count):
        prefetch(records.indptr, table.coming[u64(row)])
    for row in range(count):
        _fetch(records, sieve, table.coming[u64(min(row + _ROWS_AHEAD, count - 1))])
        start, end = span_of(records, sieve, table.coming[u64(row)])
        filled = room_at(table, end - start)
        if start < 0 or filled < 0 or work > _BATCH_RECORDS:
            break
        filled = merge_row(records, sieve, start, end, edges, filled)
        if filled < 0:
            break
        enter_row(table, table.coming[u64(row)], filled)
        work += ROW_COST + end - start
    return work


@kernel(inline=True)
def _fetch(records: Records, sieve: Sieve, node: int) -> None:
    start, end = span_of(records, sieve, node)
    for at in range(max(start, 0), min(end, start + _FETCHED_RECORDS), 8):
        prefetch(records.time, at if len(records.time) else 0)
        prefetch(records.indices, at)
