"""A copy of a graph on disk, in which the rows of each range of communities lie together.

One pass in order writes it, and each range then fits in the page cache. So summing the rows of
communities reads the graph twice, however large it is.
"""

from itertools import pairwise

import numpy as np

from coterie.algorithms.core.groups import members_by_label
from coterie.algorithms.core.passes import TASK_WORK, Crew, running_total
from coterie.storage.graph.paging import cache_room, cut_rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.spill import DiskArray
from coterie.storage.runtime.types import Array

_LARGEST_RANGE = 256 * MIB
_MOST_RANGES = 1 << 10  # more would cut the writes too short


def ranges_of_communities(graph: Weighted, before: Array) -> list[int]:
    """The bounds of the ranges, from `before`, the running total of communities' half-edges."""
    entry_bytes = 8 if len(graph.weights) else 4
    fitting = min(_LARGEST_RANGE, cache_room() // 8) // entry_bytes
    size = max(fitting, len(graph.indices) // _MOST_RANGES + 1)
    huge = np.flatnonzero(np.diff(before) > size)  # each gets its own range, and is read in order
    return sorted({*cut_rows(before, size), *huge.tolist(), *(huge + 1).tolist()})


def regrouped(
    graph: Weighted, labels: Array, bounds: list[int], crew: Crew
) -> tuple[Weighted, Array]:
    """The copy, and which of its rows each node has. The entries of the rows are unchanged."""
    count = len(bounds) - 1
    ranges = np.repeat(np.arange(count, dtype=np.uint32), np.diff(bounds))[labels]
    order = members_by_label(ranges, count)[0]
    indptr = running_total(np.diff(graph.indptr).astype(np.uint32)[order])
    new_index = np.empty_like(order)
    new_index[order] = np.arange(len(order), dtype=order.dtype)
    del order
    copies = DiskArray("uint32"), DiskArray("float32")

    def spill(first: int, last: int) -> None:
        nodes, starts = members_by_label(ranges[first:last], count)
        nodes += first
        part = np.empty(graph.indptr[last] - graph.indptr[first], np.uint32)
        for source, copy in zip((graph.indices, graph.weights), copies, strict=True):
            if len(source):
                _copy_rows(graph.indptr, source.view(np.uint32), nodes, part)
                left = part.view(source.dtype)
                for low, high in pairwise(np.unique(starts).tolist()):
                    start, end = indptr[new_index[nodes[[low, high - 1]]] + np.arange(2)].tolist()
                    copy.write(start, left[: end - start])
                    left = left[end - start :]

    work = min(4 * TASK_WORK, crew.budget.per_thread // 32)
    for _ in crew.each_range("regrouping", graph, spill, work):
        pass
    return Weighted(read_only(indptr), copies[0].mapped(), copies[1].mapped()), new_index


@kernel
def _copy_rows(indptr: Array, source: Array, nodes: Array, target: Array) -> None:
    filled = 0
    for node in nodes:
        start, end = indptr[node], indptr[node + 1]
        for place in range(end - start):
            target[u64(filled + place)] = source[u64(start + place)]
        filled += end - start
