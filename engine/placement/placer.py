"""Placing newly arriving nodes in overlapping clusters, without clustering again."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, Unpack

import numpy as np

from coterie.algorithms.placement.growing import GrowingNetwork
from coterie.algorithms.placement.network import NODES, Classes, homogeneity
from coterie.algorithms.placement.rules import MARGIN
from coterie.arguments import plain
from coterie.graphs.graph import Graph, opened
from coterie.placement.arrivals import Coded, arrange, coded_links, read_links
from coterie.placement.features import Features, features_of, word_starts
from coterie.placement.outcomes import Cluster, Placement, Placements
from coterie.placement.roster import Roster
from coterie.placement.similarities import base_similarities, checked_similarities
from coterie.placement.state import load_state, save_state
from coterie.results.memberships import Communities, tolerant_memberships_of
from coterie.storage.reading.any_table import is_table
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, log, no_progress
from coterie.storage.runtime.types import Array, Name, NameLike, PathLike
from coterie.storage.writing.tables import write_node_table

_METHODS = ("majority", "fit")
NodeFeatures = Features | PathLike | Mapping[Any, Mapping[str, Any]]


class Placer:
    """Assigns new nodes to existing clusters, without clustering the graph again.

    This follows Souravlas et al. (2023); see docs/placement.md. Nodes have binary features, which
    are grouped into named classes such as "hobbies" or "job". Two linked nodes have one similarity
    for each class. New nodes are kept in the placer, so the graph's store never changes.

    Args:
        graph: The graph before any new nodes arrive.
        clusters: The initial clusters, in any form that `score` accepts. They may overlap.
        features: The features of the nodes, which may include nodes that will arrive later. Give a
            path, the result of `read_features`, or a mapping such as
            `{node: {"hobbies": [1, 0, 1]}}`.
        similarities: An alternative to `features`. It maps each edge `(u, v)` of the graph to a
            list of similarities between 0 and 1, one for each class.
        classes: The names of the classes in `similarities`. By default they are numbered.
        similarity: How a similarity is computed from the features of a class. "agreement" is the
            fraction of the features on which the two nodes agree. "jaccard" is the number that both
            nodes have, divided by the number that at least one has.
        method: How a new node's clusters are chosen. With "majority", it joins the cluster that has
            the most of its neighbours, and any other that has more than half of them. "fit" follows
            the four rules of the paper.
        clusters_format: The format of `clusters`, if it is a file whose format cannot be detected.
            See `score` for the choices.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (3, 4)])
        >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
        >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
        >>> placer.add(5, [3, 4]).clusters
        [1]
    """

    def __init__(
        self,
        graph: Graph,
        clusters: Communities,
        *,
        features: NodeFeatures | None = None,
        similarities: Mapping[tuple[Any, Any], Sequence[float]] | None = None,
        classes: Sequence[str] | None = None,
        similarity: str = "agreement",
        method: str = "majority",
        clusters_format: str | None = None,
    ) -> None:
        if (features is None) == (similarities is None):
            raise InputError(
                "a placer needs exactly one source of similarities; give features or"
                " similarities, but not both"
            )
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
        labels = [
            each if isinstance(each, int | str) else str(each) for each in map(plain, given.labels)
        ]
        self._roster = Roster(stored.names, labels, named)
        self._net = self._network(on_edges)
        self._net.start(
            self._bits(list(stored.names), self._features),
            given.groups,
        )

    @property
    def clusters(self) -> list[Any]:
        """The labels of all clusters: first the initial ones, then those created since."""
        return self._roster.labels(self._net.cluster_count)

    def cluster(self, label: Any) -> Cluster:
        """Describe one cluster.

        Args:
            label: The label of the cluster, which is one of `clusters`.

        Returns:
            A named tuple. `members` lists the cluster's nodes. `connectivity` gives, for each
            class, the mean similarity of the links inside the cluster. `dominant_class` is the
            class in which that mean is highest, and `homogeneity`, from 0 to 1, says how strongly
            that class dominates the others.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.cluster(0).members, placer.cluster(0).connectivity
            ([1, 2], {'likes': 1.0})
        """
        number = self._number(label)
        means, members = self._net.connectivity(number), self._net.members(number)
        dominant = list(self._roster.classes)[self._net.dominant(number)]
        return Cluster(
            self._roster.take(members),
            self._roster.by_class(means),
            dominant,
            homogeneity(means, len(members)),
        )

    def clusters_of(self, node: NameLike) -> list[Any]:
        """List the clusters that a node belongs to.

        Args:
            node: A node of the graph, or one that has been added.

        Returns:
            The labels of its clusters.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.clusters_of(3)
            [1]
        """
        return [self.clusters[number] for number in self._net.clusters_of(self._roster.index(node))]

    def add(
        self,
        node: NameLike,
        links: Iterable[NameLike] | Mapping[Any, Sequence[float]] = (),
        features: Mapping[str, Any] | None = None,
    ) -> Placement:
        """Add one new node, and assign it to clusters.

        Args:
            node: The name of the new node.
            links: The nodes that it is linked to. If the placer was created with `similarities`,
                give a mapping from each of those nodes to the link's similarities.
            features: The new node's features, as a mapping from each class to a list of zeros and
                ones. By default they are looked up in the features given to the placer.

        Returns:
            A named tuple that describes the placement of `node`. `clusters` lists the clusters that
            it joined or created, and `brought` lists the neighbours that joined one of them with
            it. `tried` is the cluster to which it has the most links, or None, and `fit` rates how
            well it fits there as "best", "good", "bad" or "worst". For that cluster, `similarity`,
            `connectivity` and `belonging` give the values by class before the node joined; see
            docs/placement.md.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.add(5, [1, 2], features={"likes": [1, 1]}).clusters
            [0]
        """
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
        links: PathLike | Iterable[Sequence[NameLike]],
        *,
        features: NodeFeatures | None = None,
        similarities: Iterable[Sequence[float]] | None = None,
        **options: Unpack[ReadOptions],
    ) -> Sequence[Placement]:
        """Add many new nodes, in the order in which they first appear in `links`.

        If anything in the input is invalid, no node is added.

        Args:
            links: Pairs `(new node, neighbour)`, or a file or data frame of such pairs. The
                pair `(x, x)` adds a node that has no links. A link between two new nodes takes
                effect when the later of them is added.
            features: The features of the new nodes, in any form that `Placer` accepts. By default
                they are looked up in the features given to the placer.
            similarities: If the placer was created with `similarities`, the list of similarities
                for each pair in `links`, in the same order.
            **options: How to parse `links` if it is a file. See `convert` for the list.

        Returns:
            A sequence with one placement for each new node, as `add` returns it.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> [(each.node, each.clusters) for each in placer.add_many([(5, 1), (6, 4)])]
            [(5, [0]), (6, [1])]
        """
        check_options(options)
        kind = self._graph.names.kind
        coded: Coded = read_links(links, options, kind) if is_table(links) else coded_links(links)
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

    def belonging(self, node: NameLike, cluster: Any = None) -> dict[str, float]:
        """Measure how much more similar a node is to its neighbours inside a cluster than outside.

        Args:
            node: The name of the node.
            cluster: The label of the cluster. It may be omitted if the node is in exactly one.

        Returns:
            A dictionary from each class to a ratio: the mean similarity of the node's links into
            the cluster, divided by the mean for its other links. The ratio is infinite if there are
            no other links, or if their similarity is 0.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.belonging(1)
            {'likes': inf}
        """
        index = self._roster.index(node)
        return self._roster.by_class(
            self._net.belonging(index, self._own(node, cluster, must_hold=False))
        )

    def move(self, node: NameLike, cluster: Any = None) -> Any:
        """Move a node to another cluster if it fits better there (the paper's Definition 4).

        The node moves only if its `belonging` is below 1 in the dominant class of its cluster. It
        then goes to the cluster where its mean similarity, in that cluster's dominant class, is
        highest, provided that this exceeds its mean in the same class where it is now.

        Args:
            node: The name of the node.
            cluster: The label of the cluster that it would leave. It may be omitted if the node is
                in exactly one.

        Returns:
            The label of the cluster that it has moved to, or of the same cluster if it stays.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.move(1)
            0
        """
        index, own = self._roster.index(node), self._own(node, cluster, must_hold=True)
        if self._net.belonging(index, own)[self._net.dominant(own)] < 1 - MARGIN:
            own = self._net.move(index, own)
        return self.clusters[own]

    def write(self, output: PathLike, *, overwrite: bool = False) -> None:
        """Write a table of nodes and their clusters, with one row for each membership.

        Args:
            output: The path of the file, as in `Partition.write`.
            overwrite: Whether to replace `output` if it already exists.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.write("clusters.csv")
        """
        rows, nodes = self._net.memberships(), int(self._net.counts[NODES])
        names = Cells.of(self._roster.take(np.arange(nodes)))._replace(values=None)
        labels = {"community": np.array(self.clusters, object)[rows[:, 1]]}
        write_node_table(output, names.take, rows[:, 0], labels, overwrite=overwrite)

    def save(self, path: PathLike) -> None:
        """Save the placer's state to an HDF5 file, from which `load` can restore it.

        Args:
            path: The path of the file. A state that was saved there earlier is replaced once the
                new one is complete. Any other existing file is refused.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.save("placer.h5")
        """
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
        """Restore a placer from a file that `save` has written.

        Args:
            graph: The graph that the placer was created with.
            path: The path of the file.

        Returns:
            The placer, ready to add more nodes.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (3, 4)])
            >>> features = {node: {"likes": [1, 0]} for node in range(1, 7)}
            >>> placer = coterie.Placer(graph, [{1, 2}, {3, 4}], features=features)
            >>> placer.save("placer.h5")
            >>> coterie.Placer.load(graph, "placer.h5").clusters
            [0, 1]
        """
        (facts, arrays), self = load_state(path), cls.__new__(cls)
        self._graph = opened(graph).stored(no_progress)
        if facts["graph"] != self._graph_identity():
            raise InputError(
                f"{path} belongs to another graph; open the graph that the placer was created with"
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
        return GrowingNetwork(self._graph.weighted(None), on_edges, classes)

    def _graph_identity(self) -> list[int]:
        checksums = self._graph.manifest.checksums
        return [checksums.get(name, 0) for name in ("indptr", "indices", "names", "name_bytes")]

    def _bits(self, nodes: list[Name], known: Features | None) -> Array:
        bits = np.zeros((len(nodes), word_starts(self._roster.classes)[-1]), np.uint64)
        if known is not None:
            rows = np.array([known.rows.get(str(node), -1) for node in nodes], np.int64)
            bits[rows >= 0] = known.bits[rows[rows >= 0]]
            if lacking := np.count_nonzero(rows < 0):
                log.warning(
                    "no features were given for %s, such as %r, so all their features count as 0",
                    counted(int(lacking), "node"),
                    nodes[np.argmin(rows)],
                )
        return bits

    def _number(self, label: Any) -> int:
        if label not in self.clusters:
            raise InputError(f"there is no cluster {label!r}; `clusters` lists them")
        return self.clusters.index(label)

    def _own(self, node: NameLike, cluster: Any, *, must_hold: bool) -> int:
        own = self.clusters_of(node)
        if (cluster is None and len(own) != 1) or (must_hold and cluster not in (None, *own)):
            raise InputError(
                f"node {node!r} is in the clusters {own}; pass one of them as `cluster`"
            )
        return self._number(own[0] if cluster is None else cluster)
