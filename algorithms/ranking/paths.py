"""Closeness and betweenness (Brandes 2001), from the shortest paths of all or some sources.

Each node remembers its predecessor on its shortest paths. The backward pass reads a node's row
again only if it has several. Without lengths, a queue takes the place of Dijkstra's heap.
"""

import threading
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

_TASK_WORK = 1 << 22  # half-edges and nodes
_SEVERAL = 2**32 - 1
_FORWARD, _BACK = range(2)
_CHILDREN = 4
_STATE = np.dtype([(name, "i8") for name in ("done", "started", "direction", "settled", "queued")])


class _Search(NamedTuple):
    """Between sources, all distances are infinite."""

    state: Array
    distance: Array
    paths: Array  # the number of shortest paths to each node
    dependency: Array
    before: Array
    place: Array  # in the heap, and once settled in `order`
    order: Array
    heap: Array
    keys: Array

    @classmethod
    def for_nodes(cls, count: int) -> "_Search":
        def empty(dtype: str, number: int) -> list[Array]:
            return [np.empty(count, dtype) for _ in range(number)]

        paths, dependency, keys = empty("f8", 3)
        before, place, order, heap = empty("u4", 4)
        distance = np.full(count, np.inf)
        return cls(
            np.zeros(1, _STATE), distance, paths, dependency, before, place, order, heap, keys
        )


class PathSums:
    """Sums over the sources done so far, so that `scores` works even if a run was cut short."""

    def __init__(self, graph: Weighted, between: bool, crew: Crew) -> None:
        self._graph, self._between, self._crew = graph, between, crew
        self._own = threading.local()
        self._sources = np.empty(0, np.int64)
        self._sums, self.done = np.zeros((2 - between, graph.num_nodes)), 0

    def run(self, lengths: Array, sources: Array) -> None:
        graph = self._graph
        self._sources, self._sums, self.done = sources, np.zeros_like(self._sums), 0
        step = max(1, _TASK_WORK // (len(graph.indices) + graph.num_nodes + 1))

        def task(first: int) -> Array:
            if not hasattr(self._own, "search"):
                self._own.search = _Search.for_nodes(graph.num_nodes)
            sums, self._own.search.state["done"] = np.zeros_like(self._sums), 0
            while not _advance(
                graph, lengths, sources[first : first + step], self._own.search, sums
            ):
                self._crew.check()
            return sums

        for sums in self._crew.each("searching", task, range(0, len(sources), step)):
            self._sums, self.done = self._sums + sums, min(self.done + step, len(sources))

    def scores(self) -> Array:
        """The scores, scaled as in NetworkX. With only some of the sources, they are estimates."""
        count = self._graph.num_nodes
        others = np.full(count, float(self.done))
        others[self._sources[: self.done]] -= 1
        if self._between:
            part, whole = self._sums[0], others * (count - 2)
        else:  # Zhang's Equation 2.3
            part, whole = self._sums[1] ** 2, others * self._sums[0]
        scores: Array = np.divide(part, whole, np.zeros(count), where=whole > 0)
        return scores


@kernel
def _advance(graph: Weighted, lengths: Array, sources: Array, search: _Search, sums: Array) -> bool:
    """Do a bounded amount of work. Returns whether all sources are done."""
    state, allowance = search.state[0], _TASK_WORK
    while state.done < len(sources) and allowance > 0:
        if not state.started:
            source = sources[state.done]
            search.distance[source], search.paths[source], search.before[source] = 0.0, 1.0, source
            search.heap[0], search.keys[0], search.order[0] = source, 0.0, source
            state.started, state.direction, state.settled, state.queued = True, _FORWARD, 0, 1
        if state.direction == _BACK:
            allowance -= _step_back(graph, lengths, search, state, sums)
        elif len(lengths):
            allowance -= _settle_nearest(graph, lengths, search, state)
        else:
            allowance -= _settle_next(graph, search, state)
        if not state.queued:
            state.direction = _BACK
    return bool(state.done == len(sources))


@kernel(inline=True)
def _settle(search: _Search, state: Record, node: int) -> None:
    search.order[u64(state.settled)], search.place[u64(node)] = node, state.settled
    search.dependency[u64(node)] = 0.0
    state.settled += 1
    state.queued -= 1


@kernel(inline=True)
def _settle_next(graph: Weighted, search: _Search, state: Record) -> int:
    node = i64(search.order[u64(state.settled)])
    _settle(search, state, node)
    start, end, reach = (
        graph.indptr[u64(node)],
        graph.indptr[u64(node + 1)],
        search.distance[u64(node)] + 1,
    )
    for edge in range(start, end):
        other = graph.indices[u64(edge)]
        if reach < search.distance[other]:
            search.distance[other], search.before[other] = reach, node
            search.paths[other] = search.paths[u64(node)]
            search.order[u64(state.settled + state.queued)] = other
            state.queued += 1
        elif reach == search.distance[other]:
            search.paths[other] += search.paths[u64(node)]
            search.before[other] = _SEVERAL
    return int(end - start + 1)


@kernel(inline=True)
def _settle_nearest(graph: Weighted, lengths: Array, search: _Search, state: Record) -> int:
    node = i64(search.heap[0])
    _settle(search, state, node)
    _sink(search, state.queued)
    start, end, own = (
        graph.indptr[u64(node)],
        graph.indptr[u64(node + 1)],
        search.distance[u64(node)],
    )
    for edge in range(start, end):
        other, reach = graph.indices[u64(edge)], own + lengths[u64(edge)]
        if reach > search.distance[other]:
            continue
        if reach < search.distance[other]:
            if search.distance[other] == np.inf:
                search.place[other] = state.queued
                state.queued += 1
            search.distance[other], search.before[other] = reach, node
            search.paths[other] = search.paths[u64(node)]
            _rise(search, i64(search.place[other]), i64(other), reach)
        elif reach < np.inf and not _settled_by(search, other, state.settled):
            search.paths[other] += search.paths[u64(node)]
            search.before[other] = _SEVERAL
    return int(end - start + 1)


@kernel(inline=True)
def _settled_by(search: _Search, node: int, count: int) -> bool:
    """Whether a node that has been reached is among the first `count` to be settled."""
    return bool(search.place[node] < count and search.order[search.place[node]] == node)


@kernel(inline=True)
def _put(search: _Search, place: int, node: int, key: float) -> None:
    search.heap[u64(place)], search.keys[u64(place)], search.place[u64(node)] = node, key, place


@kernel(inline=True)
def _rise(search: _Search, place: int, node: int, key: float) -> None:
    while place and search.keys[u64((place - 1) // _CHILDREN)] > key:
        parent = (place - 1) // _CHILDREN
        _put(search, place, i64(search.heap[u64(parent)]), search.keys[u64(parent)])
        place = parent
    _put(search, place, node, key)


@kernel(inline=True)
def _sink(search: _Search, size: int) -> None:
    """Fill the heap's front with its last entry, which lies at `size`."""
    node, key, place = i64(search.heap[u64(size)]), search.keys[u64(size)], 0
    while _CHILDREN * place + 1 < size:
        first = least = _CHILDREN * place + 1
        for step in range(1, _CHILDREN):
            child = min(first + step, size - 1)
            least = child if search.keys[u64(child)] < search.keys[u64(least)] else least
        if search.keys[u64(least)] >= key:
            break
        _put(search, place, i64(search.heap[u64(least)]), search.keys[u64(least)])
        place = least
    if size:
        _put(search, place, node, key)


@kernel(inline=True)
def _step_back(graph: Weighted, lengths: Array, search: _Search, state: Record, sums: Array) -> int:
    """Take the furthest node that is left, and add it to the sums."""
    state.settled -= 1
    node, work = search.order[u64(state.settled)], 1
    own, search.distance[node] = search.distance[node], np.inf
    if not state.settled:
        state.done, state.started = state.done + 1, False
    elif len(sums) == 2:
        sums[0, node] += own
        sums[1, node] += 1
    else:
        sums[0, node] += search.dependency[node]
        share = (1 + search.dependency[node]) / search.paths[node]
        if search.before[node] != _SEVERAL:
            search.dependency[search.before[node]] += share * search.paths[search.before[node]]
            return work
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other, work = graph.indices[u64(edge)], work + 1
            if search.distance[other] + (lengths[u64(edge)] if len(lengths) else 1.0) == own:
                search.dependency[other] += share * search.paths[other]
    return work
