"""Kernels that read and write one token of text, eight bytes at a time where they can.

The text must end in a line break, followed by `PADDING` bytes of anything.
"""

import numpy as np

from coterie.storage.runtime.intrinsics import i64, load_word, trailing_zeros, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, PLUS, COMMA, MINUS, POINT, ZERO = b'\t\n\r "#%+,-.0'
COLON, OPEN_BRACE, CLOSE_BRACE = b":{}"
LONGEST_INTEGER = len(str(-(2**63)))

LETTER_E, _LOWER_CASE = ord("e"), 0x20
_EACH_BYTE = 0x0101010101010101
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(309)])
_FULL_MANTISSA = 10**17


@kernel(inline=True)
def is_digit(byte: int) -> bool:
    return bool(u64(i64(byte) - ZERO) <= u64(9))


@kernel(inline=True)
def is_blank(byte: int) -> bool:
    return (byte == SPACE) | (byte == TAB)


@kernel(inline=True)
def is_line_end(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@kernel(inline=True)
def skip_blanks(text: Array, at: int) -> int:
    while is_blank(text[u64(at)]):
        at += 1
    return at


@kernel(inline=True)
def next_line(text: Array, at: int, size: int) -> int:
    """The start of the line after the one that holds `at`."""
    while not is_line_end(text[u64(at)]):
        at += 1
    return at + 2 if text[at] == CR and at + 1 < size and text[at + 1] == LF else at + 1


@kernel(inline=True)
def bytes_below(word: int, limit: int) -> int:
    """A mask whose lowest set bit is the top bit of the first byte below `limit`, or 0 if none."""
    return u64((word - u64(_EACH_BYTE * limit)) & ~word & (u64(_EACH_BYTE) << u64(7)))  # type: ignore[no-any-return]


@kernel(inline=True)
def find_break(text: Array, at: int, delimiter: int) -> int:
    """The first byte from `at` on that is the delimiter, a space or a control character."""
    while True:
        word = load_word(text, at)
        found = bytes_below(word, SPACE + 1) | bytes_below(word ^ u64(_EACH_BYTE * delimiter), 1)
        if found:
            return int(at + (trailing_zeros(found) >> 3))
        at += 8


@kernel(inline=True)
def read_integer(text: Array, start: int) -> tuple[int, int]:
    """Parse a plain int64 (no plus, no leading zero). Returns it and its end, `start` if none."""
    negative = text[u64(start)] == MINUS
    first = start + 1 if negative else start
    digits = load_word(text, first) ^ u64(_EACH_BYTE * ZERO)
    count = trailing_zeros((digits | (digits + u64(_EACH_BYTE * 6))) & ~u64(_EACH_BYTE * 15)) >> 3
    if count == 0 or (text[u64(first)] == ZERO and (count > 1 or negative)):
        return 0, start
    # Three multiplications join the digits in pairs, fours and eights (Lemire 2021).
    value = digits << u64(64 - 8 * count)
    value = ((value * u64(10 << 8 | 1)) >> u64(8)) & u64(0x00FF00FF00FF00FF)
    value = ((value * u64(100 << 16 | 1)) >> u64(16)) & u64(0x0000FFFF0000FFFF)
    value = (value * u64(10000 << 32 | 1)) >> u64(32)
    end = first + count
    if count == 8:
        while is_digit(text[u64(end)]):
            value = value * u64(10) + u64(text[u64(end)] - ZERO)
            end += 1
        if end - first >= LONGEST_INTEGER or value > u64(2**63 - 1) + u64(negative):
            return 0, start
    return (-i64(value) if negative else i64(value)), end


@kernel(inline=True)
def scaled(value: float, exponent: int) -> float:
    """`value · 10^exponent`, rounded once where the power is exact."""
    power = _POWERS_OF_TEN[min(abs(exponent), len(_POWERS_OF_TEN) - 1)]
    return float(value / power if exponent < 0 else value * power)


@kernel(inline=True)
def read_number(text: Array, start: int, decimal_mark: int, scale: float) -> tuple[float, int]:
    """Parse a number such as 12, .5, 1e-3 or 85%. Returns it and its end, `start` if none.

    It is divided by `scale`, unless it is a percentage.
    """
    at = start + 1 if text[u64(start)] == MINUS or text[u64(start)] == PLUS else start
    mantissa, exponent, digits, in_fraction = 0, 0, 0, False
    while True:
        byte = text[u64(at)]
        if is_digit(byte):
            digits += 1
            if mantissa < _FULL_MANTISSA:
                mantissa = 10 * mantissa + (byte - ZERO)
                exponent -= in_fraction
            elif not in_fraction:
                exponent += 1
        elif ((byte == decimal_mark) | (byte == POINT)) and not in_fraction:
            in_fraction = True
        else:
            break
        at += 1
    if digits == 0:
        return 0.0, start
    if (byte | _LOWER_CASE) == LETTER_E:
        sign = text[at + 1]
        at += 2 if sign in (MINUS, PLUS) else 1
        if not is_digit(text[at]):
            return 0.0, start
        power = 0
        while is_digit(text[at]):
            power = min(10 * power + (text[at] - ZERO), 10**6)
            at += 1
        exponent += -power if sign == MINUS else power
    elif byte == PERCENT:
        exponent, scale, at = exponent - 2, 1.0, at + 1
    value = scaled(mantissa, exponent) / scale
    return (-value if text[u64(start)] == MINUS else value), at


@kernel(inline=True)
def write_integer(text: Array, at: int, value: int) -> int:
    """Write the digits at `at`, and return their end."""
    if value < 0:
        text[u64(at)] = MINUS
        at += 1
    rest = u64(-value) if value < 0 else u64(value)
    end, bound = at + 1, u64(10)
    while rest >= bound:
        end += 1
        bound *= u64(10)
    for place in range(end - 1, at - 1, -1):
        text[u64(place)] = u64(ZERO) + rest % u64(10)
        rest //= u64(10)
    return end
