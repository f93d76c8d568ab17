"""SIWO and USIWO (Talebirad 2024, sections 2.6 and 4): admit the node with the largest gain.

A gain depends on `top(v)`, the largest support at the candidate, and computing that reads the rows
of all its neighbours. But the largest support seen so far between v and a member is a lower bound
on `top(v)`, and so gives an upper bound on the gain. Candidates queue by that bound, and only one
that reaches the front is measured. The answer is the same as if all were measured.
"""

from coterie.algorithms.core.support import PIECE, overlap
from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.profile import no_row
from coterie.algorithms.local.region import (
    NODE_COST,
    NOT_QUEUED,
    Region,
    Status,
    is_barred,
    lack_of_room,
    make_room,
    meet,
    node_record,
    rounded,
    state_record,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import UNFINISHED, Span, examine, join, take, take_waiting
from coterie.storage.graph.row_access import NOT_LOADED, locate, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.strengths import encoded
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

COUNTS_TRIANGLES = True
REUSES_VALUES = False  # a support might then differ in its last bit
INDEX = ("top", "triangles", "support", "far_end")
NODE = node_record(
    has_others="?",  # the index has shown that it has more than one neighbour
    support="f8",  # summed over its links
    share="f8",  # the same, each divided by its member's top
    top="f8",  # the largest support seen at it
)
STATE = state_record(stage="i8", checked_queries="i8", leaf_queries="i8")
_GROWING, _FINDING_LEAVES, _ADMITTING_LEAVES = range(3)
_USIWO = 1  # the variant


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.size < state.queries:
        return Status.FULL if state.size >= settings.max_size else take_waiting(region)
    if state.checked_queries < state.queries:
        return _follow_leaf_query(rows, settings, region)
    if state.stage == _GROWING:
        return _take_front(rows, settings, region)
    if state.stage == _FINDING_LEAVES:
        return _find_leaves(rows, region)
    if not state.queued:
        return Status.CONVERGED
    if state.size >= settings.max_size:
        return Status.FULL
    leaf = i64(region.heap[0].local)  # it has no other neighbour, so its row need not be read
    join(region, leaf, _gain(settings, region.nodes[u64(leaf)]))
    state.kept = state.size
    state.allowance -= 4 * NODE_COST
    return Status.RUNNING


@kernel(inline=True)
def is_indexed(rows: Rows) -> bool:
    return len(rows.top) > 0


@kernel(inline=True)
def measure(rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int) -> float:
    """The edge's support."""
    state = region.state[0]
    done, total, work = overlap(
        rows, region.marks, own, row, state.inner_cursor, state.partial, False
    )
    state.allowance -= work
    state.inner_cursor, state.partial = done, total if done else 0.0
    if done:
        return UNFINISHED
    node, support = region.nodes[u64(state.current)], total * probability_at(rows, at)
    node.top = max(node.top, support)
    return abs(support)  # even if the store is damaged


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    state, node = region.state[0], region.nodes[u64(local)]
    if is_indexed(rows):
        node.top = rows.top[u64(node.index)]
    state.leaf_queries += state.size < state.queries and node.degree == 1
    state.kept = state.size + 1
    return _gain(settings, node)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    if node.member:
        return
    if is_indexed(rows):
        value = rows.support[u64(at)] if len(rows.support) else float(rows.triangles[u64(at)])
        if len(rows.far_end):  # a leaf's one edge is all of its strength
            node.has_others = rows.far_end[u64(at)] & 0xFFFF != encoded(1.0)
    # After the warm-up, most of the shell can never be chosen, and need not queue.
    queues = node.queued_at != NOT_QUEUED or _warming_up(settings, state)
    if value > 0:
        node.support += value
        node.share += value / region.nodes[u64(state.current)].top
        node.top = max(node.top, value)
    elif not queues and _strength(settings, 0.0, 1) <= settings.threshold:
        return
    key = rounded(_gain(settings, node))
    if queues or key > settings.threshold:
        set_key(region, local, key)


@kernel(inline=True)
def _strength(settings: Settings, both_ends: float, edges: int) -> float:
    """The total strength of some edges, from their sum of `sup · (1/top(u) + 1/top(v))`."""
    return 0.5 * both_ends if settings.variant == _USIWO else both_ends - edges


@kernel(inline=True)
def _gain(settings: Settings, node: Record) -> float:
    """The sum of a node's strengths to members; an upper bound until it is measured."""
    both_ends = node.share + node.support / node.top if node.support > 0 else 0.0
    return _strength(settings, both_ends, node.links)


@kernel(inline=True)
def _warming_up(settings: Settings, state: Record) -> bool:
    return bool(state.size - state.leaf_queries < settings.warmup)


@kernel(inline=True)
def _follow_leaf_query(rows: Rows, settings: Settings, region: Region) -> Status:
    """If the next query node has just one neighbour, admit that neighbour."""
    state = region.state[0]
    if not make_room(region, 1):
        return lack_of_room(region, 1)
    query = region.members[u64(state.checked_queries)]
    start, end = locate(rows, query)
    if start < 0:
        return no_row(state, start, query)
    state.checked_queries += 1
    if end - start == 1:
        if rows.indices[start] >= rows.num_nodes:
            return Status.DAMAGED
        local = meet(region, rows.indices[start])
        if not region.nodes[local].member and not is_barred(region, rows.indices[start]):
            return Status.FULL if state.size >= settings.max_size else take(region, local)
    return Status.RUNNING


@kernel(inline=True)
def _take_front(rows: Rows, settings: Settings, region: Region) -> Status:
    """Admit the front of the queue if its gain is exact. Otherwise, compute the exact gain."""
    state = region.state[0]
    if state.queued:
        key, local = region.heap[0].key, i64(region.heap[0].local)
        node = region.nodes[u64(local)]
        if rounded(_gain(settings, node)) < key:  # it has just been measured
            set_key(region, local, rounded(_gain(settings, node)))
            return Status.RUNNING
        if key > settings.threshold or (_warming_up(settings, state) and node.support > 0):
            if node.measured or not node.support > 0:
                return Status.FULL if state.size >= settings.max_size else take(region, local)
            if is_indexed(rows):
                if len(rows.tags) and locate(rows, node.index)[0] < 0:  # `top` comes with the row
                    return no_row(state, NOT_LOADED, node.index)
                node.top, node.measured = rows.top[u64(node.index)], True
            else:
                examine(region, local)
            return Status.RUNNING
    state.stage, state.cursor, state.queued = _FINDING_LEAVES, 0, 0
    return Status.RUNNING


@kernel(inline=True)
def _find_leaves(rows: Rows, region: Region) -> Status:
    """Queue the shell's nodes of degree 1 under one key, so that they leave in index order."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links != 1 or node.member or node.support > 0 or node.has_others:
            continue
        if not node.visited:  # with the index, nothing has looked at its row
            start, end = locate(rows, node.index)
            if start == NOT_LOADED:
                state.cursor = local
                return no_row(state, start, node.index)
            node.degree = end - start if start >= 0 else 0
        if node.degree == 1:
            node.queued_at = NOT_QUEUED
            set_key(region, local, 0.0)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        state.stage = _ADMITTING_LEAVES
    return Status.RUNNING
