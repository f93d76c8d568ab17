"""The edges among some nodes, found by reading only their neighbour lists."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array


class Subgraph(NamedTuple):
    """Each edge in both directions, as positions in the list of nodes, sorted by the first."""

    ends: Array
    values: dict[str, Array]  # "probability" and "weight", where the graph has them
    has_arcs: bool = False  # if so, it has each arc instead

    def once(self) -> "Subgraph":
        kept = (self.ends[:, 0] < self.ends[:, 1]) | self.has_arcs
        return Subgraph(self.ends[kept], {role: each[kept] for role, each in self.values.items()})


def induced(
    graph: FastGraph,
    members: Array,
    sources: int | None = None,
    *,
    arcs: bool = False,
    check: Callable[[], None] = lambda: None,
) -> Subgraph:
    """Return the edges among `members`, or only those from the first `sources` of them.

    `check` is called now and then, and may raise to end the work.
    """
    order = np.argsort(members)
    rising, ends, values = members[order], [], []
    rows = _arcs_in_parts if arcs else type(graph).gather_in_parts
    for places, on_edges in rows(graph, members[:sources], graph.roles):
        check()
        neighbors = on_edges.pop("indices")
        found = np.minimum(rising.searchsorted(neighbors), len(rising) - 1)
        inside = rising[found] == neighbors
        ends.append(np.stack([places[inside], order[found[inside]]], 1))
        values.append({role: each[inside] for role, each in on_edges.items()})
    return Subgraph(
        np.concatenate(ends),
        {role: np.concatenate([v[role] for v in values]) for role in values[0]},
        arcs,
    )


def _arcs_in_parts(
    graph: FastGraph, nodes: Array, roles: tuple[str, ...]
) -> Iterator[tuple[Array, dict[str, Array]]]:
    from coterie.storage.graph.arcs import gather_arcs

    for place in range(len(nodes)):
        columns = gather_arcs(graph, nodes[place : place + 1], roles).columns
        yield np.full(len(columns["indices"]), place), columns
