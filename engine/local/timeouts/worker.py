"""The program that a worker process runs."""

import logging
from contextlib import suppress
from multiprocessing.connection import Connection

from coterie.algorithms.local.rule import Rule, Stop
from coterie.algorithms.local.searcher import Searcher, load_method
from coterie.interpreters import exit_with_caller
from coterie.local.timeouts.channel import (
    BOARD_MEMBERS,
    COUNT,
    PIECES,
    STOP,
    VISITED,
    Board,
    receive_with_files,
)
from coterie.storage.runtime.errors import CoterieError, WorkerError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Name


class _Forward(logging.Handler):
    def __init__(self, caller: Connection) -> None:
        super().__init__()
        self._caller = caller

    def emit(self, record: logging.LogRecord) -> None:
        self._caller.send(("log", record.levelno, record.getMessage()))


def main(connection_descriptor: int, board_descriptor: int) -> None:
    exit_with_caller()
    caller, board = Connection(connection_descriptor), Board(board_descriptor)
    log.setLevel(logging.INFO)
    log.addHandler(_Forward(caller))
    with suppress(EOFError, ConnectionError):
        _serve(caller, board)


def _serve(caller: Connection, board: Board) -> None:
    graph, searchers = None, dict[str, Searcher]()
    while True:
        match caller.recv():
            case ("load", steps):
                load_method(steps)
                caller.send(("ready",))
            case ("graph",):
                graph, searchers = receive_with_files(caller), {}
            case ("forget",):
                graph, searchers = None, {}
            case ("search", queries, rule, memory):
                assert graph is not None
                if rule.steps not in searchers:
                    searchers[rule.steps] = Searcher(graph, rule.steps)
                try:
                    stop = _search(searchers[rule.steps], queries, rule, memory, caller, board)
                    caller.send(("done", stop))
                except CoterieError as error:
                    caller.send(("failed", error))
                except Exception as error:
                    caller.send(("failed", WorkerError(f"the search failed with {error!r}")))
                searchers[rule.steps].tidy()


def _search(
    searcher: Searcher,
    queries: list[Name],
    rule: Rule,
    memory: int | None,
    caller: Connection,
    board: Board,
) -> Stop:
    published = 0

    def publish() -> None:
        nonlocal published
        board.header[VISITED], board.header[PIECES] = searcher.visited, searcher.pieces
        while published < searcher.size and not board.header[STOP]:
            at = int(board.header[COUNT])
            if at == BOARD_MEMBERS:
                caller.send(("full",))
                caller.recv()  # the caller has emptied the board
                continue
            count = min(searcher.size - published, BOARD_MEMBERS - at)
            board.members[at : at + count] = searcher.region.members[published:][:count]
            board.gains[at : at + count] = searcher.region.gains[published:][:count]
            board.scores[at : at + count] = searcher.region.scores[published:][:count]
            board.header[COUNT] = at + count  # last, so that the caller sees only whole entries
            published += count

    for _ in searcher.run(searcher.graph.names.reach(queries), rule, memory):
        publish()
        if board.header[STOP]:
            break
    publish()
    return searcher.stop or "timeout"
