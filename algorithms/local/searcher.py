"""The driver of the search loop: it owns a region, grows it on demand, and paces the kernel."""

import time
from collections.abc import Generator, Iterator
from functools import cache

import numpy as np

from coterie.algorithms.core.support import Marks
from coterie.algorithms.local.loop import advance
from coterie.algorithms.local.region import CANDIDATE, EDGE, NODE, STATE, Region, Status
from coterie.algorithms.local.rule import METHODS, Rule, Stop
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.resources import MIB, free_memory
from coterie.storage.runtime.types import Array
from coterie.storage.stores.mapped import nothing

_FIRST_NODES = 1 << 12
_KEPT_NODES = 1 << 17  # a larger region is not kept for the next search
_CACHED_SUPPORTS = 1 << 18
_SLOTS_PER_NODE = 4
_BYTES_PER_NODE = NODE.itemsize + EDGE.itemsize + CANDIDATE.itemsize + 8 * _SLOTS_PER_NODE + 4 + 8
_BYTES_PER_SUPPORT = 4 + 8
_NONE_BARRED = np.empty(0, bool)
_GROWN = ("nodes", "edges", "heap", "members", "gains")

_SLICE_SECONDS = 0.001
_FIRST_ALLOWANCE, _LEAST_ALLOWANCE, _MOST_ALLOWANCE = 1 << 16, 1 << 10, 1 << 23
_ENDINGS: dict[int, Stop] = {Status.CONVERGED.value: "converged", Status.FULL.value: "max_size"}


class Searcher:
    """Runs one search after another on a graph. No result is carried from one to the next."""

    def __init__(self, graph: FastGraph, barred: Array | None = None) -> None:
        self.graph = graph
        self._barred = _NONE_BARRED if barred is None else barred
        self.stop: Stop | None = None
        self.size = self.visited = 0
        self._reader = graph.reader()
        self.region = _new_region(self._num_nodes, self._barred)
        self._marks_clear = True
        load_kernel()

    def run(
        self, queries: list[int] | Generator[None, None, list[int]], rule: Rule, memory: int | None
    ) -> Iterator[None]:
        """Yields about once a millisecond, and ends with `stop` set. It may be abandoned.

        `queries` are indices, or a generator that returns them once it has found them in a text.
        The community so far is the first `size` of `region.members` and `region.gains`.
        """
        self.tidy()
        self.stop, self.size, self.visited, self._marks_clear = None, 0, 0, False
        seeds = np.array(queries if isinstance(queries, list) else (yield from queries), np.int64)
        rows = self._reader.rows(rule.uncertain)
        allowance, restart = _FIRST_ALLOWANCE, True
        while True:
            started = time.perf_counter()
            status, self.size, self.visited = advance(
                rows, rule, self.region, seeds, allowance, restart
            )
            if status in _ENDINGS:
                self.stop, self._marks_clear = _ENDINGS[status], True
                return
            restart = False
            if status == Status.RUNNING:
                pace = min(4.0, _SLICE_SECONDS / (time.perf_counter() - started + 1e-9))
                allowance = min(max(int(allowance * pace), _LEAST_ALLOWANCE), _MOST_ALLOWANCE)
                yield
            elif status in (Status.NEEDS_ROWS, Status.NEEDS_COUNT):
                if status == Status.NEEDS_ROWS:
                    state = self.region.state[0]
                    yield from self._reader.load(int(state["wanted"]), int(state["cursor"]))
                else:
                    self.graph.names.read_on()
                rows = self._reader.rows(rule.uncertain)
                self.region = self.region._replace(marks=self.region.marks.widened(rows.num_nodes))
                yield
            elif status == Status.DAMAGED:
                raise self.graph.damage()
            else:
                try:
                    yield from self._grow(Status(status), memory)
                except MemoryError:
                    self.stop = "memory"
                    return

    def tidy(self) -> None:
        """Give back what a large search has taken, and what an abandoned one has left marked."""
        region = self.region
        if len(region.nodes) > _KEPT_NODES or len(region.profile_nodes) > _CACHED_SUPPORTS:
            self.region = _new_region(self._num_nodes, self._barred)
        elif not self._marks_clear:
            self.region = region._replace(marks=Marks.for_nodes(self._num_nodes))
        self._marks_clear = True

    @property
    def _num_nodes(self) -> int:
        return self._reader.rows(False).num_nodes

    def _grow(self, need: Status, memory: int | None) -> Iterator[None]:
        region = self.region
        nodes, supports = len(region.nodes), len(region.profile_nodes)
        held = nodes * _BYTES_PER_NODE + supports * _BYTES_PER_SUPPORT
        if need == Status.NEEDS_PROFILE:
            supports = int(region.state["wanted"][0])
            _check_room(held, supports * _BYTES_PER_SUPPORT, memory)
            self.region = region._replace(
                profile_nodes=np.empty(supports, np.uint32),
                profile_supports=np.empty(supports, np.float64),
            )
            region.state["profiles_start"] = region.state["profiles_end"]
            return
        if 2 * len(region.slots) > 2**32:  # a node's record has 32 bits for its slot
            raise MemoryError
        _check_room(held, 2 * nodes * _BYTES_PER_NODE, memory)
        grown = {name: np.empty(2 * nodes, getattr(region, name).dtype) for name in _GROWN}
        for name, larger in grown.items():
            yield from _copy(getattr(region, name), larger)
        slots = np.zeros(2 * len(region.slots), np.uint64)
        region.state["hashed"] = 0
        self.region = region._replace(slots=slots, **grown)  # type: ignore[arg-type]


@cache
def load_kernel() -> None:
    """Compile the loop or load it from the cache, so that no search is charged for that."""
    rows = Rows(0, nothing("int64"), nothing("uint32"))
    advance(rows, METHODS["siwo"], _new_region(0, _NONE_BARRED), np.empty(0, np.int64), 0, True)


def _new_region(num_nodes: int, barred: Array) -> Region:
    return Region(
        state=np.zeros(1, STATE),
        nodes=np.empty(_FIRST_NODES, NODE),
        edges=np.empty(_FIRST_NODES, EDGE),
        slots=np.zeros(_SLOTS_PER_NODE * _FIRST_NODES, np.uint64),
        heap=np.empty(_FIRST_NODES, CANDIDATE),
        members=np.empty(_FIRST_NODES, np.uint32),
        gains=np.empty(_FIRST_NODES, np.float64),
        profile_nodes=np.empty(_CACHED_SUPPORTS, np.uint32),
        profile_supports=np.empty(_CACHED_SUPPORTS, np.float64),
        marks=Marks.for_nodes(num_nodes),
        barred=barred,
    )


def _check_room(held: int, more: int, memory: int | None) -> None:
    """Without a budget, a search may take half of what is free each time that it grows."""
    if memory is None:
        fits = more < 16 * MIB or more <= free_memory() // 2
    else:
        fits = held + more <= memory
    if not fits:
        raise MemoryError


def _copy(source: Array, target: Array) -> Iterator[None]:
    old, new = source.view(np.uint8), target.view(np.uint8)[: source.nbytes]
    for start in range(0, len(old), MIB):
        new[start : start + MIB] = old[start : start + MIB]
        yield
