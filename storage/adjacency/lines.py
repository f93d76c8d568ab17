"""Kernels over an adjacency text and its table of lines.

An entry of the table is a line's offset and its head: the integer that names the line's node, or
the span of its name in the text. A last entry, at the end of the file, closes the table.
"""

from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS, Fault, Grammar, Shape
from coterie.storage.reading.kernels.fields import is_comment, read_field, read_name
from coterie.storage.reading.kernels.scan_rows import braced_token
from coterie.storage.reading.kernels.tokens import (
    CR,
    LF,
    QUOTE,
    bytes_below,
    is_line_end,
    skip_blanks,
)
from coterie.storage.runtime.intrinsics import i64, load_word, trailing_zeros, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

OFFSET, HEAD = 0, 1


@kernel
def scan_lines(
    text: Array, size: int, base: int, grammar: Grammar, as_text: bool, at_line: bool, out: Array
) -> tuple[int, int]:
    """Write to `out` an entry for each line that starts in `text[:size]`.

    `text` lies at offset `base` of the file. It must end in a line break, but need hold only the
    head of each line. Returns the number of entries, and the position of the line whose head cannot
    be used, or -1.
    """
    count, at = 0, 0 if at_line else _after_line(text, 0)
    while at < size:
        first = skip_blanks(text, at)
        if not is_line_end(text[u64(first)]) and not is_comment(text[u64(first)], grammar):
            if grammar.shape == Shape.BRACED_ROW:
                start, end, _ = braced_token(text, first)
            else:
                start, end, _, _ = read_field(text, first, grammar.delimiter)
            if end <= start or (text[u64(end)] == QUOTE and _holds_quote(text, start, end)):
                return count, at
            fault, head = read_name(text, start, end, grammar, as_text)
            if fault != Fault.NONE:
                return count, at
            out[u64(count), OFFSET] = base + at
            out[u64(count), HEAD] = head + (base << SPAN_BITS) if as_text else head
            count += 1
        at = _after_line(text, first)
    return count, -1


@kernel(inline=True)
def _after_line(text: Array, at: int) -> int:
    while True:
        found = bytes_below(load_word(text, at), CR + 1)
        if not found:
            at += 8
            continue
        at += (trailing_zeros(found) >> 3) + 1
        if is_line_end(text[u64(at - 1)]):
            return int(at)


@kernel(inline=True)
def _holds_quote(text: Array, start: int, end: int) -> bool:
    while start < end and text[start] != QUOTE:
        start += 1
    return start < end


@kernel(inline=True)
def _compare(text: Array, name: int, file: Array, head: int, as_text: bool) -> int:
    """The sign of `name - head`. A span that lies outside its text counts as cut short there."""
    if not as_text:
        return int(name > head) - int(name < head)
    start, other = name >> SPAN_BITS & (2**47 - 1), head >> SPAN_BITS & (2**47 - 1)
    length = min(name & LONGEST_NAME, len(text) - start)
    other_length = min(head & LONGEST_NAME, len(file) - other)
    for i in range(min(length, other_length)):
        if text[start + i] != file[other + i]:
            return int(i64(text[start + i]) - i64(file[other + i]))
    return length - other_length


@kernel
def first_out_of_order(file: Array, entries: Array, as_text: bool) -> int:
    for i in range(1, len(entries)):
        if _compare(file, entries[i, HEAD], file, entries[i - 1, HEAD], as_text) <= 0:
            return i
    return -1


@kernel
def index_names(
    text: Array, names: Array, file: Array, entries: Array, as_text: bool, indices: Array
) -> int:
    """Find each name's entry. Returns -1, or the place of the first name that has none."""
    for place in range(len(names)):
        name, low, high = names[place], 0, len(entries)
        if not as_text and high:  # if nodes are numbered without gaps, this guess is right
            guess = name - entries[0, HEAD]
            if 0 <= guess < high and entries[guess, HEAD] == name:
                low = high = guess
        while low < high:
            middle = (low + high) >> 1
            if _compare(text, name, file, entries[middle, HEAD], as_text) > 0:
                low = middle + 1
            else:
                high = middle
        indices[place] = low
        if low == len(entries) or _compare(text, name, file, entries[low, HEAD], as_text):
            return place
    return -1


@kernel
def copy_lines(file: Array, starts: Array, ends: Array, block: Array) -> None:
    at = 0
    for line in range(len(starts)):
        for offset in range(starts[line], ends[line]):
            block[u64(at)] = file[u64(offset)]
            at += 1
        block[at] = LF
        at += 1
