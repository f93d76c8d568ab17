"""The kernels that split a block of a table's lines into cells, and read cells as integers."""

from coterie.storage.reading.grammar import BLANKS
from coterie.storage.reading.kernels.fields import APOSTROPHE, is_formula, read_field, undouble
from coterie.storage.reading.kernels.tokens import (
    HASH,
    PERCENT,
    POINT,
    QUOTE,
    ZERO,
    is_blank,
    is_line_end,
    next_line,
    read_integer,
    skip_blanks,
)
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

UNSPLIT = 0xFF  # the delimiter for a table of one column, since UTF-8 never has this byte
# The facts about each line. The length of its text is 0 if quotes make that differ from a name.
FIRST_CELL, WIDTH, NUMBER, START, LENGTH, FLAGS = range(6)
MARKED, OPEN_QUOTE = 1, 2  # it starts with a comment character; a quote is not closed


@kernel
def split_cells(
    text: Array, size: int, delimiter: int, guarded: bool, cells: Array, lines: Array
) -> tuple[int, int]:
    """Fill in the start and length of each cell, and the facts of each line that has a cell.

    Returns the number of those lines, and of all lines. Empty cells at a line's end are left out.
    If `guarded`, a quoted cell loses the apostrophe that keeps a spreadsheet from running it.
    """
    at = count = kept = number = 0
    while at < size:
        begin, first, width, more, changed = skip_blanks(text, at), count, 0, True, False
        flags = MARKED * ((text[u64(begin)] == HASH) | (text[u64(begin)] == PERCENT))
        while more:
            start, end, at, more = read_field(text, at, delimiter)
            if end < start:
                flags, width = flags | OPEN_QUOTE, width + 1
                cells[0, first + width - 1], cells[1, first + width - 1] = start, 0
                break
            if text[u64(end)] == QUOTE:
                if guarded and text[start] == APOSTROPHE:
                    start += is_formula(text, start, end)
                shorter = undouble(text, start, end)
                changed, end = changed | (shorter < end) | (count == first), shorter
            elif delimiter == BLANKS and width and end == start + 1 and text[u64(start)] == HASH:
                break  # the rest of the line is a comment
            cells[0, u64(count)], cells[1, u64(count)] = start, end - start
            count += 1
            width = count - first if end > start else width
        while not is_line_end(text[u64(at)]):
            at += 1
        last = at
        while last > begin and is_blank(text[u64(last - 1)]):
            last -= 1
        count, number, row = first + width, number + 1, u64(kept)
        lines[FIRST_CELL, row], lines[WIDTH, row], lines[NUMBER, row] = first, width, number
        lines[START, row], lines[LENGTH, row] = begin, 0 if changed else last - begin
        lines[FLAGS, row] = flags
        kept += width > 0
        at = next_line(text, at, size)
    return kept, number


@kernel
def read_integers(text: Array, starts: Array, lengths: Array, values: Array, valid: Array) -> None:
    """Read each cell as a plain integer, or one such as 12.0, and say in `valid` if it is one."""
    for cell in range(len(starts)):
        start, end = starts[cell], starts[cell] + lengths[cell]
        follower, text[u64(end)] = text[u64(end)], 0  # the next cell may start right here
        values[cell], at = read_integer(text, start)
        if start < at < end - 1 and text[u64(at)] == POINT:
            at += 1
            while text[u64(at)] == ZERO:
                at += 1
        valid[cell], text[u64(end)] = start < at == end, follower
