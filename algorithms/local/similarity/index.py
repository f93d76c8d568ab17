"""The index of `auto`: beside each neighbour in a row, all that a search needs to know of it.

`similarity` has the edge's. `far_end` has the sum of the neighbour's similarities in its upper
half, and in its lower half this edge's share of the neighbour's strength. So a search reads no row
but those of the nodes that it admits.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, cut_rows
from coterie.algorithms.core.support_index import all_overlaps
from coterie.algorithms.local.similarity.measure import (
    SCALES,
    add_to_scales,
    decoded,
    encoded,
    finish_scales,
    similarity,
    strength_at,
)
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array

_NODE = np.dtype([*SCALES.items(), ("total", "f8")])
_AHEAD = 16


class SimilarityIndex:
    """Gives its two arrays in stretches: all of `similarities`, and then `far_ends`."""

    def __init__(self, graph: StoredGraph, threads: int) -> None:
        graph.check_ranges()
        self._graph, self._threads = graph, threads
        self._rows = graph.rows(uncertain=True, weighted=True, streaming=True)
        self._nodes = np.zeros(self._rows.num_nodes, _NODE)

    def similarities(self, triangles: Array) -> Generator[Array, None, None]:
        """Where edges have no values, their `triangles` are all that is needed."""
        rows, nodes = self._rows, self._nodes
        spans = pairwise(cut_rows(rows.indptr, TASK_WORK))
        for _ in ordered_map(lambda span: _scale(rows, nodes, *span), spans, self._threads):
            pass
        with closing(self._overlaps(triangles)) as stretches:
            first = 0
            for common in stretches:
                codes = np.empty(len(common), np.uint16)
                node = int(rows.indptr.searchsorted(first, "right")) - 1
                _compare(rows, nodes, node, first, common, codes)
                first += len(common)
                yield codes

    def far_ends(self) -> Generator[Array, None, None]:
        def describe(first: int) -> Array:
            codes = np.empty(min(TASK_WORK, len(self._rows.indices) - first), np.uint32)
            _describe(self._rows, self._nodes, first, codes)
            return codes

        return ordered_map(describe, self._starts(), self._threads)

    def _overlaps(self, triangles: Array) -> Generator[Array, None, None]:
        if len(self._rows.probability) + len(self._rows.weight):
            return all_overlaps(self._graph, self._threads)
        return (triangles[at : at + TASK_WORK].astype(np.float64) for at in self._starts())

    def _starts(self) -> Iterator[int]:
        return iter(range(0, len(self._rows.indices), TASK_WORK))


@kernel
def _scale(rows: Rows, nodes: Array, first: int, last: int) -> None:
    for node in range(first, last):
        add_to_scales(rows, nodes[node], rows.indptr[node], rows.indptr[node + 1])
        finish_scales(nodes[node])


@kernel
def _compare(rows: Rows, nodes: Array, node: int, first: int, common: Array, codes: Array) -> None:
    last = first + len(codes)
    for at in range(first, last):
        while rows.indptr[u64(node + 1)] <= at:
            node += 1
        prefetch(nodes, rows.indices[u64(min(at + _AHEAD, last - 1))])
        own, other = nodes[u64(node)], nodes[rows.indices[u64(at)]]
        code = encoded(similarity(own, other, strength_at(rows, at), common[u64(at - first)]))
        codes[u64(at - first)] = code
        own.total += decoded(code)


@kernel
def _describe(rows: Rows, nodes: Array, first: int, codes: Array) -> None:
    last = first + len(codes)
    for at in range(first, last):
        prefetch(nodes, rows.indices[u64(min(at + _AHEAD, last - 1))])
        other = nodes[rows.indices[u64(at)]]
        share = encoded(strength_at(rows, at) / other.sum)
        codes[u64(at - first)] = encoded(other.total) << 16 | share
