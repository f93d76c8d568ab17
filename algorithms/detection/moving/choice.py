"""Which neighbouring community a node gains most by joining."""

from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import sums_by_label
from coterie.algorithms.core.passes import weight_at
from coterie.algorithms.core.tally import Tally, add_waiting, list_others, mask_for, take
from coterie.algorithms.detection.moving.objective import NO_LIMIT, Objective, joining_gain
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import choose, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_SHORT_ROW = 32
ALONE = -1  # in place of a label: a new community


class Level(NamedTuple):
    """A graph whose nodes may stand for groups of the original ones."""

    graph: Any  # an `InBatches`. Kernels are given a level from `holding`, where it is `Weighted`.
    inner: Array  # the weight inside each node
    mass: Array  # what the penalty counts: degrees or nodes; see objective.py
    sizes: Array  # how many original nodes each stands for
    skew: Array  # on a directed graph, see scoring/direction.py; otherwise empty
    is_clustered: bool = False  # whether communities have consecutive numbers, as after packing

    def holding(self, nodes: Array) -> "Level":
        rows = self.graph.holding(nodes)
        return self if rows is self.graph else self._replace(graph=rows)

    def skews_by(self, labels: Array, count: int) -> Array:
        return sums_by_label(labels, self.skew, count) if len(self.skew) else self.skew


class Moving(NamedTuple):
    """A partition of a level, under labels below its number of nodes."""

    labels: Array
    inner: Array  # by label, as are the next three
    mass: Array
    sizes: Array
    skew: Array
    bounds: Array  # when refining, each node's community; only lone nodes move, within it
    slack: Array  # how much of a node's links may change before it is looked at again
    scattered: bool  # whether most nodes are still alone, so that slack is not tracked


class Choice(NamedTuple):
    target: int
    links: float  # to the target
    own_links: float
    gain: float  # over staying; if negative, only an upper bound


@kernel(inline=True)
def gain_of_joining(
    objective: Objective, level: Level, at: Moving, node: int, label: int, links: float
) -> float:
    """The gain if the node, taken as alone, joined the community `label`."""
    if not objective.logarithmic:
        gain = links - objective.rate * level.mass[u64(node)] * at.mass[u64(label)]
        if len(at.skew):
            gain += objective.rate * level.skew[u64(node)] * at.skew[u64(label)]
        return float(gain)
    own = level.inner[u64(node)], level.mass[u64(node)]
    return joining_gain(objective, links, own, (at.inner[u64(label)], at.mass[u64(label)]))


@kernel(inline=True)
def gain_of_staying(
    objective: Objective, level: Level, at: Moving, node: int, links: float
) -> float:
    """The gain if the node, taken as alone, joined the rest of its own community."""
    label, mass = at.labels[u64(node)], level.mass[u64(node)]
    if not objective.logarithmic:
        gain = links - objective.rate * mass * (at.mass[label] - mass)
        if len(at.skew):
            gain += (
                objective.rate * level.skew[u64(node)] * (at.skew[label] - level.skew[u64(node)])
            )
        return float(gain)
    if at.sizes[label] == level.sizes[u64(node)]:
        return 0.0
    inner = level.inner[u64(node)]
    rest = at.inner[label] - inner - links, at.mass[label] - mass
    return joining_gain(objective, links, (inner, mass), rest)


@kernel(inline=True)
def best_choice(objective: Objective, level: Level, at: Moving, tally: Tally, node: int) -> Choice:
    graph, own, refining = level.graph, i64(at.labels[u64(node)]), len(at.bounds) > 0
    if refining and at.sizes[u64(own)] > level.sizes[u64(node)]:
        return Choice(own, 0.0, 0.0, 0.0)
    is_plain = not (len(tally.keys) or objective.logarithmic or objective.max_size < NO_LIMIT)
    is_plain &= not len(at.skew)
    listed = graph.indptr[u64(node + 1)] - graph.indptr[u64(node)]
    if is_plain and at.scattered and (listed <= _SHORT_ROW or not refining):
        _sum_row(graph, at, node, tally)
        own_links, tally.sums[u64(own)] = tally.sums[u64(own)], 0.0
        staying = gain_of_staying(objective, level, at, node, own_links)
    else:
        if refining:
            listed, own_links, outside = _list_within_bound(graph, at, node, tally), 0.0, np.inf
        else:
            listed, own_links, outside = list_others(graph, at.labels, node, own, tally, 0)
        staying = gain_of_staying(objective, level, at, node, own_links)
        if staying >= outside and not objective.logarithmic:  # modularity gains at most the links
            return Choice(own, 0.0, own_links, outside - staying)
        for place in range(listed if is_plain else 0):
            tally.sums[tally.used[u64(place)]] += tally.amounts[u64(place)]
    if is_plain:
        target, links, gain = _best_flat(objective.rate * level.mass[u64(node)], at, tally, listed)
    else:
        target, links, gain = _best_allowed(objective, level, at, tally, node, listed)
    return Choice(target, links, own_links, gain - staying)


@kernel(inline=True)
def _sum_row(graph: Weighted, at: Moving, node: int, tally: Tally) -> None:
    """Sum the row's weights by label in a flat table, without first filtering the labels.

    That is quicker if few could be left out. When refining, neighbours outside the node's bound
    count as 0.
    """
    start, end = graph.indptr[u64(node)], graph.indptr[u64(node + 1)]
    bound = at.bounds[u64(node)] if len(at.bounds) else 0
    for edge in range(start, end):
        other, weight = graph.indices[u64(edge)], weight_at(graph, edge)
        if len(at.bounds):
            weight = choose(at.bounds[other] == bound, weight, 0.0)
        label = tally.used[u64(edge - start)] = at.labels[other]
        tally.sums[label] += weight


@kernel(inline=True)
def _list_within_bound(graph: Weighted, at: Moving, node: int, tally: Tally) -> int:
    listed, bound = 0, at.bounds[u64(node)]
    for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
        other = graph.indices[u64(edge)]
        tally.used[u64(listed)] = at.labels[other]
        tally.amounts[u64(listed)] = weight_at(graph, edge)
        listed += i64(at.bounds[other] == bound)
    return listed


@kernel(inline=True)
def _best_allowed(
    objective: Objective, level: Level, at: Moving, tally: Tally, node: int, listed: int
) -> tuple[int, float, float]:
    """The best listed label, the weight of the links to it, and the gain. Ties go to the first."""
    target, best_links, best = ALONE, 0.0, 0.0
    room = objective.max_size - level.sizes[u64(node)]
    for place in range(add_waiting(tally, mask_for(tally, 2 * listed), 0, listed)):
        label, links = take(tally, place)
        if links > best or objective.logarithmic:
            gain = gain_of_joining(objective, level, at, node, label, links)
            if gain > best and (objective.max_size == NO_LIMIT or at.sizes[u64(label)] <= room):
                target, best_links, best = label, links, gain
    return target, best_links, best


@kernel(inline=True)
def _best_flat(rate: float, at: Moving, tally: Tally, listed: int) -> tuple[int, float, float]:
    """As `_best_allowed`, from a flat table and without branches. A repeated label counts 0."""
    target, best_links, best = ALONE, 0.0, 0.0
    for place in range(listed):
        label = tally.used[u64(place)]
        links, tally.sums[label] = tally.sums[label], 0.0
        gain = links - rate * at.mass[label]
        target = choose(gain > best, i64(label), target)
        best_links = choose(gain > best, links, best_links)
        best = choose(gain > best, gain, best)
    return target, best_links, best
