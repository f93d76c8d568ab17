"""The index of `auto`: beside each neighbour in a row, all that a search needs to know of it.

`similarity` holds the edge's similarity. The upper 16 bits of `far_end` hold the sum of the
neighbour's similarities, and the lower 16 this edge's share of the neighbour's strength. So a
search reads only the rows of the nodes that it admits.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK
from coterie.algorithms.core.support_index import Span, Supports
from coterie.algorithms.local.similarity.measure import (
    SCALES,
    add_to_scales,
    finish_scales,
    similarity,
    strength_at,
)
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.paging import cut_rows, paged
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.strengths import decoded, encoded
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array, Record

_NODE = np.dtype([*SCALES.items(), ("total", "f8")])
_AHEAD = 16


class SimilarityIndex:
    """Yields the two arrays in parts. Consume all of `similarities` before calling `far_ends`."""

    def __init__(self, graph: InStore, budget: Budget) -> None:
        graph.check_ranges()
        self._graph, self._threads = graph, budget.threads
        self._rows = rows = graph.rows(uncertain=True, weighted=True, streaming=True)
        self._nodes = np.zeros(rows.num_nodes, _NODE)
        work = min(TASK_WORK, budget.per_thread // 64)
        self._spans = list(pairwise(cut_rows(rows.indptr, work)))
        scale = partial(_scale, rows, self._nodes)
        for _ in ordered_map(scale, self._paged(rows.probability, rows.weight), self._threads):
            pass

    def overlaps_in(self, triangles: Array) -> Generator[Supports, None, None]:
        """Where edges have no values, their triangles are all that `similarities` needs."""
        indptr = self._rows.indptr
        for first, last in self._paged(self._rows.indices, triangles):
            yield Supports(first, last, triangles[indptr[first] : indptr[last]].astype(np.float64))

    def similarities(
        self, overlaps: Generator[Supports, None, None]
    ) -> Generator[Array, None, None]:
        """Yield the encoded similarities.

        `overlaps` gives, for each edge, the summed products of strengths to common neighbours.
        """

        def compare(common: Supports) -> Array:
            codes = np.empty(len(common.values), np.uint16)
            others = self._graph.neighbors_in(common.first, common.last)
            _compare(self._rows, self._nodes, common.first, others, common.values, codes)
            return codes

        with closing(overlaps):
            yield from ordered_map(compare, overlaps, self._threads)

    def codes_at(self, owners: Array, places: Array, common: Array) -> Array:
        """The similarities of some half-edges, from their rows' nodes and their overlaps."""
        codes = np.empty(len(places), np.uint16)
        _compare_at(self._rows, self._nodes, owners, places, common, codes)
        return codes

    def count(self, stretch: Supports) -> Array:
        """Add similarities that came from elsewhere to the nodes' totals, and return them."""
        _add_totals(self._rows.indptr, self._nodes, stretch.first, stretch.last, stretch.values)
        return stretch.values

    def by_node(self) -> tuple[Array, Array]:
        """Each node's `far_end` for an edge of strength 1, and the sum of its strengths."""
        codes = np.empty(len(self._nodes), np.uint32)
        _describe_nodes(self._nodes, codes)
        return codes, self._nodes["sum"]

    def far_ends(self) -> Generator[Array, None, None]:
        rows = self._rows
        # Without values, all edges to a node have one code, and a table of those is far smaller.
        by_node = (
            np.empty(0, "u4") if len(rows.probability) + len(rows.weight) else self.by_node()[0]
        )

        def describe(span: Span) -> Array:
            codes = np.empty(rows.indptr[span[1]] - rows.indptr[span[0]], np.uint32)
            _describe(rows, self._nodes, by_node, rows.indptr[span[0]], codes)
            return codes

        spans = self._paged(rows.indices, rows.probability, rows.weight)
        return ordered_map(describe, spans, self._threads)

    def _paged(self, *arrays: Array) -> Iterator[Span]:
        return paged(self._rows.indptr, arrays, self._spans, in_use=self._threads + 2, keep=None)


@kernel
def _scale(rows: Rows, nodes: Array, span: Span) -> None:
    for node in range(span[0], span[1]):
        add_to_scales(rows, nodes[node], rows.indptr[node], rows.indptr[node + 1])
        finish_scales(nodes[node])


@kernel
def _compare(
    rows: Rows, nodes: Array, node: int, others: Array, common: Array, codes: Array
) -> None:
    first = rows.indptr[node]
    last = first + len(codes)
    for at in range(first, last):
        while rows.indptr[u64(node + 1)] <= at:
            node += 1
        prefetch(nodes, others[u64(min(at + _AHEAD, last - 1) - first)])
        own, other = nodes[u64(node)], nodes[others[u64(at - first)]]
        code = encoded(similarity(own, other, strength_at(rows, at), common[u64(at - first)]))
        codes[u64(at - first)] = code
        own.total += decoded(code)


@kernel
def _compare_at(
    rows: Rows, nodes: Array, owners: Array, places: Array, common: Array, codes: Array
) -> None:
    for edge in range(len(places)):
        prefetch(nodes, rows.indices[places[min(edge + _AHEAD, len(places) - 1)]])
        own, other = nodes[owners[edge]], nodes[rows.indices[places[edge]]]
        codes[edge] = encoded(similarity(own, other, strength_at(rows, places[edge]), common[edge]))


@kernel
def _add_totals(indptr: Array, nodes: Array, first: int, last: int, codes: Array) -> None:
    for node in range(first, last):
        total = 0.0
        for at in range(indptr[node] - indptr[first], indptr[node + 1] - indptr[first]):
            total += decoded(codes[u64(at)])
        nodes[node].total = total


@kernel
def _describe_nodes(nodes: Array, codes: Array) -> None:
    for node in range(len(codes)):
        codes[node] = _far_end(nodes[node], 1.0)


@kernel(inline=True)
def _far_end(node: Record, strength: float) -> int:
    return encoded(node.total) << 16 | encoded(strength / node.sum)


@kernel
def _describe(rows: Rows, nodes: Array, by_node: Array, first: int, codes: Array) -> None:
    last = first + len(codes)
    if len(by_node):
        for at in range(first, last):
            prefetch(by_node, rows.indices[u64(min(at + 3 * _AHEAD, last - 1))])
            codes[u64(at - first)] = by_node[rows.indices[u64(at)]]
        return
    for at in range(first, last):
        prefetch(nodes, rows.indices[u64(min(at + _AHEAD, last - 1))])
        codes[u64(at - first)] = _far_end(nodes[rows.indices[u64(at)]], strength_at(rows, at))
