"""Moves of single nodes that raise expected modularity.

At each point of the integral for E[Q], a community has a volume, and an edge an effective weight.
A move's gain is then modularity's, with a dot product over the points in place of a product.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.algorithms.detection.aggregation import compacted
from coterie.algorithms.passes import TASK_WORK, Crew, Weighted, cut_rows, weight_at
from coterie.algorithms.tally import Tally, add, mask_for, slot_of, take
from coterie.algorithms.uncertainty.expected_modularity import exact, expected_edges
from coterie.algorithms.uncertainty.quadrature import points_for
from coterie.storage.common import Array
from coterie.storage.intrinsics import u64
from coterie.storage.kernel import kernel

_POINTS, _HALVINGS = 20, 16  # enough to choose moves; each sweep's result is checked exactly
_MOST_SWEEPS = 50
_LEAST_GAIN = 1e-12


class _Measure(NamedTuple):
    t: Array
    s: Array
    log_t: Array
    density: Array  # the weight of each point, times G(t)/t


class ExpectedMoves:
    """`labels` never has a lower expected modularity than the start."""

    def __init__(self, graph: Weighted, crew: Crew) -> None:
        self._graph, self._crew = graph, crew
        self.labels: Array | None = None

    def run(self, labels: Array) -> None:
        graph, crew, self.labels = self._graph, self._crew, labels
        if not len(graph.indices):
            return
        best, points = (
            exact(graph, labels, crew),
            points_for(expected_edges(graph, crew), _POINTS, _HALVINGS),
        )

        def log_factors(first: int, last: int) -> Array:
            sums = np.zeros(len(points.t))
            _sum_log_factors(graph, first, last, points.s, sums)
            return sums

        log_g = np.sum(crew.over_nodes("integrating", graph, log_factors), 0) / 2
        measure = _Measure(
            points.t, points.s, points.log_t, points.weights * np.exp(log_g) / points.t
        )
        tally = Tally.holding(int(np.diff(graph.indptr).max()))
        for _ in range(_MOST_SWEEPS):
            labels = self._swept(labels, measure, tally)
            if labels is self.labels or (value := exact(graph, labels, crew)) <= best + _LEAST_GAIN:
                return
            best, self.labels = value, labels

    def _swept(self, before: Array, measure: _Measure, tally: Tally) -> Array:
        graph, (labels, count) = self._graph, compacted(before)
        # Some room for nodes that do best alone; those that find none get it in the next sweep.
        volumes = np.zeros((count + min(graph.num_nodes, count + 1000), len(measure.t)))
        own, moves = np.empty(len(measure.t)), 0
        for moving in (False, True):
            for first, last in pairwise(cut_rows(graph.indptr, TASK_WORK // 4)):
                made, count = _visit(
                    graph, measure, first, last, moving, labels, count, volumes, own, tally
                )
                moves += made
                self._crew.tick("moving", last, graph.num_nodes)
        return labels if moves else before


@kernel
def _sum_log_factors(graph: Weighted, first: int, last: int, s: Array, sums: Array) -> None:
    for point in range(len(s)):
        product = 1.0
        for edge in range(graph.indptr[first], graph.indptr[last]):
            product *= 1 - weight_at(graph, edge) * s[point]
            if product < 1e-100:
                sums[point], product = sums[point] + np.log(product), 1.0
        sums[point] += np.log(product)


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
    """Add nodes to their community's volume, `moving` them first. Returns moves and labels used."""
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
