"""Kernels that read one field of a line, and that keep a scan's tally."""

import numpy as np

from coterie.storage.reading.grammar import (
    BLANKS,
    LONGEST_NAME,
    SMALLEST_VALUE,
    SPAN_BITS,
    Fault,
    Grammar,
    ValueColumn,
)
from coterie.storage.reading.kernels.tokens import (
    QUOTE,
    SPACE,
    find_break,
    is_blank,
    is_digit,
    is_line_end,
    read_integer,
    read_number,
    skip_blanks,
)
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

APOSTROPHE = ord("'")
_STARTS_FORMULA = np.isin(np.arange(256), list(b"=+-@\t"))


@kernel(inline=True)
def separates(byte: int, delimiter: int) -> bool:
    return is_blank(byte) if delimiter == BLANKS else byte == delimiter


@kernel(inline=True)
def is_comment(first_byte: int, grammar: Grammar) -> bool:
    return (first_byte == grammar.comment_marks[0]) | (first_byte == grammar.comment_marks[1])


@kernel(inline=True)
def is_formula(text: Array, start: int, end: int) -> bool:
    """Whether a spreadsheet would run this name, were any apostrophes before it taken off."""
    while start < end and text[start] == APOSTROPHE:
        start += 1
    if start == end or not _STARTS_FORMULA[text[start]]:
        return False
    start += 1
    while start < end and is_digit(text[start]):
        start += 1
    return start < end


@kernel(inline=True)
def point_at(tally: Record, field: int, start: int, end: int) -> None:
    """Record which field is being read, so that the first fault's message can quote it."""
    if not tally.fault:
        tally.fault_field, tally.fault_start, tally.fault_end = field, start, end


@kernel(inline=True)
def count_edge(values: Array, tally: Record) -> None:
    """Accept the edge just written, and remember if its value cannot be a probability."""
    if values.shape[1] and values[u64(tally.edges), 0] > 1 and not tally.first_above_line:
        tally.first_above_line, tally.first_above = tally.lines, values[tally.edges, 0]
    tally.edges += 1


@kernel(inline=True)
def ends_scan(tally: Record, fault: Fault, grammar: Grammar) -> bool:
    """Record a line's fault, if it has one. Returns whether the scan must stop."""
    if fault == Fault.NONE:
        return False
    if fault == Fault.NOT_INTEGER:
        if not grammar.nodes:
            tally.needs_text = True
            return True
        fault = Fault.NO_SUCH_NODE
    if not tally.fault:
        tally.fault, tally.fault_line = fault.value, tally.lines
    tally.skipped += 1
    return not grammar.skips


@kernel(inline=True)
def is_declared(name: int, grammar: Grammar) -> bool:
    return grammar.nodes == 0 or grammar.first_node <= name <= grammar.nodes


@kernel(inline=True)
def read_field(text: Array, at: int, delimiter: int) -> tuple[int, int, int, bool]:
    """A field's start and end, where to go on, and whether another field follows.

    Padding and quotes are left out. The end lies before the start if a quote is not closed.
    """
    while is_blank(text[u64(at)]) and text[u64(at)] != delimiter:
        at += 1
    start = at
    if text[u64(at)] == QUOTE:
        start = at = at + 1
        while text[u64(at)] != QUOTE or text[u64(at + 1)] == QUOTE:
            if is_line_end(text[u64(at)]):
                return start, start - 1, at, False
            at += 2 if text[u64(at)] == QUOTE else 1
        end, at = at, at + 1
        while delimiter != BLANKS and text[u64(at)] == SPACE:
            at += 1
        if not (is_line_end(text[u64(at)]) or separates(text[u64(at)], delimiter)):
            return start, start - 1, at, False
    else:
        at = find_break(text, at, delimiter)
        while not (is_line_end(text[u64(at)]) or separates(text[u64(at)], delimiter)):
            at = find_break(text, at + 1, delimiter)
        end = at
        while end > start and is_blank(text[u64(end - 1)]):
            end -= 1
    if delimiter == BLANKS:
        at = skip_blanks(text, at)
        return start, end, at, not is_line_end(text[u64(at)])
    more = text[u64(at)] == delimiter
    return start, end, at + more, more


@kernel(inline=True)
def undouble(text: Array, start: int, end: int) -> int:
    """Undo in place the doubled quotes of a quoted field, and return its new end."""
    read, write = start, start
    while read < end:
        text[write] = text[read]
        read += 2 if text[read] == QUOTE else 1
        write += 1
    return write


@kernel(inline=True)
def read_name(
    text: Array, start: int, end: int, grammar: Grammar, as_text: bool
) -> tuple[Fault, int]:
    """An integer name, or the span of a text name."""
    if end == start:
        return Fault.NO_NAME, 0
    if not as_text:
        name, stop = read_integer(text, start)
        return (
            Fault.NONE if stop == end and is_declared(name, grammar) else Fault.NOT_INTEGER
        ), name
    if text[u64(end)] == QUOTE:
        end = undouble(text, start, end)
    if end - start > LONGEST_NAME:
        return Fault.LONG_NAME, 0
    return Fault.NONE, start << SPAN_BITS | (end - start)


@kernel(inline=True)
def read_value(
    text: Array, start: int, end: int, column: ValueColumn, decimal_mark: int
) -> tuple[Fault, float]:
    if end == start:
        return Fault.NO_VALUE, 0.0
    value, stop = read_number(text, start, decimal_mark, column.scale)
    if stop != end:
        return Fault.NOT_NUMBER, 0.0
    if value < 0:
        return (Fault.NONE if column.drops_negative else Fault.NEGATIVE), 0.0
    if np.float32(value) > column.limit:
        return Fault.TOO_LARGE, 0.0
    # What is too faint for float32 must not become a zero, which would drop the edge.
    return Fault.NONE, (max(value, SMALLEST_VALUE) if value else 0.0)
