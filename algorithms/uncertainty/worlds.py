"""Sampled possible worlds. None is stored: a hash of its key and an edge says if it exists."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.components import point_at_roots, unite
from coterie.algorithms.core.passes import TASK_WORK, Crew, weight_at
from coterie.algorithms.core.randomness import draw, key_for, uniform
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_WORLDS_AT_ONCE = 256


@kernel(inline=True)
def exists(key: int, world: int, node: int, other: int, probability: float) -> bool:
    """Whether an edge exists in a sampled world. The answer is the same from either end."""
    return uniform(draw(draw(key, world), min(node, other)), max(node, other)) < probability


class Worlds:
    """Samples possible worlds. The weights of `graph` are its probabilities."""

    def __init__(self, graph: Weighted, seed: int, crew: Crew) -> None:
        self._graph, self._key, self._crew = graph, key_for(seed), crew
        self._spans = list(pairwise(cut_rows(graph.indptr, TASK_WORK)))

    def mean(self, measure: Callable[[int], Array | float], samples: int) -> tuple[Array, Array]:
        """The mean of a measure of each world, and its standard error."""
        step = max(
            1,
            min(
                _WORLDS_AT_ONCE, TASK_WORK // (len(self._graph.indices) + self._graph.num_nodes + 1)
            ),
        )
        centre = np.atleast_1d(measure(0)).astype(float)  # subtracted, to keep the squares small

        def task(first: int) -> Array:
            offsets = np.array(
                [measure(world) - centre for world in range(first, min(first + step, samples))]
            )
            return np.array([offsets.sum(0), (offsets**2).sum(0)])

        parts = self._crew.each("sampling", task, range(1, samples, step))
        mean, square = sum(parts, np.zeros((2, len(centre)))) / samples
        return centre + mean, np.sqrt(np.maximum(square - mean**2, 0) / (samples - 1))

    def modularity(
        self, labels: Array, communities: int, world: int, threshold: float = -1
    ) -> float:
        """The modularity of a sampled world, or of the edges at least as likely as `threshold`."""
        volumes, inside = np.zeros(communities), 0
        for first, last in self._spans:
            self._crew.check()
            inside += _count_edges(
                self._graph, labels, first, last, self._key, world, threshold, volumes
            )
        edges = volumes.sum() / 2
        return float(inside / edges - ((volumes / (2 * edges)) ** 2).sum()) if edges else 0.0

    def components(self, world: int) -> Array:
        """For each node, the first node of its component in a sampled world."""
        parents = np.arange(self._graph.num_nodes, dtype=np.uint32)
        for first, last in self._spans:
            self._crew.check()
            _unite_edges(self._graph, first, last, self._key, world, parents)
        point_at_roots(parents)
        return parents

    def cluster_reliability(self, labels: Array, sizes: Array, world: int) -> Array:
        """ACR, inner AVPR and outer AVPR (Talebirad 2024, Definitions 7 and 8) in one world."""
        roots = self.components(world)
        cells, counts = np.unique(labels.astype("u8") << np.uint64(32) | roots, return_counts=True)
        whole = counts[counts == sizes[cells >> np.uint64(32)]].sum()
        inner, connected, together = _pairs(counts), _pairs(np.bincount(roots)), _pairs(sizes)
        apart = _pairs(np.array([len(labels)])) - together
        shares = [whole / len(labels), inner / together if together else 1.0]
        return np.array([*shares, (connected - inner) / apart if apart else 0.0])


def _pairs(sizes: Array) -> float:
    return float((sizes * (sizes - 1.0)).sum()) / 2


@kernel
def _count_edges(
    graph: Weighted,
    labels: Array,
    first: int,
    last: int,
    key: int,
    world: int,
    threshold: float,
    volumes: Array,
) -> int:
    inside = 0
    for node in range(first, last):
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other, p = graph.indices[u64(edge)], weight_at(graph, edge)
            if other < node and (
                p >= threshold if threshold >= 0 else exists(key, world, node, other, p)
            ):
                volumes[labels[node]] += 1
                volumes[labels[other]] += 1
                inside += labels[node] == labels[other]
    return inside


@kernel
def _unite_edges(
    graph: Weighted, first: int, last: int, key: int, world: int, parents: Array
) -> None:
    for node in range(first, last):
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[u64(edge)]
            if other < node and exists(key, world, node, other, weight_at(graph, edge)):
                unite(parents, node, other)
