"""The reader pipeline: each file to the reader of its format, and all edges to one sink."""

import os
from collections.abc import Sequence
from pathlib import Path

from coterie.storage.packed.kinds import graph_in
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, Reading
from coterie.storage.reading.formats.archives import unpacked
from coterie.storage.reading.formats.detection import find_format, find_layout
from coterie.storage.reading.formats.lines import read_lines
from coterie.storage.reading.formats.markup.gexf import read_gexf
from coterie.storage.reading.formats.markup.gml import read_gml
from coterie.storage.reading.formats.markup.graphml import read_graphml
from coterie.storage.reading.formats.markup.node_link import read_node_link
from coterie.storage.reading.formats.matlab import read_matlab
from coterie.storage.reading.formats.matrix import read_matrix
from coterie.storage.reading.formats.mitab import read_mitab
from coterie.storage.reading.formats.npz import read_npz
from coterie.storage.reading.formats.pajek import read_pajek
from coterie.storage.reading.formats.parquet import read_parquet, read_parts
from coterie.storage.reading.formats.sif import read_sif
from coterie.storage.reading.grammar import Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.known_formats import is_webgraph
from coterie.storage.reading.node_table import finish
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.stored import read_store
from coterie.storage.reading.tables.parquet_table import is_folder_of_parts
from coterie.storage.reading.text.spreadsheet import Sheet, restore_line_breaks
from coterie.storage.reading.text.streams import TextStream, source_size
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.stores.containers import is_store, open_store

_READERS = {
    "gexf": read_gexf,
    "gml": read_gml,
    "graphml": read_graphml,
    "json": read_node_link,
    "matlab": read_matlab,
    "mitab": read_mitab,
    "pajek": read_pajek,
    "parquet": read_parquet,
    "sif": read_sif,
}
_ARCHIVES = ("zip", "tar", "xlsx", "npz")


def read_files(
    sources: Sequence[PathLike],
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
    value_role: str = "",
) -> Reading:
    """An `EdgeSource`, once the first two arguments are bound."""
    sizes = [source_size(source) for source in sources]
    job = Job(options, sink, budget, progress, None if None in sizes else sum(filter(None, sizes)))
    job.value_role = value_role
    for source, size in zip(sources, sizes, strict=True):
        if is_folder_of_parts(source):
            read_parts(source, job)
            continue
        if os.fspath(source) != "-" and os.path.exists(source) and is_store(Path(source)):
            read_store(graph_in(open_store(source)), job)
            job.done_bytes += size or 0
            continue
        if is_webgraph(source, options.get("format")):
            from coterie.storage.reading.formats.webgraph import read_webgraph

            read_webgraph(source, job)
            job.done_bytes += size or 0
            continue
        with TextStream(source, options.get("encoding")) as stream:
            _read(stream, options, job, len(sources) == 1)
            job.done_bytes += size or stream.consumed
    return finish(job)


def _read(packed: TextStream, options: ReadOptions, job: Job, alone: bool) -> None:
    with unpacked(packed, options.get("encoding"), job.reading, "edges") as (stream, arrays):
        if options.get("format") in _ARCHIVES:
            if stream is packed and arrays is None:
                raise InputError(
                    f"{stream.label} cannot be read as an archive or a spreadsheet; fetch it again,"
                    f" or leave out {option('format')}"
                )
            options = {**options, "format": None}
        if stream is not packed:
            job.total_bytes = None  # progress counts unpacked bytes, whose total is unknown
        if arrays is not None:
            read_npz(arrays, stream.label, job)
        elif isinstance(stream, Sheet):
            _read_sheet(stream, options, job, alone)
        else:
            _read_text(stream, options, job, alone)


def _read_text(stream: TextStream, options: ReadOptions, job: Job, alone: bool) -> None:
    format = find_format(stream, options)
    if format in _READERS:
        _READERS[format](stream, job)
    elif (layout := find_layout(stream, format, options)).shape == Shape.MATRIX:
        read_matrix(stream, layout, job)
    else:
        read_lines(stream, layout, job, alone=alone)


def _read_sheet(sheet: Sheet, options: ReadOptions, job: Job, alone: bool) -> None:
    sink = job.sink

    def with_line_breaks(block: EdgeBlock) -> None:
        if block.text is not None:
            restore_line_breaks(block.text)
        sink(block)

    job.sink = with_line_breaks
    _read_text(sheet, {**options, "delimiter": "tab"}, job, alone)
    job.sink = sink
