"""The ways to get a graph."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from coterie.graphs.graph import Graph, way_in
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.opening import open_path
from coterie.storage.reading.edges import PROBABILITY, UNDECIDED, WEIGHT
from coterie.storage.reading.formats.table import FORMATS, format_by_ending
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.options import EdgeOptions, ReadOptions, check_options, in_keywords
from coterie.storage.reading.text.streams import source_size
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.executors import as_executor
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Name, PathLike
from coterie.storage.stores.containers import Builder, temporary_store, write_store
from coterie.storage.stores.text_stores import conversion, file_source

if TYPE_CHECKING:
    from coterie.storage.reading.objects import Table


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
    """Convert a graph's file, or several files and stores, into a store at `output`, and open it.

    The source "-" is standard input. The store is HDF5 if `output` ends in .h5, and else Zarr; it
    appears whole or not at all. `memory`, such as "2GiB", bounds what is used for edges; 24 bytes
    a node come on top. Work files go beside the output, or in `temp_dir`. `progress` is called
    with a stage's name, the work done, and the total or None. `options` are in docs/input.md.
    `executor` is a `concurrent.futures.Executor` or a Dask `Client`; see docs/cluster.md.
    With `index`, the store then gets its index, which makes searches faster.
    """
    check_options(options)
    is_one = (
        isinstance(source, str | os.PathLike) or not isinstance(source, Iterable) or way_in(source)
    )
    sources = list(map(_checked_path, [source] if is_one else source))  # type: ignore[arg-type]
    if not sources:
        raise InputError("there is no source to convert; name at least one file")
    budget, report = Budget.of(memory, threads), progress or no_progress
    if executor is not None:
        pool, slots = as_executor(executor)
        budget = Budget(budget.per_thread, 1, pool, slots)
    build = conversion(file_source(sources, options), budget, report, temp_dir)
    graph = graph_from(build, "", _checked_path(output), overwrite, report)
    if not index:
        return graph
    from coterie.graphs import indexing

    return indexing.index(graph, memory=memory, threads=threads, progress=progress)


def open(
    path: PathLike,
    *,
    keep: bool = False,
    memory: int | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Open a store, or a graph's file in any format. An adjacency text is searched where it lies.

    A small edge list goes through a temporary store. A large one is converted once, into a store
    beside it that is reused until the file or the options change. With `keep`, any text gets
    such a store, so that an index added to it stays. The other keywords are `convert`'s.
    """
    check_options(options)
    fast = open_path(_checked_path(path), options, memory, progress or no_progress, keep=keep)
    can_reopen = os.path.isdir(path) or source_size(path) is not None
    return Graph(fast, (os.path.abspath(path), dict(options)) if can_reopen else None)


def graph_from(
    build: Builder, label: str, output: PathLike | None, overwrite: bool, progress: Progress
) -> Graph:
    """A new store at `output`, or a temporary one."""
    if output is None:
        return Graph(StoredGraph(temporary_store(build, label)))
    if (named := format_by_ending(os.fspath(_checked_path(output)))) is not None:
        log.warning(
            "%s will be a store, and not %s; `export` writes other formats",
            output,
            FORMATS[named].title,
        )
    return Graph(StoredGraph(write_store(build, Path(output), progress, overwrite=overwrite)))


def _checked_path(path: Any) -> PathLike:
    if isinstance(path, str | os.PathLike):
        return path
    cure = way_in(path) or "give its file's name, or pass edges to coterie.from_edges"
    raise InputError(f"expected a path, not a {type(path).__name__}; {cure}")


def from_edges(
    sources: Iterable[Any],
    targets: Iterable[Name] | None = None,
    probability: Iterable[float] | None = None,
    weight: Iterable[float] | None = None,
    *,
    nodes: Iterable[Name] = (),
    **options: Unpack[EdgeOptions],
) -> Graph:
    """A graph with an edge from each source to its target, in a temporary store.

    Without `targets`, `sources` holds the edges: pairs, or triples whose third item is a
    probability if all lie within 0 to 1, and else a weight. With four items, they are both.
    `nodes` names further nodes, which need have no edge.
    `options`, such as `duplicates`, are in docs/input.md.

    >>> from_edges(["a", "b"], ["b", "c"], probability=[0.9, 0.5]).neighbors("b")
    ['a', 'c']
    >>> from_edges([(1, 2), (2, 1), (2, 3)], duplicates="sum").info()["has_weight"]
    True
    """
    check_options(options, EdgeOptions)
    return from_table(table_of_edges(sources, targets, probability, weight, nodes), options)


def table_of_edges(
    sources: Any, targets: Any, probability: Any, weight: Any, nodes: Iterable[Name]
) -> "Table":
    from coterie.storage.reading.objects import Table

    given: dict[str, Any] = {PROBABILITY: probability, WEIGHT: weight}
    given = {role: column for role, column in given.items() if column is not None}
    if targets is None:
        sources, targets, *values = _columns_of(sources)
        if values and given:
            raise InputError("the edges have values, and so do the keywords; give them once")
        roles = (PROBABILITY, WEIGHT) if len(values) == 2 else (UNDECIDED,)
        given |= dict(zip(roles, values, strict=False))
    columns = {"source": sources, "target": targets, **given}
    layout = Layout(columns={role: place for place, role in enumerate(columns)})
    return Table("from_edges", layout, list(columns.values()), (nodes,))


def _columns_of(edges: Any) -> list[Any]:
    if isinstance(edges, np.ndarray) and edges.ndim == 2:
        if len(edges) == edges.shape[1] > 3:
            raise InputError("a square array is no list of edges; pass it to coterie.from_scipy")
        columns = list(edges.T) if edges.shape[1] < 4 else []  # a wider one may be a matrix
    else:
        if cure := way_in(edges):
            raise InputError(f"a {type(edges).__name__} is no list of edges; {cure}")
        rows = list(edges) if isinstance(edges, Iterable) else [edges]
        widths = {len(row) if isinstance(row, tuple | list | np.ndarray) else 0 for row in rows}
        columns = (
            list(zip(*rows, strict=True)) if widths in ({2}, {3}, {4}) else [()] * (2 * (not rows))
        )
    if len(columns) not in (2, 3, 4):
        raise InputError(
            "the edges are not all pairs or all triples; give them so, or give targets too"
        )
    return columns


def from_table(table: "Table", options: Any) -> Graph:
    """In a temporary store."""
    from coterie.storage.reading.objects import read_table

    build = conversion(partial(read_table, table, options), Budget.of(), no_progress)
    with naming_keywords():
        return Graph(StoredGraph(temporary_store(build, table.label)))


@contextmanager
def naming_keywords() -> Iterator[None]:
    """The readers' errors name flags, which a caller with Python objects does not have."""
    try:
        yield
    except InputError as error:
        raise InputError(in_keywords(str(error))) from None
