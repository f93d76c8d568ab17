"""A packed store's rows by node index, as a plain store has them."""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.strengths import encoded, strength_of
from coterie.storage.packed.coding import OFFSET_MASK, Coded, decode_row, span_of
from coterie.storage.packed.renaming import Room, rename_row
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

_AHEAD = 4


class Lookup(NamedTuple):
    """Read-only arrays. Those that a store lacks are empty."""

    coded: Coded = Coded(nothing("int64"), nothing("int64"), nothing("uint8"))
    entries: int = 0  # half-edges
    numbers: Array = nothing("uint32")  # by index
    # By number: a node's index, and if `shift` is 1, beside it the node's `far_end` for an edge of
    # strength 1. So a neighbour costs one read from memory, or one page from disk.
    table: Array = nothing("uint32")
    shift: int = 0
    probability: Array = nothing("float32")
    weight: Array = nothing("float32")
    similarity: Array = nothing("uint16")
    strengths: Array = nothing("float64")  # by number, their sum; only if edges have values


@kernel(inline=True)
def far_end_at(lookup: Lookup, at: int, number: int) -> int:
    """What a plain store's index has in `far_end` for the half-edge `at`, to this node."""
    own = i64(lookup.table[u64(2 * number + 1)])
    if not len(lookup.strengths):
        return int(own)
    strength = strength_of(lookup.probability, lookup.weight, at)
    return int(own & -0x10000 | encoded(strength / lookup.strengths[u64(number)]))


@kernel
def count_entries(lookup: Lookup, numbers: Array, sizes: Array) -> bool:
    """Returns whether the rows' bounds are valid."""
    for row in range(len(numbers)):
        prefetch(lookup.coded.indptr, i64(numbers[min(row + 4 * _AHEAD, len(numbers) - 1)]))
        start, end = span_of(lookup.coded, i64(numbers[row]), lookup.entries)
        if start < 0:
            return False
        sizes[row] = end - start
    return True


@kernel
def read_rows(lookup: Lookup, numbers: Array, room: Room, indices: Array, places: Array) -> bool:
    """Write counted rows end to end, and where their values lie. Returns whether all are intact."""
    coded, filled, last = lookup.coded, 0, len(numbers) - 1
    for row in range(len(numbers)):
        prefetch(coded.offsets, i64(numbers[min(row + 2 * _AHEAD, last)]))
        prefetch(coded.code, coded.offsets[numbers[min(row + _AHEAD, last)]] & OFFSET_MASK)
        number = i64(numbers[row])
        start, end = span_of(coded, number, lookup.entries)
        if not decode_row(coded, number, end - start, room.row, 0):
            return False
        if not rename_row(room, end - start, lookup.table, lookup.shift, indices, filled):
            return False
        for place in range(end - start if len(places) else 0):
            places[u64(filled + place)] = start + room.order[u64(place)]
        filled += end - start
    return True


def far_ends(lookup: Lookup, places: Array, numbers: Array) -> Array:
    """For the half-edges at these places, which lead to these nodes."""
    found = np.empty(len(places), np.uint32)
    _far_ends(lookup, places, numbers, found)
    return found


@kernel
def _far_ends(lookup: Lookup, places: Array, numbers: Array, out: Array) -> None:
    for place in range(len(places)):
        out[place] = far_end_at(lookup, places[place], i64(numbers[place]))
