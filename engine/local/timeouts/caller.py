"""The caller's side of a search with a timeout: it waits for nothing past the deadline."""

import threading
import time

from coterie.algorithms.local.rule import Stop
from coterie.graphs.graph import Graph, opened, warn_once
from coterie.local.plans import Plan
from coterie.local.timeouts.channel import COUNT, PIECES, VISITED, Board
from coterie.local.timeouts.pool import pool
from coterie.local.timeouts.process import Worker, worker_error
from coterie.local.timeouts.stand_in import StandIn
from coterie.results.community import Outcome
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import CoterieError
from coterie.storage.runtime.log import log

_CANCEL_CHECK_SECONDS = 0.05
_DYING_SECONDS = 0.1


def warm_up(steps: str, workers: int) -> None:
    pool.warm_up(steps, workers)


def search_in_time(
    graph: Graph, outcome: Outcome, plan: Plan, deadline: float, cancel: threading.Event | None
) -> None:
    """Search until the deadline, and fill in `outcome`. The first call starts a worker."""
    outcome.stop, steps, fast = "timeout", plan.rule.steps, opened(graph)
    # Whoever has searched with a method before does not expect a size to need loading.
    if not pool.warmed or (plan.rule.diffuses and steps not in pool.warmed):
        started = time.perf_counter()
        try:
            pool.warm_up(steps)
        finally:
            outcome.uncharged = time.perf_counter() - started
        deadline += outcome.uncharged
    if not _wait(pool.loaded(steps), deadline, cancel):
        warn_once(
            graph,
            f"time ran out while the method {plan.method!r} was being loaded; call"
            f" coterie.warm_up(method={plan.method!r}) before the first search with it",
        )
    if time.perf_counter() >= deadline:
        return
    worker = pool.acquire(steps)
    if worker is not None and _search_in(worker, fast, outcome, plan, deadline, cancel):
        return
    idle = graph._idle_searchers.setdefault(steps, [])
    stand_in = StandIn(fast, idle, outcome.queries, plan, deadline)
    try:
        _wait(stand_in.ended, deadline, cancel)
    finally:
        stand_in.collect(outcome)


def _wait(event: threading.Event, deadline: float, cancel: threading.Event | None) -> bool:
    """Wait for the event or for cancellation. Return False if the deadline comes first."""
    while not event.is_set() and (cancel is None or not cancel.is_set()):
        left = deadline - time.perf_counter()
        if left <= 0:
            return False
        event.wait(min(left, _CANCEL_CHECK_SECONDS))
    return True


def _search_in(
    worker: Worker,
    graph: FastGraph,
    outcome: Outcome,
    plan: Plan,
    deadline: float,
    cancel: threading.Event | None,
) -> bool:
    """Search in a worker. Return False if it was stopped or killed from outside."""
    worker.board.header[:] = 0
    try:
        pool.attach(worker, graph)
        worker.connection.send(("search", outcome.queries, plan.rule, plan.memory))
        ending = _follow(worker, outcome, deadline, cancel)
    except (EOFError, OSError) as error:
        _collect(worker.board, outcome)
        patience = 0 if isinstance(error, BlockingIOError) else deadline - time.perf_counter()
        how, is_to_blame = worker.fate(min(max(patience, 0), _DYING_SECONDS))
        pool.discard(worker)
        if is_to_blame:  # repeating the search here might crash this process too
            raise worker_error(how) from None
        log.warning("the search's worker process %s, so the search starts again without it", how)
        return False
    except BaseException:  # a message may be half sent or half read
        _collect(worker.board, outcome)
        pool.discard(worker)
        raise
    _collect(worker.board, outcome)
    if ending is None:
        pool.recall(worker)
        return True
    pool.release(worker)
    if isinstance(ending, CoterieError):
        raise ending
    outcome.stop = ending
    return True


def _follow(
    worker: Worker, outcome: Outcome, deadline: float, cancel: threading.Event | None
) -> Stop | CoterieError | None:
    """Collect members until the search ends, and return why it did, or None at the deadline."""
    while cancel is None or not cancel.is_set():
        left = deadline - time.perf_counter()
        if left <= 0:
            break
        match worker.receive(min(left, _CANCEL_CHECK_SECONDS)):
            case ("full",):
                _collect(worker.board, outcome)
                worker.board.header[COUNT] = 0
                worker.connection.send(("emptied",))
            case (_, ending):
                return ending  # type: ignore[no-any-return]
    return None


def _collect(board: Board, outcome: Outcome) -> None:
    count, outcome.visited = int(board.header[COUNT]), int(board.header[VISITED])
    outcome.members.append(board.members[:count].copy())
    outcome.gains.append(board.gains[:count].copy())
    outcome.scores.append(board.scores[:count].copy())
    outcome.pieces = int(board.header[PIECES])
