"""Running the parts of the compilation side by side, in one process for each core."""

import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from multiprocessing.connection import Pipe, wait
from typing import Any

from coterie.algorithms.local.rule import METHODS
from coterie.arguments import plain
from coterie.interpreters import start_interpreter
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import WorkerError, explain_os_errors
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.types import Integer

_METHOD_FILES = dict.fromkeys(file for method in METHODS.values() for file in method.files)
# The search methods come early, as only they need not wait for the kernels of "files".
# The shortest parts come last, so that no core is left idle for long.
_PARTS = (
    *("files", *_METHOD_FILES, "editing", "detection", "links", "placement", "records"),
    "packing",
    *("clustering", "generating", "ranking"),
)


def compile_kernels(
    *, method: str | None = None, threads: Integer | None = None, progress: Progress | None = None
) -> None:
    """Compile Coterie's numerical code now, rather than when each method is first used.

    The compiled functions, which we call kernels, are cached on disk. Call this when you build a
    container image, or before the workers of a cluster start. It takes under a minute on two cores.
    A few kernels that only very large or unusual input needs are still compiled on first use.

    Args:
        method: Compile only this method of `search`. The default is to compile everything.
        threads: The number of processes that compile in parallel. The default is one for each core.
        progress: A function that is called with the name of the stage, the number of parts that
            have been compiled, and the total number of parts.

    Example:
        >>> coterie.compile_kernels(method="auto")
    """
    waiting = [*_PARTS]
    if method is not None:
        waiting = METHODS[check_choice("method", method, METHODS)].files
    report, cores, total = progress or no_progress, count_threads(plain(threads)), len(waiting)
    with ExitStack() as stack:
        report("compiling", 0, total)
        idle = [stack.enter_context(closing(_Compiler())) for _ in range(min(cores, total))]
        busy: dict[Any, _Compiler] = {}
        while waiting or busy:
            while waiting and idle:
                compiler = idle.pop()
                compiler.begin_one_of(waiting)
                busy[compiler.connection] = compiler
            for connection in wait(list(busy)):
                idle.append(busy.pop(connection))
                idle[-1].finish()
                report("compiling", total - len(waiting) - len(busy), total)


class _Compiler:
    """A process that compiles one part after another. Numba cannot use a second thread for it."""

    def __init__(self) -> None:
        self._part = ""
        with explain_os_errors("start a compiler with", sys.executable), ExitStack() as stack:
            self._errors = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
            self.connection, theirs = Pipe()
            stack.enter_context(self.connection)
            with theirs:
                self._process = start_interpreter(
                    "coterie.compiling.parts", theirs.fileno(), errors=self._errors
                )
            stack.enter_context(self._process)
            self.close = stack.pop_all().close

    def begin_one_of(self, waiting: list[str]) -> None:
        """Search methods share much code, which a process that has compiled one can use again."""
        had_method = self._part in _METHOD_FILES
        alike = [each for each in waiting if self._part and (each in _METHOD_FILES) == had_method]
        self._part = (alike or waiting)[0]
        waiting.remove(self._part)
        with suppress(ConnectionError):  # it has ended, which `finish` reports
            self.connection.send(self._part)

    def finish(self) -> None:
        try:
            self.connection.recv()
        except (EOFError, ConnectionError):
            status = f"exit status {self._process.wait()}"
            self._errors.seek(0)
            cause = self._errors.read().strip().rpartition("\n")[2] or status
            raise WorkerError(f"compiling the part {self._part!r} failed: {cause}") from None
