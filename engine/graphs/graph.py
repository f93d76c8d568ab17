"""The `Graph` class of the public API."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from coterie.graphs import copies
from coterie.graphs.nodes import attribute_columns, by_node, linked, records_of, several
from coterie.storage.graph.fastgraph import Address, FastGraph
from coterie.storage.graph.names import Names, from_text
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Array, Name, NameLike

if TYPE_CHECKING:
    from coterie.algorithms.local.searcher import Searcher

_IMPORTERS = {
    "networkx": "from_networkx",
    "igraph": "from_igraph",
    "scipy": "from_scipy",
    "pandas": "from_pandas",
    "polars": "from_pandas",
    "pyarrow": "from_pandas",
    "duckdb": "from_pandas",
    "_duckdb": "from_pandas",
}


class Graph:
    """A graph on disk, as `open`, `convert` and `from_edges` return it.

    Its edges are undirected. If it was converted with directions, times or kinds, it also keeps the
    records that those edges were merged from.

    `len(graph)` is the number of nodes, `node in graph` tests for a node, and iterating gives the
    nodes in order of name. A node's name is an integer or a string.

    Several threads may use a graph at once. It keeps its files open until it is closed or garbage
    collected, and a `with` block closes it. A pickle of a graph holds only its path, unless its
    store is temporary, in which case it holds a copy.
    """

    __networkx_backend__ = "coterie"  # NetworkX hands such a graph to that backend

    def __init__(self, fast: FastGraph) -> None:
        self._label = fast.label
        self._fast: FastGraph | None = fast
        self._idle_searchers: dict[str, list[Searcher]] = {}  # by the method's module
        self._noted: set[str] = set()  # the warnings already logged, so that none repeats
        self._filters: list[dict[str, Any]] = []  # the keywords of each `view` that led to it

    @property
    def num_nodes(self) -> int:
        """The number of nodes."""
        return len(opened(self).names)

    @property
    def num_edges(self) -> int:
        """The number of edges. Each undirected edge counts once."""
        return opened(self).num_edges

    @property
    def name_type(self) -> type[int] | type[str]:
        """The type of the node names, which is `int` or `str` for all nodes alike."""
        return opened(self).names.kind

    @property
    def directed(self) -> bool:
        """Whether the graph keeps the direction of its records."""
        return opened(self).is_directed

    @property
    def kinds(self) -> list[str]:
        """The kinds that the records may have, in sorted order. It is empty if they have none."""
        schema = opened(self).schema
        return [] if schema is None else list(schema.kinds)

    @property
    def attribute_types(self) -> dict[str, str]:
        """The type of each attribute: integer, number, boolean, date, time, text or words."""
        return {name: each.type for name, each in opened(self).attributes.items()}

    @property
    def last_update(self) -> dict[str, int]:
        """How many edges and nodes the last `update` of this store added, removed or changed.

        The dictionary is empty if the store has never been updated.
        """
        return opened(self).last_update

    def is_directed(self) -> bool:
        """Tell NetworkX's functions whether the graph is directed.

        Returns:
            The value of `directed`.

        Example:
            >>> coterie.from_edges([(1, 2)], directed=True).is_directed()
            True
        """
        return self.directed

    def is_multigraph(self) -> bool:
        """Tell NetworkX's functions whether the graph may have parallel edges.

        Returns:
            False, since the records between two nodes are merged into one edge.

        Example:
            >>> coterie.from_edges([(1, 2), (1, 2)]).is_multigraph()
            False
        """
        return False

    def parse_name(self, text: str) -> Name:
        """Convert text, such as a user's input, into a node name of this graph's type.

        Args:
            text: The text to parse. The node does not have to exist.

        Returns:
            An integer if the graph's names are integers and the text is one. Otherwise, the text
            itself.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.parse_name("2")
            2
        """
        return from_text(text, self.name_type)

    def neighbors(self, node: NameLike) -> list[Name]:
        """List the neighbours of a node.

        Args:
            node: The name of the node.

        Returns:
            The names of its neighbours, in sorted order.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.neighbors(2)
            [1, 3]
        """
        fast = opened(self)
        return fast.names.take(fast.row(fast.names.index(node))[0])

    def degree(self, node: NameLike) -> int:
        """Count the neighbours of a node.

        Args:
            node: The name of the node.

        Returns:
            The number of its edges, regardless of their probabilities and weights.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.degree(2)
            2
        """
        fast = opened(self)
        return fast.degree(fast.names.index(node))

    def has_edge(self, one: NameLike, other: NameLike) -> bool:
        """Test whether there is an edge between two nodes.

        Args:
            one: The name of one node.
            other: The name of the other node.

        Returns:
            True if the edge is in the graph. False if it is not, or if either node is not.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.has_edge(2, 1), graph.has_edge(1, 3)
            (True, False)
        """
        fast = opened(self)
        first, second = fast.names.find(one), fast.names.find(other)
        if first is None or second is None:
            return False
        first, second = sorted((first, second), key=fast.degree)
        row = fast.row(first)[0]
        place = int(row.searchsorted(row.dtype.type(second)))
        return place < len(row) and bool(row[place] == second)

    def edges(
        self, node: NameLike | None = None, *, values: bool = False
    ) -> Iterator[tuple[Any, ...]]:
        """Iterate over all the edges, or over the edges of one node.

        Args:
            node: If given, only this node's edges are listed, and it comes first in each.
            values: Whether to append each edge's probability and then its weight. A value that the
                graph does not have is left out.

        Returns:
            An iterator over tuples that start with the two nodes. Each edge appears once, in order
            of name.

        Example:
            >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.25)])
            >>> list(graph.edges())
            [(1, 2), (2, 3)]
            >>> list(graph.edges(2, values=True))
            [(2, 1, 0.5), (2, 3, 0.25)]
        """
        fast = opened(self)
        if node is None:
            return copies.edge_tuples(fast, values)
        row, on_edges = fast.row(index := fast.names.index(node))
        columns = [each.tolist() for each in on_edges.values() if values]
        return zip(repeat(fast.names.at(index)), fast.names.take(row), *columns, strict=False)

    def successors(self, node: NameLike) -> list[Name]:
        """List the nodes to which a node has an arc. The graph must be directed.

        Args:
            node: The name of the node.

        Returns:
            Their names, in sorted order.

        Example:
            >>> coterie.from_edges([(1, 2), (2, 3)], directed=True).successors(2)
            [3]
        """
        return linked(opened(self), node, "out", "successors")

    def predecessors(self, node: NameLike) -> list[Name]:
        """List the nodes that have an arc to a node. The graph must be directed.

        Args:
            node: The name of the node.

        Returns:
            Their names, in sorted order.

        Example:
            >>> coterie.from_edges([(1, 2), (2, 3)], directed=True).predecessors(2)
            [1]
        """
        return linked(opened(self), node, "in", "predecessors")

    def records(self, one: NameLike, other: NameLike | None = None) -> list[dict[str, Any]]:
        """List the records between two nodes, in both directions, or all those of one node.

        Args:
            one: The name of a node.
            other: The name of the other node. By default any node will do.

        Returns:
            A dictionary for each record, in order of time. It has `source` and `target`, and those
            of `time` (a datetime in UTC), `kind`, `probability` and `weight` that the graph has.

        Example:
            >>> graph = coterie.from_edges([(2, 1, "card")], directed=True, kind_column=3)
            >>> graph.records(1, 2)
            [{'source': 2, 'target': 1, 'kind': 'card'}]
        """
        return records_of(opened(self), one, other)

    def attributes(self, node: NameLike) -> dict[str, Any]:
        """Read the attributes of one node.

        Args:
            node: The name of the node.

        Returns:
            A dictionary of the attributes for which the node has a value.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("people.csv").write_text("name,age,tags\\nann,31,go chess\\nbob,,\\n")
            >>> graph = coterie.from_edges([("ann", "bob")], node_table="people.csv")
            >>> graph.attributes("ann"), graph.attributes("bob")
            ({'age': 31, 'tags': ['go', 'chess']}, {})
        """
        fast = opened(self)
        return next(by_node(attribute_columns(fast, True, np.array([fast.names.index(node)])), 1))

    def view(
        self,
        *,
        since: Any = None,
        until: Any = None,
        kinds: Iterable[str] | str | None = None,
        mutual: bool = False,
        min_probability: float | None = None,
        min_weight: float | None = None,
        exclude: Iterable[NameLike] | NameLike | None = None,
        where: Mapping[str, Any] | None = None,
    ) -> "Graph":
        """Filter the graph without copying it. Every function takes a view in place of a graph.

        The records that pass are merged into edges as at conversion, and then the minima apply. A
        view of a view has the filters of both. Nodes stay even if they lose all their edges, unless
        `exclude` or `where` leaves them out.

        Args:
            since: Keep the records at this time or later. It is an ISO text, a date, a datetime or
                a Unix time, and is in UTC unless it has a zone. A span such as "30d", "12h" or a
                timedelta counts back from the store's latest record.
            until: Keep the records before this time, given in the same way.
            kinds: Keep the records of these kinds.
            mutual: Whether to keep only the edges that have records in both directions.
            min_probability: Keep the edges with at least this probability.
            min_weight: Keep the edges with at least this weight.
            exclude: Leave out these nodes.
            where: Keep the nodes that have one of the listed values for each of these attributes.
                A `slice` stands for a range of numbers or dates, and None for a missing value.

        Returns:
            The view. Making it reads no edge.

        Example:
            >>> times = ["2026-01-05", "2026-03-01", "2026-03-02"]
            >>> graph = coterie.from_edges([1, 1, 1], [2, 3, 4], time_column=times)
            >>> graph.view(since="30d").neighbors(1), graph.view(exclude=[3]).neighbors(1)
            ([3, 4], [2, 4])
        """
        from coterie.graphs.views import view_of

        filters = {
            "since": since,
            "until": until,
            "kinds": None if kinds is None else several(kinds),
            "mutual": mutual,
            "min_probability": min_probability,
            "min_weight": min_weight,
            "exclude": None if exclude is None else several(exclude),
            "where": {k: several(v) for k, v in where.items()}
            if isinstance(where, Mapping)
            else where,
        }
        view = Graph(view_of(opened(self), **filters))
        view._filters = [*self._filters, filters]
        return view

    def to_networkx(self) -> Any:
        """Copy the whole graph into memory as a NetworkX graph.

        Returns:
            A `networkx.Graph`, or a `DiGraph` if this graph is directed. Its nodes have their
            attributes, and its edges have `probability` and `weight` if this graph has those.

        Example:
            >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.25)])
            >>> graph.to_networkx().edges[1, 2]
            {'probability': 0.5}
        """
        return copies.to_networkx(opened(self))

    def to_scipy(self) -> Any:
        """Copy the whole graph into memory as a sparse adjacency matrix.

        Returns:
            A `scipy.sparse.csr_array` whose rows and columns are in the order of `list(graph)`. The
            entries are the weights if there are any, otherwise the probabilities, and otherwise 1.
            If the graph is directed, an arc is in the row of its source.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.to_scipy().toarray().tolist()
            [[0.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 0.0]]
        """
        return copies.to_scipy(opened(self))

    def to_pandas(self) -> Any:
        """Copy all the edges into a pandas DataFrame.

        Returns:
            A DataFrame with one row for each edge. Its columns are `source` and `target`, followed
            by `probability` and `weight` if the graph has those values. A directed graph gives a
            row for each arc, and one with times or kinds gives a row for each record.

        Example:
            >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.25)])
            >>> graph.to_pandas()
               source  target  probability
            0       1       2         0.50
            1       2       3         0.25
        """
        return copies.to_pandas(opened(self))

    def info(self) -> dict[str, Any]:
        """Describe the graph, as the command `coterie info` does.

        Returns:
            A dictionary with `num_nodes`, `num_edges`, `names` ("int" or "str") and
            `entropy_ratio`. The entropy ratio is 0 if every edge is certain and 1 if every edge has
            probability 0.5; computing it reads all the probabilities. For a store there are also
            `has_probability`, `has_weight`, `has_index`, its size in `bytes`, the counts of what
            was read and dropped in `conversion`, and the parser's `notes`. If it keeps records,
            there are `directed`, `num_records`, `earliest`, `latest` and `kinds`, as far as they
            apply. If it has attributes, `attributes` gives the type of each. A packed store has
            `packed` and `bits_per_neighbor`. A plain one that is larger than the available memory
            has `advice`, which suggests packing it.

        Example:
            >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.25)])
            >>> info = graph.info()
            >>> info["num_edges"], info["has_probability"]
            (2, True)
        """
        return {
            "num_nodes": self.num_nodes,
            "num_edges": self.num_edges,
            "names": self.name_type.__name__,
            "entropy_ratio": opened(self).entropy_ratio(),
            **opened(self).describe(),
        }

    def close(self) -> None:
        """Release the graph's files. Results that have already been returned stay usable.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (2, 3)])
            >>> graph.close()
        """
        self._fast = None
        self._idle_searchers = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return reopened, (opened(self).address(),)

    def __len__(self) -> int:
        """The number of nodes."""
        return self.num_nodes

    def __bool__(self) -> bool:
        """True even without nodes, so that `if graph:` tells a graph from None."""
        return True

    def __iter__(self) -> Iterator[Name]:
        """The nodes, in order of name."""
        return iter(opened(self).names)

    def __contains__(self, node: object) -> bool:
        return opened(self).names.find(node) is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._fast is None:
            return f"<Graph {self._label}: closed>"
        if self._fast.uncounted_as:
            return f"<Graph {self._label}: {self._fast.uncounted_as}>"
        return f"<Graph {self._label}: {self.num_nodes:,} nodes, {self.num_edges:,} edges>"


class CommunityGraph(Graph):
    """A graph with a node for each community, from `community_graph`.

    Attributes:
        sizes: a mapping from each node to its community's number of members.
    """

    def __init__(self, graph: Graph, sizes: dict[Name, int]) -> None:
        super().__init__(opened(graph))
        self.sizes = sizes

    def __reduce__(self) -> tuple[Any, ...]:
        return CommunityGraph, (Graph(opened(self)), self.sizes)


def reopened(address: Address) -> Graph:
    return Graph(address.open())


def indices_of(names: Names, nodes: Any, keyword: str, *, must_exist: bool = False) -> Array:
    """Return the index of each node in a user's collection, or -1 if it is not in the graph."""
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        raise InputError(f"{keyword}={nodes!r} is not a collection of nodes; put it in a list")
    given = nodes.tolist() if hasattr(nodes, "tolist") else list(nodes)
    found = names.find_all(given)
    if must_exist and (found < 0).any():
        names.index(given[found.argmin()])  # raises an error that suggests a similar name
    return found


def way_in(given: object) -> str | None:
    """For another library's object, return advice on which function turns it into a graph."""
    if type(given).__name__.endswith(("View", "Series", "Index")):  # a part of a graph or a frame
        return None
    for kind in type(given).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in _IMPORTERS:
            return f"pass it to coterie.{_IMPORTERS[library]} first"
    return None


def opened(graph: Graph) -> FastGraph:
    """Check that a user's argument is an open `Graph`, and return its storage object."""
    if not isinstance(graph, Graph):
        cure = way_in(graph) or "get one from coterie.open or coterie.from_edges"
        raise InputError(f"expected a coterie.Graph, not a {type(graph).__name__}; {cure}")
    if graph._fast is None:
        raise InputError(f"{graph._label} has been closed; open it again")
    graph._fast.check_unchanged()
    return graph._fast


def warn_once(graph: Graph, text: str) -> None:
    if text not in graph._noted:
        graph._noted.add(text)
        log.warning("%s", text)
