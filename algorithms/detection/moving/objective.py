"""What moving nodes tries to raise: a sum over communities, of their inner weight and their mass.

Modularity, and with it the PPM and DCPPM likelihoods, is `inner - rate · mass² / 2`. The ILFR
likelihoods are `inner · ln(offset + rate / mass)`, up to a constant (Prokhorenkova and Tikhonov
2019, Equations 11 and 12). A node's mass is its degree, or 1 under PPM and the constant Potts
model (Traag, Van Dooren and Nesterov 2011), which differ only in the unit of their parameter.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.kernel import kernel

NO_LIMIT = 2**32
_EDGE_OF_RANGE = 1e-9  # at a mixing of 0 or 1, the likelihoods have no finite gains


class Objective(NamedTuple):
    rate: float
    logarithmic: bool = False
    offset: float = 0.0
    counts_nodes: bool = False
    max_size: int = NO_LIMIT  # of a community
    inertia: float = 0.0  # a move must gain at least this share of the links that it gives up


def objective_for(model: str, parameter: float, nodes: int, total_weight: float) -> Objective:
    """`parameter` is the resolution γ, or the mixing μ of the ILFR models."""
    if model == "ppm":
        return Objective(
            parameter * total_weight / max(1, nodes * (nodes - 1) / 2), counts_nodes=True
        )
    if model == "cpm":
        return Objective(parameter, counts_nodes=True)
    if model in ("ilfr", "ilfrs"):
        mixing = min(max(parameter, _EDGE_OF_RANGE), 1 - _EDGE_OF_RANGE)
        return Objective((1 - mixing) / mixing * 2 * total_weight, True, float(model == "ilfr"))
    return Objective(parameter / (2 * total_weight) if total_weight else 0.0)


@kernel(inline=True)
def _worth(objective: Objective, inner: float, mass: float) -> float:
    return float(inner * np.log(objective.offset + objective.rate / mass)) if mass > 0 else 0.0


@kernel(inline=True)
def joining_gain(
    objective: Objective, links: float, own: tuple[float, float], other: tuple[float, float]
) -> float:
    """The logarithmic objective's gain from merging two groups, each (inner weight, mass)."""
    joined = _worth(objective, own[0] + other[0] + links, own[1] + other[1])
    return joined - _worth(objective, own[0], own[1]) - _worth(objective, other[0], other[1])
