"""Kernels that write a table's columns as lines which the table reader reads back exactly."""

import numpy as np

from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import PADDING
from coterie.storage.reading.kernels.tokens import COMMA, LF, LONGEST_INTEGER, write_integer
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing, read_only
from coterie.storage.runtime.types import Array
from coterie.storage.writing.lines import NEEDS_QUOTES, UNWRITABLE, byte_set, write_text

_NEEDS_QUOTES_UNDER_A_HEADER = byte_set(b'\t",;|')  # the header shows that spaces split nothing
_AS_IT_IS = -1  # in place of a delimiter


def table_lines(columns: list[Cells], delimiter: str, has_header: bool) -> Array | int:
    """The lines for some rows, or else the first row that cannot be written."""
    quoted = _NEEDS_QUOTES_UNDER_A_HEADER if has_header and len(columns) > 1 else NEEDS_QUOTES
    spelt = []
    for cells in columns:
        are_numbers = cells.values is not None and not any(isinstance(x, str) for x in cells.values)
        is_bare = are_numbers and all(x is None or np.isscalar(x) for x in cells.values or ())
        text, bounds = _spelt(cells, _AS_IT_IS if is_bare else ord(delimiter), quoted)
        if bounds[-1] == UNWRITABLE:
            return int(np.argmax(bounds == UNWRITABLE)) - 1
        spelt.append((text, bounds))
    sizes = np.sum([np.diff(bounds) + 1 for _, bounds in spelt], axis=0)
    lines, places = np.empty(sizes.sum(), np.uint8), np.cumsum(sizes) - sizes
    for number, (text, bounds) in enumerate(spelt, 1):
        _scatter(text, bounds, LF if number == len(spelt) else ord(delimiter), places, lines)
    return lines


def packed(cells: Cells) -> tuple[Array, Array]:
    """The cells' bytes one after another, and where each starts."""
    return _spelt(cells, _AS_IT_IS, NEEDS_QUOTES)


def _spelt(cells: Cells, delimiter: int, quoted: Array) -> tuple[Array, Array]:
    count = len(cells.codes)
    room = (
        LONGEST_INTEGER * count if cells.text is None else 2 * int(cells.lengths.sum()) + 3 * count
    )
    text, bounds = np.empty(room + PADDING, np.uint8), np.full(count + 1, UNWRITABLE)
    given = cells.codes, cells.lengths, nothing("uint8") if cells.text is None else cells.text
    codes, lengths, data = (read_only(np.ascontiguousarray(each)) for each in given)
    _spell(codes, lengths, data, delimiter, quoted, text, bounds)
    return text, bounds


@kernel
def _spell(
    codes: Array,
    lengths: Array,
    data: Array,
    delimiter: int,
    quoted: Array,
    text: Array,
    bounds: Array,
) -> None:
    at = bounds[0] = 0
    for cell in range(len(codes)):
        if not len(lengths):
            at = write_integer(text, at, codes[cell])
        elif delimiter == _AS_IT_IS:
            for place in range(codes[cell], codes[cell] + lengths[cell]):
                text[at], at = data[place], at + 1
        elif lengths[cell]:
            end = codes[cell] + lengths[cell]
            at = write_text(text, at, data, codes[cell], end, quoted, delimiter == COMMA)
            if at == UNWRITABLE:
                return
        bounds[cell + 1] = at


@kernel
def _scatter(text: Array, bounds: Array, mark: int, places: Array, lines: Array) -> None:
    """Append to each line its cell and then the mark."""
    for row in range(len(places)):
        at = places[row]
        for place in range(bounds[row], bounds[row + 1]):
            lines[at], at = text[place], at + 1
        lines[at], places[row] = mark, at + 1
