"""Reading the runs of nodes or edges that differ only in their values, without Python for each.

Programs write all of a graph's edges alike. So once the format's parser has read one, a kernel
finds its repeats, and the parser skips them. The parser alone says what the text means: it is shown
one copy with a marker for each value, and the markers are looked up in what it reports. Any other
text, such as a value with an entity or a fault, goes to the parser.
"""

import re
from typing import Protocol

import numpy as np

from coterie.storage.reading.cells import Cells
from coterie.storage.reading.formats.markup.elements import Elements, Report, Run
from coterie.storage.reading.grammar import PADDING
from coterie.storage.reading.kernels.templates import match_repeats
from coterie.storage.runtime.resources import MIB

_SHORTEST_RUN = 16  # fewer are read as quickly one by one
_FIRST_WAIT = 1 << 8  # bytes; it doubles with each search in vain, so irregular files lose little
_MARKER = "\x7f"
_PRINTABLE = (np.arange(256) >= ord(" ")) & (np.arange(256) != ord(_MARKER))
_ALLOWED = {
    "text": _PRINTABLE & ~np.isin(np.arange(256), list(b'"&<>')),
    "word": _PRINTABLE & ~np.isin(np.arange(256), list(b' "#[]')),
}


class Parser(Protocol):
    ELEMENT: re.Pattern[bytes]  # a whole node or edge
    VALUES: re.Pattern[bytes]  # its values, each in a group named `text` or `word`
    is_utf8: bool

    @property
    def may_skip(self) -> bool:
        """Whether it stands between elements, and their repeats would mean the same."""

    def feed(self, data: bytes) -> None: ...

    def skip_lines(self, count: int) -> None: ...


def feed_in_runs(parser: Parser, elements: Elements, data: bytes) -> None:
    """Has the same effect as `parser.feed(data)`."""
    at = wait = 0
    padded = data + bytes(PADDING)
    while found := parser.ELEMENT.search(data, at + wait):
        parser.feed(data[at : found.start()])
        could_skip, before = parser.may_skip, elements.reports
        parser.feed(found[0])
        at = found.end()
        if could_skip and elements.reports == before + 1 and parser.may_skip:
            at = _read_repeats(parser, elements, padded, found)
        wait = 0 if at > found.end() else min(2 * wait + _FIRST_WAIT, MIB)
    parser.feed(data[at:])


def _read_repeats(parser: Parser, elements: Elements, padded: bytes, found: re.Match[bytes]) -> int:
    """Returns the end of what it has read."""
    first, start, size = found[0], found.end(), len(padded) - PADDING
    matches = parser.VALUES.finditer(first)
    values = [(each.span(kind), kind) for each in matches if (kind := each.lastgroup)]
    cuts = [0, *(cut for span, _ in values for cut in span), len(first)]
    pieces = [first[a:b] for a, b in zip(cuts[::2], cuts[1::2], strict=True)]
    template = (
        np.frombuffer(b"".join(pieces) + bytes(PADDING), np.uint8),
        np.cumsum([0, *map(len, pieces)]),
        np.array([_ALLOWED[kind] for _, kind in values], bool).reshape(-1, 256),
    )
    text = np.frombuffer(padded, np.uint8)
    spans = np.empty(((size - start) // sum(map(len, pieces)), len(values)), np.int64)
    count, end = match_repeats(text, start, size, template, spans)
    if count < _SHORTEST_RUN or not _is_readable(padded[start:end], parser.is_utf8):
        return start
    markers = [f"{_MARKER}{place}" for place in range(len(values))]
    marked = zip(pieces, [*markers, ""], strict=True)
    with elements.overheard() as reports:
        parser.feed(b"".join(piece + marker.encode() for piece, marker in marked))
    lines = len((first + b".").splitlines()) - 1
    parser.skip_lines(lines * (count - 1))
    report: Report = reports[0]
    columns = (Cells.of_spans(column, text) for column in spans[:count].T.copy())
    by_marker = dict(zip(markers, columns, strict=True))
    elements.add_run(report, Run(report.line + lines * np.arange(count), by_marker))
    return end


def _is_readable(data: bytes, is_utf8: bool) -> bool:
    try:
        return data.isascii() or (is_utf8 and not re.search("[\ufffe\uffff]", data.decode()))
    except UnicodeDecodeError:
        return False
