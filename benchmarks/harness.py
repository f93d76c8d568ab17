"""What the benchmarks share: their graphs, their clocks, and how they report."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import psutil

import coterie

COMMAND = str(Path(sys.executable).parent / "coterie")
FOLDER = Path(os.environ.get("COTERIE_BENCH_DIR", Path.home() / ".cache" / "coterie-bench"))

# The two LFR graphs of Talebirad (2024), who does not give the sparse one's community sizes.
DENSE = {
    "degree": 100,
    "max_degree": 300,
    "mixing": 0.3,
    "degree_exponent": 2,
    "community_exponent": 1,
    "min_community": 60,
    "max_community": 300,
}
SPARSE = {
    "degree": 10,
    "max_degree": 30,
    "mixing": 0.2,
    "degree_exponent": 3,
    "community_exponent": 1.5,
    "min_community": 10,
    "max_community": 50,
}
GRAPHS = {"dense": DENSE, "sparse": SPARSE}


def edge_list(name, nodes=1_000_000):
    """The path of a generated edge list, which is kept for the next run."""
    path = FOLDER / f"{name}-{nodes}.txt"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        coterie.generate.lfr(path, nodes=nodes, overwrite=True, **GRAPHS[name])
    return path


def store_of(text, *, indexed=False):
    path = text.with_suffix(".indexed.zarr" if indexed else ".zarr")
    graph = coterie.open(path) if path.exists() else coterie.convert(text, path)
    if indexed:
        coterie.index(graph)
    return path


def labels_of(text, nodes):
    labels = np.empty(nodes, np.int32)
    with open(f"{text}.communities.txt") as file:
        for label, line in enumerate(file):
            labels[np.array(line.split(), np.int64)] = label
    return labels


def f1_scorer(labels):
    sizes = np.bincount(labels)

    def f1(query, nodes):
        nodes = list(nodes)
        return 2 * (labels[nodes] == labels[query]).sum() / (len(nodes) + sizes[labels[query]])

    return f1


def networkit_graph(text):
    import networkit

    return networkit.readGraph(str(text), networkit.Format.EdgeListSpaceZero)


def _files(path):
    return [file for file in (path, *path.rglob("*")) if file.is_file()]


def warm(path):
    for file in _files(path):
        with file.open("rb", buffering=0) as handle:
            while handle.read(1 << 24):
                pass


def chill(path):
    """Drop a file's pages from the cache. No process may have it mapped."""
    for file in _files(path):
        with file.open("rb") as handle:
            os.fsync(handle.fileno())
            os.posix_fadvise(handle.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def disk_size(path):
    return sum(file.stat().st_size for file in _files(path))


def timed(call, *arguments, **options):
    started = time.perf_counter()
    result = call(*arguments, **options)
    return time.perf_counter() - started, result


def race(calls, inputs):
    """Each call on each input in turn, so noise hits all alike: median seconds, and results."""
    runs = {name: [] for name in calls}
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


def run_process(*command, cap=None):
    """Run a command to its end. `cap` is a hard limit on its private memory."""

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))

    output_path, private, rss = FOLDER / "output", 0, 0
    FOLDER.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    with output_path.open("w") as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, preexec_fn=cap and limit)
    while True:
        try:
            usages = [each.memory_info() for each in (process, *process.children())]
            private = max(private, sum(usage.rss - usage.shared for usage in usages))
            rss = max(rss, sum(usage.rss for usage in usages))
            status = process.wait(0.05)
            break
        except (psutil.TimeoutExpired, psutil.NoSuchProcess):
            continue
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Usage(time.perf_counter() - started, private, rss, output_path.read_text())


def report(what, figure, target=""):
    print(f"{what:<58} {figure:<44} {target and f'target: {target}'}".rstrip(), flush=True)


def require(condition, what):
    """A fast wrong answer is no result."""
    if not condition:
        sys.exit(f"wrong result: {what}")
