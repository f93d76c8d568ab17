"""A billion edges from text to store under a hard memory cap, and queries on that store.

It needs 45 GB of disk, and keeps the text (17 GB) and the store (8 GB) in the benchmarks' folder.
"""

import json
import shutil
import sys
from statistics import median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import (
    chill,
    disk_size,
    in_own_process,
    run_process,
    timed,
)
from coterie.tools.experiments.trials import searches

from benchmarks.harness import (
    BILLION_NODES,
    COMMAND,
    edge_list,
    f1_scorer,
    labels_of,
    report,
)

SMALL_NODES = 200_000
CAP = 3 << 30
QUERIES = 100


def convert(nodes):
    """Returns the store, its edges, and the command's usage."""
    text = edge_list("dense", nodes)
    store = text.with_suffix(".zarr")
    shutil.rmtree(store, ignore_errors=True)
    chill(text)
    usage = run_process(COMMAND, "convert", text, "-o", store, "--json", cap=CAP)
    return store, json.loads(usage.output)["num_edges"], usage


def queries(store, method):
    f1 = f1_scorer(labels_of(edge_list("dense", BILLION_NODES), BILLION_NODES))
    asked = np.random.default_rng(0).choice(BILLION_NODES, QUERIES, replace=False).tolist()
    shared = {"store": store, "queries": asked, "method": method}
    for state, target in (("warm", "50 ms, 300 MB"), ("cold", "1 s, 300 MB")):
        rows, usage = in_own_process(searches, cold=state == "cold", **shared)
        opening, seconds = (
            1000 * median(row[key] for row in rows) for key in ("opening", "seconds")
        )
        score = np.mean([f1(row["query"], row["nodes"]) for row in rows])
        memory = f"{usage.private / 1e6:.0f} MB, RSS {usage.rss / 1e6:.0f} MB"
        report(f"{method}, {state}", f"{seconds:.1f} ms, F1 {score:.3f}, {memory}", target)
        report(f"opening, {state}", f"{opening:.1f} ms", "50 ms")
    rows, _ = in_own_process(searches, cold=True, timeout=0.02, **shared)
    late = 1000 * (np.percentile([row["seconds"] for row in rows], 99) - 0.02)
    report(f"{method}, cold: past the deadline, 99th percentile", f"{late:.1f} ms", "20 ms")


def links(store):
    graph = coterie.open(store)
    nodes = np.random.default_rng(1).choice(BILLION_NODES, QUERIES, replace=False).tolist()
    for state in ("first", "again"):
        seconds = median(timed(coterie.predict_links, graph, node=node)[0] for node in nodes)
        report(f"the best links of one node, {state}", f"{1000 * seconds:.1f} ms")


def conversions():
    small = sorted((convert(SMALL_NODES) for _ in range(5)), key=lambda run: run[2].seconds)[2]
    store, edges, usage = convert(BILLION_NODES)
    memory = f"{usage.private / 2**30:.2f} GiB private"
    report(f"convert {edges:,} edges", f"{usage.seconds:.0f} s, {memory}", "600 s under 3 GiB")
    report("bytes an edge", f"{disk_size(store) / edges:.2f}", "9")
    text, target = edge_list("dense", SMALL_NODES), small[0]
    calls = [timed(coterie.convert, text, target, overwrite=True)[0] for _ in range(6)]
    for label, seconds in (
        ("the command", small[2].seconds),
        ("without start-up", median(calls[1:])),
    ):
        each = 1e9 * seconds / small[1], 1e9 * usage.seconds / edges
        figure = f"{each[0]:.0f} to {each[1]:.0f} ns, {each[1] / each[0]:.2f} x"
        report(f"time an edge, 10M to 1B: {label}", figure, "1.5 x")


if __name__ == "__main__":
    if "--queries-only" not in sys.argv:
        conversions()
    store = edge_list("dense", BILLION_NODES).with_suffix(".zarr")
    for method in ("auto", "usiwo"):
        queries(store, method)
    links(store)
