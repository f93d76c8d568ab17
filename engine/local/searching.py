"""Local community search: names in, communities out."""

import math
import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import cache, lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from coterie.algorithms.local.rule import DEFAULT_METHOD, METHODS, NO_LIMIT, SIWO, Rule
from coterie.graphs import loading
from coterie.graphs.graph import Graph, opened, whereabouts
from coterie.results.community import Community, Interrupted, Outcome
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_choice, check_count, check_number
from coterie.storage.runtime.errors import CoterieError, InputError
from coterie.storage.runtime.executors import as_executor, unseen
from coterie.storage.runtime.resources import count_threads, ordered_map, parse_memory
from coterie.storage.runtime.types import Name

if TYPE_CHECKING:
    from coterie.algorithms.local.searcher import Searcher

Query: TypeAlias = Name | Iterable[Name]

_BATCH_SECONDS = 0.005  # long enough to make handing a batch to a thread cheap
_REMOTE_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 2048


class _Plan(NamedTuple):
    rule: Rule
    timeout: float | None
    memory: int | None


def search(
    graph: Graph,
    query: Query,
    *,
    method: str = DEFAULT_METHOD,
    timeout: float | None = None,
    max_size: int | None = None,
    threshold: float | None = None,
    warmup: int | None = None,
    memory: int | str | None = None,
) -> Community:
    """Find the community of a node, or the one that holds all of several nodes.

    Args:
        method: "auto", which needs no tuning and may improve between releases; or "usiwo", "siwo",
            "urk", "ur" or "r", which stay as published. See docs/methods.md.
        timeout: seconds, after which the community so far is returned.
        max_size: the most nodes to return.
        threshold: the gain that a node must exceed in usiwo (0.82) or siwo (0).
        warmup: the size up to which usiwo and siwo accept any gain (4), or urk sorts by K (3).
        memory: a limit such as "500MB"; by default a search takes at most half of what is free.

    Ctrl-C raises `Interrupted`, which holds the community so far.
    """
    return _search(graph, query, _plan(method, timeout, max_size, threshold, warmup, memory), None)


def search_many(
    graph: Graph,
    queries: Iterable[Query],
    *,
    method: str = DEFAULT_METHOD,
    timeout: float | None = None,
    max_size: int | None = None,
    threshold: float | None = None,
    warmup: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    executor: Any = None,
) -> Generator[Community, None, None]:
    """`search` for each query, on all cores. Results come lazily, in the order of the queries.

    The timeout and the memory limit apply to each search. With an `executor`, which is a
    `concurrent.futures.Executor` or a Dask `Client`, its workers open the graph by its path.
    """
    opened(graph)
    if isinstance(queries, str) or not isinstance(queries, Iterable):
        raise InputError(f"queries={queries!r} is not a list of queries; put it in one")
    plan = _plan(method, timeout, max_size, threshold, warmup, memory)
    abandoned = threading.Event()
    if executor is None:
        run = partial(_run_batch, graph, plan, abandoned)
        mapper = partial(ordered_map, run, threads=count_threads(threads), on_exit=abandoned.set)
        return _search_each(graph, iter(queries), mapper, _BATCH_SECONDS)
    pool, slots = as_executor(executor)
    remote = partial(_run_remotely, *whereabouts(graph), opened(graph).identity(), plan)
    mapper = partial(ordered_map, remote, threads=2 * slots, executor=pool)
    return _search_each(graph, iter(queries), mapper, _REMOTE_BATCH_SECONDS)


def _run_batch(
    graph: Graph, plan: _Plan, abandoned: threading.Event, batch: list[Query]
) -> list[Community | CoterieError]:
    results: list[Community | CoterieError] = []
    try:
        for query in batch:
            if not abandoned.is_set():
                results.append(_search(graph, query, plan, abandoned))
    except CoterieError as error:  # the results before it are still due
        results.append(error)
    return results


def _run_remotely(
    path: str, options: dict[str, Any], identity: str, plan: _Plan, batch: list[Query]
) -> list[Community | CoterieError]:
    return _run_batch(
        _kept_open(path, tuple(options.items()), identity), plan, threading.Event(), batch
    )


@lru_cache(maxsize=2)
def _kept_open(path: str, options: tuple[tuple[str, Any], ...], identity: str) -> Graph:
    if not os.path.exists(path):
        raise unseen(path)
    graph = loading.open(path, **dict(options))
    if opened(graph).identity() != identity:
        raise unseen(f"the graph that was opened at {path}, but another")
    return graph


def _search_each(
    graph: Graph,
    queries: Iterator[Query],
    mapper: Callable[
        [Iterator[list[Query]]], Generator[list[Community | CoterieError], None, None]
    ],
    batch_seconds: float,
) -> Generator[Community, None, None]:
    fast, batch_size = opened(graph), 1
    batches = iter(lambda: list(islice(queries, batch_size)), [])
    with closing(mapper(batches)) as results:
        for batch in results:
            seconds = 1e-9
            for result in batch:
                if isinstance(result, CoterieError):
                    raise result
                seconds += result.seconds
                result._graph = fast  # which one from another process has left behind
                yield result
            fitting = int(batch_seconds * len(batch) / seconds)
            batch_size = max(1, min(fitting, 2 * batch_size, _LARGEST_BATCH))


def _search(graph: Graph, query: Query, plan: _Plan, cancel: threading.Event | None) -> Community:
    fast = opened(graph)
    outcome = Outcome(query_names(fast.names, query), plan.rule.max_size)
    if plan.timeout is not None:
        from coterie.local.timeouts.caller import search_in_worker
    started = time.perf_counter()
    try:
        if plan.timeout is None:
            _search_here(graph, outcome, plan, cancel)
        else:
            search_in_worker(fast, outcome, plan.rule, plan.timeout, plan.memory, cancel)
    except KeyboardInterrupt:
        outcome.stop = "interrupted"
        seconds = time.perf_counter() - started - outcome.uncharged
        raise Interrupted(Community(fast, outcome, seconds)) from None
    return Community(fast, outcome, time.perf_counter() - started - outcome.uncharged)


def _search_here(
    graph: Graph, outcome: Outcome, plan: _Plan, cancel: threading.Event | None
) -> None:
    idle = graph._idle_searchers
    try:
        searcher = idle.pop()
    except IndexError:
        started = time.perf_counter()
        try:
            searcher = _searcher_class()(opened(graph))
        finally:
            outcome.uncharged = time.perf_counter() - started
    try:
        for _ in searcher.run(searcher.graph.names.reach(outcome.queries), plan.rule, plan.memory):
            if cancel is not None and cancel.is_set():
                break
    finally:
        size, region = searcher.size, searcher.region
        outcome.members.append(region.members[:size].copy())
        outcome.gains.append(region.gains[:size].copy())
        outcome.stop, outcome.visited = searcher.stop or "interrupted", searcher.visited
    searcher.tidy()
    idle.append(searcher)


@cache
def _searcher_class() -> "type[Searcher]":
    """Imported late: a process that only waits for workers need not load Numba."""
    from coterie.algorithms.local.searcher import Searcher

    return Searcher


def query_names(names: Names, query: Query) -> list[Name]:
    if isinstance(query, int | str | bytes) or not isinstance(query, Iterable):
        return [names.checked(query)]
    nodes = [names.checked(name) for name in query]
    if not nodes:
        raise InputError("the query is empty; give at least one node")
    return sorted(nodes) if isinstance(query, set | frozenset) else list(dict.fromkeys(nodes))


def _plan(*options: object) -> _Plan:
    try:
        return _checked_plan(*options)
    except TypeError:  # an option cannot be hashed, and the checks will name it
        return _checked_plan.__wrapped__(*options)


@lru_cache(maxsize=64, typed=True)
def _checked_plan(
    method: object,
    timeout: object,
    max_size: object,
    threshold: object,
    warmup: object,
    memory: object,
) -> _Plan:
    rule = rule_for(method, max_size, threshold, warmup)
    seconds = math.inf if timeout is None else check_number("timeout", timeout, 0)
    return _Plan(
        rule,
        None if seconds == math.inf else seconds,
        None if memory is None else parse_memory(str(memory)),
    )


def rule_for(method: object, max_size: object, threshold: object, warmup: object) -> Rule:
    rule = METHODS[check_choice("method", method, METHODS)]
    if threshold is not None and rule.family != SIWO:
        raise InputError(f"method {method!r} has no threshold; leave it out, or use usiwo or siwo")
    if warmup is not None and not rule.warmup:
        raise InputError(
            f"method {method!r} has no warmup; leave it out, or use usiwo, siwo or urk"
        )
    if max_size is not None:
        rule = rule._replace(max_size=min(check_count("max_size", max_size), NO_LIMIT))
    if warmup is not None:
        rule = rule._replace(warmup=min(check_count("warmup", warmup, least=0), NO_LIMIT))
    if threshold is not None:
        rule = rule._replace(threshold=check_number("threshold", threshold))
    return rule
