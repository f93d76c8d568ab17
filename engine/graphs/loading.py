"""Opening, converting and building graphs."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from coterie.arguments import budget_of, plain
from coterie.graphs.graph import Graph, way_in
from coterie.storage.conversion.text_stores import conversion, file_source
from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.keeping import Builder, locked_if_among, new_graph, temporary_graph, with_index
from coterie.storage.opening import open_path
from coterie.storage.reading.edges import UNDECIDED
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.options import SHORT_KEYWORDS, EdgeOptions, ReadOptions, check_options
from coterie.storage.runtime.checks import invalid
from coterie.storage.runtime.errors import InputError, marked
from coterie.storage.runtime.executors import as_executor
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Integer, NameLike, PathLike
from coterie.storage.runtime.wording import option, renamed
from coterie.storage.stores.columns import PROBABILITY, WEIGHT

if TYPE_CHECKING:
    from coterie.storage.reading.objects import Table


def convert(
    source: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    memory: Integer | str | None = None,
    temp_dir: PathLike | None = None,
    overwrite: bool = False,
    index: bool = False,
    packed: bool = False,
    threads: Integer | None = None,
    executor: Any = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Convert one or more graph files into a store, and open it.

    A store is Coterie's on-disk form of a graph. It holds each node's sorted neighbour list, so it
    can be used without loading the graph into memory. If the conversion fails or is interrupted, no
    partial store is left behind.

    Args:
        source: The path of a graph file or a store, or a list of such paths whose edges are
            combined. The path "-" means standard input. The formats are listed in docs/input.md.
        output: The path of the new store. It is an HDF5 file if the path ends in .h5, and otherwise
            a Zarr folder.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less. The conversion needs 24
            bytes for each node in addition.
        temp_dir: The folder for temporary files. By default they are written beside `output`.
        overwrite: Whether to replace `output` if it already exists.
        index: Whether to add the search index too, as `index` does.
        packed: Whether to write a packed store, as `pack` does.
        threads: The number of threads to use. The default is one for each core.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that runs the work instead of
            local threads. See docs/cluster.md.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).
        **options: How to parse the source. Everything is detected by default, so pass these only to
            correct a wrong guess. `format`, `encoding` and `delimiter` describe the file. `comment`
            gives the characters that start a comment line, and `header` says whether there is a
            header line. `source_column`, `target_column`, `probability_column`, `weight_column`,
            `time_column`, `kind_column` and `ignore_column` each take a column's name or its
            number, counted from 1.
            `name_attribute` is the node attribute that holds the names in GML, GraphML or GEXF.
            `skip_bad_lines` counts and skips lines that cannot be parsed. All the options of
            `from_edges` are accepted too.

    Returns:
        The graph in the new store.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("edges.csv").write_text("source,target\\nann,bob\\nbob,cy\\n")
        >>> graph = coterie.convert("edges.csv", "graph.zarr")
        >>> graph.num_nodes, graph.num_edges
        (3, 2)
    """
    check_options(options)
    is_one = (
        isinstance(source, str | os.PathLike) or not isinstance(source, Iterable) or way_in(source)
    )
    sources = list(map(_checked_path, [source] if is_one else source))  # type: ignore[arg-type]
    if not sources:
        raise InputError("there is no source to convert; name at least one file")
    budget, report = budget_of(memory, threads), progress or no_progress
    if executor is not None:
        pool, slots = as_executor(executor)
        budget = Budget(budget.per_thread, 1, pool, slots)
    build = conversion(file_source(sources, options), budget, report, temp_dir)
    target = Path(_checked_path(output))
    if packed:
        from coterie.algorithms.packing.building import packing

        build = packing(build, str(target), bool(index), budget_of(memory, threads), report)
    elif index:  # in the same write, so that no other writer can come between the two
        from coterie.algorithms.local.similarity.building import indexer

        build = with_index(build, str(target), indexer(budget_of(memory, threads), report))
    with locked_if_among(sources, target):
        return graph_from(build, "", output, overwrite, report)


def open(
    path: PathLike,
    *,
    keep: bool = False,
    memory: Integer | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Open a store, or a graph file in any supported format.

    A small file is converted into a temporary store. A large file is converted once into a store
    beside it, which is reused until the file or the options change. An adjacency list in a text
    file can be searched directly, without a conversion.

    Args:
        path: The path of a store (see `convert`) or of a graph file.
        keep: Whether to keep a store beside the file even if the file is small or an adjacency
            list. An index that you add to the graph is then still there the next time.
        memory: The memory budget for a conversion, as in `convert`.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).
        **options: How to parse the file. See `convert` for the list.

    Returns:
        The graph.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("edges.txt").write_text("1 2\\n2 3\\n")
        >>> with coterie.open("edges.txt") as graph:
        ...     graph.neighbors(2)
        [1, 3]
    """
    check_options(options)
    report = progress or no_progress
    return Graph(open_path(_checked_path(path), options, plain(memory), report, keep=keep))


def graph_from(
    build: Builder, label: str, output: PathLike | None, overwrite: bool, progress: Progress
) -> Graph:
    """Build a store at `output`, or a temporary one if that is None, and open it."""
    place = None if output is None else _checked_path(output)
    return Graph(new_graph(build, label, place, overwrite, progress))


def _checked_path(path: Any) -> PathLike:
    if isinstance(path, str | os.PathLike):
        return path
    cure = way_in(path) or "give its file's name, or pass edges to coterie.from_edges"
    raise InputError(f"expected a path, not a {type(path).__name__}; {cure}")


def from_edges(
    sources: Iterable[Any],
    targets: Iterable[NameLike] | None = None,
    probability: Iterable[float] | None = None,
    weight: Iterable[float] | None = None,
    *,
    nodes: Iterable[NameLike] = (),
    **options: Unpack[EdgeOptions],
) -> Graph:
    """Build a graph from edges that are held in Python lists or NumPy arrays.

    The graph is kept in a temporary store. Self-loops are dropped, but their
    nodes stay.

    Args:
        sources: The first node of each edge. If `targets` is omitted, this holds the edges
            themselves, as tuples `(u, v)`, `(u, v, value)` or `(u, v, probability, weight)`. A
            single value is read as a probability if all the values lie between 0 and 1, and
            otherwise as a weight.
        targets: The second node of each edge.
        probability: For each edge, the probability that it exists.
        weight: The weight of each edge.
        nodes: Further nodes to include, even if they have no edges.
        **options: How to clean the edges. `duplicates` says how repeated edges are merged: "max"
            (the default) keeps the largest value, "sum" adds the weights, "noisy-or" gives the
            probability that at least one copy exists, and "error" refuses them. `min_probability`
            and `min_weight` drop the edges below that value, and `drop_negative` drops those with a
            negative value. `probability_scale` is the value that means certainty, such as 100 for
            percentages. `name_type` forces the node names to be `int` or `str`. `bipartite` treats
            sources and targets as different nodes, named like "source:1" and "target:1".
            `directed`, `time_column` and `kind_column` keep each edge as a record too; see
            docs/records.md. Here such a column is its values, or its place in the tuples, counted
            from 1. `time_format` is "day-first", "month-first", "yyyymmdd", "seconds" or
            "milliseconds". `node_table` is a path or a data frame with the nodes' attributes, in
            which `node_column` names the nodes and each `words_column` holds lists of words.

    Returns:
        The graph.

    Example:
        >>> coterie.from_edges([(1, 2), (2, 3)]).neighbors(2)
        [1, 3]
        >>> graph = coterie.from_edges(["a", "b"], ["b", "c"], probability=[0.5, 0.25])
        >>> list(graph.edges(values=True))
        [('a', 'b', 0.5), ('b', 'c', 0.25)]
    """
    check_options(options, EdgeOptions)
    return from_table(
        table_of_edges(sources, targets, probability, weight, nodes, options), options
    )


def table_of_edges(
    sources: Any,
    targets: Any,
    probability: Any,
    weight: Any,
    nodes: Iterable[NameLike],
    options: Any,
) -> "Table":
    from coterie.storage.reading.objects import Table

    given: dict[str, Any] = {PROBABILITY: probability, WEIGHT: weight}
    given = {role: column for role, column in given.items() if column is not None}
    details = {role: options.get(f"{role}_column") for role in (TIME, KIND)}
    details = {role: column for role, column in details.items() if column is not None}
    places: dict[str, Any] = {
        role: place for role, place in details.items() if isinstance(place, Integral | str)
    }
    if targets is not None and places:
        raise InputError(
            f"{option(f'{next(iter(places))}_column')} must be a list with an item for each edge"
        )
    if targets is None:
        listed = _columns_of(sources, len(places))
        places = {role: _place_among(len(listed), role, place) for role, place in places.items()}
        details |= {role: listed[place] for role, place in places.items()}
        sources, targets, *values = (c for at, c in enumerate(listed) if at not in places.values())
        if values and given:
            raise InputError(
                "the edge tuples include values, and probability or weight was passed too; give"
                " the values in only one way"
            )
        roles = (PROBABILITY, WEIGHT) if len(values) == 2 else (UNDECIDED,)
        given |= dict(zip(roles, values, strict=False))
    columns = {"source": sources, "target": targets, **given, **details}
    layout = Layout(columns={role: place for place, role in enumerate(columns)})
    layout.headings = list(columns) if details else []
    return Table("from_edges", layout, list(columns.values()), (nodes,))


def _place_among(width: int, role: str, number: Any) -> int:
    """`number` counts from 1, or back from the end if it is negative."""
    if (
        isinstance(number, str)
        or not 2 <= (place := number - 1 if number > 0 else width + number) < width
    ):
        wanted = f"its place in the tuples, from 3 to {width}, or a list of the {role}s"
        raise invalid(f"{role}_column", number, wanted)
    return int(place)


def _columns_of(edges: Any, details: int) -> list[Any]:
    """`details` is the number of columns that hold times and kinds."""
    allowed = range(2 + details, 5 + details)
    if isinstance(edges, np.ndarray) and edges.ndim == 2:
        if len(edges) == edges.shape[1] > 3 + details:
            raise InputError(
                "a square array looks like an adjacency matrix, not a list of edges; pass it to"
                " coterie.from_scipy"
            )
        columns = (
            list(edges.T) if edges.shape[1] < 4 + details else []
        )  # a wider one may be a matrix
    else:
        if cure := way_in(edges):
            raise InputError(f"a {type(edges).__name__} is not a list of edges; {cure}")
        rows = list(edges) if isinstance(edges, Iterable) else [edges]
        widths = {len(row) if isinstance(row, tuple | list | np.ndarray) else 0 for row in rows}
        is_even = len(widths) == 1 and widths <= set(allowed)
        columns = list(zip(*rows, strict=True)) if is_even else [()] * (allowed[0] * (not rows))
    if len(columns) not in allowed:
        raise InputError(
            "the edges are not all pairs or all triples; give tuples of the same length, or pass"
            " the sources and the targets as two lists"
        )
    return columns


def from_table(table: "Table", options: Any) -> Graph:
    """Convert columns of edges into a graph in a temporary store."""
    from coterie.storage.reading.objects import read_table

    build = conversion(partial(read_table, table, options), Budget.of(), no_progress)
    with short_keywords():
        return Graph(temporary_graph(build, table.label))


@contextmanager
def short_keywords() -> Iterator[None]:
    """Have the readers' errors name a column's option as `from_edges` and `from_pandas` do."""
    try:
        yield
    except InputError as error:
        raise InputError(renamed(marked(error), SHORT_KEYWORDS)) from None
