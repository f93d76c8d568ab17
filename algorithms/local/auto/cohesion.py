"""How well the members hold together, kept up to date as they join."""

import numpy as np

from coterie.algorithms.core.support import has_values
from coterie.algorithms.local.region import Region
from coterie.algorithms.local.rule import SIZE_PENALTY, Settings
from coterie.algorithms.local.similarity.measure import strength_at
from coterie.algorithms.local.similarity.searching import is_indexed
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE = {"pull": "f8"}  # the sum of its similarities to members
STATE = dict.fromkeys(
    (
        "inside",  # the similarity among members
        "outside",  # the similarity from members to other nodes
        "inner_strength",  # summed over the members' rows, as is the next
        "strength",
    ),
    "f8",
)

_PLAIN_PART = 0.25  # the part of cohesion that comes from strengths and not from similarities
_LEAST_REST = 0.25  # floor on the chance correction's divisor, which nears 0 for the whole graph
# A community's share of the nodes counts as 0 below one in this many, so that a text need not be
# read to its end to count them.
_NEGLIGIBLE = 100


@kernel(inline=True)
def count_member(rows: Rows, state: Record, node: Record) -> None:
    """Count a node's edges to members. What is done here need not be done for each edge."""
    state.inside += node.pull
    state.outside -= node.pull * (1 + is_indexed(rows))
    if not has_values(rows):
        state.inner_strength += 2 * node.links


@kernel(inline=True)
def count_edge(rows: Rows, state: Record, node: Record, at: int, similarity: float) -> None:
    """Count the new member's edge to `node`, without branches."""
    node.pull += similarity
    state.strength += strength_at(rows, at)
    if has_values(rows):
        state.inner_strength += 2 * strength_at(rows, at) * node.member
    state.outside += similarity if is_indexed(rows) else similarity * (not node.member)


@kernel(inline=True)
def lacks_count(rows: Rows, state: Record) -> bool:
    """Whether more of a text's nodes must be counted before the members can be scored."""
    return bool(not rows.all_known and _NEGLIGIBLE * state.size > rows.num_nodes)


@kernel(inline=True)
def cohesion_of(state: Record, num_nodes: int) -> float:
    """The share of the members' links that stays inside, corrected for chance."""
    inside = 1.0
    if state.strength > 0:
        similar = 2 * state.inside / (2 * state.inside + state.outside)
        inside = (1 - _PLAIN_PART) * similar + _PLAIN_PART * state.inner_strength / state.strength
    chance = max(0.0, state.size / num_nodes - 1 / _NEGLIGIBLE)
    return float((inside - chance) / max(1 - chance, _LEAST_REST))


@kernel(inline=True)
def penalty_of(settings: Settings) -> float:
    """What the score loses for each unit of `ln(size)`."""
    return float(SIZE_PENALTY * settings.resolution)


@kernel(inline=True)
def note_score(settings: Settings, region: Region, cohesion: float) -> float:
    size = region.state[0].size
    region.scores[u64(size - 1)] = score = cohesion - penalty_of(settings) * np.log(size)
    return float(score)
