"""Where a newcomer goes. It is tried against the cluster to which it has most links.

Its fit there depends on whether its mean similarity exceeds the cluster's connectivity in the
dominant class, and in any other. See docs/placement.md for the four cases.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.placement.network import (
    CLUSTERS,
    END,
    LINKS,
    MEMBERSHIPS,
    NODES,
    Network,
    change_membership,
    connectivity,
    feature_similarity,
    is_member,
    prefetch_row,
)
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

FITS = ("best", "good", "bad", "worst")
_BEST, _GOOD, _BAD, _WORST = range(4)
MARGIN = 1e-12  # running sums carry rounding, and equal means must compare as equal
_LOOK_AHEAD = 16


class Batch(NamedTuple):
    """Newcomer i has the links `starts[i]` up to `starts[i + 1]`. The last four are filled in."""

    starts: Array
    neighbors: Array
    similarity: Array  # without rows if features give it
    fits: Array
    tried: Array
    numbers: Array  # its mean similarity, the cluster's connectivity, and its belonging, by class
    memberships: Array  # where the memberships that each newcomer caused start and end


class Scratch(NamedTuple):
    """Sums by cluster, all 0 between newcomers. `touched` lists clusters in use, then chosen."""

    links: Array
    sums: Array
    touched: Array
    marks: Array  # by node: the members of the cluster that is being founded
    cursors: Array


@kernel
def place(net: Network, batch: Batch, first: int, by_majority: bool, scratch: Scratch) -> int:
    """Place newcomers from `first` on. Returns the next one, early if memberships may not fit."""
    for arrival in range(first, len(batch.fits)):
        degree = batch.starts[arrival + 1] - batch.starts[arrival]
        if net.counts[MEMBERSHIPS] + net.counts[CLUSTERS] + degree + 2 > len(net.memberships):
            return arrival
        node, first_link = net.counts[NODES], net.counts[LINKS]
        _link(net, batch, arrival)
        touched, tried = _survey(net, first_link, scratch)
        numbers = batch.numbers[arrival]
        fit = _judge(net, first_link, degree, tried, scratch, numbers)
        batch.fits[arrival], batch.tried[arrival] = fit, tried
        dominant, chosen = _dominant(net, tried) if tried != END else 0, 0
        for at in range(touched):
            cluster = scratch.touched[at]
            if by_majority:
                joins = cluster == tried or 2 * scratch.links[cluster] > degree
            else:
                joins = _joins(net, cluster, tried, fit, scratch, numbers)
            scratch.touched[chosen], chosen = cluster, chosen + joins
            scratch.links[cluster] = 0
            scratch.sums[cluster, :] = 0

        batch.memberships[arrival] = net.counts[MEMBERSHIPS]
        for cluster in scratch.touched[:chosen]:
            change_membership(net, node, cluster, 1, None)
        if not chosen:
            _found_cluster(net, node, first_link, scratch)
        elif not by_majority and fit == _BEST and numbers[2, dominant] < 1 - MARGIN:
            _bring_neighbors(net, first_link, tried, dominant, numbers[0, dominant])
        batch.memberships[arrival + 1] = net.counts[MEMBERSHIPS]
    return len(batch.fits)


@kernel(inline=True)
def _link(net: Network, batch: Batch, arrival: int) -> None:
    """Each link is entered twice: from the newcomer, and then from its neighbour."""
    node = net.counts[NODES]
    for given in range(batch.starts[arrival], batch.starts[arrival + 1]):
        coming = batch.neighbors[min(given + _LOOK_AHEAD, len(batch.neighbors) - 1)]
        prefetch(net.first_link, coming)
        prefetch(net.base.indptr, coming)
        prefetch(net.first_membership, coming)
        prefetch(net.bits, coming * net.bits.shape[1])
        other, at = batch.neighbors[given], net.counts[LINKS]
        prefetch(net.memberships, 3 * net.first_membership[other])
        net.links[at, 0], net.links[at, 1] = other, net.first_link[node]
        net.links[at + 1, 0], net.links[at + 1, 1] = node, net.first_link[other]
        net.first_link[node], net.first_link[other], net.counts[LINKS] = at, at + 1, at + 2
        for kind in range(net.sums.shape[1]):
            value = (
                batch.similarity[given, kind]
                if len(batch.similarity)
                else feature_similarity(net, node, other, kind)
            )
            net.link_similarity[at, kind] = net.link_similarity[at + 1, kind] = value
    net.counts[NODES] += 1


@kernel(inline=True)
def _survey(net: Network, first_link: int, scratch: Scratch) -> tuple[int, int]:
    """Sum the newcomer's links by cluster. Returns how many have any, and the first with most."""
    touched, tried = 0, END
    _prefetch_lists(net, first_link, net.first_membership, net.memberships, scratch.cursors)
    for link in range(first_link, net.counts[LINKS], 2):
        at = net.first_membership[net.links[link, 0]]
        while at != END:
            cluster, at = net.memberships[u64(at), 0], net.memberships[u64(at), 1]
            scratch.touched[touched] = cluster
            touched += scratch.links[u64(cluster)] == 0
            scratch.links[u64(cluster)] += 1
            for kind in range(net.sums.shape[1]):
                scratch.sums[u64(cluster), kind] += net.link_similarity[link, kind]
    for cluster in scratch.touched[:touched]:
        if tried == END or (scratch.links[cluster], tried) > (scratch.links[tried], cluster):
            tried = cluster
    return touched, tried


@kernel(inline=True)
def _dominant(net: Network, cluster: int) -> int:
    best = 0
    for kind in range(1, net.sums.shape[1]):
        if connectivity(net, cluster, kind) > connectivity(net, cluster, best) + MARGIN:
            best = kind
    return best


@kernel(inline=True)
def _judge(
    net: Network, first_link: int, degree: int, tried: int, scratch: Scratch, numbers: Array
) -> int:
    if tried == END:
        numbers[:] = np.nan
        return _WORST
    inside, dominant, in_dominant, in_other = (
        scratch.links[tried],
        _dominant(net, tried),
        False,
        False,
    )
    numbers[2, :] = 0
    for link in range(first_link, net.counts[LINKS], 2):
        if not is_member(net, net.links[link, 0], tried):
            for kind in range(numbers.shape[1]):
                numbers[2, kind] += net.link_similarity[link, kind]
    for kind in range(numbers.shape[1]):
        mean, outside = scratch.sums[tried, kind] / inside, numbers[2, kind]
        numbers[0, kind], numbers[1, kind] = mean, connectivity(net, tried, kind)
        numbers[2, kind] = mean / (outside / (degree - inside)) if outside > 0 else np.inf
        exceeds = mean > numbers[1, kind] + MARGIN
        in_dominant, in_other = (
            in_dominant or (exceeds and kind == dominant),
            in_other or (exceeds and kind != dominant),
        )
    if in_dominant:
        return _GOOD if in_other else _BEST
    return _BAD if in_other else _WORST


@kernel(inline=True)
def _joins(
    net: Network, cluster: int, tried: int, fit: int, scratch: Scratch, numbers: Array
) -> bool:
    if cluster == tried or fit == _WORST:
        return fit in (_BEST, _GOOD)
    kind = _dominant(net, cluster)
    if (
        scratch.sums[cluster, kind] / scratch.links[cluster]
        < connectivity(net, cluster, kind) - MARGIN
    ):
        return False  # it does not attract the newcomer (Equation 15)
    if fit == _BEST:
        return bool(numbers[2, kind] < 1 - MARGIN)
    return bool(kind != _dominant(net, tried) and numbers[0, kind] > numbers[1, kind] + MARGIN)


@kernel(inline=True)
def _prefetch_lists(
    net: Network, first_link: int, heads: Array, entries: Array, cursors: Array
) -> None:
    """Walk the lists of a newcomer's neighbours side by side, so that the cache misses overlap."""
    count = 0
    for link in range(first_link, min(net.counts[LINKS], first_link + 2 * len(cursors)), 2):
        cursors[count] = heads[net.links[link, 0]]
        count += cursors[count] != END
    while count:
        kept = 0
        for place in range(count):
            cursors[kept] = following = entries[u64(cursors[place]), 1]
            prefetch(entries, entries.shape[1] * following)
            kept += following != END
        count = kept


@kernel(inline=True)
def _found_cluster(net: Network, node: int, first_link: int, scratch: Scratch) -> None:
    cluster, marks = net.counts[CLUSTERS], scratch.marks
    net.counts[CLUSTERS] += 1
    for link in range(first_link, net.counts[LINKS], 2):
        prefetch_row(net, net.links[link, 0])
    _prefetch_lists(net, first_link, net.first_link, net.links, scratch.cursors)
    change_membership(net, node, cluster, 1, marks)
    marks[node] = True
    for link in range(first_link, net.counts[LINKS], 2):
        change_membership(net, net.links[link, 0], cluster, 1, marks)
        marks[net.links[link, 0]] = True
    marks[node] = False
    for link in range(first_link, net.counts[LINKS], 2):
        marks[net.links[link, 0]] = False


@kernel(inline=True)
def _bring_neighbors(net: Network, first_link: int, cluster: int, kind: int, above: float) -> None:
    for link in range(first_link, net.counts[LINKS], 2):
        other = net.links[link, 0]
        if net.link_similarity[link, kind] > above + MARGIN and not is_member(net, other, cluster):
            change_membership(net, other, cluster, 1, None)
