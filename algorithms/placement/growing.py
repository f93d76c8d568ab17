"""The driver of placement: it owns a network's arrays, and grows them."""

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.placement.network import (
    CLUSTERS,
    END,
    GROWING,
    LINKS,
    MEMBERSHIPS,
    NODES,
    Classes,
    Network,
    change_membership,
    join_all,
    links_of,
)
from coterie.algorithms.placement.rules import MARGIN, Batch, Scratch, place
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.types import Array

_CURSORS = 64


class GrowingNetwork:
    def __init__(self, base: Weighted, base_similarity: Array, classes: Classes) -> None:
        def table(*width: int, dtype: str = "i8") -> Array:
            return np.zeros((0, *width), dtype)

        kinds, self.counts = len(classes.sizes), np.zeros(len(GROWING), np.int64)
        self._net = Network(
            self.counts,
            base,
            np.ascontiguousarray(base_similarity),
            classes,
            bits=table(classes.starts[-1], dtype="u8"),
            first_link=table(),
            first_membership=table(),
            links=table(2),
            link_similarity=table(kinds, dtype="f8"),
            memberships=table(3),
            sizes=table(),
            inner_links=table(),
            sums=table(kinds, dtype="f8"),
        )
        self._scratch = Scratch(
            table(), table(kinds, dtype="f8"), table(), table(dtype="?"), np.empty(_CURSORS, "i8")
        )

    @property
    def cluster_count(self) -> int:
        return int(self.counts[CLUSTERS])

    def start(self, bits: Array, groups: Groups) -> None:
        self._describe(bits)
        self._reserve(CLUSTERS, len(groups.sizes))
        self._reserve(MEMBERSHIPS, len(groups.labels))
        self.counts[[NODES, CLUSTERS]] = len(bits), len(groups.sizes)
        join_all(self._net, groups.owners(), groups.labels)

    def place(
        self, bits: Array, starts: Array, neighbors: Array, similarity: Array, by_majority: bool
    ) -> Batch:
        count, kinds = len(bits), self._net.sums.shape[1]
        self._describe(bits)
        self._reserve(LINKS, 2 * len(neighbors))
        self._reserve(CLUSTERS, count)
        if len(self._scratch.links) <= len(self._net.sizes):
            room = len(self._net.sizes) + 1
            self._scratch = self._scratch._replace(
                links=np.zeros(room, "i8"),
                sums=np.zeros((room, kinds)),
                touched=np.empty(room, "i8"),
            )
        if len(self._scratch.marks) < len(self._net.bits):
            self._scratch = self._scratch._replace(marks=np.zeros(len(self._net.bits), bool))
        fits, tried = np.empty((2, count), np.int64)
        bounds = np.full(count + 1, self.counts[MEMBERSHIPS])
        batch = Batch(
            starts, neighbors, similarity, fits, tried, np.empty((count, 3, kinds)), bounds
        )
        done = 0
        while done < count:
            self._reserve(
                MEMBERSHIPS, self.cluster_count + int(starts[done + 1] - starts[done]) + 2
            )
            done = place(self._net, batch, done, by_majority, self._scratch)
        return batch

    def entries(self, batch: Batch) -> Array:
        """The node and cluster of each membership that a batch has just made."""
        return self._net.memberships[batch.memberships[0] : batch.memberships[-1], ::-2].copy()

    def memberships(self) -> Array:
        """Nodes and clusters, in order."""
        rows = self._net.memberships[: self.counts[MEMBERSHIPS], ::-2]
        rows = rows[rows[:, 1] != END]
        ordered: Array = rows[np.lexsort(rows.T[::-1])]
        return ordered

    def members(self, cluster: int) -> Array:
        rows = self._net.memberships[: self.counts[MEMBERSHIPS]]
        return np.sort(rows[rows[:, 0] == cluster, 2])

    def clusters_of(self, node: int) -> list[int]:
        found, at = [], self._net.first_membership[node]
        while at != END:
            cluster, at, _ = self._net.memberships[at].tolist()
            found.append(cluster)
        return found[::-1]

    def connectivity(self, cluster: int) -> Array:
        links = self._net.inner_links[cluster]
        means: Array = self._net.sums[cluster] / max(1, links) * (links > 0)
        return means.clip(0, 1)

    def dominant(self, cluster: int) -> int:
        means = self.connectivity(cluster)
        return int(np.argmax(means >= means.max() - MARGIN))

    def belonging(self, node: int, cluster: int) -> Array:
        own, similarity = self._links_by_cluster(node)
        inside = np.array([cluster in each for each in own], bool)
        within, outside = (
            part.sum(0) / max(1, len(part)) for part in (similarity[inside], similarity[~inside])
        )
        ratios: Array = np.divide(within, outside, np.full(len(within), np.inf), where=outside > 0)
        return ratios

    def move(self, node: int, cluster: int) -> int:
        """Move a node from `cluster` to the best other, if one is better. Returns where it is."""
        own, similarity = self._links_by_cluster(node)

        def mean(other: int, kind: int) -> float:
            values = similarity[[other in each for each in own], kind]
            return float(values.sum()) / max(1, len(values))

        others = sorted({other for each in own for other in each} - {cluster})
        offers = {
            o: mean(o, k)
            for o in others
            if mean(o, k := self.dominant(o)) > mean(cluster, k) + MARGIN
        }
        if not offers:
            return cluster
        target = max(offers, key=offers.__getitem__)
        self._reserve(MEMBERSHIPS, 1)
        if target not in self.clusters_of(node):
            change_membership(self._net, node, target, 1, None)
        change_membership(self._net, node, cluster, -1, None)
        return target

    def arrays(self) -> dict[str, Array]:
        used = {
            name: getattr(self._net, name)[: self.counts[kind]]
            for kind, names in GROWING.items()
            for name in names
        }
        return {**used, "base_similarity": self._net.base_similarity}

    def restore(self, arrays: dict[str, Array]) -> None:
        for kind, names in GROWING.items():
            self._reserve(kind, len(arrays[names[0]]))
            self.counts[kind] = len(arrays[names[0]])
            for name in names:
                getattr(self._net, name)[: self.counts[kind]] = arrays[name]

    def _links_by_cluster(self, node: int) -> tuple[list[list[int]], Array]:
        """For each of a node's links, the neighbour's clusters, and the similarities."""
        kinds = self._net.sums.shape[1]
        degree = links_of(self._net, node, np.empty(0, np.int64), np.empty((0, kinds)))
        neighbors, similarity = np.empty(degree, np.int64), np.empty((degree, kinds))
        links_of(self._net, node, neighbors, similarity)
        return list(map(self.clusters_of, neighbors.tolist())), similarity

    def _describe(self, bits: Array) -> None:
        """Make room for the nodes that come next, and store their feature bits."""
        self._reserve(NODES, len(bits))
        coming = slice(self.counts[NODES], self.counts[NODES] + len(bits))
        self._net.bits[coming] = bits
        self._net.first_link[coming] = self._net.first_membership[coming] = END

    def _reserve(self, kind: int, more: int) -> None:
        used = int(self.counts[kind])
        for name in GROWING[kind]:
            old = getattr(self._net, name)
            if used + more > len(old):
                new = np.zeros((max(used + more, 2 * len(old)), *old.shape[1:]), old.dtype)
                new[:used] = old[:used]
                self._net = self._net._replace(**{name: new})  # type: ignore[arg-type]
