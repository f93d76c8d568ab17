"""The driver of the search loop: it owns a region, grows it on demand, and paces the kernel."""

import time
from collections.abc import Generator, Iterator
from functools import cache
from importlib import import_module
from typing import cast

import numpy as np

from coterie.algorithms.core.support import PIECE, Marks
from coterie.algorithms.local.auto.affinity import set_boosts
from coterie.algorithms.local.loop import Advance, loop_for
from coterie.algorithms.local.recall import Recall
from coterie.algorithms.local.region import CANDIDATE, NOT_QUEUED, Region, Status, take_request
from coterie.algorithms.local.rule import Rule, Settings, Stop
from coterie.algorithms.local.steps import Steps
from coterie.algorithms.local.tournament import new_tournament
from coterie.storage.graph import coldness
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.read_ahead import request_bytes
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.kernel import without_dispatch
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.resources import MIB, free_memory
from coterie.storage.runtime.types import Array

_ROOMY = 256 * MIB  # a memory limit that can spare room for earlier searches' similarities
_FIRST_NODES = 1 << 12
_KEPT_NODES = 1 << 17  # a larger region is not kept for the next search
_CACHED_VALUES = 1 << 18
_SLOTS_PER_NODE = 4
_MOST_OWN_SLOTS = 1 << 17  # a graph of up to this many nodes gets a slot for each
_TABLE_BYTES = 8 * _SLOTS_PER_NODE + 10  # for each node, in `slots` and in the tournament
_BYTES_PER_VALUE = 4 + 8
_NONE_BARRED = np.empty(0, bool)
_GROWN = ("nodes", "heap", "members", "gains", "scores")
_PROFILES = ("profile_nodes", "profile_values")

_SLICE_SECONDS = 0.001
_FIRST_ALLOWANCE, _LEAST_ALLOWANCE, _MOST_ALLOWANCE = 1 << 16, 1 << 10, 1 << 23
_COLD_ALLOWANCE = 1 << 12
_SUSPECT_SECONDS = 0.0003  # a shorter call of the kernel cannot have waited much for the disk
_ENDINGS: dict[int, Stop] = {
    Status.CONVERGED.value: "converged",
    Status.FULL.value: "max_size",
    Status.BOUNDED.value: "max_region",
}


class Searcher:
    """Runs one search after another with one method's `steps`. None changes another's result."""

    def __init__(self, graph: FastGraph, steps: str, barred: Array | None = None) -> None:
        self.graph = graph
        self._steps, self._advance = load_method(steps)
        self._barred = _NONE_BARRED if barred is None else barred
        self.stop: Stop | None = None
        self.size = self.visited = self.pieces = 0
        self._reader = graph.reader()
        self.region = _new_region(self._steps, self._num_nodes, self._barred)
        self._is_tidy = True
        self._recall_use: tuple[bool, bool] | None = None
        rows = self._reader.rows(False)
        is_large = not len(rows.tags) and len(rows.indices) > coldness.ALWAYS_CACHED
        self._disk = coldness.Coldness(rows.indptr) if is_large else self._reader.disk_watcher()

    def run(
        self,
        queries: list[int] | Generator[None, None, list[int]],
        rule: Rule,
        memory: int | None,
        shares: Array | None = None,
    ) -> Iterator[None]:
        """Yields about once a millisecond, and ends with `stop` set. It may be abandoned.

        `queries` are indices, or a generator that returns them once it has found them in a text.
        Some methods also take `shares`, the weight of each query.
        The community so far is the first `size` of the region's `members`, `gains` and `scores`.
        Once it has converged, `pieces` is the number of its connected components.
        """
        self.tidy()
        self.stop, self.size, self.visited = None, 0, 0
        seeds = queries if isinstance(queries, list) else (yield from queries)
        self._is_tidy = False
        try:
            while len(seeds) > len(self.region.members):
                yield from self._grow(Status.NEEDS_NODES, memory)
            if len(seeds) == 1:  # much quicker than a slice
                self.region.members[0] = seeds[0]
            else:
                self.region.members[: len(seeds)] = seeds
            if shares is not None:
                self.region.gains[: len(seeds)] = shares
            yield from self._pace(len(seeds), rule, memory)
        except MemoryError:
            self.stop = "memory"

    def _pace(self, queries: int, rule: Rule, memory: int | None) -> Iterator[None]:
        rows, allowance = self._reader.rows(rule.probabilities, rule.weights), _FIRST_ALLOWANCE
        disk, warm_rows = self._disk, rows
        if (use := (rule.weights, memory is None or memory >= _ROOMY)) != self._recall_use:
            self._renew_recall(use, rows)
        if disk and disk.cold:
            disk.doubt()
            rows, allowance = self._as_cold(rows), _COLD_ALLOWANCE
        while True:
            started = time.perf_counter()
            status, self.size, self.visited, self.pieces = self._advance(
                rows, rule.settings, self.region, queries, allowance
            )
            seconds = time.perf_counter() - started
            if disk and (disk.cold or seconds > _SUSPECT_SECONDS):
                disk.look()
                disk.note_rows(self.visited)
                if disk.cold != rows.cold:
                    rows = self._as_cold(warm_rows) if disk.cold else warm_rows
            if status in _ENDINGS:
                self.stop, self._is_tidy = _ENDINGS[status], not _is_large(self.region)
                return
            queries = 0
            if status == Status.RUNNING:
                pace = min(4.0, _SLICE_SECONDS / (seconds + 1e-9))
                allowance = min(max(int(allowance * pace), _LEAST_ALLOWANCE), _MOST_ALLOWANCE)
                yield
            elif status in (Status.NEEDS_ROWS, Status.NEEDS_COUNT):
                if status == Status.NEEDS_ROWS:
                    yield from self._reader.load(*take_request(self.region.state))
                else:
                    self.graph.names.read_on()
                rows = warm_rows = self._reader.rows(rule.probabilities, rule.weights)
                if (marks := self.region.marks.widened(rows.num_nodes)) is not self.region.marks:
                    self.region = self.region._replace(marks=marks)
                yield
            elif status == Status.NEEDS_AFFINITY:
                attributes = [self.graph.attributes[name] for name in rule.attributes]
                yield from set_boosts(self.region, attributes, rule.settings.affinity)
            elif status == Status.DAMAGED:
                raise self.graph.damage()
            else:
                yield from self._grow(Status(status), memory)

    def copy_from(self, first: int) -> tuple[Array, Array, Array]:
        """Copies of the members found so far from position `first` on, their gains and scores."""
        region, part = self.region, slice(first, self.size)
        return region.members[part].copy(), region.gains[part].copy(), region.scores[part].copy()

    def _renew_recall(self, use: tuple[bool, bool], rows: Rows) -> None:
        """Similarities depend on whether weights count. Under a tight limit, none are kept."""
        _, is_roomy = self._recall_use = use
        has_room = self._steps.REUSES_VALUES and is_roomy and not len(rows.similarity)
        self.region = self.region._replace(recall=Recall.blank(has_room))

    def _as_cold(self, rows: Rows) -> Rows:
        """The rows marked as cold, without arrays that the method would request but not read."""
        if len(rows.tags):  # a cache does its own reading
            return rows
        index = self._steps.INDEX
        names = (
            "probability",
            "weight",
            *(index if index and len(getattr(rows, index[0])) else ()),
        )
        used = {name: getattr(rows, name) for name in names}
        return Rows(rows.num_nodes, rows.indptr, rows.indices, cold=True, **used)

    def tidy(self) -> None:
        """Free a large search's memory, and clear the marks that an abandoned search has left."""
        if self._is_tidy:
            return
        if _is_large(self.region):
            fresh = _new_region(self._steps, self._num_nodes, self._barred)
            self.region = fresh._replace(recall=self.region.recall)
        else:
            self.region = self.region._replace(marks=Marks.for_nodes(self._num_nodes))
        self._is_tidy = True

    @property
    def _num_nodes(self) -> int:
        return self._reader.rows(False).num_nodes

    def _grow(self, need: Status, memory: int | None) -> Iterator[None]:
        region = self.region
        nodes, values = len(region.nodes), len(region.profile_nodes)
        per_node = _TABLE_BYTES + sum(getattr(region, name).itemsize for name in _GROWN)
        held = nodes * per_node + values * _BYTES_PER_VALUE + region.recall.entries.nbytes
        if need == Status.NEEDS_PROFILE:
            values = int(region.state["wanted"][0])
            _check_room(held, values * _BYTES_PER_VALUE, memory)
            grown = {name: np.empty(values, getattr(region, name).dtype) for name in _PROFILES}
            if region.state["keeps_profiles"][0]:
                for name, larger in grown.items():
                    yield from _copy(getattr(region, name), larger)
            else:
                region.state["profiles_start"] = region.state["profiles_end"]
            self.region = region._replace(**grown)  # type: ignore[arg-type]
            return
        if 2 * len(region.slots) > 2**32:  # a slot has 32 bits for a local number
            raise MemoryError
        _check_room(held, 2 * nodes * per_node, memory)
        grown = {name: np.empty(2 * nodes, getattr(region, name).dtype) for name in _GROWN}
        for name, larger in grown.items():
            yield from _copy(getattr(region, name), larger)
        slots = np.zeros(max(2 * _SLOTS_PER_NODE * nodes, len(region.slots)), np.uint64)
        grown["tournament"] = new_tournament(2 * nodes, region.tournament[:nodes])
        region.state["hashed"], region.state["table"] = 0, len(slots)
        self.region = region._replace(slots=slots, **grown)  # type: ignore[arg-type]


def borrow(idle: list[Searcher], graph: FastGraph, steps: str) -> Searcher:
    """Take a searcher from the list of idle ones that threads share, or make a new one."""
    try:
        return idle.pop()
    except IndexError:
        return Searcher(graph, steps)


@cache
def load_method(name: str) -> tuple[Steps, Advance]:
    """Compile a method's loop or load it from the cache, so that no search is charged for that."""
    steps = cast(Steps, import_module(f"coterie.algorithms.local.methods.{name}"))
    advance, rows = loop_for(steps), Rows(0, nothing("int64"), nothing("uint32"))
    request_bytes(0, 0)
    advance(rows, Settings(), _new_region(steps, 0, _NONE_BARRED), 0, 0)
    return steps, without_dispatch(advance)


def _new_region(steps: Steps, num_nodes: int, barred: Array) -> Region:
    blank = np.zeros(1, steps.NODE)
    blank["queued_at"], blank["profile"] = NOT_QUEUED, -1
    own_slots = 1 << (num_nodes - 1).bit_length() if num_nodes <= _MOST_OWN_SLOTS else 0
    return Region(
        state=np.zeros(1, steps.STATE),
        nodes=np.empty(_FIRST_NODES, steps.NODE),
        blank=blank,
        slots=np.zeros(max(_SLOTS_PER_NODE * _FIRST_NODES, own_slots), np.uint64),
        heap=np.empty(_FIRST_NODES, CANDIDATE),
        tournament=new_tournament(_FIRST_NODES, nothing("int64")),
        members=np.empty(_FIRST_NODES, np.uint32),
        gains=np.empty(_FIRST_NODES, np.float64),
        scores=np.empty(_FIRST_NODES, np.float64),
        profile_nodes=np.empty(_CACHED_VALUES, np.uint32),
        profile_values=np.empty(_CACHED_VALUES, np.float64),
        scratch=np.empty(2 * PIECE, np.uint32),
        marks=Marks.for_nodes(num_nodes),
        recall=Recall.blank(False),
        barred=barred,
    )


def _is_large(region: Region) -> bool:
    return len(region.nodes) > _KEPT_NODES or len(region.profile_nodes) > _CACHED_VALUES


def _check_room(held: int, more: int, memory: int | None) -> None:
    """Raise MemoryError if `more` bytes exceed the budget or, without one, half of free memory."""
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
