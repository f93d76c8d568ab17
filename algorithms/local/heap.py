"""A heap of a region's candidates: the largest key first, then the smallest node index."""

from coterie.algorithms.local.region import NOT_QUEUED, Region
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record


@kernel(inline=True)
def _precedes(key: float, index: int, entry: Record) -> bool:
    return bool((key > entry.key) | ((key == entry.key) & (index < entry.index)))


@kernel(inline=True)
def _put(region: Region, place: int, key: float, index: int, local: int) -> None:
    entry = region.heap[u64(place)]
    entry.key, entry.index, entry.local = key, index, local
    region.nodes[u64(local)].queued_at = place


@kernel(inline=True)
def _settle(region: Region, place: int, key: float, index: int, local: int) -> None:
    """Move the hole at `place` up or down to where the entry belongs, and fill it."""
    heap, size = region.heap, region.state[0].queued
    while place and _precedes(key, index, heap[u64((place - 1) >> 1)]):
        parent = heap[u64((place - 1) >> 1)]
        _put(region, place, parent.key, parent.index, parent.local)
        place = (place - 1) >> 1
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size:
            right = heap[u64(below + 1)]
            below += _precedes(right.key, right.index, heap[u64(below)])
        child = heap[u64(below)]
        if _precedes(key, index, child):
            break
        _put(region, place, child.key, child.index, child.local)
        place = below
    _put(region, place, key, index, local)


@kernel(inline=True)
def set_key(region: Region, local: int, key: float) -> None:
    """Add a node to the heap, or change its key."""
    state, node = region.state[0], region.nodes[u64(local)]
    place = i64(node.queued_at)
    if place == NOT_QUEUED:
        place = state.queued
        state.queued += 1
    _settle(region, place, key, node.index, local)


@kernel(inline=True)
def unqueue(region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    place = i64(node.queued_at)
    if place != NOT_QUEUED:
        node.queued_at = NOT_QUEUED
        state.queued -= 1
        if place < state.queued:
            last = region.heap[u64(state.queued)]
            _settle(region, place, last.key, last.index, i64(last.local))
