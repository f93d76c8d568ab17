"""How a kernel finds a node's row. Bounds are checked, since a mapped file may be damaged."""

import numpy as np

from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import GOLDEN, choose, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

DAMAGED, NOT_LOADED = -1, -2  # in place of a row's start

_PER_CACHE_LINE = 16
_PREFETCHED = 20 * _PER_CACHE_LINE  # the processor's own prefetcher takes over from there


@kernel(inline=True)
def find_slot(tags: Array, node: int) -> int:
    """The slot of a cache that holds a node, or the empty one where it belongs."""
    slot: int = i64((u64(node) * GOLDEN) >> u64(31)) & (len(tags) - 1)
    while tags[u64(slot)] and tags[u64(slot)] != node + 1:
        slot = (slot + 1) & (len(tags) - 1)
    return slot


@kernel(inline=True)
def locate(rows: Rows, node: int) -> tuple[int, int]:
    """The start and end of a node's row in `indices`. A negative start says why there is none."""
    at = i64(node)
    if len(rows.tags):
        slot = find_slot(rows.tags, at)
        if not rows.tags[u64(slot)]:
            return NOT_LOADED, 0
        at = 2 * slot
    elif at >= rows.num_nodes:
        return DAMAGED, 0
    start, end = rows.indptr[u64(at)], rows.indptr[u64(at + 1)]
    if not 0 <= start <= end <= len(rows.indices):
        return DAMAGED, 0
    return start, end


@kernel(inline=True)
def prefetch_start(rows: Rows, node: int) -> None:
    prefetch(rows.indptr, node)


@kernel(inline=True)
def prefetch_page(rows: Rows, node: int) -> None:
    """Prefetch a row's first cache line. In a tight loop, the page-table walks then overlap."""
    prefetch(rows.indices, locate(rows, node)[0])


@kernel(inline=True)
def prefetch_row(rows: Rows, node: int) -> None:
    start, end = locate(rows, node)
    prefetch_entries(rows, start, end)


@kernel(inline=True)
def prefetch_entries(rows: Rows, start: int, end: int) -> None:
    for at in range(
        max(start, 0) & -_PER_CACHE_LINE, min(end, start + _PREFETCHED), _PER_CACHE_LINE
    ):
        prefetch(rows.indices, at)
        if len(rows.probability):
            prefetch(rows.probability, at)
        if len(rows.weight):
            prefetch(rows.weight, at)


@kernel(inline=True)
def find_in_row(rows: Rows, start: int, end: int, node: int) -> int:
    """Where a node stands in `indices[start:end]`, or -1."""
    low, left = start, end - start
    while left > 1:  # without a branch on what it finds
        half = left >> 1
        low = choose(rows.indices[u64(low + half)] <= node, low + half, low)
        left -= half
    return low if low < end and rows.indices[u64(low)] == node else -1


def are_linked(rows: Rows, ends: Array) -> Array:
    found = np.empty(len(ends), bool)
    _find_edges(rows, np.ascontiguousarray(ends), found)
    return found


@kernel
def _find_edges(rows: Rows, ends: Array, found: Array) -> None:
    for pair in range(len(ends)):
        start, end = locate(rows, ends[pair, 0])
        found[pair] = start >= 0 and find_in_row(rows, start, end, ends[pair, 1]) >= 0


@kernel(inline=True)
def probability_at(rows: Rows, at: int) -> float:
    return float(np.float64(rows.probability[u64(at)])) if len(rows.probability) else 1.0
