"""The main jobs on the real graphs, beside an earlier release, which must give the same results.

The exceptions are the default search and Leiden, which may improve between releases, and PageRank,
whose last digits depend on the solver. COTERIE_BENCH_BASELINE names the Python of that release.
Each side runs in a process of its own, and the two take turns.
"""

import hashlib
import json
import logging
import shutil
import subprocess
import sys
from functools import cache, partial
from statistics import geometric_mean, median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import timed

from benchmarks.harness import (
    BASELINE,
    FOLDER,
    published_store,
    real_graphs,
    reference,
    report,
    require,
)

TURNS, QUERIES = 9, 100
opened = cache(coterie.open)


def searches(paths, turn, indexed, method="auto"):
    graph = opened(paths[1 + indexed])
    names = names_of(paths[1])
    queries = np.random.default_rng(turn).choice(len(names), QUERIES)
    search = partial(coterie.search, graph, method=method)
    runs = [timed(lambda query: search(query).nodes, names[at]) for at in queries]
    return median(seconds for seconds, _ in runs), [nodes for _, nodes in runs if method != "auto"]


@cache
def names_of(path):
    return list(opened(path))


def time_only(call, *arguments, **options):
    return timed(call, *arguments, **options)[0], None


def stored(call, *arguments, **options):
    seconds, _ = timed(call, *arguments, output=(path := FOLDER / "compared.zarr"), **options)
    checksums = json.loads((path / "zarr.json").read_text())["attributes"]["checksums"]
    shutil.rmtree(path)
    return seconds, checksums


# Each takes the paths of the source, the store and the indexed store, and the number of the turn.
JOBS = {
    "search": lambda paths, turn: searches(paths, turn, False),
    "indexed search": lambda paths, turn: searches(paths, turn, True),
    "search by ur": lambda paths, turn: searches(paths, turn, False, "ur"),
    "Leiden": lambda paths, turn: time_only(coterie.detect, opened(paths[1]), seed=turn),
    "PageRank": lambda paths, _: time_only(coterie.rank, opened(paths[1]), "pagerank"),
    "conversion": lambda paths, _: stored(coterie.convert, paths[0]),
    "update": lambda paths, turn: stored(
        coterie.update, opened(paths[1]), remove_nodes=names_of(paths[1])[turn::1000]
    ),
}


def serve():
    logging.disable()
    for job, *arguments in map(json.loads, sys.stdin):
        seconds, result = JOBS[job](*arguments)
        print(seconds, hashlib.sha256(repr(result).encode()).hexdigest(), flush=True)


def ask(side, *request):
    print(json.dumps(request), file=side.stdin, flush=True)
    seconds, digest = side.stdout.readline().split()
    return float(seconds), digest


def compare(sides, job, paths):
    """Our median time over the baseline's. The first turn only warms up."""
    runs = {side: [] for side in sides}
    for turn in range(TURNS + 1):
        for side in sides[:: (-1) ** turn]:
            runs[side].append(ask(side, job, paths, turn))
    ours, theirs = ([digest for _, digest in runs[side]] for side in sides)
    require(ours == theirs, f"{job} on {paths[0]} has changed")
    ours, theirs = (median(seconds for seconds, _ in runs[side][1:]) for side in sides)
    return ours / theirs


def main():
    graphs = {
        name: [str(source), *(str(published_store(name, source, indexed=x)) for x in (0, 1))]
        for name, source in real_graphs(reference() or sys.exit()).items()
    }
    command = ["-c", "from benchmarks.release import serve; serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    sides = [subprocess.Popen([python, *command], **pipes) for python in (sys.executable, BASELINE)]
    print("times as long as the baseline, on", ", ".join(graphs))
    for job in sys.argv[1:] or JOBS:
        ratios = [compare(sides, job, paths) for paths in graphs.values()]
        each = " ".join(f"{ratio:.2f}" for ratio in ratios)
        report(job, f"{geometric_mean(ratios):.2f} ({each})", "1.05")
    for side in sides:
        side.communicate()


if __name__ == "__main__":
    main() if BASELINE else sys.exit("set COTERIE_BENCH_BASELINE to an earlier release's Python")
