"""Tasks on the user's executor. Their data travels through files that all workers see."""

import os
import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

from coterie.storage.runtime.errors import InputError, MissingFileError, explain_os_errors
from coterie.storage.runtime.resources import Budget, Buffers, count_threads, ordered_map
from coterie.storage.runtime.wording import option

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_SLOTS_TO_COME = 8  # assumed for a cluster without workers; queued tasks make an adaptive one grow


def as_executor(given: Any) -> tuple[Executor, Callable[[], int]]:
    """A `concurrent.futures` executor, and a call that says how many tasks it now runs at once."""
    if hasattr(given, "get_executor"):  # a Dask client, which would merge equal tasks if pure

        @lru_cache(maxsize=1)
        def slots_at(second: int) -> int:
            return sum(given.nthreads().values()) or _SLOTS_TO_COME

        return given.get_executor(pure=False), lambda: slots_at(int(time.monotonic()))
    if not isinstance(given, Executor):
        raise InputError(
            f"{option('executor', given)} is not valid; give a concurrent.futures.Executor or a"
            " Dask Client"
        )
    return given, lambda: getattr(given, "_max_workers", None) or count_threads(None)


def unseen(path: object) -> MissingFileError:
    return MissingFileError(
        f"a worker on {os.uname().nodename} cannot see {path};"
        " put it on a file system that all workers share, under the same path"
    )


def spread(
    task: Callable[[S, Buffers, T], R],
    shared: S,
    items: Iterable[T],
    budget: Budget,
    folder: Path,
    buffers: Buffers,
) -> Generator[R, None, None]:
    """`task(shared, buffers, item)` for each item, in order: on threads, or on the executor.

    A task may run twice, so it must delete nothing, and write only files with fresh names.
    """
    if budget.executor is None:
        yield from ordered_map(partial(task, shared, buffers), items, budget.threads)
        return
    remote = partial(_run, task, _saved(shared, folder.resolve()))
    for path in ordered_map(remote, items, lambda: 2 * budget.slots(), executor=budget.executor):
        result = _load(path)
        path.unlink()
        yield result


def fresh_name(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def _saved(value: object, folder: Path) -> Path:
    path = folder / fresh_name("value")
    with path.open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    return path


def _load(path: Path) -> Any:
    with path.open("rb") as file:  # in a work folder, which only its owner can write in
        return pickle.load(file)


@lru_cache(maxsize=1)
def _load_shared(path: Path) -> tuple[Any, Buffers]:
    return _load(path), Buffers()


def _run(task: Callable[[Any, Buffers, T], R], shared: Path, item: T) -> Path:
    if not os.path.exists(shared):
        raise unseen(f"the folder of the output, or {option('temp_dir')}")
    with explain_os_errors("write in", shared.parent):
        return _saved(task(*_load_shared(shared), item), shared.parent)
