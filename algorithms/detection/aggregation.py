"""The next level: one node for each community, and the summed edges between them."""

import threading
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import (
    ROWS_AHEAD,
    TASK_WORK,
    Crew,
    Weighted,
    cut_rows,
    prefetch_row,
    running_total,
    weight_at,
)
from coterie.algorithms.core.tally import Tally, add, mask_for, take
from coterie.algorithms.detection.moves import Level
from coterie.storage.reading.grammar import LARGEST_VALUE
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import free_memory
from coterie.storage.runtime.types import Array
from coterie.storage.stores.mapped import read_only
from coterie.storage.stores.work.spill import SpillingArray

_LOOK_AHEAD = 24


def compacted(labels: Array) -> tuple[Array, int]:
    """The same partition under labels from 0 on, and their number."""
    ranked = np.empty(len(labels), np.uint32)
    return ranked, _rank_labels(labels, np.zeros(len(labels), np.uint32), ranked)


@kernel
def _rank_labels(labels: Array, ranks: Array, ranked: Array) -> int:
    for label in labels:
        ranks[u64(label)] = 1
    count = 0
    for label in range(len(ranks)):
        ranks[label], count = count, count + ranks[label]
    for node in range(len(labels)):
        ranked[node] = ranks[u64(labels[node])]
    return count


def members_by_label(labels: Array, count: int) -> tuple[Array, Array]:
    """The nodes in order of label, and where each label starts."""
    starts, members = (
        running_total(np.bincount(labels, minlength=count)),
        np.empty(len(labels), "u4"),
    )
    _place_members(labels, starts.copy(), members)
    return members, starts


def aggregate(level: Level, labels: Array, count: int, crew: Crew) -> Level:
    """`labels` are compacted. Edges beyond the memory budget go to disk."""
    members, starts = members_by_label(labels, count)
    before = running_total(np.diff(level.graph.indptr)[members])[starts]
    inner, degrees = np.bincount(labels, level.inner, count), np.empty(count, np.int64)
    longest, own = min(count, int(np.diff(before).max())), threading.local()

    def rows(task: tuple[Weighted, int, int]) -> tuple[Array, Array]:
        graph, first, last = task
        if not hasattr(own, "tally"):
            own.tally = Tally.holding(longest)
        room = min(int(before[last] - before[first]), (last - first) * count)
        out = np.empty(room, np.uint32), np.empty(room, np.float32)
        size = _sum_rows(
            graph, labels, members, starts, first, last, own.tally, inner, degrees, *out
        )
        return out[0][:size], out[1][:size]

    # Two levels exist at once, each of two arrays, and an array is copied once as it is finished.
    indices, weights = (
        SpillingArray(kind, crew.budget.memory // 8) for kind in ("uint32", "float32")
    )
    for tasks in _windows(level.graph, labels, before, crew):
        for more_indices, more_weights in crew.each("aggregating", rows, tasks):
            indices.append(more_indices)
            weights.append(more_weights)
    graph = Weighted(read_only(running_total(degrees)), indices.finish(), weights.finish())
    return Level(graph, inner, np.bincount(labels, level.mass, count))


def _windows(
    graph: Weighted, labels: Array, before: Array, crew: Crew
) -> Iterator[list[tuple[Weighted, int, int]]]:
    """Tasks, each a range of communities and a graph that has their members' rows.

    Members lie all over the graph. So where it is too large for the page cache, the rows of as
    many communities as fit in memory are first copied out, in one pass in order.
    """
    size = graph.indices.nbytes + graph.weights.nbytes
    fits = size <= max(free_memory() * 3 // 4, crew.budget.memory // 8)
    for first, last in pairwise(
        [0, len(before) - 1] if fits else cut_rows(before, crew.budget.memory // 32)
    ):
        window = graph if fits else _copied(graph, (labels >= first) & (labels < last), crew)
        work = min(TASK_WORK, crew.budget.per_thread // 64)
        yield [
            (window, first + a, first + b)
            for a, b in pairwise(cut_rows(before[first : last + 1], work))
        ]


def _copied(graph: Weighted, wanted: Array, crew: Crew) -> Weighted:
    indptr = running_total(np.diff(graph.indptr) * wanted)
    indices = np.empty(indptr[-1], np.uint32)
    weights = np.empty(indptr[-1] if len(graph.weights) else 0, np.float32)
    crew.over_nodes(
        "gathering", graph, lambda a, b: _copy_rows(graph, a, b, indptr, indices, weights)
    )
    return Weighted(*map(read_only, (indptr, indices, weights)))


@kernel
def _copy_rows(
    graph: Weighted, first: int, last: int, indptr: Array, indices: Array, weights: Array
) -> None:
    for node in range(first, last):
        for place in range(indptr[node + 1] - indptr[node]):
            indices[indptr[node] + place] = graph.indices[graph.indptr[node] + place]
            if len(weights):
                weights[indptr[node] + place] = graph.weights[graph.indptr[node] + place]


@kernel
def _place_members(labels: Array, next_place: Array, members: Array) -> None:
    for node in range(len(labels)):
        members[next_place[labels[node]]] = node
        next_place[labels[node]] += 1


@kernel
def _sum_rows(
    graph: Weighted,
    labels: Array,
    members: Array,
    starts: Array,
    first: int,
    last: int,
    tally: Tally,
    inner: Array,
    degrees: Array,
    indices: Array,
    weights: Array,
) -> int:
    size, last_member = 0, len(members) - 1
    for label in range(first, last):
        work = 0
        for node in members[starts[label] : starts[label + 1]]:
            work += graph.indptr[node + 1] - graph.indptr[node]
        mask, count = mask_for(tally, min(work, len(inner))), 0
        for place in range(starts[label], starts[label + 1]):
            prefetch(graph.indptr, members[min(place + 4 * ROWS_AHEAD, last_member)])
            prefetch_row(graph, members[min(place + ROWS_AHEAD, last_member)])
            coming = members[min(place + 1, last_member)]
            ahead = graph.indptr[coming]
            for edge in range(ahead, min(graph.indptr[coming + 1], ahead + _LOOK_AHEAD)):
                prefetch(labels, graph.indices[u64(edge)])
            start, end = graph.indptr[members[place]], graph.indptr[members[place] + 1]
            for edge in range(start, end):
                prefetch(labels, graph.indices[u64(min(edge + _LOOK_AHEAD, end - 1))])
                count = add(
                    tally, mask, count, labels[graph.indices[u64(edge)]], weight_at(graph, edge)
                )
        row_start = size
        for place in range(count):
            other, weight = take(tally, place)
            if other == label:
                inner[label] += weight / 2
            else:
                indices[u64(size)], weights[u64(size)] = other, min(weight, LARGEST_VALUE)
                size += 1
        degrees[label] = size - row_start
    return size
