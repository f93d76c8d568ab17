"""Connected components, by union and find."""

from functools import partial
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew, Weighted, cut_rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_FIRST_EDGES = 2
_SAMPLED_NODES = 1024


def connected_components(graph: Weighted, crew: Crew) -> Array:
    """For each node, the first node of its component.

    A few edges of each node already join most of the largest component, whose rows are then passed
    over (Sutton, Ben-Nun and Barak 2018).
    """
    parents = np.arange(graph.num_nodes, dtype=np.uint32)
    spans = list(pairwise(cut_rows(graph.indptr, 4 * TASK_WORK)))
    crew.expect(1, 0.5)
    for first, last in graph.paged(spans):
        _unite_edges(graph, np.arange(first, last), 0, _FIRST_EDGES, parents)
        crew.tick("connecting", last, graph.num_nodes)
    point_at_roots(parents)
    roots, counts = np.unique(parents[:: len(parents) // _SAMPLED_NODES + 1], return_counts=True)
    outside = parents != roots[counts.argmax()] if len(roots) else np.empty(0, bool)
    batches = (first + np.flatnonzero(outside[first:last]) for first, last in spans)
    crew.expect(1, 0)
    for nodes in graph.paged(batch for batch in batches if len(batch)):
        _unite_edges(graph, nodes, _FIRST_EDGES, graph.num_nodes, parents)
        crew.tick("connecting", int(nodes[-1]), graph.num_nodes)
    point_at_roots(parents)
    crew.tick("connecting", 1, 1)
    return parents


def split_into_components(graph: Weighted, labels: Array, crew: Crew) -> Array:
    """For each node, the first node that it reaches through nodes of its own label. Rows rise."""
    parents = np.arange(graph.num_nodes, dtype=np.uint32)
    for first, last in graph.paged(pairwise(cut_rows(graph.indptr, TASK_WORK))):
        unite_rows = partial(_unite_rows, graph, labels, first, last, parents, crew.budget.threads)
        crew.together(unite_rows, len(graph.indices) > TASK_WORK)
        crew.tick("connecting", last, graph.num_nodes)
    point_at_roots(parents)
    return parents


@kernel(inline=True)
def _root(parents: Array, node: int) -> int:
    while parents[u64(node)] != node:
        parents[u64(node)] = parents[parents[u64(node)]]
        node = i64(parents[u64(node)])
    return node


@kernel(inline=True)
def unite(parents: Array, node: int, other: int) -> None:
    """The smaller root stays one, so a parent never comes after its child."""
    one, another = _root(parents, i64(node)), _root(parents, i64(other))
    parents[u64(max(one, another))] = min(one, another)


@kernel
def point_at_roots(parents: Array) -> None:
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]


@kernel
def _unite_edges(graph: Weighted, nodes: Array, first: int, last: int, parents: Array) -> None:
    """Those from place `first` up to `last` in each of the nodes' rows."""
    for place in range(len(nodes)):
        prefetch(graph.indices, graph.indptr[nodes[min(place + 16, len(nodes) - 1)]])
        start, end = graph.indptr[nodes[place]], graph.indptr[nodes[place] + 1]
        for edge in range(start + first, min(end, start + last)):
            unite(parents, nodes[place], graph.indices[u64(edge)])


@kernel
def _unite_rows(
    graph: Weighted, labels: Array, first: int, last: int, parents: Array, threads: int, own: int
) -> None:
    """Each label belongs to one thread."""
    for node in range(first, last):
        if labels[node] % threads != own:
            continue
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[u64(edge)]
            if other > node:
                break
            prefetch(labels, graph.indices[u64(min(edge + 16, len(graph.indices) - 1))])
            if labels[other] == labels[node]:
                unite(parents, node, other)
