"""Where the answer ends in the greedy order, and when it is no use to look further."""

import numpy as np

from coterie.algorithms.local.auto.cohesion import cohesion_of, note_score, penalty_of
from coterie.algorithms.local.auto.progress import confirm
from coterie.algorithms.local.region import Region
from coterie.algorithms.local.rule import Settings
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

STATE = {
    "settled": "i8",  # whether the search may end with `answer` members, which score `best`
    "half": "i8",  # the first scored size that is at least half of the present size
    "best": "f8",
    "best_cohesion": "f8",
}

_SMALLEST = 3
# A larger prefix is assumed to close at most this share of the best one's gap to a cohesion of 1.
_HEADROOM = 0.75
_PATIENCE = 40  # how many nodes to admit beyond the best size before giving up
# In a small graph, chance raises the score of large prefixes.
_SMALL_GRAPH, _PATIENCE_IF_SMALL = 2000, 100
# To go on past the patience, cohesion must have risen this much since half the size.
_STILL_RISING = 0.02
_STRANGER = 1 / 32  # a node with a smaller share never joins a large, cohesive community


@kernel(inline=True)
def least_share(state: Record) -> float:
    """The share of its similarity that a candidate must have with members to be considered."""
    return _STRANGER if state.size >= _PATIENCE and 2 * state.inside > state.outside else 0.0


@kernel(inline=True)
def goes_on(settings: Settings, region: Region, num_nodes: int, front: int) -> bool:
    """Score the members as they stand. Returns whether a larger prefix is worth looking for.

    `front` is the candidate that would join next, or -1.
    """
    state, penalty = region.state[0], penalty_of(settings)
    cohesion = cohesion_of(state, num_nodes)
    score = note_score(settings, region, cohesion)
    connects = state.pieces == 1 and state.kept_pieces > 1 and state.size <= 2 * state.answer
    if not state.settled or score > state.best or connects:
        confirm(settings, state, state.size)
        state.best, state.best_cohesion, state.kept_pieces = score, cohesion, state.pieces
        state.settled = not (state.size < _SMALLEST or _would_split(region, front))
    if front < 0:
        return False
    if not state.settled:
        return True
    if penalty * np.log(state.size / state.answer) >= _HEADROOM * (1 - state.best_cohesion):
        return False
    patience = _PATIENCE if num_nodes >= _SMALL_GRAPH else state.answer + _PATIENCE_IF_SMALL
    if state.size < state.answer + patience:
        return True
    state.half = max(state.half, state.size // 2)
    while state.half < state.size and np.isnan(region.scores[u64(state.half - 1)]):
        state.half += 1
    if state.answer >= state.half and cohesion < state.best_cohesion - _STILL_RISING:
        return False  # any rise since then has led to the best size, and is over
    earlier = region.scores[u64(state.half - 1)] + penalty * np.log(state.half)
    return bool(cohesion > earlier + _STILL_RISING)


@kernel(inline=True)
def _would_split(region: Region, front: int) -> bool:
    """Whether stopping here would split a tight group.

    It would if the next node is linked to every member, as strongly as members are on average. It
    also would if that node ties with the last of a hub's core, which was chosen from a sample.
    """
    if front < 0:
        return False
    state, node = region.state[0], region.nodes[u64(front)]
    if state.scans and not state.settled and node.pull == region.gains[u64(state.size - 1)]:
        return True
    return bool(node.links == state.size and node.pull * state.size >= 2 * state.inside)
