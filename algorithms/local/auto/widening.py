"""The order beyond the answer: by diffusion, in rounds that each double the number of members.

A round pushes to the tolerance that its size needs, and then admits the closest nodes that are
linked to a member. It never changes what earlier rounds have placed, so the order does not depend
on how much of it is asked for, and any prefix is connected. As in the greedy order, nodes that
the graph cannot tell apart join together, and there is no score in between.
"""

import numpy as np

from coterie.algorithms.local.auto.cohesion import cohesion_of, lacks_count, note_score
from coterie.algorithms.local.auto.growth import put_in_waiting
from coterie.algorithms.local.auto.progress import next_piece
from coterie.algorithms.local.auto.pushing import closeness, push, queue_some, touch
from coterie.algorithms.local.region import Region, Status, find
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import keep_all, take_waiting
from coterie.algorithms.local.tournament import (
    empty,
    entry_for,
    index_of,
    key_of,
    leader,
    raise_entry,
)
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

STATE = {
    "asked": "i8",  # the size at which the order ends
    "goal": "i8",  # the size at which this round ends
    "leaving": "i8",  # the number of edges from members to other nodes
    "by_distance": "i8",  # whether the diffusion has been given up
}
_SEEDING, _QUEUEING, _PUSHING, _RANKING, _PLACING, _GATHERING = range(6)

_FIRST_GOAL = 8
_ACCURACY = 3  # a round's tolerance is 1 over this many times the expected volume at its goal
# Along a path the diffusion fades fast, and each round places only a few nodes. When the goal is
# this far ahead of the size, the rest of the order is by distance from the members.
_HOPELESS = 1 << 24


@kernel(inline=True)
def widen(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.size < min(state.waiting, state.asked) and state.stage != _GATHERING:
        return take_waiting(region)  # at first, these are the answer's members
    if state.stage == _PUSHING:
        if state.head:
            return push(rows, region)
        state.stage = _RANKING
        return Status.NEEDS_AFFINITY if settings.affinity else Status.RUNNING
    if state.stage == _PLACING:
        return _place(rows, settings, region)
    if state.stage == _GATHERING:
        _gather(region)
    elif state.stage == _SEEDING:
        _seed(region)
    elif state.stage == _QUEUEING:
        queue_some(rows, region)
        state.stage = _QUEUEING if state.place else _PUSHING
    else:
        _rank(region)
    return Status.RUNNING


@kernel(inline=True)
def _offer(region: Region, local: int) -> None:
    """Make a node that is linked to a member a candidate, if the diffusion has reached it."""
    state, node = region.state[0], region.nodes[u64(local)]
    if not node.chosen and (node.opened or state.by_distance):
        key = 1 / state.size if state.by_distance else closeness(node) * (node.boost or 1.0)
        raise_entry(region.tournament, local, entry_for(np.float32(key), node.index))


@kernel(inline=True)
def note_edge(region: Region, local: int, similarity: float) -> None:
    """Take account of an edge of the new member, once its neighbour's pull includes it."""
    state, node = region.state[0], region.nodes[u64(local)]
    member = region.nodes[u64(state.current)]
    state.leaving += 1 - 2 * node.member
    # Linked twins push to each other in turn, so their closeness does not quite tie.
    is_twin = node.mass == member.mass and node.pull - similarity == member.pull
    if is_twin and node.boost == member.boost and node.opened and not node.chosen:
        put_in_waiting(region, local)
    else:
        _offer(region, local)


@kernel(inline=True)
def _seed(region: Region) -> None:
    """Half of the seed is on the queries, and half on the answer."""
    state = region.state[0]
    for place in next_piece(region, state.answer):
        local = find(region, region.members[u64(place)])
        region.nodes[u64(local)].residual = (
            0.5 / state.answer + 0.5 * (place < state.queries) / state.queries
        )
        touch(region, local)
    if state.place == state.answer:
        state.stage, state.place = _PLACING, 0


@kernel(inline=True)
def _rank(region: Region) -> None:
    state = region.state[0]
    if not state.place:
        empty(region.tournament, state.count)
    for local in next_piece(region, state.count):
        if region.nodes[u64(local)].links:
            _offer(region, local)
    if state.place == state.count:
        state.stage, state.place = _PLACING, 0


@kernel(inline=True)
def _place(rows: Rows, settings: Settings, region: Region) -> Status:
    """Score and keep the members as they stand. Then admit the next, or begin another round."""
    state, entry = region.state[0], leader(region.tournament)
    if state.kept < state.size:
        if lacks_count(rows, state):
            return Status.NEEDS_COUNT
        if np.isnan(region.scores[u64(state.size - 1)]):  # the answer has a score already
            note_score(settings, region, cohesion_of(state, rows.num_nodes))
        keep_all(state)
    if state.kept > settings.max_size:
        return Status.FULL
    if state.size == state.asked or state.leaving <= 0 or (state.by_distance and not entry):
        return Status.CONVERGED
    if not entry or state.size >= state.goal:
        # The more that attributes count, the farther away the next members may be.
        _next_round(state, _ACCURACY * max(1.0, settings.affinity))
        return Status.RUNNING
    state.stage, state.level = _GATHERING, key_of(entry)
    return Status.RUNNING


@kernel(inline=True)
def _gather(region: Region) -> None:
    """Choose every node whose key ties for the lead, one in each call."""
    state, entry = region.state[0], leader(region.tournament)
    if entry and key_of(entry) == state.level:
        put_in_waiting(region, find(region, index_of(entry)))
    else:
        state.stage = _PLACING


@kernel(inline=True)
def _next_round(state: Record, accuracy: float) -> None:
    state.goal = max(2 * state.goal, _FIRST_GOAL)
    while state.goal <= state.size:
        state.goal *= 2
    state.tolerance = state.size / (accuracy * state.goal * state.strength)
    state.by_distance = state.goal > _HOPELESS * state.size
    state.stage = _RANKING if state.by_distance else _QUEUEING
    if state.by_distance:
        state.goal = 1 << 32
