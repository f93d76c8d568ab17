"""Random numbers for kernels. Each depends on a key and a counter, and not on any thread."""

import numpy as np

from coterie.storage.runtime.intrinsics import GOLDEN, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_MIX = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


def key_for(seed: int, *purpose: int) -> int:
    """A key derived from `seed`, different for each `purpose`."""
    return int(np.random.SeedSequence([seed, *purpose]).generate_state(1, np.uint64)[0] >> 1)


@kernel(inline=True)
def draw(key: int, counter: int) -> int:
    """63 random bits: SplitMix64 (Steele, Lea and Flood 2014). The result can serve as a key."""
    bits = u64(key) + u64(counter) * GOLDEN
    bits = (bits ^ (bits >> u64(30))) * _MIX[0]
    bits = (bits ^ (bits >> u64(27))) * _MIX[1]
    return int(i64((bits ^ (bits >> u64(31))) >> u64(1)))


@kernel(inline=True)
def uniform(key: int, counter: int) -> float:
    """A uniform random number in [0, 1)."""
    return (draw(key, counter) >> 10) * 2.0**-53


@kernel(inline=True)
def below(key: int, counter: int, bound: int) -> int:
    return int(uniform(key, counter) * bound)


@kernel(inline=True)
def misses(key: int, counter: int, chance: float) -> int:
    """How many trials fail before one with this chance succeeds (Batagelj and Brandes 2005)."""
    if chance <= 0:
        return 2**62
    return int(min(np.log1p(-uniform(key, counter)) / np.log1p(-chance), 2.0**62))


@kernel(inline=True)
def permuted(key: int, place: int, count: int, half_bits: int) -> int:
    """A random permutation of `range(count)` that takes no memory: a Feistel network."""
    mask = (1 << half_bits) - 1
    while True:
        left, right = place >> half_bits, place & mask
        for turn in range(4):
            left, right = right, left ^ (draw(key + turn, right) & mask)
        place = left << half_bits | right
        if place < count:
            return place


@kernel
def shuffle_edges(key: int, ends: Array) -> None:
    """Shuffle the rows, and the two ends of each."""
    for last in range(len(ends) - 1, -1, -1):
        other, side = below(key, last, last + 1), draw(key, last) & 1
        source, target = ends[other, side], ends[other, 1 - side]
        ends[other, 0], ends[other, 1] = ends[last, 0], ends[last, 1]
        ends[last, 0], ends[last, 1] = source, target


def shuffled_places(key: int, first: int, size: int, count: int) -> Array:
    """The positions of `size` items, from `first` on, in a random order of all `count` items."""
    places = np.empty(size, np.int64)
    _permute(key, first, count, (count.bit_length() + 1) // 2, places)
    return places


@kernel
def _permute(key: int, first: int, count: int, half_bits: int, places: Array) -> None:
    for place in range(len(places)):
        places[place] = permuted(key, first + place, count, half_bits)
