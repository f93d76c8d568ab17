"""Running the parts of the compilation side by side, each in a process of its own."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed

from coterie.algorithms.local.rule import METHODS
from coterie.storage.runtime.errors import WorkerError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import count_threads

# The longest come first, so that no core is left waiting at the end.
_METHOD_FILES = dict.fromkeys(method.steps for method in METHODS.values())
_PARTS = ("files", *_METHOD_FILES, "detection", "links", "placement", "generating", "ranking")


def compile_kernels(*, threads: int | None = None, progress: Progress | None = None) -> None:
    """Compile Coterie's numerical code now, rather than when each method is first used.

    The compiled functions, which we call kernels, are cached on disk. Call this when you build a
    container image, or before the workers of a cluster start. It takes a minute or more. A few
    kernels that only very large or unusual input needs are still compiled on first use.

    Args:
        threads: The number of processes that compile in parallel. The default is one for each core.
        progress: A function that is called with the name of the stage, the number of parts that
            have been compiled, and the total number of parts.

    Example:
        >>> coterie.compile_kernels()  # doctest: +SKIP
    """
    report, cores = progress or no_progress, count_threads(threads)
    report("compiling", 0, len(_PARTS))
    with ThreadPoolExecutor(cores) as pool:
        try:
            parts = [pool.submit(_in_process, part) for part in _PARTS]
            for done, part in enumerate(as_completed(parts), 1):
                part.result()
                report("compiling", done, len(_PARTS))
        finally:
            pool.shutdown(cancel_futures=True)


def _in_process(part: str) -> None:
    """Numba compiles one kernel at a time in each process."""
    start = f"import sys; sys.path[:] = {sys.path!r}; from coterie.compiling.parts import main"
    script = f"{start}; main({part!r})"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise WorkerError(f"compiling the part {part!r} failed: {cause}")
