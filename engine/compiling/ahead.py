"""Running the parts of the compilation side by side, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from coterie.algorithms.local.rule import METHODS
from coterie.arguments import plain
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import WorkerError, explain_os_errors
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.types import Integer

# The longest come first, so that no core is left waiting at the end.
_METHOD_FILES = dict.fromkeys(method.steps for method in METHODS.values())
_PARTS = ("files", *_METHOD_FILES, "detection", "links", "placement", "generating", "ranking")
_POLL_SECONDS = 0.02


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
        waiting = [METHODS[check_choice("method", method, METHODS)].steps]
    report, cores, total = progress or no_progress, count_threads(plain(threads)), len(waiting)
    running: dict[subprocess.Popen[bytes], ExitStack] = {}
    with ExitStack() as everything:
        report("compiling", 0, total)
        while waiting or running:
            while waiting and len(running) < cores:
                part = everything.enter_context(ExitStack())
                running[part.enter_context(_process_for(waiting.pop(0)))] = part
            time.sleep(_POLL_SECONDS)
            for process in [each for each in running if each.poll() is not None]:
                running.pop(process).close()
                report("compiling", total - len(waiting) - len(running), total)


@contextmanager
def _process_for(part: str) -> Iterator[subprocess.Popen[bytes]]:
    """Numba compiles one kernel at a time in each process. Leaving raises the process's error."""
    start = f"import sys; sys.path[:] = {sys.path!r}; from coterie.compiling.parts import main"
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        with explain_os_errors("start a compiler with", sys.executable):
            process = subprocess.Popen(
                [sys.executable, "-c", f"{start}; main({part!r})"],
                stdin=subprocess.PIPE,  # it stops when this closes, however we end
                stdout=output,
                stderr=output,
                process_group=0,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        with process:
            yield process
        if process.returncode:
            output.seek(0)
            cause = output.read().strip().rpartition("\n")[2] or f"exit status {process.returncode}"
            raise WorkerError(f"compiling the part {part!r} failed: {cause}")
