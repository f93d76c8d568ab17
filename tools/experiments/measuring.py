"""Measuring time and memory, and controlling the page cache, for experiments and benchmarks."""

import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

import psutil

from coterie.storage.runtime.errors import WorkerError

R = TypeVar("R")

# The two LFR graphs of Talebirad (2024), who does not give the sparse one's community sizes.
LFR: dict[str, dict[str, Any]] = {
    "dense": {
        "degree": 100,
        "max_degree": 300,
        "mixing": 0.3,
        "degree_exponent": 2,
        "community_exponent": 1,
        "min_community": 60,
        "max_community": 300,
    },
    "sparse": {
        "degree": 10,
        "max_degree": 30,
        "mixing": 0.2,
        "degree_exponent": 3,
        "community_exponent": 1.5,
        "min_community": 10,
        "max_community": 50,
    },
}
_WATCH_SECONDS = 0.02
_BLOCK_BYTES = 512
_CALL = (
    "import importlib, json, sys; module, name, keywords, sys.path[:] = json.loads(sys.argv[1]);"
    " print(json.dumps(getattr(importlib.import_module(module), name)(**keywords)))"
)


def timed(call: Callable[..., R], *arguments: Any, **options: Any) -> tuple[float, R]:
    started = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - started, result


def bytes_read() -> int:
    """Return the number of bytes that this process has read from disk so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_inblock * _BLOCK_BYTES


def race(
    calls: Mapping[str, Callable[[Any], Any]], inputs: Iterable[Any]
) -> tuple[dict[str, float], dict[str, list[Any]]]:
    """Time each call on each input, and return the median seconds and the results by name.

    The calls are interleaved, so that noise affects all of them alike.
    """
    runs: dict[str, list[tuple[float, Any]]] = {name: [] for name in calls}
    for given in inputs:
        for name, call in calls.items():
            runs[name].append(timed(call, given))
    seconds = {name: median(seconds for seconds, _ in run) for name, run in runs.items()}
    return seconds, {name: [result for _, result in run] for name, run in runs.items()}


class Usage(NamedTuple):
    seconds: float
    private: int  # the peak of resident memory that no file backs, children included
    rss: int  # the peak with mapped files, which the system can drop at will
    output: str
    read: int  # bytes from disk


def run_process(*command: object, cap: int | None = None, limit: float = math.inf) -> Usage:
    """Run a command, in at most `cap` bytes of private memory and `limit` seconds."""

    def set_cap() -> None:
        if cap is not None:
            resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))

    private, rss, blocks = 0, 0, resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, preexec_fn=set_cap
        )
        try:
            watched = psutil.Process(process.pid)
            while process.poll() is None and time.perf_counter() - started < limit:
                with suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                    usages = [each.memory_info() for each in (watched, *watched.children())]
                    private = max(private, sum(u.rss - getattr(u, "shared", 0) for u in usages))
                    rss = max(rss, sum(usage.rss for usage in usages))
                    process.wait(_WATCH_SECONDS)
        finally:
            process.kill()
            process.wait()
        seconds = time.perf_counter() - started
        output.seek(0), errors.seek(0)
        if process.returncode:
            last = errors.read().strip().rpartition("\n")[2] or f"status {process.returncode}"
            raise WorkerError(f"a measurement failed: {last.rpartition('Error: ')[2]}")
        blocks = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - blocks
        return Usage(seconds, private, rss, output.read(), blocks * _BLOCK_BYTES)


def in_own_process(
    function: Callable[..., Any], cap: int | None = None, limit: float = math.inf, **keywords: Any
) -> tuple[Any, Usage]:
    """Call a function of a module. Its keywords and its result travel as JSON."""
    call = json.dumps(
        [function.__module__, function.__name__, keywords, sys.path], default=os.fspath
    )
    usage = run_process(sys.executable, "-c", _CALL, call, cap=cap, limit=limit)
    return json.loads(usage.output), usage


def _files(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if file.is_file()]


def warm(path: Path) -> None:
    for file in _files(path):
        with file.open("rb", buffering=0) as handle:
            while handle.read(1 << 24):
                pass


def chill(path: Path) -> bool:
    """Drop a file's pages from the cache, if the system can. No process may have it mapped."""
    for file in _files(path) if hasattr(os, "posix_fadvise") else ():
        with file.open("rb") as handle:
            os.fsync(handle.fileno())
            os.posix_fadvise(handle.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return hasattr(os, "posix_fadvise")


def disk_size(path: Path) -> int:
    return sum(file.stat().st_size for file in _files(path))
