"""The code of a packed row. docs/store-format.md has its definition.

A row is its first neighbour, as a distance from its own node, and then the gaps between neighbours
in blocks of eight. The decoder trusts nothing that it reads, since a mapped file may be damaged.
"""

from typing import NamedTuple

from coterie.storage.runtime.intrinsics import GOLDEN, bit_length, i64, store_word, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.vectors import GAP_BYTES, GAPS, add_gaps

OFFSET_BITS = 48  # above them, an offset holds its row's check
OFFSET_MASK = (1 << OFFSET_BITS) - 1
PADDING = GAP_BYTES + 8  # zeros after the last row, into which a decoder may read
_LONGEST_FIRST = 5  # bytes


class Coded(NamedTuple):
    """Read-only arrays, by node number."""

    indptr: Array
    offsets: Array
    code: Array


def room_for(rows: int, entries: int) -> int:
    """The most bytes that so many rows can take, and that the encoder can touch."""
    return (_LONGEST_FIRST + 1) * rows + 4 * entries + entries // GAPS + PADDING


@kernel(inline=True)
def check_of(number: int, total: int) -> int:
    """15 bits from a node's number and the sum of its neighbours'."""
    mixed = (u64(total) * GOLDEN + u64(number)) * GOLDEN
    return int(i64((mixed ^ mixed >> u64(29)) * GOLDEN >> u64(OFFSET_BITS + 1)))


@kernel(inline=True)
def encode_row(number: int, row: Array, count: int, code: Array, at: int) -> tuple[int, int]:
    """Write a rising `row[:count]` to `code[at:]`. Returns where it ends, and its check."""
    if not count:
        return at, check_of(number, 0)
    total, distance = i64(row[0]), i64(row[0]) - number
    left = distance << 1 ^ distance >> 63
    while left > 127:
        code[u64(at)], at, left = left & 127 | 128, at + 1, left >> 7
    code[u64(at)], at = left, at + 1
    for first in range(1, count, GAPS):
        last, any_bits = min(count, first + GAPS), 0
        for place in range(first, last):
            any_bits |= i64(row[u64(place)]) - i64(row[u64(place - 1)]) - 1
            total += i64(row[u64(place)])
        width = bit_length(any_bits)
        width += width == 31
        code[u64(at)], at, bits, held = width, at + 1, 0, 0
        for place in range(first, last):
            bits |= i64(row[u64(place)]) - i64(row[u64(place - 1)]) - 1 << held
            store_word(code, at, u64(bits))
            held += width
            at, bits, held = at + (held >> 3), bits >> (held & -8), held & 7
        at += held > 0
    return at, check_of(number, total)


@kernel(inline=True)
def span_of(coded: Coded, number: int, entries: int) -> tuple[int, int]:
    """Where a row's values lie, among the store's `entries`. A negative start means damage."""
    if u64(number) >= u64(len(coded.indptr) - 1):
        return -1, -1
    start, end = coded.indptr[u64(number)], coded.indptr[u64(number + 1)]
    is_valid = 0 <= start <= end <= entries and end - start < len(coded.indptr)
    return (start, end) if is_valid else (-1, -1)


@kernel(inline=True)
def decode_row(coded: Coded, number: int, count: int, out: Array, filled: int) -> bool:
    """Write a row of `count` entries to `out[filled:]`, which must have room for 7 more.

    Returns whether it is intact: in range, rising, as long as its code, and true to its check.
    """
    code, word = coded.code, coded.offsets[u64(number)]
    at, end = word & OFFSET_MASK, coded.offsets[u64(number + 1)] & OFFSET_MASK
    if not at <= end <= len(code) - PADDING:
        return False
    if not count:
        return bool(at == end and word >> OFFSET_BITS == check_of(number, 0))
    left = 0
    for byte in range(_LONGEST_FIRST):
        left, at = left | (i64(code[u64(at)]) & 127) << 7 * byte, at + 1
        if code[u64(at - 1)] < 128:
            break
    last = out[u64(filled)] = number + (left >> 1 ^ -(left & 1)) & 0xFFFFFFFF
    for first in range(1, count, GAPS):
        if at >= end or code[u64(at)] > 32:
            return False
        width = i64(code[u64(at)])
        last = add_gaps(code, at + 1, width, last, out, filled + first)
        at += 1 + (min(GAPS, count - first) * width + 7 >> 3)
    total, falls = i64(out[u64(filled)]), False
    for place in range(filled + 1, filled + count):
        total += i64(out[u64(place)])
        falls |= out[u64(place)] <= out[u64(place - 1)]
    in_range = out[u64(filled + count - 1)] < len(coded.indptr) - 1
    return bool(
        at == end and in_range and not falls and word >> OFFSET_BITS == check_of(number, total)
    )
