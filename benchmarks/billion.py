"""A billion edges from text to store under a hard memory cap. Searches are in `laptop/`.

It needs 45 GB of disk, and keeps the text (17 GB) and the store (8 GB) in the benchmarks' folder.
"""

import json
import shutil
from statistics import median

import coterie
from coterie.tools.experiments.measuring import (
    chill,
    disk_size,
    run_process,
    timed,
)

from benchmarks.harness import (
    BILLION_NODES,
    COMMAND,
    edge_list,
    report,
)

SMALL_NODES = 200_000
CAP = 3 << 30


def convert(nodes):
    """Returns the store, its edges, and the command's usage."""
    text = edge_list("dense", nodes)
    store = text.with_suffix(".zarr")
    shutil.rmtree(store, ignore_errors=True)
    chill(text)
    usage = run_process(COMMAND, "convert", text, "-o", store, "--json", cap=CAP)
    return store, json.loads(usage.output)["num_edges"], usage


def opening(store):
    seconds = median(timed(coterie.open, store)[0] for _ in range(9))
    report("opening the store", f"{1000 * seconds:.1f} ms", "50 ms")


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
    conversions()
    opening(edge_list("dense", BILLION_NODES).with_suffix(".zarr"))
