"""Small levels, which one call of a kernel takes to the top and down again.

On a level of a few thousand edges, Python would spend longer on calling the kernels than they spend
on their work. These take the same steps as `Sweeper` and `Multilevel`, and give the same labels.
They serve the usual case: no fixed nodes, no inertia, and an objective without logarithms.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.tally import Tally
from coterie.algorithms.detection.moving.aggregation import WAITING, rank_labels, sum_rows
from coterie.algorithms.detection.moving.choice import Level, Moving
from coterie.algorithms.detection.moving.moves import RESTLESS, move_each
from coterie.algorithms.detection.moving.objective import Objective
from coterie.algorithms.detection.moving.order import Order, list_restless
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import as_read_only, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

MOST_SWEEPS = 100
SMALL_LEVEL = 1 << 19  # half-edges and nodes; a climb from here takes about 20 ms
SETTLE, SETTLE_FROM_ALONE, CLIMB = range(3)
NO_ROOM = -1.0  # in place of a gain
_ROOM, _MOST_LEVELS = 4, 64  # the levels above may have this many times the first one's size


class Manner(NamedTuple):
    """How nodes settle, and how a climb goes."""

    total_weight: float
    tolerance: float
    refines: bool = False
    lowest: int = 0  # on the way down, nodes move again as far as this level; the first one is 0


class Workspace(NamedTuple):
    """Room for all the levels above one, end to end, and for moving the nodes of any of them."""

    firsts: Array  # where each level starts among the nodes; it has one more entry than nodes
    indptr: Array
    indices: Array
    weights: Array
    inner: Array
    mass: Array
    sizes: Array
    skew: Array
    parts: Array  # for each node, the node that it is a part of on the next level
    at: Moving
    ranks: Array
    members: Array
    starts: Array
    order: Order
    tally: Tally
    unused: Array
    nobody: Array  # in place of the fixed nodes

    @classmethod
    def above(cls, level: Level, key: Array) -> "Workspace":
        count, edges = len(level.mass), _ROOM * len(level.graph.indices)
        nodes, has_skew = _ROOM * count + _MOST_LEVELS, len(level.skew) > 0
        labels, sizes, bounds, ranks, members = np.empty((5, count), np.uint32)
        totals = np.empty(0), np.empty(count), sizes, np.empty(count * has_skew)
        return cls(
            np.empty(_MOST_LEVELS + 1, np.int64),
            np.empty(nodes, np.int64),
            np.empty(edges, np.uint32),
            np.empty(edges, np.float32),
            np.empty(nodes),
            np.empty(nodes),
            np.empty(nodes, np.uint32),
            np.empty(nodes * has_skew),
            np.empty(nodes, np.uint32),
            Moving(labels, *totals, bounds, np.empty(count, np.float32), False),
            ranks,
            members,
            np.empty(count + 2, np.int64),
            Order.for_nodes(count, key),
            Tally.holding(count, count, count + WAITING),
            np.zeros(1, np.int64),
            np.empty(0, bool),
        )


def is_small(level: Level, memory: int) -> bool:
    """Whether a level is small enough, and the edges of those above fit in half of `memory`."""
    graph = level.graph
    if not isinstance(graph, Weighted) or 8 * _ROOM * len(graph.indices) > memory // 2:
        return False
    return len(graph.indices) + len(graph.indptr) <= SMALL_LEVEL


@kernel
def work_at_once(
    objective: Objective, level: Level, space: Workspace, labels: Array, manner: Manner, task: int
) -> float:
    """Change `labels`, and return the gain. One kernel for all tasks compiles sooner than two."""
    if task == CLIMB:
        return _climb(objective, level, space, labels, manner)
    return _settle(objective, level, space, labels, (manner, task == SETTLE_FROM_ALONE))


@kernel(inline=True)
def _settle(
    objective: Objective, level: Level, space: Workspace, labels: Array, how: tuple[Manner, bool]
) -> float:
    """Sweep until a sweep gains little. `how` also says whether the nodes start alone."""
    (manner, are_alone), gained = how, 0.0
    _start(level, space, labels, are_alone)
    for sweep in range(MOST_SWEEPS):
        gain = _sweep(objective, level, space, labels, 0, are_alone and not sweep)
        gained += gain / (manner.total_weight or 1.0)
        if gain / (manner.total_weight or 1.0) <= manner.tolerance:
            break
    return gained


@kernel(inline=True)
def _climb(
    objective: Objective, first: Level, space: Workspace, result: Array, manner: Manner
) -> float:
    """Improve the settled labels in `result`. Returns the gain, or `NO_ROOM` with no change."""
    labels, height, level, gained = space.at.labels, 0, first, 0.0
    space.firsts[0], space.firsts[1] = 0, len(result) + 1
    space.indptr[len(result)], key = 0, space.order.key[0]
    for node in range(len(result)):
        labels[node] = result[node]
    while True:
        count = _find_parts(objective, level, space, height, manner.refines)
        if count == len(level.mass):
            break
        if not _add_level(level, space, height, count):
            space.order.key[0] = key
            return NO_ROOM
        height += 1
        level = _level_at(space, height)
        how = manner, not manner.refines
        gained += _settle(objective, level, space, labels[:count], how)
    while height:
        height -= 1
        level = _level_at(space, height) if height else first
        _hand_down(space, height, len(level.mass))
        if height >= manner.lowest:
            how = manner, False
            gained += _settle(objective, level, space, labels[: len(level.mass)], how)
    for node in range(len(result)):
        result[node] = labels[node]
    return gained


@kernel(inline=True)
def _start(level: Level, space: Workspace, labels: Array, are_alone: bool) -> None:
    at, space.unused[0] = space.at, 0
    for node in range(len(labels)):
        at.slack[node], at.mass[node], at.sizes[node] = RESTLESS, 0.0, 0
        if are_alone:
            labels[node] = node
    for node in range(len(labels)):
        at.mass[labels[node]] += level.mass[node]
        at.sizes[labels[node]] += level.sizes[node]
    for node in range(len(level.skew)):
        at.skew[node] = 0.0
    for node in range(len(level.skew)):
        at.skew[labels[node]] += level.skew[node]


@kernel(inline=True)
def _sweep(
    objective: Objective,
    level: Level,
    space: Workspace,
    labels: Array,
    bounded: int,
    scattered: bool,
) -> float:
    """`bounded` is the number of nodes when refining, and otherwise 0."""
    at, order = space.at, space.order
    sizes, bounds = at.sizes[: len(labels)], at.bounds[:bounded]
    own = Moving(labels, at.inner, at.mass, sizes, at.skew, bounds, at.slack, scattered)
    nodes = order.nodes[: list_restless(level, at.slack, space.nobody, order, True)]
    return move_each(objective, level, own, space.tally, nodes, space.unused)


@kernel(inline=True)
def _compact(space: Workspace, labels: Array, ranked: Array) -> int:
    for node in range(len(labels)):
        space.ranks[node] = 0
    return rank_labels(labels, space.ranks[: len(labels)], ranked)


@kernel(inline=True)
def _find_parts(
    objective: Objective, level: Level, space: Workspace, height: int, refines: bool
) -> int:
    """Number the next level's nodes in `parts`, and count them. `bounds` gets the communities."""
    count, first = len(level.mass), space.firsts[height]
    labels, parts = space.at.labels[:count], space.parts[first : first + count]
    if _compact(space, labels, space.at.bounds[:count]) < count and refines:
        _start(level, space, parts, True)
        _sweep(objective, level, space, parts, count, True)
        labels = parts
    found = _compact(space, labels, parts)
    for node in range(count if found == count else 0):
        space.at.labels[node] = space.at.bounds[node]
    return found


@kernel(inline=True)
def _add_level(level: Level, space: Workspace, height: int, count: int) -> bool:
    """Aggregate the parts, and give them their communities as labels. False if there is no room."""
    first, starts = space.firsts[height + 1], space.starts
    parts, last = space.parts[space.firsts[height] : first - 1], first + count
    filled = space.indptr[first - 1]
    edges = level.graph.indptr[len(parts)] - level.graph.indptr[0]
    is_full = last >= len(space.mass) or filled + edges > len(space.indices)
    if is_full or height + 2 >= len(space.firsts):
        return False
    space.firsts[height + 2], space.indptr[first], starts[0], starts[1] = last + 1, filled, 0, 0
    for part in range(count):
        space.inner[first + part], space.mass[first + part] = 0.0, 0.0
        space.sizes[first + part], starts[part + 2] = 0, 0
        if len(level.skew):
            space.skew[first + part] = 0.0
    for node in range(len(parts)):
        part = parts[node]
        space.at.labels[part] = space.at.bounds[node]
        space.inner[u64(first + part)] += level.inner[node]
        space.mass[u64(first + part)] += level.mass[node]
        space.sizes[u64(first + part)] += level.sizes[node]
        starts[u64(part + 2)] += 1
        if len(level.skew):
            space.skew[u64(first + part)] += level.skew[node]
    for part in range(count):
        starts[part + 2] += starts[part + 1]
    for node in range(len(parts)):  # which moves each start down by one place
        space.members[starts[u64(parts[node] + 1)]] = node
        starts[u64(parts[node] + 1)] += 1
    members, inner = space.members[: len(parts)], space.inner[first:last]
    rows = space.indptr[first + 1 : last + 1], space.indices[filled:], space.weights[filled:]
    sum_rows(level.graph, parts, (members, starts), (0, count), space.tally, inner, rows)
    for node in range(first, last):
        space.indptr[node + 1] += space.indptr[node]
    return True


@kernel(inline=True)
def _level_at(space: Workspace, height: int) -> Level:
    first, last = space.firsts[height], space.firsts[height + 1] - 1
    indptr = as_read_only(space.indptr[first : last + 1])
    graph = Weighted(indptr, as_read_only(space.indices), as_read_only(space.weights))
    inner, mass, sizes = space.inner[first:last], space.mass[first:last], space.sizes[first:last]
    return Level(graph, inner, mass, sizes, space.skew[first:last], False)


@kernel(inline=True)
def _hand_down(space: Workspace, height: int, count: int) -> None:
    """Give each node of a level the label of its part."""
    labels, first = space.at.labels, space.firsts[height]
    for node in range(count):
        space.ranks[node] = labels[space.parts[u64(first + node)]]
    for node in range(count):
        labels[node] = space.ranks[node]
