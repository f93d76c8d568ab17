"""A tally: sums by key over a few rows, in a table small enough for the processor's cache.

If all possible keys fit, a key is its own slot in a flat table. Otherwise keys are hashed. Both
give the same sums, to the last bit. A flat table needs positive amounts. Keys can also be listed
first, where they "wait", and be added later by `add_waiting`.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import GOLDEN, choose, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

EMPTY = 2**32 - 1
FLAT_UP_TO = 1 << 19  # possible keys
_ROOMY = 1 << 12  # up to this many keys, a hashed table is at most a quarter full


class Tally(NamedTuple):
    """Between uses, all keys are EMPTY and all sums 0."""

    keys: Array  # empty for a flat table
    sums: Array
    used: Array  # the slots in order of first use, and after them keys that wait to be added
    amounts: Array  # of the keys that wait, at the same places

    @classmethod
    def holding(cls, count: int, below: int = EMPTY, waiting: int = 0) -> "Tally":
        """A tally for `count` keys at a time, all less than `below`, and `waiting` that wait."""
        hashed = max(4 * _ROOMY, 2 << (count + count // 4).bit_length() >> 1)
        keys, places = np.full(hashed * (below > FLAT_UP_TO), EMPTY, np.uint32), count + waiting + 1
        return cls(keys, np.zeros(len(keys) or below), np.empty(places, "u4"), np.empty(places))


@kernel(inline=True)
def mask_for(tally: Tally, count: int) -> int:
    """The hash mask for `count` keys, which uses only as much of the table as they need."""
    size = 16
    while size < 4 * count and size < len(tally.keys):
        size *= 2
    return size - 1


@kernel(inline=True)
def slot_of(tally: Tally, mask: int, key: int) -> np.uint64:
    slot: np.uint64 = u64(key)
    if len(tally.keys):
        slot = (slot * GOLDEN) >> u64(31) & u64(mask)
        while (tally.keys[slot] != key) & (tally.keys[slot] != EMPTY):
            slot = (slot + u64(1)) & u64(mask)
    return slot


@kernel(inline=True)
def add(tally: Tally, mask: int, count: int, key: int, amount: float) -> int:
    """Add `amount` to a key's sum. Takes the number of keys so far, and returns the new number."""
    slot = slot_of(tally, mask, key)
    tally.used[u64(count)] = slot
    if len(tally.keys):
        count += i64(tally.keys[slot] == EMPTY)
        tally.keys[slot] = key
    else:
        count += i64(tally.sums[slot] == 0)
    tally.sums[slot] += amount
    return int(count)


@kernel(inline=True)
def take(tally: Tally, place: int) -> tuple[int, float]:
    """Remove and return the `place`th key to be added, and its sum. Take all keys or none."""
    slot = tally.used[u64(place)]
    key, total = i64(slot), tally.sums[slot]
    tally.sums[slot] = 0.0
    if len(tally.keys):
        key, tally.keys[slot] = i64(tally.keys[slot]), EMPTY
    return key, total


@kernel(inline=True)
def add_waiting(tally: Tally, mask: int, count: int, end: int) -> int:
    """Add the keys that wait at the places from `count` to `end`. Returns the number of keys."""
    for place in range(count, end):
        count = add(tally, mask, count, tally.used[u64(place)], tally.amounts[u64(place)])
    return count


@kernel(inline=True)
def list_others(
    graph: Weighted, labels: Array, node: int, own: int, tally: Tally, first: int
) -> tuple[int, float, float]:
    """List the labels of a node's neighbours, except `own`, as waiting keys from `first` on.

    Returns the place after the last, the weight of the edges to `own`, and that of the others.
    """
    start, end, place = graph.indptr[u64(node)], graph.indptr[u64(node + 1)], first
    if len(graph.weights):
        inside = total = 0.0
        for edge in range(start, end):
            label, weight = labels[graph.indices[u64(edge)]], np.float64(graph.weights[u64(edge)])
            tally.used[u64(place)], tally.amounts[u64(place)] = label, weight
            place += i64(label != own)
            inside, total = inside + choose(label == own, weight, 0.0), total + weight
        return place, inside, total - inside
    for edge in range(start, end):
        label = labels[graph.indices[u64(edge)]]
        tally.used[u64(place)], tally.amounts[u64(place)] = label, 1.0
        place += i64(label != own)
    return place, float(end - start - place + first), float(place - first)
