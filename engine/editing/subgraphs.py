"""A part of a graph, as a graph of its own."""

from collections.abc import Iterable

import numpy as np

from coterie.algorithms.core.components import connected_components, split_into_components
from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.ranking.cores import core_numbers
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, indices_of, opened
from coterie.graphs.loading import graph_from
from coterie.graphs.nodes import checked_minima
from coterie.storage.editing.edit import Edit
from coterie.storage.editing.nodes import Nodes
from coterie.storage.editing.streaming import write_edit
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.keeping import Builder, check_new_store, temporary_graph
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Integer, NameLike, PathLike
from coterie.tables.node_lists import listed_nodes

_Minima = tuple[tuple[str, float], ...]


def subgraph(
    graph: Graph,
    nodes: Iterable[NameLike] | PathLike | None = None,
    *,
    min_probability: float | None = None,
    min_weight: float | None = None,
    core: Integer | None = None,
    largest_component: bool = False,
    output: PathLike | None = None,
    overwrite: bool = False,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Extract some of the nodes, and the edges among them, as a new graph.

    The filters are applied in the order in which they are listed below. If you select only a few
    `nodes`, only their neighbour lists are read.

    Args:
        graph: The graph.
        nodes: The nodes to keep, as a list, a `Community`, a path or a data frame. By default all
            are kept.
        min_probability: Edges with a lower probability than this are dropped. Their nodes stay.
        min_weight: Edges with a lower weight than this are dropped. Their nodes stay.
        core: If this is k, only the k-core is kept. That is the largest subgraph in which every
            node has at least k neighbours.
        largest_component: Whether to keep only the connected component with the most nodes.
        output: The path of the new store. By default the store is temporary.
        overwrite: Whether to replace `output` if it already exists.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The new graph, which has no index.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.9), (2, 3, 0.4), (3, 4, 0.9)])
        >>> list(coterie.subgraph(graph, [1, 2, 3], min_probability=0.5).edges())
        [(1, 2)]
    """
    report, budget = progress or no_progress, budget_of(memory, threads)
    stored, label = _source(graph, output, overwrite, report)
    minima = checked_minima(stored, min_probability, min_weight)
    least = None if core is None else check_count("core", core, 0)
    kept = (
        None
        if nodes is None
        else _known(stored, listed_nodes(stored.names, nodes, "nodes", must_exist=True))
    )
    if least is not None or largest_component:
        if kept is not None or minima:
            stored = temporary_graph(_part(stored, kept, minima, budget, report), label)
        kept, minima = _well_linked(stored, least, largest_component, budget, report), ()
    return graph_from(_part(stored, kept, minima, budget, report), label, output, overwrite, report)


def ego(
    graph: Graph,
    node: NameLike | Iterable[NameLike],
    *,
    radius: Integer = 1,
    output: PathLike | None = None,
    overwrite: bool = False,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Extract the ego network of a node, which is the subgraph of all the nodes near it.

    Only the neighbour lists of those nodes are read.

    Args:
        graph: The graph.
        node: The node at the centre, or a collection of such nodes.
        radius: The largest distance from a centre, in edges, at which a node is included.
        output: The path of the new store. By default the store is temporary.
        overwrite: Whether to replace `output` if it already exists.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The new graph, which has no index.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3), (3, 4), (4, 5)])
        >>> list(coterie.ego(graph, 1, radius=2))
        [1, 2, 3]
    """
    report, budget = progress or no_progress, budget_of(memory, threads)
    stored, label = _source(graph, output, overwrite, report)
    is_one = isinstance(node, str) or not isinstance(node, Iterable)
    kept = rim = _known(stored, [node] if is_one else node)  # type: ignore[list-item, arg-type]
    for _ in range(check_count("radius", radius, 0)):
        reached = _neighbors(stored, rim)
        rim = np.setdiff1d(reached, kept, assume_unique=True)
        if not len(rim):
            break
        kept = np.sort(np.concatenate([kept, rim]))
    return graph_from(_part(stored, kept, (), budget, report), label, output, overwrite, report)


def _neighbors(graph: StoredGraph, nodes: Array) -> Array:
    """Return the sorted neighbours of `nodes`, dropping duplicates early to save memory."""
    parts, held = [np.empty(0, np.uint32)], 0
    for _, entries in graph.gather_in_parts(nodes, ()):
        parts.append(entries["indices"])
        if (held := held + len(parts[-1])) > len(parts[0]):
            parts, held = [_distinct(np.concatenate(parts))], 0
    return _distinct(np.concatenate(parts))


def _distinct(nodes: Array) -> Array:
    nodes.sort()
    return nodes[np.diff(nodes, prepend=-1) > 0]


def _source(
    graph: Graph, output: PathLike | None, overwrite: bool, progress: Progress
) -> tuple[StoredGraph, str]:
    check_new_store(opened(graph), output, overwrite)
    return opened(graph).stored(progress), f"a part of {graph._label}"


def _known(graph: StoredGraph, nodes: Iterable[NameLike]) -> Array:
    return _distinct(indices_of(graph.names, nodes, "nodes", must_exist=True).astype(np.uint32))


def _well_linked(
    graph: StoredGraph, core: int | None, largest: bool, budget: Budget, progress: Progress
) -> Array:
    rows, kept = graph.weighted(None), np.ones(len(graph.names), bool)
    with crew_for(budget, progress) as crew:
        if core is not None:
            kept = core_numbers(rows, crew) >= core
        if largest and kept.any():
            roots = (
                connected_components(rows, crew)
                if core is None
                else split_into_components(rows, kept.astype(np.uint32), crew)
            )
            kept = roots == np.bincount(roots[kept]).argmax()
    return np.flatnonzero(kept)


def _part(
    graph: StoredGraph, kept: Array | None, minima: _Minima, budget: Budget, progress: Progress
) -> Builder:
    count = len(graph.names)
    nodes = Nodes.of(np.arange(count, dtype=np.uint32) if kept is None else kept, count)
    edit = Edit(graph, nodes, graph.roles, minima)
    return lambda writer: write_edit(edit, budget, progress, writer).manifest
