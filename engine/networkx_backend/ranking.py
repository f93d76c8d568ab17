"""NetworkX's PageRank and core numbers."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import collected
from coterie.algorithms.ranking.cores import core_numbers
from coterie.algorithms.ranking.spectral import product
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.graphs.graph import Graph
from coterie.networkx_backend.operands import Operand, full_crew, operand_of
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.types import Array


def pagerank(
    G: Graph | Operand,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Mapping[Any, float] | None = None,
    weight: Hashable = "weight",
    dangling: Mapping[Any, float] | None = None,
) -> dict[Any, float]:
    """Unlike `coterie.rank`, this stops at the step at which NetworkX does, so the scores agree."""
    if not len(graph := operand_of(G)):
        return {}
    own, entering, loops = graph.edges(weight)
    restarts, scores = (own.by_number(_shares(graph, each)) for each in (personalization, nstart))
    escapes = restarts if dangling is None else own.by_number(_shares(graph, dangling))
    with full_crew() as crew:
        strengths = weighted_degrees(own.rows, crew) + loops
        dead_ends, looped = np.flatnonzero(strengths == 0), np.flatnonzero(loops)
        rates = np.divide(float(alpha), strengths, np.zeros(len(graph)), where=strengths > 0)
        restarted = (1 - float(alpha)) * restarts
        for _ in range(max_iter):
            sent = scores * rates
            arrived = product(entering, sent, crew) + restarted
            arrived[looped] += loops[looped] * sent[looped]
            if len(dead_ends):
                arrived += float(alpha) * scores[dead_ends].sum() * escapes
            if np.abs(arrived - scores).sum() < len(graph) * tol:
                return graph.by_node(own.by_index(arrived))
            scores = arrived
    raise nx.PowerIterationFailedConvergence(max_iter)


def core_number(G: Graph | Operand) -> dict[Any, int]:
    if (graph := operand_of(G)).has_loops():
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops, so no core numbers; remove them"
        )
    rows = graph.plain_links()
    with full_crew() as crew:
        return graph.by_node(core_numbers(_by_arc(rows, crew) if rows.has_weights else rows, crew))


def _shares(graph: Operand, given: Mapping[Any, float] | None) -> Array:
    """A share for each node, equal by default. Keys that are not nodes are left out."""
    if given is None:
        return np.full(len(graph), 1 / len(graph))
    nodes, shares = list(given.keys()), np.zeros(len(graph))
    indices = graph.find_all(nodes)
    shares[indices[indices >= 0]] = [given[nodes[at]] for at in np.flatnonzero(indices >= 0)]
    if not (total := shares.sum()):
        raise ZeroDivisionError("the values that were given for the graph's nodes add up to 0")
    return np.asarray(shares / total)


def _by_arc(rows: Weighted, crew: Crew) -> Weighted:
    """List a neighbour once for each arc, since NetworkX counts the two directions apart."""

    def repeated(first: int, last: int) -> tuple[Array, Array]:
        span = slice(rows.indptr[first], rows.indptr[last])
        return np.repeat(rows.indices[span], rows.weights[span].astype(np.int64)), rows.weights[:0]

    degrees = weighted_degrees(rows, crew).astype(np.int64)
    return collected(crew.each_range("peeling", rows, repeated), degrees, crew)
