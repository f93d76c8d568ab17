"""Structural clustering of an uncertain graph (Qiu et al. 2019, after SCAN by Xu et al. 2007).

In a world that has an edge, let X count the common neighbours of its ends, and Y the other nodes
that just one of them is linked to. The ends are similar if `(2 + X) / (2 + X + Y) ≥ ε`. The mean
and the variance of that condition settle most edges, by Cantelli's inequality. For the rest, a
dynamic programme finds the joint distribution of X and Y. Nothing is kept for an edge, so one pass
finds the cores, and a second the edges that join them and their borders.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.components import point_at_roots, unite
from coterie.algorithms.core.passes import TASK_WORK, Crew, prefetch_row, weight_at
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_ROUNDING = 1e-9
_STORED = 1e-7  # tolerance for float32, which stores 0.7 as a little less
_FIRST_TABLE = 1 << 14
_ALLOWANCE = 16 * TASK_WORK


class Criteria(NamedTuple):
    epsilon: float  # the least similarity
    eta: float  # the least probability of reaching that similarity
    mu: int  # how many nodes a core is reliably similar to, itself included


def scan(graph: Weighted, criteria: Criteria, parents: Array, crew: Crew) -> None:
    """Cluster into `parents`, which start as the nodes' own indices.

    `point_at_roots` turns them into labels, also if the run is cut short.
    """
    degrees, counts = weighted_degrees(graph, crew), np.ones(graph.num_nodes, np.uint32)

    def each_pass(stage: str, is_core: Array, use: Callable[[Array], None]) -> None:
        def task(first: int, last: int) -> Array:
            edge, end = graph.indptr[first], graph.indptr[last]
            pairs, table, found = np.empty((end - edge, 2), np.uint32), np.empty(_FIRST_TABLE), 0
            while edge < end:
                crew.check()
                node = int(graph.indptr.searchsorted(edge, "right")) - 1
                edge, found, cells = _find_similar(
                    graph, criteria, degrees, is_core, node, edge, end, table, pairs, found
                )
                table = table if cells <= len(table) else np.empty(cells)
            return pairs[:found]

        for pairs in crew.each_range(stage, graph, task, TASK_WORK // 8):
            use(pairs)

    each_pass("finding cores", np.empty(0, bool), lambda pairs: _count_ends(pairs, counts))
    is_core, is_placed = counts >= criteria.mu, np.zeros(graph.num_nodes, bool)
    each_pass("joining cores", is_core, lambda pairs: _join(pairs, is_core, is_placed, parents))
    point_at_roots(parents)


@kernel
def _count_ends(pairs: Array, counts: Array) -> None:
    for pair in range(len(pairs)):
        counts[pairs[pair, 0]] += 1
        counts[pairs[pair, 1]] += 1


@kernel
def _join(pairs: Array, is_core: Array, is_placed: Array, parents: Array) -> None:
    """Pairs come in order, so a node on a border joins the first core that it is similar to."""
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        if not (is_placed[one] or is_placed[other]):
            unite(parents, one, other)
            is_placed[one], is_placed[other] = not is_core[one], not is_core[other]


@kernel
def _find_similar(
    graph: Weighted,
    criteria: Criteria,
    degrees: Array,
    is_core: Array,
    node: int,
    edge: int,
    end: int,
    table: Array,
    pairs: Array,
    found: int,
) -> tuple[int, int, int]:
    """List reliably similar edges, each once; given `is_core`, only those at a core.

    `edge` is in the row of `node`.
    Returns the next edge, the number listed, and how large a table that edge needs.
    """
    allowance = _ALLOWANCE
    while edge < end and allowance > 0:
        while graph.indptr[node + 1] <= edge:
            node += 1
        other = i64(graph.indices[u64(edge)])
        prefetch_row(graph, graph.indices[u64(min(edge + 4, end - 1))])
        needed = (criteria.eta - _STORED) / weight_at(graph, edge)  # once the edge exists
        is_wanted = node < other and (not len(is_core) or is_core[node] or is_core[other])
        if is_wanted and needed <= _bound(graph, criteria.epsilon, degrees, node, other):
            low, high, common, width = _bounds(graph, criteria.epsilon, node, other)
            allowance -= graph.indptr[node + 1] - graph.indptr[node]
            allowance -= graph.indptr[other + 1] - graph.indptr[other]
            if low < needed <= high:
                if (common + 1) * width > len(table):
                    return edge, found, (common + 1) * width
                low = _chance(graph, criteria.epsilon, node, other, common, width, table)
                allowance -= common * common * width
            if low >= needed:
                pairs[found, 0], pairs[found, 1], found = node, other, found + 1
        edge += 1
    return edge, found, 0


@kernel(inline=True)
def _bound(graph: Weighted, epsilon: float, degrees: Array, one: int, other: int) -> float:
    """An upper bound on the chance of similarity, from degrees alone, to avoid reading hubs."""
    fewer = min(
        graph.indptr[one + 1] - graph.indptr[one], graph.indptr[other + 1] - graph.indptr[other]
    )
    mean = max(degrees[one], degrees[other])  # which is also at least the variance
    excess = mean - (fewer + 1) / epsilon
    return float(mean / (mean + excess * excess)) if excess > 0 else 1.0


@kernel(inline=True)
def _next_neighbor(
    graph: Weighted, one: int, other: int, at: int, other_at: int
) -> tuple[float, float, int, int]:
    """One step of merging two rows: the next node's edge probability in each, and new cursors."""
    left = graph.indices[u64(at)] if at < graph.indptr[one + 1] else 2**32
    right = graph.indices[u64(other_at)] if other_at < graph.indptr[other + 1] else left + 1
    first = weight_at(graph, at) if left <= right and left != other else 0.0
    second = weight_at(graph, other_at) if right <= left and right != one else 0.0
    return first, second, at + (left <= right), other_at + (right <= left)


@kernel(inline=True)
def _hardly_above(mean: float) -> int:
    """By Bernstein's inequality, a count exceeds this with a chance below 1e-10."""
    return int(mean + 7 * np.sqrt(mean) + 17)


@kernel(inline=True)
def _bounds(graph: Weighted, epsilon: float, one: int, other: int) -> tuple[float, float, int, int]:
    """Lower and upper bounds on the chance of similarity, and the size of table to compute it.

    That size is the largest X that matters, and one more than the largest Y.
    """
    at, other_at, common, others = graph.indptr[one], graph.indptr[other], 0, 0
    mean, variance = 2 * (1 - epsilon) + _ROUNDING, 0.0  # of (2 + X)(1 - ε) - Yε
    mean_x = mean_y = 0.0
    while at < graph.indptr[one + 1] or other_at < graph.indptr[other + 1]:
        p, q, at, other_at = _next_neighbor(graph, one, other, at, other_at)
        both, either = p * q, p + q - 2 * p * q
        step = both * (1 - epsilon) - either * epsilon
        mean += step
        variance += both * (1 - epsilon) ** 2 + either * epsilon**2 - step * step
        common, others = common + (both > 0), others + (either > 0)
        mean_x, mean_y = mean_x + both, mean_y + either
    tail = max(variance, 0.0) / (max(variance, 0.0) + mean * mean) if mean else 1.0
    common, others = min(common, _hardly_above(mean_x)), min(others, _hardly_above(mean_y))
    width = int(min((2 + common) * (1 - epsilon) / epsilon + 1, others)) + 1
    return (1 - tail, 1.0, common, width) if mean >= 0 else (0.0, tail, common, width)


@kernel(inline=True)
def _chance(
    graph: Weighted, epsilon: float, one: int, other: int, common: int, width: int, table: Array
) -> float:
    """The chance that two nodes are similar, by dynamic programming.

    `table[x * width + y]` is the chance of X = x and Y = y among the neighbours so far.
    """
    table[: (common + 1) * width] = 0
    table[0], most = 1, 0
    for shared in (False, True):  # while X is 0, a step takes just one line of the table
        at, other_at = graph.indptr[one], graph.indptr[other]
        while at < graph.indptr[one + 1] or other_at < graph.indptr[other + 1]:
            p, q, at, other_at = _next_neighbor(graph, one, other, at, other_at)
            both, either = p * q, p + q - 2 * p * q
            if (both > 0) != shared:
                continue
            most, neither = min(most + shared, common), (1 - p) * (1 - q)
            for x in range(most, -1, -1):
                line, before = table[x * width :], table[max(x - 1, 0) * width :]
                for y in range(width - 1, 0, -1):
                    line[u64(y)] = neither * line[u64(y)] + either * line[u64(y - 1)]
                line[0] *= neither
                for y in range(width if x else 0):
                    line[y] += both * before[y]
    total = 0.0
    for x in range(common + 1):
        for y in range(width):
            total += table[x * width + y] * ((2 + x) * (1 - epsilon) + _ROUNDING >= y * epsilon)
    return total
