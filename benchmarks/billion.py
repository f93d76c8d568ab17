"""A billion edges from text to store under a hard memory cap, and queries on that store.

It needs 45 GB of disk, and keeps the text (17 GB) and the store (8 GB) in the benchmarks' folder.
"""

import json
import shutil
import sys
from pathlib import Path
from statistics import median

import numpy as np

import coterie

from harness import (
    COMMAND,
    chill,
    disk_size,
    edge_list,
    f1_scorer,
    labels_of,
    report,
    run_process,
    timed,
    warm,
)

NODES, SMALL_NODES = 20_005_000, 200_000  # the few more make up for edges that are drawn twice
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


def ask(store, state, method):
    """Runs in a process of its own, whose memory is watched."""
    coterie.search(
        coterie.open(edge_list("sparse", 1000)), 0, timeout=60 if state == "timed" else None
    )
    rows = []
    for query in np.random.default_rng(0).choice(NODES, QUERIES, replace=False).tolist():
        if state != "warm":
            chill(store)
        if state != "warm" or not rows:
            opening, graph = timed(coterie.open, store)
        timeout = 0.02 if state == "timed" else None
        seconds, found = timed(coterie.search, graph, query, method=method, timeout=timeout)
        rows.append({"query": query, "opening": opening, "seconds": seconds, "nodes": found.nodes})
        if state != "warm":
            del found
            graph.close()
    print(json.dumps(rows))


def queries(store, method):
    f1 = f1_scorer(labels_of(edge_list("dense", NODES), NODES))
    for state, target in (("warm", "50 ms, 300 MB"), ("cold", "1 s, 300 MB"), ("timed", "20 ms")):
        if state == "warm":
            warm(store)
        usage = run_process(sys.executable, __file__, store, state, method)
        rows = json.loads(usage.output)
        seconds = [row["seconds"] for row in rows]
        if state == "timed":
            late = 1000 * (np.percentile(seconds, 99) - 0.02)
            report(f"{method}, cold: past the deadline, 99th percentile", f"{late:.1f} ms", target)
            continue
        score = np.mean([f1(row["query"], row["nodes"]) for row in rows])
        memory = f"{usage.private / 1e6:.0f} MB, RSS {usage.rss / 1e6:.0f} MB"
        report(
            f"{method}, {state}",
            f"{1000 * median(seconds):.1f} ms, F1 {score:.3f}, {memory}",
            target,
        )
        report(f"opening, {state}", f"{1000 * median(r['opening'] for r in rows):.1f} ms", "50 ms")


def conversions():
    small = sorted((convert(SMALL_NODES) for _ in range(5)), key=lambda run: run[2].seconds)[2]
    store, edges, usage = convert(NODES)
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
    if len(sys.argv) == 4:
        ask(Path(sys.argv[1]), *sys.argv[2:])
    else:
        if "--queries-only" not in sys.argv:
            conversions()
        for method in ("auto", "usiwo"):
            queries(edge_list("dense", NODES).with_suffix(".zarr"), method)
