"""What every table gives its user, whatever holds it: headings, a sample, and blocks of columns."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from coterie.storage.reading.cells import Cells
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array, Integer

Column: TypeAlias = Integer | str  # a column's heading, or its number counted from 1

_MOST_LISTED = 12


class Block(NamedTuple):
    columns: list[Cells]
    numbers: Array  # of each row's line, for messages


class Table(ABC):
    """A table whose rows can be read once."""

    label: str
    headings: list[str]  # empty if there is no header; "" stands above an index without a name
    sample: list[list[str]]  # the first rows as text
    width: int
    indexes: Sequence[int] = ()  # the columns that were a data frame's index
    is_typed = True  # whether a cell that is text is known to be no number

    @abstractmethod
    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        """Yield these columns, some rows at a time. A block may be overwritten by the next."""

    def where(self, number: int) -> str:
        return f"{self.label}, row {number}"

    def sampled(self, place: int) -> list[str]:
        """The values that a column has in the sample."""
        return [row[place] for row in self.sample if len(row) > place and row[place]]

    def called(self, place: int) -> str:
        """How a message refers to a column."""
        return repr(self.headings[place]) if any(self.headings[place:][:1]) else str(place + 1)

    def describe_columns(self) -> str:
        return listed(list(map(self.called, range(self.width))), _MOST_LISTED, str)

    def position(self, column: Column, keyword: str) -> int:
        return position_of(self.label, self.headings, self.width, column, keyword)


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def position_of(label: str, headings: list[str], width: int, column: Column, keyword: str) -> int:
    """The place of a column that the user has chosen with the option `keyword`."""
    if isinstance(column, str) and re.fullmatch(r"-?\d{1,9}", column):
        column = int(column)
    if isinstance(column, str):
        for spell in (str, str.casefold, plain):
            if spell(column) in (spelt := list(map(spell, headings))):
                return spelt.index(spell(column))
    elif hasattr(column, "__index__") and 1 <= column <= width:
        return int(column) - 1
    choices = f"a number from 1 to {width}"
    if headings:
        choices += " or one of " + ", ".join(map(repr, headings))
    raise InputError(f"{label} has no column {column!r}; give {keyword} {choices}")
