"""The kernel of an edit: each old row merged with its changes, filtered, and numbered anew."""

from typing import NamedTuple

import numpy as np

from coterie.storage.conversion.repeats import merge_values
from coterie.storage.editing.nodes import NONE, Nodes
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

# Places in `Stretch.counts`: four counts of half-edges, then the ends of the last added edge that
# already existed.
ADDED, REPEATED, CHANGED, MATCHED, REPEAT_FROM, REPEAT_TO = range(6)
DAMAGED = -1
_LOOK_AHEAD = 48


class Listed(NamedTuple):
    """Edges to add or to remove, as a small graph with a numbering of its own."""

    rows: Rows = Rows(0, nothing("int64"), nothing("uint32"))
    own_of_new: Array = nothing("uint32")  # empty if nothing is listed
    new_of_own: Array = nothing("uint32")  # NONE for a node that the new store lacks


class Merging(NamedTuple):
    """How to merge and filter the columns of values: probabilities, weights, both or neither."""

    rules: Array  # how a repeated edge's values combine; empty if the new ones replace the old
    minima: Array  # by column
    has_probability: bool
    is_identity: bool  # whether every old node keeps its index


class Stretch(NamedTuple):
    indices: Array
    values: Array  # (columns, half-edges)
    degrees: Array
    changed: Array  # for each node, whether its edges differ from before
    counts: Array
    pair: Array  # scratch for the two copies of a repeated edge


@kernel(inline=True)
def _new_index(nodes: Nodes, old: int) -> int:
    if len(nodes.new_of_old):
        return int(i64(nodes.new_of_old[u64(old)]))
    low, left = 0, len(nodes.sources)
    while left > 1:
        half = left >> 1
        low += half * (nodes.sources[u64(low + half)] <= old)
        left -= half
    return low if nodes.sources[u64(low)] == old else NONE


@kernel(inline=True)
def _row_of(listed: Listed, node: int) -> tuple[int, int]:
    if not len(listed.own_of_new) or listed.own_of_new[u64(node)] == NONE:
        return 0, 0
    own = i64(listed.own_of_new[u64(node)])
    return listed.rows.indptr[own], listed.rows.indptr[own + 1]


@kernel(inline=True)
def _value(rows: Rows, merging: Merging, column: int, at: int) -> float:
    """The value in `column` of the edge at `at`. A missing weight counts as 1, for one listing."""
    values = rows.probability if merging.has_probability and column == 0 else rows.weight
    return float(np.float64(values[u64(at)])) if len(values) else 1.0


@kernel(inline=True)
def _keep(old: Rows, merging: Merging, at: int, out: Stretch, size: int) -> bool:
    """Copy an old edge's values. Returns whether they reach the minima."""
    passes = True
    for column in range(len(out.values)):
        out.values[column, u64(size)] = value = _value(old, merging, column, at)
        passes &= value >= merging.minima[column]
    return passes


@kernel
def edit_rows(
    old: Rows,
    nodes: Nodes,
    added: Listed,
    removed: Listed,
    merging: Merging,
    first: int,
    out: Stretch,
) -> int:
    """Write the rows of the new nodes from `first` on. Returns the entry count, or DAMAGED."""
    size, last_entry = 0, len(old.indices) - 1
    for node in range(first, first + len(out.degrees)):
        start, end = 0, 0
        if nodes.sources[u64(node)] != NONE:
            start, end = locate(old, nodes.sources[u64(node)])
        (add, add_end), (cut, cut_end) = _row_of(added, node), _row_of(removed, node)
        largest, row_start = 0, size
        for at in range(max(start, 0), end):
            largest = max(largest, i64(old.indices[u64(at)]))
        if start < 0 or size + end - start + add_end - add > len(out.indices):
            return DAMAGED
        if end > start and largest >= old.num_nodes:
            return DAMAGED
        if add < add_end or cut < cut_end:
            before = out.counts[ADDED] + out.counts[CHANGED]
            size = _merge_row(old, nodes, added, removed, merging, node, start, end, out, size)
            out.changed[node - first] = out.counts[ADDED] + out.counts[CHANGED] > before
        elif merging.is_identity and not len(out.values):
            for place in range(end - start):
                out.indices[u64(size + place)] = old.indices[u64(start + place)]
            size += end - start
        else:
            for at in range(start, end):
                other = i64(old.indices[u64(at)])
                if not merging.is_identity:
                    if len(nodes.new_of_old):
                        coming = old.indices[u64(min(at + _LOOK_AHEAD, last_entry))]
                        prefetch(nodes.new_of_old, coming)
                    other = _new_index(nodes, other)
                out.indices[u64(size)] = other
                size += (other != NONE) & _keep(old, merging, at, out, size)
        out.degrees[node - first] = size - row_start
        out.changed[node - first] |= size - row_start != end - start
    return size


@kernel(inline=True)
def _merge_row(
    old: Rows,
    nodes: Nodes,
    added: Listed,
    removed: Listed,
    merging: Merging,
    node: int,
    at: int,
    end: int,
    out: Stretch,
    size: int,
) -> int:
    (add, add_end), (cut, cut_end) = _row_of(added, node), _row_of(removed, node)
    while at < end or add < add_end:
        kept = _new_index(nodes, old.indices[u64(at)]) if at < end else NONE
        new = i64(added.new_of_own[added.rows.indices[add]]) if add < add_end else NONE
        if at < end and kept <= new:
            while cut < cut_end and kept != NONE:
                unwanted = i64(removed.new_of_own[removed.rows.indices[cut]])
                if kept < unwanted < NONE:
                    break
                cut += 1
                if unwanted == kept:
                    out.counts[MATCHED] += 1
                    kept = NONE
        if at < end and kept == NONE:
            at += 1
            continue
        out.indices[u64(size)] = min(kept, new)
        if kept < new:
            _keep(old, merging, at, out, size)
        else:
            _keep(added.rows, merging, add, out, size)
            if kept == new:
                _merge_repeat(old, merging, at, out, size)
                out.counts[REPEAT_FROM], out.counts[REPEAT_TO] = node, new
            out.counts[REPEATED if kept == new else ADDED] += 1
        at, add, size = at + (kept <= new), add + (new <= kept), size + 1
    return size


@kernel(inline=True)
def _merge_repeat(old: Rows, merging: Merging, at: int, out: Stretch, size: int) -> None:
    for column in range(len(out.values)):
        out.pair[0, column] = _value(old, merging, column, at)
        out.pair[1, column] = out.values[column, size]
    if len(merging.rules):
        merge_values(out.pair, 0, 2, merging.rules, out.values, size)
    differs = False
    for column in range(len(out.values)):
        differs |= out.values[column, size] != out.pair[0, column]
    out.counts[CHANGED] += differs
