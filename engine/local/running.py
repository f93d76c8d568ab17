"""Running one search, in this process or in a worker."""

import threading
import time
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, TypeAlias

from coterie.graphs.graph import Graph, opened
from coterie.local.plans import Plan
from coterie.results.community import Community, Interrupted, Outcome
from coterie.storage.graph.names import Names
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Name, NameLike
from coterie.storage.runtime.wording import option

if TYPE_CHECKING:
    from coterie.algorithms.local.searcher import Searcher

Query: TypeAlias = NameLike | Iterable[NameLike]

_SINGLE = (int, str, bytes)


def run_search(graph: Graph, query: Query, plan: Plan, cancel: threading.Event | None) -> Community:
    if plan.timeout is not None:  # imported here, since only timeouts need workers
        from coterie.local.timeouts.caller import search_in_time
    started, fast, settings = time.perf_counter(), opened(graph), plan.rule.settings
    outcome = Outcome(query_names(fast.names, query), settings.max_size, plan.rule)
    if 0 < settings.size < len(outcome.queries):
        raise InputError(
            f"{option('size', settings.size)} is less than the query's {len(outcome.queries)}"
            " nodes; give a larger size"
        )
    try:
        if plan.timeout is None:
            _search_here(graph, outcome, plan, cancel)
        else:
            search_in_time(graph, outcome, plan, started + plan.timeout, cancel)
    except KeyboardInterrupt:
        outcome.stop = "interrupted"
        seconds = time.perf_counter() - started - outcome.uncharged
        raise Interrupted(Community(fast, outcome, seconds)) from None
    return Community(fast, outcome, time.perf_counter() - started - outcome.uncharged)


def prepare_timeouts(steps: str, workers: int = 1) -> None:
    """Load everything that a search with a timeout needs, here and in the workers."""
    from coterie.local.timeouts.caller import warm_up

    warm_up(steps, workers)


def _search_here(
    graph: Graph, outcome: Outcome, plan: Plan, cancel: threading.Event | None
) -> None:
    idle = graph._idle_searchers.setdefault(plan.rule.steps, [])
    try:
        searcher = idle.pop()
    except IndexError:
        started = time.perf_counter()
        try:
            searcher = _searcher_class()(opened(graph), plan.rule.steps)
        finally:
            outcome.uncharged = time.perf_counter() - started
    try:
        for _ in searcher.run(searcher.graph.names.reach(outcome.queries), plan.rule, plan.memory):
            if cancel is not None and cancel.is_set():
                break
    finally:
        members, gains, scores = searcher.copy_from(0)
        outcome.members, outcome.gains, outcome.scores = [members], [gains], [scores]
        outcome.stop, outcome.visited = searcher.stop or "interrupted", searcher.visited
        outcome.pieces = searcher.pieces
    searcher.tidy()
    idle.append(searcher)


@cache
def _searcher_class() -> "type[Searcher]":
    """Imported late, so that a bad argument is refused before Numba has loaded."""
    from coterie.algorithms.local.searcher import Searcher

    return Searcher


def query_names(names: Names, query: Query) -> list[Name]:
    if isinstance(query, _SINGLE) or not isinstance(query, Iterable):
        return [names.checked(query)]
    nodes = [names.checked(name) for name in query]
    if not nodes:
        raise InputError("the query is empty; give at least one node")
    return sorted(nodes) if isinstance(query, set | frozenset) else list(dict.fromkeys(nodes))
