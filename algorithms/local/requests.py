"""Read-ahead for a search whose rows are cold (not cached). It never changes an answer."""

from coterie.algorithms.local.region import Region
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

_BOUNDS, _ROW = 1, 2
_AT_ONCE = 512  # rows in one batch, which takes a disk some milliseconds
_ROW_COST = 1 << 10  # what requesting a row takes from the allowance
_FIRST_GUESSES, _GUESSES_A_MEMBER = 128, 4
_LONGEST_GUESS = 1 << 11  # longer rows are not requested: hubs seldom join, despite their links


@kernel(inline=True)
def request_own_row(rows: Rows, region: Region, node: Record) -> None:
    if node.requested < _ROW:
        node.requested, region.scratch[0] = _ROW, node.index
        request_rows(rows, region.scratch[:1], False, True)
        region.state[0].allowance -= _ROW_COST


@kernel(inline=True)
def request_neighbors(rows: Rows, region: Region, base: int, degree: int, entries: bool) -> None:
    """Request the rows of the next few nodes of a profile, which are about to be measured."""
    state, count = region.state[0], 0
    state.requested_to = min(degree, state.cursor + _AT_ONCE)
    for place in range(state.cursor, state.requested_to):
        node = region.nodes[region.profile_nodes[u64(base + place)]]
        if not node.visited:
            node.requested, region.scratch[count] = _ROW if entries else _BOUNDS, node.index
            count += 1
    request_rows(rows, region.scratch[:count], True, entries)
    state.allowance -= _ROW_COST * count


@kernel(inline=True)
def request_likely_members(rows: Rows, region: Region, count: int) -> None:
    """Request the rows of likely members, since with the index only members' rows are read.

    Nodes with several links to members are likely to join. `scratch` starts with the new member's
    neighbours. A node's bounds are requested at one link and its row at the next, so that this code
    never waits for the disk.
    """
    state = region.state[0]
    for place in range(count):
        node = region.nodes[region.scratch[place]]
        if node.member or node.links < 2 or node.requested == _ROW:
            continue
        if node.requested:
            start, end = locate(rows, node.index)
            if end - start > _LONGEST_GUESS:
                continue
            node.requested = _ROW
        elif state.guesses < _FIRST_GUESSES + _GUESSES_A_MEMBER * state.size:
            node.requested, state.guesses = _BOUNDS, state.guesses + 1
        else:
            continue
        region.scratch[place] = node.index
        whole = node.requested == _ROW
        request_rows(rows, region.scratch[place : place + 1], not whole, whole)
        state.allowance -= _ROW_COST
