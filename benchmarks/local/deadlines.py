"""How late a timed-out call returns, what a timeout costs, and how fast the command starts."""

import subprocess
from statistics import median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import race, timed, warm

from benchmarks.harness import COMMAND, edge_list, report, require, store_of

LEAVES = 5_000_000


def overshoot(name, graph, cases, **options):
    coterie.search(graph, 1, timeout=60, max_size=1)  # starts the worker
    late, size = [], 0
    for query, timeout in cases:
        seconds, found = timed(coterie.search, graph, query, timeout=timeout, **options)
        if found.stop == "timeout":
            late.append(1000 * (seconds - timeout))
            size = max(size, len(found))
    require(len(late) > len(cases) / 2, "too few searches timed out")
    figure = f"{np.percentile(late, 99):.1f} ms of {len(late)}, largest result {size:,}"
    report(f"past the deadline, 99th percentile: {name}", figure, "20 ms")


def command_seconds(*arguments):
    command = [COMMAND, *map(str, arguments)]
    run = lambda: subprocess.run(command, capture_output=True, check=True)  # noqa: E731
    return f"{median(timed(run)[0] for _ in range(7)):.2f} s"


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    dense, sparse = store_of(edge_list("dense")), store_of(edge_list("sparse"))
    warm(dense), warm(sparse)
    cases = list(zip(range(300), rng.uniform(0.001, 0.05, 300), strict=True))
    overshoot("a flood", coterie.open(dense), cases, method="usiwo", threshold=0.01)
    star = coterie.from_edges(np.zeros(LEAVES, np.int64), np.arange(1, LEAVES + 1))
    whole = coterie.search(star, 0, method="usiwo", timeout=600).seconds
    cases = [(0, timeout) for timeout in whole * rng.random(120) ** 3]
    overshoot("the hub of a star", star, cases, method="usiwo")

    graph = coterie.open(sparse)
    calls = {
        "plain": lambda query: coterie.search(graph, query).nodes,
        "timed": lambda query: coterie.search(graph, query, timeout=10).nodes,
    }
    seconds, found = race(calls, range(2000))
    require(found["plain"] == found["timed"], "a timeout changed a community")
    report("what a timeout adds", f"{1000 * (seconds['timed'] - seconds['plain']):.2f} ms", "1 ms")

    report("coterie --help", command_seconds("--help"), "0.3 s")
    report("coterie search", command_seconds("search", dense, 1), "1.5 s")
    report("coterie search --timeout", command_seconds("search", dense, 1, "--timeout", 1), "2.5 s")
