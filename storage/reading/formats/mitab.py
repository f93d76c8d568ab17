"""PSI-MITAB 2.5 to 2.8: a table of molecular interactions, in which each column has its place.

Each block is cut down to the fields that matter, line for line, and scanned as an edge list.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from coterie.storage.reading.formats.detection import find_layout
from coterie.storage.reading.formats.lines import Block, block_size, count_up, read_lines, scan_each
from coterie.storage.reading.grammar import PADDING, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.known_formats import MITAB_HEADER
from coterie.storage.reading.tables.columns import chosen_columns, finish_layout
from coterie.storage.reading.tables.headings import SOURCE, TARGET, plain
from coterie.storage.reading.text.streams import TextStream, no_edges
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, listed
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import WEIGHT

_SCORES, _NEGATIVE = 14, 35  # columns, counted from 0
_SCORE = re.compile(r'(?:^|\|)"?([^|:"]+):"?[\d.]')
_FILLER = b"\t" * _SCORES + b"0\n"  # the pieces that a shortened line needs beside its own
_MOST_LISTED = 6

_Spans = tuple[Array, Array]  # where something starts and ends on each line


def read_mitab(stream: TextStream, job: Job) -> None:
    label, options, chosen = stream.label, job.options, chosen_columns(job.options)
    rows = [line.split("\t") for line in stream.head.decode(errors="replace").splitlines()]
    first = next((row for row in rows if len(row) > 1), [])
    if chosen.keys() & {SOURCE, TARGET} or any(
        not isinstance(column, str) or plain(column) in map(plain, first)
        for column in chosen.values()
    ):
        job.reading.note(
            f"{label}: columns are chosen, so it is read as a plain table, in which negative"
            " interactions are edges too"
        )
        table = find_layout(stream, "edges", {**options, "delimiter": "tab"})
        read_lines(stream, table, job, alone=False)
        return
    job.refuse(label, "name_attribute")
    if len(chosen) > 1:
        raise InputError(
            f"{label}: only one score can be read; leave out {option('weight_column')}"
        )
    role, score = next(iter(chosen.items()), (WEIGHT, ""))
    # A negative interaction gets the value 0, which drops the edge and keeps its nodes.
    layout = Layout(delimiter="\t", comment_marks="", fields=_SCORES + 1)
    layout.columns[role], layout.default_value = _SCORES, 0.0 if score else 1.0
    layout.notes.append(f"{label} is PSI-MITAB; nodes are named by columns 1 and 2, as written")
    scores = {name: None for row in rows for name in _SCORE.findall("".join(row[_SCORES:][:1]))}
    if scores and not score:
        layout.notes.append(
            f"these scores are not read: {listed(list(scores), _MOST_LISTED)}; pass"
            f" {option('probability_column')} or {option('weight_column')} with a name to use one"
        )
    finish_layout(label, layout, options)
    job.begin(label, layout)
    is_header = options.get("header")
    if is_header is None:
        is_header = bool(re.match(MITAB_HEADER, "".join(first[:1]).encode() + b"\t"))
    header = "".join(first[:1]).encode() + b"\t" if is_header else b"#"
    negative = lone = 0

    def blocks() -> Iterator[Block]:
        nonlocal negative, lone
        for block, size in stream.blocks(min(MIB, block_size(job))):
            lines = _Lines(bytes(block[:size]), header)
            text = lines.shortened(str(score).encode())
            negative, lone = negative + lines.negative.sum(), lone + lines.lone.sum()
            yield Block(bytearray(text + bytes(PADDING)), len(text), layout)

    given = job.given_values
    if not count_up(stream, scan_each(stream, blocks(), job, job.add), 0, job).edges:
        raise no_edges(label)
    if not score:
        job.has_default_values, job.given_values = True, given
    for count, what in ((negative, "marked as negative"), (lone, "with only one interactor")):
        if count:
            job.reading.note(f"{label}: no edge is made for {counted(count, 'interaction')} {what}")


class _Lines:
    """A block of whole lines, whose fields are found for all lines at once."""

    def __init__(self, block: bytes, header: bytes) -> None:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._size, self._text = len(block), np.frombuffer(block + _FILLER, np.uint8)
        own = self._text[: self._size]
        self._breaks = np.flatnonzero((own == ord("\t")) | (own == ord("\n")))
        self._last = np.flatnonzero(own[self._breaks] == ord("\n"))  # of each line's breaks
        self._first = np.concatenate(([0], self._last[:-1] + 1))
        self._ends = self._field(0), self._field(1)
        start = self._ends[0][0]
        self._used = ~(self._starts_with(start, b"#") | self._starts_with(start, header))
        self._absent = [self._is(end, b"-") for end in self._ends]
        self._used &= ~(self._absent[0] & self._absent[1])
        self._used &= (self._ends[0][1] > start) | (self._ends[1][1] > self._ends[1][0])
        self.lone = self._used & (self._absent[0] | self._absent[1])
        flag = self._field(_NEGATIVE)
        is_true = [self._is(flag, word) for word in (b"true", b"True", b"TRUE")]
        self.negative = self._used & np.any(is_true, axis=0)

    def shortened(self, score: bytes) -> bytes:
        """Each line's interactors and its value. A lone interactor is linked to itself."""
        (one, other), filler = self._ends, self._size
        tabs, zero = (filler, filler + _SCORES - 1), (filler + _SCORES, filler + _SCORES + 1)
        is_zero = self.negative | (self.lone & bool(score))
        nothing = (filler, filler)
        pieces: list[Any] = [
            _either(self._absent[0], other, one),
            (filler, filler + 1),
            _either(self._absent[1], one, other),
            _either(is_zero | bool(score), tabs, nothing),
            _either(is_zero, zero, self._scores(score) if score else nothing),
        ]
        pieces = [_either(self._used, piece, nothing) for piece in pieces]
        pieces.append((np.full(len(is_zero), zero[1]), np.full(len(is_zero), zero[1] + 1)))
        starts, ends = (np.stack(each, 1).ravel() for each in zip(*pieces, strict=True))
        lengths = ends - starts
        shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
        return bytes(self._text[shifts + np.arange(len(shifts))])

    def _field(self, column: int) -> _Spans:
        """A column's spans, which are empty on lines that lack it."""
        at = np.minimum(self._first + column, self._last)
        start, end = np.where(at > 0, self._breaks[at - 1] + 1, 0), self._breaks[at]
        return np.where(self._first + column > self._last, end, start), end

    def _starts_with(self, starts: Array, word: bytes) -> Array:
        letters = self._text.take(starts[:, None] + np.arange(len(word)), mode="clip")
        return np.asarray((letters == np.frombuffer(word, np.uint8)).all(axis=1))

    def _is(self, field: _Spans, word: bytes) -> Array:
        start, end = field
        quoted = self._starts_with(start, b'"')
        return np.asarray(
            (end - start == len(word) + 2 * quoted) & self._starts_with(start + quoted, word)
        )

    def _scores(self, name: bytes) -> _Spans:
        """The first number with this name on each line, in a field such as `a:1|name:0.5(note)`."""
        (start, end), text = self._field(_SCORES), self._text
        found = np.flatnonzero(text[: self._size] == ord(":")) - len(name)
        found = found[np.isin(text.take(found - 1, mode="clip"), list(b'\t|"'))]
        found = np.append(found[self._starts_with(found, name)], self._size)
        first = np.minimum(found[found.searchsorted(start)] + len(name) + 1, end)
        first += (first < end) & (text[first] == ord('"'))
        stops = np.flatnonzero((text == ord("|")) | (text == ord("(")) | (text == ord('"')))
        stops = np.append(stops, self._size)
        return first, np.minimum(stops[stops.searchsorted(first)], end)


def _either(
    condition: Array, one: tuple[Array | int, ...], other: tuple[Array | int, ...]
) -> _Spans:
    return np.where(condition, one[0], other[0]), np.where(condition, one[1], other[1])
