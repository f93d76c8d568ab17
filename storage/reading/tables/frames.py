"""Data frames whose whole columns are at hand, as those of pandas are, as tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coterie.storage.reading.cells import Cells, is_missing
from coterie.storage.reading.tables.sample import SAMPLE_ROWS
from coterie.storage.reading.tables.table import Block, Table

BLOCK_ROWS = 1 << 16


def frame_columns(
    frame: Any, *, any_index: bool = False
) -> tuple[list[Any], list[Any], list[int]] | None:
    """The labels and columns of a data frame, and which were its index. None for other objects.

    An index without a name is left out beside two or more columns, unless `any_index` is set.
    """
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        labels, levels = list(frame.columns), list(frame.index.names)
        columns = [frame.iloc[:, place] for place in range(len(labels))]
        if len(labels) >= 2 and not any(levels) and not any_index:
            return labels, columns, []
        columns += [frame.index.get_level_values(level) for level in range(len(levels))]
        return (
            labels + [name or "" for name in levels],
            columns,
            list(range(len(labels), len(columns))),
        )
    if hasattr(frame, "get_columns"):
        return list(frame.columns), list(map(_narrowed, frame.get_columns())), []
    return None


def _narrowed(column: Any) -> Any:
    """NumPy has no place for Polars' integers of 128 bits."""
    if "Int128" not in str(column.dtype):
        return column
    narrow = column.cast(int, strict=False)
    return narrow if narrow.null_count() == column.null_count() else column.cast(str)


def sample_of(columns: list[Any]) -> list[list[str]]:
    """The first rows of some typed columns, as the fields of a text would be."""
    return list(
        map(list, zip(*(_fields(_part(each, 0, SAMPLE_ROWS)) for each in columns), strict=True))
    )


def _fields(column: Any) -> list[str]:
    if hasattr(column, "to_pylist"):
        from pyarrow import types

        kind = column.type.value_type if types.is_dictionary(column.type) else column.type
        if types.is_temporal(kind):  # Python cannot hold every time; it need only be no number
            return [str(kind)] * len(column)
        column = column.to_pylist()
    return ["" if is_missing(item) else str(item) for item in column]


def _part(column: Any, start: int, count: int) -> Any:
    return getattr(column, "iloc", column)[start : start + count]


class FrameTable(Table):
    def __init__(self, labels: list[Any], columns: list[Any], indexes: list[int]) -> None:
        self.label, self.headings, self.width = "the frame", list(map(str, labels)), len(labels)
        self.sample, self.indexes, self._columns = sample_of(columns), indexes, columns

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        for start in range(0, len(self._columns[0]), BLOCK_ROWS):
            cells = [Cells.of_column(_part(self._columns[at], start, BLOCK_ROWS)) for at in places]
            yield Block(cells, start + np.arange(len(cells[0].codes)))
