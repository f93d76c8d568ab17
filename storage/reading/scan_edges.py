"""The kernel that reads a block of an edge list: one edge a line, in delimited fields.

Lines of the commonest shape take a short cut. Any other line, a bad one included, goes through
the general reading, which alone defines what a line means.
"""

import numpy as np

from coterie.storage.common import Array, Record
from coterie.storage.intrinsics import u64
from coterie.storage.kernel import kernel
from coterie.storage.reading.grammar import (
    BLANKS,
    LONGEST_NAME,
    SMALLEST_VALUE,
    SPAN_BITS,
    Fault,
    Grammar,
    ValueColumn,
)
from coterie.storage.reading.tokens import (
    CR,
    HASH,
    LF,
    PERCENT,
    POINT,
    QUOTE,
    SPACE,
    find_break,
    is_blank,
    is_line_end,
    next_line,
    read_integer,
    read_number,
    skip_blanks,
)


@kernel
def scan_edges(
    text: Array, size: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, out: Array
) -> Fault:
    """Fill `ends` and `values` from where the tally `out[0]` stands, up to the first fault."""
    tally = out[0]
    plain = grammar.source == 0 and grammar.target == 1 and grammar.fields == 2 + values.shape[1]
    while tally.at < size:
        if plain and not as_text and grammar.fields <= 3:
            _scan_plain_lines(text, size, grammar, ends, values, tally)
            if tally.at >= size:
                break
        tally.lines += 1
        fault, end = _scan_line(text, grammar, as_text, ends, values, tally)
        if fault != Fault.NONE:
            return fault
        tally.at = next_line(text, end, size)
    return Fault.NONE


@kernel(inline=True)
def _scan_plain_lines(
    text: Array, size: int, grammar: Grammar, ends: Array, values: Array, tally: Record
) -> None:
    """Read on while lines are two integers, perhaps a probability, and nothing else."""
    at, edges = tally.at, tally.edges
    while at < size:
        source, end = read_integer(text, at)
        if end == at or not _separates(text[u64(end)], grammar.delimiter):
            break
        start = end + 1
        target, end = read_integer(text, start)
        if end == start:
            break
        if values.shape[1]:
            if not _separates(text[u64(end)], grammar.delimiter):
                break
            mark = POINT if grammar.decimal_mark == grammar.delimiter else grammar.decimal_mark
            value, end = read_number(text, end + 1, mark)
            value /= grammar.values[0].scale
            if not SMALLEST_VALUE <= value <= 1:
                break
            values[u64(edges), 0] = value
        if text[u64(end)] == CR and end + 1 < size:
            end += 1
        if text[u64(end)] != LF:
            break
        ends[u64(edges), 0], ends[u64(edges), 1] = source, target
        edges += 1
        at = end + 1
    tally.lines += edges - tally.edges
    tally.used_lines += edges - tally.edges
    tally.at, tally.edges = at, edges


@kernel(inline=True)
def _separates(byte: int, delimiter: int) -> bool:
    return is_blank(byte) if delimiter == BLANKS else byte == delimiter


@kernel(inline=True)
def _scan_line(
    text: Array, grammar: Grammar, as_text: bool, ends: Array, values: Array, tally: Record
) -> tuple[Fault, int]:
    """Read one line of any shape. Returns a position on it, from which to look for the next."""
    at = tally.at
    while is_blank(text[u64(at)]) or _separates(text[u64(at)], grammar.delimiter):
        at += 1
    if is_line_end(text[u64(at)]):
        return Fault.NONE, at
    at = tally.at
    if is_comment(text[u64(skip_blanks(text, at))], grammar):
        return Fault.NONE, at

    field, more, fault = 0, True, Fault.NONE
    while more:
        start, end, at, more = read_field(text, at, grammar.delimiter)
        tally.fault_field, tally.fault_start, tally.fault_end = field, start, end
        if end < start:
            return Fault.OPEN_QUOTE, at
        if field >= grammar.fields:
            if end > start:
                if text[start] == HASH:
                    break
                return Fault.MANY_FIELDS, at
        elif field == grammar.source or field == grammar.target:
            fault, name = read_name(text, start, end, as_text)
            ends[u64(tally.edges), int(field == grammar.target)] = name
        elif field == grammar.values[0].position or field == grammar.values[1].position:
            which = int(field == grammar.values[1].position)
            column = grammar.values[which]
            fault, value = read_value(text, start, end, column, grammar.decimal_mark)
            values[u64(tally.edges), which] = value
        if fault != Fault.NONE:
            return fault, at
        field += 1

    last_used = max(
        grammar.source, grammar.target, grammar.values[0].position, grammar.values[1].position
    )
    if field <= last_used:
        tally.fault_field = field
        return Fault.FEW_FIELDS, at
    count_edge(values, tally)
    tally.used_lines += 1
    return Fault.NONE, at


@kernel(inline=True)
def is_comment(first_byte: int, grammar: Grammar) -> bool:
    return (first_byte == grammar.comment_marks[0]) | (first_byte == grammar.comment_marks[1])


@kernel(inline=True)
def count_edge(values: Array, tally: Record) -> None:
    """Accept the edge just written, and remember if its value cannot be a probability."""
    if values.shape[1] and values[u64(tally.edges), 0] > 1:
        if tally.above_one == 0:
            tally.first_above_line, tally.first_above = tally.lines, values[tally.edges, 0]
        tally.above_one += 1
    tally.edges += 1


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
        if not (is_line_end(text[u64(at)]) or _separates(text[u64(at)], delimiter)):
            return start, start - 1, at, False
    else:
        at = find_break(text, at, delimiter)
        while not (is_line_end(text[u64(at)]) or _separates(text[u64(at)], delimiter)):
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
def read_name(text: Array, start: int, end: int, as_text: bool) -> tuple[Fault, int]:
    """An integer name, or the span of a text name, whose doubled quotes are undone in place."""
    if end == start:
        return Fault.NO_NAME, 0
    if not as_text:
        name, stop = read_integer(text, start)
        return (Fault.NONE if stop == end else Fault.NOT_INTEGER), name
    if text[u64(end)] == QUOTE:
        read, write = start, start
        while read < end:
            text[write] = text[read]
            read += 2 if text[read] == QUOTE else 1
            write += 1
        end = write
    if end - start > LONGEST_NAME:
        return Fault.LONG_NAME, 0
    return Fault.NONE, start << SPAN_BITS | (end - start)


@kernel(inline=True)
def read_value(
    text: Array, start: int, end: int, column: ValueColumn, decimal_mark: int
) -> tuple[Fault, float]:
    if end == start:
        return Fault.NO_VALUE, 0.0
    value, stop = read_number(text, start, decimal_mark)
    if stop != end:
        return Fault.NOT_NUMBER, 0.0
    if text[end - 1] != PERCENT:
        value /= column.scale
    if value < 0:
        return Fault.NEGATIVE, 0.0
    if np.float32(value) > column.limit:
        return Fault.TOO_LARGE, 0.0
    # What is too faint for float32 must not become a zero, which would drop the edge.
    return Fault.NONE, (max(value, SMALLEST_VALUE) if value else 0.0)
