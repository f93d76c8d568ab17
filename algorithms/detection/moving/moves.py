"""Kernels that move each node to the neighbouring community where it gains most.

A node that stays has some slack: half of its lead over the next best community. Each neighbour that
moves elsewhere uses up the weight of their edge, and the node is looked at again once none is left.

On a large level, threads propose moves for a batch of nodes while the labels are frozen. One
thread then makes them in order, and recomputes a node's move if a neighbour in the batch has moved
meanwhile. So every move has a true gain, moves cannot cycle, and the threads do not change the
result. There, any move of a neighbour ends a node's slack, since threads cannot share a sum.
"""

import numpy as np

from coterie.algorithms.core.passes import ROWS_AHEAD, prefetch_row, weight_at
from coterie.algorithms.core.tally import Tally
from coterie.algorithms.detection.moving.choice import (
    ALONE,
    Choice,
    Level,
    Moving,
    best_choice,
    gain_of_joining,
    gain_of_staying,
)
from coterie.algorithms.detection.moving.objective import Objective
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import choose, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

RESTLESS = -1.0  # a slack below 0: the node is to be looked at again
SPARE_SLACKS = 1 << 12  # dummy entries at the end of `slack`, written to avoid a branch
_LEAST_GAIN = 1e-9  # as a share of the links involved; less may be rounding error
_LOOK_AHEAD = 24
_STAY = -2

PROPOSAL = np.dtype(
    [
        ("target", "i8"),
        ("links", "f8"),
        ("own_links", "f8"),
        ("first_near", "i8"),  # the part of its row that holds the nodes before it in the batch
        ("last_near", "i8"),
    ],
    align=True,
)


@kernel
def move_each(
    objective: Objective, level: Level, at: Moving, tally: Tally, nodes: Array, unused: Array
) -> float:
    """Move the nodes one after another. Returns the gain."""
    total, graph = 0.0, level.graph
    for place in range(len(nodes)):
        _prefetch_coming(graph, at, tally, nodes, place)
        node = i64(nodes[place])
        choice = best_choice(objective, level, at, tally, node)
        if not at.scattered:
            at.slack[u64(node)] = abs(choice.gain) / 2 * (choice.gain < 0)
        if _is_worth_it(objective, level, at, node, choice):
            target = _move(level, at, node, choice, unused)
            total += choice.gain
            if not at.scattered:
                for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
                    other = graph.indices[u64(edge)]
                    at.slack[other] -= choose(
                        at.labels[other] != target,
                        np.float32(weight_at(graph, edge)),
                        np.float32(0),
                    )
    return total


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
    """Propose a move for each of `nodes`, which are part of a batch and in rising order."""
    for place in range(len(nodes)):
        _prefetch_coming(level.graph, at, tally, nodes, place)
        node, proposal = i64(nodes[place]), proposals[place]
        choice = best_choice(objective, level, at, tally, node)
        proposal.target = _STAY
        if _is_worth_it(objective, level, at, node, choice):
            proposal.target, proposal.links, proposal.own_links, _ = choice
            _stir(level.graph, at, node, choice.target)
            _find_near(level.graph, node, first_of_batch, proposal)


@kernel
def make_proposed(
    objective: Objective,
    level: Level,
    at: Moving,
    tally: Tally,
    nodes: Array,
    proposals: Array,
    moved: Array,
    unused: Array,
) -> float:
    """Make the proposed moves in order, and return the gain. `moved` starts and ends all false."""
    total, graph = 0.0, level.graph
    for place in range(len(nodes)):
        node, proposal = i64(nodes[place]), proposals[place]
        coming = proposals[min(place + _LOOK_AHEAD, len(nodes) - 1)].target
        prefetch(at.mass, coming)
        prefetch(at.sizes, coming)
        if proposal.target == _STAY:
            continue
        stale = False
        for edge in range(proposal.first_near, proposal.last_near + 1):
            stale |= moved[graph.indices[u64(edge)]]
        choice = _as_it_stands(objective, level, at, node, proposal)
        if stale or not _is_worth_it(objective, level, at, node, choice):
            choice = best_choice(objective, level, at, tally, node)
            if not _is_worth_it(objective, level, at, node, choice):
                continue
            _stir(graph, at, node, choice.target)
        _move(level, at, node, choice, unused)
        moved[u64(node)] = True
        total += choice.gain
    for node in nodes:
        moved[u64(node)] = False
    return total


@kernel(inline=True)
def _is_worth_it(objective: Objective, level: Level, at: Moving, node: int, choice: Choice) -> bool:
    stake = choice.links + choice.own_links
    if objective.logarithmic:
        stake += level.inner[u64(node)]
    if choice.gain <= _LEAST_GAIN * stake + objective.inertia * choice.own_links:
        return False
    return bool(choice.target != ALONE or at.sizes[at.labels[u64(node)]] > level.sizes[u64(node)])


@kernel(inline=True)
def _as_it_stands(
    objective: Objective, level: Level, at: Moving, node: int, proposal: Record
) -> Choice:
    """A proposal's gain after the moves before it, which may have filled or emptied its target."""
    target, gain = proposal.target, -gain_of_staying(objective, level, at, node, proposal.own_links)
    if target != ALONE:
        gain += gain_of_joining(objective, level, at, node, target, proposal.links)
        gain *= 0 < at.sizes[u64(target)] <= objective.max_size - level.sizes[u64(node)]
    return Choice(target, proposal.links, proposal.own_links, gain)


@kernel(inline=True)
def _move(level: Level, at: Moving, node: int, choice: Choice, unused: Array) -> int:
    """Move a node and return its new label. `unused[0]` is where to look next for a free label."""
    old, new = u64(at.labels[u64(node)]), u64(choice.target)
    if choice.target == ALONE:
        while at.sizes[unused[0]]:
            unused[0] = (unused[0] + 1) % len(at.sizes)
        new = u64(unused[0])
    size, mass = level.sizes[u64(node)], level.mass[u64(node)]
    at.labels[u64(node)] = new
    at.sizes[old] -= size
    at.sizes[new] += size
    left = at.sizes[old] > 0  # an emptied community is reset, to clear rounding errors
    at.mass[old] = choose(left, max(at.mass[old] - mass, 0.0), 0.0)
    at.mass[new] += mass
    if len(at.skew):
        at.skew[old] = choose(left, at.skew[old] - level.skew[u64(node)], 0.0)
        at.skew[new] += level.skew[u64(node)]
    if len(at.inner):
        inner = level.inner[u64(node)]
        at.inner[old] = at.inner[old] - inner - choice.own_links if left else 0.0
        at.inner[new] += inner + choice.links
    return int(i64(new))


@kernel(inline=True)
def _stir(graph: Weighted, at: Moving, node: int, target: int) -> None:
    """Use up the slack of the node's neighbours, except those in the community that it joins."""
    if not at.scattered:
        spare = len(at.labels) + node % SPARE_SLACKS
        for edge in range(graph.indptr[u64(node)], graph.indptr[u64(node + 1)]):
            other = i64(graph.indices[u64(edge)])
            at.slack[u64(choose(at.labels[u64(other)] == target, spare, other))] = RESTLESS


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
def _prefetch_coming(graph: Weighted, at: Moving, tally: Tally, nodes: Array, place: int) -> None:
    """Late sweeps skip most nodes, so the row that follows in memory is not the next one."""
    last = len(nodes) - 1
    prefetch(graph.indptr, nodes[u64(min(place + 4 * ROWS_AHEAD, last))])
    prefetch_row(graph, nodes[u64(min(place + ROWS_AHEAD, last))])
    if len(tally.keys):  # the level is too large for its labels to be in the cache
        node = nodes[u64(min(place + 1, last))]
        start = graph.indptr[node]
        for edge in range(start, min(graph.indptr[u64(node + 1)], start + 256)):
            other = graph.indices[u64(edge)]
            prefetch(at.labels, other)
            if len(at.bounds):
                prefetch(at.bounds, other)
            elif at.scattered:
                prefetch(at.mass, other)
