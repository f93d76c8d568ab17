"""The graph that users hold."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from coterie.storage.graph.fastgraph import FastGraph, StoredGraph
from coterie.storage.graph.names import from_text
from coterie.storage.graph.opening import open_path
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Name

if TYPE_CHECKING:
    from coterie.algorithms.local.searcher import Searcher

_IMPORTERS = {
    "networkx": "from_networkx",
    "igraph": "from_igraph",
    "scipy": "from_scipy",
    "pandas": "from_pandas",
    "polars": "from_pandas",
    "pyarrow": "from_pandas",
}


class Graph:
    """An undirected graph on disk. Get one from `open`, `convert` or `from_edges`.

    Several threads may use it at once. It holds files open until it is closed or collected.
    It pickles as its path.
    """

    def __init__(self, fast: FastGraph, text: tuple[str, dict[str, Any]] | None = None) -> None:
        self._label, self._text = fast.label, text  # the path and options of a text that it is from
        self._fast: FastGraph | None = fast
        self._idle_searchers: dict[str, list[Searcher]] = {}  # by their steps
        self._noted: set[str] = set()  # the notes that have been given, each of which comes once

    @property
    def num_nodes(self) -> int:
        return len(opened(self).names)

    @property
    def num_edges(self) -> int:
        return opened(self).num_edges

    @property
    def name_type(self) -> type[int] | type[str]:
        """`int` if every name is a plain 64-bit integer, else `str`."""
        return opened(self).names.kind

    def parse_name(self, text: str) -> Name:
        """The name that a text means here: "7" is the integer 7 if the names are integers."""
        return from_text(text, self.name_type)

    def neighbors(self, node: Name) -> list[Name]:
        """The node's neighbours, in order of name."""
        fast = opened(self)
        return fast.names.take(fast.row(fast.names.index(node))[0])

    def degree(self, node: Name) -> int:
        fast = opened(self)
        return fast.degree(fast.names.index(node))

    def info(self) -> dict[str, Any]:
        """What `coterie info` shows: counts, what the edges carry, and what was dropped.

        `entropy_ratio`, from 0 for a certain graph to 1, takes a pass over the probabilities.
        """
        return {
            "num_nodes": self.num_nodes,
            "num_edges": self.num_edges,
            "names": self.name_type.__name__,
            "entropy_ratio": opened(self).entropy_ratio(),
            **opened(self).describe(),
        }

    def close(self) -> None:
        """Let go of the files. Results already returned stay usable."""
        self._fast = None
        self._idle_searchers = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, whereabouts(self)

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
        if not isinstance(self._fast, StoredGraph):  # counting would read all of it
            return f"<Graph {self._label}: an adjacency text>"
        return f"<Graph {self._label}: {self.num_nodes:,} nodes, {self.num_edges:,} edges>"


def whereabouts(graph: Graph) -> tuple[str, dict[str, Any]]:
    """The path and options with which another process can open the graph."""
    fast = opened(graph)
    if isinstance(fast, StoredGraph) and fast.store.path is not None:
        return str(fast.store.path), {}
    if graph._text is None:
        raise InputError(
            f"{graph._label} has no path for another process to open; export it to a store"
        )
    return graph._text


def _reopened(path: str, options: Any) -> Graph:
    return Graph(open_path(path, options), (path, options))


def way_in(given: object) -> str | None:
    """How to make a graph of another library's object."""
    if type(given).__name__.endswith(("View", "Series", "Index")):  # a part of a graph or a frame
        return None
    for kind in type(given).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in _IMPORTERS:
            return f"pass it to coterie.{_IMPORTERS[library]} first"
    return None


def opened(graph: Graph) -> FastGraph:
    """What lies beneath a graph that a user has passed in."""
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
