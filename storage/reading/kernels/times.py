"""The kernel that reads times, as microseconds since 1970 in UTC."""

from coterie.storage.reading.kernels.tokens import (
    COLON,
    COMMA,
    MINUS,
    PLUS,
    POINT,
    SPACE,
    ZERO,
    is_digit,
    read_number,
)
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

# How the user says that times are written. The order is that of `TIME_FORMATS`.
ANY, DAY_FIRST, MONTH_FIRST, COMPACT, SECONDS, MILLISECONDS = range(6)
# What a time turned out to be. The first few are faults.
EMPTY, NO_TIME, AMBIGUOUS, ZONED, UNZONED, IN_SECONDS, IN_MILLI, IN_MICRO, IN_NANO = range(9)
SECOND, DAY = 10**6, 86_400 * 10**6
FIRST, LAST = -719_162 * DAY, 2_932_897 * DAY - 1  # of the years 1 to 9999
_SLASH, _A, _C, _M, _P, _T, _U, _Z = b"/acmptuz"
_LOWER_CASE = 0x20
_FINER_FROM = 10**11  # as seconds, this is the year 5138; as milliseconds, 1973


@kernel
def read_times(
    text: Array, starts: Array, lengths: Array, style: int, times: Array, kinds: Array
) -> None:
    """`text` is padded. `kinds` gets what each time turned out to be."""
    for cell in range(len(starts)):
        start, end = starts[cell], starts[cell] + lengths[cell]
        while start < end and text[u64(start)] == SPACE:
            start += 1
        while start < end and text[u64(end - 1)] == SPACE:
            end -= 1
        kind, time = _read(text, start, end, style) if start < end else (EMPTY, 0)
        kinds[cell], times[cell] = (kind if FIRST <= time <= LAST else NO_TIME), time


@kernel
def count_times(wholes: Array, fractions: Array, style: int, times: Array, kinds: Array) -> None:
    """The same for numbers, each as a whole number and the millionths that follow it."""
    for cell in range(len(wholes)):
        kind, time = _from_number(wholes[cell], fractions[cell] if len(fractions) else 0, style)
        kinds[cell], times[cell] = (kind if FIRST <= time <= LAST else NO_TIME), time


@kernel(inline=True)
def _from_number(whole: int, millionths: int, style: int) -> tuple[int, int]:
    if style == COMPACT:
        return _from_date(whole // 10_000, whole // 100 % 100, whole % 100)
    size = abs(whole)
    if style == SECONDS or (style != MILLISECONDS and size < _FINER_FROM):
        return (IN_SECONDS if size < 10 * _FINER_FROM else NO_TIME), whole * SECOND + millionths
    if style == MILLISECONDS or size < 1000 * _FINER_FROM:
        return (IN_MILLI if size < 10**15 else NO_TIME), whole * 1000 + millionths // 1000
    return (IN_MICRO, whole) if size < SECOND * _FINER_FROM else (IN_NANO, whole // 1000)


@kernel(inline=True)
def _from_date(year: int, month: int, day: int) -> tuple[int, int]:
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    days = 28 + is_leap if month == 2 else 30 + (month + (month > 7)) % 2
    if not (1 <= year <= 9999 and 1 <= month <= 12 and 1 <= day <= days):
        return NO_TIME, 0
    years = year - (month <= 2)  # years that start in March end with the leap day
    before = 365 * years + years // 4 - years // 100 + years // 400
    return UNZONED, (before + (153 * ((month + 9) % 12) + 2) // 5 + day - 719_469) * DAY


@kernel(inline=True)
def _digits(text: Array, start: int, end: int, most: int) -> tuple[int, int]:
    value, at = 0, start
    while at < min(end, start + most) and is_digit(text[u64(at)]):
        value, at = 10 * value + i64(text[u64(at)]) - ZERO, at + 1
    return value, at


@kernel(inline=True)
def _millionths(text: Array, start: int, end: int) -> tuple[int, int]:
    """The decimals at `start`, if a point or a comma stands there, and their end."""
    if start + 1 >= end or text[u64(start)] not in (POINT, COMMA):
        return 0, start
    value, at = _digits(text, start + 1, end, 6)
    for _ in range(start + 7 - at):
        value *= 10
    while at < end and is_digit(text[u64(at)]):
        at += 1
    return value, at


@kernel(inline=True)
def _read(text: Array, start: int, end: int, style: int) -> tuple[int, int]:
    sign = -1 if text[u64(start)] == MINUS else 1
    first, at = _digits(text, start + (sign < 0), end, 19)
    if at == start + (sign < 0) or first < 0:
        return NO_TIME, 0
    millionths, after = _millionths(text, at, end)
    if after == end:
        return _from_number(sign * first, sign * millionths, style)
    if text[u64(after)] | _LOWER_CASE == ord("e"):  # as R writes 1.6e+09
        number, stop = read_number(text, start, POINT, 1.0)
        if stop == end and abs(number) < 9e18:
            return _from_number(i64(number), i64(number % 1 * SECOND) * (number > 0), style)
    mark = text[u64(at)]
    second, middle = _digits(text, at + 1, end, 2)
    if sign < 0 or mark not in (MINUS, _SLASH, POINT) or middle >= end or text[middle] != mark:
        return NO_TIME, 0
    third, stop = _digits(text, middle + 1, end, 2 if at - start == 4 else 4)
    if at - start == 4:
        kind, day = _from_date(first, second, third)
    elif at - start > 2 or stop - middle != 5:
        return (AMBIGUOUS if at - start <= 2 and style == ANY else NO_TIME), 0
    elif style == DAY_FIRST:
        kind, day = _from_date(third, second, first)
    elif style == MONTH_FIRST:
        kind, day = _from_date(third, first, second)
    else:
        return AMBIGUOUS, 0
    if kind == NO_TIME or stop == end:
        return kind, day
    kind, clock = _read_clock(text, stop, end)
    return kind, day + clock


@kernel(inline=True)
def _read_clock(text: Array, start: int, end: int) -> tuple[int, int]:
    """What follows a date: hours and minutes, and perhaps seconds, AM or PM, and a zone."""
    hour, at = _digits(text, start + 1, end, 2)
    is_parted = text[u64(start)] == SPACE or text[u64(start)] | _LOWER_CASE == _T
    if not is_parted or at == start + 1 or at + 3 > end or text[u64(at)] != COLON:
        return NO_TIME, 0
    minute, at = _digits(text, at + 1, end, 2)
    second = millionths = 0
    if at + 1 < end and text[u64(at)] == COLON:
        second, at = _digits(text, at + 1, end, 2)
        millionths, at = _millionths(text, at, end)
    at += at < end and text[u64(at)] == SPACE
    letter = text[u64(at)] | _LOWER_CASE
    if at + 2 <= end and letter in (_A, _P) and text[u64(at + 1)] | _LOWER_CASE == _M:
        if not 1 <= hour <= 12:
            return NO_TIME, 0
        hour, at = hour % 12 + 12 * (letter == _P), at + 2
        at += at < end and text[u64(at)] == SPACE
    kind, shift = _read_zone(text, at, end) if at < end else (UNZONED, 0)
    if hour > 23 or minute > 59 or second > 60:
        return NO_TIME, 0
    return kind, ((60 * hour + minute - shift) * 60 + second) * SECOND + millionths


@kernel(inline=True)
def _read_zone(text: Array, start: int, end: int) -> tuple[int, int]:
    """A zone's minutes ahead of UTC."""
    first = text[u64(start)]
    if end - start == 1 and first | _LOWER_CASE == _Z:
        return ZONED, 0
    if end - start == 3 and first | _LOWER_CASE == _U and text[start + 1] | _LOWER_CASE == _T:
        return (ZONED if text[start + 2] | _LOWER_CASE == _C else NO_TIME), 0
    hours, at = _digits(text, start + 1, end, 2)
    if first not in (PLUS, MINUS) or at != start + 3:
        return NO_TIME, 0
    minutes, stop = _digits(text, at + (at + 1 < end and text[u64(at)] == COLON), end, 2)
    is_valid = stop == end and hours < 24 and minutes < 60
    return (ZONED if is_valid else NO_TIME), (60 * hours + minutes) * (-1 if first == MINUS else 1)
