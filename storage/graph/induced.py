"""The edges among some nodes, found by reading only their neighbour lists."""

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
    graph: FastGraph, members: Array, sources: int | None = None, *, arcs: bool = False
) -> Subgraph:
    """Return the edges among `members`, or only those from the first `sources` of them."""
    if arcs:
        from coterie.storage.graph.arcs import gather_arcs
    order = np.argsort(members)
    rising, ends, values = members[order], [], []
    for place, member in enumerate(members[:sources].tolist()):
        if arcs:
            on_edges = gather_arcs(graph, np.array([member]), graph.roles).columns
            neighbors = on_edges.pop("indices")
        else:
            neighbors, on_edges = graph.row(member)
        found = np.minimum(rising.searchsorted(neighbors), len(rising) - 1)
        inside = rising[found] == neighbors
        ends.append(np.stack([np.full(inside.sum(), place), order[found[inside]]], 1))
        values.append({role: each[inside] for role, each in on_edges.items()})
    return Subgraph(
        np.concatenate(ends),
        {role: np.concatenate([v[role] for v in values]) for role in values[0]},
        arcs,
    )
