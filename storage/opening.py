"""Opens a path: as a store, as a text that is searched in place, or by converting the text."""

import os
from functools import partial
from pathlib import Path

from coterie.storage.conversion.text_stores import kept_store, store_for_text
from coterie.storage.graph.fastgraph import Address, FastGraph, InStore, StoredGraph
from coterie.storage.packed.kinds import graph_in
from coterie.storage.reading.formats.detection import find_format, find_layout, is_read_by_lines
from coterie.storage.reading.known_formats import format_by_start, is_webgraph
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text.streams import TextStream, source_size
from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.containers import is_container, is_store, open_store

_MARK_SIZE = 32


def open_path(
    path: PathLike,
    options: ReadOptions,
    memory: int | str | None = None,
    progress: Progress = no_progress,
    *,
    keep: bool = False,
) -> FastGraph:
    """Open a graph. With `keep`, a text is always converted, into a store that stays beside it."""
    graph = _open(path, options, memory, progress, keep)
    if isinstance(graph, InStore):
        graph.store.must_keep_index = keep
    if os.path.isdir(path) or source_size(path) is not None:  # a pipe can be read only once
        place = os.path.abspath(path)
        graph.opened_from = Address(partial(open_path, place, options.copy()), place)
    return graph


def _open(
    path: PathLike, options: ReadOptions, memory: int | str | None, progress: Progress, keep: bool
) -> FastGraph:
    if is_container(path) and not (_is_folder_of_parts(path) or _is_matlab(path)):
        if unused := sorted(name for name, value in options.items() if value is not None):
            log.warning("%s is a store, so %s changes nothing in it", path, " or ".join(unused))
        return graph_in(open_store(path))
    if (store := kept_store(path, options)) is not None:
        return StoredGraph(store)
    if not keep and source_size(path) is not None and not is_webgraph(path, options.get("format")):
        with TextStream(path, options.get("encoding")) as stream:
            format = find_format(stream, options)
            layout = find_layout(stream, format, options) if is_read_by_lines(format) else None
        if layout and layout.is_adjacency and stream.lies_plain and options.keys() <= {"format"}:
            from coterie.storage.adjacency.probing import seems_symmetric
            from coterie.storage.adjacency.text_graph import open_in_place

            if seems_symmetric(stream, layout):
                return open_in_place(stream, layout)
            log.info(
                "%s has to be converted, because its lines are not sorted or list some edges at"
                " one end only",
                path,
            )
    return StoredGraph(store_for_text(path, options, Budget.of(memory), progress, keep=keep))


def _is_matlab(path: PathLike) -> bool:
    """Whether this is MATLAB's file, which from version 7.3 is HDF5, as a store may be."""
    if not os.path.isfile(path):
        return False
    with explain_os_errors("read", path), open(path, "rb") as file:
        return format_by_start(file.read(_MARK_SIZE)) == "matlab"


def _is_folder_of_parts(path: PathLike) -> bool:
    if not os.path.isdir(path) or is_store(Path(path)):
        return False
    from coterie.storage.reading.tables.parquet_table import is_folder_of_parts

    with explain_os_errors("read", path):
        return is_folder_of_parts(path)
