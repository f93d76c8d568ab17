"""A graph that grows, with overlapping clusters and a similarity for each link and class.

The base graph stays in its store. Later links and all memberships are linked lists in arrays.
Each cluster keeps running sums over its inner links, so a change costs one node's degree.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import count_ones, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

END = -1
NODES, LINKS, MEMBERSHIPS, CLUSTERS = range(4)


class Classes(NamedTuple):
    """Class k has `sizes[k]` binary features, in words `starts[k]` up to `starts[k + 1]`."""

    starts: Array
    sizes: Array
    jaccard: bool


class Network(NamedTuple):
    """The network's arrays. `counts` says how much of each growing array is in use."""

    counts: Array
    base: Weighted
    base_similarity: Array  # for each half-edge; without rows if features give them
    classes: Classes
    bits: Array  # by node, as are the next two
    first_link: Array
    first_membership: Array
    links: Array  # neighbour, next
    link_similarity: Array
    memberships: Array  # cluster, next, node; a node's are in falling order of cluster
    sizes: Array  # by cluster, as are the next two
    inner_links: Array
    sums: Array


GROWING = {
    NODES: ("bits", "first_link", "first_membership"),
    LINKS: ("links", "link_similarity"),
    MEMBERSHIPS: ("memberships",),
    CLUSTERS: ("sizes", "inner_links", "sums"),
}


@kernel(inline=True)
def feature_similarity(net: Network, node: int, other: int, kind: int) -> float:
    """The share of a class's features on which two nodes agree, or of those that either has."""
    differ = either = 0
    for word in range(net.classes.starts[kind], net.classes.starts[kind + 1]):
        one, another = net.bits[u64(node), u64(word)], net.bits[u64(other), u64(word)]
        differ, either = differ + count_ones(one ^ another), either + count_ones(one | another)
    whole = either if net.classes.jaccard else net.classes.sizes[kind]
    return float((whole - differ) / whole) if whole else 0.0


@kernel(inline=True)
def is_member(net: Network, node: int, cluster: int) -> bool:
    at = net.first_membership[u64(node)]
    while at != END and net.memberships[u64(at), 0] > cluster:
        at = net.memberships[u64(at), 1]
    return bool(at != END and net.memberships[u64(at), 0] == cluster)


@kernel(inline=True)
def _base_similarity(net: Network, node: int, edge: int, kind: int) -> float:
    if len(net.base_similarity):
        return float(net.base_similarity[edge, kind])
    return feature_similarity(net, node, net.base.indices[edge], kind)


@kernel(inline=True)
def _base_row(net: Network, node: int) -> tuple[int, int]:
    inside = node < len(net.base.indptr) - 1
    return (net.base.indptr[node], net.base.indptr[node + 1]) if inside else (0, 0)


@kernel
def links_of(net: Network, node: int, neighbors: Array, similarity: Array) -> int:
    """Write as many of a node's neighbours and similarities as fit, and return its degree."""
    (start, end), at = _base_row(net, node), net.first_link[node]
    for edge in range(start, min(end, start + len(neighbors))):
        neighbors[edge - start] = net.base.indices[edge]
        for kind in range(similarity.shape[1]):
            similarity[edge - start, kind] = _base_similarity(net, node, edge, kind)
    count = end - start
    while at != END:
        if count < len(neighbors):
            neighbors[count] = net.links[at, 0]
            for kind in range(similarity.shape[1]):
                similarity[count, kind] = net.link_similarity[at, kind]
        count, at = count + 1, net.links[at, 1]
    return count


@kernel(inline=True)
def prefetch_row(net: Network, node: int) -> None:
    start, end = _base_row(net, node)
    prefetch(net.base.indices, start)
    prefetch(net.base.indices, end - 1)


@kernel(inline=True)
def _holds(net: Network, node: int, cluster: int, marks: Array | None) -> bool:
    return is_member(net, node, cluster) if marks is None else bool(marks[u64(node)])


@kernel
def change_membership(
    net: Network, node: int, cluster: int, change: int, marks: Array | None
) -> None:
    """A node joins (1) a cluster that it is not in, or leaves (-1) one that it is in.

    `marks`, if the caller has them, say who is in the cluster, which spares many cache misses.
    """
    start, end = _base_row(net, node)
    for edge in range(start, end):
        if _holds(net, net.base.indices[u64(edge)], cluster, marks):
            net.inner_links[cluster] += change
            for kind in range(net.sums.shape[1]):
                net.sums[cluster, kind] += change * _base_similarity(net, node, edge, kind)
    at = net.first_link[node]
    while at != END:
        if _holds(net, net.links[at, 0], cluster, marks):
            net.inner_links[cluster] += change
            for kind in range(net.sums.shape[1]):
                net.sums[cluster, kind] += change * net.link_similarity[at, kind]
        at = net.links[at, 1]
    net.sizes[cluster] += change

    before, at = END, net.first_membership[node]
    while at != END and net.memberships[at, 0] > cluster:
        before, at = at, net.memberships[at, 1]
    if change < 0:
        net.memberships[at, 0], at = END, net.memberships[at, 1]
    else:
        new = net.counts[MEMBERSHIPS]
        net.memberships[new, 0], net.memberships[new, 1], net.memberships[new, 2] = (
            cluster,
            at,
            node,
        )
        net.counts[MEMBERSHIPS], at = new + 1, new
    if before == END:
        net.first_membership[node] = at
    else:
        net.memberships[before, 1] = at


@kernel
def join_all(net: Network, nodes: Array, clusters: Array) -> None:
    for place in range(len(nodes)):
        change_membership(net, nodes[place], clusters[place], 1, None)


@kernel(inline=True)
def connectivity(net: Network, cluster: int, kind: int) -> float:
    """The mean similarity of a cluster's inner links in one class, or 0 if it has none."""
    links = net.inner_links[u64(cluster)]
    return float(net.sums[u64(cluster), u64(kind)] / links) if links else 0.0


def homogeneity(connectivities: Array, size: int) -> float:
    """`C_d^n / h_n(C)`, by Equations 9 and 10 on the ratios to `C_d`, which cannot underflow."""
    largest = connectivities.max()
    ratios = connectivities / largest if largest > 0 else np.ones(len(connectivities))
    return _homogeneity(ratios, size, np.ones(len(ratios)))


@kernel
def _homogeneity(ratios: Array, size: int, sums: Array) -> float:
    """`sums[k]` is the sum over all states of the classes up to k, for one size after another."""
    for _ in range(size):
        below = 0.0
        for kind in range(len(ratios)):
            below += ratios[kind] * sums[kind]
            sums[kind] = below if below > 1e-200 else 0.0  # subnormal numbers are slow
    return float(1 / sums[-1])
