"""Merging small communities into their neighbours, even where that lowers the objective."""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.components import root_of
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import aggregate, compacted
from coterie.algorithms.detection.moving.choice import Level
from coterie.algorithms.detection.moving.objective import Objective
from coterie.algorithms.detection.moving.sweeps import Sweeper
from coterie.storage.runtime.intrinsics import i64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_AT_ONCE = 1 << 14  # communities, between checks of the deadline


class _Unions(NamedTuple):
    """Sets of communities. The totals of each set are those of its root, in the `Level`."""

    parents: Array
    following: Array  # each set's members, as a ring
    pinned: Array
    links: Array  # all 0, but while one set is being weighed
    linked: Array


def without_small(sweeper: Sweeper, labels: Array, min_size: int, crew: Crew) -> Array:
    """The smallest go first, each to the neighbour with which the objective is highest.

    One stays if it has no neighbour that has room, or if it and all those have pinned nodes.
    """
    if (sizes := np.bincount(labels)).min() >= min_size:
        return labels
    level, count = aggregate(sweeper.level, labels, len(sizes), crew), len(sizes)
    pinned = np.zeros(count, bool)
    pinned[labels[np.flatnonzero(sweeper.pinned)]] = True
    own = np.arange(count)
    unions = _Unions(own.copy(), own.copy(), pinned, np.zeros(count), np.empty(count, np.int64))
    while True:
        small = np.flatnonzero((unions.parents == own) & (level.sizes < min_size))
        small, merged = small[np.argsort(level.sizes[small], kind="stable")], 0
        for at in range(0, len(small), _AT_ONCE):
            merged += _merge(sweeper.objective, level, unions, small[at : at + _AT_ONCE], min_size)
            crew.check()
        if not merged:
            break
    roots = unions.parents
    while not np.array_equal(roots, further := roots[roots]):
        roots = further
    return compacted(roots.astype(np.uint32))[0].take(labels)


@kernel
def _merge(objective: Objective, level: Level, unions: _Unions, small: Array, least: int) -> int:
    merged = 0
    for own in small:
        if level.sizes[own] >= least:  # others have joined it
            continue
        best, best_gain = -1, -np.inf
        for other in unions.linked[: _sum_links(level, unions, own)]:
            gain = unions.links[other] - objective.rate * level.mass[own] * level.mass[other]
            if len(level.skew):
                gain += objective.rate * level.skew[own] * level.skew[other]
            fits = i64(level.sizes[own]) + i64(level.sizes[other]) <= objective.max_size
            if gain > best_gain and fits and not (unions.pinned[own] and unions.pinned[other]):
                best, best_gain = other, gain
            unions.links[other] = 0
        if best >= 0:
            _join(level, unions, own, best)
            merged += 1
    return merged


@kernel(inline=True)
def _sum_links(level: Level, unions: _Unions, own: int) -> int:
    """Sum a set's edges by the root that they lead to. Returns how many roots are listed."""
    graph, count, member = level.graph, 0, own
    while True:
        for edge in range(graph.indptr[member], graph.indptr[member + 1]):
            root = root_of(unions.parents, i64(graph.indices[edge]))
            if root != own and graph.weights[edge] > 0:
                if not unions.links[root]:
                    unions.linked[count] = root
                    count += 1
                unions.links[root] += graph.weights[edge]
        member = unions.following[member]
        if member == own:
            return count


@kernel(inline=True)
def _join(level: Level, unions: _Unions, own: int, other: int) -> None:
    unions.parents[own] = other
    unions.following[own], unions.following[other] = unions.following[other], unions.following[own]
    unions.pinned[other] |= unions.pinned[own]
    level.sizes[other] += level.sizes[own]
    level.mass[other] += level.mass[own]
    if len(level.skew):
        level.skew[other] += level.skew[own]
