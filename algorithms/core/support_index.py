"""The support of every edge, and the largest at every node.

Each half of an edge is measured where it lies, by the same kernel as in a search. That does the
work twice, but writes in a stream and gives the same bits as a search without the index. Each
intersection walks the row of smaller degree (Chiba and Nishizeki 1985), so hubs cost little.
"""

import threading
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.support import Marks, mark, unmark, whole_overlap
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.row_access import locate, prefetch_row, prefetch_start
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array

_TASK_HALF_EDGES = 1 << 17
_ROWS_AHEAD = 8


class Supports(NamedTuple):
    """Those of a stretch of half-edges. A long row may go on in the next stretch."""

    supports: Array
    first_node: int
    tops: Array  # of the nodes from `first_node` on, within this stretch


def all_supports(
    graph: StoredGraph, uncertain: bool, threads: int
) -> Generator[Supports, None, None]:
    return _all_edges(graph, graph.rows(uncertain=uncertain), False, threads)


def all_overlaps(graph: StoredGraph, threads: int) -> Generator[Array, None, None]:
    """For each half-edge, the summed products of its ends' strengths to common neighbours."""
    rows = graph.rows(uncertain=True, weighted=True)
    with closing(_all_edges(graph, rows, True, threads)) as stretches:
        yield from (stretch.supports for stretch in stretches)


def _all_edges(
    graph: StoredGraph, rows: Rows, strengths: bool, threads: int
) -> Generator[Supports, None, None]:
    graph.checked_indptr()
    own = threading.local()

    def measure(first: int) -> Supports:
        if not hasattr(own, "marks"):
            own.marks = Marks.for_nodes(rows.num_nodes)
        last = min(first + _TASK_HALF_EDGES, len(rows.indices))
        low, high = (rows.indptr.searchsorted([first, last - 1], "right") - 1).tolist()
        supports, tops = np.zeros(last - first), np.zeros(max(0, high - low + 1))
        if low < 0 or not _measure(rows, own.marks, strengths, first, low, supports, tops):
            raise graph.damage()
        return Supports(supports, low, tops)

    return ordered_map(measure, range(0, len(rows.indices), _TASK_HALF_EDGES), threads)


@kernel
def _measure(
    rows: Rows, marks: Marks, strengths: bool, first: int, low: int, supports: Array, tops: Array
) -> bool:
    """False if the rows are not valid."""
    last = first + len(supports)
    for node in range(low, low + len(tops)):
        start, end = locate(rows, node)
        if start < 0 or not mark(rows, marks, start, 0, end - start):
            return False
        for at in range(max(start, first), min(end, last)):
            prefetch_start(rows, rows.indices[u64(min(at + 2 * _ROWS_AHEAD, last - 1))])
            prefetch_row(rows, rows.indices[u64(min(at + _ROWS_AHEAD, last - 1))])
            other = locate(rows, rows.indices[u64(at)])
            if other[0] < 0:
                return False
            total = whole_overlap(rows, marks, (start, end), other, strengths)
            if len(rows.probability) and not strengths:
                total *= rows.probability[u64(at)]
            supports[u64(at - first)] = total
            tops[u64(node - low)] = max(tops[u64(node - low)], total)
        unmark(rows, marks, start, end)
    return True
