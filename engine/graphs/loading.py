"""The ways to get a graph."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from coterie.graphs.graph import Graph
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.edges import PROBABILITY, WEIGHT
from coterie.storage.reading.formats.detection import find_layout, special_format
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.reading.text.streams import TextStream, source_size
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.executors import as_executor
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Name, PathLike
from coterie.storage.stores.containers import is_container, open_store, temporary_store, write_store
from coterie.storage.stores.text_stores import conversion, file_source, kept_store, store_for_text


def convert(
    source: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Convert one edge list or several into a store at `output`, and open it.

    The source "-" is standard input. The store is HDF5 if `output` ends in .h5, and else Zarr; it
    appears whole or not at all. `memory`, such as "2GiB", bounds what is used for edges; 24 bytes
    a node come on top. Work files go beside the output, or in `temp_dir`. `progress` is called
    with a stage's name, the work done, and the total or None. `options` are in docs/input.md.
    `executor` is a `concurrent.futures.Executor` or a Dask `Client`; see docs/cluster.md.
    """
    check_options(options)
    sources = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not sources:
        raise InputError("there is no source to convert; name at least one file")
    budget, report = Budget.of(memory, threads), progress or no_progress
    if executor is not None:
        pool, slots = as_executor(executor)
        budget = Budget(budget.per_thread, 1, pool, slots)
    build = conversion(file_source(sources, options), budget, report, temp_dir)
    return Graph(StoredGraph(write_store(build, Path(output), report, overwrite=overwrite)))


def open(
    path: PathLike,
    *,
    memory: int | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Open a store, an edge list, or an adjacency text, which is searched where it lies.

    A small edge list goes through a temporary store. A large one is converted once, into a store
    beside it that is reused until the file or the options change. The keywords are `convert`'s.
    """
    check_options(options)
    if is_container(path):
        if unused := sorted(name for name, value in options.items() if value is not None):
            log.warning("%s is a store, so %s changes nothing in it", path, " or ".join(unused))
        return Graph(StoredGraph(open_store(path)))
    if (store := kept_store(path, options)) is not None:
        return Graph(StoredGraph(store))
    origin = None if source_size(path) is None else (os.path.abspath(path), dict(options))
    if origin is not None:  # a pipe can be read only once
        with TextStream(path, options.get("encoding")) as stream:
            layout = None if special_format(stream, options) else find_layout(stream, options)
        if layout and layout.is_adjacency and stream.lies_plain and options.keys() <= {"format"}:
            from coterie.storage.adjacency.text_graph import open_in_place

            return Graph(open_in_place(stream, layout), origin)
    store = store_for_text(path, options, Budget.of(memory), progress or no_progress)
    return Graph(StoredGraph(store), origin)


def open_kept(path: PathLike, options: ReadOptions, progress: Progress | None) -> Graph:
    """As `open`, but even a small text gets a store that stays."""
    if is_container(path):
        return open(path)
    check_options(options)
    store = store_for_text(path, options, Budget.of(), progress or no_progress, keep=True)
    return Graph(StoredGraph(store))


def from_edges(
    sources: Iterable[Name],
    targets: Iterable[Name],
    probability: Iterable[float] | None = None,
    weight: Iterable[float] | None = None,
    *,
    nodes: Iterable[Name] = (),
) -> Graph:
    """A graph with an edge from each source to its target, in a temporary store.

    `nodes` names further nodes, which need have no edge.

    >>> from_edges(["a", "b"], ["b", "c"], probability=[0.9, 0.5]).neighbors("b")
    ['a', 'c']
    """
    from coterie.storage.reading.arrays import read_arrays

    given: dict[str, Any] = {PROBABILITY: probability, WEIGHT: weight}
    values = {role: column for role, column in given.items() if column is not None}
    source = partial(read_arrays, sources, targets, values, nodes)
    return Graph(
        StoredGraph(temporary_store(conversion(source, Budget.of(), no_progress), "from_edges"))
    )
