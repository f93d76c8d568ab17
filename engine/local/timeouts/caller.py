"""The caller's side of a search with a timeout: it never waits for the worker past the deadline."""

import threading
import time

from coterie.algorithms.local.rule import Rule, Stop
from coterie.local.timeouts.channel import COUNT, PIECES, VISITED, Board
from coterie.local.timeouts.pool import Worker, pool
from coterie.results.community import Outcome
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import CoterieError

_CANCEL_CHECK_SECONDS = 0.05


def search_in_worker(
    graph: FastGraph,
    outcome: Outcome,
    rule: Rule,
    timeout: float,
    memory: int | None,
    cancel: threading.Event | None,
) -> None:
    """Fill in `outcome`, as far as the search comes."""
    deadline = time.perf_counter() + timeout
    outcome.stop = "timeout"
    try:
        worker = pool.acquire(deadline)
    except TimeoutError:
        return
    if worker is None or not worker.is_ready_for(rule.steps):
        started = time.perf_counter()
        try:
            worker = pool.start(worker, rule.steps)
        finally:
            outcome.uncharged = time.perf_counter() - started
        deadline += outcome.uncharged
    worker.board.header[:] = 0
    try:
        pool.attach(worker, graph)
        worker.connection.send(("search", outcome.queries, rule, memory))
        ending = _follow(worker, outcome, deadline, cancel)
    except BlockingIOError:  # it is stuck, and has not even taken the request
        pool.discard(worker)
        return
    except (EOFError, OSError):
        raise pool.lost(worker) from None
    except BaseException:  # a message may be half sent or half read
        _collect(worker.board, outcome)
        pool.discard(worker)
        raise
    _collect(worker.board, outcome)
    if ending is None:
        pool.recall(worker)
        return
    pool.release(worker)
    if isinstance(ending, CoterieError):
        raise ending
    outcome.stop = ending


def _follow(
    worker: Worker, outcome: Outcome, deadline: float, cancel: threading.Event | None
) -> Stop | CoterieError | None:
    """Wait for the search to end, emptying the board when it is full. None at the deadline."""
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
