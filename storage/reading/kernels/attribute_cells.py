"""Kernels that read the cells of a node table: as numbers, or as lists of words."""

import numpy as np

from coterie.storage.reading.kernels.tokens import (
    COMMA,
    MINUS,
    PERCENT,
    PLUS,
    POINT,
    QUOTE,
    SPACE,
    ZERO,
    is_digit,
    read_number,
)
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_UNIT_SEPARATOR, _SEMICOLON, _BAR, _OPEN, _CLOSE, _APOSTROPHE = b"\x1f;|[]'"


@kernel
def read_numbers(text: Array, starts: Array, lengths: Array, numbers: Array) -> None:
    """NaN for what is no number. A code such as 007 or +31, and a percentage, stay text."""
    for cell in range(len(starts)):
        start, end = starts[cell], starts[cell] + lengths[cell]
        number, stop = read_number(text, start, POINT, 1.0)
        first = start + (text[start] == MINUS)
        is_code = text[start] == PLUS or (text[first] == ZERO and is_digit(text[first + 1]))
        is_number = stop == end and not is_code and text[end - 1] != PERCENT
        numbers[cell] = number if is_number and abs(number) < np.inf else np.nan


@kernel
def split_words(text: Array, starts: Array, lengths: Array, found: Array) -> int:
    """Count the words. Unless `found` is empty, put the cell, start and length of each there.

    A cell is split at the first of these that it has: a unit separator, a semicolon, a bar, a
    comma, and blanks. Of a list as Python or JSON prints it, the brackets and quotes are dropped.
    """
    count = 0
    for cell in range(len(starts)):
        at, end = starts[cell], starts[cell] + lengths[cell]
        is_printed = end - at > 1 and text[at] == _OPEN and text[end - 1] == _CLOSE
        at, end = at + is_printed, end - is_printed
        mark = COMMA if is_printed else _separator(text, at, end)
        while at < end:
            stop = at
            while stop < end and (text[stop] > SPACE if mark == SPACE else text[stop] != mark):
                stop += 1
            first, last = at, stop
            while first < last and _is_padding(text[first], is_printed):
                first += 1
            while first < last and _is_padding(text[last - 1], is_printed):
                last -= 1
            if first < last and found.shape[1]:
                found[0, count], found[1, count], found[2, count] = cell, first, last - first
            count, at = count + (first < last), stop + 1
    return count


@kernel(inline=True)
def _separator(text: Array, start: int, end: int) -> int:
    for mark in (_UNIT_SEPARATOR, _SEMICOLON, _BAR, COMMA):
        for at in range(start, end):
            if text[at] == mark:
                return mark
    return SPACE


@kernel(inline=True)
def _is_padding(byte: int, is_printed: bool) -> bool:
    return bool(byte <= SPACE or (is_printed and byte in (QUOTE, _APOSTROPHE)))
