"""The mean of modularity over all possible worlds, in linear time and to rounding error.

In a world of M edges, `1/M = ∫ t^(M-1) dt` and `1/M² = -∫ t^(M-1) ln t dt` over (0, 1). Under
the integral the edges are independent again, each with the chance `q = p t / (1 - p + p t)`. With
`a` the number of ends that an edge has in a community, and sums over edges and communities,

    E[Q] = ∫ G(t)/t · [ Σ_inside q + ln(t)/4 · Σ_c ((Σ a q)² + Σ a² q (1 - q)) ] dt

As `q = t Σ_j p^(j+1) s^j`, one pass that sums powers of p for each community is enough. The series
is slow only for an edge whose p is large for the range of s; at most 320 are, and are kept apart.
"""

import math

import numpy as np

from coterie.algorithms.core.passes import Crew, weight_at
from coterie.algorithms.uncertainty.quadrature import REACH, Points, points_for
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_SLOWEST_RATIO = 1 / 8
_MOST_HEAVY = 2 * int(REACH / _SLOWEST_RATIO) + 2  # half-edges
_PRECISION = 1e-17
_POWERS_AT_ONCE = 4
_LOOK_AHEAD = 32


def expected_edges(graph: Weighted, crew: Crew) -> float:
    if not len(graph.weights):
        return len(graph.indices) / 2

    def total(first: int, last: int) -> float:
        return float(graph.weights[graph.indptr[first] : graph.indptr[last]].sum(dtype=np.float64))

    return math.fsum(crew.over_nodes("summing", graph, total)) / 2


def exact(graph: Weighted, labels: Array, crew: Crew) -> float:
    """The expected modularity of a partition. The graph's weights are its probabilities."""
    if not len(graph.indices):
        return 0.0
    total = expected_edges(graph, crew)
    points = points_for(total)
    widest = float(points.s.max())
    terms = math.ceil(math.log(_PRECISION) / math.log(min(widest, _SLOWEST_RATIO))) + 1
    powers = -(-terms // _POWERS_AT_ONCE) * _POWERS_AT_ONCE

    def task(first: int, last: int) -> tuple[int, Array, Array, Array]:
        own, inside = np.empty((last - first, powers)), np.zeros(powers)
        heavy = np.empty((_MOST_HEAVY, 3))
        count = _sum_powers(graph, labels, first, _SLOWEST_RATIO / widest, own, inside, heavy)
        return first, own, inside, heavy[:count]

    volumes, inside, heavy = np.zeros((int(labels.max()) + 1, powers)), np.zeros(powers), []
    for first, own, own_inside, own_heavy in crew.each_range("integrating", graph, task):
        _add_rows(own, labels[first:], volumes)
        inside += own_inside
        heavy.append(own_heavy)
    return _integral(points, volumes, inside, np.concatenate(heavy))


def _integral(points: Points, volumes: Array, inside: Array, heavy: Array) -> float:
    """Evaluate the integral for E[Q]. Column j of the sums over half-edges is for `p^(j+1)`."""
    t, s, orders = points.t[:, None], points.s[:, None], np.arange(1, volumes.shape[1] + 1)
    series, everywhere = t * s ** (orders - 1), volumes.sum(0)
    twice_inside = everywhere + inside  # a² is 2 for each half of an inner edge, and else 1
    log_g = -(s**orders / orders * everywhere).sum(1) / 2
    inner = (series * inside).sum(1) / 2
    variance = ((series * orders)[:, :-1] * -np.diff(twice_inside)).sum(1)
    squares = np.einsum("ij,jk,ik->i", series, np.einsum("cj,ck->jk", volumes, volumes), series)

    p, labels, is_inside = heavy.T
    factors = (1 - p) + p * t
    q = p * t / factors
    log_g += np.log(factors).sum(1) / 2
    inner += (q * is_inside).sum(1) / 2
    variance += (q * (1 - p) / factors * (1 + is_inside)).sum(1)
    for label in np.unique(labels):
        added = q[:, labels == label].sum(1)
        squares += added * (added + 2 * (series * volumes[int(label)]).sum(1))
    bracket = inner + points.log_t / 4 * (squares + variance)
    return float((points.weights * np.exp(log_g) / points.t * bracket).sum())


@kernel
def _sum_powers(
    graph: Weighted,
    labels: Array,
    first: int,
    limit: float,
    own: Array,
    inside: Array,
    heavy: Array,
) -> int:
    """Sum the powers of p for each node in `own`, and over inner half-edges in `inside`.

    Half-edges above `limit` go to `heavy` instead, as (p, label, is inside). Returns their number.
    """
    count, last = 0, len(graph.indices) - 1
    for node in range(first, first + len(own)):
        label = labels[node]
        for lowest in range(0, len(inside), _POWERS_AT_ONCE):
            all_1 = all_2 = all_3 = all_4 = in_1 = in_2 = in_3 = in_4 = 0.0
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                prefetch(labels, graph.indices[u64(min(edge + _LOOK_AHEAD, last))])
                p, same = weight_at(graph, edge), 1.0 * (labels[graph.indices[u64(edge)]] == label)
                if p > limit:
                    if lowest == 0 and count < len(heavy):
                        heavy[count, 0], heavy[count, 1], heavy[count, 2] = p, label, same
                        count += 1
                    continue
                one = p
                for _ in range(0, lowest, _POWERS_AT_ONCE):
                    one *= (p * p) * (p * p)
                two, three, four = one * p, one * p * p, one * p * p * p
                all_1, all_2, all_3, all_4 = all_1 + one, all_2 + two, all_3 + three, all_4 + four
                in_1, in_2 = in_1 + same * one, in_2 + same * two
                in_3, in_4 = in_3 + same * three, in_4 + same * four
            for place in range(_POWERS_AT_ONCE):
                own[node - first, lowest + place] = (all_1, all_2, all_3, all_4)[place]
                inside[lowest + place] += (in_1, in_2, in_3, in_4)[place]
    return count


@kernel
def _add_rows(own: Array, labels: Array, volumes: Array) -> None:
    for node in range(len(own)):
        for power in range(own.shape[1]):
            volumes[labels[node], power] += own[node, power]
