"""The edges in a Parquet file, or in a folder of them."""

import os

from coterie.storage.reading.arrow_edges import add_batches, typed_layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import finish_layout
from coterie.storage.reading.tables.parquet_table import ParquetTable
from coterie.storage.reading.text.streams import TextStream, no_edges
from coterie.storage.runtime.types import PathLike


def read_parquet(stream: TextStream, job: Job) -> None:
    with stream.as_file() as file:
        _read(ParquetTable(stream.label, file), job)


def read_parts(folder: PathLike, job: Job) -> None:
    _read(ParquetTable(os.fspath(folder)), job)


def _read(table: ParquetTable, job: Job) -> None:
    if not table.rows:
        raise no_edges(table.label)
    job.refuse(table.label, "name_attribute")
    layout = typed_layout(table, job.options)
    finish_layout(table.label, layout, job.options)
    job.begin(table.label, layout)
    add_batches(table, layout, job)
    job.reading.lines += table.rows
