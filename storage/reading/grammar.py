"""How the lines of a text are laid out, and what a scan of them reports.

A `Layout` describes the lines, and a `Grammar` is the same for kernels. A scan reports in a tally:
one record of type `TALLY`, with its counts and its first fault (bad line).
"""

import re
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.edges import UNDECIDED, Claim
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import (
    LARGEST_VALUE,
    PROBABILITY,
    limit_of,
    value_columns,
)

ANY_FIELDS = 2**31  # in a format whose lines go on with settings, such as `c Blue`
PADDING = 16  # bytes after a block's last line break, so that kernels can read whole words
BLANKS = 0  # the delimiter that stands for any run of spaces and tabs
LONGEST_NAME = (1 << 16) - 1
SPAN_BITS = 16  # a name in a block's text is `start << SPAN_BITS | length`
SMALLEST_VALUE = float(np.finfo(np.float32).tiny)
COMMENT_MARKS = "#%"
NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][+-]?\d+|%)?")
INTEGER = re.compile(r"-?\d+(\.0+)?")
TIME_FORMATS = ("day-first", "month-first", "yyyymmdd", "seconds", "milliseconds")


class Shape(IntEnum):
    EDGE = 0  # u v p
    ROW = 1  # u v w x
    BRACED_ROW = 2  # u: {v:p , w:q}
    NUMBERED_ROW = 3  # v w x, on line u
    ATTRIBUTES = 4  # u v {'weight': w}
    MATRIX = 5  # 0 1 0 1, which no kernel reads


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
    drops_negative: bool = False


class Grammar(NamedTuple):
    """A layout as the kernels take it."""

    shape: int
    delimiter: int
    decimal_mark: int
    comment_marks: tuple[int, int]
    fields: int  # in a line with one edge
    source: int
    target: int  # in a row, the first of them
    values: tuple[ValueColumn, ...]  # at least two, so that one compiled scanner serves
    default_value: float
    keys: Array
    first_node: int
    nodes: int  # if not 0, names are the numbers from `first_node` to this
    skips: bool
    details: tuple[int, int]  # the fields of the time and the kind, or -1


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
    doubts: list[str] = field(default_factory=list)
    header_line: str = ""
    line_end: str = ""  # a mark that closes each line, and means nothing
    indexes: list[int] = field(default_factory=list)  # the columns that were a data frame's index
    first_counts: tuple[int, int] | None = (
        None  # its first edge, if that could be a header of counts
    )
    drops_negative: bool = False
    labels_rows: bool = False  # whether each row of a matrix starts with its node
    first_edge: list[str] = field(default_factory=list)  # its names, if they could be headings
    # Attribute keys of the values, then keys that must not appear.
    keys: list[str] = field(default_factory=list)
    default_value: float = 0.0  # for a line without a value; if 0, such a line is a fault
    nodes: int | None = None  # the declared count, in a format that numbers nodes from 1
    first_node: int = 1
    sides: tuple[int, int] | None = None  # the node counts of two separately numbered sides
    claim: Claim | None = None
    is_adjacency: bool = False
    time_format: str | None = None
    directed: bool = False  # whether its source is a store that keeps direction

    @property
    def has_details(self) -> bool:
        """Whether the edges have a time or a kind."""
        return TIME in self.columns or KIND in self.columns

    @property
    def roles(self) -> tuple[str, ...]:
        return *value_columns(self.columns), *[UNDECIDED] * (UNDECIDED in self.columns)

    @property
    def has_rows(self) -> bool:
        return self.shape not in (Shape.EDGE, Shape.ATTRIBUTES)

    @property
    def lists_edges_twice(self) -> bool:
        return self.is_adjacency or self.shape == Shape.NUMBERED_ROW

    def grammar(self, *, skips: bool = False) -> Grammar:
        values = [
            ValueColumn(self.columns[role], float(self.scale), 1.0, self.drops_negative)
            if role == PROBABILITY
            else ValueColumn(self.columns[role], 1.0, limit_of(role), self.drops_negative)
            for role in self.roles
        ] + [ValueColumn()] * 2
        marks = [*self.comment_marks.encode(), -1, -1]
        keys = [key.encode() for key in self.keys]
        width = max(map(len, keys), default=0) + 1
        return Grammar(
            self.shape.value,
            BLANKS if self.delimiter == " " else ord(self.delimiter),
            ord(self.decimal_mark),
            (marks[0], marks[1]),
            self.fields,
            self.columns["source"],
            self.columns["target"],
            tuple(values[: max(2, len(self.roles))]),
            self.default_value,
            np.frombuffer(b"".join(key.ljust(width, b"\0") for key in keys), "u1").reshape(
                -1, width
            ),
            self.first_node,
            0 if self.nodes is None else self.nodes or -1,
            skips,
            (self.columns.get(TIME, -1), self.columns.get(KIND, -1)),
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
    NO_SUCH_NODE = 12
    LATE_ROW = 13
    BAD_ATTRIBUTES = 14
    LATE_VALUE = 15


TALLY = np.dtype(
    [
        ("lines", "i8"),
        ("used_lines", "i8"),  # that gave an edge or a node
        ("skipped", "i8"),
        ("row", "i8"),  # the node of the next line, where lines are numbered
        ("edges", "i8"),
        ("declared", "i8"),  # how many of the edges are loops that stand for a row's node
        ("with_value", "i8"),
        ("needs_text", "i8"),
        ("fault", "i8"),  # the first
        ("fault_line", "i8"),
        ("fault_field", "i8"),
        ("fault_start", "i8"),
        ("fault_end", "i8"),
        ("marked_names", "i8"),  # names that start with a comment character
        ("edge_like_comments", "i8"),
        ("first_edge_like", "i8"),
        ("first_above_line", "i8"),  # of a value above 1 in the first column of values
        ("first_above", "f8"),
    ],
    align=True,
)
