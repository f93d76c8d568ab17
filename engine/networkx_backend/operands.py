"""A graph as the backend's functions see it, and a `coterie.Graph` as one kind of that."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import members_by_label
from coterie.algorithms.core.passes import Crew, crew_for
from coterie.algorithms.detection.moving.aggregation import compacted
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.arcs import arcs_of
from coterie.storage.graph.weighted import InBatches, Numbered, Weighted
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array


class Edges(NamedTuple):
    """The weights exactly as NetworkX would read them. All three fields use one numbering."""

    leaving: Numbered[InBatches]
    entering: InBatches  # the same rows as `leaving`, unless the graph is directed
    loops: Array  # the weight of each node's self-loops, which rows never hold


class Operand(ABC):
    """Nodes have indices in the graph's own order. `weight` names an attribute of the edges."""

    is_directed: bool

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, indices: Array) -> list[Any]:
        """The nodes at these indices."""

    @abstractmethod
    def find_all(self, nodes: Sequence[Any]) -> Array:
        """The index of each, or -1."""

    @abstractmethod
    def neighbors(self) -> Numbered[InBatches]:
        """The rows without weights or directions."""

    @abstractmethod
    def edges(self, weight: Hashable) -> Edges: ...

    @abstractmethod
    def links(self, weight: Hashable) -> InBatches:
        """Rows as a store has them, numbered as in `edges`. An edge's two arcs are added."""

    @abstractmethod
    def plain_links(self) -> Weighted:
        """Rows by index. If the graph is directed, their weights count each edge's arcs."""

    @abstractmethod
    def has_loops(self) -> bool: ...

    def by_node(self, values: Array) -> dict[Any, Any]:
        return dict(zip(self.take(np.arange(len(self))), values.tolist(), strict=True))

    def sets_of(self, labels: Array) -> Iterator[set[Any]]:
        """Yield the nodes of each label, in the order of their first nodes."""
        firsts = np.full(len(labels), len(labels), np.uint32)
        np.minimum.at(firsts, labels, np.arange(len(labels), dtype=np.uint32))
        members, starts = members_by_label(*compacted(firsts[labels]))
        nodes = self.take(members)
        return (set(nodes[start:end]) for start, end in pairwise(starts.tolist()))


class _Stored(Operand):
    """It gives the answers that its `to_networkx()` would."""

    def __init__(self, graph: Graph) -> None:
        self._graph = opened(graph).in_store()
        self.is_directed = self._graph.is_directed

    def __len__(self) -> int:
        return len(self._graph.names)

    def take(self, indices: Array) -> list[Any]:
        return self._graph.names.take(indices)

    def find_all(self, nodes: Sequence[Any]) -> Array:
        return self._graph.names.find_all(nodes)

    def neighbors(self) -> Numbered[InBatches]:
        return self._graph.numbered(None)

    def edges(self, weight: Hashable) -> Edges:
        if self.is_directed:
            leaving, entering = arcs_of(self._graph, self._role(weight), "out", "in")
            return Edges(Numbered(leaving), entering, np.zeros(len(self)))
        own = self._graph.numbered(self._role(weight))
        return Edges(own, own.rows, np.zeros(len(self)))

    def links(self, weight: Hashable) -> InBatches:
        if self.is_directed:
            return arcs_of(self._graph, self._role(weight), "both")[0]
        return self._graph.numbered(self._role(weight)).rows

    def plain_links(self) -> Weighted:
        if self.is_directed:
            return arcs_of(self._graph, None, "both")[0]
        return self._graph.stored().weighted(None)

    def has_loops(self) -> bool:
        return False

    def _role(self, weight: Hashable) -> str | None:
        return next((role for role in self._graph.roles if role == weight), None)


def operand_of(graph: Graph | Operand) -> Operand:
    return graph if isinstance(graph, Operand) else _Stored(graph)


def full_crew() -> AbstractContextManager[Crew]:
    """NetworkX's functions have no arguments for threads or memory, so the defaults apply."""
    return crew_for(Budget.of(), no_progress)
