"""Moves of single nodes that raise expected modularity.

At each point of the integral for E[Q], a community has a volume, and an edge an effective weight.
A move's gain is then modularity's, with a dot product over the points in place of a product.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew, weight_at
from coterie.algorithms.core.tally import Tally, add, mask_for, slot_of, take
from coterie.algorithms.detection.moving.aggregation import compacted
from coterie.algorithms.detection.moving.objective import Objective
from coterie.algorithms.uncertainty.expected_modularity import exact, expected_edges
from coterie.algorithms.uncertainty.quadrature import points_for
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_POINTS, _HALVINGS = 20, 16  # enough to choose moves; each sweep's result is checked exactly
_NOTABLE_RESOLUTION = 0.9999
_MOST_SWEEPS = 50
_LEAST_GAIN = 1e-12


class _Measure(NamedTuple):
    t: Array
    log_t: Array
    density: Array  # the weight of each point, times G(t)/t


class ExpectedMoves:
    """Improves a partition. `labels` never has a lower expected modularity than it started with."""

    def __init__(self, graph: Weighted, crew: Crew) -> None:
        self._graph, self._crew = graph, crew
        self.labels: Array | None = None

    def run(self, labels: Array, leiden: Callable[[Objective], Array]) -> None:
        graph, crew, self.labels = self._graph, self._crew, labels
        if not len(graph.indices):
            return
        best, total = exact(graph, labels, crew), expected_edges(graph, crew)
        points = points_for(total, _POINTS, _HALVINGS)

        def task(first: int, last: int) -> Array:
            sums = np.zeros((3, len(points.t)))
            _sum_edges(graph, first, last, points.t, sums)
            return sums

        log_g, present, variance = np.sum(crew.over_nodes("integrating", graph, task), 0) / 2
        density = points.weights * np.exp(log_g) / points.t
        measure = _Measure(points.t, points.log_t, density)
        # On average, E[Q] is modularity at a lower resolution, which merges what moves cannot.
        links = (density * (present + points.log_t * variance / 2)).sum()
        resolution = -(density * points.log_t * present**2).sum() / links
        if 0 < resolution < _NOTABLE_RESOLUTION:
            merged = leiden(Objective(float(resolution / (2 * total))))
            if (value := exact(graph, merged, crew)) > best + _LEAST_GAIN:
                best, labels, self.labels = value, merged, merged
        tally = Tally.holding(int(np.diff(graph.indptr).max()))
        for _ in range(_MOST_SWEEPS):
            labels = self._swept(labels, measure, tally)
            if labels is self.labels or (value := exact(graph, labels, crew)) <= best + _LEAST_GAIN:
                return
            best, self.labels = value, labels

    def _swept(self, before: Array, measure: _Measure, tally: Tally) -> Array:
        graph, (labels, count) = self._graph, compacted(before)
        # Spare labels for nodes that do best alone. If they run out, the next sweep has more.
        volumes = np.zeros((count + min(graph.num_nodes, count + 1000), len(measure.t)))
        own, moves = np.empty(len(measure.t)), 0
        for moving in (False, True):
            for first, last in graph.paged(pairwise(cut_rows(graph.indptr, TASK_WORK // 4))):
                made, count = _visit(
                    graph, measure, first, last, moving, labels, count, volumes, own, tally
                )
                moves += made
                self._crew.tick("moving", last, graph.num_nodes)
        return labels if moves else before


@kernel
def _sum_edges(graph: Weighted, first: int, last: int, t: Array, sums: Array) -> None:
    """At each point: ln G, and the sums of q and of q (1 - q)."""
    products = sums[0]
    products[:] = 1
    for edge in range(graph.indptr[first], graph.indptr[last]):
        p = weight_at(graph, edge)
        for point in range(len(t)):
            factor = 1 - p + p * t[point]
            products[point] *= factor
            sums[1, point] += p * t[point] / factor
            sums[2, point] += p * t[point] * (1 - p) / (factor * factor)
    for point in range(len(t)):
        products[point] = np.log(max(products[point], 1e-300))


@kernel(inline=True)
def _crowding(measure: _Measure, own: Array, volumes: Array) -> float:
    total = 0.0
    for point in range(len(own)):
        total -= measure.density[point] * measure.log_t[point] * own[point] * volumes[point]
    return total / 2


@kernel
def _visit(
    graph: Weighted,
    measure: _Measure,
    first: int,
    last: int,
    moving: bool,
    labels: Array,
    count: int,
    volumes: Array,
    own: Array,
    tally: Tally,
) -> tuple[int, int]:
    """Add each node to its community's volume, after moving it if `moving` is set.

    Returns the number of moves, and the number of labels in use.
    """
    moves = 0
    for node in range(first, last):
        start, end, label = graph.indptr[node], graph.indptr[node + 1], int(labels[node])
        mask, found = mask_for(tally, end - start), 0
        own[:] = 0
        for edge in range(start, end):
            p, weight = weight_at(graph, edge), 0.0
            for point in range(len(own)):
                q = p * measure.t[point] / (1 - p + p * measure.t[point])
                own[point] += q
                weight += measure.density[point] * q * (1 + measure.log_t[point] * (1 - q) / 2)
            if moving:
                found = add(tally, mask, found, labels[graph.indices[u64(edge)]], weight)
        if moving:
            for point in range(len(own)):
                volumes[label, point] -= own[point]
            links = tally.sums[slot_of(tally, mask, label)]
            best = links - _crowding(measure, own, volumes[label]) + _LEAST_GAIN * abs(links)
            if best < -_LEAST_GAIN and count < len(volumes):
                best, label = 0.0, count
            for place in range(found):
                other, links = take(tally, place)
                gain = links - _crowding(measure, own, volumes[other]) if links > best else best
                if gain > best:
                    best, label = gain, other
            moves, count = moves + (label != labels[node]), count + (label == count)
            labels[node] = label
        for point in range(len(own)):
            volumes[label, point] += own[point]
    return moves, count
