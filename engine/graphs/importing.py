"""Graphs from other libraries, none of which Coterie needs. Each goes into a temporary store.

All take the `options` of docs/input.md that apply, such as `duplicates` and `min_weight`.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from coterie.graphs.graph import Graph, opened, way_in
from coterie.graphs.loading import from_table, short_keywords
from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.matrix import looks_like_a_matrix
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.objects import Table, scale_of_column, table_of_frame, table_of_stream
from coterie.storage.reading.options import SHORT_KEYWORDS, EdgeOptions, check_options
from coterie.storage.reading.tables.arrow_table import StreamTable, is_stream
from coterie.storage.reading.tables.frames import frame_columns
from coterie.storage.runtime.checks import check_choice, invalid
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, NameLike
from coterie.storage.stores.columns import PROBABILITY, WEIGHT


class _Source(NamedTuple):
    label: str
    ends: Array  # as positions in the two lists of `sides`
    sides: list[Sequence[Any]]  # the names of sources and of targets, which differ if bipartite
    values: dict[str, Any]  # by role
    is_directed: bool
    attributes: dict[str, list[Any]] | None = None  # of the nodes


def from_networkx(
    graph: Any,
    *,
    probability: str | None = PROBABILITY,
    weight: str | None = WEIGHT,
    name_attribute: str | None = None,
    **options: Unpack[EdgeOptions],
) -> Graph:
    """Copy a NetworkX graph into a temporary store.

    Args:
        graph: The NetworkX graph, whose nodes keep their attributes. Its direction is kept only
            with `directed=True`. `time_column` and `kind_column` name attributes of its edges.
        probability: The edge attribute that holds the probabilities, or None to ignore them. Every
            edge must have it, except that the default attribute may be missing from all.
        weight: The edge attribute that holds the weights, under the same rules.
        name_attribute: The node attribute to use as each node's name, instead of the node itself.
        **options: How to clean the edges. See `from_edges` for the list.

    Returns:
        The graph.

    Example:
        >>> import networkx
        >>> coterie.from_networkx(networkx.karate_club_graph()).num_edges
        78
    """
    _require(graph, "adjacency", "a NetworkX graph")
    edges, nodes = list(graph.edges(data=True)), list(graph)
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(place[u], place[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    on_nodes = [data for _, data in graph.nodes(data=True)]
    held = dict.fromkeys(key for data in on_nodes for key in data if key != name_attribute)
    attributes = {str(key): [data.get(key) for data in on_nodes] for key in held}
    if name_attribute is not None:
        nodes = _names(name_attribute, [data.get(name_attribute) for data in on_nodes])
    keys = _keys_of(probability, weight, graph.is_directed(), options)
    values = {role: [data.get(key) for *_, data in edges] for role, key in keys.items()}
    source = _Source("from_networkx", ends, [nodes] * 2, values, graph.is_directed(), attributes)
    return _with_attributes(source, keys, options)


def from_igraph(
    graph: Any,
    *,
    probability: str | None = PROBABILITY,
    weight: str | None = WEIGHT,
    name_attribute: str | None = None,
    **options: Unpack[EdgeOptions],
) -> Graph:
    """Copy an igraph graph into a temporary store.

    Args:
        graph: The igraph graph. Its attributes and direction are treated as in `from_networkx`.
        probability: The edge attribute that holds the probabilities, as in `from_networkx`.
        weight: The edge attribute that holds the weights, as in `from_networkx`.
        name_attribute: The vertex attribute to use as each node's name. The default is "name" if
            that attribute exists, and otherwise the vertex's index.
        **options: How to clean the edges. See `from_edges` for the list.

    Returns:
        The graph.

    Example:
        >>> import igraph
        >>> coterie.from_igraph(igraph.Graph.Ring(5)).neighbors(0)
        [1, 4]
    """
    _require(graph, "get_edgelist", "an igraph graph")
    key, names = name_attribute or "name", range(graph.vcount())
    nodes: Sequence[Any] = names
    if key in graph.vs.attributes() or name_attribute is not None:
        nodes = _names(key, graph.vs[key] if key in graph.vs.attributes() else [None] * len(names))
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    attributes = {each: graph.vs[each] for each in graph.vs.attributes() if each != key}
    keys = _keys_of(probability, weight, graph.is_directed(), options)
    values = {
        role: graph.es[key] if key in graph.es.attributes() else [None] * len(ends)
        for role, key in keys.items()
    }
    source = _Source("from_igraph", ends, [nodes] * 2, values, graph.is_directed(), attributes)
    return _with_attributes(source, keys, options)


def from_scipy(
    matrix: Any,
    *,
    values: str | None = WEIGHT,
    names: Sequence[NameLike] | Array | None = None,
    **options: Unpack[EdgeOptions],
) -> Graph:
    """Copy an adjacency matrix into a temporary store.

    Args:
        matrix: A square SciPy sparse matrix or NumPy array. It is enough to fill one triangle. With
            the option `bipartite=True`, the matrix may have any shape.
        values: What the entries mean: "weight", "probability", or None to ignore their values.
        names: The name of the node in each row. The default is the row's number, counted from 0.
            For a bipartite matrix, list the names of the rows and then those of the columns.
        **options: How to clean the edges. See `from_edges` for the list.

    Returns:
        The graph.

    Example:
        >>> import numpy
        >>> graph = coterie.from_scipy(numpy.array([[0, 2], [2, 0]]), names=["a", "b"])
        >>> list(graph.edges(values=True))
        [('a', 'b', 2.0)]
    """
    check_options(options, EdgeOptions)
    role = None if values is None else check_choice("kind of values", values, (WEIGHT, PROBABILITY))
    shape, ends, data, is_directed = _entries(matrix)
    rows, bipartite = shape[0], bool(options.get("bipartite"))
    count = sum(shape) if bipartite else rows
    if shape != (rows, shape[1] if bipartite else rows) or (
        names is not None and len(names) != count
    ):
        raise InputError(
            f"a matrix of shape {shape} is not square, or the number of names does not match it;"
            " check both, or pass bipartite=True if its rows and columns are different nodes"
        )
    sides: list[Sequence[Any]] = list(map(range, shape)) if names is None else [list(names)] * 2
    if bipartite and names is not None:
        sides = [sides[0][:rows], sides[1][rows:]]
    for name in (name for name in ("time_column", "kind_column") if options.get(name) is not None):
        raise InputError(f"a matrix has no records, so {name} does not apply; leave it out")
    source = _Source(
        "from_scipy", ends, sides, {role: data} if role else {}, is_directed and not bipartite
    )
    return _numbered(source, Layout(), options)


def from_pandas(
    frame: Any,
    *,
    source: Any = None,
    target: Any = None,
    probability: Any = None,
    weight: Any = None,
    ignore_column: Any = None,
    nodes: Iterable[NameLike] = (),
    **options: Unpack[EdgeOptions],
) -> Graph:
    """Copy a table of edges from pandas, Polars, Arrow or DuckDB into a temporary store.

    Columns that you do not name are recognised by their names, in the same way as in the header of
    a file (see docs/input.md).

    Args:
        frame: A table with one row for each edge. A pandas DataFrame whose rows and columns have
            the same labels is read as an adjacency matrix of weights instead. A lazy frame, a
            DuckDB result or any other Arrow stream is read in batches, so it need not fit in
            memory.
        source: The name of the column that holds the first node of each edge.
        target: The name of the column that holds the second node of each edge.
        probability: The name of the column that holds the probabilities.
        weight: The name of the column that holds the weights.
        ignore_column: The name of a column that should not be read, or a list of such names.
        nodes: Further nodes to include, even if they have no edges.
        **options: How to clean the edges. See `from_edges` for the list.

    Returns:
        The graph.

    Example:
        >>> import pandas
        >>> frame = pandas.DataFrame({"buyer": ["ann", "bob"], "seller": ["bob", "cy"]})
        >>> coterie.from_pandas(frame, source="buyer", target="seller").neighbors("bob")
        ['ann', 'cy']
    """
    check_options(options, EdgeOptions)
    chosen = {"source": source, "target": target, PROBABILITY: probability, WEIGHT: weight}
    chosen |= {TIME: options.get("time_column"), KIND: options.get("kind_column")}
    chosen = {role: label for role, label in chosen.items() if label is not None}

    def read(labels: list[Any], table_of: Callable[[Any], Table]) -> Graph:
        numbers = _column_numbers(labels, chosen, ignore_column)
        with short_keywords():
            table = table_of(dict(options) | numbers)
        return from_table(table._replace(nodes=(nodes,)), options)

    if is_stream(frame):
        with closing(StreamTable(frame)) as stream:
            return read(stream.names, partial(table_of_stream, stream))
    if (parts := frame_columns(frame)) is None:
        cure = (
            way_in(frame) or "pass edges to coterie.from_edges, or a matrix to coterie.from_scipy"
        )
        raise InputError(f"expected a data frame, not a {type(frame).__name__}; {cure}")
    if not chosen and (square := _as_matrix(frame)) is not None:
        role = (
            None if np.isin(square, (0, 1)).all() and options.get("duplicates") != "sum" else WEIGHT
        )
        return from_scipy(square, values=role, names=list(frame.index), **options)
    return read(parts[0], partial(table_of_frame, *parts))


def _column_numbers(labels: list[Any], chosen: dict[str, Any], ignore_column: Any) -> Any:
    """The options of a reader for the columns that the user has chosen by their labels."""

    def number(keyword: str, label: Any) -> int:
        if not isinstance(label, Hashable) or label not in labels:
            raise InputError(f"the frame has no column {label!r}; give `{keyword}` one of {labels}")
        return labels.index(label) + 1

    ignored = ignore_column if isinstance(ignore_column, list) else [ignore_column]
    reading: Any = {
        f"{role}_column": number(SHORT_KEYWORDS.get(f"{role}_column", f"{role}_column"), label)
        for role, label in chosen.items()
    }
    reading["ignore_column"] = [
        number("ignore_column", each) for each in ignored if each is not None
    ]
    return reading


def _require(graph: Any, method: str, kind: str) -> None:
    if not hasattr(graph, method):
        cure = way_in(graph) or "give one, or pass edges to coterie.from_edges"
        raise InputError(f"expected {kind}, not a {type(graph).__name__}; {cure}")


def _as_matrix(frame: Any) -> Array | None:
    """If a pandas frame is an adjacency matrix, return it with its columns in row order."""
    if not hasattr(frame, "iloc") or frame.shape[0] != frame.shape[1]:
        return None
    places = {str(label): place for place, label in enumerate(frame.columns)}
    rows = list(map(str, frame.index))
    if len(rows) < 2 or len(places) < len(rows) or sorted(rows) != sorted(places):
        return None
    try:
        square = frame.to_numpy(np.float64, na_value=0)[:, [places[label] for label in rows]]
    except (TypeError, ValueError):
        return None
    is_counted = rows == list(map(str, range(len(rows))))  # the default index of any frame
    return square if not is_counted or looks_like_a_matrix(square) else None


def _entries(matrix: Any) -> tuple[tuple[int, ...], Array, Array, bool]:
    """Return the shape, the non-zero positions, their values, and whether it is directed."""
    if hasattr(matrix, "tocsr") and len(matrix.shape) == 2:
        matrix = matrix.tocsr(copy=True)  # in SciPy, repeated entries stand for their sum
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries = matrix.tocoo()
        ends, data = np.stack([entries.row, entries.col], 1), entries.data
    else:
        cure = way_in(matrix) or "give a sparse matrix, or a NumPy array"
        fault = InputError(
            f"expected a matrix of numbers, not this {type(matrix).__name__}; {cure}"
        )
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise fault from None
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
            raise fault
        ends, data = np.argwhere(matrix), matrix[matrix != 0]
    has_both = (ends[:, 0] < ends[:, 1]).any() and (ends[:, 0] > ends[:, 1]).any()
    is_square = matrix.shape[0] == matrix.shape[1]
    return matrix.shape, ends, data, bool(has_both and is_square and (matrix != matrix.T).sum())


def _names(key: str, names: list[Any]) -> list[Any]:
    if lacking := sum(name is None for name in names):
        raise InputError(
            f"{lacking:,} of {len(names):,} nodes have no {key!r};"
            " give each one, or pass another name_attribute"
        )
    return names


def _keys_of(
    probability: str | None, weight: str | None, is_directed: bool, options: EdgeOptions
) -> dict[str, str | None]:
    """The attribute of the edges that holds each role."""
    check_options(options, EdgeOptions)
    if options.get("directed") and not is_directed:
        raise InputError("this graph has no directions to keep; leave out directed=True")
    keys = {PROBABILITY: probability, WEIGHT: weight}
    for role, key in ((TIME, options.get("time_column")), (KIND, options.get("kind_column"))):
        if key is not None and not isinstance(key, str):
            raise invalid(f"{role}_column", key, "the name of an attribute of the edges")
        keys |= {} if key is None else {role: key}
    return keys


def _with_attributes(source: _Source, keys: dict[str, str | None], options: EdgeOptions) -> Graph:
    values, count = source.values, len(source.ends)
    if options.get("bipartite"):
        raise InputError(
            "bipartite does not apply, because this graph's nodes already have distinct names;"
            " leave out bipartite"
        )
    for role, key in keys.items():
        lacking, is_value = sum(value is None for value in values[role]), role not in (TIME, KIND)
        if is_value and (key is None or (lacking == count and (key == role or not count))):
            del values[role]
        elif lacking:
            cure = f"pass {role}=None" if is_value else f"leave out {role}_column"
            raise InputError(f"{lacking:,} of {count:,} edges have no {key!r}; add it, or {cure}")
    layout = Layout()
    if PROBABILITY in values:
        layout.scale = scale_of_column(str(keys[PROBABILITY]), values[PROBABILITY])
    if keys.keys() & {TIME, KIND}:
        layout.headings = ["source", "target", *(str(keys[role]) for role in values)]
    return _numbered(source, layout, options)


def _numbered(source: _Source, layout: Layout, options: EdgeOptions) -> Graph:
    tables = [
        np.arange(len(names))
        if names == range(len(names))
        else np.fromiter(names, object, len(names))
        for names in source.sides
    ]
    layout.notes += [DIRECTED] * source.is_directed
    layout.columns |= {role: place for place, role in enumerate(source.values, 2)}
    columns = [tables[0][source.ends[:, 0]], tables[1][source.ends[:, 1]], *source.values.values()]
    nodes = tuple(tables[: 2 if options.get("bipartite") else 1])
    graph = from_table(Table(source.label, layout, columns, nodes, source.attributes), options)
    count, has_table = sum(map(len, nodes)), options.get("node_table") is not None
    if graph.num_nodes < count or (graph.num_nodes > count and not has_table):
        raise InputError("some nodes have the same name, as 1 and '1' do; rename them")
    own = opened(graph).names
    own.were_reordered = own.kind is int and list(own) != list(tables[0])
    return graph
