"""A text, or a workbook's sheet, as a table.

Where the graph is known, its names settle what the text alone cannot: which character separates
the cells, whether the first line is a header, and whether `#tag` is a node or a comment.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import BLANKS, COMMENT_MARKS, NUMBER, Line
from coterie.storage.reading.kernels import split_cells as kernel
from coterie.storage.reading.tables.delimiters import (
    CANDIDATES,
    ONE_COLUMN,
    declared_delimiter,
    even_delimiter,
    find_delimiter,
    split_rows,
)
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.reading.tables.headings import Header, is_index
from coterie.storage.reading.tables.node_headings import find_node_header, is_heading
from coterie.storage.reading.tables.sample import Sample, split_fields, take_sample
from coterie.storage.reading.tables.table import Block, Table
from coterie.storage.reading.text.blocks import blank_repeated_header, blank_what_is_no_text
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.reading.text.spreadsheet import Sheet, restore_line_breaks
from coterie.storage.reading.text.streams import (
    LONGEST_ROW,
    NOT_UTF8,
    LongLineError,
    TextStream,
    swells,
    swollen,
)
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import MIB, Buffers
from coterie.storage.runtime.types import Array

_SAMPLE_LINES, _TRIED_LINES, _TRIED_CELLS, _TRIED_LENGTH = 1000, 100, 20, 4000
_PAJEK_SECTION = re.compile(r"\s*\*(vertices\s+\d+\s*|partition\s.*)", re.IGNORECASE)
_PROSE = re.compile(r"[#%]([\s#%!=*-]|$)")  # how a comment starts that nobody takes for a name
_ANY_TABLE, _BYTES_PER_NODE = 2 * MIB, 64  # a column of labels alone may compress very well
_NO_LINE = Line(0, 0, "")


def refuse_swollen(stream: TextStream, finder: Finder | None) -> None:
    """Stop at a small file that has unpacked to far more rows than the graph has a use for."""
    size = int(stream.swelling * stream.packed)
    if swells(size, stream.packed, _ANY_TABLE) and (
        finder is None or size > _ANY_TABLE + _BYTES_PER_NODE * len(finder.names)
    ):
        raise InputError(swollen(stream.label))


class Lines(NamedTuple):
    """Some lines, each with any number of cells."""

    cells: Cells
    firsts: Array  # of each line, the place of its first cell
    widths: Array
    numbers: Array
    wholes: Cells  # each line's text unsplit, or nothing if it is quoted

    def column(self, place: int) -> Cells:
        is_there = self.widths > place
        if is_there.all():
            return self.cells.take(self.firsts + place)
        cells = self.cells.take(np.where(is_there, self.firsts + place, 0))
        return cells._replace(lengths=cells.lengths * is_there)

    def rest(self, skipped: int = 0) -> tuple[Cells, Array]:
        """The cells after the first few of each line, less empty ones, and the line of each."""
        counts = np.maximum(self.widths - skipped, 0)
        owners = np.repeat(np.arange(len(counts)), counts)
        shifts = self.firsts + skipped - (np.cumsum(counts) - counts)
        cells = self.cells.take(np.arange(len(owners)) + shifts[owners])
        return cells.take(cells.lengths > 0), owners[cells.lengths > 0]


class TextTable(Table):
    """With `header` set, the first full line is one in any case, and with False none is."""

    is_typed = False

    def __init__(
        self, stream: TextStream, finder: Finder | None, asked: set[str], header: bool | None
    ) -> None:
        self.label, self.stream, self._finder = stream.label, stream, finder
        stream.longest_line = LONGEST_ROW
        sample = take_sample(stream, COMMENT_MARKS, _SAMPLE_LINES, self._starts_with_a_name)
        lines, self._preamble = list(sample.lines), _NO_LINE
        given = "\t" if isinstance(stream, Sheet) else lines and declared_delimiter(lines[0])
        while lines and (declared_delimiter(lines[0]) or _PAJEK_SECTION.fullmatch(lines[0].text)):
            self._preamble = lines.pop(0)
        self._lines, self._has_warned = lines, False
        self.delimiter = given or self._find_delimiter(lines)
        self._rows = split_rows(lines, self.delimiter)
        self.header = None if header is False else self._find_header(sample, asked, bool(header))
        self._settle()

    def drop_header(self) -> None:
        """Read as a row the line that was taken for the header."""
        self.header = None
        self._settle()

    def _settle(self) -> None:
        above = self.header.rows_before_body if self.header else 0
        self.headings = self.header.headings if self.header else []
        self.sample, self.sampled_lines = self._rows[above:], self._lines[above:]
        self.width = len(self.headings) or max(map(len, self.sample), default=0)
        self.indexes = [0] if self.width > 1 and any(map(is_index, self.headings[:1])) else []

    def _is_node(self, text: str) -> bool:
        return self._finder is not None and self._finder.has(text)

    def _starts_with_a_name(self, text: str) -> bool:
        """Whether a line that starts with a comment character is a row all the same."""
        if self._finder is None:
            return not _PROSE.match(text)
        return any(self._is_node(text.partition(each)[0].strip()) for each in CANDIDATES)

    def _find_delimiter(self, lines: list[Line]) -> str:
        """The one that shows a node on the most lines, and then leaves the fewest other cells."""
        lines = [line._replace(text=line.text[:_TRIED_LENGTH]) for line in lines]
        usual = even_delimiter(lines) or (find_delimiter(lines)[0] if lines else " ")
        tried = [line for line in lines if not self._is_node(line.text.strip())][:_TRIED_LINES]

        def merit(delimiter: str) -> tuple[int, bool, bool, int, bool]:
            rows = [split_fields(line.text, delimiter)[:_TRIED_CELLS] for line in tried]
            known = [list(map(self._is_node, row)) for row in rows]
            showing, is_usual = sum(map(any, known)), delimiter == usual
            tops = (row for row, own in zip(rows[:3], known, strict=False) if not any(own))
            has_header = any(len(row) > 1 and any(map(is_heading, row)) for row in tops)
            are_numbers = is_usual and all(NUMBER.fullmatch(cell) for row in rows for cell in row)
            others = sum(row.count(False) for row in known) if showing else 0
            # Bars are common in names, so they split nothing without a reason.
            return showing, has_header, are_numbers, -others, is_usual and delimiter != "|"

        present = [each for each in CANDIDATES if any(each in line.text for line in tried)]
        if self._finder is None or not present:
            return usual if present else " "
        return max([*(each for each in present if each != "|"), " ", *present], key=merit)

    def _find_header(self, sample: Sample, asked: set[str], is_certain: bool) -> Header | None:
        sample, rows = sample._replace(lines=self._lines), self._rows
        found = find_node_header(sample, rows, self.delimiter, self._is_node, asked)
        if not rows or (
            found and not (is_certain and found.guessed and found.rows_before_body > 1)
        ):
            return found
        if is_certain:
            is_title = len(rows) > 2 and len(rows[0]) == 1 < len(rows[1]) == max(map(len, rows))
            return Header(rows[is_title], self._lines[is_title], 1 + is_title)
        has_integers = self._finder is not None and self._finder.names.kind is int
        is_word = len(rows[0]) == 1 and not NUMBER.fullmatch(rows[0][0]) and len(rows) > 1
        if (
            has_integers
            and is_word
            and all(len(r) == 1 and NUMBER.fullmatch(r[0]) for r in rows[1:])
        ):
            return Header(rows[0], self._lines[0], 1, guessed=True)
        return None

    def where(self, number: int) -> str:
        return f"{self.label}, line {number}"

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        if self.width == 1 and self.headings and not isinstance(self.stream, Sheet):
            self.delimiter = ONE_COLUMN
        for lines in self.lines():
            if (self.headings or not self._finder) and lines.widths.max() > self.width:
                row = int(np.argmax(lines.widths > self.width))
                raise self.stream.fault(
                    lines.numbers[row],
                    f"the line has {lines.widths[row]:,} cells, but the table has {self.width:,}"
                    " columns; correct the line, or quote a name that holds the delimiter",
                )
            yield Block([lines.column(place) for place in places], lines.numbers)

    def lines(self) -> Iterator[Lines]:
        """Yield the lines below the header, without comments and empty ones."""
        last = max(self._preamble, self.header.line if self.header else _NO_LINE)
        if "\ufffd" in last.text:
            raise self.stream.fault(last.number, NOT_UTF8)
        if self.header and self.header.guessed and self.header.rows_before_body:
            log.info("%s is read as a header", self.where(last.number))
        if self.header and self.header.rows_before_body > 1:
            log.info("%s: the text above line %d is read as a title", self.label, last.number)
        self.stream.skip(last.end)
        can_repeat = self.header and self._finder and self.width > 1
        is_repeated = can_repeat and not any(map(self._is_node, self.headings))
        code = {" ": BLANKS, ONE_COLUMN: kernel.UNSPLIT}.get(self.delimiter, ord(self.delimiter))
        is_tabbed = self.delimiter == "\t" or split_suffix(self.label)[0].endswith(".tsv")
        guarded = self.delimiter == "," or (self.width == 1 and not is_tabbed)  # as in CSV
        before, buffers = last.number, Buffers()
        try:
            for block, size in self.stream.blocks(MIB):
                refuse_swollen(self.stream, self._finder)
                unreadable, cause = blank_what_is_no_text(block, size)
                if unreadable:
                    raise self.stream.fault(before + unreadable[0], cause)
                if is_repeated:
                    blank_repeated_header(block, size, last.text)
                text = np.frombuffer(block, np.uint8)
                cells = buffers.table("cells", 2, size + 1, np.int64)
                facts = buffers.table("lines", 6, size // 2 + 2, np.int64)
                kept, count = kernel.split_cells(text, size, code, guarded, cells, facts)
                if isinstance(self.stream, Sheet):
                    restore_line_breaks(text)
                facts[kernel.NUMBER, :kept] += before
                before += count
                lines = self._kept(Cells(cells[0], cells[1], text), facts[:, :kept])
                if len(lines.numbers):
                    yield lines
        except LongLineError:
            raise self.stream.long_line(before + 1) from None

    def _kept(self, cells: Cells, facts: Array) -> Lines:
        """Drop the comments, and refuse a line whose quotes do not match."""

        def lines_of(facts: Array) -> Lines:
            wholes = Cells(facts[kernel.START], facts[kernel.LENGTH], cells.text)
            firsts, widths = facts[kernel.FIRST_CELL], facts[kernel.WIDTH]
            return Lines(cells, firsts, widths, facts[kernel.NUMBER], wholes)

        odd = np.flatnonzero(facts[kernel.FLAGS])
        if not len(odd):
            return lines_of(facts)
        flags, some = facts[kernel.FLAGS, odd], lines_of(np.ascontiguousarray(facts[:, odd]))
        is_comment, is_name = flags & kernel.MARKED > 0, np.zeros(len(odd), bool)
        if self._finder is not None:
            is_name = self._finder.find(some.wholes) != ABSENT
            is_comment &= ~is_name & (self._finder.find(some.column(0)) == ABSENT)
        if self._finder is None or self._finder.names.kind is str:
            texts = some.wholes.take(is_comment).strings()
            like_names = np.flatnonzero(is_comment)[[not _PROSE.match(text) for text in texts]]
            if self._finder is None:
                is_comment[like_names] = False
            elif len(like_names) and not self._has_warned:
                self._has_warned = True
                log.warning(
                    "%s is read as a comment; if it starts with a name, put that in quotes",
                    self.where(some.numbers[like_names[0]]),
                )
        for row in np.flatnonzero((flags & kernel.OPEN_QUOTE > 0) & ~is_comment & ~is_name)[:1]:
            raise self.stream.fault(
                some.numbers[row],
                f"column {some.widths[row]} starts with a quote but does not end with one; correct"
                " the line, or use Parquet or a workbook if a cell holds a line break",
            )
        return lines_of(np.ascontiguousarray(np.delete(facts, odd[is_comment], axis=1)))
