"""A whole graph's edges as Python objects, and for other libraries."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from coterie.display import data_frame
from coterie.graphs.nodes import attribute_columns, by_node
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.graph.stretches import Stretch, Stretches
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import PROBABILITY, WEIGHT


def _tuples(stretches: Stretches) -> Iterator[tuple[Any, ...]]:
    return chain.from_iterable(
        zip(*map(stretches.graph.names.take, ends.T), *values.T.tolist(), strict=True)
        for ends, values in map(Stretch.once, stretches)
    )


def edge_tuples(graph: FastGraph, with_values: bool) -> Iterator[tuple[Any, ...]]:
    return _tuples(Stretches(graph.in_order(), graph.roles if with_values else ()))


def to_networkx(graph: FastGraph) -> Any:
    from coterie.storage.graph.arcs import links_of

    graph, networkx = graph.in_order(), import_optional("networkx", "a NetworkX graph", "networkx")
    copy, roles = networkx.DiGraph() if graph.is_directed else networkx.Graph(), graph.roles
    columns = attribute_columns(graph, True, np.arange(len(graph.names)))
    copy.add_nodes_from(zip(graph.names, by_node(columns, len(graph.names)), strict=True))
    copy.add_edges_from(
        (u, v, dict(zip(roles, values, strict=True)))
        for u, v, *values in _tuples(links_of(graph, roles))
    )
    return copy


def to_scipy(graph: FastGraph) -> Any:
    from coterie.storage.graph.arcs import arcs_of

    sparse = import_optional("scipy.sparse", "a SciPy matrix", "scipy")
    role = WEIGHT if graph.has_weights else PROBABILITY
    rows = arcs_of(graph, role, "out")[0] if graph.is_directed else graph.stored().weighted(role)
    indptr, indices, weights = rows
    count, values = len(indptr) - 1, weights if len(weights) else np.ones(len(indices))
    kind = np.int32 if max(count, len(indices)) < 2**31 else np.int64
    arrays = values.astype(np.float64), indices.astype(kind), indptr.astype(kind)
    matrix = sparse.csr_array(arrays, shape=(count, count))
    matrix.eliminate_zeros()
    return matrix


def to_pandas(graph: FastGraph) -> Any:
    from coterie.storage.graph.arcs import links_of

    graph = graph.in_order()
    names = np.fromiter(graph.names, np.int64 if graph.names.kind is int else object)
    if graph.has_details:
        return _records_in_pandas(graph, names)
    room = graph.num_edges * (1 + graph.is_directed)
    ends, values = np.empty((2, room), np.uint32), np.empty((len(graph.roles), room), np.float32)
    filled = 0
    for some_ends, some_values in map(Stretch.once, links_of(graph, graph.roles)):
        part = slice(filled, filled := filled + len(some_ends))
        if filled > room:
            raise graph.damage()
        ends[:, part], values[:, part] = some_ends.T, some_values.T
    columns = {"source": names[ends[0, :filled]], "target": names[ends[1, :filled]]}
    return data_frame(columns | dict(zip(graph.roles, values[:, :filled], strict=True)))


def _records_in_pandas(graph: FastGraph, names: Array) -> Any:
    from coterie.storage.writing.records import record_batches, record_headings

    assert graph.schema is not None
    headings, kinds = record_headings(graph), np.array(graph.schema.kinds, object)
    parts = [
        {"source": sources, "target": targets} | batch
        for sources, targets, batch in record_batches(graph, no_progress)
    ]
    columns = {
        name: np.concatenate([part[name] for part in parts] or [np.empty(0, np.int64)])
        for name in headings
    }
    columns |= {end: names[columns[end]] for end in ("source", "target")}
    frame = data_frame(columns | ({KIND: kinds[columns[KIND]]} if KIND in columns else {}))
    if TIME in frame:
        frame[TIME] = frame[TIME].astype("datetime64[us]").dt.tz_localize("UTC")
    return frame.rename(columns=headings)
