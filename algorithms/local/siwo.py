"""SIWO and USIWO (Talebirad 2024, sections 2.6 and 4): admit the node with the largest gain.

A gain depends on `top(v)`, the largest support at the candidate, which costs the rows of all its
neighbours. But the largest support seen so far between v and a member bounds `top(v)` from below,
and so the gain from above. Candidates queue by that bound, and only one that reaches the front
is resolved. The answer is the same as if all were.
"""

import numpy as np

from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.region import NOT_QUEUED, Region
from coterie.algorithms.local.rule import Rule
from coterie.storage.common import Record
from coterie.storage.intrinsics import u64
from coterie.storage.kernel import kernel

_NINE_DECIMALS = 1e9


@kernel(inline=True)
def gain(rule: Rule, node: Record) -> float:
    """The sum of a node's strengths to members; an upper bound until it is resolved."""
    both_ends = node.share + node.support / node.top if node.support > 0 else 0.0
    return float(rule.scale * both_ends + rule.offset * node.links)


@kernel(inline=True)
def rounded_gain(rule: Rule, node: Record) -> float:
    """Rounded, so that ties do not hang on the order in which terms were added."""
    return float(np.rint(gain(rule, node) * _NINE_DECIMALS) / _NINE_DECIMALS)


@kernel(inline=True)
def warming_up(rule: Rule, state: Record) -> bool:
    return bool(state.size - state.leaf_queries < rule.warmup)


@kernel(inline=True)
def link(rule: Rule, region: Region, member: Record, local: int, support: float) -> None:
    """Count the edge from a new member to a node outside."""
    node = region.nodes[u64(local)]
    node.links += 1
    if support > 0:
        node.support += support
        node.share += support / member.top
        node.top = max(node.top, support)
    key = rounded_gain(rule, node)
    # After the warm-up, most of the shell can never be chosen, and need not queue.
    if key > rule.threshold or node.queued_at != NOT_QUEUED or warming_up(rule, region.state[0]):
        set_key(region, local, key)
