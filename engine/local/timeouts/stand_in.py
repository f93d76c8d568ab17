"""A timed search on a thread of this process, for when no worker is ready.

The kernel releases the GIL, so even a read that hangs holds up that thread alone, and the caller
still leaves at the deadline.
"""

import threading
import time
from typing import TYPE_CHECKING

from coterie.algorithms.local.rule import Stop
from coterie.local.plans import Plan
from coterie.local.timeouts.pool import in_background, most_workers
from coterie.results.community import Outcome
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array, Name

if TYPE_CHECKING:
    from coterie.algorithms.local.searcher import Searcher

_KEPT_A_WORKER = 4  # idle searchers; each has its caches, which a burst would otherwise leave held


class StandIn:
    """A search that starts on a thread at once. It borrows a searcher from the list `idle`."""

    def __init__(
        self,
        graph: FastGraph,
        idle: "list[Searcher]",
        queries: list[Name],
        plan: Plan,
        deadline: float,
    ) -> None:
        self.ended = threading.Event()
        self._deadline = deadline
        self._parts: list[tuple[Array, Array, Array]] = []
        self._size = self._visited = self._pieces = 0
        self._ending: Stop | Exception | None = None
        in_background(self._run, graph, idle, queries, plan)

    def collect(self, outcome: Outcome) -> None:
        """Stop the search, and copy its result into `outcome` unless that has more members."""
        self._deadline, ending = 0.0, self._ending  # read before the parts it follows
        if isinstance(ending, Exception):
            raise ending
        parts = list(self._parts)
        if ending or sum(len(part[0]) for part in parts) >= sum(map(len, outcome.members)):
            outcome.members, outcome.gains, outcome.scores = (
                [part[column] for part in parts] for column in range(3)
            )
            outcome.visited, outcome.pieces = self._visited, self._pieces
            outcome.stop = ending or "timeout"

    def _run(
        self, graph: FastGraph, idle: "list[Searcher]", queries: list[Name], plan: Plan
    ) -> None:
        try:
            from coterie.algorithms.local.searcher import borrow

            searcher = borrow(idle, graph, plan.rule.steps)
            for _ in searcher.run(graph.names.reach(queries), plan.rule, plan.memory):
                self._publish(searcher)
                if time.perf_counter() >= self._deadline:
                    break
            self._publish(searcher)
            self._ending = searcher.stop
            if len(idle) < _KEPT_A_WORKER * most_workers():
                searcher.tidy()
                idle.append(searcher)
        except Exception as error:
            self._ending = error
        finally:
            self.ended.set()

    def _publish(self, searcher: "Searcher") -> None:
        self._visited, self._pieces = searcher.visited, searcher.pieces
        if searcher.size > self._size:
            self._parts.append(searcher.copy_from(self._size))
            self._size = searcher.size
