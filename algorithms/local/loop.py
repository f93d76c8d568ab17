"""The search loop: a state machine that does a bounded amount of work and returns.

seed or select a node -> profile it -> admit it -> expand the shell -> ... -> admit leaves
"""

from coterie.algorithms.local.heap import set_key, unqueue
from coterie.algorithms.local.profile import (
    NODE_COST,
    has_profile,
    measure_row,
    no_row,
    open_row,
    unmark_row,
)
from coterie.algorithms.local.region import NOT_QUEUED, Phase, Region, Status, clear, meet, rehash
from coterie.algorithms.local.rule import Rule
from coterie.algorithms.local.siwo import gain, link, rounded_gain, warming_up
from coterie.algorithms.support import PIECE
from coterie.storage.common import Array
from coterie.storage.intrinsics import u64
from coterie.storage.kernel import kernel
from coterie.storage.row_access import locate
from coterie.storage.rows import Rows


@kernel
def advance(
    rows: Rows, rule: Rule, region: Region, queries: Array, allowance: int, restart: bool
) -> tuple[int, int, int]:
    """Returns a `Status`, the community's size, and how many nodes have been visited."""
    state, status = region.state[0], Status.RUNNING
    if restart:
        clear(region)
    state.allowance = allowance
    while status == Status.RUNNING and state.allowance > 0:
        if state.hashed < state.count:
            rehash(region, PIECE)
            state.allowance -= NODE_COST * PIECE
        elif state.phase == Phase.SEED:
            status = _seed(rows, rule, region, queries)
        elif state.phase == Phase.SELECT:
            status = _select(rows, rule, region)
        elif state.phase == Phase.FIND_LEAVES:
            _find_leaves(rows, region)
        elif state.phase == Phase.ADMIT_LEAVES:
            status = _admit_leaf(rule, region)
        else:
            status = _work_on_row(rows, rule, region, len(queries))
        state.allowance -= NODE_COST
    return status.value, state.size, state.visited


@kernel(inline=True)
def _work_on_row(rows: Rows, rule: Rule, region: Region, query_count: int) -> Status:
    state = region.state[0]
    index = region.nodes[u64(state.current)].index
    start, end = locate(rows, index)
    if start < 0:
        return no_row(state, start, index)
    if state.phase == Phase.OPEN:
        return open_row(rows, region, start, end)
    if state.phase == Phase.MEASURE:
        return measure_row(rows, region, start, end)
    if state.phase == Phase.UNMARK:
        unmark_row(rows, region, start, end)
    elif state.phase == Phase.ADMIT:
        _join(rule, region, state.current)
        state.leaf_queries += state.size <= query_count and end - start == 1
        state.phase = Phase.EXPAND
    elif _expand(rule, region, end - start):
        state.phase = Phase.SEED if state.seeded < 2 * query_count else Phase.SELECT
    return Status.RUNNING


@kernel(inline=True)
def _take_in_hand(rows: Rows, rule: Rule, region: Region, local: int, admitting: bool) -> Status:
    state, node = region.state[0], region.nodes[u64(local)]
    if len(rows.top):
        if node.index >= rows.num_nodes:
            return Status.DAMAGED
        node.top, node.resolved = rows.top[u64(node.index)], True
        if not admitting:
            return Status.RUNNING
    if admitting and state.size >= rule.max_size:
        return Status.FULL
    state.current, state.admitting, state.cursor = local, admitting, 0
    state.phase = Phase.ADMIT if has_profile(state, node) else Phase.OPEN
    return Status.RUNNING


@kernel(inline=True)
def _seed(rows: Rows, rule: Rule, region: Region, queries: Array) -> Status:
    """Go through the queries twice: to admit them, then the neighbour of each that has just one."""
    state = region.state[0]
    if state.seeded == 2 * len(queries):
        state.phase = Phase.SELECT
        return Status.RUNNING
    if state.count == len(region.nodes):
        return Status.NEEDS_NODES
    local = meet(region, queries[state.seeded % len(queries)])
    if state.seeded >= len(queries) and region.nodes[local].leaf:
        start, _ = locate(rows, region.nodes[local].index)
        if start < 0:
            return no_row(state, start, region.nodes[local].index)
        local = meet(region, rows.indices[start])
    state.seeded += 1
    if region.nodes[local].member:
        return Status.RUNNING
    return _take_in_hand(rows, rule, region, local, True)


@kernel(inline=True)
def _select(rows: Rows, rule: Rule, region: Region) -> Status:
    state = region.state[0]
    if state.queued:
        key, local = region.heap[0].key, int(region.heap[0].local)
        node = region.nodes[u64(local)]
        if rounded_gain(rule, node) < key:  # it has just been resolved
            set_key(region, local, rounded_gain(rule, node))
            return Status.RUNNING
        if key > rule.threshold or (warming_up(rule, state) and node.support > 0):
            return _take_in_hand(rows, rule, region, local, node.resolved or not node.support > 0)
    state.phase, state.cursor = Phase.FIND_LEAVES, 0
    state.queued = 0
    return Status.RUNNING


@kernel(inline=True)
def _join(rule: Rule, region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    unqueue(region, local)
    node.member = True
    region.members[u64(state.size)], region.gains[u64(state.size)] = node.index, gain(rule, node)
    state.size += 1


@kernel(inline=True)
def _expand(rule: Rule, region: Region, degree: int) -> bool:
    """Link a piece of the new member's row to it. Returns whether that was the last piece."""
    state = region.state[0]
    member, last = region.nodes[u64(state.current)], min(degree, state.cursor + PIECE)
    base = member.profile - state.profiles_start
    for at in range(base + state.cursor, base + last):
        local = region.profile_nodes[u64(at)]
        if not region.nodes[local].member:
            link(rule, region, member, local, region.profile_supports[u64(at)])
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == degree and member.profile + degree == state.profiles_end:
        state.profiles_end = member.profile  # reuse memory that is still in the cache
    return bool(last == degree)


@kernel(inline=True)
def _find_leaves(rows: Rows, region: Region) -> None:
    """Queue the shell's nodes of degree 1 under one key, so that they leave in index order."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links != 1 or node.member or node.support > 0:
            continue
        if not node.visited:  # with the index, nothing has looked at its row
            start, end = locate(rows, node.index)
            node.leaf = start >= 0 and end - start == 1
        if node.leaf:
            node.queued_at = NOT_QUEUED
            set_key(region, local, 0.0)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        state.phase = Phase.ADMIT_LEAVES


@kernel(inline=True)
def _admit_leaf(rule: Rule, region: Region) -> Status:
    state = region.state[0]
    if not state.queued:
        return Status.CONVERGED
    if state.size >= rule.max_size:
        return Status.FULL
    _join(rule, region, int(region.heap[0].local))
    state.allowance -= 4 * NODE_COST
    return Status.RUNNING
