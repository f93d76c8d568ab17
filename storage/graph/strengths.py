"""An edge's strength, and the 16-bit floats in which the index holds what follows from it."""

import numpy as np

from coterie.storage.runtime.intrinsics import bits_of, float_from, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

# A code is a float with 6 bits of exponent and 10 of fraction, from 2^-39 to nearly 2^25.
_DROPPED_BITS = 52 - 10
_LEAST_CODE = (1023 - 39) << 10


@kernel(inline=True)
def encoded(value: float) -> int:
    nearest = (bits_of(np.float64(value)) >> (_DROPPED_BITS - 1)) + 1 >> 1
    return int(min(max(nearest - _LEAST_CODE, 0), 0xFFFF))


@kernel(inline=True)
def decoded(code: int) -> float:
    return float(float_from(i64(code) + _LEAST_CODE << _DROPPED_BITS))


@kernel(inline=True)
def decoded_single(code: int) -> np.float32:
    return np.uint32(i64(code) + (127 - 39 << 10) << 23 - 10).view(np.float32)


@kernel(inline=True)
def strength_of(probability: Array, weight: Array, at: int) -> float:
    """An edge's `p² · √weight`. Either array may be empty."""
    chance = np.float64(probability[u64(at)]) if len(probability) else 1.0
    root = np.float64(np.sqrt(weight[u64(at)])) if len(weight) else 1.0
    return float(chance * chance * root)
