"""Placing newly arriving nodes in overlapping clusters, without clustering again."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

import numpy as np

from coterie.algorithms.core.passes import weighted_rows
from coterie.algorithms.placement.growing import GrowingNetwork
from coterie.algorithms.placement.network import NODES, Classes, homogeneity
from coterie.algorithms.placement.rules import MARGIN
from coterie.graphs.graph import Graph, opened
from coterie.placement.arrivals import Coded, arrange, coded_links, read_links
from coterie.placement.features import Features, features_of, word_starts
from coterie.placement.outcomes import Cluster, Placement, Placements
from coterie.placement.roster import Roster
from coterie.placement.similarities import base_similarities, checked_similarities
from coterie.placement.state import load_state, save_state
from coterie.results.memberships import Communities, tolerant_memberships_of
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log, no_progress
from coterie.storage.runtime.types import Array, Name, PathLike
from coterie.storage.writing.tables import write_pairs

_METHODS = ("majority", "fit")
NodeFeatures = Features | PathLike | Mapping[Name, Mapping[str, Any]]


class Placer:
    """Clusters that take in new nodes (Souravlas et al. 2023). The graph's store never changes.

    Args:
        clusters: the starting ones, in any form that `score` takes. They may overlap.
        features: a path for `read_features`, or for each node a mapping from a class's name to its
            zeros and ones. It may hold the newcomers' too.
        similarities: in place of features, for each edge `(u, v)` a number from 0 to 1 for each
            of the `classes`.
        similarity: "agreement", the share of a class's features on which two nodes agree, or
            "jaccard", the share of those that either has.
        method: "majority" joins the cluster with most of a node's neighbours, and any with over
            half. "fit" follows the paper's four rules.

    >>> import coterie
    >>> graph = coterie.from_edges([1, 3], [2, 4])
    >>> placer = Placer(graph, [{1, 2}, {3, 4}], features={n: {"likes": [1, 0]} for n in range(6)})
    >>> placer.add(5, [3, 4]).clusters
    [1]
    """

    def __init__(
        self,
        graph: Graph,
        clusters: Communities,
        *,
        features: NodeFeatures | None = None,
        similarities: Mapping[tuple[Name, Name], Sequence[float]] | None = None,
        classes: Sequence[str] | None = None,
        similarity: str = "agreement",
        method: str = "majority",
        clusters_format: str | None = None,
    ) -> None:
        if (features is None) == (similarities is None):
            raise InputError("what makes nodes similar is not clear; give features or similarities")
        self._graph = stored = opened(graph).stored(no_progress)
        self._method = check_choice("method", method, _METHODS)
        self._similarity = check_choice("similarity", similarity, ("agreement", "jaccard"))
        given = tolerant_memberships_of(stored.names, clusters, clusters_format)
        self._features = None if features is None else features_of(features)
        if self._features is None:
            on_edges = base_similarities(stored, similarities or {}, classes)
            named: dict[str, list[str]] = {
                name: [] for name in classes or map(str, range(on_edges.shape[1]))
            }
        else:
            on_edges, named = (np.empty((0, len(self._features.classes))), self._features.classes)
        labels = [each if isinstance(each, int | str) else str(each) for each in given.labels]
        self._roster = Roster(stored.names, labels, named)
        self._net = self._network(on_edges)
        self._net.start(
            self._bits(list(stored.names), self._features),
            given.groups,
        )

    @property
    def clusters(self) -> list[Any]:
        """The clusters' labels: those given, and then those of clusters founded since."""
        return self._roster.labels(self._net.cluster_count)

    def cluster(self, label: Any) -> Cluster:
        number = self._number(label)
        means, members = self._net.connectivity(number), self._net.members(number)
        dominant = list(self._roster.classes)[self._net.dominant(number)]
        return Cluster(
            self._roster.take(members),
            self._roster.by_class(means),
            dominant,
            homogeneity(means, len(members)),
        )

    def clusters_of(self, node: Name) -> list[Any]:
        return [self.clusters[number] for number in self._net.clusters_of(self._roster.index(node))]

    def add(
        self,
        node: Name,
        links: Iterable[Name] | Mapping[Name, Sequence[float]] = (),
        features: Mapping[str, Any] | None = None,
    ) -> Placement:
        """Place one node. Without features, `links` maps each neighbour to its similarities."""
        given = list(links.values()) if isinstance(links, Mapping) else []
        pairs = [*((node, other) for other in links), (node, node)]
        return self.add_many(
            pairs,
            features=None if features is None else {node: features},
            similarities=[*given, [0] * len(self._roster.classes)]
            if given or len(pairs) == 1
            else None,
        )[0]

    def add_many(
        self,
        links: PathLike | Iterable[Sequence[Name]],
        *,
        features: NodeFeatures | None = None,
        similarities: Iterable[Sequence[float]] | None = None,
        **options: Unpack[ReadOptions],
    ) -> Sequence[Placement]:
        """Place newcomers in order of first appearance, from an edge list or from pairs.

        The newcomer stands first in each link; `(x, x)` brings in a node without any. A link
        between two newcomers counts when the later arrives. A faulty batch changes nothing.
        """
        check_options(options)
        kind = self._graph.names.kind
        coded: Coded = (
            read_links(links, options, kind)
            if isinstance(links, str | os.PathLike)
            else coded_links(links)
        )
        arrivals = arrange(coded, self._roster.find_all, self._net.counts[NODES])
        for name in arrivals.names:
            if not isinstance(name, int | str) or name == "":
                raise InputError(f"{name!r} cannot name a node; use integers or non-empty strings")
        on_links = np.empty((0, len(self._roster.classes)))
        if not self._has_features:
            on_links = checked_similarities(
                similarities, len(coded.ends), len(self._roster.classes)
            )[arrivals.lines]
        known = (
            self._features
            if features is None
            else features_of(features).for_classes(self._roster.classes)
        )
        bits, first = self._bits(arrivals.names, known), int(self._net.counts[NODES])
        batch = self._net.place(
            bits, arrivals.starts, arrivals.neighbors, on_links, self._method == "majority"
        )
        self._roster.admit(arrivals.names)
        entries = self._net.entries(batch)
        return Placements(self._roster, arrivals.names, first, batch, entries)

    def belonging(self, node: Name, cluster: Any = None) -> dict[str, float]:
        """For each class, the node's mean similarity inside a cluster over that outside.

        It is infinite without links outside. `cluster` may be left out if the node has just one.
        """
        index = self._roster.index(node)
        return self._roster.by_class(
            self._net.belonging(index, self._own(node, cluster, must_hold=False))
        )

    def move(self, node: Name, cluster: Any = None) -> Any:
        """Move a member whose belonging in its cluster's dominant class is below 1 (Definition 4).

        It goes to the cluster where its mean similarity in the dominant class is highest, if that
        is above its mean in the same class where it is. Returns the cluster that it is then in.
        """
        index, own = self._roster.index(node), self._own(node, cluster, must_hold=True)
        if self._net.belonging(index, own)[self._net.dominant(own)] < 1 - MARGIN:
            own = self._net.move(index, own)
        return self.clusters[own]

    def write(self, output: PathLike, *, overwrite: bool = False) -> None:
        """A table of nodes and communities, with a row for each membership."""
        rows, nodes = self._net.memberships(), int(self._net.counts[NODES])
        words = [*map(str, self._roster.take(np.arange(nodes))), *map(str, self.clusters)]
        write_pairs(output, rows + np.array([0, nodes]), words, overwrite=overwrite)

    def save(self, path: PathLike) -> None:
        """Write the state to one HDF5 file, which appears whole. It replaces an earlier state."""
        facts = {
            "graph": self._graph_identity(),
            "method": self._method,
            "similarity": self._similarity,
            "classes": self._roster.classes,
            "labels": self.clusters,
            "newcomers": self._roster.arrived,
            "described": list(self._features.rows) if self._features else None,
        }
        described = {"described_bits": self._features.bits} if self._features else {}
        save_state(path, facts, {**self._net.arrays(), **described})

    @classmethod
    def load(cls, graph: Graph, path: PathLike) -> Self:
        """Carry on from a saved state, with the graph that it was started on."""
        (facts, arrays), self = load_state(path), cls.__new__(cls)
        self._graph = opened(graph).stored(no_progress)
        if facts["graph"] != self._graph_identity():
            raise InputError(
                f"{path} belongs to another graph; open the one that it was started on"
            )
        self._method, self._similarity = facts["method"], facts["similarity"]
        self._roster = Roster(self._graph.names, facts["labels"], facts["classes"])
        self._roster.admit(facts["newcomers"])
        self._features = None
        if facts["described"] is not None:
            rows = {name: row for row, name in enumerate(facts["described"])}
            self._features = Features(self._roster.classes, rows, arrays.pop("described_bits"))
        self._net = self._network(arrays.pop("base_similarity"))
        self._net.restore(arrays)
        return self

    def __repr__(self) -> str:
        placed = len(self._roster.arrived)
        return f"<Placer: {len(self.clusters):,} clusters, {placed:,} nodes placed>"

    @property
    def _has_features(self) -> bool:
        return self._features is not None

    def _network(self, on_edges: Array) -> GrowingNetwork:
        sizes = np.array(list(map(len, self._roster.classes.values())), np.int64)
        classes = Classes(word_starts(self._roster.classes), sizes, self._similarity == "jaccard")
        return GrowingNetwork(weighted_rows(self._graph, None), on_edges, classes)

    def _graph_identity(self) -> list[int]:
        checksums = self._graph.store.manifest.checksums
        return [checksums.get(name, 0) for name in ("indptr", "indices", "names", "name_bytes")]

    def _bits(self, nodes: list[Name], known: Features | None) -> Array:
        bits = np.zeros((len(nodes), word_starts(self._roster.classes)[-1]), np.uint64)
        if known is not None:
            rows = np.array([known.rows.get(str(node), -1) for node in nodes], np.int64)
            bits[rows >= 0] = known.bits[rows[rows >= 0]]
            if lacking := np.count_nonzero(rows < 0):
                log.warning(
                    "%d nodes, such as %r, have no features given, and count as having none",
                    lacking,
                    nodes[np.argmin(rows)],
                )
        return bits

    def _number(self, label: Any) -> int:
        if label not in self.clusters:
            raise InputError(f"there is no cluster {label!r}; `clusters` lists them")
        return self.clusters.index(label)

    def _own(self, node: Name, cluster: Any, *, must_hold: bool) -> int:
        own = self.clusters_of(node)
        if (cluster is None and len(own) != 1) or (must_hold and cluster not in (None, *own)):
            raise InputError(f"node {node!r} is in the clusters {own}; name one as `cluster`")
        return self._number(own[0] if cluster is None else cluster)
