"""The kernel that reads a block of lines that each hold a node and its neighbours.

Each line gives a loop, which says that its node exists, and then an edge for each neighbour.
"""

from coterie.storage.common import Array, Record
from coterie.storage.intrinsics import u64
from coterie.storage.kernel import kernel
from coterie.storage.reading.grammar import Fault, Grammar, Shape
from coterie.storage.reading.scan_edges import (
    count_edge,
    is_comment,
    read_field,
    read_name,
    read_value,
)
from coterie.storage.reading.tokens import (
    COMMA,
    QUOTE,
    is_blank,
    is_line_end,
    next_line,
    skip_blanks,
)

COLON, OPEN_BRACE, CLOSE_BRACE = b":{}"


@kernel
def scan_rows(
    text: Array, size: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, out: Array
) -> Fault:
    """As `scan_edges`."""
    tally = out[0]
    while tally.at < size:
        tally.lines += 1
        at, edges = skip_blanks(text, tally.at), tally.edges
        if not is_line_end(text[at]) and not is_comment(text[at], grammar):
            if grammar.shape == Shape.BRACED_ROW:
                fault, at = _scan_braced_row(text, at, grammar, as_text, ends, values, tally)
            else:
                fault, at = _scan_row(text, at, grammar, as_text, ends, values, tally)
            if fault != Fault.NONE:
                tally.edges = edges
                return fault
            tally.declared += 1
            tally.used_lines += 1
        tally.at = next_line(text, at, size)
    return Fault.NONE


@kernel(inline=True)
def _add(ends: Array, values: Array, tally: Record, head: int, name: int, value: float) -> None:
    ends[u64(tally.edges), 0], ends[u64(tally.edges), 1] = head, name
    if values.shape[1]:
        values[u64(tally.edges), 0] = value
    count_edge(values, tally)


@kernel(inline=True)
def _scan_row(
    text: Array, at: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, tally: Record
) -> tuple[Fault, int]:
    field, head, more = 0, 0, True
    while more:
        start, end, at, more = read_field(text, at, grammar.delimiter)
        tally.fault_field, tally.fault_start, tally.fault_end = field, start, end
        if end < start:
            return Fault.OPEN_QUOTE, at
        if field == 0 or (field >= grammar.target and end > start):
            fault, name = read_name(text, start, end, as_text)
            if fault != Fault.NONE:
                return fault, at
            head = head if field else name
            _add(ends, values, tally, head, name, 1.0)
        field += 1
    return Fault.NONE, at


@kernel(inline=True)
def braced_token(text: Array, at: int) -> tuple[int, int, int]:
    """The start and end of a name or number, and the position of the mark after it."""
    start = end = skip_blanks(text, at)
    if text[u64(start)] == QUOTE:
        start = end = start + 1
        while text[end] != QUOTE or text[end + 1] == QUOTE:
            if is_line_end(text[end]):
                return start, start, end
            end += 2 if text[end] == QUOTE else 1
        return start, end, skip_blanks(text, end + 1)
    while True:
        byte = text[u64(end)]
        mark = (byte == COLON) | (byte == COMMA) | (byte == CLOSE_BRACE)
        if mark | is_blank(byte) | is_line_end(byte):
            return start, end, skip_blanks(text, end)
        end += 1


@kernel(inline=True)
def _scan_braced_row(
    text: Array, at: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, tally: Record
) -> tuple[Fault, int]:
    head, first = 0, True
    while first or text[at] != CLOSE_BRACE:
        start, end, at = braced_token(text, at)
        tally.fault_field, tally.fault_start, tally.fault_end = 0, start, end
        if text[at] != COLON:
            return Fault.BAD_BRACES, at
        fault, name = read_name(text, start, end, as_text)
        if fault != Fault.NONE:
            return fault, at
        if first:
            head, value, first, at = name, 1.0, False, skip_blanks(text, at + 1)
            if text[at] != OPEN_BRACE:
                return Fault.BAD_BRACES, at
        else:
            start, end, at = braced_token(text, at + 1)
            column = grammar.values[0]
            tally.fault_field, tally.fault_start, tally.fault_end = column.position, start, end
            fault, value = read_value(text, start, end, column, grammar.decimal_mark)
            if fault != Fault.NONE:
                return fault, at
            if text[at] != COMMA and text[at] != CLOSE_BRACE:
                return Fault.BAD_BRACES, at
        _add(ends, values, tally, head, name, value)
        if text[at] != CLOSE_BRACE:
            at = skip_blanks(text, at + 1)
    at = skip_blanks(text, at + 1)
    return (Fault.NONE if is_line_end(text[at]) else Fault.BAD_BRACES), at
