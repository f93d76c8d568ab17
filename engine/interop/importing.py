"""Graphs from other libraries, none of which Coterie needs. Each goes into a temporary store."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from coterie.graphs.graph import Graph
from coterie.graphs.loading import from_edges
from coterie.storage.reading.edges import DIRECTED, PROBABILITY, UNDECIDED, WEIGHT
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.tables.columns import assign_columns
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Name


def from_networkx(
    graph: Any, *, probability: str | None = PROBABILITY, weight: str | None = WEIGHT
) -> Graph:
    """`probability` and `weight` name edge attributes, which every edge must have, or none."""
    edges = list(graph.edges(data=True))
    values = [
        _attribute(key, role, [data.get(key) for _, _, data in edges])
        for key, role in ((probability, PROBABILITY), (weight, WEIGHT))
    ]
    return _graph(
        [edge[0] for edge in edges],
        [edge[1] for edge in edges],
        values,
        list(graph),
        graph.is_directed(),
    )


def from_igraph(
    graph: Any, *, probability: str | None = PROBABILITY, weight: str | None = WEIGHT
) -> Graph:
    """As `from_networkx`. A node's name is its attribute "name", or else its index."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    values = [
        _attribute(key, role, graph.es[key] if key in graph.es.attributes() else [None] * len(ends))
        for key, role in ((probability, PROBABILITY), (weight, WEIGHT))
    ]
    return _graph(*_named(ends, names), values, names, graph.is_directed())


def from_scipy(
    matrix: Any, *, values: str | None = WEIGHT, names: Sequence[Name] | None = None
) -> Graph:
    """A square sparse matrix, or a triangle of it. `values` is "weight", "probability" or None."""
    count = matrix.shape[0]
    if matrix.shape != (count, count) or (names is not None and len(names) != count):
        raise InputError(
            f"a matrix of shape {matrix.shape} is not square, or the names do not fit it"
        )
    role = None if values is None else check_choice("kind of values", values, (WEIGHT, PROBABILITY))
    rows = matrix.tocsr(copy=True)  # this sums entries that repeat, as SciPy means them
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries, names = rows.tocoo(), range(count) if names is None else names
    both_sides = (entries.row < entries.col).any() and (entries.row > entries.col).any()
    columns = [entries.data if role == each else None for each in (PROBABILITY, WEIGHT)]
    ends = np.stack([entries.row, entries.col], 1)
    return _graph(*_named(ends, names), columns, names, bool(both_sides and (rows != rows.T).nnz))


def from_pandas(
    frame: Any,
    *,
    source: Any = None,
    target: Any = None,
    probability: Any = None,
    weight: Any = None,
    nodes: Iterable[Name] = (),
) -> Graph:
    """A row for each edge. Columns that are not named here are found as in a file's header.

    `nodes` names further nodes, which need have no edge.
    """
    labels, chosen = (
        list(frame.columns),
        {"source": source, "target": target, PROBABILITY: probability, WEIGHT: weight},
    )
    for role, label in chosen.items():
        if label is not None and label not in labels:
            raise InputError(f"the frame has no column {label!r}; give `{role}` one of {labels}")
    layout = Layout(headings=list(map(str, labels)), fields=len(labels))
    options: Any = {
        f"{role}_column": labels.index(label) + 1
        for role, label in chosen.items()
        if label is not None
    }
    assign_columns(
        "the frame",
        layout,
        [list(map(str, row)) for row in frame.head(100).to_numpy(object)],
        options,
    )
    columns = {role: frame.iloc[:, place].to_numpy() for role, place in layout.columns.items()}
    if UNDECIDED in columns:
        role = PROBABILITY if (columns[UNDECIDED] <= 1).all() else WEIGHT
        columns[role], label = columns.pop(UNDECIDED), labels[layout.columns[UNDECIDED]]
        log.info(
            "column %r is read as the %s; name it as `probability` or `weight` to choose",
            label,
            role,
        )
    if layout.scale != 1:
        columns[PROBABILITY] = columns[PROBABILITY] / layout.scale
    return from_edges(
        columns["source"],
        columns["target"],
        columns.get(PROBABILITY),
        columns.get(WEIGHT),
        nodes=nodes,
    )


def _attribute(key: str | None, role: str, values: list[Any]) -> list[Any] | None:
    lacking = sum(value is None for value in values)
    if key is None or (lacking == len(values) and (key == role or not values)):
        return None
    if lacking:
        raise InputError(
            f"{lacking:,} of {len(values):,} edges have no {key!r};"
            f" give each one, or pass {role}=None"
        )
    return values


def _named(ends: Any, names: Sequence[Name]) -> tuple[Any, Any]:
    table = (
        np.arange(len(names))
        if isinstance(names, range) and names == range(len(names))
        else np.fromiter(names, object, len(names))
    )
    return table[ends[:, 0]], table[ends[:, 1]]


def _graph(
    sources: Any, targets: Any, values: list[Any], nodes: Sequence[Name], directed: bool
) -> Graph:
    if directed:
        log.info(DIRECTED)
    graph = from_edges(sources, targets, *values, nodes=nodes)
    if graph.num_nodes != len(nodes):
        raise InputError("some nodes have the same name, as 1 and '1' do; rename them")
    return graph
