"""Personalised PageRank over the similarities, by pushing (Andersen, Chung and Lang 2006).

A node whose residual exceeds the tolerance times its volume keeps a share of it, and pushes the
rest to its neighbours, in first-in first-out order. Its row is opened at its first push, and its
profile kept for the later ones. The volume is a sum of strengths, and not of similarities, so that
it is known before the row is opened.

Local numbers differ with the index and without, and the order of pushes must not. So the nodes that
have been touched form a chain of their own.
"""

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.profile import has_profile, no_row
from coterie.algorithms.local.region import NODE_COST, Region, Status, is_barred
from coterie.algorithms.local.requests import request_own_row
from coterie.algorithms.local.similarity.measure import strength_at
from coterie.algorithms.local.similarity.searching import share_at, similarity_at
from coterie.algorithms.local.steps import examine
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE = {
    "touched": "?",
    "opened": "?",
    "later": "u4",  # the next node in the chain; 0, which is the first, ends it
    "behind": "u4",  # the next node in the queue of pushes, plus 1
    "boost": "f4",  # what its attributes multiply its closeness by, or 0 if they play no part
    "residual": "f8",
    "volume": "f8",  # until it is opened, as the edge by which it was first touched gives it
    "visits": "f8",  # the residual that it has pushed so far
    "mass": "f8",  # the sum of its similarities, once it is opened
}
STATE = {
    "last_touched": "i8",
    "head": "i8",  # the first node in the queue of pushes, plus 1
    "tail": "i8",
    "tolerance": "f8",
    "flow": "f8",  # what the node at the head pushes, for each unit of similarity
}

_RESTART = 0.01  # the share of a residual that a push keeps


@kernel(inline=True)
def touch(region: Region, local: int) -> None:
    state = region.state[0]
    region.nodes[u64(state.last_touched)].later = local
    region.nodes[u64(local)].touched, state.last_touched = True, local


@kernel(inline=True)
def closeness(node: Record) -> float:
    """An opened node's PageRank over its total similarity, up to a factor."""
    return float((node.visits + node.residual) / node.mass)


@kernel(inline=True)
def queue_some(rows: Rows, region: Region) -> None:
    """Queue those whose residual is too large, along the chain from `place`, which ends as 0."""
    state = region.state[0]
    for _ in range(PIECE):
        node = region.nodes[u64(state.place)]
        if node.residual > state.tolerance * node.volume:
            _wait(rows, region, state.place)
        state.allowance -= NODE_COST
        state.place = node.later
        if not state.place:
            return


@kernel(inline=True)
def push(rows: Rows, region: Region) -> Status:
    """Push until the queue is empty, or the allowance is spent."""
    state, nodes = region.state[0], region.nodes
    tolerance = state.tolerance
    while state.head and state.allowance > 0:
        node = nodes[u64(state.head - 1)]
        if not node.opened:
            return _open(rows, region, state.head - 1)
        if not state.place:
            state.flow = (1 - _RESTART) * node.residual / node.mass if node.mass else 0.0
            node.visits, node.residual = node.visits + node.residual, 0.0
        _fetch_next(region, node)
        base, flow = node.profile - state.profiles_start, state.flow
        first, last = state.place, min(i64(node.degree), state.place + PIECE)
        for at in range(base + first, base + last):
            local = region.profile_nodes[u64(at)]
            before, limit = nodes[local].residual, tolerance * nodes[local].volume
            nodes[local].residual = after = before + flow * region.profile_values[u64(at)]
            if (before <= limit) & (limit < after):  # one that was above the limit is queued
                _wait(rows, region, i64(local))
        state.allowance -= NODE_COST + 4 * (last - first)
        state.place = last
        if last == node.degree:
            state.head, state.place = node.behind, 0
    return Status.RUNNING


@kernel(inline=True)
def _fetch_next(region: Region, node: Record) -> None:
    """Prefetch the next node's profile, and the record of the one after it."""
    following = region.nodes[u64(max(i64(node.behind) - 1, 0))]
    prefetch(region.nodes, i64(following.behind) - 1)
    base = following.profile - region.state[0].profiles_start
    prefetch(region.profile_nodes, base)
    prefetch(region.profile_values, base)


@kernel(inline=True)
def _wait(rows: Rows, region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    node.behind = 0
    if state.head:
        region.nodes[u64(state.tail)].behind = local + 1
    else:
        state.head = local + 1
    state.tail = local
    if rows.cold:
        request_own_row(rows, region, node)


@kernel(inline=True)
def _open(rows: Rows, region: Region, own: int) -> Status:
    """Have a node's profile made. Then sum a piece of it, and touch those neighbours."""
    state, node = region.state[0], region.nodes[u64(own)]
    if not has_profile(state, node):
        examine(region, own)
        return Status.RUNNING
    start, end = locate(rows, node.index)
    if start < 0:
        state.cursor = node.degree
        return no_row(state, start, node.index)
    base, last = node.profile - state.profiles_start, min(end - start, state.place + PIECE)
    if not state.place:
        node.volume = 0.0
    for place in range(state.place, last):
        at, local = start + place, i64(region.profile_nodes[u64(base + place)])
        other, strength = region.nodes[u64(local)], strength_at(rows, at)
        if local == own or not strength > 0:  # the pushes might never end
            return Status.DAMAGED
        value = similarity_at(rows, at, region.profile_values[u64(base + place)])
        region.profile_values[u64(base + place)] = value = value * (
            not is_barred(region, other.index)
        )
        node.mass, node.volume = node.mass + value, node.volume + strength
        if not other.touched:
            other.volume = strength / share_at(rows, at, other)
            touch(region, local)
    state.allowance -= NODE_COST * (last - state.place)
    node.opened, state.place = last == end - start, 0 if last == end - start else last
    return Status.RUNNING
