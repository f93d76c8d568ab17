"""The sizes at which a community stands out: the peaks of its cohesion along the order."""

import numpy as np

from coterie.algorithms.local.rule import NO_LIMIT, SIZE_PENALTY, Settings
from coterie.storage.runtime.types import Array

_LEAST_HORIZON, _HORIZON_FACTOR = 1 << 14, 4
_MOST_LEVELS = 6
# What a height loses for each unit of ln(size), so that a plateau becomes a peak. Cohesion rises
# faster among small sizes, so up to the knee the tilt is steeper.
_STEEP_TILT, _KNEE, _TILT = 0.15, 200, 0.03
_LEAST_PROMINENCE = 0.005
# The least ratio between the sizes of two levels. Small groups are told apart more finely.
_RATIO, _SMALL, _RATIO_IF_SMALL = 2.0, 40, 1.5
_SPREAD = 3  # the power of a peak's distance from other levels, by which its prominence is weighted
_BINS_PER_UNIT = 50  # of ln(size); only the highest point of each bin can be a peak
SMALLEST = 3


def horizon(answer: int, settings: Settings) -> int:
    """How many nodes to put in order, to find the levels around an answer of this size."""
    if settings.max_size < NO_LIMIT:
        return int(settings.max_size)
    return max(_LEAST_HORIZON, _HORIZON_FACTOR * answer)


def cohesions(scores: Array, settings: Settings) -> tuple[Array, Array]:
    """The sizes that have a score, and the cohesion at each. Sizes under 3 are left out."""
    sizes = np.flatnonzero(~np.isnan(scores[SMALLEST - 1 :])) + SMALLEST
    return sizes, scores[sizes - 1] + SIZE_PENALTY * settings.resolution * np.log(sizes)


def level_sizes(scores: Array, settings: Settings, own: int, is_complete: bool) -> list[int]:
    """The answer's size `own` and the sizes of the most prominent other peaks, in rising order.

    `scores` has the score of each prefix of the order, or NaN. The last size can be a peak only if
    the order is complete, and ended before the horizon or at the user's limit.
    """
    ends = is_complete and (len(scores) < horizon(own, settings) or settings.max_size < NO_LIMIT)
    sizes, cohesion = cohesions(scores, settings)
    logs = np.log(sizes)
    tilt = _TILT * logs + (_STEEP_TILT - _TILT) * np.minimum(logs, np.log(_KNEE))
    sizes, heights = _binned(sizes, cohesion - tilt)
    prominences = np.minimum(_rises(heights, True), _rises(heights[::-1], ends)[::-1]).clip(max=1)
    chosen, is_free = [own], prominences >= _LEAST_PROMINENCE
    distances = np.full(len(sizes), np.inf)
    while len(chosen) < _MOST_LEVELS:
        smaller, larger = np.minimum(sizes, chosen[-1]), np.maximum(sizes, chosen[-1])
        is_free &= larger >= smaller * np.where(smaller < _SMALL, _RATIO_IF_SMALL, _RATIO)
        if not is_free.any():
            break
        distances = np.minimum(distances, np.log(larger / smaller))
        chosen.append(int(sizes[np.argmax(is_free * prominences * distances**_SPREAD)]))
    return sorted(chosen)


def _binned(sizes: Array, heights: Array) -> tuple[Array, Array]:
    bins = (_BINS_PER_UNIT * np.log(sizes)).astype(np.int64)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    parts = np.split(heights, starts[1:]) if len(starts) else []
    highest = starts + np.array([part.argmax() for part in parts], np.int64)
    return sizes[highest], heights[highest]


def _rises(heights: Array, from_edge: bool) -> Array:
    """How far each height stands above the lowest point since the last higher one.

    With `from_edge`, a height with nothing higher before it counts as an infinite rise.
    """
    rises, higher = np.empty(len(heights)), list[tuple[float, float]]()
    for place, height in enumerate(heights.tolist()):
        lowest = height
        while higher and higher[-1][0] <= height:
            lowest = min(lowest, higher.pop()[1])
        rises[place] = np.inf if from_edge and not higher else height - lowest
        higher.append((height, lowest))
    return rises
