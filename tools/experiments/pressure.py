"""Occupying memory, so that a large machine behaves like a small one during a measurement."""

import ctypes
import mmap
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coterie.storage.runtime.errors import InputError, WorkerError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import GIB, MIB, format_size, free_memory, parse_memory
from coterie.storage.runtime.wording import option

LEAST_LEFT = 5 * GIB  # with less, the system may kill other programs too
_KILL_ORDER = Path("/proc/self/oom_score_adj")
_FIRST_TO_BE_KILLED = "1000"
_STEP = 64 * MIB
_BOOTSTRAP = (
    "import sys; sys.path[:] = sys.argv[2:];"
    " from coterie.tools.experiments.pressure import hold; hold(int(sys.argv[1]))"
)


def checked_memory(available: int | str | None) -> int | None:
    size = None if available is None else parse_memory(available)
    if size is not None and size < LEAST_LEFT:
        raise InputError(
            f"{option('available_memory', available)} would leave the machine too little memory;"
            " give 5GiB or more"
        )
    if size is not None and not _KILL_ORDER.exists():
        raise InputError("memory can be held back only on Linux; leave out available_memory")
    return size


@contextmanager
def memory_held_back(available: int | str | None) -> Iterator[None]:
    """Have another process occupy all free memory except `available`, unless that is None."""
    size = checked_memory(available)
    if size is None or free_memory() <= size:
        yield
        return
    log.info("holding back all memory but %s", format_size(size))
    command = [sys.executable, "-c", _BOOTSTRAP, str(size), *sys.path]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0) as holder:
        try:
            assert holder.stdout is not None
            if holder.stdout.read(1):
                yield
                if holder.poll() is None:
                    return
        finally:
            holder.kill()
    raise WorkerError(
        "the process that held memory back has ended early, so the measurement does not count;"
        " leave more memory available"
    )


def hold(available: int) -> None:
    """Occupy memory until standard input closes, which it does when the parent process ends."""
    _KILL_ORDER.write_text(_FIRST_TO_BE_KILLED)
    lock, blocks, caller = ctypes.CDLL(None).mlock, [], os.getppid()
    while (size := min(_STEP, free_memory() - available)) > MIB and os.getppid() == caller:
        blocks.append(block := mmap.mmap(-1, size, mmap.MAP_PRIVATE))
        for at in range(0, size, mmap.PAGESIZE):
            block[at] = 1
        # Locking keeps the block from being swapped out, if the user's limits allow it.
        lock(ctypes.byref(ctypes.c_char.from_buffer(block)), ctypes.c_size_t(size))
    os.write(1, b".")
    os.read(0, 1)
