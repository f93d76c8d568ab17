"""What one common neighbour z adds to the score of a pair (Zhang 2018, sections 2.2 and 5).

URA weighs z by `E[1 / (2 + K)]`, with K the number of its other edges that exist. That is
`∫ t G(t) / ((1 - p + p t)(1 - p' + p' t)) dt`, with G the product of such factors over all of z's
edges, and stable at any degree, where the deconvolution of section 5.1.4 is not.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.support import Marks, mark, overlap, unmark
from coterie.algorithms.uncertainty.quadrature import REACH, unit_points
from coterie.storage.graph.row_access import locate, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

# How the two edges at z count, and what z itself is worth.
ONE, SUM, PRODUCT, EXPECTED = range(4)
PLAIN, BY_DEGREE, BY_LOG_DEGREE, BY_STRENGTH, BY_LOG_STRENGTH, BAYES, BAYES_BY_DEGREE = range(7)
_POINTS = 32
_CACHED_PRODUCTS = 1 << 12


class Metric(NamedTuple):
    edges: int
    node: int
    over_union: bool = False
    steps: int = 2  # of a random walk, if `walks`
    walks: bool = False
    odds: float = 1.0  # the odds against a random pair being linked
    largest: float = 1.0  # no value on an edge is larger


METRICS = {
    "ura": Metric(EXPECTED, PLAIN),
    "ucn": Metric(PRODUCT, PLAIN),
    "cn": Metric(ONE, PLAIN),
    "ra": Metric(ONE, BY_DEGREE),
    "aa": Metric(ONE, BY_LOG_DEGREE),
    "jaccard": Metric(ONE, PLAIN, over_union=True),
    "wcn": Metric(SUM, PLAIN),
    "wra": Metric(SUM, BY_STRENGTH),
    "waa": Metric(SUM, BY_LOG_STRENGTH),
    "lnb_cn": Metric(ONE, BAYES),
    "lnb_ra": Metric(ONE, BAYES_BY_DEGREE),
    "srw": Metric(ONE, BY_DEGREE, walks=True),
}


class Memo(NamedTuple):
    """Values computed once per node. Threads share `known`, and write the same values to it."""

    known: Array  # a node's strength, or its triangles plus 1; 0 until then
    marks: Marks
    tags: Array  # for each row of `products`, the node that it is for, plus 1
    products: Array  # t G(t) at the points, times their weights
    places: Array
    weights: Array

    @classmethod
    def sharing(cls, known: Array) -> "Memo":
        products = np.empty((_CACHED_PRODUCTS, _POINTS))
        tags = np.zeros(_CACHED_PRODUCTS, np.int64)
        return cls(known, Marks.for_nodes(len(known)), tags, products, *unit_points(_POINTS))


@kernel(inline=True)
def _strength(rows: Rows, memo: Memo, node: int, start: int, end: int) -> float:
    if not memo.known[u64(node)]:
        total = 0.0
        for at in range(start, end):
            total += probability_at(rows, at)
        memo.known[u64(node)] = total
    return float(memo.known[u64(node)])


@kernel
def _triangles(rows: Rows, memo: Memo, node: int, start: int, end: int) -> float:
    if not memo.known[u64(node)]:
        total = 0.0
        for at in range(start, end if mark(rows, memo.marks, start, 0, end - start) else start):
            other, done = locate(rows, rows.indices[u64(at)]), 0
            while other[0] >= 0:
                done, total, _ = overlap(rows, memo.marks, (start, end), other, done, total, False)
                if not done:
                    break
        unmark(rows, memo.marks, start, end)
        memo.known[u64(node)] = total / 2 + 1
    return float(memo.known[u64(node)] - 1)


@kernel(inline=True)
def worth(rows: Rows, metric: Metric, memo: Memo, node: int, start: int, end: int) -> float:
    """What a common neighbour with this row is worth. For URA, its expected degree."""
    degree = end - start
    if metric.edges == EXPECTED:
        return _strength(rows, memo, node, start, end)
    if metric.node == PLAIN or degree < 2:
        return 1.0
    if metric.node == BY_DEGREE:
        return 1 / degree
    if metric.node == BY_LOG_DEGREE:
        return float(1 / np.log(degree))
    if metric.node == BY_STRENGTH:
        return 1 / _strength(rows, memo, node, start, end)
    if metric.node == BY_LOG_STRENGTH:
        return float(1 / np.log1p(_strength(rows, memo, node, start, end)))
    closed = _triangles(rows, memo, i64(node), start, end)
    ratio = metric.odds * (closed + 1) / (degree * (degree - 1) / 2 - closed + 1)
    return float(np.log(ratio) / (degree if metric.node == BAYES_BY_DEGREE else 1))


@kernel(inline=True)
def term(metric: Metric, own_worth: float, one: float, other: float) -> float:
    """What a common neighbour adds to a score, given the values of its edges to the pair.

    For URA this is an upper bound: it holds for a Poisson count, and K is less spread than that.
    """
    if metric.edges == ONE:
        return own_worth
    if metric.edges == SUM:
        return own_worth * (one + other)
    if metric.edges == PRODUCT:
        return one * other
    return one * other / max(2.0, own_worth - one - other + 1)


@kernel(inline=True)
def exact_term(
    rows: Rows,
    memo: Memo,
    node: int,
    row: tuple[int, int],
    strength: float,
    one: float,
    other: float,
) -> float:
    span, slot = REACH / max(REACH, strength - 2), node % len(memo.tags)
    products = memo.products[slot]
    if memo.tags[slot] != node + 1:
        for point in range(len(products)):
            products[point] = (1 - span * memo.places[point]) * span * memo.weights[point]
        for at in range(row[0], row[1]):
            scaled = probability_at(rows, at) * span
            for point in range(len(products)):
                products[point] *= 1 - scaled * memo.places[point]
        memo.tags[slot] = node + 1
    total = 0.0
    for point in range(len(products)):
        s = span * memo.places[point]
        total += products[point] / ((1 - one * s) * (1 - other * s))
    return one * other * total
