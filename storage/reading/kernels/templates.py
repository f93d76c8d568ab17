"""Kernels for text that repeats one template: fixed pieces, with a value between each two."""

import numpy as np

from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS
from coterie.storage.reading.kernels.tokens import PERCENT, POINT, read_number
from coterie.storage.runtime.intrinsics import load_word, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

LONGEST_VALUE = 1000
_USUAL = 1e30  # a number beyond this, or its inverse, is left to Python


@kernel
def match_repeats(
    text: Array, at: int, size: int, template: tuple[Array, Array, Array], spans: Array
) -> tuple[int, int]:
    """Fill a row of `spans` for each repeat from `at` on. Returns their number, and their end.

    The template has the pieces' padded bytes, their bounds, and which bytes each value may hold.
    """
    pieces, bounds, allowed = template
    for row in range(len(spans)):
        end = at
        for place in range(len(bounds) - 1):
            length = bounds[place + 1] - bounds[place]
            if end + length > size or not _are_equal(text, end, pieces, bounds[place], length):
                return row, at
            end = start = end + length
            if place < len(allowed):
                while end < size and allowed[u64(place), text[u64(end)]]:
                    end += 1
                if not 0 < end - start <= LONGEST_VALUE:
                    return row, at
                spans[row, place] = start << SPAN_BITS | (end - start)
        at = end
    return len(spans), at


@kernel(inline=True)
def _are_equal(text: Array, at: int, pieces: Array, first: int, length: int) -> bool:
    differences = u64(0)
    for done in range(0, length, 8):
        word = load_word(text, at + done) ^ load_word(pieces, first + done)
        differences |= word << u64(64 - 8 * min(length - done, 8))
    return not differences


@kernel
def read_plain_numbers(text: Array, spans: Array, numbers: Array) -> None:
    """Read each span that is a plain decimal number of a usual size. The others get NaN."""
    for row in range(len(spans)):
        start = spans[row] >> SPAN_BITS
        value, end = read_number(text, start, POINT, 1.0)
        is_plain = end - start == spans[row] & LONGEST_NAME and text[end - 1] != PERCENT
        is_usual = value == 0 or 1 / _USUAL < abs(value) < _USUAL
        numbers[row] = value if is_plain and is_usual else np.nan
