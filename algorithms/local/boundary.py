"""R, UR and UR+K (Clauset 2005; Zhang 2018, Algorithm 5): sharpen the community's boundary.

`R = B_in / (B_in + B_out)` counts the edges at boundary members. So `B_in` is all weight inside
less that among core members, which have no neighbour outside. A member with just one left hangs
on it, and each shell node keeps what the core would gain from those that hang on it. A candidate's
R then costs a few additions, and each member's row is read at most twice more.
"""

import numpy as np

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.profile import NODE_COST, no_row
from coterie.algorithms.local.region import Phase, Region, Status, find, rounded
from coterie.algorithms.local.rule import Rule
from coterie.storage.graph.row_access import locate, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

_OPEN, _HANGING, _CORE = range(3)
_FINER = 1000  # R moves by about 1 / size, so it is rounded to 12 decimals


@kernel(inline=True)
def join(region: Region, local: int) -> None:
    """A new member, before its edges are counted."""
    edge = region.edges[u64(local)]
    edge.open_links = edge.open_sum = 0
    edge.standing = _OPEN


@kernel(inline=True)
def link(region: Region, member: int, local: int, probability: float) -> None:
    """Count the edge from a new member to another node, inside or outside."""
    node, own, other = region.nodes[u64(local)], region.edges[u64(member)], region.edges[u64(local)]
    if node.member:
        other.open_links -= 1
        other.open_sum ^= member
        queue_if_closing(region, local)
        return
    if node.links == 1:
        other.closing, other.closing_links, other.absent = 0.0, 0.0, 1.0
    node.support += probability
    other.absent *= 1 - probability
    region.state[0].outside += probability
    own.open_links += 1
    own.open_sum ^= local


@kernel(inline=True)
def queue_if_closing(region: Region, local: int) -> None:
    """The heap's array serves as a stack of the members whose standing has changed."""
    state = region.state[0]
    if region.edges[u64(local)].open_links <= 1 and state.queued < len(region.heap):
        region.heap[u64(state.queued)].local = local
        state.queued += 1


@kernel(inline=True)
def settle_row(rows: Rows, region: Region, start: int, end: int) -> None:
    """The member in hand has just come to hang on one node, or into the core."""
    state = region.state[0]
    own, last = region.edges[u64(state.current)], min(end - start, state.cursor + PIECE)
    for at in range(start + state.cursor, start + last):
        local, probability = find(region, rows.indices[u64(at)]), probability_at(rows, at)
        if local < 0:
            continue
        other = region.edges[u64(local)]
        hangs = other.standing == _HANGING and other.open_links == 1
        if not region.nodes[u64(local)].member:
            other.closing_links += probability
        elif other.standing == _CORE and not own.open_links:
            state.core += probability
        elif other.standing == _CORE:
            _close(region, own.open_sum, probability)
        elif hangs and (not own.open_links or own.open_sum == other.open_sum):
            _close(region, other.open_sum, probability)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if start + last == end:
        own.standing = _HANGING if own.open_links else _CORE
        state.phase = Phase.SEED


@kernel(inline=True)
def _close(region: Region, local: int, probability: float) -> None:
    if local < region.state[0].count:  # always, unless the store is not symmetric
        region.edges[u64(local)].closing += probability


@kernel(inline=True)
def _sharpness(inside: float, outside: float) -> float:
    """A community without a boundary is as sharp as can be."""
    return rounded(_FINER * inside / (inside + outside)) if outside > 0 else float(_FINER)


@kernel(inline=True)
def _sharpness_with(region: Region, local: int) -> float:
    state, node, edge = region.state[0], region.nodes[u64(local)], region.edges[u64(local)]
    core = state.core + edge.closing + (edge.closing_links if node.links == node.degree else 0.0)
    outside = state.outside + node.volume - 2 * node.support
    if state.open_links + node.degree == 2 * node.links:  # exact, where the sum above may not be
        outside = 0.0
    return _sharpness(state.inside + node.support - core, outside)


@kernel(inline=True)
def start_scan(state: Record) -> None:
    state.phase, state.cursor, state.current, state.ties = Phase.SCAN, 0, -1, 0
    state.best = state.floor = _sharpness(state.inside - state.core, state.outside)


@kernel(inline=True)
def scan(rule: Rule, region: Region) -> None:
    """Find the shell node with the largest R, if that is above the community's own."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links and not node.member:
            sharpness = _sharpness_with(region, local)
            if sharpness > state.best:
                state.best, state.current, state.ties = sharpness, local, 0
            elif sharpness == state.best and state.current >= 0:
                state.ties += 1
                if node.index < region.nodes[u64(state.current)].index:
                    state.current = local
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        compares = rule.uses_closeness and (state.ties or state.size < rule.warmup)
        state.phase = Phase.COMPARE if compares and state.current >= 0 else Phase.CHOSEN
        state.cursor, state.closest = 0, -np.inf


@kernel(inline=True)
def compare(rows: Rows, rule: Rule, region: Region) -> Status:
    """Work on one contender's K (Equation 6.6). At first, every node that raises R contends."""
    state = region.state[0]
    if state.cursor == state.count:
        state.phase = Phase.CHOSEN
        return Status.RUNNING
    node = region.nodes[u64(state.cursor)]
    sharpness = _sharpness_with(region, state.cursor) if node.links and not node.member else -1.0
    if sharpness > state.floor and (state.size < rule.warmup or sharpness == state.best):
        start, end = locate(rows, node.index)
        if start < 0:
            return no_row(state, start, node.index)
        last = min(end - start, state.inner_cursor + PIECE)
        for at in range(start + state.inner_cursor, start + last):
            other = find(region, rows.indices[u64(at)])
            if other >= 0 and region.nodes[other].links and not region.nodes[other].member:
                state.partial += probability_at(rows, at) * (1 - region.edges[other].absent)
        state.allowance -= NODE_COST * (last - state.inner_cursor)
        state.inner_cursor = last
        if start + last < end:
            return Status.RUNNING
        closeness, leader = rounded(node.support + state.partial), state.current
        ahead = closeness > state.closest
        if closeness == state.closest:
            led = _sharpness_with(region, leader)
            ahead = sharpness > led or (
                sharpness == led and node.index < region.nodes[leader].index
            )
        if ahead:
            state.current, state.closest = state.cursor, closeness
    state.cursor, state.inner_cursor, state.partial = state.cursor + 1, 0, 0.0
    return Status.RUNNING
