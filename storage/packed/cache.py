"""A packed store's cache of rows, which are decoded as a search asks for them."""

import mmap
from typing import NamedTuple

import numpy as np

from coterie.storage.graph import coldness
from coterie.storage.graph.kernel_cache import (
    ROW_COST,
    KernelCache,
    Table,
    enter_row,
    list_coming,
    room_at,
)
from coterie.storage.graph.read_ahead import request, request_bytes
from coterie.storage.graph.row_cache import BATCH_ROWS, Source
from coterie.storage.packed.coding import OFFSET_MASK, PADDING, decode_row, span_of
from coterie.storage.packed.lookup import Lookup, far_end_at
from coterie.storage.packed.renaming import Room, rename_row
from coterie.storage.runtime.callbacks import Callback, state_reader
from coterie.storage.runtime.intrinsics import GOLDEN, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_LONGEST = 1 << 16  # a longer row is left to `RowCache.load`
_BATCH_ENTRIES, _COLD_ROWS = 1 << 15, 256
_ENTRY_COST, _REQUEST_COST = 8, 1 << 10  # in entries of a scanned row
_PER_PAGE = mmap.PAGESIZE // 4  # entries of the nodes' table
_PIECE_BYTES = 2 << 20
_PAGES_A_ROW = 4  # so that one indexed search seldom starts the reading of whole tables
_RECENT_BITS = 16
_AHEAD = 4
# In `_Loader.facts`: whether reads are cold, and how many pages of the nodes' table have been
# requested one by one, or -1 once it has been read whole.
_COLD, _PAGES = range(2)


class _Loader(NamedTuple):
    lookup: Lookup = Lookup()
    room: Room = Room.holding(0)
    facts: Array = np.empty(0, np.int64)
    # `index + 1 << 32 | number` of nodes met while cold, which spares a page of `numbers` for each.
    recent: Array = np.empty(0, np.int64)
    table: Table = Table()  # its coming nodes are given that form too


_loader_at = state_reader(_Loader())


class PackedCache(KernelCache):
    def __init__(self, source: Source, lookup: Lookup) -> None:
        facts, recent = np.zeros(2, np.int64), np.zeros(1 << _RECENT_BITS, np.int64)
        self._own = _Loader(lookup, Room.holding(_LONGEST), facts, recent)
        super().__init__(source)

    def disk_watcher(self) -> coldness.Coldness | None:
        is_large = self._own.lookup.entries > coldness.ALWAYS_CACHED
        return _Coldness(self._own.lookup, self._own.facts) if is_large else None

    def _loader_for(self, table: Table) -> Callback:
        return Callback(_load_rows, self._own._replace(table=table))


class _Coldness(coldness.Coldness):
    """Tells the kernel. Every neighbour needs the nodes' table, so that is soon read whole."""

    def __init__(self, lookup: Lookup, facts: Array) -> None:
        super().__init__(lookup.table, lookup.strengths, *lookup.coded[:2], lookup.numbers)
        self._facts, facts[_COLD] = facts, True

    def look(self) -> None:
        super().look()
        self._facts[_COLD] = self.cold

    def note_rows(self, count: int) -> None:
        super().note_rows(max(count, self._facts.item(_PAGES) // _PAGES_A_ROW))

    def _request_tables(self) -> None:
        """A piece at a time, or the search's own pages would wait behind all of them."""
        for table in self._tables:
            for at in range(0, len(table), step := _PIECE_BYTES // table.itemsize):
                piece = table[at : at + step]
                request_bytes(piece.ctypes.data, piece.nbytes)
                piece[-_PER_PAGE:].max()  # waits for it, without the GIL
        self._facts[_PAGES] = -1


@kernel(callback=True)
def _load_rows(state: int, node: int, place: int, only_one: int) -> int:
    loader = _loader_at(state)
    is_cold = loader.facts[_COLD] > 0
    most = 1 if only_one else _COLD_ROWS if is_cold else BATCH_ROWS
    count = list_coming(loader.table, node, place, most)
    if not _find_numbers(loader, count, is_cold):
        return 0
    work, done = _request_rows(loader, count) if is_cold else 0, 0
    for row in range(count):
        if count > 1:
            _fetch(loader, loader.table.coming[u64(min(row + _AHEAD, count - 1))] & 0xFFFFFFFF)
        size = _add(loader, loader.table.coming[u64(row)], is_cold)
        if size < 0:
            break
        done += ROW_COST + _ENTRY_COST * size
        if done > _ENTRY_COST * _BATCH_ENTRIES:
            break
    return done and done + work


@kernel(inline=True)
def _recent_slot(index: int) -> np.uint64:
    slot: np.uint64 = u64(index) * GOLDEN >> u64(64 - _RECENT_BITS)
    return slot


@kernel(inline=True)
def _find_numbers(loader: _Loader, count: int, is_cold: bool) -> bool:
    """Give each coming index its number. Returns whether all are in range."""
    lookup, is_valid = loader.lookup, True
    for row in range(count):
        prefetch(lookup.numbers, loader.table.coming[u64(row)])
        if loader.table.coming[u64(row)] >= len(lookup.numbers):
            return False
    for row in range(count):
        index = loader.table.coming[u64(row)]
        pair = loader.recent[_recent_slot(index)] if is_cold else 0
        if u64(pair) >> u64(32) != u64(index + 1):
            pair = index + 1 << 32 | i64(lookup.numbers[u64(index)])
        loader.table.coming[u64(row)], number = pair, pair & 0xFFFFFFFF
        is_valid &= number < len(lookup.numbers)
        prefetch(lookup.coded.indptr, number)
        prefetch(lookup.coded.offsets, number)
    return is_valid


@kernel(inline=True)
def _fetch(loader: _Loader, number: int) -> None:
    lookup = loader.lookup
    at, start = lookup.coded.offsets[u64(number)] & OFFSET_MASK, lookup.coded.indptr[u64(number)]
    for line in range(3):
        prefetch(lookup.coded.code, at + 64 * line)
    prefetch(lookup.probability, start if len(lookup.probability) else 0)
    prefetch(lookup.weight, start if len(lookup.weight) else 0)
    prefetch(lookup.similarity, start if len(lookup.similarity) else 0)


@kernel(inline=True)
def _request_rows(loader: _Loader, count: int) -> int:
    """Ask the disk for all the coming rows at once. Returns the work."""
    lookup = loader.lookup
    for row in range(count if loader.facts[_PAGES] >= 0 else 0):
        number = loader.table.coming[u64(row)] & 0xFFFFFFFF
        request(lookup.coded.indptr, number, number + 2)
        request(lookup.coded.offsets, number, number + 2)
    for row in range(count):
        number = loader.table.coming[u64(row)] & 0xFFFFFFFF
        start, end = span_of(lookup.coded, number, lookup.entries)
        if 0 <= start < end <= start + _LONGEST:
            at = lookup.coded.offsets[u64(number)] & OFFSET_MASK
            stop = min(lookup.coded.offsets[u64(number + 1)] & OFFSET_MASK, at + 5 * _LONGEST)
            request(lookup.coded.code, at, stop + PADDING)
            request(lookup.probability, start, end)
            request(lookup.weight, start, end)
            request(lookup.similarity, start, end)
    return _REQUEST_COST * count


@kernel(inline=True)
def _request_table(loader: _Loader, count: int) -> None:
    """Ask for the pages of the nodes' table that the decoded row needs."""
    lookup, previous = loader.lookup, -1
    for place in range(count):
        number = i64(loader.room.row[u64(place)])
        at = number << lookup.shift
        page = at // _PER_PAGE
        if page != previous:
            request(lookup.table, at, at + 1)
            request(lookup.strengths, number, number + 1)
            loader.facts[_PAGES], previous = loader.facts[_PAGES] + 1, page


@kernel(inline=True)
def _add(loader: _Loader, pair: int, is_cold: bool) -> int:
    """Enter a row. Returns its length, or -1."""
    lookup, room, columns = loader.lookup, loader.room, loader.table
    node, number = i64(u64(pair) >> u64(32)) - 1, pair & 0xFFFFFFFF
    start, end = span_of(lookup.coded, number, lookup.entries)
    count, filled = end - start, room_at(loader.table, end - start)
    if start < 0 or count > _LONGEST or filled < 0:
        return -1
    if not decode_row(lookup.coded, number, count, room.row, 0):
        return -1
    if is_cold and loader.facts[_PAGES] >= 0:
        _request_table(loader, count)
    if not rename_row(room, count, lookup.table, lookup.shift, columns.indices, filled):
        return -1
    _copy(lookup.probability, start, room.order, count, columns.probability, filled)
    _copy(lookup.weight, start, room.order, count, columns.weight, filled)
    _copy(lookup.similarity, start, room.order, count, columns.similarity, filled)
    for place in range(count if len(columns.far_end) else 0):
        old = i64(room.order[u64(place)])
        columns.far_end[u64(filled + place)] = far_end_at(
            lookup, start + old, i64(room.row[u64(old)])
        )
    for place in range(count if is_cold else 0):
        index = i64(room.keys[u64(place)])
        loader.recent[_recent_slot(index)] = index + 1 << 32 | i64(room.row[u64(place)])
    enter_row(loader.table, node, filled + count)
    return int(count)


@kernel(inline=True)
def _copy(source: Array, start: int, order: Array, count: int, target: Array, filled: int) -> None:
    for place in range(count if len(target) else 0):
        target[u64(filled + place)] = source[u64(start + order[u64(place)])]
