"""Gauss-Legendre points for integrals over t in (0, 1) that carry the factor G(t).

`G(t) = Π (1 - p + p t)` is at most `exp(-s Σp)`, with `s = 1 - t`, so only `s < 40 / Σp` matters.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

REACH = 40.0


class Points(NamedTuple):
    """Quadrature points. Both t and s = 1 - t are kept, as either may be too near 0 to derive."""

    t: Array
    s: Array
    log_t: Array
    weights: Array


@cache
def unit_points(count: int) -> tuple[Array, Array]:
    """The Gauss-Legendre points and weights on (0, 1)."""
    places, weights = np.polynomial.legendre.leggauss(count)
    return (places + 1) / 2, weights / 2


def points_for(expected_edges: float, count: int = 48, halvings: int = 60) -> Points:
    """The points for a graph with this expected number of edges.

    With few expected edges, t near 0 matters too. Panels that halve in width handle ln t there.
    """
    span = min(0.5, REACH / expected_edges)
    s, weights = (span * each for each in unit_points(count))
    points = [Points(1 - s, s, np.log1p(-s), weights)]
    for width in 0.5 ** np.arange(2, halvings + 2) if span == 0.5 else ():
        places, weights = unit_points(count // 2)
        t = width * (1 + places)
        points.append(Points(t, 1 - t, np.log(t), width * weights))
    return Points(*map(np.concatenate, zip(*points, strict=True)))
