"""Measuring only some of a node's edges, where its whole profile would cost too much.

A part that does so marks the row of `state.current`, measures the edges that it picks, and unmarks
the row. Those are its first three stages.
"""

from coterie.algorithms.core.support import PIECE, mark, unmark
from coterie.algorithms.local.profile import no_row, visit
from coterie.algorithms.local.region import NODE_COST, Region, Status
from coterie.algorithms.local.similarity.searching import is_indexed, measure, similarity_at
from coterie.algorithms.local.steps import UNFINISHED, Span
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

MARKING, PICKING, UNMARKING, PICKED = range(4)


@kernel(inline=True)
def row_in_hand(rows: Rows, region: Region) -> tuple[Status, Span]:
    state = region.state[0]
    node = region.nodes[u64(state.current)]
    start, end = locate(rows, node.index)
    if start < 0:
        state.cursor, state.wants_one = 0, True
        return no_row(state, start, node.index), (start, end)
    visit(state, node, end - start)
    return Status.RUNNING, (start, end)


@kernel(inline=True)
def next_stage(state: Record) -> None:
    state.stage, state.place = state.stage + 1, 0


@kernel(inline=True)
def change_marks(rows: Rows, region: Region, own: Span) -> Status:
    """Mark or unmark a piece of the row."""
    state, (start, end) = region.state[0], own
    last = end - start if is_indexed(rows) else min(end - start, state.place + PIECE)
    if not is_indexed(rows):
        if state.stage == UNMARKING:
            unmark(rows, region.marks, start + state.place, start + last)
        elif not mark(rows, region.marks, start, state.place, last):
            return Status.DAMAGED
        state.allowance -= last - state.place
    state.place = last
    if last == end - start:
        next_stage(state)
    return Status.RUNNING


@kernel(inline=True)
def similarity_to(
    rows: Rows, region: Region, other: Record, own: Span, at: int
) -> tuple[Status, float]:
    """The similarity of the edge at `at`. If `UNFINISHED`, return the status and ask again."""
    state = region.state[0]
    state.allowance -= NODE_COST
    if is_indexed(rows):
        return Status.RUNNING, similarity_at(rows, at, 0.0)
    row = locate(rows, other.index)
    if row[0] < 0:
        state.cursor, state.wants_one = at - own[0], True
        return no_row(state, row[0], region.nodes[u64(state.current)].index), UNFINISHED
    visit(state, other, row[1] - row[0])
    return Status.RUNNING, measure(rows, region, other, own, row, at)
