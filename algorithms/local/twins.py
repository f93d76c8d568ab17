"""Copying a profile from a twin: a node with the same edges, apart from one between the two.

A graph that links all members of each group, such as the authors of a paper, has hundreds of twins
with hundreds of edges each. They tie, so they are measured one after another, and each would scan
the rows of all the others.
"""

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.profile import finish_profile, reserve_profile
from coterie.algorithms.local.region import Phase, Region, Status
from coterie.storage.graph.row_access import find_in_row, locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

_LEAST_DEGREE = 32  # a shorter row is measured about as fast


@kernel(inline=True)
def may_be_twin(state: Record, degree: int) -> bool:
    """Whether to compare the row in hand with the one that was measured last."""
    return bool(degree == state.twin_degree and degree >= _LEAST_DEGREE and not state.cursor)


@kernel(inline=True)
def copy_profile(rows: Rows, region: Region, start: int, end: int) -> Status:
    """Compare and copy a piece. If the rows differ, the node is measured after all."""
    state, degree = region.state[0], end - start
    node = region.nodes[u64(state.current)]
    if not state.cursor:
        twin_end = state.profiles_start + state.twin_base + degree
        state.profiles_end = max(state.profiles_end, twin_end)  # its room may have been freed
        if not reserve_profile(region, degree):
            return Status.NEEDS_PROFILE
    last = min(degree, state.cursor + PIECE)
    state.allowance -= 4 * (last - state.cursor)
    is_apart = abs(node.profile - state.profiles_start - state.twin_base) >= degree
    if not (is_apart and _copy(rows, region, start, degree, last)):
        state.profiles_end, state.twin_degree = node.profile, 0
        state.phase, state.cursor = Phase.OPEN, 0
    elif last == degree:
        finish_profile(region)
        state.phase, state.cursor = (Phase.ADMIT if state.admitting else Phase.CHOOSE), 0
    else:
        state.cursor = last
    return Status.RUNNING


@kernel(inline=True)
def _copy(rows: Rows, region: Region, start: int, degree: int, last: int) -> bool:
    state = region.state[0]
    own, twin = (
        i64(region.nodes[u64(state.current)].index),
        i64(region.nodes[u64(state.twin)].index),
    )
    twin_start, twin_end = locate(rows, twin)
    if twin_start < 0 or twin_end - twin_start != degree:
        return False
    between = find_in_row(rows, twin_start, twin_end, own)
    base, outward = region.nodes[u64(state.current)].profile - state.profiles_start, 0.0
    for place in range(state.cursor, last):
        at = u64(start + place)
        index = i64(rows.indices[at])
        # Each of two linked twins has the other in its row, which shifts the entries between them.
        source = place + (between >= 0) * (i64(own < index) - i64(twin < index))
        if index == twin:
            source, local = between - twin_start, state.twin
            if between < 0:
                return False
        elif 0 <= source < degree and _are_alike(rows, i64(at), twin_start + source):
            local = i64(region.profile_nodes[u64(state.twin_base + source)])
        else:
            return False
        value = region.profile_values[u64(state.twin_base + source)]
        region.profile_nodes[u64(base + place)] = local
        region.profile_values[u64(base + place)] = value
        if not state.admitting:
            outward += value * (not region.nodes[u64(local)].member)
    state.outward += outward
    return True


@kernel(inline=True)
def _are_alike(rows: Rows, one: int, other: int) -> bool:
    is_alike = rows.indices[u64(one)] == rows.indices[u64(other)]
    if len(rows.probability):
        is_alike &= rows.probability[u64(one)] == rows.probability[u64(other)]
    if len(rows.weight):
        is_alike &= rows.weight[u64(one)] == rows.weight[u64(other)]
    return bool(is_alike)
