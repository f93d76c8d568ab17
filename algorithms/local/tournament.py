"""A tournament tree of candidates, for a method that raises keys far more often than it pops.

Each node has a leaf, and the level above holds the largest of every 64 entries. Unlike sifting
through a heap, raising a key has no branch to mispredict, but a key is only a float32. An entry
holds the key above the inverted node index, so ties go to the smallest index; 0 means no entry.
"""

import numpy as np

from coterie.storage.runtime.intrinsics import bits_of, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_FAN_BITS = 6
_FAN = 1 << _FAN_BITS
_INDEX = 2**32 - 1


def new_tournament(count: int, first_leaves: Array) -> Array:
    """The levels, one after another, for `count` leaves: a power of 2, and at least 4,096."""
    tree, start, level = np.zeros(count + count // 4, np.int64), 0, first_leaves
    while True:
        tree[start : start + len(level)] = level
        if count <= _FAN or not len(level):
            return tree
        level = np.maximum.reduceat(level, np.arange(0, len(level), _FAN))
        start, count = start + count, count // _FAN


@kernel(inline=True)
def entry_for(key: np.float32, index: int) -> int:
    return int(i64(bits_of(np.float32(key))) << 32 | _INDEX - i64(index))


@kernel(inline=True)
def key_of(entry: int) -> int:
    """An entry's key, as an integer that sorts as the float does."""
    return entry >> 32


@kernel(inline=True)
def index_of(entry: int) -> int:
    return _INDEX - (entry & _INDEX)


@kernel(inline=True)
def _leaves(tree: Array) -> int:
    return len(tree) // 5 * 4


@kernel(inline=True)
def _largest(tree: Array, first: int) -> int:
    best = 0
    for at in range(min(_FAN, len(tree))):  # a constant length is unrolled, and not vectorised
        best = max(best, tree[u64(first + at)])
    return best


@kernel(inline=True)
def leader(tree: Array) -> int:
    start, count = 0, _leaves(tree)
    while count > _FAN:
        start, count = start + count, count >> _FAN_BITS
    return _largest(tree, start)


@kernel(inline=True)
def raise_entry(tree: Array, local: int, entry: int) -> None:
    """Raise a node's entry. One that is smaller than its present entry changes nothing."""
    start, count = 0, _leaves(tree)
    while True:
        tree[u64(start + local)] = max(tree[u64(start + local)], entry)
        if count <= _FAN:
            return
        start, count, local = start + count, count >> _FAN_BITS, local >> _FAN_BITS


@kernel(inline=True)
def set_entry(tree: Array, local: int, entry: int) -> None:
    start, count = 0, _leaves(tree)
    tree[u64(local)] = entry
    while count > _FAN:
        best = _largest(tree, start + (local & -_FAN))
        start, count, local = start + count, count >> _FAN_BITS, local >> _FAN_BITS
        tree[u64(start + local)] = best


@kernel(inline=True)
def empty(tree: Array, used: int) -> None:
    """Empty the tree, in which only the first `used` nodes may have entries."""
    start, count = 0, _leaves(tree)
    while True:
        for at in range(used):
            tree[u64(start + at)] = 0
        if count <= _FAN:
            return
        start, count, used = start + count, count >> _FAN_BITS, (used + _FAN - 1) >> _FAN_BITS
