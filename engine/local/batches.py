"""Many searches, in batches, on threads or on the user's executor."""

import os
import pickle
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeAlias

from coterie.graphs.graph import Graph, opened
from coterie.local.plans import Plan
from coterie.local.running import Query, prepare_timeouts
from coterie.local.scales import run_levels, run_one
from coterie.results.community import Community
from coterie.storage.runtime.errors import CoterieError
from coterie.storage.runtime.executors import as_executor, unseen
from coterie.storage.runtime.resources import count_threads, ordered_map

_Results: TypeAlias = list[list[Community] | CoterieError]  # for each query, one or its levels

_BATCH_SECONDS = 0.005  # long enough to make handing a batch to a thread cheap
_REMOTE_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 2048


def run_many(
    graph: Graph, queries: Iterator[Query], plan: Plan, threads: int | None, executor: Any
) -> Generator[list[Community], None, None]:
    if executor is None:
        abandoned = threading.Event()
        run = partial(_run_batch, graph, plan, abandoned)
        mapper = partial(ordered_map, run, threads=count_threads(threads), on_exit=abandoned.set)
        return _search_each(graph, queries, mapper, _BATCH_SECONDS)
    given, slots = as_executor(executor)
    remote = partial(
        _run_remotely, pickle.dumps(opened(graph).address()), opened(graph).identity(), plan
    )
    mapper = partial(ordered_map, remote, threads=lambda: 2 * slots(), executor=given)
    return _search_each(graph, queries, mapper, _REMOTE_BATCH_SECONDS)


def _run_batch(
    graph: Graph, plan: Plan, abandoned: threading.Event, batch: list[Query]
) -> _Results:
    results: _Results = []
    try:
        if plan.timeout is not None:
            prepare_timeouts(plan.rule.steps)
        for query in batch:
            if abandoned.is_set():
                break
            if plan.levels:
                results.append(run_levels(graph, query, plan, abandoned))
            else:
                results.append([run_one(graph, query, plan, abandoned)])
    except CoterieError as error:  # the earlier results must still be delivered
        results.append(error)
    return results


def _run_remotely(opening: bytes, identity: str, plan: Plan, batch: list[Query]) -> _Results:
    return _run_batch(_kept_open(opening, identity), plan, threading.Event(), batch)


@lru_cache(maxsize=2)
def _kept_open(opening: bytes, identity: str) -> Graph:
    """Open a graph once in each worker. `opening` is pickled so that it can be a cache key."""
    open_graph, path = pickle.loads(opening)
    if path is not None and not os.path.exists(path):
        raise unseen(path)
    graph = Graph(open_graph())
    if path is not None and opened(graph).identity() != identity:
        raise unseen(f"the graph that was opened at {path}, but another")
    return graph


def _search_each(
    graph: Graph,
    queries: Iterator[Query],
    mapper: Callable[[Iterator[list[Query]]], Generator[_Results, None, None]],
    batch_seconds: float,
) -> Generator[list[Community], None, None]:
    fast, batch_size = opened(graph), 1
    batches = iter(lambda: list(islice(queries, batch_size)), [])
    with closing(mapper(batches)) as results:
        for batch in results:
            seconds = 1e-9
            for result in batch:
                if isinstance(result, CoterieError):
                    raise result
                seconds += result[0].seconds
                for community in result:
                    community._graph = fast  # pickling in another process has dropped it
                yield result
            fitting = int(batch_seconds * len(batch) / seconds)
            batch_size = max(1, min(fitting, 2 * batch_size, _LARGEST_BATCH))
