"""The kernel that reads a block of lines that each hold a node and its neighbours.

Each line gives a loop, which says that its node exists, and then an edge for each neighbour.
"""

from coterie.storage.reading.grammar import Fault, Grammar, Shape
from coterie.storage.reading.kernels.fields import (
    count_edge,
    ends_scan,
    is_comment,
    point_at,
    read_field,
    read_name,
    read_value,
)
from coterie.storage.reading.kernels.tokens import (
    CLOSE_BRACE,
    COLON,
    COMMA,
    OPEN_BRACE,
    QUOTE,
    is_blank,
    is_line_end,
    next_line,
    skip_blanks,
)
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record


@kernel
def scan_rows(
    text: Array, size: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, out: Array
) -> None:
    """Fill `ends`, `values` and the tally `out[0]`, as `scan_edges` does."""
    tally, at = out[0], 0
    while at < size:
        tally.lines += 1
        at, edges, fault = skip_blanks(text, at), tally.edges, Fault.NONE
        comment = is_comment(text[at], grammar)
        if not comment and not is_line_end(text[at]):
            if grammar.shape == Shape.BRACED_ROW:
                fault, at = _scan_braced_row(text, at, grammar, as_text, ends, values, tally)
            else:
                fault, at = _scan_row(text, at, grammar, as_text, ends, values, tally)
            if ends_scan(tally, fault, grammar):
                return
            if fault == Fault.NONE:
                tally.declared += grammar.shape != Shape.NUMBERED_ROW
                tally.used_lines += 1
            else:
                tally.edges = edges
        tally.row += not comment
        at = next_line(text, at, size)


@kernel
def count_rows(text: Array, size: int, grammar: Grammar) -> int:
    at = rows = 0
    while at < size:
        at = skip_blanks(text, at)
        rows += not is_comment(text[at], grammar)
        at = next_line(text, at, size)
    return rows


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
    numbered = grammar.shape == Shape.NUMBERED_ROW  # as in METIS, where a value may follow a name
    field, head, more = 0, tally.row, True
    if numbered and head > grammar.nodes:
        return Fault.LATE_ROW, at
    while more:
        start, end, at, more = read_field(text, at, grammar.delimiter)
        point_at(tally, field, start, end)
        if end < start:
            return Fault.OPEN_QUOTE, at
        if field == grammar.source or (field >= grammar.target and end > start):
            fault, name = read_name(text, start, end, grammar, as_text)
            head, value = name if field == grammar.source else head, 1.0
            if fault == Fault.NONE and numbered and values.shape[1]:
                start, end, at, more = read_field(text, at, grammar.delimiter)
                field += 1
                point_at(tally, field, start, max(start, end))
                column = grammar.values[0]
                fault, value = read_value(
                    text, start, max(start, end), column, grammar.decimal_mark
                )
            if fault != Fault.NONE:
                return fault, at
            _add(ends, values, tally, head, name, value)
        field += end > start or more
    if not numbered and 1 < field <= grammar.target:
        point_at(tally, field, at, at)
        return Fault.FEW_FIELDS, at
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
        point_at(tally, 0, start, end)
        if text[at] != COLON:
            return Fault.BAD_BRACES, at
        fault, name = read_name(text, start, end, grammar, as_text)
        if fault != Fault.NONE:
            return fault, at
        if first:
            head, value, first, at = name, 1.0, False, skip_blanks(text, at + 1)
            if text[at] != OPEN_BRACE:
                return Fault.BAD_BRACES, at
        else:
            start, end, at = braced_token(text, at + 1)
            column = grammar.values[0]
            point_at(tally, column.position, start, end)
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
