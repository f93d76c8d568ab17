"""Sums by key over a few rows, in a table small enough to stay in the cache."""

from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.intrinsics import GOLDEN, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

EMPTY = 2**32 - 1
_ROOMY = 1 << 12  # up to this many keys, a table is at most a quarter full


class Tally(NamedTuple):
    """Between uses, all keys are EMPTY and all sums 0. `used` lists slots in order of first use."""

    keys: Array
    sums: Array
    used: Array

    @classmethod
    def holding(cls, count: int) -> "Tally":
        size = max(4 * _ROOMY, 2 << (count + count // 4).bit_length() >> 1)
        return cls(np.full(size, EMPTY, np.uint32), np.zeros(size), np.empty(count + 1, np.uint32))


@kernel(inline=True)
def mask_for(tally: Tally, count: int) -> int:
    """Only as much of the table is used as `count` keys need."""
    size = 16
    while size < 4 * count and size < len(tally.keys):
        size *= 2
    return size - 1


@kernel(inline=True)
def slot_of(tally: Tally, mask: int, key: int) -> np.uint64:
    slot: np.uint64 = (u64(key) * GOLDEN) >> u64(31) & u64(mask)
    while (tally.keys[slot] != key) & (tally.keys[slot] != EMPTY):
        slot = (slot + u64(1)) & u64(mask)
    return slot


@kernel(inline=True)
def add(tally: Tally, mask: int, count: int, key: int, amount: float) -> int:
    """Returns the number of keys, which was `count`."""
    slot = slot_of(tally, mask, key)
    tally.used[u64(count)] = slot
    count += i64(tally.keys[slot] == EMPTY)
    tally.keys[slot] = key
    tally.sums[slot] += amount
    return int(count)


@kernel(inline=True)
def take(tally: Tally, place: int) -> tuple[int, float]:
    """The key that came at this place and its sum, which leave the table. Take all or none."""
    slot = tally.used[u64(place)]
    key, total = i64(tally.keys[slot]), tally.sums[slot]
    tally.keys[slot], tally.sums[slot] = EMPTY, 0.0
    return key, total
