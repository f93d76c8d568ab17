"""A whole graph's edges as Python objects, and for other libraries."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from coterie.display import data_frame
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.stretches import Stretch, Stretches
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import PROBABILITY, WEIGHT


def _parts(graph: FastGraph, roles: tuple[str, ...]) -> Iterator[tuple[Array, Array]]:
    """Yield the end nodes and values of the edges in chunks, with each edge once."""
    return map(Stretch.once, Stretches(graph, roles))


def edge_tuples(graph: FastGraph, with_values: bool) -> Iterator[tuple[Any, ...]]:
    graph = graph.in_order()
    return chain.from_iterable(
        zip(*map(graph.names.take, ends.T), *values.T.tolist(), strict=True)
        for ends, values in _parts(graph, graph.roles if with_values else ())
    )


def to_networkx(graph: FastGraph) -> Any:
    graph = graph.in_order()
    copy, roles = import_optional("networkx", "a NetworkX graph", "networkx").Graph(), graph.roles
    copy.add_nodes_from(graph.names)
    copy.add_edges_from(
        (u, v, dict(zip(roles, values, strict=True))) for u, v, *values in edge_tuples(graph, True)
    )
    return copy


def to_scipy(graph: FastGraph) -> Any:
    sparse = import_optional("scipy.sparse", "a SciPy matrix", "scipy")
    indptr, indices, weights = graph.stored().weighted(WEIGHT if graph.has_weights else PROBABILITY)
    count, values = len(indptr) - 1, weights if len(weights) else np.ones(len(indices))
    kind = np.int32 if max(count, len(indices)) < 2**31 else np.int64
    arrays = values.astype(np.float64), indices.astype(kind), indptr.astype(kind)
    return sparse.csr_array(arrays, shape=(count, count))


def to_pandas(graph: FastGraph) -> Any:
    graph = graph.in_order()
    ends = np.empty((2, graph.num_edges), np.uint32)
    values, filled = np.empty((len(graph.roles), graph.num_edges), np.float32), 0
    for some_ends, some_values in _parts(graph, graph.roles):
        part = slice(filled, filled := filled + len(some_ends))
        if filled > graph.num_edges:
            raise graph.damage()
        ends[:, part], values[:, part] = some_ends.T, some_values.T
    names = np.fromiter(graph.names, np.int64 if graph.names.kind is int else object)
    columns = {"source": names[ends[0]], "target": names[ends[1]]}
    return data_frame(columns | dict(zip(graph.roles, values, strict=True)))
