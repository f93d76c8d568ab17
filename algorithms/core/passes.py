"""What all passes over a whole graph share: its weighted rows, their threads, and their clock.

A pass reads the rows (neighbour lists) in order, cut into tasks. A `Crew` runs the tasks of one job
on threads, reports progress and enforces the deadline.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.weighted import InOrder, Weighted
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array

T = TypeVar("T")
R = TypeVar("R")

TASK_WORK = 1 << 20  # half-edges and nodes
ROWS_AHEAD = 4
_WHOLE_JOB = 10_000  # the total that progress is reported in, where it spans several passes


@kernel(inline=True)
def weight_at(graph: Weighted, at: int) -> float:
    return float(np.float64(graph.weights[u64(at)])) if len(graph.weights) else 1.0


@kernel(inline=True)
def prefetch_row(graph: Weighted, node: int) -> None:
    start = graph.indptr[u64(node)]
    for line in range(4):  # a fixed number, which needs no branch
        prefetch(graph.indices, start + 16 * line)
    if len(graph.weights):
        for line in range(4):
            prefetch(graph.weights, start + 16 * line)


def default_role(graph: FastGraph, weighted: bool) -> str | None:
    """The column to use as weights: "weight" if stored, else "probability"; None if unweighted."""
    return None if not weighted else "weight" if graph.has_weights else "probability"


class OutOfTime(Exception):
    """The deadline has passed."""


def check_until(deadline: float) -> Callable[[], None]:
    """A function that raises `OutOfTime` once the deadline has passed."""

    def check() -> None:
        if time.perf_counter() > deadline:
            raise OutOfTime

    return check


class Crew:
    """Runs a job's tasks on threads. Between tasks it reports progress and checks the deadline."""

    def __init__(self, budget: Budget, progress: Progress, pool: ThreadPoolExecutor) -> None:
        self.budget = budget
        self.started, self.deadline = time.perf_counter(), math.inf
        self._progress, self._pool = progress, pool
        self._finished = 0.0  # the share of the whole job that is done
        self._share: float | None = None  # the share of the remaining work that one pass stands for

    def expect(self, each: float, later: float) -> None:
        """From now on, report progress on the whole job, whose passes are not known in advance.

        The next passes take about `each` work apiece, and about `later` work will follow them.
        """
        self._share = each / (each + later) if later else 1.0

    def tick(self, stage: str, done: int, total: int | None) -> None:
        if self._share is not None and total:
            reached = self._finished + (1 - self._finished) * self._share * done / total
            if done == total:
                self._finished = reached if self._share < 1 else 0.0  # a new job may follow
            done, total = round(reached * _WHOLE_JOB), _WHOLE_JOB
        self._progress(stage, done, total)
        self.check()

    def check(self) -> None:
        check_until(self.deadline)()

    def each(self, stage: str, task: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Run `task` on each item, and yield the results in order while later tasks run."""
        return self.each_of(stage, task, items, len(items))

    def each_of(
        self, stage: str, task: Callable[[T], R], items: Iterable[T], count: int
    ) -> Iterator[R]:
        """As `each`, for an iterable of `count` items that are fetched only when needed."""
        threads = min(self.budget.threads, max(1, count))
        with closing(ordered_map(task, items, threads)) as results:
            for done, result in enumerate(results, 1):
                yield result
                self.tick(stage, done, count)

    def each_range(
        self, stage: str, graph: InOrder, task: Callable[[int, int], R], work: int | None = None
    ) -> Iterator[R]:
        """Run `task(first, last)` on ranges of nodes, cut the same for any number of threads."""
        spans = list(pairwise(cut_rows(graph.indptr, work or TASK_WORK)))
        loaded = graph.paged(spans, in_use=self.budget.threads + 1)
        return self.each_of(stage, lambda span: task(*span), loaded, len(spans))

    def over_nodes(self, stage: str, graph: Weighted, task: Callable[[int, int], R]) -> list[R]:
        return list(self.each_range(stage, graph, task))

    def over_parts(
        self, stage: str, graph: InOrder, task: Callable[..., None], *shared: Any
    ) -> None:
        """Run `task(rows, first, *shared)` on the rows of each range of nodes, from `first` on."""
        list(self.each_range(stage, graph, lambda a, b: task(graph.part(a, b), a, *shared)))

    def together(self, task: Callable[[int], object], worth_threads: bool = True) -> None:
        """Run one short task on each thread, passing it the thread's number, and wait for all."""
        if not worth_threads:
            for number in range(self.budget.threads):
                task(number)
            return
        others = [self._pool.submit(task, number) for number in range(1, self.budget.threads)]
        task(0)
        for other in others:
            other.result()


@contextmanager
def crew_for(budget: Budget, progress: Progress) -> Iterator[Crew]:
    with ThreadPoolExecutor(budget.threads, thread_name_prefix="coterie") as pool:
        crew = Crew(budget, progress, pool)
        try:
            yield crew
        finally:
            crew.deadline = -math.inf  # tasks that are still running give up


def running_total(counts: Array) -> Array:
    total = np.zeros(len(counts) + 1, np.result_type(counts.dtype, np.int64))
    np.cumsum(counts, out=total[1:], dtype=total.dtype)
    return total
