"""Decodes the bit stream of a WebGraph file (Boldi and Vigna 2004), a node at a time.

A node's successors are those copied from one of the rows just before it, those in intervals, and
the residuals. Nothing that is read is trusted.
"""

from enum import IntEnum
from typing import NamedTuple

from coterie.storage.runtime.intrinsics import bit_length, i64, load_word, swap_bytes, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

UNARY, GAMMA, DELTA, ZETA = range(4)
PADDING = 8  # bytes after the data
# In `Decoding.state`: the next bit and node, the arcs held, and whether a number was too long.
BIT, NODE, HELD, _OVERFLOW = range(4)
_LONGEST = 56  # bits of a number


class Ending(IntEnum):
    DONE = 0
    NEEDS_BITS = 1
    NEEDS_ROOM = 2
    DAMAGED = 3


class Parameters(NamedTuple):
    nodes: int
    arcs: int
    window: int
    least_interval: int
    zeta: int
    outdegrees: int = GAMMA  # the code of each kind of number
    references: int = UNARY
    block_count: int = GAMMA
    blocks: int = GAMMA
    intervals: int = GAMMA
    residuals: int = ZETA


class Decoding(NamedTuple):
    data: Array
    state: Array
    starts: Array  # where each of the last `window + 1` rows starts in `ends`, by node modulo that
    ends: Array  # int64 (arcs, 2)
    runs: Array  # the row in hand as three rising runs, as long as `ends`


@kernel(inline=True)
def _peek(work: Decoding) -> int:
    """The next `_LONGEST` bits. Beyond the data they are ones, which end every code."""
    bit = work.state[BIT]
    if bit >> 3 >= len(work.data) - PADDING:
        return (1 << _LONGEST) - 1
    word = swap_bytes(load_word(work.data, bit >> 3)) << u64(bit & 7)
    return int(i64(word >> u64(64 - _LONGEST)))


@kernel(inline=True)
def _bits(work: Decoding, count: int) -> int:
    if count > _LONGEST:
        work.state[_OVERFLOW] = 1
        return 0
    value = _peek(work) >> _LONGEST - count
    work.state[BIT] += count
    return value


@kernel(inline=True)
def _unary(work: Decoding) -> int:
    start, ahead = work.state[BIT], _peek(work)
    while ahead == 0:
        work.state[BIT] += _LONGEST
        ahead = _peek(work)
    work.state[BIT] += _LONGEST + 1 - bit_length(ahead)
    return int(work.state[BIT] - start - 1)


@kernel
def _number(work: Decoding, code: int, zeta: int) -> int:
    number = _unary(work)
    if code == ZETA:
        least = 1 << min(number * zeta, _LONGEST)
        low = _bits(work, number * zeta + zeta - 1)
        return (low + least if low < least else low << 1 | _bits(work, 1)) - 1
    for _ in range(code):  # delta's length is itself in gamma
        number = (1 << min(number, _LONGEST) | _bits(work, number)) - 1
    return number


@kernel(inline=True)
def _signed(number: int) -> int:
    return number >> 1 ^ -(number & 1)


@kernel(inline=True)
def _copied(given: Parameters, work: Decoding, node: int, degree: int) -> int:
    """Copy from an earlier row, in blocks that are taken and skipped in turn. -1 means damage."""
    back = _number(work, given.references, given.zeta) if given.window else 0
    if not back or back > min(given.window, node):
        return -1 if back else 0
    at = work.starts[(node - back) % len(work.starts)]
    end, filled = work.starts[(node - back + 1) % len(work.starts)], 0
    blocks = _number(work, given.block_count, given.zeta)
    for block in range(blocks + 1):
        length = end - at
        if block < blocks:
            length = _number(work, given.blocks, given.zeta) + (block > 0)
        if at + length > end or (not block & 1 and filled + length > degree):
            return -1
        for place in range(0 if block & 1 else length):
            work.runs[filled], filled = work.ends[at + place, 1], filled + 1
        at += length
    return filled


@kernel(inline=True)
def _intervals(given: Parameters, work: Decoding, node: int, filled: int, degree: int) -> int:
    if filled == degree or not given.least_interval:
        return filled
    end = 0
    for interval in range(_number(work, given.intervals, given.zeta)):
        gap = _number(work, given.intervals, given.zeta)
        start = end + gap + 1 if interval else node + _signed(gap)
        end = start + _number(work, given.intervals, given.zeta) + given.least_interval
        if start < 0 or end > given.nodes or filled + end - start > degree:
            return -1
        for other in range(start, end):
            work.runs[filled], filled = other, filled + 1
    return filled


@kernel(inline=True)
def _row(given: Parameters, work: Decoding, node: int, degree: int) -> bool:
    """Append the node's arcs. Returns whether they are valid."""
    copied = _copied(given, work, node, degree)
    spanned = -1 if copied < 0 else _intervals(given, work, node, copied, degree)
    if spanned < 0:
        return False
    runs, other = work.runs, 0
    for place in range(spanned, degree):
        gap = _number(work, given.residuals, given.zeta)
        runs[place] = other = other + gap + 1 if place > spanned else node + _signed(gap)
        if not 0 <= other < given.nodes:
            return False
    first, second, third, previous = 0, copied, spanned, -1
    for at in range(work.state[HELD], work.state[HELD] + degree):
        one = runs[first] if first < copied else given.nodes
        two = runs[second] if second < spanned else given.nodes
        three = runs[third] if third < degree else given.nodes
        other = min(one, min(two, three))
        if not previous < other < given.nodes:
            return False
        first, second, third = (
            first + (one == other),
            second + (two == other),
            third + (three == other),
        )
        work.ends[at, 0], work.ends[at, 1], previous = node, other, other
    return True


@kernel
def decode_nodes(given: Parameters, work: Decoding) -> tuple[int, int]:
    """Decode whole nodes. Returns an `Ending`, and the number of successors of the next node."""
    state, bits = work.state, 8 * (len(work.data) - PADDING)
    while state[NODE] < given.nodes:
        node, start, state[_OVERFLOW] = state[NODE], state[BIT], 0
        degree = _number(work, given.outdegrees, given.zeta)
        work.starts[node % len(work.starts)] = state[HELD]
        is_valid = degree <= min(given.nodes, given.arcs)
        fits = state[HELD] + degree <= len(work.ends)
        if is_valid and fits and degree:
            is_valid = _row(given, work, node, degree)
        is_cut = state[BIT] > bits
        if is_cut or not (is_valid and fits) or state[_OVERFLOW]:
            state[BIT] = start
            if is_cut:
                return Ending.NEEDS_BITS.value, 0
            return Ending.DAMAGED.value if fits or not is_valid else Ending.NEEDS_ROOM.value, degree
        state[NODE], state[HELD] = node + 1, state[HELD] + degree
    return Ending.DONE.value, 0
