"""Cutting the order at the scale of some examples."""

from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

_PENALTIES = (0.0, 0.05, 0.1)
_FIRMNESSES = (1.0, 0.25, 4.0)  # times `_FIRMNESS` over the variance of the examples' ln(size)
_FIRMNESS = 0.04
_LEAST_VARIANCE = 0.05
_REACH = 2  # times the largest example


class Scale(NamedTuple):
    """The best size maximises `cohesion - penalty · ln(size) - firmness · ln²(size / typical)`."""

    typical: float
    penalty: float
    firmness: float
    reach: int  # the largest size that is considered

    def best_size(self, sizes: Array, cohesion: Array) -> int:
        """Among `sizes`, or 0 if none is in reach."""
        logs = np.log(sizes[: sizes.searchsorted(self.reach, "right")])
        fits = cohesion[: len(logs)] - self.penalty * logs
        fits -= self.firmness * (logs - np.log(self.typical)) ** 2
        return int(sizes[fits.argmax()]) if len(logs) else 0


def scales_for(sizes: Array) -> list[Scale]:
    """The scales to try for examples of these sizes. The first is the best guess."""
    logs = np.log(sizes)
    typical, firmness = float(np.exp(np.median(logs))), _FIRMNESS / (logs.var() + _LEAST_VARIANCE)
    return [
        Scale(typical, penalty, float(times * firmness), _REACH * int(sizes.max()))
        for penalty in _PENALTIES
        for times in _FIRMNESSES
    ]
