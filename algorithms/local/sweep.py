"""The method `auto`: grow along shared neighbours, and keep the best prefix.

An edge weighs `(sup + p/2) / (d + 1)`, with d the smaller expected degree of its ends: about the
share of neighbours that they have in common. The candidate with the most weight to members, for
its expected degree, joins next. A prefix scores the share of its weight that stays inside,
corrected for chance, less `0.08 ln(size)`. No share is above 1, so the search ends once that
penalty alone rules out a better prefix.
"""

import numpy as np

from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.region import Region, rounded
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

_BARE_EDGE = 0.5  # in common neighbours: what an edge in no triangle is worth
_SIZE_PENALTY = 0.08
_SMALLEST = 3
_LARGEST_SHARE = 0.75  # of all nodes; nearer the whole, the correction for chance is 0 over 0
_PATIENCE = 1000  # admissions beyond twice the best size, where the penalty does not end it first
# A share of the nodes below 1 in this counts as none, so a text need not be read to its end.
NEGLIGIBLE = 100


@kernel(inline=True)
def link(region: Region, member: Record, local: int, support: float, probability: float) -> None:
    """Count the edge from a new member to a node outside."""
    node = region.nodes[u64(local)]
    weight = (support + _BARE_EDGE * probability) / (min(member.volume, node.volume) + 1)
    node.support += weight
    region.state[0].outside += weight
    set_key(region, local, rounded(node.support / node.volume))


@kernel(inline=True)
def goes_on(state: Record, query_count: int, num_nodes: int) -> bool:
    """Score the members as they stand. Returns whether a larger prefix could still do better."""
    if state.size <= max(_SMALLEST, query_count):
        state.kept, state.best = state.size, -np.inf
    total, penalty = 2 * state.inside + state.outside, _SIZE_PENALTY * np.log(state.size)
    inside = 2 * state.inside / total if total > 0 else 1.0
    chance = max(0.0, state.size / num_nodes - 1 / NEGLIGIBLE)
    too_large = state.size > _LARGEST_SHARE * num_nodes
    if too_large and state.best > 0:
        return False
    # Where no part does better than chance, as in a clique, the whole component is the answer.
    if not too_large or not state.queued:
        score = rounded((inside - chance) / (1 - chance) - penalty)
        if score > state.best:
            state.kept, state.best = state.size, score
    return bool(1 - penalty > state.best and state.size < 2 * state.kept + _PATIENCE)
