"""NetworkX's functions on components. It checks for itself whether a graph may be directed."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from coterie.algorithms.core import components
from coterie.graphs.graph import Graph
from coterie.networkx_backend.operands import Operand, full_crew, operand_of
from coterie.storage.runtime.types import Array


def connected_components(G: Graph | Operand) -> Iterator[set[Any]]:
    graph = operand_of(G)
    return graph.sets_of(_labels(graph))


def number_connected_components(G: Graph | Operand) -> int:
    return int(np.count_nonzero(np.bincount(_labels(operand_of(G)))))


def is_connected(G: Graph | Operand) -> bool:
    if not (count := number_connected_components(G)):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined without nodes; add one")
    return count == 1


def node_connected_component(G: Graph | Operand, n: Hashable) -> set[Any]:
    graph = operand_of(G)
    if (index := graph.find_all([n])[0]) < 0:
        raise KeyError(n)
    labels = _labels(graph)
    return set(graph.take(np.flatnonzero(labels == labels[index])))


def _labels(graph: Operand) -> Array:
    own = graph.neighbors()
    with full_crew() as crew:
        return own.by_index(components.connected_components(own.rows, crew))
