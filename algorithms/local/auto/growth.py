"""The greedy order: grow along similar neighbours.

The first few nodes to join, the core, are those with the most similarity to members. Later nodes
are ranked by the share of their own similarity that goes to members. Computing that share reads the
rows of all a node's neighbours, so it is capped by a cheap bound, and computed only for the node at
the front of the queue.

Nodes that tie join together, and the members are scored after each such group. So nodes that the
graph cannot tell apart are all in, or all out.
"""

import numpy as np

from coterie.algorithms.local.auto.cohesion import lacks_count
from coterie.algorithms.local.auto.cut import goes_on, least_share
from coterie.algorithms.local.auto.progress import confirm, next_piece
from coterie.algorithms.local.region import Region, Status, find
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.similarity.searching import is_indexed, share_at
from coterie.algorithms.local.steps import examine, take_waiting
from coterie.algorithms.local.tournament import (
    empty,
    entry_for,
    index_of,
    key_of,
    leader,
    raise_entry,
    set_entry,
)
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.strengths import decoded, decoded_single, encoded
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE = {
    "chosen": "?",
    "total": "f4",  # the sum of its similarities, or 0 until that is known
    "cap": "f8",  # an upper limit on the share of its similarity that goes to members
}
STATE = {
    "by_share": "i8",  # whether the core is complete
    "front": "i8",  # the leading candidate, or -1
    "level": "i8",  # its key, or that of the group that is joining
    "edges": "i8",  # the number of entries in the members' rows
    "per_similarity": "f8",  # what a link counts toward a cap, for each unit of its similarity
    "first_pull": "f8",  # the similarity from the query to the first group
}
_ADMITTING, _MATCHING, _RANKING, _SCORING, _GATHERING = range(5)

CORE = 10  # nodes that join for their similarity to members, whatever else they are linked to
_CAP = 4 / 3  # a node's share of similarity counts up to this many times its share of strength
_WEAK = 0.4  # of the members' mean similarity; a weaker link counts for less in that cap
_NO_DISCOUNT = 1e30
_FETCHED = 64  # places of a row; the processor's own prefetcher takes over from there


@kernel(inline=True)
def grow(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.stage == _ADMITTING:
        if state.size < state.waiting:
            return take_waiting(region)
        is_first = state.queries == 1 and state.first_pull > 0
        state.stage = _MATCHING if is_first else _RANKING
    elif state.stage == _MATCHING:
        _gather_lookalikes(region)
    elif state.stage == _RANKING:
        _rank_by_share(region)
    elif _front_is_exact(rows, region):
        if state.stage == _SCORING:
            if lacks_count(rows, state):
                return Status.NEEDS_COUNT
            if not goes_on(settings, region, rows.num_nodes, state.front):
                return Status.CONVERGED
            state.stage = _GATHERING
        _gather_front(rows, region)
    return Status.RUNNING


@kernel(inline=True)
def note_member(settings: Settings, region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    if not node.chosen:  # a query
        node.chosen = True
        set_entry(region.tournament, local, 0)
    total = 2 * state.inside + state.outside
    state.per_similarity = state.edges / (_WEAK * total) if total > 0 else _NO_DISCOUNT
    state.edges += node.degree
    if not state.settled:  # so the members before this one will be kept
        confirm(settings, state, state.size)


@kernel(inline=True)
def raise_candidate(rows: Rows, region: Region, local: int, at: int, similarity: float) -> None:
    """Raise a node's key for the new member's edge to it, without branches."""
    state, node = region.state[0], region.nodes[u64(local)]
    if is_indexed(rows):
        node.total = decoded_single(rows.far_end[u64(at)] >> 16)
    node.cap += share_at(rows, at, node) * min(_CAP, similarity * state.per_similarity)
    raise_entry(region.tournament, local, _entry(state, node) * (not node.chosen))


@kernel(inline=True)
def _entry(state: Record, node: Record) -> int:
    """A node's tournament entry. Its key is an upper bound until the node's total is known."""
    key = np.float32(node.pull)
    if state.by_share:  # without a total, the quotient is infinite
        key = min(np.float32(node.cap), np.float32(node.pull) / node.total)
    return entry_for(key, node.index)


@kernel(inline=True)
def _front_is_exact(rows: Rows, region: Region) -> bool:
    """Put the leading candidate in `state.front`, and return whether its key is exact.

    If the key is only a bound, take a step towards the exact one.
    """
    state, entry = region.state[0], leader(region.tournament)
    least = state.level if state.stage == _GATHERING else 0
    if state.stage == _SCORING and state.by_share:
        least = key_of(entry_for(np.float32(least_share(state)), 0))
    if not entry or key_of(entry) < least:
        if entry:  # it is likely to be the next to join
            _fetch(rows, index_of(entry))
        state.front = -1
        return True
    state.front, state.level = find(region, index_of(entry)), key_of(entry)
    node = region.nodes[u64(state.front)]
    if node.total or not state.by_share:
        return True
    if node.measured:  # it has just been measured
        node.total = decoded(encoded(node.pull + state.outward))
        set_entry(region.tournament, state.front, _entry(state, node))
    else:
        examine(region, state.front)
    return False


@kernel(inline=True)
def put_in_waiting(region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    set_entry(region.tournament, local, 0)
    region.members[u64(state.waiting)], node.chosen = node.index, True
    state.waiting += 1


@kernel(inline=True)
def _gather_front(rows: Rows, region: Region) -> None:
    """Choose every node whose key ties for the lead, one in each call."""
    state = region.state[0]
    if state.front >= 0:
        node = region.nodes[u64(state.front)]
        state.first_pull += node.pull if state.size == 1 else 0.0
        _fetch(rows, i64(node.index))
        put_in_waiting(region, state.front)
    else:
        state.stage = _ADMITTING


@kernel(inline=True)
def _fetch(rows: Rows, index: int) -> None:
    """Prefetch the data that admitting a node will read."""
    start, end = locate(rows, index)
    for at in range(start & -16, min(end, start + _FETCHED) if is_indexed(rows) else 0, 16):
        prefetch(rows.indices, at)
        prefetch(rows.similarity, at)
        prefetch(rows.far_end, at)
        prefetch(rows.probability, at if len(rows.probability) else 0)
        prefetch(rows.weight, at if len(rows.weight) else 0)


@kernel(inline=True)
def _gather_lookalikes(region: Region) -> None:
    """Choose the nodes that are linked to the first group just as the query is."""
    state = region.state[0]
    for local in next_piece(region, state.count):
        node = region.nodes[u64(local)]
        if node.pull == state.first_pull and node.links == state.size - 1 and not node.member:
            put_in_waiting(region, local)
    if state.place == state.count:
        state.stage, state.place, state.first_pull = _ADMITTING, 0, 0.0


@kernel(inline=True)
def _rank_by_share(region: Region) -> None:
    """Once the core is complete, queue the shell again, now by share of similarity."""
    state = region.state[0]
    if not state.place:
        if state.by_share or state.size < state.queries - 1 + CORE:
            state.stage = _SCORING
            return
        state.by_share = True
        empty(region.tournament, state.count)
    for local in next_piece(region, state.count):
        node = region.nodes[u64(local)]
        if node.links and not node.member:
            raise_entry(region.tournament, local, _entry(state, node))
    if state.place == state.count:
        state.place = 0
