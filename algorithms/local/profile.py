"""The steps that give the node in hand its profile: the support of each edge that leaves it.

Edges to members are skipped, since those were measured from their other end. Profiles are cached
in a buffer that is emptied when it is full; one that has been dropped is measured again.
"""

from coterie.algorithms.core.support import PIECE, mark, overlap, unmark
from coterie.algorithms.local.region import Phase, Region, Status, meet, prefetch_slot
from coterie.storage.graph.row_access import (
    NOT_LOADED,
    locate,
    prefetch_page,
    prefetch_row,
    prefetch_start,
)
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE_COST = 32  # of touching one node's record, in elements of a scanned row
_ROWS_AHEAD = 8
_PAGES_AHEAD = 512


@kernel(inline=True)
def visit(state: Record, node: Record, degree: int) -> None:
    state.visited += not node.visited
    node.visited, node.degree = True, degree


@kernel(inline=True)
def weigh(rows: Rows, state: Record, node: Record, start: int, end: int) -> bool:
    """Add a piece of its row to a node's expected degree. Returns whether that is now known."""
    if node.volume >= 0:
        return True
    visit(state, node, end - start)
    if not len(rows.probability):
        node.volume = end - start
        return True
    last, total = min(end, start + state.inner_cursor + PIECE), state.partial
    for at in range(start + state.inner_cursor, last):
        total += rows.probability[u64(at)]
    state.allowance -= last - start - state.inner_cursor
    state.inner_cursor, state.partial = (last - start, total) if last < end else (0, 0.0)
    if last == end:
        node.volume = total if total > 0 else 0.0  # even if the store is damaged
    return last == end


@kernel(inline=True)
def has_profile(state: Record, node: Record) -> bool:
    return bool(node.profile >= state.profiles_start)


@kernel(inline=True)
def open_row(rows: Rows, region: Region, start: int, end: int, with_supports: bool) -> Status:
    """Make room for the profile and meet the neighbours: mark them, or copy from the index."""
    state = region.state[0]
    node, degree = region.nodes[u64(state.current)], end - start
    first, last = state.cursor, min(degree, state.cursor + PIECE)
    if degree > len(region.profile_nodes):
        state.wanted = degree
        return Status.NEEDS_PROFILE
    if state.count + last - first > len(region.nodes):
        return Status.NEEDS_NODES
    if first == 0:
        if state.profiles_end + degree - state.profiles_start > len(region.profile_nodes):
            state.profiles_start = state.profiles_end
        node.profile = state.profiles_end
        state.profiles_end += degree
        visit(state, node, degree)
    indexed = with_supports and len(rows.top) > 0
    measures = with_supports and not indexed
    if measures and not mark(rows, region.marks, start, first, last):
        return Status.DAMAGED
    base = node.profile - state.profiles_start
    for place in range(first, last):
        prefetch_slot(region, rows.indices[u64(start + place)])
    for place in range(first, last):
        at = u64(start + place)
        if rows.indices[at] >= rows.num_nodes:
            return Status.DAMAGED
        prefetch_start(rows, rows.indices[at])
        region.profile_nodes[u64(base + place)] = meet(region, rows.indices[at])
        if indexed:
            support = rows.support[at] if len(rows.support) else float(rows.triangles[at])
            region.profile_supports[u64(base + place)] = support
    state.allowance -= NODE_COST * (last - first)
    state.cursor = last
    if last == degree:
        state.phase, state.cursor = (Phase.MEASURE if measures else Phase.ADMIT), 0
    return Status.RUNNING


@kernel(inline=True)
def no_row(state: Record, start: int, wanted: int) -> Status:
    """What to report when `locate` has failed."""
    state.wanted = wanted
    return Status.NEEDS_ROWS if start == NOT_LOADED else Status.DAMAGED


@kernel(inline=True)
def measure_row(rows: Rows, region: Region, start: int, end: int) -> Status:
    state = region.state[0]
    node, degree = region.nodes[u64(state.current)], end - start
    base = node.profile - state.profiles_start
    place, inner, total = state.cursor, state.inner_cursor, state.partial
    allowance, fetched, status = state.allowance, place, Status.RUNNING
    for ahead in range(place, min(degree, place + _PAGES_AHEAD)):
        prefetch_page(rows, rows.indices[u64(start + ahead)])
    while place < degree and allowance > 0:
        while fetched < min(degree, place + _ROWS_AHEAD):
            coming = region.nodes[region.profile_nodes[u64(base + fetched)]]
            if not coming.visited:
                prefetch_row(rows, coming.index)
            fetched += 1
        other = region.nodes[region.profile_nodes[u64(base + place)]]
        allowance -= NODE_COST
        if not other.member:
            row = locate(rows, other.index)
            if row[0] < 0:
                status = no_row(state, row[0], node.index)
                break
            visit(state, other, row[1] - row[0])
            inner, total, work = overlap(rows, region.marks, (start, end), row, inner, total)
            allowance -= work
            if inner:
                continue
            if len(rows.probability):
                total *= rows.probability[u64(start + place)]
            node.top = max(node.top, total)
        region.profile_supports[u64(base + place)] = total
        place, total = place + 1, 0.0
    state.cursor, state.inner_cursor, state.partial = place, inner, total
    state.allowance = allowance
    if place == degree:
        node.resolved = True
        state.phase, state.cursor = Phase.UNMARK, 0
    return status


@kernel(inline=True)
def unmark_row(rows: Rows, region: Region, start: int, end: int) -> None:
    state = region.state[0]
    last = min(end - start, state.cursor + PIECE)
    unmark(rows, region.marks, start + state.cursor, start + last)
    state.allowance -= last - state.cursor
    state.cursor = last
    if start + last == end:
        state.phase, state.cursor = (Phase.ADMIT if state.admitting else Phase.SELECT), 0
