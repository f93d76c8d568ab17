"""Parquet, a batch of rows at a time, through pyarrow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coterie.storage.reading.arrays import checked_values
from coterie.storage.reading.edges import PROBABILITY, EdgeBlock
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import apply_scale, assign_columns
from coterie.storage.reading.text.streams import TextStream, no_edges
from coterie.storage.runtime.errors import CoterieError, InputError, import_optional
from coterie.storage.runtime.types import Array

_BATCH_ROWS = 1 << 16


def read_parquet(stream: TextStream, job: Job) -> None:
    pyarrow, parquet = (
        import_optional(m, "Parquet", "'coterie[parquet]'") for m in ("pyarrow", "pyarrow.parquet")
    )
    if not stream.lies_plain:
        raise InputError(
            f"{stream.label} is Parquet, which is read from its end; name a plain file"
        )
    try:
        with parquet.ParquetFile(stream.label) as file:
            _read(file, stream.label, job)
    except CoterieError:
        raise
    except (pyarrow.ArrowException, OSError) as error:
        if getattr(error, "errno", None):
            raise
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{stream.label} cannot be read as Parquet ({cause}); write it again"
        ) from None


def _read(file: Any, label: str, job: Job) -> None:
    headings, total, done = file.schema_arrow.names, file.metadata.num_rows, 0
    if not total:
        raise no_edges(label)
    first = next(file.iter_batches(100))
    rows = [[str(value) for value in row.values()] for row in first.to_pylist()]
    layout = Layout(headings=headings, fields=len(headings))
    assign_columns(label, layout, rows, job.options)
    apply_scale(label, layout, job.options)
    job.begin(label, layout)
    names = {role: headings[place] for role, place in layout.columns.items()}
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):

        def where(row: int, before: int = done) -> str:
            return f"{label}, row {before + row + 1}"

        for name in names.values():
            if batch[name].null_count:
                row = batch[name].is_null().index(True).as_py()
                raise InputError(f"{where(row)}: {name!r} is missing; complete or remove the row")
        values = np.empty((len(batch), len(layout.roles)), np.float32)
        for place, role in enumerate(layout.roles):
            column = batch[names[role]].cast("float64", safe=False).to_numpy()
            scale = layout.scale if role == PROBABILITY else 1
            values[:, place] = checked_values(role, column / scale, where)
        job.watch_values(values, where)
        job.add(_block([batch[names["source"]], batch[names["target"]]], values, where))
        done += len(batch)
        job.progress("reading", done, total)
    job.reading.lines += total


def _block(columns: list[Any], values: Array, where: Callable[[int], str]) -> EdgeBlock:
    import pyarrow

    if all(pyarrow.types.is_signed_integer(column.type) for column in columns):
        ends = np.stack([column.to_numpy() for column in columns], 1).astype(np.int64)
        return EdgeBlock(ends, values)
    for place, column in enumerate(columns):
        if pyarrow.types.is_floating(column.type):  # a frame's integers, once it has had a gap
            columns[place] = column.cast("int64")
    names = pyarrow.concat_arrays([column.cast("large_string") for column in columns])
    offsets = np.frombuffer(names.buffers()[1], np.int64, len(names) + 1)
    lengths = np.diff(offsets)
    for place in np.flatnonzero((lengths == 0) | (lengths > LONGEST_NAME))[:1].tolist():
        raise InputError(f"{where(place % len(values))}: a name is empty or too long; mend the row")
    text = np.frombuffer(bytearray(names.buffers()[2].to_pybytes() + bytes(PADDING)), np.uint8)
    return EdgeBlock((offsets[:-1] << SPAN_BITS | lengths).reshape(2, -1).T.copy(), values, text)
