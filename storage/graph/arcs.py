"""A directed graph's arcs, as values on its undirected rows: 0 where an edge has no such arc."""

from typing import Literal

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.rows import Block
from coterie.storage.graph.stretches import Span, Stretch, Stretches
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.spill import SpillingArray
from coterie.storage.runtime.types import Array

Way = Literal["in", "out", "both"]

_IN_MEMORY = 64 * MIB


def arcs_of(graph: FastGraph, role: str | None, *ways: Way) -> list[Weighted]:
    """All rows, once for each way. "both" adds an edge's two arcs. Large weights go to disk."""
    stored = graph.stored()
    rows, records = stored.weighted(None), stored.record_rows(streaming=True)
    weights = [SpillingArray("float32", _IN_MEMORY) for _ in ways]
    for nodes in records.batches():
        count = rows.indptr[nodes[-1] + 1] - rows.indptr[nodes[0]]
        inward, outward = records.arcs(nodes, role)[:, :count]
        records.check(len(inward) == count)
        for way, each in zip(ways, weights, strict=True):
            each.append(inward + outward if way == "both" else inward if way == "in" else outward)
    return [rows._replace(weights=each.finish()) for each in weights]


def gather_arcs(graph: FastGraph, nodes: Array, roles: tuple[str, ...], way: Way = "out") -> Block:
    """As `FastGraph.gather`, with only the arcs that leave these nodes, or that enter them."""
    records = graph.record_rows()
    bounds, edges = records.edges(nodes, ())
    values = {r: records.arcs(nodes, r)[int(way == "out"), : bounds[-1]] for r in roles or (None,)}
    exists = next(iter(values.values())) > 0
    columns = {"indices": edges["indices"][exists], **{r: values[r][exists] for r in roles}}
    return Block(np.append(0, np.cumsum(exists))[bounds], columns)


class _Arcs(Stretches):
    def __init__(self, graph: FastGraph, roles: tuple[str, ...]) -> None:
        super().__init__(graph, ())
        self._columns = len(roles)
        self._values = [arcs_of(graph, role, "out")[0].weights for role in roles or (None,)]

    def load(self, span: Span) -> Stretch:
        ends, _, opens, closes, _ = super().load(span)
        values = np.ones((len(ends), len(self._values)), np.float32)
        for place, column in enumerate(self._values):
            values[ends[:, 0] != ends[:, 1], place] = column[span.start : span.end]
        exists = values[:, 0] > 0
        return Stretch(ends[exists], values[exists, : self._columns], opens, closes, True)


def links_of(graph: FastGraph, roles: tuple[str, ...]) -> Stretches:
    """Stretches of the graph's arcs if it is directed, and otherwise of its edges."""
    return _Arcs(graph, roles) if graph.is_directed else Stretches(graph, roles)
