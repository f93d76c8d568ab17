"""The steps that compute the current node's profile.

A profile lists a node's neighbours, each with the value that the method measures for the edge to
it. Edges to members are skipped, since those were measured from their other end. Profiles are
cached in a buffer that is emptied when it is full; one that has been dropped is measured again.
With `keeps_profiles`, no edge is skipped, and the buffer grows instead.
"""

from coterie.algorithms.core.support import PIECE, mark, unmark
from coterie.algorithms.local.region import (
    NODE_COST,
    Phase,
    Region,
    Status,
    lack_of_room,
    make_room,
    meet_row,
)
from coterie.storage.graph.row_access import (
    NOT_LOADED,
    prefetch_page,
    prefetch_row,
)
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

_ROWS_AHEAD = 8
_PAGES_AHEAD = 512


@kernel(inline=True)
def visit(state: Record, node: Record, degree: int) -> None:
    state.visited += not node.visited
    node.visited, node.degree = True, degree


@kernel(inline=True)
def has_profile(state: Record, node: Record) -> bool:
    return bool(node.profile >= state.profiles_start)


@kernel(inline=True)
def reserve_profile(region: Region, degree: int) -> bool:
    """Give the node in hand room for its profile. If there is none, return `NEEDS_PROFILE`."""
    state, room = region.state[0], len(region.profile_nodes)
    needed = state.profiles_end - state.profiles_start + degree
    if degree > room or (state.keeps_profiles and needed > room):
        state.wanted = 2 * needed if state.keeps_profiles else degree
        return False
    if needed > room:
        state.profiles_start = state.profiles_end
    node = region.nodes[u64(state.current)]
    node.profile, state.outward = state.profiles_end, 0.0
    state.profiles_end += degree
    visit(state, node, degree)
    return True


@kernel(inline=True)
def finish_profile(region: Region) -> None:
    state = region.state[0]
    node = region.nodes[u64(state.current)]
    node.measured, state.twin, state.twin_degree = True, state.current, node.degree
    state.twin_base = node.profile - state.profiles_start


@kernel(inline=True)
def open_row(rows: Rows, region: Region, start: int, end: int, marks: bool, then: Phase) -> Status:
    """Make room for the profile and meet the neighbours. With `marks`, mark them too."""
    state = region.state[0]
    node, degree = region.nodes[u64(state.current)], end - start
    first, last = state.cursor, min(degree, state.cursor + PIECE)
    if not make_room(region, last - first):
        return lack_of_room(region, last - first)
    if first == 0 and not reserve_profile(region, degree):
        return Status.NEEDS_PROFILE
    if marks and not mark(rows, region.marks, start, first, last):
        return Status.DAMAGED
    base = node.profile - state.profiles_start + first
    if not meet_row(rows, region, start + first, start + last, region.profile_nodes, base):
        return Status.DAMAGED
    state.allowance -= NODE_COST * (last - first)
    state.cursor = last
    if last == degree:
        state.phase, state.cursor, state.requested_to = then, 0, 0
    return Status.RUNNING


@kernel(inline=True)
def no_row(state: Record, start: int, wanted: int) -> Status:
    """What to report when `locate` has failed."""
    state.wanted = wanted
    return Status.NEEDS_ROWS if start == NOT_LOADED else Status.DAMAGED


@kernel(inline=True)
def fetch_pages(rows: Rows, start: int, end: int) -> None:
    for at in range(start, min(end, start + _PAGES_AHEAD)):
        prefetch_page(rows, rows.indices[u64(at)])


@kernel(inline=True)
def fetch_rows(rows: Rows, region: Region, first: int, place: int, end: int) -> int:
    """Prefetch rows of a profile's nodes, from `first` to just past `place`. Returns the end."""
    last = min(end, place + _ROWS_AHEAD)
    for at in range(first, last):
        coming = region.nodes[region.profile_nodes[u64(at)]]
        if not coming.visited:
            prefetch_row(rows, coming.index)
    return last


@kernel(inline=True)
def unmark_row(rows: Rows, region: Region, start: int, end: int, marks: bool) -> None:
    state = region.state[0]
    last = min(end - start, state.cursor + PIECE)
    if marks:
        unmark(rows, region.marks, start + state.cursor, start + last)
    state.allowance -= last - state.cursor
    state.cursor = last
    if start + last == end:
        state.phase, state.cursor = (Phase.ADMIT if state.admitting else Phase.CHOOSE), 0
