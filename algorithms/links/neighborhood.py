"""The kernels of link prediction: the score of a pair, and the best pairs of some nodes.

All pairs of a node are scored at once, by a walk of two steps into a hash table. A node is
skipped if its neighbours could not lift any pair above the worst that is kept. Like a search,
these kernels read only their surroundings, and so do not trust what they map.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.tally import Tally, add, mask_for, slot_of, take
from coterie.algorithms.links.terms import EXPECTED, Memo, Metric, exact_term, term, worth
from coterie.storage.graph.row_access import find_in_row, locate, prefetch_start, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

DAMAGED = -1
PAIR = np.dtype([("score", "f8"), ("node", "i8"), ("other", "i8")])
_ALLOWANCE = 1 << 22
_DROPPED_BITS = 2.0**12 + 1
_SLACK = 1 + 1e-11  # widens a bound to allow for rounding


class Scratch(NamedTuple):
    memo: Memo
    tally: Tally
    reached: Tally  # by a random walk, at any step
    nodes: Array  # the nodes that the walk has reached in its latest step
    shares: Array


class Best(NamedTuple):
    """A heap of the best pairs so far, the worst at its front."""

    pairs: Array
    size: Array
    floor: float  # the least score that can still matter, known from other tasks


@kernel(inline=True)
def _rounded(score: float) -> float:
    """Round to 41 bits, so that sums of the same terms in another order still tie."""
    spread = score * _DROPPED_BITS
    return spread - (spread - score)


@kernel(inline=True)
def _is_worse(pair: Record, score: float, node: int, other: int) -> bool:
    return bool(
        pair.score < score or (pair.score == score and (pair.node, pair.other) > (node, other))
    )


@kernel(inline=True)
def _could_enter(best: Best, score: float, node: int, other: int) -> bool:
    full = best.size[0] == len(best.pairs)
    return score >= best.floor and (not full or _is_worse(best.pairs[0], score, node, other))


@kernel(inline=True)
def _enter(best: Best, score: float, node: int, other: int) -> None:
    pairs, place = best.pairs, best.size[0]
    if place < len(pairs):
        best.size[0] += 1
        while place and not _is_worse(pairs[(place - 1) // 2], score, node, other):
            pairs[place], place = pairs[(place - 1) // 2], (place - 1) // 2
    else:
        place = 0
        while 2 * place + 1 < len(pairs):
            child = 2 * place + 1
            left = pairs[child]
            child += child + 1 < len(pairs) and _is_worse(
                pairs[child + 1], left.score, left.node, left.other
            )
            if not _is_worse(pairs[child], score, node, other):
                break
            pairs[place], place = pairs[child], child
    pairs[place].score, pairs[place].node, pairs[place].other = score, node, other


@kernel(inline=True)
def _finished(rows: Rows, metric: Metric, total: float, degree: int, other: int) -> float:
    if metric.over_union and total > 0:
        start, end = locate(rows, other)
        total /= degree + end - start - total
    return _rounded(total * 2 / len(rows.indices) if metric.walks else total)


@kernel(inline=True)
def _common_sum(
    rows: Rows, metric: Metric, memo: Memo, one: tuple[int, int], other: tuple[int, int]
) -> float:
    """Sum the metric's terms over two rows' common neighbours. NaN if the store is damaged."""
    if one[1] - one[0] > other[1] - other[0]:
        one, other = other, one
    total, low = 0.0, other[0]
    for at in range(one[0], one[1]):
        middle = i64(rows.indices[u64(at)])
        found = find_in_row(rows, low, other[1], middle)
        if found >= 0:
            row, low = locate(rows, middle), found
            if row[0] < 0:
                return np.nan
            own = worth(rows, metric, memo, middle, row[0], row[1])
            p, q = probability_at(rows, at), probability_at(rows, found)
            if metric.edges == EXPECTED:
                total += exact_term(rows, memo, middle, row, own, p, q)
            else:
                total += term(metric, own, p, q)
    return total


@kernel(inline=True)
def _walk(rows: Rows, steps: int, node: int, scratch: Scratch) -> int:
    """Sum in `reached` what a walk brings to each node in all steps, per unit of degree.

    Returns the number of nodes reached, or DAMAGED, or a number below that: minus the room needed.
    """
    tally, reached, nodes, shares = scratch.tally, scratch.reached, scratch.nodes, scratch.shares
    start, end = locate(rows, node)
    nodes[0], shares[0], standing, total = node, end - start, 1, 0
    for _ in range(steps):
        work = 0
        for place in range(standing):
            start, end = locate(rows, nodes[place])
            if start < 0:
                return DAMAGED
            work += end - start
        if min(total + work, rows.num_nodes) >= len(nodes):
            return -min(total + work, rows.num_nodes) - 2
        mask, count = mask_for(tally, min(work, rows.num_nodes)), 0
        for place in range(standing):
            start, end = locate(rows, nodes[place])
            for at in range(start, end):
                if rows.indices[u64(at)] >= rows.num_nodes:
                    return DAMAGED
                count = add(
                    tally, mask, count, rows.indices[u64(at)], shares[place] / (end - start)
                )
        for place in range(count):
            nodes[place], shares[place] = take(tally, place)
            total = add(reached, len(reached.keys) - 1, total, nodes[place], shares[place])
        standing = count
    return total


@kernel
def score_pairs(
    rows: Rows, metric: Metric, scratch: Scratch, ends: Array, first: int, scores: Array
) -> tuple[int, int]:
    """Score pairs from `first` on. Returns the next pair, and 0, DAMAGED or the room needed."""
    work = 0
    for pair in range(first, len(ends)):
        one, other = locate(rows, ends[pair, 0]), locate(rows, ends[pair, 1])
        if one[0] < 0 or other[0] < 0:
            return pair, DAMAGED
        if work > _ALLOWANCE:
            return pair, 0
        if metric.walks:
            count = _walk(rows, metric.steps, ends[pair, 0], scratch)
            if count < 0:
                return pair, DAMAGED if count == DAMAGED else -count
            reached = scratch.reached
            total = reached.sums[slot_of(reached, len(reached.keys) - 1, ends[pair, 1])]
            for place in range(count):
                take(reached, place)
            work += count
        else:
            total = _common_sum(rows, metric, scratch.memo, one, other)
        if np.isnan(total):
            return pair, DAMAGED
        scores[pair] = (
            _finished(rows, metric, total, one[1] - one[0], ends[pair, 1]) if total else 0.0
        )
        work += 8 * min(one[1] - one[0], other[1] - other[0]) + 1
    return len(ends), 0


@kernel
def find_best(
    rows: Rows,
    far: Rows,
    metric: Metric,
    scratch: Scratch,
    first: int,
    last: int,
    later_only: bool,
    best: Best,
) -> tuple[int, int]:
    """Offer `best` the pairs of nodes `first` up to `last`. Returns as `score_pairs` does.

    Second steps are taken in `far`, which may hold only some of the entries of each row.
    """
    spent = 0
    for node in range(first, last):
        own = locate(rows, node)
        if own[0] < 0:
            return node, DAMAGED
        if spent > _ALLOWANCE:
            return node, 0
        if metric.walks:
            found = scratch.reached
            count = _walk(rows, metric.steps, node, scratch)
        else:
            found = scratch.tally
            count = _two_steps(
                rows, far, metric, scratch, node, own, node if later_only else -1, best
            )
        if count < 0:
            return node, DAMAGED if count == DAMAGED else -count
        spent += 4 * count + own[1] - own[0] + 1
        for place in range(count):
            other, total = take(found, place)
            if other == node or (later_only and other < node):
                continue
            score = _finished(rows, metric, total, own[1] - own[0], other)
            bound = score * _SLACK if metric.edges == EXPECTED else score
            if (
                not _could_enter(best, bound, node, other)
                or find_in_row(rows, own[0], own[1], other) >= 0
            ):
                continue
            if metric.edges == EXPECTED and locate(rows, other)[0] >= 0:
                score = _rounded(_common_sum(rows, metric, scratch.memo, own, locate(rows, other)))
            if _could_enter(best, score, node, other):
                _enter(best, score, node, other)
    return last, 0


@kernel(inline=True)
def _two_steps(
    rows: Rows,
    far: Rows,
    metric: Metric,
    scratch: Scratch,
    node: int,
    own: tuple[int, int],
    above: int,
    best: Best,
) -> int:
    """Sum in `tally` the terms for each node above `above`. Returns as `_walk` does."""
    work, bound = 0, 0.0
    for at in range(own[0], own[1]):
        prefetch_start(rows, rows.indices[u64(at)])
        prefetch_start(far, rows.indices[u64(at)])
    for at in range(own[0], own[1]):
        start, end = locate(rows, rows.indices[u64(at)])
        if start < 0:
            return DAMAGED
        low, high = locate(far, rows.indices[u64(at)])
        work += high - low
        prefetch(far.indices, high - 1)
        own_worth = worth(rows, metric, scratch.memo, rows.indices[u64(at)], start, end)
        bound += max(0.0, term(metric, own_worth, probability_at(rows, at), metric.largest))
    bound = (
        1.0 if metric.over_union else _rounded(bound) * (_SLACK if metric.edges == EXPECTED else 1)
    )
    if not _could_enter(best, bound, node, -1):
        return 0
    if min(work, rows.num_nodes) >= len(scratch.nodes):
        return -min(work, rows.num_nodes) - 2
    mask, count = mask_for(scratch.tally, min(work, rows.num_nodes)), 0
    for at in range(own[0], own[1]):
        middle, p = rows.indices[u64(at)], probability_at(rows, at)
        start, end = locate(rows, middle)
        own_worth = worth(rows, metric, scratch.memo, middle, start, end)
        low, high = locate(far, middle)
        for second in range(high - 1, low - 1, -1):
            other = far.indices[u64(second)]
            if other <= above:
                break
            if other >= rows.num_nodes:
                return DAMAGED
            count = add(
                scratch.tally,
                mask,
                count,
                other,
                term(metric, own_worth, p, probability_at(far, second)),
            )
    return count
