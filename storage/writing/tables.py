"""The one way to write a table. The ending of the file's name chooses the format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from coterie.storage.graph.names import Names
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.known_formats import FORMATS, format_by_ending
from coterie.storage.reading.tables.frames import BLOCK_ROWS
from coterie.storage.reading.tables.parquet_table import import_arrow
from coterie.storage.runtime.errors import InputError, damaged, import_optional
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.writing.cells import packed, table_lines
from coterie.storage.writing.endings import TEXT, format_named_by
from coterie.storage.writing.text_file import STANDARD_OUTPUT, delimiter_for, text_output
from coterie.storage.writing.workbook import import_openpyxl, write_workbook

_GROUP_ROWS = 1 << 20


def table_format(path: PathLike) -> str:
    """The format that a table is written in. Raises if the ending asks for any other."""
    named, title = format_by_ending(os.fspath(path)), format_named_by(path)
    if named == "parquet" or title == FORMATS["xlsx"].title:
        (import_arrow if named == "parquet" else import_openpyxl)()
        return str(named)
    if title not in (None, TEXT):
        raise InputError(
            f"{path} has the ending of {title}, but the result is a table; use .csv, .tsv, .parquet"
            " or .xlsx"
        )
    return "text"


def write_columns(
    output: PathLike,
    headings: Sequence[str],
    blocks: Iterable[list[Cells]],
    *,
    overwrite: bool,
    delimiter: str = ",",
    header_in_pipe: bool = True,
) -> None:
    """Write blocks of columns. `delimiter` is for a text whose ending does not name one."""
    format, delimiter = table_format(output), delimiter_for(output, delimiter)
    with text_output(output, overwrite=overwrite) as file:
        if format == "parquet":
            write_parquet(file, headings, blocks)
        elif format == "xlsx":
            write_workbook(file, os.fspath(output), headings, blocks)
        else:
            has_header = header_in_pipe or os.fspath(output) != STANDARD_OUTPUT
            if has_header:
                write_lines(file, [Cells.of([str(each)]) for each in headings], delimiter, False)
            for columns in blocks:
                write_lines(file, columns, delimiter, has_header)


def write_node_table(
    output: PathLike,
    name: Callable[[Array], Cells],
    nodes: Array,
    labels: dict[str, Array],
    *,
    overwrite: bool,
    more: Callable[[Array], dict[str, list[Any]]] = lambda _: {},
) -> None:
    """Write nodes and their communities. For some `nodes`, `name` and `more` give other columns."""
    columns = list(map(one_type, labels.values()))
    parts = (slice(at, at + BLOCK_ROWS) for at in range(0, max(1, len(nodes)), BLOCK_ROWS))
    blocks = (
        [
            name(nodes[part]),
            *(Cells.of_column(each[part]) for each in columns),
            *map(cells_of, more(nodes[part]).values()),
        ]
        for part in parts
    )
    headings = ["node", *labels, *more(nodes[:0])]
    write_columns(
        output, headings, blocks, overwrite=overwrite, delimiter="\t", header_in_pipe=False
    )


def one_type(column: Array) -> Array:
    """The column, as text if it mixes types, since Parquet needs one type for all its rows."""
    is_mixed = column.dtype == object and len(set(map(type, column))) > 1
    return np.array(list(map(str, column)), object) if is_mixed else column


def blocks_of_rows(rows: Iterable[Sequence[object]], width: int) -> Iterator[list[Cells]]:
    remaining = iter(rows)
    while some := [tuple(row) for row in islice(remaining, BLOCK_ROWS)]:
        for row in (row for row in some if len(row) != width):
            raise InputError(f"the row {row!r} does not fit the {width} headings; complete it")
        yield list(map(cells_of, zip(*some, strict=True)))


def cells_of(values: Sequence[object]) -> Cells:
    """A list of words becomes one text, which reads back as those words."""
    if list in set(map(type, values)):
        values = [as_text(value) if isinstance(value, list) else value for value in values]
    return Cells.of(values)


def as_text(value: object) -> str:
    """An attribute's value, as the readers take it."""
    if isinstance(value, list):
        words = list(map(str, value))
        marks = (mark for mark in ";|," if not any(mark in word for word in words))
        is_plain = not any(re.search(r"[\s;|,]", word) for word in words)
        return (
            " ".join(words)
            if is_plain
            else (mark := next(marks, ";")).join(words) + mark * (len(words) == 1)
        )
    return (
        value.isoformat()
        if isinstance(value, date)
        else str(value).lower()
        if isinstance(value, bool)
        else str(value)
    )


def name_cells(names: Names, indices: Array) -> Cells:
    if names.kind is int:
        return Cells(names.integers(indices).astype(np.int64, copy=False))
    data, offsets = names.arrays()
    starts, ends = offsets[indices], offsets[1:][indices]
    if not ((starts >= 0) & (starts < ends) & (ends <= len(data))).all():
        raise damaged("the graph's store", "its names are not valid")
    return Cells(starts, ends - starts, data)


def write_lines(file: IO[bytes], columns: list[Cells], delimiter: str, has_header: bool) -> None:
    lines = table_lines(columns, delimiter, has_header)
    if isinstance(lines, int):
        texts = (cells.take(np.array([lines])).strings()[0] for cells in columns)
        text = next(text for text in texts if set(text) & set("\r\n\0"))
        raise InputError(
            f"{text!r} holds a line break or a zero byte, which a table in text cannot; write a"
            " .parquet file, or rename the node"
        )
    file.write(lines.data)


def write_parquet(file: IO[bytes], headings: Sequence[str], blocks: Iterable[list[Cells]]) -> None:
    """The first rows give each column its type. Here `codes` may also hold floats or times."""
    pyarrow, parquet = import_arrow()
    remaining = (pyarrow.table(list(map(_in_arrow, each)), names=list(headings)) for each in blocks)

    def group() -> list[Any]:
        held, count = [], 0
        for table in remaining:
            held.append(table)
            if (count := count + len(table)) >= _GROUP_ROWS:
                break
        return held

    try:
        first = group() or [
            pyarrow.table([pyarrow.array([], "string")] * len(headings), names=list(headings))
        ]
        schema = pyarrow.unify_schemas([t.schema for t in first], promote_options="permissive")
        with parquet.ParquetWriter(file, schema) as writer:
            for held in chain([first], iter(group, [])):
                writer.write_table(pyarrow.concat_tables(table.cast(schema) for table in held))
    except (
        pyarrow.ArrowInvalid,
        pyarrow.ArrowTypeError,
        pyarrow.ArrowNotImplementedError,
    ) as error:
        raise InputError(
            f"Parquet needs one type of value in each column ({error}); write a .csv file"
        ) from None


def arrow_table(columns: dict[str, Any]) -> Any:
    """Each column is `Cells`, an array or a list. One that mixes types becomes text."""
    pyarrow = import_optional("pyarrow", "an Arrow table", "'coterie[parquet]'")

    def converted(column: Any) -> Any:
        if isinstance(column, Cells):
            return _in_arrow(column)
        try:
            return pyarrow.array(column)
        except (pyarrow.ArrowException, OverflowError):
            return pyarrow.array([None if each is None else str(each) for each in column])

    return pyarrow.table({heading: converted(column) for heading, column in columns.items()})


def _in_arrow(cells: Cells) -> Any:
    pyarrow = import_arrow()[0]
    if cells.text is None:
        is_time = cells.codes.dtype.kind == "M"
        return pyarrow.array(cells.codes, pyarrow.timestamp("us", "UTC") if is_time else None)
    if cells.values is not None and not any(isinstance(each, str) for each in cells.values):
        try:
            return pyarrow.array(cells.values)
        except (pyarrow.ArrowException, OverflowError):
            pass  # they are written as text
    text, bounds = packed(cells)
    is_given = pyarrow.py_buffer(np.packbits(cells.lengths > 0, bitorder="little"))
    buffers = map(pyarrow.py_buffer, (bounds, text))
    return pyarrow.LargeStringArray.from_buffers(len(cells.codes), *buffers, is_given)
