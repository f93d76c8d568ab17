"""Kernels that write edges and rows as text that the reader reads back exactly."""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.reading.grammar import PADDING, Shape
from coterie.storage.reading.kernels.fields import APOSTROPHE, is_formula
from coterie.storage.reading.kernels.tokens import (
    CLOSE_BRACE,
    COLON,
    COMMA,
    LETTER_E,
    LF,
    LONGEST_INTEGER,
    OPEN_BRACE,
    POINT,
    QUOTE,
    SPACE,
    ZERO,
    scaled,
    write_integer,
)
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

UNWRITABLE = -1
_LONGEST_NUMBER = 16
_PUNCTUATION = 8
_FLOAT32_DIGITS = 9


def byte_set(members: bytes) -> Array:
    return np.isin(np.arange(256), list(members))


NEEDS_QUOTES = byte_set(b' \t",;|:{}')
# These could start padding, a comment, a section, XML, a list or a byte-order mark.
_NEEDS_QUOTES_FIRST = byte_set(b" #%*<[({\xef")
_UNWRITABLE = byte_set(b"\r\n\0")


class Spelling(NamedTuple):
    """The arrays of a store's names. If all are empty, a node's name is its index."""

    integers: Array = nothing("int64")
    data: Array = nothing("uint8")
    offsets: Array = nothing("int64")

    @classmethod
    def of(cls, graph: FastGraph) -> "Spelling":
        return cls(*map(graph.column, ("names", "name_bytes", "name_offsets")))

    def room(self, nodes: Array) -> int:
        """The most bytes that these names can take, each with its punctuation and a value."""
        size = len(nodes) * (_LONGEST_NUMBER + _PUNCTUATION) + PADDING
        if not len(self.offsets):
            return size + len(nodes) * LONGEST_INTEGER
        lengths = self.offsets[1:][nodes] - self.offsets[nodes]
        return size + 2 * int(lengths.clip(0, len(self.data)).sum())


def edge_lines(ends: Array, values: Array, spelling: Spelling, delimiter: str) -> Array | None:
    """Format a line for each edge, or return None if a name cannot be written."""
    text = np.empty(
        spelling.room(ends.reshape(-1)) + _LONGEST_NUMBER * values[:, 2:].size, np.uint8
    )
    size = _write_edges(ends, values, spelling, ord(delimiter), text)
    return None if size == UNWRITABLE else text[:size]


def row_lines(
    ends: Array, probability: Array, spelling: Spelling, shape: Shape, opens: bool, closes: bool
) -> Array | None:
    """Lines of an adjacency text from half-edges in order, with a loop for a node without any.

    `opens` and `closes` say whether the first row starts here, and whether the last one ends.
    """
    text = np.empty(spelling.room(ends.reshape(-1)), np.uint8)
    size = _write_rows(ends, probability, spelling, shape == Shape.BRACED_ROW, opens, closes, text)
    return None if size == UNWRITABLE else text[:size]


@kernel
def _write_edges(
    ends: Array, values: Array, spelling: Spelling, delimiter: int, text: Array
) -> int:
    at = 0
    for edge in range(len(ends)):
        for side in range(2):
            at = _write_name(text, at, spelling, ends[edge, side], delimiter == COMMA)
            if at == UNWRITABLE:
                return at
            at = _put(text, at, delimiter)
        for column in range(values.shape[1]):
            at = _put(text, write_number(text, at, values[edge, column]), delimiter)
        text[at - 1] = LF
    return at


@kernel
def _write_rows(
    ends: Array,
    probability: Array,
    spelling: Spelling,
    braced: bool,
    opens: bool,
    closes: bool,
    text: Array,
) -> int:
    at = 0
    for i in range(len(ends)):
        node, neighbor = ends[i, 0], ends[i, 1]
        first = node != ends[i - 1, 0] if i else opens
        if first:
            at = _write_name(text, at, spelling, node, False)
            if at == UNWRITABLE:
                return at
            if braced:
                at = _put(text, _put(text, _put(text, at, COLON), SPACE), OPEN_BRACE)
        elif braced:
            at = _put(text, _put(text, at, SPACE), COMMA)
        if neighbor != node:
            if not (braced and first):
                at = _put(text, at, SPACE)
            at = _write_name(text, at, spelling, neighbor, False)
            if at == UNWRITABLE:
                return at
            if braced:
                at = write_number(text, _put(text, at, COLON), probability[i])
        if node != ends[i + 1, 0] if i + 1 < len(ends) else closes:
            at = _put(text, _put(text, at, CLOSE_BRACE) if braced else at, LF)
    return at


@kernel(inline=True)
def _put(text: Array, at: int, byte: int) -> int:
    text[u64(at)] = byte
    return at + 1


@kernel(inline=True)
def _write_name(text: Array, at: int, spelling: Spelling, node: int, for_spreadsheet: bool) -> int:
    if not len(spelling.offsets):
        return write_integer(text, at, spelling.integers[node] if len(spelling.integers) else node)
    start, end = spelling.offsets[node], spelling.offsets[node + 1]
    if not 0 <= start < end <= len(spelling.data):
        return UNWRITABLE
    return write_text(text, at, spelling.data, start, end, NEEDS_QUOTES, for_spreadsheet)


@kernel(inline=True)
def write_text(
    text: Array, at: int, data: Array, start: int, end: int, marks: Array, for_spreadsheet: bool
) -> int:
    """Write a piece of `data` as a field, in quotes if it has one of the `marks`."""
    guarded = for_spreadsheet and is_formula(data, start, end)
    quoted = guarded or _NEEDS_QUOTES_FIRST[data[start]] or data[end - 1] == SPACE
    for byte in data[start:end]:
        if _UNWRITABLE[byte]:
            return UNWRITABLE
        quoted |= marks[byte]
    at = _put(text, at, QUOTE) if quoted else at
    at = _put(text, at, APOSTROPHE) if guarded else at
    for byte in data[start:end]:
        at = _put(text, _put(text, at, QUOTE) if byte == QUOTE else at, byte)
    return _put(text, at, QUOTE) if quoted else at


@kernel(inline=True)
def write_number(text: Array, at: int, value: np.float32) -> int:
    """Write the fewest digits that read back as the same float32, and return their end."""
    if not 0 < value < np.inf:
        return _put(text, at, ZERO)
    exponent = i64(np.floor(np.log10(np.float64(value))))
    for _ in range(_FLOAT32_DIGITS + 1):
        digits = i64(np.rint(scaled(np.float64(value), -exponent)))
        if np.float32(scaled(digits, exponent)) == value:
            break
        exponent -= 1
    if 0 <= exponent <= 6:
        return write_integer(text, at, digits * 10**exponent)
    if not -12 <= exponent < 0:
        return write_integer(text, _put(text, write_integer(text, at, digits), LETTER_E), exponent)
    unit = 10**-exponent
    point = write_integer(text, at, digits // unit)
    end = write_integer(text, point, unit + digits % unit)  # its leading 1 keeps the zeros
    text[point] = POINT
    return end
