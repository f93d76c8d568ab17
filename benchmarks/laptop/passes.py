"""Whole-graph jobs on the billion-edge store with memory held back, and the bytes that they read.

Name some of the jobs to run only those. It needs 55 GB of disk, and keeps the indexed stores.
"""

import shutil
import sys
import time
import zlib
from contextlib import suppress

import numpy as np

import coterie
from coterie.tools.experiments.measuring import bytes_read, chill, disk_size, in_own_process, warm
from coterie.tools.experiments.pressure import memory_held_back

from benchmarks.harness import AVAILABLE_MEMORY, large_store, linked_copy, report, require

PAGERANK_SECONDS, LINKS_SECONDS = 60, 240  # whole runs take much longer, at the same rate


def work(job, store):
    """Runs in a process of its own. Returns the seconds, the bytes read, and a note."""
    shares = []

    def progress(stage, done, total):
        shares.append(done / total)
        if job == "links" and time.perf_counter() > started + LINKS_SECONDS:
            raise KeyboardInterrupt

    def run(graph):
        if job == "leiden":
            labels = np.fromiter(coterie.detect(graph).values(), np.int64, graph.num_nodes)
            return f"checksum {zlib.crc32(labels)}"
        if job == "index":
            coterie.index(graph)
        elif job == "pagerank":
            ticks = []
            coterie.rank(
                graph, "pagerank", timeout=PAGERANK_SECONDS, progress=lambda *a: ticks.append(a)
            )
            return f"{len(ticks) / max(1, 2 * graph.num_edges >> 20):.1f} steps"
        elif job == "score":
            coterie.score(graph, truth if graph.num_nodes > 4 else [range(4)])
        else:
            with suppress(coterie.Interrupted):
                coterie.predict_links(graph, progress=progress)
            return f"{shares[-1]:.1%} of the job"
        return ""

    truth, started = store.replace(".zarr", ".txt.communities.txt"), time.perf_counter()
    run(coterie.from_edges([0, 0, 1, 2], [1, 2, 2, 3]))  # loads the kernels
    started, before = time.perf_counter(), bytes_read()
    note = run(coterie.open(store))
    return time.perf_counter() - started, bytes_read() - before, note


def measure(job, store, label, target=""):
    from benchmarks.laptop.passes import work  # under a name that another process finds

    size = disk_size(store)
    (seconds, read, note), usage = in_own_process(work, job=job, store=store)
    figure = f"{seconds:.0f} s, {read / 1e9:.1f} GB read ({read / size:.1f} x the store)"
    report(label, f"{figure}, {usage.private / 2**30:.2f} GiB private; {note}", target)
    return note


if __name__ == "__main__":
    jobs = sys.argv[1:] or ["leiden", "index", "pagerank", "score", "links"]
    store, results = large_store("dense"), {}
    if "leiden" in jobs:
        warm(store)
        results["roomy"] = measure("leiden", store, "leiden, with the store cached")
    with memory_held_back(AVAILABLE_MEMORY):
        for job in jobs:
            if job == "index":
                for name in ("heavy", "dense"):
                    source = large_store(name)
                    shutil.rmtree(source.with_suffix(".indexed.zarr"), ignore_errors=True)
                    chill(source)
                    measure(job, linked_copy(source, ".indexed.zarr"), f"index, {name}", "1200 s")
            else:
                chill(store)
                results[job] = measure(job, store, job, "12 x, twice the time" * (job == "leiden"))
    require(results.get("leiden") == results.get("roomy"), "memory changed the partition")
