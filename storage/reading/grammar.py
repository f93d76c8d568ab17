"""How the lines of a text are laid out, and what a scan of them reports."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

LONGEST_NAME = (1 << 16) - 1
SPAN_BITS = 16  # a name in a block's text is `start << SPAN_BITS | length`
LARGEST_VALUE = float(np.finfo(np.float32).max)
SMALLEST_VALUE = float(np.finfo(np.float32).tiny)


class ValueColumn(NamedTuple):
    """A column of probabilities or weights."""

    position: int = -1
    scale: float = 1.0  # the file's values are divided by this
    limit: float = LARGEST_VALUE


class Grammar(NamedTuple):
    delimiter: int
    decimal_mark: int
    fields: int  # in a line
    source: int
    target: int
    values: tuple[ValueColumn, ValueColumn]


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


# Where a scan stands. After a fault, `at` is the start of the bad line and `lines` its number.
TALLY = np.dtype(
    [
        ("at", "i8"),
        ("lines", "i8"),
        ("edges", "i8"),
        ("fault_field", "i8"),
        ("fault_start", "i8"),
        ("fault_end", "i8"),
        ("above_one", "i8"),  # values in the first value column
        ("first_above_line", "i8"),
        ("first_above", "f8"),
    ],
    align=True,
)
