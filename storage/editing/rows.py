"""The kernel of an edit: each old row merged with its changes, filtered, and numbered anew.

It says where each entry came from, so that any column of values can follow.
"""

from typing import NamedTuple

from coterie.storage.editing.nodes import NONE, Nodes
from coterie.storage.graph.repeats import merge_values
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

ADDED, REPEATED, MATCHED, CHANGED = range(4)  # places in `Stretch.counts`, which are of half-edges
DAMAGED = -1
_LOOK_AHEAD = 48


class Listed(NamedTuple):
    """Edges to add or to remove, as a small graph with a numbering of its own."""

    rows: Rows = Rows(0, nothing("int64"), nothing("uint32"))
    own_of_new: Array = nothing("uint32")  # empty if nothing is listed
    new_of_own: Array = nothing("uint32")  # NONE for a node that the new store lacks


class Filter(NamedTuple):
    min_probability: float
    min_weight: float
    is_identity: bool  # whether every old node keeps its index


class Stretch(NamedTuple):
    indices: Array
    origins: (
        Array  # each entry's place in the old rows, or `~place` in the added ones; may be empty
    )
    repeats: Array  # for each added entry that was there already, its place here and its old one
    degrees: Array
    changed: Array  # for each node, whether its edges differ from before
    counts: Array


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
def _put(out: Stretch, size: int, node: int, origin: int) -> None:
    out.indices[u64(size)] = node
    if len(out.origins):
        out.origins[u64(size)] = origin


@kernel(inline=True)
def _passes(old: Rows, least: Filter, at: int) -> bool:
    is_likely = least.min_probability == 0 or old.probability[u64(at)] >= least.min_probability
    return bool(is_likely and (least.min_weight == 0 or old.weight[u64(at)] >= least.min_weight))


@kernel
def follow(origins: Array, old: Array, added: Array, values: Array) -> None:
    """Fill a column from the old one and the added one. A missing weight counts as 1."""
    for place in range(len(values)):
        if origins[place] < 0:
            values[place] = added[u64(~origins[place])]
        else:
            values[place] = old[u64(origins[place])] if len(old) else 1


@kernel
def merge_pairs(pairs: Array, rules: Array, merged: Array) -> None:
    for pair in range(len(pairs) // 2):
        merge_values(pairs, 2 * pair, 2 * pair + 2, rules, merged, pair)


@kernel
def edit_rows(
    old: Rows,
    nodes: Nodes,
    added: Listed,
    removed: Listed,
    least: Filter,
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
            before = out.counts[ADDED]
            size = _merge_row(old, nodes, added, removed, node, start, end, out, size)
            out.changed[node - first] = out.counts[ADDED] > before
        elif least.is_identity and least.min_probability + least.min_weight == 0:
            for place in range(end - start):
                _put(out, size + place, old.indices[u64(start + place)], start + place)
            size += end - start
        else:
            for at in range(start, end):
                other = i64(old.indices[u64(at)])
                if not least.is_identity:
                    if len(nodes.new_of_old):
                        coming = old.indices[u64(min(at + _LOOK_AHEAD, last_entry))]
                        prefetch(nodes.new_of_old, coming)
                    other = _new_index(nodes, other)
                _put(out, size, other, at)
                size += (other != NONE) & _passes(old, least, at)
        out.degrees[node - first] = size - row_start
        out.changed[node - first] |= size - row_start != end - start
    return size


@kernel(inline=True)
def _merge_row(
    old: Rows,
    nodes: Nodes,
    added: Listed,
    removed: Listed,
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
        _put(out, size, min(kept, new), at if kept < new else ~add)
        if kept == new:
            out.repeats[out.counts[REPEATED], 0], out.repeats[out.counts[REPEATED], 1] = size, at
        if new <= kept:
            out.counts[REPEATED if kept == new else ADDED] += 1
        at, add, size = at + (kept <= new), add + (new <= kept), size + 1
    return size
