"""Core numbers, by peeling (Batagelj and Zaversnik 2003), which reads each row once.

At level k, a node that has at most k neighbours left is removed, and so may bring others down to k.
Its core number is that k. If rows come from disk, queued nodes are taken in index order.
"""

import numpy as np

from coterie.algorithms.core.passes import ROWS_AHEAD, TASK_WORK, Crew, prefetch_row
from coterie.storage.graph.paging import fits_in_cache
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_LOOK_AHEAD = 32
_BATCH_NODES = 1 << 12


def core_numbers(graph: Weighted, crew: Crew) -> Array:
    count, is_cached = graph.num_nodes, fits_in_cache(graph.indices)
    degrees = np.diff(graph.indptr).astype(np.uint32)
    left, queue = np.arange(count, dtype=np.uint32), np.empty(count + 1, np.uint32)
    level, head, tail = -1, 0, 0
    while head < count:
        if head == tail:
            level, tail, kept = _next_level(degrees, left, level, queue, tail)
            left = left[:kept]
        if is_cached:
            head, tail = _peel(graph, degrees, level, queue, head, tail, count, 8 * TASK_WORK)
        else:
            queue[head:tail].sort()
            batches = np.split(queue[head:tail], range(_BATCH_NODES, tail - head, _BATCH_NODES))
            for batch in graph.paged(batches):
                end, endless = head + len(batch), len(graph.indices) + count + 1
                head, tail = _peel(graph, degrees, level, queue, head, tail, end, endless)
                crew.tick("peeling", head, count)
        crew.tick("peeling", head, count)
    return degrees


@kernel
def _next_level(
    degrees: Array, left: Array, level: int, queue: Array, tail: int
) -> tuple[int, int, int]:
    """Queue the nodes of least degree. Returns that degree, the queue's end, and the nodes left."""
    kept, least = 0, 2**32
    for node in left:
        left[u64(kept)] = node
        kept += degrees[node] > level
        least = min(least, i64(degrees[node]) if degrees[node] > level else least)
    for node in left[:kept]:
        queue[u64(tail)] = node
        tail += degrees[node] == least
    return least, tail, kept


@kernel
def _peel(
    graph: Weighted,
    degrees: Array,
    level: int,
    queue: Array,
    head: int,
    tail: int,
    end: int,
    allowance: int,
) -> tuple[int, int]:
    """Remove queued nodes, at most up to `end`. Returns the queue's new head and tail."""
    while head < min(tail, end) and allowance > 0:
        prefetch(graph.indptr, queue[min(head + 4 * ROWS_AHEAD, tail - 1)])
        prefetch_row(graph, queue[min(head + ROWS_AHEAD, tail - 1)])
        start, stop = graph.indptr[queue[head]], graph.indptr[queue[head] + 1]
        for edge in range(start, stop):
            prefetch(degrees, graph.indices[u64(min(edge + _LOOK_AHEAD, stop - 1))])
            other = graph.indices[u64(edge)]
            degree = i64(degrees[other])
            degrees[other] = degree - (degree > level)
            queue[u64(tail)] = other
            tail += degree == level + 1
        head, allowance = head + 1, allowance - (stop - start) - 1
    return head, tail
