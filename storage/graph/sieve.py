"""Kernels that filter the records of a row, and merge what is left into edges.

A record is one line of the input: two nodes, and perhaps a direction, a time, a kind and values.
Like an edge, it is stored at both ends. A row's records are sorted by neighbour and then by time.
A store's own edges and a view's both come from here, which is why they agree to the last bit.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.repeats import LARGEST, NOISY_OR, SUM, combined, units_in
from coterie.storage.runtime.intrinsics import choose, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array

DAMAGED = -1
EARLIEST, LATEST = -(2**63), 2**63 - 1
MOST_KINDS = 1 << 16
_INWARD, _OUTWARD, _EITHER = range(3)


class Records(NamedTuple):
    """Read-only arrays. Those that a graph lacks are empty. Plain edges are one record each."""

    indptr: Array
    indices: Array
    time: Array = nothing("int64")  # microseconds since 1970 in UTC
    kind: Array = nothing("uint16")
    outward: Array = nothing("uint8")  # 1 if the record starts at the row's node
    probability: Array = nothing("float32")
    weight: Array = nothing("float32")


class Sieve(NamedTuple):
    """Which records count, how they merge, and which of the merged edges stay."""

    since: int = EARLIEST
    until: int = LATEST
    kinds: Array = nothing("bool")  # `MOST_KINDS` flags; empty if all count
    mutual: bool = False
    probability_rule: int = LARGEST
    weight_rule: int = LARGEST
    least_probability: float = 0.0
    least_weight: float = 0.0
    dropped: Array = nothing("uint32")  # nodes, in rising order; the others are numbered anew


class Edges(NamedTuple):
    """Room for merged edges. A column that is not wanted is empty."""

    indices: Array
    probability: Array
    weight: Array


@kernel(inline=True)
def span_of(records: Records, sieve: Sieve, node: int) -> tuple[int, int]:
    """Where the records of a node lie, by its new index. A negative start means damage."""
    low, high = 0, len(sieve.dropped)
    while low < high:  # find how many dropped nodes come before it
        middle = (low + high) >> 1
        if i64(sieve.dropped[u64(middle)]) - middle <= node:
            low = middle + 1
        else:
            high = middle
    if not 0 <= node + low < len(records.indptr) - 1:
        return DAMAGED, 0
    start, end = records.indptr[u64(node + low)], records.indptr[u64(node + low + 1)]
    return (start, end) if 0 <= start <= end <= len(records.indices) else (DAMAGED, 0)


@kernel(inline=True)
def _new_index(sieve: Sieve, old: int) -> int:
    """Or -1, if the node is dropped."""
    low, high = 0, len(sieve.dropped)
    while low < high:
        middle = (low + high) >> 1
        if sieve.dropped[u64(middle)] < old:
            low = middle + 1
        else:
            high = middle
    return -1 if low < len(sieve.dropped) and sieve.dropped[u64(low)] == old else old - low


@kernel(inline=True)
def _counts(records: Records, sieve: Sieve, at: int) -> bool:
    counts = True
    if len(records.time):
        counts = (sieve.since <= records.time[u64(at)]) & (records.time[u64(at)] < sieve.until)
    if len(sieve.kinds):
        counts &= sieve.kinds[records.kind[u64(at)]]
    return bool(counts)


@kernel(inline=True)
def _merged(
    records: Records, sieve: Sieve, values: Array, rule: int, run: tuple[int, int], way: int
) -> float:
    """The value of a run's records that count and go this way: 1 without values, 0 if none do."""
    largest, count, units = 0.0, 0, 0
    for at in range(run[0], run[1]):
        if _counts(records, sieve, at) and (way == _EITHER or records.outward[u64(at)] == way):
            largest = max(largest, np.float64(values[u64(at)]) if len(values) else 1.0)
            count += 1
    if count > 1 and len(values) and (rule == SUM or (rule == NOISY_OR and largest < 1)):
        for at in range(run[0], run[1]):
            if _counts(records, sieve, at) and (way == _EITHER or records.outward[u64(at)] == way):
                units += units_in(values[u64(at)], rule, largest)
    return float(np.float64(np.float32(combined(units, rule, largest))))


@kernel(inline=True)
def _next_edge(
    records: Records, sieve: Sieve, start: int, end: int
) -> tuple[int, int, int, float, float]:
    """The next edge that stays: the span of its records, its neighbour and its two values.

    If there is none, the span starts at `end`.
    """
    first = start
    while first < end:
        if not _counts(records, sieve, first):
            first += 1
            continue
        old, last = i64(records.indices[u64(first)]), first + 1
        while last < end and records.indices[u64(last)] == old:
            last += 1
        run, other, probability, weight = (first, last), _new_index(sieve, old), 1.0, 1.0
        stays = other >= 0
        if stays and sieve.mutual:
            none = records.weight[:0]
            stays = _merged(records, sieve, none, LARGEST, run, _INWARD) > 0
            stays &= _merged(records, sieve, none, LARGEST, run, _OUTWARD) > 0
        if stays and len(records.probability):
            rule = sieve.probability_rule
            probability = _merged(records, sieve, records.probability, rule, run, _EITHER)
        if stays and len(records.weight):
            weight = _merged(records, sieve, records.weight, sieve.weight_rule, run, _EITHER)
        if stays and probability >= sieve.least_probability and weight >= sieve.least_weight:
            return first, last, other, probability, weight
        first = last
    return end, end, 0, 0.0, 0.0


@kernel(inline=True)
def _list_neighbors(
    records: Records, sieve: Sieve, start: int, end: int, out: Array, filled: int
) -> int:
    """As `merge_row`, where any record that counts makes an edge. It has no branch on which do."""
    size, previous, count = filled, -1, len(records.indptr) - 1 - len(sieve.dropped)
    for at in range(start, end):
        old, counts = i64(records.indices[u64(at)]), _counts(records, sieve, at)
        out[u64(size)] = old
        size += counts & (old != previous)
        previous = choose(counts, old, previous)
    kept = filled
    for at in range(filled, size):
        other = out[u64(kept)] = _new_index(sieve, out[u64(at)])
        if other >= count:
            return DAMAGED
        kept += other >= 0
    return kept


@kernel(inline=True)
def merge_row(records: Records, sieve: Sieve, start: int, end: int, out: Edges, filled: int) -> int:
    """Append a row's edges to the `filled` in `out`. Returns how many there are then.

    There must be room for an edge for each record.
    """
    if not (sieve.mutual or len(records.probability) or len(records.weight)):
        return _list_neighbors(records, sieve, start, end, out.indices, filled)
    at, size, count = start, filled, len(records.indptr) - 1 - len(sieve.dropped)
    while True:
        first, at, other, probability, weight = _next_edge(records, sieve, at, end)
        if first == end:
            return size
        if other >= count:
            return DAMAGED
        out.indices[u64(size)] = other
        if len(out.probability):
            out.probability[u64(size)] = probability
        if len(out.weight):
            out.weight[u64(size)] = weight
        size += 1


@kernel
def merge_rows(records: Records, sieve: Sieve, nodes: Array, bounds: Array, out: Edges) -> bool:
    """Returns whether the rows were intact, as do the next two."""
    bounds[0] = 0
    for row in range(len(nodes)):
        start, end = span_of(records, sieve, nodes[row])
        bounds[row + 1] = merge_row(records, sieve, max(start, 0), end, out, bounds[row])
        if start < 0 or bounds[row + 1] < 0:
            return False
    return True


@kernel
def merge_arcs(
    records: Records, sieve: Sieve, nodes: Array, values: Array, rule: int, ways: Array
) -> bool:
    """For each edge of `merge_rows`, put the value of its arc in and of its arc out in `ways`."""
    size = 0
    for node in nodes:
        at, end = span_of(records, sieve, node)
        if at < 0:
            return False
        while True:
            first, at, _, _, _ = _next_edge(records, sieve, at, end)
            if first == end:
                break
            for way in (_INWARD, _OUTWARD):
                ways[way, size] = _merged(records, sieve, values, rule, (first, at), way)
            size += 1
    return True


@kernel
def list_records(
    records: Records, sieve: Sieve, nodes: Array, bounds: Array, places: Array, others: Array
) -> bool:
    """List where the records that count lie, and their neighbours, for the edges that stay."""
    size = bounds[0] = 0
    for row in range(len(nodes)):
        last, end = span_of(records, sieve, nodes[row])
        while 0 <= last < end:
            first, last, other, _, _ = _next_edge(records, sieve, last, end)
            for at in range(first, last):
                places[u64(size)], others[u64(size)] = at, other
                size += _counts(records, sieve, at)
            if other >= len(records.indptr) - 1 - len(sieve.dropped) and first < end:
                return False
        if last < 0:
            return False
        bounds[row + 1] = size
    return True


@kernel
def count_records(records: Records, sieve: Sieve, nodes: Array, counts: Array) -> bool:
    for row in range(len(nodes)):
        start, end = span_of(records, sieve, nodes[row])
        if start < 0:
            return False
        counts[row] = end - start
    return True
