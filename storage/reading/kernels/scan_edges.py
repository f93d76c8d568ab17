"""The kernel that reads a block of an edge list: one edge a line, in delimited fields.

Lines of the commonest shape take a short cut. Any other line, a bad one included, goes through
the general reading, which alone defines what a line means.
"""

from coterie.storage.reading.grammar import (
    ANY_FIELDS,
    BLANKS,
    SMALLEST_VALUE,
    Fault,
    Grammar,
    Shape,
)
from coterie.storage.reading.kernels.fields import (
    APOSTROPHE,
    count_edge,
    ends_scan,
    is_comment,
    is_declared,
    is_formula,
    point_at,
    read_field,
    read_name,
    read_value,
    separates,
)
from coterie.storage.reading.kernels.tokens import (
    CLOSE_BRACE,
    COLON,
    COMMA,
    CR,
    HASH,
    LF,
    OPEN_BRACE,
    POINT,
    QUOTE,
    is_blank,
    is_line_end,
    next_line,
    read_integer,
    read_number,
    skip_blanks,
)
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

_OPEN_BRACKET, _CLOSE_BRACKET, _FIRST_LETTER = b"()A"


def scan_edges(
    text: Array, size: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, out: Array
) -> None:
    """Fill `ends`, `values` and the tally `out[0]`.

    For records, `ends` has three more columns: the spans of the time and the kind, and the line.
    The general reading takes seconds to compile, so a file of plain lines never calls it.
    """
    plain = grammar.shape == Shape.EDGE and grammar.source == 0 and grammar.target == 1
    plain &= grammar.fields == 2 + values.shape[1] and grammar.fields <= 3 and not as_text
    at = _scan_plain(text, 0, size, grammar, ends, values, out) if plain else 0
    if at < size:
        _scan_any(text, at, size, grammar, as_text, bool(plain), ends, values, out)


@kernel
def _scan_plain(
    text: Array, at: int, size: int, grammar: Grammar, ends: Array, values: Array, out: Array
) -> int:
    """Read plain lines, comments and empty lines. Returns the start of the first other line."""
    while True:
        at = _scan_plain_lines(text, at, size, grammar, ends, values, out[0])
        if at >= size or not (is_comment(text[u64(at)], grammar) or is_line_end(text[u64(at)])):
            return at
        out[0].lines += 1
        at = next_line(text, at, size)


@kernel
def _scan_any(
    text: Array,
    at: int,
    size: int,
    grammar: Grammar,
    as_text: bool,
    plain: bool,
    ends: Array,
    values: Array,
    out: Array,
) -> None:
    tally = out[0]
    while at < size:
        if plain:
            at = _scan_plain_lines(text, at, size, grammar, ends, values, tally)
            if at >= size:
                break
        tally.lines += 1
        fault, at = _scan_line(text, at, grammar, as_text, ends, values, tally)
        if ends_scan(tally, fault, grammar):
            return
        at = next_line(text, at, size)


@kernel(inline=True)
def _scan_plain_lines(
    text: Array, at: int, size: int, grammar: Grammar, ends: Array, values: Array, tally: Record
) -> int:
    """Read on while lines are two integers, perhaps a value, and nothing else."""
    edges, column = tally.edges, grammar.values[0]
    mark = POINT if grammar.decimal_mark == grammar.delimiter else grammar.decimal_mark
    ceiling = column.limit if tally.first_above_line else 1.0
    while at < size:
        source, end = read_integer(text, at)
        if end == at or not separates(text[u64(end)], grammar.delimiter):
            break
        start = end + 1
        target, end = read_integer(text, start)
        if end == start or not (is_declared(source, grammar) and is_declared(target, grammar)):
            break
        if values.shape[1]:
            if not separates(text[u64(end)], grammar.delimiter):
                break
            value, end = read_number(text, end + 1, mark, column.scale)
            if not SMALLEST_VALUE <= value <= ceiling:
                break
            values[u64(edges), 0] = value
        if text[u64(end)] == CR and end + 1 < size:
            end += 1
        if text[u64(end)] != LF:
            break
        ends[u64(edges), 0], ends[u64(edges), 1] = source, target
        edges += 1
        at = end + 1
    count, tally.edges = edges - tally.edges, edges
    tally.lines += count
    tally.used_lines += count
    tally.with_value += count * values.shape[1]
    return at


@kernel(inline=True)
def _scan_line(
    text: Array, at: int, grammar: Grammar, as_text: bool, ends: Array, values: Array, tally: Record
) -> tuple[Fault, int]:
    """Read one line of any shape. Returns a position on it, from which to look for the next."""
    if _is_empty(text, at, grammar):
        return Fault.NONE, at
    if is_comment(text[u64(skip_blanks(text, at))], grammar):
        if as_text and _is_like_an_edge(text, skip_blanks(text, at) + 1, grammar):
            tally.first_edge_like = tally.first_edge_like or tally.lines
            tally.edge_like_comments += 1
        return Fault.NONE, at

    field, more, fault = 0, True, Fault.NONE
    while more and not (field == 2 and grammar.shape == Shape.ATTRIBUTES):
        start, end, at, more = read_field(text, at, grammar.delimiter)
        point_at(tally, field, start, end)
        if end < start:
            return Fault.OPEN_QUOTE, at
        quoted, which = text[u64(end)] == QUOTE, -1
        for column in range(values.shape[1]):
            which = column if field == grammar.values[column].position else which
        if field >= grammar.fields:
            if end > start:
                if text[start] == HASH:
                    break
                return Fault.MANY_FIELDS, at
        elif field == grammar.source or field == grammar.target:
            if quoted and grammar.delimiter == COMMA and text[start] == APOSTROPHE:
                start += is_formula(text, start, end)  # the apostrophe only guards it
            tally.marked_names += is_comment(text[u64(start)], grammar) and not quoted
            fault, name = read_name(text, start, end, grammar, as_text)
            ends[u64(tally.edges), int(field == grammar.target)] = name
        elif which >= 0:
            fault, value = read_value(text, start, end, grammar.values[which], grammar.decimal_mark)
            if fault == Fault.NOT_NUMBER and _is_setting(text, start, more, grammar):
                fault = Fault.NONE
                break
            values[u64(tally.edges), which] = value
            tally.with_value += 1
        elif field == grammar.details[0] or field == grammar.details[1]:
            fault, span = read_name(text, start, end, grammar, True)
            ends[u64(tally.edges), 2 + int(field == grammar.details[1])] = span
            ends[u64(tally.edges), 4] = tally.lines
        if fault != Fault.NONE:
            return fault, at
        field += 1

    needed = max(grammar.source, grammar.target, grammar.details[0], grammar.details[1])
    if grammar.shape == Shape.ATTRIBUTES and field == 2:
        fault = _scan_attributes(text, skip_blanks(text, at), grammar, values, tally)
        if fault != Fault.NONE:
            return fault, at
    elif grammar.default_value and field <= grammar.values[0].position:
        values[tally.edges, 0] = grammar.default_value
    else:
        for which in range(values.shape[1]):
            needed = max(needed, grammar.values[which].position)
    if field <= needed:
        point_at(tally, needed if field > 1 else field, at, at)
        return Fault.FEW_FIELDS, at
    count_edge(values, tally)
    tally.used_lines += 1
    return Fault.NONE, at


@kernel(inline=True)
def _is_setting(text: Array, start: int, more: bool, grammar: Grammar) -> bool:
    """Whether a setting, such as Pajek's `c Blue`, stands where the edge's value would."""
    return bool(grammar.fields == ANY_FIELDS and more and text[u64(start)] >= _FIRST_LETTER)


@kernel(inline=True)
def _is_empty(text: Array, at: int, grammar: Grammar) -> bool:
    while True:
        if text[u64(at)] == QUOTE and text[u64(at + 1)] == QUOTE and text[u64(at + 2)] != QUOTE:
            at += 2
        elif is_blank(text[u64(at)]) or separates(text[u64(at)], grammar.delimiter):
            at += 1
        else:
            return is_line_end(text[u64(at)])


@kernel(inline=True)
def _is_like_an_edge(text: Array, at: int, grammar: Grammar) -> bool:
    """Whether a comment could be an edge whose first name starts with the comment character."""
    if is_blank(text[at]) or is_line_end(text[at]):
        return False
    fields, more = 0, True
    while more:
        start, end, at, more = read_field(text, at, grammar.delimiter)
        fields += end > start or (more and grammar.delimiter != BLANKS)
    return fields == grammar.fields


@kernel(inline=True)
def _scan_attributes(text: Array, at: int, grammar: Grammar, values: Array, tally: Record) -> Fault:
    """Take the values from a Python dictionary, such as `{'weight': np.float64(2.0)}`."""
    last = at
    while not is_line_end(text[last]):
        last += 1
    while last > at and (is_blank(text[last]) or is_line_end(text[last])):
        last -= 1
    point_at(tally, 2, at, last + 1)
    if text[at] != OPEN_BRACE or text[last] != CLOSE_BRACE:
        return Fault.BAD_ATTRIBUTES
    for which in range(len(grammar.keys)):
        start = _after_key(text, at, last, grammar.keys[which])
        if which >= values.shape[1]:
            if start:
                return Fault.LATE_VALUE
            continue
        if not start:
            return Fault.NO_VALUE
        end = start
        while text[end] != COMMA and text[end] != CLOSE_BRACE and text[end] != _CLOSE_BRACKET:
            start = end + 1 if text[end] == _OPEN_BRACKET else start
            end += 1
        point_at(tally, 2, start, end)
        fault, values[tally.edges, which] = read_value(
            text, start, end, grammar.values[which], POINT
        )
        if fault != Fault.NONE:
            return fault
    tally.with_value += values.shape[1]
    return Fault.NONE


@kernel(inline=True)
def _after_key(text: Array, first: int, last: int, key: Array) -> int:
    """Where the value for `key`, a zero-terminated string, starts. 0 if the key is absent."""
    for at in range(first + 1, last):
        if text[at] == APOSTROPHE or text[at] == QUOTE:
            length = 0
            while key[length] and at + 1 + length < last and text[at + 1 + length] == key[length]:
                length += 1
            end = at + 1 + length
            if not key[length] and text[end] == text[at] and text[end + 1] == COLON:
                return skip_blanks(text, end + 2)
    return 0
