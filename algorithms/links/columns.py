"""Parts of a graph that is too large for the page cache, for a pass that walks two steps.

A second step lands in the row of any node. So the ends that it may reach are taken a block at a
time: of every row, the entries that lie in the block are held in memory. By symmetry there are as
many of those as the block's own rows have.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array


def blocks_of(graph: Weighted, memory: int) -> list[tuple[int, int]]:
    return list(pairwise(cut_rows(graph.indptr, memory // (8 if len(graph.weights) else 4))))


def column_blocks(
    stored: StoredGraph, graph: Weighted, blocks: list[tuple[int, int]], crew: Crew
) -> Iterator[Rows]:
    """Yield for each block the rows cut down to neighbours in it. The arrays are reused."""
    room = max(int(graph.indptr[last] - graph.indptr[first]) for first, last in blocks)
    indptr, indices = np.zeros(graph.num_nodes + 1, np.int64), np.empty(room, np.uint32)
    values = np.empty(room if len(graph.weights) else 0, np.float32)
    for block in blocks:

        def select(
            first: int, last: int, block: tuple[int, int] = block
        ) -> tuple[int, Array, Array]:
            places = np.empty(graph.indptr[last] - graph.indptr[first] + 1, np.int64)
            ends = np.empty(last - first, np.int64)
            return first, ends, places[: _select(graph, first, block, ends, places)]

        for first, ends, places in crew.each_range("gathering", graph, select):
            start = indptr[first]
            if start + len(places) > room:
                raise stored.damage()
            indptr[first + 1 :][: len(ends)] = start + ends
            indices[start:][: len(places)] = graph.indices[places]
            if len(values):
                values[start:][: len(places)] = graph.weights[places]
        yield Rows(graph.num_nodes, read_only(indptr), read_only(indices), read_only(values))


@kernel
def _select(graph: Weighted, first: int, block: tuple[int, int], ends: Array, places: Array) -> int:
    count, width = 0, u64(block[1] - block[0])
    for node in range(first, first + len(ends)):
        for at in range(graph.indptr[node], graph.indptr[node + 1]):
            places[u64(count)] = at
            count += u64(i64(graph.indices[u64(at)]) - block[0]) < width
        ends[node - first] = count
    return count
