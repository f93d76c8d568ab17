"""The length of each edge, under the models of Zhang (2018, chapter 4)."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew, weight_at
from coterie.algorithms.uncertainty.worlds import exists
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.spill import SpillingArray
from coterie.storage.runtime.types import Array

MODELS = ("ipg", "nl", "ml", "sampling")
_IPG, _NL, _ML, _SAMPLING = range(4)
_DROPPED_BITS = 2.0**17 + 1
# The length of a certain edge under nl. Among the likeliest paths, those with the fewest certain
# edges are then the shortest.
NEARLY_NOTHING = 2.0**-44


class Model(NamedTuple):
    kind: int
    exponent: float
    beta: float
    least: float
    key: int = 0
    world: int = 0
    inverts: bool = False  # whether a weight is the inverse of a length


@kernel(inline=True)
def coarse(value: float) -> float:
    """Round to 36 bits (Dekker 1971). Sums of such numbers are exact, so they tie in any order."""
    spread = value * _DROPPED_BITS
    return spread - (spread - value)


def lengths_of(chances: Weighted, weights: Weighted, model: Model, crew: Crew) -> Array:
    """Each half-edge's length, infinite if the sampled world lacks it. Empty if all are 1."""
    lengths = SpillingArray("float64", crew.budget.memory // 2)
    if len(chances.weights) or len(weights.weights) or model.kind == _NL:

        def task(start: int) -> Array:
            part = np.empty(min(TASK_WORK, len(chances.indices) - start))
            _fill(
                chances,
                weights,
                model,
                int(chances.indptr.searchsorted(start, "right")) - 1,
                start,
                part,
            )
            return part

        for part in crew.each("measuring", task, range(0, len(chances.indices), TASK_WORK)):
            lengths.append(part)
    return lengths.finish()


@kernel
def _fill(
    chances: Weighted, weights: Weighted, model: Model, node: int, start: int, out: Array
) -> None:
    for edge in range(start, start + len(out)):
        while chances.indptr[node + 1] <= edge:
            node += 1
        p, length = weight_at(chances, edge), weight_at(weights, edge)
        length = 1 / length if model.inverts else length
        if model.kind == _IPG:
            length = min(length / p**model.exponent, 1e200)
        elif model.kind == _NL:
            length = max(0.0 - np.log(p), model.least)
        elif model.kind == _ML and len(chances.weights):
            length = -np.log(p) - np.log(model.beta)
        other = chances.indices[u64(edge)]
        absent = model.kind == _SAMPLING and not exists(model.key, model.world, node, other, p)
        out[edge - start] = np.inf if absent else coarse(length)
