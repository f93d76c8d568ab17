"""The edges in batches of Arrow's arrays, whether those come from Parquet or from a stream."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading import arrow_arrays as arrow
from coterie.storage.reading.arrays import value_table, with_details
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.arrow_table import ArrowTable
from coterie.storage.reading.tables.columns import assign_columns
from coterie.storage.reading.tables.table import Table
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array

_ENDS = ("source", "target")


def typed_layout(table: Table, options: ReadOptions) -> Layout:
    """Choose the columns of a table that is no text, by the same rules as those of a text."""
    layout = Layout(headings=table.headings, fields=table.width, indexes=list(table.indexes))
    rows = [[field or "nan" for field in row] for row in table.sample]
    assign_columns(table.label, layout, rows, options)
    return layout


def add_batches(table: ArrowTable, layout: Layout, job: Job) -> None:
    roles = [*_ENDS, *layout.roles, *(role for role in (TIME, KIND) if role in layout.columns)]
    called, done = {role: table.called(layout.columns[role]) for role in roles}, 0
    for columns, first in table.batches([layout.columns[role] for role in roles]):

        def where(row: int, first: int = first) -> str:
            return table.where(first + row)

        with table.explained():
            typed = {
                role: _usable(arrow.decoded(column), role, called[role], where)
                for role, column in zip(roles, columns, strict=True)
            }
            sides = [typed.pop(end) for end in _ENDS]
            ends, text = _ends(sides)
        job.reading.has_text_names |= job.from_python and any(map(arrow.holds_strings, sides))
        if text is not None and (ends == 0).any():
            row = int((ends == 0).any(1).argmax())
            raise InputError(f"{where(row)}: a name is empty or too long; correct the row")
        named = {role: arrow.numbers_of(typed.pop(role)) for role in layout.roles}
        values = value_table(job, named, layout.scale, where).reshape(len(ends), len(named))
        with table.explained():
            block = with_details(EdgeBlock(ends, values, text), typed, job, where)
        job.add(block)
        job.progress("reading", done := done + len(ends), table.rows)


def _usable(column: Any, role: str, called: str, where: Callable[[int], str]) -> Any:
    """The column in a type that suits its role."""
    import pyarrow
    from pyarrow import types

    kind = column.type
    if column.null_count:
        row = int(arrow.nulls_of(column).argmax())
        raise InputError(f"{where(row)}: {called} is missing; complete or remove the row")
    if kind.num_fields:
        raise InputError(
            f"{where(0)}: {called} holds several values, as {kind}; choose another column, or give"
            " each value a row of its own"
        )
    if role in (TIME, KIND):
        return column
    if role not in _ENDS:
        wanted, cause = "float64", "is not a number; correct it, or choose another column"
    elif types.is_floating(kind) or types.is_boolean(kind) or getattr(kind, "scale", 0):
        # pandas has integers as floats once one is missing.
        wanted, cause = "int64", "cannot name a node; use integers or non-empty strings"
    else:
        return column

    def cast(part: Any) -> Any:
        try:
            return part.cast(wanted, safe=role in _ENDS)
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
            return None

    if (whole := cast(column)) is not None:
        return whole
    # pyarrow does not say in which row it failed.
    row = bisect_left(range(len(column)), True, key=lambda at: cast(column[: at + 1]) is None)
    shown = repr(arrow.objects_of(column[row : row + 1])[0])
    raise InputError(f"{where(row)}: {shown} in {called} {cause}")


def _ends(columns: list[Any]) -> tuple[Array, Array | None]:
    """The ends of edges as an `EdgeBlock` has them, with 0 for a text that is no name."""
    if all(map(arrow.holds_integers, columns)):
        return np.stack(list(map(arrow.numbers_of, columns)), 1, dtype=np.int64), None
    starts, sizes, texts = zip(*map(arrow.texts_of, columns), strict=True)
    lengths = np.stack(sizes, 1)
    spans = np.stack([starts[0], starts[1] + len(texts[0])], 1) << SPAN_BITS | lengths
    return spans * ((lengths > 0) & (lengths <= LONGEST_NAME)), np.concatenate(texts)
