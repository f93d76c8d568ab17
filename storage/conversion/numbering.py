"""Gives each node its index, the rank of its name, and writes the names to the store."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from coterie.storage.conversion.spool import Piece, Spool
from coterie.storage.reading.edges import Reading
from coterie.storage.reading.text_names import NameTable, check_node_count, slots_for
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.intrinsics import (
    GOLDEN,
    atomic_or,
    count_ones,
    i64,
    prefetch,
    trailing_zeros,
    u64,
)
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.zarr_store import ZarrWriter

T = TypeVar("T")

_NAMES_AT_ONCE = 1 << 14
_FEW_NAMES = 10
_LOOK_AHEAD = 16
_BITMAP_BYTES_PER_ID = 12 / 64


class Numbering(Protocol):
    count: int

    def translate(self, ends: Array) -> None:
        """Replace the names in a piece's `ends` with node indices, in place."""


def number_nodes(
    spool: Spool, reading: Reading, writer: ZarrWriter, budget: Budget, progress: Progress
) -> Numbering:
    def each_piece(use: Callable[[Piece], T]) -> Iterator[T]:
        for done, result in enumerate(ordered_map(use, spool.pieces, budget.threads), 1):
            progress("naming", done, len(spool.pieces))
            yield result

    if spool.table.count or reading.name_type is str:
        if (integers := _integers_among(spool, reading)) is None:
            spool.pieces = list(each_piece(spool.as_text))
            return _TextNumbering(spool.table, writer)
        spool.table = NameTable()
        spool.pieces = list(each_piece(partial(spool.as_integers, integers)))
        del integers
    low = min((piece.low for piece in spool.pieces), default=0)
    span = max((piece.high for piece in spool.pieces), default=0) - low + 1
    edges = sum(piece.edges for piece in spool.pieces)
    if span * _BITMAP_BYTES_PER_ID <= min(budget.memory / 4, 16 * edges + 1024):
        bits = np.zeros(span // 64 + 1, np.uint64)
        list(each_piece(lambda piece: _mark(piece.load(spool.buffers), low, bits)))
        return _DenseNumbering(low, bits, writer)
    batches = each_piece(lambda piece: _distinct(piece.load(spool.buffers)).copy())
    return _SparseNumbering(batches, budget, writer)


def _integers_among(spool: Spool, reading: Reading) -> Array | None:
    """The integer for each name that was read as text, if all of them stand for one."""
    table, is_told, nowhere = spool.table, reading.name_type is int, np.empty(0, np.int64)
    if reading.name_type is str:
        return None
    others, example, _, exponents = table.survey(nowhere, is_told)
    if not others:
        integers = np.empty(table.count, np.int64)
        if table.survey(integers, is_told)[2] and not is_told:
            reading.note("names such as 12.0 are read as integers")
        return integers
    name = table.gather(np.array([example], np.uint32))[0].tobytes().decode()
    if is_told:
        raise InputError(
            f"{reading.label}: the name {name!r} is not an integer; correct it, or leave out"
            f" {option('name_type', int)}"
        )
    cause = f"all names are read as text, since {name!r} is not a plain integer"
    mostly_integers = others < table.count / 2 or not all(p.interned for p in spool.pieces)
    if exponents and not table.survey(nowhere, True)[0]:  # R writes 100000 as 1e+05
        reading.doubt(
            f"{cause}; pass {option('name_type', int)} to read them as numbers, or"
            f" {option('name_type', str)}"
        )
    elif mostly_integers and re.match(r"\d+[,;| \t]+\d", name):
        reading.doubt(
            f"{cause}, so the file may mix delimiters; use one, or pass {option('name_type', str)}"
        )
    elif mostly_integers and others <= _FEW_NAMES:  # perhaps a footer, or a typing error
        reading.doubt(
            f"{cause}; correct that name, or pass {option('name_type', str)} if it is intended"
        )
    return None


class _DenseNumbering:
    """For integers that are close together: a bitmap, and the count of bits before each word."""

    def __init__(self, low: int, bits: Array, writer: ZarrWriter) -> None:
        self._low, self._bits = low, bits
        self._before = np.empty(len(bits), np.uint32)
        self.count = _count_before(bits, self._before)
        check_node_count(self.count)
        names, step = np.empty(_NAMES_AT_ONCE, np.int64), _NAMES_AT_ONCE // 64
        for word in range(0, len(bits), step):
            found = _list_marked(bits, word, min(word + step, len(bits)), low, names)
            writer.append("names", names[:found])

    def translate(self, ends: Array) -> None:
        _rank_marked(ends, self._low, self._bits, self._before)


class _SparseNumbering:
    """For integers that are far apart: the sorted names, and a hash table of their indices."""

    def __init__(self, batches: Iterator[Array], budget: Budget, writer: ZarrWriter) -> None:
        names, filled = np.empty(0, np.int64), 0
        for batch in batches:
            if filled + len(batch) > len(names):
                filled = len(_distinct(names[:filled]))
                room = max(filled // 2, min(budget.memory // 32, 16 * len(batch)), len(batch))
                names.resize(max(len(names), filled + room), refcheck=False)
            names[filled : filled + len(batch)] = batch
            filled += len(batch)
        self.count = len(_distinct(names[:filled]))
        check_node_count(self.count)
        names.resize(self.count, refcheck=False)
        writer.append("names", names)
        self._names, self._slots = names, slots_for(self.count)
        _place_names(names, self._slots)

    def translate(self, ends: Array) -> None:
        _find_names(ends, self._names, self._slots)


class _TextNumbering:
    def __init__(self, table: NameTable, writer: ZarrWriter) -> None:
        self.count = table.count
        order = table.sorted_order()
        self._rank = np.empty(self.count, np.uint32)
        writer.append("name_offsets", np.zeros(1, np.int64))
        writer.append("name_bytes", np.empty(0))
        written = 0
        for start in range(0, self.count, _NAMES_AT_ONCE):
            numbers = order[start : start + _NAMES_AT_ONCE]
            self._rank[numbers] = np.arange(start, start + len(numbers))
            data, lengths = table.gather(numbers)
            writer.append("name_bytes", data)
            writer.append("name_offsets", written + np.cumsum(lengths))
            written += len(data)

    def translate(self, ends: Array) -> None:
        _look_up(ends, self._rank)


def _distinct(names: Array) -> Array:
    """Sort `names` in place, move the distinct ones to the front, and return that part."""
    names.sort()
    return names[: _drop_repeats(names)]


@kernel
def _drop_repeats(names: Array) -> int:
    kept = min(1, len(names))
    for i in range(1, len(names)):
        names[kept] = names[i]
        kept += names[i] != names[kept - 1]
    return kept


@kernel
def _mark(ends: Array, low: int, bits: Array) -> None:
    for name in ends:
        word, bit = (name - low) >> 6, u64(1) << u64((name - low) & 63)
        if not bits[u64(word)] & bit:
            atomic_or(bits, word, bit)


@kernel
def _count_before(bits: Array, before: Array) -> int:
    count = 0
    for word in range(len(bits)):
        before[word] = count
        count += count_ones(bits[word])
    return count


@kernel
def _list_marked(bits: Array, first: int, last: int, low: int, names: Array) -> int:
    found = 0
    for word in range(first, last):
        left = bits[word]
        while left:
            names[found] = low + 64 * word + trailing_zeros(left)
            found += 1
            left &= left - u64(1)
    return found


@kernel
def _rank_marked(ends: Array, low: int, bits: Array, before: Array) -> None:
    for i in range(len(ends)):
        word, bit = u64((ends[i] - low) >> 6), u64(1) << u64((ends[i] - low) & 63)
        ends[i] = before[word] + count_ones(bits[word] & (bit - u64(1)))


@kernel(inline=True)
def _home(name: int, slots: Array) -> int:
    mixed = u64(name) * GOLDEN
    mixed = (mixed ^ (mixed >> u64(32))) * GOLDEN
    return int(i64(mixed >> u64(30)) & (len(slots) - 1))


@kernel
def _place_names(names: Array, slots: Array) -> None:
    for index in range(len(names)):
        slot = _home(names[index], slots)
        while slots[slot]:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = index + 1


@kernel
def _find_names(ends: Array, names: Array, slots: Array) -> None:
    last = len(ends) - 1
    for i in range(len(ends)):
        prefetch(slots, _home(ends[min(i + 2 * _LOOK_AHEAD, last)], slots))
        prefetch(names, slots[_home(ends[min(i + _LOOK_AHEAD, last)], slots)] - 1)
        slot = _home(ends[i], slots)
        while names[slots[slot] - 1] != ends[i]:
            slot = (slot + 1) & (len(slots) - 1)
        ends[i] = slots[slot] - 1


@kernel
def _look_up(ends: Array, table: Array) -> None:
    for i in range(len(ends)):
        ends[i] = table[u64(ends[i])]
