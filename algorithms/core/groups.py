"""Communities as arrays of node indices. They may overlap, and need not cover the graph."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array


class Groups(NamedTuple):
    """Node `v` is in groups `labels[starts[v]:starts[v + 1]]`, in rising order."""

    starts: Array
    labels: Array
    sizes: Array

    @classmethod
    def of(cls, nodes: Array, labels: Array, num_nodes: int) -> "Groups":
        """Build from one (node, label) pair for each membership. Repeated pairs count once."""
        count = int(labels.max(initial=-1)) + 1
        ordered = np.full(num_nodes, -1)
        ordered[nodes] = labels
        if np.count_nonzero(is_held := ordered >= 0) == len(nodes):  # no overlap, so no sorting
            if len(nodes) == num_nodes:
                return cls.of_labels(ordered)
            return cls(running_total(is_held), ordered[is_held], np.bincount(labels))
        pairs = np.unique(nodes.astype(np.uint64) * np.uint64(count) + labels.astype(np.uint64))
        owners, labels = (part.astype(np.int64) for part in np.divmod(pairs, np.uint64(count)))
        starts = running_total(np.bincount(owners, minlength=num_nodes))
        return cls(starts, labels, np.bincount(labels, minlength=count))

    @classmethod
    def of_labels(cls, labels: Array) -> "Groups":
        return cls(
            np.arange(len(labels) + 1), labels.astype(np.int64, copy=False), np.bincount(labels)
        )

    def largest_first(self) -> "Groups":
        """The groups renumbered by falling size, without gaps. Ties go to the lowest first node."""
        firsts = np.empty(len(self.sizes), np.int64)
        _find_firsts(self.starts, self.labels, firsts)
        used = np.flatnonzero(self.sizes)
        order, ranks = used[np.lexsort((firsts[used], -self.sizes[used]))], np.empty_like(firsts)
        ranks[order] = np.arange(len(order))
        if self.overlap():
            return self.of(self.owners(), ranks[self.labels], len(self.starts) - 1)
        return Groups(self.starts, ranks.take(self.labels), self.sizes[order])

    def owners(self) -> Array:
        """For each entry of `labels`, the node that it belongs to."""
        nodes, counts = np.arange(len(self.starts) - 1), np.diff(self.starts)
        return nodes if (counts == 1).all() else np.repeat(nodes, counts)

    def overlap(self) -> bool:
        return bool(_most_groups(self.starts) > 1)

    def of_node(self, node: int) -> Array:
        return self.labels[self.starts[node] : self.starts[node + 1]]

    def share_one(self, ends: Array) -> Array:
        """For each pair of nodes, whether some group holds both."""
        shared = np.empty(len(ends), bool)
        _share_one(self.starts, self.labels, ends, shared)
        return shared

    def hits(self, nodes: Array, wanted: Array) -> Array:
        """How many of the nodes each wanted group holds. `wanted` is in rising order."""
        counts = np.zeros(len(wanted), np.int64)
        _count_hits(self.starts, self.labels, nodes.astype(np.int64), wanted, counts)
        return counts


@kernel
def _most_groups(starts: Array) -> int:
    most = 0
    for node in range(len(starts) - 1):
        most = max(most, starts[node + 1] - starts[node])
    return most


@kernel
def _find_firsts(starts: Array, labels: Array, firsts: Array) -> None:
    for node in range(len(starts) - 2, -1, -1):
        for place in range(starts[node], starts[node + 1]):
            firsts[labels[place]] = node


@kernel
def _share_one(starts: Array, labels: Array, ends: Array, shared: Array) -> None:
    for pair in range(len(ends)):
        one, other = starts[ends[pair, 0]], starts[ends[pair, 1]]
        one_end, other_end = starts[ends[pair, 0] + 1], starts[ends[pair, 1] + 1]
        while one < one_end and other < other_end and labels[one] != labels[other]:
            one, other = (one + 1, other) if labels[one] < labels[other] else (one, other + 1)
        shared[pair] = one < one_end and other < other_end


@kernel
def _count_hits(starts: Array, labels: Array, nodes: Array, wanted: Array, counts: Array) -> None:
    for node in nodes:
        place = 0
        for label in labels[starts[node] : starts[node + 1]]:
            while place < len(wanted) and wanted[place] < label:
                place += 1
            if place < len(wanted) and wanted[place] == label:
                counts[place] += 1


def members_by_label(labels: Array, count: int) -> tuple[Array, Array]:
    """The nodes in order of label, and where each label starts."""
    starts, members = (
        running_total(np.bincount(labels, minlength=count)),
        np.empty(len(labels), "u4"),
    )
    _place_members(labels, starts.copy(), members)
    return members, starts


@kernel
def _place_members(labels: Array, next_place: Array, members: Array) -> None:
    for node in range(len(labels)):
        members[next_place[labels[node]]] = node
        next_place[labels[node]] += 1


def sums_by_label(labels: Array, values: Array, count: int) -> Array:
    """As `np.bincount`, but in the type of the values, and without its copies."""
    sums = np.zeros(count, values.dtype)
    _add_by_label(labels, values, sums)
    return sums


@kernel
def _add_by_label(labels: Array, values: Array, sums: Array) -> None:
    for node in range(len(labels)):
        sums[labels[node]] += values[node]
