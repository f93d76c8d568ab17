"""The support of the edges at a node: `p(u,v) · Σ p(u,w) p(v,w)` over common neighbours w.

The node's row is marked once in a bitmap, and each neighbour's row is scanned against it without
branches. Where a neighbour's row is far longer, we gallop through it instead, so an edge costs
about its smaller degree. Terms are always added in order of w, so a support has the same bits
from either end of its edge. Definition: Talebirad 2024, section 4.1.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import count_ones, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

PIECE = 2048  # elements of a row that a kernel handles before it looks at its allowance
_GALLOP_RATIO = 24  # a step of a gallop costs about as much as scanning this many elements


class Marks(NamedTuple):
    """One row as a set. All bits are clear between uses."""

    bits: Array
    first: Array  # for each word of `bits`, the place in the row of its first node
    hits: Array

    @classmethod
    def for_nodes(cls, num_nodes: int) -> "Marks":
        """The system supplies only the pages that get used."""
        words = 1 << (num_nodes >> 5).bit_length()
        return cls(np.zeros(words, np.uint32), np.empty(words, np.uint32), np.empty(PIECE, "u4"))

    def widened(self, num_nodes: int) -> "Marks":
        """The same set, for a graph of which more has become known."""
        if num_nodes <= 32 * len(self.bits):
            return self
        wider, used = self.for_nodes(num_nodes), np.flatnonzero(self.bits)
        wider.bits[used], wider.first[used] = self.bits[used], self.first[used]
        return wider


@kernel(inline=True)
def mark(rows: Rows, marks: Marks, start: int, first: int, last: int) -> bool:
    """Mark places `first` up to `last` of the row at `start`. False if the row is not valid."""
    previous = i64(rows.indices[u64(start + first - 1)]) if first else -1
    for place in range(first, last):
        node = i64(rows.indices[u64(start + place)])
        if not previous < node < rows.num_nodes:
            return False
        if len(rows.probability) and node >> 5 != previous >> 5:
            marks.first[u64(node >> 5)] = place
        marks.bits[u64(node >> 5)] |= 1 << (node & 31)
        previous = node
    return True


@kernel(inline=True)
def unmark(rows: Rows, marks: Marks, first: int, last: int) -> None:
    for at in range(first, last):
        marks.bits[u64(rows.indices[u64(at)] >> 5) & u64(len(marks.bits) - 1)] = 0


@kernel(inline=True)
def overlap(
    rows: Rows, marks: Marks, own: tuple[int, int], other: tuple[int, int], done: int, total: float
) -> tuple[int, float, int]:
    """Add a piece to the sum over the common neighbours of the marked row and another.

    Returns where to go on (0 at the end), the sum so far, and the work done.
    """
    gallops = other[1] - other[0] > _GALLOP_RATIO * (own[1] - own[0])
    start, end = own if gallops else other
    first, last = start + done, min(end, start + done + PIECE)
    if gallops:
        total = _gallop(rows, first, last, other[0], other[1], total)
    elif len(rows.probability):
        total = _scan_uncertain(rows, marks, own[0], first, last, total)
    else:
        total += _scan_certain(rows, marks, first, last)
    work = (last - first) * (_GALLOP_RATIO if gallops else 1)
    return (0 if last == end else last - start), total, work


@kernel(inline=True)
def _is_marked(marks: Marks, node: int) -> np.uint64:
    word = marks.bits[u64(node) >> u64(5) & u64(len(marks.bits) - 1)]
    bit: np.uint64 = u64(word) >> (u64(node) & u64(31)) & u64(1)
    return bit


@kernel(inline=True)
def _scan_certain(rows: Rows, marks: Marks, first: int, last: int) -> int:
    count, at = u64(0), first
    while at + 4 <= last:
        # This prefetch only keeps LLVM from using vector gathers, which are no faster.
        prefetch(rows.indices, at)
        for step in range(4):
            count += _is_marked(marks, rows.indices[u64(at + step)])
        at += 4
    for rest in range(at, last):
        count += _is_marked(marks, rows.indices[u64(rest)])
    return int(i64(count))


@kernel(inline=True)
def _scan_uncertain(
    rows: Rows, marks: Marks, own_start: int, first: int, last: int, total: float
) -> float:
    count = u64(0)
    for at in range(first, last):
        marks.hits[count] = at - first
        count += _is_marked(marks, rows.indices[u64(at)])
    for hit in range(i64(count)):
        at = u64(first + marks.hits[u64(hit)])
        node = u64(rows.indices[at])
        word = node >> u64(5) & u64(len(marks.bits) - 1)
        before = u64(marks.bits[word]) & ((u64(1) << (node & u64(31))) - u64(1))
        own_at = u64(own_start + marks.first[word] + count_ones(before))
        total += np.float64(rows.probability[own_at]) * np.float64(rows.probability[at])
    return total


@kernel(inline=True)
def _gallop(rows: Rows, first: int, last: int, low: int, end: int, total: float) -> float:
    for at in range(first, last):
        node, step = rows.indices[u64(at)], 1
        while low + step < end and rows.indices[u64(low + step)] <= node:
            low += step
            step *= 2
        while step > 1:
            step //= 2
            if low + step < end and rows.indices[u64(low + step)] <= node:
                low += step
        if rows.indices[u64(low)] == node:
            if len(rows.probability):
                total += np.float64(rows.probability[at]) * np.float64(rows.probability[low])
            else:
                total += 1
    return total
