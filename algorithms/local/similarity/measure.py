"""How alike the ends of an edge are, as `auto` measures it. See docs/methods.md.

A search and the index both use these kernels, and round what they give to a code of 16 bits. So
they agree to the last bit, sums of similarities are exact in any order, and the rounding errors
that come with another unit of weight are lost.
"""

import numpy as np

from coterie.storage.graph.rows import Rows
from coterie.storage.graph.strengths import strength_of
from coterie.storage.runtime.intrinsics import bits_of, float_from
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

# A node's scales: the largest of its edges' strengths, their sum, and the sum of their squares
# (until `finish_scales`).
SCALES = {"strongest": "f8", "sum": "f8", "norm": "f8"}

_BARE_EDGE = 0.5  # what an edge in no triangle is worth, counted in common neighbours


@kernel(inline=True)
def strength_at(rows: Rows, at: int) -> float:
    return strength_of(rows.probability, rows.weight, at)


@kernel(inline=True, any_order=True)
def add_to_scales(rows: Rows, node: Record, first: int, last: int) -> None:
    """Add a piece of the node's row to its scales. Call `finish_scales` after the last piece."""
    if not len(rows.probability) + len(rows.weight):
        node.strongest = 1.0
        node.sum = node.norm = node.sum + (last - first)
        return
    largest, total, squares = bits_of(node.strongest), node.sum, node.norm
    for at in range(first, last):
        strength = strength_at(rows, at)
        largest = max(largest, bits_of(strength))  # as integers, to vectorise
        total += strength
        squares += strength * strength
    node.strongest, node.sum, node.norm = float_from(largest), total, squares


@kernel(inline=True)
def finish_scales(node: Record) -> None:
    """Set `norm` to the fourth root of the node's degree, measured in its strongest edge."""
    degree = node.norm if node.strongest == 1 else node.norm / (node.strongest * node.strongest)
    node.norm = np.sqrt(np.sqrt(np.float32(degree)))


@kernel(inline=True)
def similarity(one: Record, other: Record, strength: float, common: float) -> float:
    """An edge's similarity. `common` sums the products of strengths to common neighbours."""
    unit = one.strongest * other.strongest
    low, high = min(one.norm, other.norm), max(one.norm, other.norm)
    relative = strength if unit == 1 else strength / np.sqrt(unit)
    return float(relative * (common + _BARE_EDGE * unit) / (unit * (low * low * low * high)))
