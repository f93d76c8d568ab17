"""The reader pipeline: each file to the reader of its format, and all edges to one sink."""

import os
from collections.abc import Sequence
from pathlib import Path
from zipfile import ZipFile

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.edges import EdgeSink, Reading
from coterie.storage.reading.formats.binary.archives import (
    choose_member,
    explain_archive_errors,
    tar_member,
)
from coterie.storage.reading.formats.binary.npz import read_npz
from coterie.storage.reading.formats.binary.parquet import (
    is_folder_of_parts,
    read_parquet,
    read_parts,
)
from coterie.storage.reading.formats.binary.spreadsheet import sheet_as_text
from coterie.storage.reading.formats.detection import find_format, find_layout
from coterie.storage.reading.formats.markup.gexf import read_gexf
from coterie.storage.reading.formats.markup.gml import read_gml
from coterie.storage.reading.formats.markup.graphml import read_graphml
from coterie.storage.reading.formats.matrix import read_matrix
from coterie.storage.reading.formats.pajek import read_pajek
from coterie.storage.reading.formats.sif import read_sif
from coterie.storage.reading.grammar import Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.stored import read_store
from coterie.storage.reading.text.lines import read_lines
from coterie.storage.reading.text.streams import TextStream, source_size
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.containers import is_store, open_store

_READERS = {
    "gexf": read_gexf,
    "gml": read_gml,
    "graphml": read_graphml,
    "pajek": read_pajek,
    "parquet": read_parquet,
    "sif": read_sif,
}
_ARCHIVES = ("zip", "tar", "xlsx", "npz")
_DEEPEST = 2  # an archive may hold a spreadsheet or a matrix, which are archives too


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
            read_store(StoredGraph(open_store(source)), job)
            job.done_bytes += size or 0
            continue
        with TextStream(source, options.get("encoding")) as stream:
            _read(stream, options, job, len(sources) == 1, 0)
            job.done_bytes += size or stream.consumed
    return job.finish()


def _read(stream: TextStream, options: ReadOptions, job: Job, alone: bool, depth: int) -> None:
    format = find_format(stream, options)
    if format in _ARCHIVES:
        if depth == _DEEPEST:
            raise InputError(
                f"{stream.label} is an archive nested too deeply in other archives; unpack it"
            )
        job.total_bytes = None  # progress counts unpacked bytes, whose total is unknown
        with explain_archive_errors(stream.label):
            _read_archive(stream, format, options, job, alone, depth + 1)
    elif format in _READERS:
        _READERS[format](stream, job)
    elif (layout := find_layout(stream, format, options)).shape == Shape.MATRIX:
        read_matrix(stream, layout, job)
    else:
        read_lines(stream, layout, job, alone=alone)


def _read_archive(
    stream: TextStream, format: str, options: ReadOptions, job: Job, alone: bool, depth: int
) -> None:
    label, encoding = stream.label, options.get("encoding")
    if options.get("format") in _ARCHIVES:
        options = {**options, "format": None}
    if format == "tar":
        with (
            tar_member(stream, job) as (name, file),
            TextStream(f"{label}/{name}", encoding, file=file) as member,
        ):
            _read(member, options, job, alone, depth)
        return
    with stream.as_file() as whole, ZipFile(whole) as archive:
        names = [each.filename for each in archive.infolist() if not each.is_dir()]
        if "xl/workbook.xml" in names:
            with sheet_as_text(whole, label, job) as file, TextStream(label, file=file) as sheet:
                _read(sheet, {**options, "delimiter": "tab"}, job, alone, _DEEPEST)
        elif names and all(name.endswith(".npy") for name in names):
            read_npz(archive, label, job)
        else:
            name = choose_member(label, names, job)
            with (
                archive.open(name) as file,
                TextStream(f"{label}/{name}", encoding, file=file) as member,
            ):
                _read(member, options, job, alone, depth)
