"""The edges in a Parquet file, or in a folder of them."""

import os
from typing import Any

import numpy as np

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.arrays import value_table, with_details
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import assign_columns, finish_layout
from coterie.storage.reading.tables.parquet_table import ParquetTable
from coterie.storage.reading.text.streams import TextStream, no_edges
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, PathLike


def read_parquet(stream: TextStream, job: Job) -> None:
    with stream.as_file() as file:
        _read(ParquetTable(stream.label, file), job)


def read_parts(folder: PathLike, job: Job) -> None:
    _read(ParquetTable(os.fspath(folder)), job)


def _read(table: ParquetTable, job: Job) -> None:
    if not table.rows:
        raise no_edges(table.label)
    job.refuse(table.label, "name_attribute")
    layout = Layout(headings=table.headings, fields=table.width, indexes=list(table.indexes))
    rows = [[field or "nan" for field in row] for row in table.sample]
    assign_columns(table.label, layout, rows, job.options)
    finish_layout(table.label, layout, job.options)
    job.begin(table.label, layout)
    details = [role for role in (TIME, KIND) if role in layout.columns]
    places, done = [layout.columns[r] for r in ("source", "target", *layout.roles, *details)], 0
    for columns, first in table.batches(places):

        def where(row: int, first: int = first) -> str:
            return table.where(first + row)

        for place, column in zip(places, columns, strict=True):
            if column.null_count:
                row = column.is_null().index(True).as_py()
                raise InputError(
                    f"{where(row)}: {table.called(place)} is missing; complete or remove the row"
                )
        with table.explained():
            own = columns[2 : 2 + len(layout.roles)]
            numbers = (column.cast("float64", safe=False).to_numpy() for column in own)
            named = dict(zip(layout.roles, numbers, strict=True))
            ends, text = _ends(columns[:2])
        if text is not None and (ends == 0).any():
            row = int((ends == 0).any(1).argmax())
            raise InputError(f"{where(row)}: a name is empty or too long; correct the row")
        values = value_table(job, named, layout.scale, where).reshape(len(ends), len(named))
        typed = dict(zip(details, columns[2 + len(named) :], strict=True))
        job.add(with_details(EdgeBlock(ends, values, text), typed, job, where))
        job.progress("reading", done := done + len(ends), table.rows)
    job.reading.lines += table.rows


def _ends(columns: list[Any]) -> tuple[Array, Array | None]:
    """The ends of edges as an `EdgeBlock` has them, with 0 for a text that is no name."""
    import pyarrow

    if all(pyarrow.types.is_signed_integer(column.type) for column in columns):
        return np.stack([column.to_numpy() for column in columns], 1).astype(np.int64), None
    sides = []
    for column in columns:
        if pyarrow.types.is_floating(column.type):  # as pandas has integers once one is missing
            column = column.cast("int64")
        is_uuid = getattr(column.type, "storage_type", column.type) == pyarrow.binary(16)
        sides.append(Cells.of_column(column if is_uuid else column.cast("large_string")))
    texts = [side.text for side in sides if side.text is not None]
    starts = np.stack([sides[0].codes, sides[1].codes + len(texts[0])], 1)
    lengths = np.stack([side.lengths for side in sides], 1)
    is_name = (lengths > 0) & (lengths <= LONGEST_NAME)
    return (starts << SPAN_BITS | lengths) * is_name, np.concatenate(texts)
