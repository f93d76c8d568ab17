"""The next level: one node for each community, and the summed edges between them."""

import threading
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.groups import members_by_label, sums_by_label
from coterie.algorithms.core.passes import ROWS_AHEAD, TASK_WORK, Crew, prefetch_row, running_total
from coterie.algorithms.core.tally import (
    FLAT_UP_TO,
    Tally,
    add_waiting,
    list_others,
    mask_for,
    take,
)
from coterie.algorithms.detection.moving.choice import Level
from coterie.algorithms.detection.moving.regrouping import ranges_of_communities, regrouped
from coterie.storage.graph.paging import cut_rows, fits_in_cache
from coterie.storage.graph.weighted import InBatches, Weighted
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.spill import SpillingArray
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import LARGEST_VALUE

WAITING = 256  # labels that are listed before they are added


def compacted(labels: Array) -> tuple[Array, int]:
    """The labels renumbered from 0 without gaps, and how many there are."""
    ranked = np.empty(len(labels), np.uint32)
    return ranked, rank_labels(labels, np.zeros(len(labels), np.uint32), ranked)


@kernel
def rank_labels(labels: Array, ranks: Array, ranked: Array) -> int:
    for label in labels:
        ranks[u64(label)] = 1
    count = 0
    for label in range(len(ranks)):
        ranks[label], count = count, count + ranks[label]
    for node in range(len(labels)):
        ranked[node] = ranks[u64(labels[node])]
    return count


def aggregate(level: Level, labels: Array, count: int, crew: Crew) -> Level:
    """Build the next level from compacted `labels`. Edges beyond the memory budget go to disk."""
    members, starts = members_by_label(labels, count)
    lengths = np.diff(level.graph.indptr)
    before = running_total(sums_by_label(labels, lengths, count))
    inner, degrees = sums_by_label(labels, level.inner, count), np.empty(count, np.int64)
    longest, own = min(count, int(np.diff(before).max())), threading.local()
    waiting = int(lengths.max()) + WAITING
    del lengths

    # A community's rows are scattered, so a graph too large for the cache is regrouped first.
    # In a packed store they already lie together.
    graph, bounds = level.graph, [0, count]
    if isinstance(graph, Weighted) and not fits_in_cache(graph.indices, graph.weights):
        bounds = ranges_of_communities(graph, before)
        graph, new_index = regrouped(graph, labels, bounds, crew)
        members = new_index[members]
        del new_index

    def rows(task: tuple[int, int]) -> tuple[Array, Array]:
        first, last = task
        if not hasattr(own, "tally"):
            own.tally = Tally.holding(longest, count, waiting)
        room = min(int(before[last] - before[first]), (last - first) * count)
        out = np.empty(room, np.uint32), np.empty(room, np.float32)
        held = graph.holding(members[starts[first] : starts[last]])
        size = sum_rows(held, labels, (members, starts), task, own.tally, inner, (degrees, *out))
        return out[0][:size], out[1][:size]

    tasks = [_tasks(before, first, last, crew) for first, last in pairwise(bounds)]
    loaded = graph.paged(pairwise(starts[bounds].tolist()), in_use=2, keep=None)
    in_turn = (task for _, some in zip(loaded, tasks, strict=True) for task in some)
    parts = crew.each_of("aggregating", rows, in_turn, sum(map(len, tasks)))
    summed = collected(parts, degrees, crew)
    mass, sizes = (sums_by_label(labels, each, count) for each in (level.mass, level.sizes))
    return Level(summed, inner, mass, sizes, level.skews_by(labels, count))


def between_labels(graph: InBatches, labels: Array, crew: Crew) -> Weighted:
    """The graph of summed edges between labels, which must be compacted and not empty."""
    zeros = np.zeros(graph.num_nodes)
    base = Level(graph, zeros, zeros, np.ones(graph.num_nodes, np.uint32), zeros[:0])
    summed: Weighted = aggregate(base, labels.astype(np.uint32), int(labels.max()) + 1, crew).graph
    return summed


def collected(parts: Iterable[tuple[Array, Array]], degrees: Array, crew: Crew) -> Weighted:
    """Assemble a graph from parts of (neighbours, weights). Producing them fills in `degrees`."""
    # Two levels exist at once, each of two arrays, and an array is copied once as it is finished.
    indices, weights = (
        SpillingArray(kind, crew.budget.memory // 8) for kind in ("uint32", "float32")
    )
    for part in parts:
        indices.append(part[0])
        weights.append(part[1])
    return Weighted(read_only(running_total(degrees)), indices.finish(), weights.finish())


def _tasks(before: Array, first: int, last: int, crew: Crew) -> list[tuple[int, int]]:
    # Rows do not affect each other, so the tasks may be cut to give each thread the same work.
    total, threads = int(before[last] - before[first]), crew.budget.threads
    work = min(TASK_WORK, crew.budget.per_thread // 64)
    if total > work:
        work = total // (threads * (total // (threads * work) + 1)) + 1
    return [(first + a, first + b) for a, b in pairwise(cut_rows(before[first : last + 1], work))]


@kernel
def sum_rows(
    graph: Weighted,
    labels: Array,
    by_label: tuple[Array, Array],
    span: tuple[int, int],
    tally: Tally,
    inner: Array,
    rows: tuple[Array, Array, Array],
) -> int:
    """Write the degrees, neighbours and weights of a range of labels. Returns their length."""
    (members, starts), (first, last), (degrees, indices, weights) = by_label, span, rows
    size, last_member = 0, len(members) - 1
    for label in range(first, last):
        work = 0
        for node in members[starts[label] : starts[label + 1] if len(tally.keys) else 0]:
            work += graph.indptr[node + 1] - graph.indptr[node]
        mask, count, end, inside = mask_for(tally, min(work, len(inner))), 0, 0, 0.0
        for place in range(starts[label], starts[label + 1]):
            prefetch(graph.indptr, members[min(place + 4 * ROWS_AHEAD, last_member)])
            prefetch_row(graph, members[min(place + ROWS_AHEAD, last_member)])
            if len(labels) > FLAT_UP_TO:
                coming = members[min(place + 1, last_member)]
                ahead = graph.indptr[coming]
                for edge in range(ahead, min(graph.indptr[coming + 1], ahead + 256)):
                    prefetch(labels, graph.indices[u64(edge)])
            end, own_links, _ = list_others(graph, labels, members[place], label, tally, end)
            inside += own_links
            if end - count > WAITING or place + 1 == starts[label + 1]:
                count = end = add_waiting(tally, mask, count, end)
        for place in range(count):
            other, weight = take(tally, place)
            indices[u64(size + place)] = other
            weights[u64(size + place)] = min(weight, LARGEST_VALUE)
        inner[label] += inside / 2
        degrees[label], size = count, size + count
    return size
