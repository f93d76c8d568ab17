"""Helper processes, which end when the process that started them does.

Each is a new interpreter. We do not use `multiprocessing.Process`, because it would run a script
without a `__main__` guard again, and because a daemonic process cannot start one.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO


def start_interpreter(
    module: str, *descriptors: int, errors: IO[str] | None = None
) -> subprocess.Popen[bytes]:
    """Call the module's `main` with these open files. It should call `exit_with_caller` first."""
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main"
    # Its own process group keeps Ctrl-C from reaching it. It also makes the system end the process
    # if we are killed while it is stopped (an orphaned group).
    return subprocess.Popen(
        [sys.executable, "-c", f"{program}; main(*{descriptors})", *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=errors,
        pass_fds=descriptors,
        process_group=0,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )


def exit_with_caller(clean_up: Callable[[], None] = lambda: None) -> None:
    """Exit when standard input closes, which happens however the calling process ends."""

    def watch() -> None:
        os.read(0, 1)
        clean_up()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
