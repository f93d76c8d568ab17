"""The search loop of every method: a state machine that does bounded work and returns.

Seed or select a node, profile it, admit it, expand the shell, and so on. A family of methods says
how a node is selected, and what the link from a new member to a neighbour changes.
"""

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local import boundary, siwo, sweep
from coterie.algorithms.local.heap import unqueue
from coterie.algorithms.local.profile import (
    NODE_COST,
    has_profile,
    measure_row,
    no_row,
    open_row,
    unmark_row,
    weigh,
)
from coterie.algorithms.local.region import Phase, Region, Status, clear, is_barred, meet, rehash
from coterie.algorithms.local.rule import BOUNDARY, SIWO, SWEEP, Rule
from coterie.storage.graph.row_access import locate, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array


@kernel
def advance(
    rows: Rows, rule: Rule, region: Region, queries: Array, allowance: int, restart: bool
) -> tuple[int, int, int]:
    """Returns a `Status`, the size of the answer so far, and how many nodes have been visited."""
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
            status = _select(rows, rule, region, len(queries))
        elif state.phase == Phase.SCAN:
            boundary.scan(rule, region)
        elif state.phase == Phase.COMPARE:
            status = boundary.compare(rows, rule, region)
        elif state.phase == Phase.CHOSEN:
            status = _take_in_hand(rows, rule, region)
        elif state.phase == Phase.FIND_LEAVES:
            siwo.find_leaves(rows, region)
        elif state.phase == Phase.ADMIT_LEAVES:
            status = _admit_leaf(rule, region)
        else:
            status = _work_on_row(rows, rule, region, len(queries))
        state.allowance -= NODE_COST
    return status.value, min(state.kept, rule.max_size), state.visited


@kernel(inline=True)
def _seed(rows: Rows, rule: Rule, region: Region, queries: Array) -> Status:
    """Admit the queries. SIWO then admits the neighbour of each that has just one."""
    state = region.state[0]
    if rule.family == BOUNDARY and state.queued:
        state.queued -= 1
        state.phase, state.current, state.cursor = Phase.SETTLE, region.heap[state.queued].local, 0
        return Status.RUNNING
    if state.seeded == len(queries) * (2 if rule.family == SIWO else 1):
        state.phase = Phase.SELECT
        return Status.RUNNING
    if state.count + 1 >= len(region.nodes):
        return Status.NEEDS_NODES
    local = meet(region, queries[state.seeded % len(queries)])
    if state.seeded >= len(queries) and region.nodes[local].degree == 1:
        start, _ = locate(rows, region.nodes[local].index)
        if start < 0:
            return no_row(state, start, region.nodes[local].index)
        local = meet(region, rows.indices[start])
    state.seeded += 1
    if not region.nodes[local].member and not is_barred(region, region.nodes[local].index):
        state.phase, state.current, state.admitting = Phase.CHOSEN, local, True
    return Status.RUNNING


@kernel(inline=True)
def _select(rows: Rows, rule: Rule, region: Region, query_count: int) -> Status:
    state = region.state[0]
    state.admitting = True
    if rule.family == SIWO:
        siwo.select(rule, region)
    elif rule.family == BOUNDARY:
        boundary.start_scan(state)
    elif not rows.all_known and sweep.NEGLIGIBLE * state.size > rows.num_nodes:
        return Status.NEEDS_COUNT
    else:
        goes_on = sweep.goes_on(state, query_count, rows.num_nodes) and state.queued > 0
        if state.kept > rule.max_size:
            return Status.FULL
        state.phase, state.current = Phase.CHOSEN, int(region.heap[0].local) if goes_on else -1
    return Status.RUNNING


@kernel(inline=True)
def _take_in_hand(rows: Rows, rule: Rule, region: Region) -> Status:
    state = region.state[0]
    if state.current < 0:
        return Status.CONVERGED
    node = region.nodes[u64(state.current)]
    if rule.family == SIWO and len(rows.top):
        if node.index >= rows.num_nodes:
            return Status.DAMAGED
        node.top, node.resolved = rows.top[u64(node.index)], True
        if not state.admitting:
            state.phase = Phase.SELECT
            return Status.RUNNING
    if state.admitting and state.size >= rule.max_size and rule.family != SWEEP:
        return Status.FULL
    state.phase, state.cursor = Phase.ADMIT if has_profile(state, node) else Phase.OPEN, 0
    return Status.RUNNING


@kernel(inline=True)
def _work_on_row(rows: Rows, rule: Rule, region: Region, query_count: int) -> Status:
    state = region.state[0]
    node = region.nodes[u64(state.current)]
    start, end = locate(rows, node.index)
    if start < 0:
        return no_row(state, start, node.index)
    if state.phase == Phase.OPEN:
        return open_row(rows, region, start, end, rule.family != BOUNDARY)
    if state.phase == Phase.MEASURE:
        return measure_row(rows, region, start, end)
    if state.phase == Phase.EXPAND:
        return _expand(rows, rule, region, start, end)
    if state.phase == Phase.UNMARK:
        unmark_row(rows, region, start, end)
    elif state.phase == Phase.SETTLE:
        boundary.settle_row(rows, region, start, end)
    elif rule.family == SIWO or weigh(rows, state, node, start, end):
        _join(rule, region, state.current)
        state.leaf_queries += state.size <= query_count and end - start == 1
        state.kept = state.size if state.size <= query_count else state.kept
        state.phase = Phase.EXPAND
    return Status.RUNNING


@kernel(inline=True)
def _join(rule: Rule, region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    unqueue(region, local)
    node.member = True
    gain = siwo.gain(rule, node) if rule.family == SIWO else node.support
    region.members[u64(state.size)], region.gains[u64(state.size)] = node.index, gain
    state.size += 1
    state.inside += gain
    state.outside -= gain
    state.open_links += node.degree - 2 * node.links
    if rule.family != SWEEP:
        state.kept = state.size
    if rule.family == BOUNDARY:
        boundary.join(region, local)


@kernel(inline=True)
def _expand(rows: Rows, rule: Rule, region: Region, start: int, end: int) -> Status:
    """Link a piece of the new member's row to it."""
    state = region.state[0]
    member = region.nodes[u64(state.current)]
    base, last = member.profile - state.profiles_start, min(end - start, state.cursor + PIECE)
    state.allowance -= NODE_COST * (last - state.cursor)
    for place in range(state.cursor, last):
        local, support = (
            region.profile_nodes[u64(base + place)],
            region.profile_supports[u64(base + place)],
        )
        node = region.nodes[local]
        if is_barred(region, node.index):
            continue
        if rule.family != SIWO and node.volume < 0:
            state.cursor, row = place, locate(rows, node.index)
            if row[0] < 0:
                return no_row(state, row[0], member.index)
            if not weigh(rows, state, node, row[0], row[1]):
                return Status.RUNNING
        node.links += not node.member
        if rule.family == BOUNDARY:
            boundary.link(region, state.current, local, probability_at(rows, start + place))
        elif node.member:
            continue
        elif rule.family == SIWO:
            siwo.link(rule, region, member, local, support)
        else:
            sweep.link(region, member, local, support, probability_at(rows, start + place))
    state.cursor = last
    if start + last == end:
        if member.profile + last == state.profiles_end:
            state.profiles_end = member.profile  # reuse memory that is still in the cache
        if rule.family == BOUNDARY:
            boundary.queue_if_closing(region, state.current)
        state.phase = Phase.SEED
    return Status.RUNNING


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
