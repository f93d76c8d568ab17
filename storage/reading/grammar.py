"""How the lines of a text are laid out, and what a scan of them reports."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from coterie.storage.reading.edges import PROBABILITY, UNDECIDED, WEIGHT

PADDING = 16  # bytes after a block's last line break, so that kernels can read whole words
BLANKS = 0  # the delimiter that stands for any run of spaces and tabs
LONGEST_NAME = (1 << 16) - 1
SPAN_BITS = 16  # a name in a block's text is `start << SPAN_BITS | length`
LARGEST_VALUE = float(np.finfo(np.float32).max)
SMALLEST_VALUE = float(np.finfo(np.float32).tiny)
COMMENT_MARKS = "#%"


class Shape(IntEnum):
    EDGE = 0  # u v p
    ROW = 1  # u v w x
    BRACED_ROW = 2  # u: {v:p , w:q}


class Line(NamedTuple):
    number: int
    end: int  # bytes from the start of the text
    text: str


_NO_LINE = Line(0, 0, "")


class ValueColumn(NamedTuple):
    """A column of probabilities or weights."""

    position: int = -1
    scale: float = 1.0  # the file's values are divided by this
    limit: float = LARGEST_VALUE


class Grammar(NamedTuple):
    """A layout as the kernels take it."""

    shape: int
    delimiter: int
    decimal_mark: int
    comment_marks: tuple[int, int]
    fields: int  # in a line with one edge
    source: int
    target: int  # in a row, the first of them
    values: tuple[ValueColumn, ValueColumn]


@dataclass
class Layout:
    shape: Shape = Shape.EDGE
    delimiter: str = " "
    decimal_mark: str = "."  # a point is one in any case
    comment_marks: str = COMMENT_MARKS
    fields: int = 2
    columns: dict[str, int] = field(default_factory=lambda: {"source": 0, "target": 1})
    scale: float = 1.0  # of probabilities
    headings: list[str] = field(default_factory=list)
    preamble: Line = _NO_LINE  # the last line before the edges
    notes: list[str] = field(default_factory=list)

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(role for role in (PROBABILITY, WEIGHT, UNDECIDED) if role in self.columns)

    @property
    def is_adjacency(self) -> bool:
        return self.shape != Shape.EDGE

    def grammar(self) -> Grammar:
        values = [
            ValueColumn(self.columns[role], float(self.scale), 1.0)
            if role == PROBABILITY
            else ValueColumn(self.columns[role])
            for role in self.roles
        ] + [ValueColumn()] * 2
        marks = [*self.comment_marks.encode(), -1, -1]
        return Grammar(
            self.shape.value,
            BLANKS if self.delimiter == " " else ord(self.delimiter),
            ord(self.decimal_mark),
            (marks[0], marks[1]),
            self.fields,
            self.columns["source"],
            self.columns["target"],
            (values[0], values[1]),
        )


class Fault(IntEnum):
    """Why a line could not be read."""

    NONE = 0
    NOT_INTEGER = 1  # no fault of the file: the block is scanned again, for text names
    FEW_FIELDS = 2
    MANY_FIELDS = 3
    OPEN_QUOTE = 4
    NO_NAME = 5
    LONG_NAME = 6
    NO_VALUE = 7
    NOT_NUMBER = 8
    NEGATIVE = 9
    TOO_LARGE = 10
    BAD_BRACES = 11


# Where a scan stands. After a fault, `at` is the start of the bad line and `lines` its number.
TALLY = np.dtype(
    [
        ("at", "i8"),
        ("lines", "i8"),
        ("used_lines", "i8"),  # that gave an edge or a node
        ("edges", "i8"),
        ("declared", "i8"),  # how many of the edges are loops that stand for a row's node
        ("fault_field", "i8"),
        ("fault_start", "i8"),
        ("fault_end", "i8"),
        ("above_one", "i8"),  # values in the first value column
        ("first_above_line", "i8"),
        ("first_above", "f8"),
    ],
    align=True,
)
