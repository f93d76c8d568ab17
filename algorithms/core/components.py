"""Connected components, by union and find."""

from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.weighted import InBatches, Weighted
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_FIRST_EDGES = 2
_SAMPLED_NODES = 1024


def connected_components(graph: InBatches, crew: Crew) -> Array:
    """For each node, the first node of its component.

    A few edges of each node already join most of the largest component, so the rest of that
    component's rows can be skipped (Sutton, Ben-Nun and Barak 2018).
    """
    parents = np.arange(graph.num_nodes, dtype=np.uint32)
    spans = list(pairwise(cut_rows(graph.indptr, 4 * TASK_WORK)))
    crew.expect(1, 0.5)
    for first, last in graph.paged(spans):
        nodes = np.arange(first, last)
        _unite_edges(graph.holding(nodes), nodes, 0, _FIRST_EDGES, parents)
        crew.tick("connecting", last, graph.num_nodes)
    point_at_roots(parents)
    roots, counts = np.unique(parents[:: len(parents) // _SAMPLED_NODES + 1], return_counts=True)
    outside = parents != roots[counts.argmax()] if len(roots) else np.empty(0, bool)
    batches = (first + np.flatnonzero(outside[first:last]) for first, last in spans)
    crew.expect(1, 0)
    for nodes in graph.paged(batch for batch in batches if len(batch)):
        _unite_edges(graph.holding(nodes), nodes, _FIRST_EDGES, graph.num_nodes, parents)
        crew.tick("connecting", int(nodes[-1]), graph.num_nodes)
    point_at_roots(parents)
    crew.tick("connecting", 1, 1)
    return parents


def split_into_components(graph: InBatches, labels: Array, crew: Crew) -> Array:
    """For each node, the first node that it reaches through nodes of its own label.

    As in `connected_components`, a few edges join most of each label's nodes, and only the rows of
    the other nodes are read in full.
    """
    parents = np.arange(graph.num_nodes, dtype=np.uint32)
    spans = list(pairwise(cut_rows(graph.indptr, 4 * TASK_WORK)))
    for first, last in graph.paged(spans):
        nodes = np.arange(first, last)
        _unite_alike(graph.holding(nodes), labels, nodes, _FIRST_EDGES, parents)
        crew.tick("connecting", last, graph.num_nodes + 1)  # the second pass is short
    point_at_roots(parents)
    usual, votes = np.zeros((2, int(labels.max(initial=0)) + 1), np.uint32)
    _vote_for_roots(labels, parents, usual, votes)
    outside = parents != usual[labels]
    del usual, votes
    batches = (first + np.flatnonzero(outside[first:last]) for first, last in spans)
    for nodes in graph.paged(batch for batch in batches if len(batch)):
        _unite_alike(graph.holding(nodes), labels, nodes, graph.num_nodes, parents)
        crew.check()
    point_at_roots(parents)
    crew.tick("connecting", 1, 1)
    return parents


@kernel(inline=True)
def root_of(parents: Array, node: int) -> int:
    while parents[u64(node)] != node:
        parents[u64(node)] = parents[parents[u64(node)]]
        node = i64(parents[u64(node)])
    return node


@kernel(inline=True)
def unite(parents: Array, node: int, other: int) -> None:
    """Merge two nodes' sets under the smaller root, so a parent never comes after its child."""
    one, another = root_of(parents, i64(node)), root_of(parents, i64(other))
    parents[u64(max(one, another))] = min(one, another)


@kernel
def point_at_roots(parents: Array) -> None:
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]


@kernel
def _unite_edges(graph: Weighted, nodes: Array, first: int, last: int, parents: Array) -> None:
    """Unite each node with the neighbours at positions `first` up to `last` of its row."""
    for place in range(len(nodes)):
        prefetch(graph.indices, graph.indptr[nodes[min(place + 16, len(nodes) - 1)]])
        start, end = graph.indptr[nodes[place]], graph.indptr[nodes[place] + 1]
        for edge in range(start + first, min(end, start + last)):
            unite(parents, nodes[place], graph.indices[u64(edge)])


@kernel
def _unite_alike(graph: Weighted, labels: Array, nodes: Array, most: int, parents: Array) -> None:
    """Unite each node with its first `most` neighbours that have its label."""
    for place in range(len(nodes)):
        prefetch(graph.indices, graph.indptr[nodes[min(place + 16, len(nodes) - 1)]])
        node, left = nodes[place], most
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[u64(edge)]
            if labels[other] == labels[node]:
                unite(parents, node, other)
                if not (left := left - 1):
                    break


@kernel
def _vote_for_roots(labels: Array, roots: Array, usual: Array, votes: Array) -> None:
    """Find each label's majority root, if it has one, by the vote of Boyer and Moore (1991)."""
    for node in range(len(labels)):
        label = labels[node]
        if not votes[label]:
            usual[label] = roots[node]
        votes[label] += 1 if usual[label] == roots[node] else -1
