"""Directed modularity (Leicht and Newman 2008), as the undirected one with one more term.

On the rows with both directions added, a node's degree d is its strength out plus its strength in.
Its skew s is the first less the second. For a community, out · in = (d² - s²) / 4.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.algorithms.scoring.inner import totals_of, weighted_degrees
from coterie.algorithms.scoring.likelihood import modularity
from coterie.storage.graph.arcs import arcs_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.types import Array


class Flows(NamedTuple):
    """The rows that modularity is about."""

    both: Weighted
    outward: Weighted | None = None  # the same rows, if the graph is directed

    @classmethod
    def of(cls, graph: FastGraph, role: str | None) -> "Flows":
        if graph.is_directed:
            return cls(*arcs_of(graph, role, "both", "out"))
        return cls(graph.stored().weighted(role))

    def skews(self, degrees: Array, crew: Crew) -> Array:
        """Empty, if the graph is undirected."""
        if self.outward is None:
            return np.empty(0)
        return np.asarray(2 * weighted_degrees(self.outward, crew) - degrees)


def directed_modularity(flows: Flows, labels: Array, resolution: float, crew: Crew) -> float:
    totals = totals_of(flows.both, labels, crew)
    skews = np.bincount(labels, flows.skews(weighted_degrees(flows.both, crew), crew))
    skewed = float(((skews / (2 * totals.total_weight or 1)) ** 2).sum())
    return modularity(totals, resolution) + resolution * skewed
