"""The one way to open a table: a text, Parquet, a workbook, a data frame or a stream."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from coterie.storage.reading.edges import Reading
from coterie.storage.reading.formats.archives import unpacked
from coterie.storage.reading.known_formats import FORMATS, format_by_start
from coterie.storage.reading.tables.arrow_table import StreamTable, is_stream
from coterie.storage.reading.tables.finder import Finder
from coterie.storage.reading.tables.frames import FrameTable, frame_columns
from coterie.storage.reading.tables.parquet_table import ParquetTable, is_folder_of_parts
from coterie.storage.reading.tables.table import Table, plain
from coterie.storage.reading.tables.text_table import TextTable
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log

# Other formats are told by signs that a list of names could show too.
_NO_TABLES = (
    "graphml",
    "gexf",
    "html",
    "gdf",
    "matlab",
    "xls",
    "npy",
    "pickle",
    "arrow",
    "r",
    "7z",
)


def is_table(given: object) -> bool:
    is_path = isinstance(given, str | os.PathLike)
    return is_path or is_stream(given) or frame_columns(given) is not None


@contextmanager
def open_table(
    source: Any,
    holds: str,
    *,
    finder: Finder | None = None,
    encoding: str | None = None,
    columns: Iterable[object] = (),
    header: bool | None = None,
) -> Iterator[Table]:
    """Open a path, a data frame or a stream of Arrow's batches.

    Args:
        holds: what the table is for, such as "nodes". A workbook's sheet of that name is preferred.
        finder: the graph's names, which help to parse a text.
        columns: those that the user has chosen. A line that has one's heading is the header.
        header: whether a text has a header, if that is known.
    """
    if is_stream(source):
        with closing(StreamTable(source)) as table:
            yield table
        return
    if (frame := frame_columns(source, any_index=True)) is not None:
        yield FrameTable(*frame)
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a {type(source).__name__} is not a table of {holds}; give a path or a data frame"
        )
    if is_folder_of_parts(source):
        yield ParquetTable(os.fspath(source))
        return
    reading = Reading()
    with (
        TextStream(source, encoding) as packed,
        unpacked(packed, encoding, reading, holds) as (stream, arrays),
    ):
        for text in (*reading.doubts, *reading.notes):
            (log.warning if text in reading.doubts else log.info)("%s", text)
        format = "npz" if arrays is not None else format_by_start(stream.head)
        if format == "parquet":
            with stream.as_file() as file:
                yield ParquetTable(stream.label, file)
        elif format in (*_NO_TABLES, "npz"):
            raise InputError(
                f"{stream.label} is {FORMATS[format].title}, and not a table of {holds}; save them"
                " as CSV, Parquet or .xlsx"
            )
        else:
            asked = {
                plain(each) for each in columns if isinstance(each, str) and not each.isdecimal()
            }
            yield TextTable(stream, finder, asked - {""}, header)
