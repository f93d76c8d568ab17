"""Kernels that move each node to the neighbouring community where it gains most.

Threads propose moves for a batch of nodes against labels that stand still. One thread then makes
them in order, and works a node out afresh if a neighbour in the batch has moved meanwhile. So
every move has a true gain, moves cannot cycle, and the threads do not change the result.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import ROWS_AHEAD, Weighted, prefetch_row, weight_at
from coterie.algorithms.core.randomness import draw
from coterie.algorithms.core.tally import Tally, add, mask_for, slot_of, take
from coterie.algorithms.detection.objective import Objective, joining_gain
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

STAY, ALONE = -1, -2
_LEAST_GAIN = 1e-9  # of the links at stake: anything less may be rounding
SPARE_FLAGS = 1 << 14
_LOOK_AHEAD = 24

PROPOSAL = np.dtype(
    [
        ("target", "i8"),
        ("links", "f8"),  # to the target
        ("own_links", "f8"),
        ("first_near", "i8"),  # the part of its row that holds the nodes before it in the batch
        ("last_near", "i8"),
    ],
    align=True,
)


class Level(NamedTuple):
    """A graph whose nodes may stand for groups of the original ones."""

    graph: Weighted
    inner: Array
    mass: Array


class Moving(NamedTuple):
    """A partition of a level, under labels below its number of nodes."""

    labels: Array
    inner: Array  # by label, as are the next two
    mass: Array
    sizes: Array
    free: Array  # a stack of unused labels, whose height is its last element
    bounds: Array  # when refining: only lone nodes move, and only among nodes of their bound
    restless: Array  # nodes to look at in the next sweep
    moved: Array
    key: int
    scattered: bool  # whether nodes are still mostly alone, and all are looked at again anyway


@kernel(inline=True)
def _gain(
    objective: Objective, level: Level, at: Moving, node: int, label: int, links: float
) -> float:
    """Of joining a community, were the node alone."""
    own = level.inner[u64(node)] if objective.logarithmic else 0.0, level.mass[u64(node)]
    inner, mass = at.inner[u64(label)] if objective.logarithmic else 0.0, at.mass[u64(label)]
    if label == at.labels[u64(node)]:
        if at.sizes[u64(label)] == 1:
            return 0.0
        inner, mass = inner - own[0] - links, mass - own[1]
    return joining_gain(objective, links, own, (inner, mass))


@kernel(inline=True)
def _is_held(objective: Objective, level: Level, at: Moving, node: int) -> bool:
    """Whether staying gains more than all of a node's other links could. This needs no tally."""
    graph, own = level.graph, at.labels[u64(node)]
    inside, total, last = 0.0, 0.0, len(graph.indices) - 1
    for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
        prefetch(at.labels, graph.indices[u64(min(edge + _LOOK_AHEAD, last))])
        weight = weight_at(graph, edge)
        inside += weight * (at.labels[graph.indices[u64(edge)]] == own)
        total += weight
    return _gain(objective, level, at, node, own, inside) >= total - inside


@kernel(inline=True)
def _evaluate(
    objective: Objective, level: Level, at: Moving, tally: Tally, node: int, proposal: Record
) -> None:
    graph, own = level.graph, i64(at.labels[u64(node)])
    proposal.target = STAY
    if len(at.bounds) and at.sizes[u64(own)] > 1:
        return
    if not (at.scattered or objective.logarithmic) and _is_held(objective, level, at, node):
        return
    start, end = graph.indptr[u64(node)], graph.indptr[u64(node + 1)]
    mask, count, last = mask_for(tally, 2 * (end - start)), 0, len(graph.indices) - 1
    bound = at.bounds[u64(node)] if len(at.bounds) else 0
    for edge in range(start, end):
        coming = graph.indices[u64(min(edge + _LOOK_AHEAD, last))]
        prefetch(at.labels, coming)
        label, weight = at.labels[graph.indices[u64(edge)]], weight_at(graph, edge)
        prefetch(at.mass, coming if at.scattered and not len(at.bounds) else label)
        if len(at.bounds):  # an edge that leaves the bound counts as one to itself, of no weight
            prefetch(at.bounds, coming)
            within = at.bounds[graph.indices[u64(edge)]] == bound
            label, weight = label if within else np.uint32(own), weight * within
        count = add(tally, mask, count, label, weight)
    proposal.own_links = tally.sums[slot_of(tally, mask, own)]
    best, target, best_links = _gain(objective, level, at, node, own, proposal.own_links), STAY, 0.0
    if best < 0:
        best, target = 0.0, ALONE
    inner, mass = level.inner[u64(node)] if objective.logarithmic else 0.0, level.mass[u64(node)]
    floor = -1.0 if objective.logarithmic else best  # modularity gains at most the links
    for place in range(count):
        label, links = take(tally, place)
        if links <= floor:
            continue
        other = at.inner[u64(label)] if objective.logarithmic else 0.0, at.mass[u64(label)]
        gain = joining_gain(objective, links, (inner, mass), other)
        if gain < best or label == own:
            continue
        if gain > best or (
            target >= 0 and draw(at.key + node, label) < draw(at.key + node, target)
        ):
            best, target, best_links = gain, label, links
    proposal.target, proposal.links = target, best_links


@kernel(inline=True)
def _stir(graph: Weighted, at: Moving, node: int, target: int) -> None:
    """A move unsettles the neighbours that it does not join."""
    if not at.scattered:
        spare = len(at.labels) + node % SPARE_FLAGS  # written to in place of a branch
        for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
            other = i64(graph.indices[u64(edge)])
            at.restless[u64(spare if at.labels[u64(other)] == target else other)] = True


@kernel(inline=True)
def _find_near(graph: Weighted, node: int, first_of_batch: int, proposal: Record) -> None:
    first, last = 0, -1
    for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
        if u64(graph.indices[u64(edge)] - first_of_batch) < u64(node - first_of_batch):
            if last < 0:
                first = edge
            last = edge
    proposal.first_near, proposal.last_near = first, last


@kernel(inline=True)
def _prefetch_coming(graph: Weighted, nodes: Array, place: int) -> None:
    """Late sweeps skip most nodes, so the row that follows in memory is not the next one."""
    last = len(nodes) - 1
    prefetch(graph.indptr, nodes[min(place + 4 * ROWS_AHEAD, last)])
    prefetch_row(graph, nodes[min(place + ROWS_AHEAD, last)])


@kernel
def propose(
    objective: Objective,
    level: Level,
    at: Moving,
    tally: Tally,
    nodes: Array,
    first_of_batch: int,
    proposals: Array,
) -> None:
    """`nodes` are part of a batch, in rising order."""
    for place in range(len(nodes)):
        _prefetch_coming(level.graph, nodes, place)
        _evaluate(objective, level, at, tally, nodes[place], proposals[place])
        if proposals[place].target != STAY:
            _stir(level.graph, at, nodes[place], proposals[place].target)
            _find_near(level.graph, nodes[place], first_of_batch, proposals[place])


@kernel
def make_moves(
    objective: Objective,
    level: Level,
    at: Moving,
    tally: Tally,
    nodes: Array,
    proposed: bool,
    proposals: Array,
) -> float:
    """Returns the gain. Unless they are `proposed`, moves are worked out here, one by one."""
    total, graph = 0.0, level.graph
    for place in range(len(nodes)):
        node, proposal = nodes[place], proposals[place if proposed else 0]
        if proposed:
            coming = proposals[min(place + _LOOK_AHEAD, len(nodes) - 1)].target
            prefetch(at.mass, coming)
            prefetch(at.sizes, coming)
            if proposal.target == STAY:
                continue
        else:
            _prefetch_coming(graph, nodes, place)
        stale = not proposed
        if proposed:
            for edge in range(proposal.first_near, proposal.last_near + 1):
                stale |= at.moved[graph.indices[u64(edge)]]
        gain = 0.0 if stale else _gain_now(objective, level, at, node, proposal)
        if not gain:
            if not at.scattered:
                at.restless[u64(node)] = False
            _evaluate(objective, level, at, tally, node, proposal)
            gain = _gain_now(objective, level, at, node, proposal)
            if gain:
                _stir(graph, at, node, proposal.target)
        if gain:
            _move(level, at, node, proposal)
            if proposed:
                at.moved[u64(node)] = True
            total += gain
    if proposed:
        for node in nodes:
            at.moved[u64(node)] = False
    return total


@kernel(inline=True)
def _gain_now(objective: Objective, level: Level, at: Moving, node: int, proposal: Record) -> float:
    """0 for a move that is not to be made."""
    own = i64(at.labels[u64(node)])
    if proposal.target == STAY:
        return 0.0
    gain = -_gain(objective, level, at, node, own, proposal.own_links)
    if proposal.target != ALONE:
        if not at.sizes[u64(proposal.target)]:
            return 0.0
        gain += _gain(objective, level, at, node, proposal.target, proposal.links)
    stake = proposal.links + proposal.own_links + level.inner[u64(node)] * objective.logarithmic
    return gain if gain > _LEAST_GAIN * stake else 0.0


@kernel(inline=True)
def _move(level: Level, at: Moving, node: int, proposal: Record) -> None:
    old, new = u64(at.labels[u64(node)]), u64(proposal.target)
    if proposal.target == ALONE:
        at.free[-1] -= 1
        new = u64(at.free[at.free[-1]])
    at.labels[u64(node)] = new
    at.sizes[old] -= 1
    at.sizes[new] += 1
    at.mass[old] = at.mass[old] - level.mass[u64(node)] if at.sizes[old] else 0.0
    at.mass[new] += level.mass[u64(node)]
    if len(at.inner):
        inner = level.inner[u64(node)]
        at.inner[old] = at.inner[old] - inner - proposal.own_links if at.sizes[old] else 0.0
        at.inner[new] += inner + proposal.links
    if not at.sizes[old] and not len(at.bounds):  # threads refine at once, and need no free label
        at.free[at.free[-1]] = old
        at.free[-1] += 1
