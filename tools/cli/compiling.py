"""Compiling ahead: the command for it, and its use while a graph is being converted."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import coterie
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import text
from coterie.tools.cli.common.waiting import COMPILING_LOG


@command(
    text("--method NAME", "Compile only this method of the search command."),
    "--threads",
    reads=False,
)
def compile(flags: Flags) -> None:
    """Compile all methods now, to avoid pauses later."""
    flags.call(coterie.compile_kernels)


@contextmanager
def compiling_meanwhile(method: str, threads: int | None) -> Iterator[None]:
    """If the work inside has to compile, then compile this search method on another core."""

    def compile_method() -> None:
        with suppress(coterie.CoterieError):  # the search will meet the same error, and report it
            coterie.compile_kernels(method=method)

    def start(record: logging.LogRecord) -> bool:
        if vars(record)["can_share"] and helper.ident is None:
            helper.start()
        return True

    helper = threading.Thread(target=compile_method, daemon=True)
    if threads != 1:
        COMPILING_LOG.addFilter(start)
    try:
        yield
    finally:
        COMPILING_LOG.removeFilter(start)
