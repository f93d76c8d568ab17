"""Modularity, and the likelihood models of Prokhorenkova and Tikhonov (2019) at their best fit.

A weight counts as that many edges. `0 ln 0` is 0, which covers one community, all singletons,
and no edge between communities.
"""

import math
from typing import NamedTuple

import numpy as np

from coterie.algorithms.scoring.inner import Totals

MODELS = ("ppm", "dcppm", "ilfr", "ilfrs")


class Fit(NamedTuple):
    log_likelihood: float
    parameter: float  # the resolution γ, or the mixing μ


def modularity(totals: Totals, resolution: float = 1.0) -> float:
    if not (weight := totals.total_weight):
        return 0.0
    return float((totals.inner / weight - resolution * (totals.volumes / (2 * weight)) ** 2).sum())


def fit_model(model: str, totals: Totals) -> Fit:
    weight, inside = totals.total_weight, float(totals.inner.sum())
    across = float((totals.volumes / 2 - totals.inner).sum())
    if not weight:
        return Fit(0.0, 0.0 if model.startswith("ilfr") else 1.0)
    if model == "ppm":  # Equations 5 to 7
        nodes, sizes = float(totals.sizes.sum()), totals.sizes.astype(np.float64)
        pairs, pairs_inside = nodes * (nodes - 1) / 2, float((sizes * (sizes - 1)).sum()) / 2
        likelihood, rate = _two_rates(inside, across, pairs_inside, pairs - pairs_inside)
        return Fit(likelihood, rate * pairs / weight)
    if model == "dcppm":  # Equations 8 to 10
        expected = float((totals.volumes**2).sum()) / (4 * weight)
        likelihood, rate = _two_rates(inside, across, expected, weight - expected)
        return Fit(likelihood + totals.degree_term - weight * math.log(2 * weight), rate)

    linked = totals.inner > 0
    inner, volumes = totals.inner[linked], totals.volumes[linked]
    shared = 1 / (2 * weight) if model == "ilfr" else 0.0  # Equation 11, or 12
    mixing = across / weight
    if model == "ilfr" and across > 0:
        low, mixing = 0.0, 1.0
        for _ in range(60):  # it is concave in the mixing
            middle = (low + mixing) / 2
            slope = (
                inner * (shared - 1 / volumes) / ((1 - middle) / volumes + middle * shared)
            ).sum()
            low, mixing = (middle, mixing) if slope + across / middle > 0 else (low, middle)
    likelihood = float((inner * np.log((1 - mixing) / volumes + mixing * shared)).sum())
    return Fit(
        likelihood + _x_log(across, mixing / (2 * weight)) + totals.degree_term - weight, mixing
    )


def _x_log(factor: float, value: float) -> float:
    return factor * math.log(value) if factor > 0 and value > 0 else 0.0


def _two_rates(
    inside: float, across: float, room_inside: float, room_across: float
) -> tuple[float, float]:
    """The Poisson likelihood of a rate inside and one across, and their logarithmic mean."""
    high = inside / room_inside if inside > 0 else 0.0
    low = across / room_across if across > 0 and room_across > 0 else 0.0
    likelihood = _x_log(inside, high) + _x_log(across, low) - inside - across
    if not high or not low or math.isclose(high, low):
        # Without a second rate there is nothing to estimate, and the mean rate gives γ = 1.
        return likelihood, (inside + across) / (room_inside + room_across)
    return likelihood, (high - low) / (math.log(high) - math.log(low))
