"""The support of the edges at a node: `p(u,v) · Σ p(u,w) p(v,w)` over common neighbours w.

The node's row is marked once in a bitmap, and each neighbour's row is scanned against it without
branches. Where a neighbour's row is far longer, we gallop through it instead, so an edge costs
about its smaller degree. Terms are always added in order of w, so a support has the same bits
from either end of its edge. Definition: Talebirad 2024, section 4.1.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.row_access import probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import choose, count_ones, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

# The most entries of a row that a kernel handles before checking its allowance of work.
PIECE = 2048
_MOST_FLAGS = 1 << 19  # more would not stay in the cache
_GALLOP_RATIO = 24  # a step of a gallop costs about as much as scanning this many elements


class Marks(NamedTuple):
    """One row as a bitmap, for fast membership tests. All bits are clear between uses."""

    bits: Array
    first: Array  # for each word of `bits`, the place in the row of its first node
    hits: Array
    flags: Array  # on a small graph, the same set with a byte for each node, which is faster

    @classmethod
    def for_nodes(cls, num_nodes: int) -> "Marks":
        """An empty set for a graph of this size. Only pages that get used take memory."""
        words = 1 << (num_nodes >> 5).bit_length()
        flags = np.zeros(32 * words if 32 * words <= _MOST_FLAGS else 0, np.uint8)
        return cls(np.zeros(words, "u4"), np.empty(words, "u4"), np.empty(PIECE, "u4"), flags)

    def widened(self, num_nodes: int) -> "Marks":
        """The same set, enlarged if necessary, for when more of a text's nodes have been found."""
        if num_nodes <= 32 * len(self.bits):
            return self
        wider, used = self.for_nodes(num_nodes), np.flatnonzero(self.bits)
        wider.bits[used], wider.first[used] = self.bits[used], self.first[used]
        if len(wider.flags):
            wider.flags[: len(self.flags)] = self.flags
        return wider


@kernel(inline=True)
def has_values(rows: Rows) -> bool:
    return len(rows.probability) + len(rows.weight) > 0


@kernel(inline=True)
def _product(rows: Rows, one: int, other: int, strengths: bool) -> float:
    """The product of two edges' probabilities, or of their strengths `p² · √weight`."""
    chance = probability_at(rows, one) * probability_at(rows, other)
    if not strengths:
        return chance
    if not len(rows.weight):
        return chance * chance
    weights = np.float64(rows.weight[u64(one)]) * np.float64(rows.weight[u64(other)])
    return float(chance * chance * np.sqrt(weights))


@kernel(inline=True)
def mark(rows: Rows, marks: Marks, start: int, first: int, last: int) -> bool:
    """Mark places `first` up to `last` of the row at `start`. False if the row is not valid."""
    previous = i64(rows.indices[u64(start + first - 1)]) if first else -1
    for place in range(first, last):
        node = i64(rows.indices[u64(start + place)])
        if not previous < node < rows.num_nodes:
            return False
        if has_values(rows) and node >> 5 != previous >> 5:
            marks.first[u64(node >> 5)] = place
        marks.bits[u64(node >> 5)] |= 1 << (node & 31)
        if len(marks.flags):
            marks.flags[u64(node)] = 1
        previous = node
    return True


@kernel(inline=True)
def unmark(rows: Rows, marks: Marks, first: int, last: int) -> None:
    for at in range(first, last):
        marks.bits[u64(rows.indices[u64(at)] >> 5) & u64(len(marks.bits) - 1)] = 0
        if len(marks.flags):
            marks.flags[u64(rows.indices[u64(at)]) & u64(len(marks.flags) - 1)] = 0


@kernel(inline=True)
def overlap(
    rows: Rows,
    marks: Marks,
    own: tuple[int, int],
    other: tuple[int, int],
    done: int,
    total: float,
    strengths: bool,
) -> tuple[int, float, int]:
    """Continue a sum over the common neighbours of the marked row `own` and the row `other`.

    One call handles at most `PIECE` entries, after the first `done`. The terms are products of
    probabilities, or with `strengths`, of the strengths that `auto` uses. Returns the next value of
    `done` (0 when finished), the sum so far, and the work spent.
    """
    gallops = other[1] - other[0] > _GALLOP_RATIO * (own[1] - own[0])
    start, end = own if gallops else other
    first, last = start + done, min(end, start + done + PIECE)
    if gallops:
        total = _gallop(rows, first, last, other, total, strengths)
    elif has_values(rows):
        total = _scan_values(rows, marks, own[0], first, last, total, strengths)
    elif len(marks.flags):  # a constant argument, so that each loop is compiled separately
        total += _scan_certain(rows, marks, first, last, True)
    else:
        total += _scan_certain(rows, marks, first, last, False)
    work = (last - first) * (_GALLOP_RATIO if gallops else 1)
    return (0 if last == end else last - start), total, work


@kernel(inline=True)
def _is_marked(marks: Marks, node: int, by_flag: bool) -> np.uint64:
    if by_flag:
        flag: np.uint64 = u64(marks.flags[u64(node) & u64(len(marks.flags) - 1)])
        return flag
    word = marks.bits[u64(node) >> u64(5) & u64(len(marks.bits) - 1)]
    bit: np.uint64 = u64(word) >> (u64(node) & u64(31)) & u64(1)
    return bit


@kernel(inline=True)
def _scan_certain(rows: Rows, marks: Marks, first: int, last: int, by_flag: bool) -> int:
    count, at = u64(0), first
    while at + 8 <= last:
        # This prefetch only keeps LLVM from using vector gathers, which are no faster.
        prefetch(rows.indices, at)
        for step in range(8):
            count += _is_marked(marks, rows.indices[u64(at + step)], by_flag)
        at += 8
    for step in range(7 if at < last else 0):  # a loop of a fixed length is not mispredicted
        count += _is_marked(marks, rows.indices[u64(min(at + step, last - 1))], by_flag) & u64(
            at + step < last
        )
    return int(i64(count))


@kernel(inline=True)
def _list_hits(rows: Rows, marks: Marks, first: int, last: int, by_flag: bool) -> int:
    count = u64(0)
    for place in range(last - first):
        marks.hits[count] = place
        count += _is_marked(marks, rows.indices[u64(first + place)], by_flag)
    return int(i64(count))


@kernel(inline=True)
def _scan_values(
    rows: Rows, marks: Marks, own_start: int, first: int, last: int, total: float, strengths: bool
) -> float:
    if len(marks.flags):
        count = _list_hits(rows, marks, first, last, True)
    else:
        count = _list_hits(rows, marks, first, last, False)
    for hit in range(count):
        at = u64(first + marks.hits[u64(hit)])
        node = u64(rows.indices[at])
        word = node >> u64(5) & u64(len(marks.bits) - 1)
        before = u64(marks.bits[word]) & ((u64(1) << (node & u64(31))) - u64(1))
        own_at = u64(own_start + marks.first[word] + count_ones(before))
        total += _product(rows, i64(own_at), i64(at), strengths)
    return total


@kernel(inline=True)
def _gallop(
    rows: Rows, first: int, last: int, other: tuple[int, int], total: float, strengths: bool
) -> float:
    (low, end), stride = other, 1
    while stride * (last - first) < end - low:  # so there are about as many strides as nodes
        stride *= 2
    for at in range(first, last):
        node = rows.indices[u64(at)]
        while low + stride < end and rows.indices[u64(low + stride)] <= node:
            low += stride
        step = stride >> 1
        while step:  # a fixed number of steps, with no branch on the comparison
            probe = min(low + step, end - 1)
            low = choose(rows.indices[u64(probe)] <= node, probe, low)
            step >>= 1
        if rows.indices[u64(low)] == node:
            total += _product(rows, at, low, strengths)
    return total


@kernel(inline=True)
def whole_overlap(
    rows: Rows, marks: Marks, own: tuple[int, int], other: tuple[int, int], strengths: bool
) -> float:
    """Run `overlap` to its end, for passes that need not pause within an edge."""
    done, total = 0, 0.0
    while True:
        done, total, _ = overlap(rows, marks, own, other, done, total, strengths)
        if not done:
            return total
