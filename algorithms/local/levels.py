"""The sizes at which a community stands out: the peaks of its score as it grows."""

import numpy as np

from coterie.storage.runtime.types import Array

_LEAST_HORIZON, _HORIZON_FACTOR = 500, 4
_MOST_LEVELS = 4
_LEAST_RATIO = 1.5  # between the sizes of two levels
_LEAST_PROMINENCE = 0.01
_TILT = 0.1  # extra penalty for size, so that a plateau before a larger answer becomes a peak
_SMALLEST = 3


def horizon(size: int) -> int:
    """How many nodes to grow, to find the levels around an answer of this size."""
    return max(_LEAST_HORIZON, _HORIZON_FACTOR * size)


def level_sizes(scores: Array, own: int, ends: bool) -> list[int]:
    """The answer's size `own` and the sizes of the most prominent other peaks, in rising order.

    `scores` has the score of each prefix of the members, or NaN. `ends` says that the community
    could grow no further.
    """
    sizes = np.flatnonzero(~np.isnan(scores[_SMALLEST - 1 :])) + _SMALLEST
    heights = scores[sizes - 1] - _TILT * np.log(sizes)
    prominences = np.minimum(_rises(heights, True), _rises(heights[::-1], ends)[::-1])
    chosen = [own]
    for place in np.argsort(-prominences, kind="stable").tolist():
        if len(chosen) == _MOST_LEVELS or prominences[place] < _LEAST_PROMINENCE:
            break
        size = int(sizes[place])
        if all(max(size / other, other / size) >= _LEAST_RATIO for other in chosen):
            chosen.append(size)
    return sorted(chosen)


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
