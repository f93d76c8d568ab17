"""Parquet, a batch of rows at a time, through pyarrow. A folder of parts is one table."""

import errno
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from coterie.storage.reading.arrays import value_table
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import assign_columns, finish_layout
from coterie.storage.reading.tables.sample import SAMPLE_ROWS
from coterie.storage.reading.text.streams import TextStream, no_edges
from coterie.storage.runtime.errors import (
    CoterieError,
    InputError,
    explain_os_errors,
    import_optional,
)
from coterie.storage.runtime.types import Array, PathLike

_BATCH_ROWS = 1 << 16
_UUID_BYTES = 16


def is_folder_of_parts(path: PathLike) -> bool:
    return os.path.isdir(path) and next(_parts(Path(path)), None) is not None


def _parts(folder: Path) -> Iterator[Path]:
    """The part files, as Spark, Dask and pyarrow write them. Names starting _ or . are metadata."""
    for path in sorted(folder.iterdir()):
        if path.name[0] in "._":
            continue
        if path.is_dir():
            yield from _parts(path) if "=" in path.name or path.suffix == ".parquet" else ()
        elif path.suffix in (".parquet", ".pq", ".parq") or path.name.startswith("part-"):
            yield path


def read_parquet(stream: TextStream, job: Job) -> None:
    with stream.as_file() as file:
        if _read_part(file, stream.label, job, None) is None:
            raise no_edges(stream.label)


def read_parts(folder: PathLike, job: Job) -> None:
    """Read a folder of Parquet files. The first that has rows decides the columns of all."""
    layout = None
    for path in _parts(Path(folder)):
        with explain_os_errors("read", path), path.open("rb") as file:
            layout = _read_part(file, str(path), job, layout) if path.stat().st_size else layout
    if layout is None:
        raise no_edges(os.fspath(folder))


def _read_part(source: IO[bytes], label: str, job: Job, layout: Layout | None) -> Layout | None:
    pyarrow, parquet = (
        import_optional(m, "Parquet", "'coterie[parquet]'") for m in ("pyarrow", "pyarrow.parquet")
    )
    try:
        with parquet.ParquetFile(source) as file:
            if file.metadata.num_rows:
                layout = layout or _layout(file, label, job)
                _read(file, label, layout, job)
    except CoterieError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{label} cannot be read as Parquet ({cause}); write it again") from None
    return layout


def _layout(file: Any, label: str, job: Job) -> Layout:
    job.refuse(label, "name_attribute")
    headings, first = file.schema_arrow.names, next(file.iter_batches(SAMPLE_ROWS))
    indexes = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    layout = Layout(headings=headings, fields=len(headings))
    layout.indexes = [
        place
        for place, name in enumerate(headings)
        if name in indexes or name.startswith("__index_")
    ]
    rows = zip(*map(_as_fields, first.columns), strict=True)
    assign_columns(label, layout, list(map(list, rows)), job.options)
    finish_layout(label, layout, job.options)
    job.begin(label, layout)
    return layout


def _as_fields(column: Any) -> list[str]:
    """A column's values as text fields. Times and nested values need only look non-numeric."""
    import pyarrow

    kind = column.type.value_type if pyarrow.types.is_dictionary(column.type) else column.type
    if pyarrow.types.is_temporal(kind) or pyarrow.types.is_nested(kind):
        return [str(kind)] * len(column)
    return list(map(str, column.to_pylist()))


def _read(file: Any, label: str, layout: Layout, job: Job) -> None:
    total, done = file.metadata.num_rows, 0
    names = {role: layout.headings[place] for role, place in layout.columns.items()}
    for name in sorted(set(names.values()) - set(file.schema_arrow.names)):
        raise InputError(f"{label} lacks the column {name!r}, which the first part has; remove it")
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):

        def where(row: int, before: int = done) -> str:
            return f"{label}, row {before + row + 1}"

        for name in names.values():
            if batch[name].null_count:
                row = batch[name].is_null().index(True).as_py()
                raise InputError(f"{where(row)}: {name!r} is missing; complete or remove the row")
        columns = {r: batch[names[r]].cast("float64", safe=False).to_numpy() for r in layout.roles}
        values = value_table(job, columns, layout.scale, where).reshape(len(batch), len(columns))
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
        # Pandas makes floats of integers once one is missing.
        if pyarrow.types.is_floating(column.type):
            columns[place] = column.cast("int64")
        elif getattr(column.type, "storage_type", column.type) == pyarrow.binary(_UUID_BYTES):
            columns[place] = _spelt_uuids(getattr(column, "storage", column))
    names = pyarrow.concat_arrays([column.cast("large_string") for column in columns])
    offsets = np.frombuffer(names.buffers()[1], np.int64, len(names) + 1)
    lengths = np.diff(offsets)
    for place in np.flatnonzero((lengths == 0) | (lengths > LONGEST_NAME))[:1].tolist():
        raise InputError(
            f"{where(place % len(values))}: a name is empty or too long; correct the row"
        )
    text = np.frombuffer(bytearray(names.buffers()[2].to_pybytes() + bytes(PADDING)), np.uint8)
    return EdgeBlock((offsets[:-1] << SPAN_BITS | lengths).reshape(2, -1).T.copy(), values, text)


def _spelt_uuids(column: Any) -> Any:
    import pyarrow

    start = column.offset * _UUID_BYTES
    digits = column.buffers()[1][start : start + len(column) * _UUID_BYTES].to_pybytes().hex()
    table = np.frombuffer(digits.encode(), np.uint8).reshape(len(column), -1)
    spelt = np.ascontiguousarray(np.insert(table, [8, 12, 16, 20], ord("-"), axis=1))
    return pyarrow.array(spelt.view("S36").reshape(-1))
