"""Memory and cores: budgets, reusable buffers and the one parallel map."""

import math
import os
import re
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.container import cores_allowed, memory_left
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

T = TypeVar("T")
R = TypeVar("R")

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)
_DEFAULT_MEMORY = 2 * GIB
_LEAST_MEMORY = 10**6
_LEAST_PER_THREAD = 4 * MIB


def parse_memory(memory: int | str) -> int:
    """Bytes from a count or from a text such as "2GiB" or "500 MB"."""
    match = _SIZE.fullmatch(str(memory))
    if match is None:
        raise InputError(f"{option('memory', memory)} is not a size; write it like 512MiB or 2GB")
    number, prefix, binary = match.groups()
    power = " kmgt".index((prefix or " ").lower())
    size = int(float(number) * (1024 if binary else 1000) ** power)
    if size < _LEAST_MEMORY:
        raise InputError(
            f"{option('memory', memory)} is too little; give at least 1MB, with its unit"
        )
    return size


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def free_memory() -> int:
    return int(min(_available_memory(), memory_left()))


def _available_memory() -> int:
    """On Linux without psutil, which would take a quarter of the time of a small detection."""
    with suppress(OSError), open("/proc/meminfo", "rb", buffering=0) as file:
        if found := re.search(rb"MemAvailable: *([1-9]\d*) kB", file.read(512)):
            return KIB * int(found[1])
    import psutil

    return int(psutil.virtual_memory().available)


def count_threads(threads: int | None) -> int:
    if threads is not None:
        return check_count("threads", threads)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cores_allowed()))


class Budget(NamedTuple):
    """The memory and threads that a streaming job may use for edges. Per-node arrays are extra."""

    memory: int
    threads: int
    executor: Executor | None = None  # the user's, for a conversion
    slots: Callable[[], int] = lambda: 1  # how many tasks the executor can run at once just now

    @classmethod
    def of(cls, memory: int | str | None = None, threads: int | None = None) -> "Budget":
        size = min(_DEFAULT_MEMORY, free_memory() // 2) if memory is None else parse_memory(memory)
        return cls(size, max(1, min(count_threads(threads), size // _LEAST_PER_THREAD)))

    @property
    def per_thread(self) -> int:
        return self.memory // self.threads


class Buffers(threading.local):
    """Each thread's reusable arrays. Fresh pages cost more than the work that we do on them."""

    def __init__(self) -> None:
        self._held: dict[str, Array] = {}

    def get(self, purpose: str, length: int, dtype: DTypeLike) -> Array:
        if purpose not in self._held or len(self._held[purpose]) < length:
            self._held.pop(purpose, None)
            self._held[purpose] = np.empty(length + length // 16, dtype)
        return self._held[purpose][:length]

    def table(self, purpose: str, rows: int, columns: int, dtype: DTypeLike) -> Array:
        return self.get(purpose, rows * columns, dtype).reshape(rows, columns)


def ordered_map(
    function: Callable[[T], R],
    items: Iterable[T],
    threads: int | Callable[[], int],
    on_exit: Callable[[], None] = lambda: None,
    executor: Executor | None = None,
) -> Generator[R, None, None]:
    """`map` on threads: lazy, in order, and with at most `threads + 1` items under way.

    On leaving, it waits for the calls that have begun; `on_exit` can tell them to hurry.
    An `executor` takes the place of the threads, and is left running. Its size may change, so
    `threads` may be a call.
    """
    if threads == 1 and executor is None:
        yield from map(function, items)
        return
    width = threads if callable(threads) else lambda: threads
    pool = executor or ThreadPoolExecutor(width(), thread_name_prefix="coterie")
    pending: deque[Future[R]] = deque()
    remaining = iter(items)
    try:
        while True:
            try:
                item = next(remaining)
            except StopIteration:
                break
            except Exception:  # as with `map`, the items before a failing one come first
                while pending:
                    yield pending.popleft().result()
                raise
            pending.append(pool.submit(function, item))
            while len(pending) > width():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        on_exit()
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown()
