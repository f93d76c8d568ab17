"""Mending the greedy answer: add the nodes that plainly belong, though their share is small.

A node with many links elsewhere ranks low by share, even if it is linked to nearly every member.
The growth has gone past the answer by the time that the answer is known. So each node also
counts the links that it has had since the answer was last confirmed.

Such nodes are often hubs. Only their edges to members are measured, for their gains, and so the
answer keeps the score that it had without them.
"""

import numpy as np

from coterie.algorithms.local.auto.picking import (
    MARKING,
    PICKED,
    PICKING,
    change_marks,
    next_stage,
    row_in_hand,
    similarity_to,
)
from coterie.algorithms.local.auto.progress import confirm, next_piece
from coterie.algorithms.local.region import Region, Status, find
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import UNFINISHED, Span
from coterie.storage.graph.row_access import find_in_row
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE = {
    "linked_at": "u4",  # the number of members when it got its last link
    "late_links": "u4",  # how many of its links had come after the answer, at that time
}
STATE = {"weakest": "i8"}  # the fewest links that a member of the answer has to the others
WEIGHING, _LISTING = PICKED + 1, PICKED + 2  # these come first

_MOST_OF = 2 / 3  # an added node is linked to at least this share of the members
_TIMES_WEAKEST = 2  # and has more than this many times the links of the weakest member
# More than this many, and than this share of the members, are another group and no oversight.
_FEW, _FEW_OF = 32, 1 / 4


@kernel(inline=True)
def note_link(state: Record, node: Record) -> None:
    node.late_links, node.linked_at = _late_links(state, node) + 1, state.size


@kernel(inline=True)
def _late_links(state: Record, node: Record) -> int:
    """Masked by a sign, since a comparison becomes a branch that is often mispredicted."""
    return int(i64(node.late_links) & (state.answer - i64(node.linked_at)) >> 63)


@kernel(inline=True)
def mend(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.stage == WEIGHING:
        _find_weakest(region)
    elif state.stage == _LISTING:
        if _TIMES_WEAKEST * state.weakest >= state.answer:
            return Status.CONVERGED
        _list_outsiders(region)
    elif state.stage == PICKED:
        is_last = state.answer + 1 == state.waiting
        region.scores[u64(state.answer)] = state.best if is_last else np.nan
        confirm(settings, state, state.answer + 1)
        state.stage = MARKING
    elif state.answer >= state.waiting:
        return Status.CONVERGED
    else:
        state.current = find(region, region.members[u64(state.answer)])
        status, own = row_in_hand(rows, region)
        if status != Status.RUNNING:
            return status
        if state.stage == PICKING:
            return _add_to_gain(rows, region, own)
        if state.stage == MARKING:
            region.gains[u64(state.answer)] = 0.0
        return change_marks(rows, region, own)
    return Status.RUNNING


@kernel(inline=True)
def _links_to_answer(state: Record, node: Record) -> int:
    return int(i64(node.links) - _late_links(state, node))


@kernel(inline=True)
def _find_weakest(region: Region) -> None:
    state = region.state[0]
    weakest = state.weakest if state.place else state.answer
    for place in next_piece(region, state.answer):
        node = region.nodes[u64(find(region, region.members[u64(place)]))]
        weakest = min(weakest, _links_to_answer(state, node))
        node.links = 0  # so that it is not listed
    state.weakest = weakest
    if state.place == state.answer:
        state.stage, state.place, state.waiting = _LISTING, 0, state.answer


@kernel(inline=True)
def _list_outsiders(region: Region) -> None:
    """List them after the answer, in order of index, as local numbers differ with the index."""
    state, members = region.state[0], region.members
    least = max(int(np.ceil(_MOST_OF * state.answer - 1e-9)), _TIMES_WEAKEST * state.weakest + 1)
    most = state.answer + max(_FEW, int(_FEW_OF * state.answer))
    for local in next_piece(region, state.met_by_answer):
        node = region.nodes[u64(local)]
        if _links_to_answer(state, node) >= least and state.waiting <= most:
            place = state.waiting
            while place > state.answer and members[u64(place - 1)] > node.index:
                members[u64(place)] = members[u64(place - 1)]
                place -= 1
            members[u64(place)] = node.index
            state.waiting += 1
    if state.place == state.met_by_answer:
        state.stage, state.place = MARKING, 0
        state.waiting = state.waiting if state.waiting <= most else state.answer


@kernel(inline=True)
def _add_to_gain(rows: Rows, region: Region, own: Span) -> Status:
    """Add the similarity of the new member's edge to one earlier member, if there is one."""
    state = region.state[0]
    index = region.members[u64(state.place)]
    at = find_in_row(rows, own[0], own[1], index)
    if at >= 0:
        status, value = similarity_to(rows, region, region.nodes[u64(find(region, index))], own, at)
        if value == UNFINISHED:
            return status
        region.gains[u64(state.answer)] += value
    state.place += 1
    if state.place == state.answer:
        next_stage(state)
    return Status.RUNNING
