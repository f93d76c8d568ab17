"""SIWO and USIWO (Talebirad 2024, sections 2.6 and 4): admit the node with the largest gain.

A gain depends on `top(v)`, the largest support at the candidate, which costs the rows of all its
neighbours. But the largest support seen so far between v and a member bounds `top(v)` from below,
and so the gain from above. Candidates queue by that bound, and only one that reaches the front
is resolved. The answer is the same as if all were.
"""

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.profile import NODE_COST
from coterie.algorithms.local.region import NOT_QUEUED, Phase, Region, rounded
from coterie.algorithms.local.rule import Rule
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record


@kernel(inline=True)
def gain(rule: Rule, node: Record) -> float:
    """The sum of a node's strengths to members; an upper bound until it is resolved."""
    both_ends = node.share + node.support / node.top if node.support > 0 else 0.0
    return float(rule.scale * both_ends + rule.offset * node.links)


@kernel(inline=True)
def _warming_up(rule: Rule, state: Record) -> bool:
    return bool(state.size - state.leaf_queries < rule.warmup)


@kernel(inline=True)
def link(rule: Rule, region: Region, member: Record, local: int, support: float) -> None:
    """Count the edge from a new member to a node outside."""
    node = region.nodes[u64(local)]
    # After the warm-up, most of the shell can never be chosen, and need not queue.
    queues = node.queued_at != NOT_QUEUED or _warming_up(rule, region.state[0])
    if support > 0:
        node.support += support
        node.share += support / member.top
        node.top = max(node.top, support)
    elif not queues and rule.offset <= rule.threshold:
        return
    key = rounded(gain(rule, node))
    if queues or key > rule.threshold:
        set_key(region, local, key)


@kernel(inline=True)
def select(rule: Rule, region: Region) -> None:
    """Choose the front of the queue: to admit it if its gain is exact, and else to resolve it."""
    state = region.state[0]
    if state.queued:
        key, local = region.heap[0].key, int(region.heap[0].local)
        node = region.nodes[u64(local)]
        if rounded(gain(rule, node)) < key:  # it has just been resolved
            set_key(region, local, rounded(gain(rule, node)))
            return
        if key > rule.threshold or (_warming_up(rule, state) and node.support > 0):
            state.phase, state.current = Phase.CHOSEN, local
            state.admitting = node.resolved or not node.support > 0
            return
    state.phase, state.cursor, state.queued = Phase.FIND_LEAVES, 0, 0


@kernel(inline=True)
def find_leaves(rows: Rows, region: Region) -> None:
    """Queue the shell's nodes of degree 1 under one key, so that they leave in index order."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links != 1 or node.member or node.support > 0:
            continue
        if not node.visited:  # with the index, nothing has looked at its row
            start, end = locate(rows, node.index)
            node.degree = end - start if start >= 0 else 0
        if node.degree == 1:
            node.queued_at = NOT_QUEUED
            set_key(region, local, 0.0)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        state.phase = Phase.ADMIT_LEAVES
