"""Putting a row in order again, after its neighbours have been given other numbers."""

from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.intrinsics import bit_length, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.vectors import COMPARED, count_lower

_COMPARED_UP_TO = 192  # a longer row is sorted by digits
_LEAST_DIGIT, _MOST_DIGIT = 7, 11  # bits
_CACHED_TABLE = 1 << 17
_AHEAD = 48


class Room(NamedTuple):
    """One thread's working arrays."""

    row: Array  # the neighbours under their old numbers
    keys: Array  # and under their new ones
    order: Array  # for each place in the new row, the place in the old one
    spare: Array
    counts: Array

    @classmethod
    def holding(cls, longest: int) -> "Room":
        row, keys, order, spare = np.empty((4, longest + COMPARED), np.uint32)
        return cls(row, keys, order, spare, np.empty(1 << _MOST_DIGIT, np.uint32))


@kernel(inline=True)
def rename_row(room: Room, count: int, table: Array, shift: int, out: Array, filled: int) -> bool:
    """Write `table[room.row[:count] << shift]` to `out[filled:]`, sorted, and set `room.order`.

    The row must be in range. Returns whether the new numbers are in range and distinct.
    """
    row, keys, order = room.row, room.keys, room.order
    for place in range(min(count, _AHEAD) if len(table) > _CACHED_TABLE else 0):
        prefetch(table, i64(row[u64(place)]) << shift)
    for place in range(count):
        prefetch(table, i64(row[u64(min(place + _AHEAD, count - 1))]) << shift)
        keys[u64(place)], order[u64(place)] = table[u64(row[u64(place)]) << u64(shift)], place
    if count <= _COMPARED_UP_TO:
        for first in range(0, count, COMPARED):
            count_lower(keys, count, first, room.spare)
        for place in range(count):
            order[room.spare[u64(place)]] = place
    else:
        _sort_by_digits(room, count, bit_length(len(table) >> shift))
    previous, rises = -1, True
    for place in range(count):
        key = out[u64(filled + place)] = keys[order[u64(place)]]
        previous, rises = i64(key), rises & (i64(key) > previous)
    return bool(rises and previous < len(table) >> shift)


@kernel(inline=True)
def _sort_by_digits(room: Room, count: int, bits: int) -> None:
    widest = min(max(bit_length(count), _LEAST_DIGIT), _MOST_DIGIT)
    passes = -(-bits // widest)
    width = -(-bits // passes)
    keys, counts, mask = room.keys, room.counts, u64((1 << width) - 1)
    source, target = room.order, room.spare
    for shift in range(0, passes * width, width):
        for digit in range(1 << width):
            counts[u64(digit)] = 0
        for place in range(count):
            counts[u64(keys[u64(place)]) >> u64(shift) & mask] += 1
        total = 0
        for digit in range(1 << width):
            counts[u64(digit)], total = total, total + i64(counts[u64(digit)])
        for place in range(count):
            old = source[u64(place)]
            slot = u64(keys[old]) >> u64(shift) & mask
            target[counts[slot]] = old
            counts[slot] += 1
        source, target = target, source
    for place in range(count * (passes & 1)):
        room.order[u64(place)] = room.spare[u64(place)]
