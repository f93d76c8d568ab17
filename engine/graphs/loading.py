"""The ways to get a graph."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from coterie.graphs.graph import Graph
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.opening import open_path
from coterie.storage.reading.edges import PROBABILITY, WEIGHT
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.reading.text.streams import source_size
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.executors import as_executor
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Name, PathLike
from coterie.storage.stores.containers import temporary_store, write_store
from coterie.storage.stores.text_stores import conversion, file_source


def convert(
    source: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
    overwrite: bool = False,
    index: bool = False,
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
    With `index`, the store then gets its index, which makes searches faster.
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
    graph = Graph(StoredGraph(write_store(build, Path(output), report, overwrite=overwrite)))
    if not index:
        return graph
    from coterie.graphs import indexing

    return indexing.index(graph, threads=threads, progress=progress)


def open(
    path: PathLike,
    *,
    keep: bool = False,
    memory: int | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Open a store, an edge list, or an adjacency text, which is searched where it lies.

    A small edge list goes through a temporary store. A large one is converted once, into a store
    beside it that is reused until the file or the options change. With `keep`, any text gets
    such a store, so that an index added to it stays. The other keywords are `convert`'s.
    """
    check_options(options)
    fast = open_path(path, options, memory, progress or no_progress, keep=keep)
    can_reopen = os.path.isdir(path) or source_size(path) is not None
    return Graph(fast, (os.path.abspath(path), dict(options)) if can_reopen else None)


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
