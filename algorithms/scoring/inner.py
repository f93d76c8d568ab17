"""The pass behind every score of a partition: how much of each node's weight stays inside."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import Crew, weight_at
from coterie.storage.graph.weighted import InOrder, Weighted
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array


class Totals(NamedTuple):
    """Size, inner weight and volume of each community, and two sums over the whole graph."""

    sizes: Array
    inner: Array
    volumes: Array
    total_weight: float
    degree_term: float  # Σ d ln d over the nodes


def weighted_degrees(graph: InOrder, crew: Crew) -> Array:
    if not graph.has_weights:
        return np.diff(graph.indptr).astype(np.float64)
    return inner_weights(graph, np.empty(0, np.uint32), crew)[1]


def inner_weights(graph: InOrder, labels: Array, crew: Crew) -> tuple[Array, Array]:
    """For each node, the weight of its edges to nodes of its own label, and of all its edges."""
    inside, degrees = np.empty(graph.num_nodes), np.empty(graph.num_nodes)
    crew.over_parts("scoring", graph, _sum_inside, labels, inside, degrees)
    return inside, degrees


def totals_of(graph: InOrder, labels: Array, crew: Crew) -> Totals:
    inside, degrees = inner_weights(graph, labels, crew)
    return _totals(labels, inside, degrees, degrees)


def totals_of_overlapping(graph: InOrder, groups: Groups, crew: Crew) -> Totals:
    inside, degrees = np.zeros(len(groups.labels)), weighted_degrees(graph, crew)
    crew.over_parts("scoring", graph, _sum_inside_each, groups, False, inside)
    return _totals(groups.labels, inside, degrees[groups.owners()], degrees)


def shared_inner_weight(graph: InOrder, groups: Groups, crew: Crew) -> float:
    """The weight inside groups, each edge divided by how many groups either of its ends is in."""
    inside = np.zeros(len(groups.labels))
    crew.over_parts("scoring", graph, _sum_inside_each, groups, True, inside)
    return float((inside / np.diff(groups.starts)[groups.owners()]).sum()) / 2


def _totals(labels: Array, inside: Array, member_degrees: Array, degrees: Array) -> Totals:
    linked = degrees[degrees > 0]
    return Totals(
        np.bincount(labels),
        np.bincount(labels, inside) / 2,
        np.bincount(labels, member_degrees),
        float(degrees.sum()) / 2,
        float((linked * np.log(linked)).sum()),
    )


@kernel
def _sum_inside(graph: Weighted, first: int, labels: Array, inside: Array, degrees: Array) -> None:
    for node in range(first, first + len(graph.indptr) - 1):
        within = total = 0.0
        for edge in range(graph.indptr[node - first], graph.indptr[node - first + 1]):
            total += weight_at(graph, edge)
            if len(labels):
                within += weight_at(graph, edge) * (
                    labels[graph.indices[u64(edge)]] == labels[node]
                )
        inside[node], degrees[node] = within, total


@kernel
def _sum_inside_each(
    graph: Weighted, first: int, groups: Groups, is_shared: bool, inside: Array
) -> None:
    starts, labels = groups.starts, groups.labels
    for node in range(first, first + len(graph.indptr) - 1):
        for edge in range(graph.indptr[node - first], graph.indptr[node - first + 1]):
            own, other = starts[node], starts[graph.indices[edge]]
            end = starts[graph.indices[edge] + 1]
            weight = weight_at(graph, edge) / (max(end - other, 1) if is_shared else 1)
            while own < starts[node + 1] and other < end:
                if labels[own] == labels[other]:
                    inside[own] += weight
                own, other = (
                    own + (labels[own] <= labels[other]),
                    other + (labels[other] <= labels[own]),
                )
