"""The packed store beside the plain one: on the real graphs, and on a billion edges in 6 GiB.

Name some of the parts to run only those. The large ones need 55 GB of disk, and keep their stores.
"""

import logging
import shutil
import sys
import time
from pathlib import Path
from statistics import geometric_mean, mean, median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import (
    bytes_read,
    chill,
    disk_size,
    in_own_process,
    race,
    run_process,
    timed,
    warm,
)
from coterie.tools.experiments.pressure import memory_held_back

from benchmarks.harness import (
    AVAILABLE_MEMORY,
    BASELINE,
    BILLION_NODES,
    FOLDER,
    large_store,
    linked_copy,
    published_store,
    real_graphs,
    reference,
    report,
    require,
)
from benchmarks.laptop.cold_search import cold_search

QUERIES, COLD_QUERIES, RUN_SECONDS = 300, 30, 120
PACKED = FOLDER / "billion.packed.zarr"
EARLIER_LEIDEN = """
import sys, time, coterie
coterie.detect(coterie.from_edges([0, 0, 1, 2], [1, 2, 2, 3]))
started, graph = time.perf_counter(), coterie.open(sys.argv[1])
partition = coterie.detect(graph)
seconds = time.perf_counter() - started
print(f"{seconds:.0f} s; modularity {coterie.score(graph, partition)['modularity']:.5f}")
"""


def real():
    if (data := reference()) is None:
        return
    bits, ratios = [], {False: [], True: []}
    for name, source in real_graphs(data).items():
        for indexed, found in ratios.items():
            paths = [published_store(name, source, indexed=indexed), FOLDER / "small.zarr"]
            coterie.pack(coterie.open(paths[0]), paths[1], overwrite=True)
            for path in paths:
                warm(path)
            graphs = dict(zip(("plain", "packed"), map(coterie.open, paths), strict=True))
            names = list(graphs["plain"])
            first, *queries = np.random.default_rng(0).permutation(names)[: QUERIES + 1].tolist()
            calls = {k: lambda q, g=g: coterie.search(g, q).nodes for k, g in graphs.items()}
            race(calls, [first])
            seconds, answers = race(calls, queries)
            require(answers["packed"] == answers["plain"], "the answers differ")
            found.append(seconds["packed"] / seconds["plain"])
            if not indexed:
                bits.append(graphs["packed"].info()["bits_per_neighbor"])
                share = disk_size(paths[1]) / disk_size(paths[0])
                leiden = [
                    coterie.score(g, coterie.detect(g))["modularity"] for g in graphs.values()
                ]
        figure = f"{bits[-1]:.1f} bits, {share:.2f} of the size; search {ratios[False][-1]:.2f}"
        figure += f", indexed {ratios[True][-1]:.2f}; modularity {leiden[1] - leiden[0]:+.4f}"
        report(name, figure)
    report("bits a half-edge, mean", f"{mean(bits):.1f}", "10")
    for indexed, found in ratios.items():
        label = f"a warm {'indexed ' * indexed}search, times as long"
        report(label, f"{geometric_mean(found):.2f}", "1.5")


def work(job, store):
    """Runs in a process of its own. Returns the seconds, the bytes read, and a note."""

    def run(graph, output):
        if job == "leiden":
            return coterie.detect(graph, progress=progress)
        if job == "pack":
            coterie.pack(graph, output, overwrite=True, progress=progress)
        else:
            coterie.index(graph, progress=progress)
        return None

    def progress(stage, *_):
        stages.setdefault(stage, time.perf_counter())

    stages, tiny = {}, coterie.from_edges([0, 0, 1, 2], [1, 2, 2, 3])
    run(coterie.pack(tiny) if "packed" in store else tiny, None)  # loads the kernels
    stages.clear()
    started, before, graph = time.perf_counter(), bytes_read(), coterie.open(store)
    partition = run(graph, PACKED)
    seconds, read = time.perf_counter() - started, bytes_read() - before
    note = ", ".join(f"{stage} from {at - started:.0f} s" for stage, at in stages.items())
    if partition is not None:
        note += f"; modularity {coterie.score(graph, partition)['modularity']:.5f}"
    return seconds, read, note


def measure(job, store, label, target=""):
    from benchmarks.packing import work  # under a name that another process finds

    chill(store)
    (seconds, read, note), usage = in_own_process(work, job=job, store=str(store))
    figure = f"{seconds:.0f} s, {read / 1e9:.1f} GB read, {usage.private / 2**30:.2f} GiB private"
    report(label, f"{figure}; {note}", target)


def pack():
    measure("pack", large_store("dense"), "packing", "600 s")
    report("the packed store", f"{disk_size(PACKED) / 1e9:.2f} GB", "3.6 GB")


def index():
    shutil.rmtree(PACKED.with_suffix(".indexed.zarr"), ignore_errors=True)
    measure("index", store := linked_copy(PACKED, ".indexed.zarr"), "its index", "300 s")
    report("the packed store with its index", f"{disk_size(store) / 1e9:.2f} GB", "10 GB")


def leiden():
    """COTERIE_BENCH_BASELINE may name the Python of an earlier release, for the plain store."""
    measure("leiden", PACKED, "Leiden, packed", "0.7 of the time of commit 32e6eb9")
    if BASELINE:
        chill(store := large_store("dense"))
        figure = run_process(BASELINE, "-c", EARLIER_LEIDEN, store).output.strip()
        report("Leiden of the earlier release, plain", figure)
    measure("leiden", large_store("dense"), "Leiden, plain")


def cold():
    """Every page of the store is evicted before each search, and then once before all of them."""
    stores = {"plain": large_store("dense"), "packed": PACKED}
    stores = {side: linked_copy(store, ".indexed.zarr") for side, store in stores.items()}
    if not coterie.open(stores["plain"]).info()["has_index"]:
        measure("index", stores["plain"], "the plain store's index")
    coterie.search(coterie.pack(coterie.from_edges([0], [1]), index=True), 0)  # loads the kernels
    queries = np.random.default_rng(0).choice(BILLION_NODES, COLD_QUERIES).tolist()
    rows = [[cold_search(store, query, "auto") for store in stores.values()] for query in queries]
    sides = zip(*rows, strict=True)
    medians = [[median(row[key] for row in side) for key in ("seconds", "read")] for side in sides]
    compare("an indexed search of a store just opened, all cold", medians, "3 x")
    cold_search(stores["plain"], 0, "auto")  # waits for the last search's reads
    for store in stores.values():
        chill(store)
    graphs, rows = [coterie.open(store) for store in stores.values()], []
    for query in queries:
        rows.append([search_and_read(graph, query) for graph in graphs])
        require(rows[-1][0][2] == rows[-1][1][2], "the answers differ")
    medians = [[median(row[side][at] for row in rows) for at in (0, 1)] for side in (0, 1)]
    compare(f"{COLD_QUERIES} indexed searches in turn, from a cold disk", medians, "3 x")
    totals = [[sum(row[side][at] for row in rows) for at in (0, 1)] for side in (0, 1)]
    compare("all of those together", totals, "")


def search_and_read(graph, query):
    before = bytes_read()
    seconds, nodes = timed(lambda: coterie.search(graph, query).nodes)
    return seconds, bytes_read() - before, nodes


def long_run(store):
    """The medians over the last quarter of the run's searches."""
    graph, rng, rows = coterie.open(store), np.random.default_rng(1), []
    end = time.perf_counter() + RUN_SECONDS
    while time.perf_counter() < end:
        rows.append(search_and_read(graph, int(rng.integers(BILLION_NODES)))[:2])
    return np.median(rows[-len(rows) // 4 :], 0).tolist()


def long():
    from benchmarks.packing import long_run  # under a name that another process finds

    medians, stores = [], (large_store("dense"), PACKED)
    for store in stores:
        for each in stores:
            chill(each)
        medians.append(in_own_process(long_run, store=Path(store))[0])
    compare(f"an unindexed search, late in a run of {RUN_SECONDS} s", medians, "5 x")


def compare(label, medians, target):
    sides = (f"{1000 * seconds:.1f} ms, {read / 1e6:.1f} MB" for seconds, read in medians)
    report(label, f"{' plain; '.join(sides)} packed; {medians[0][0] / medians[1][0]:.1f} x", target)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (real, pack, index, cold, long, leiden)}
    for name in sys.argv[1:] or parts:
        if name == "real":
            real()
            continue
        large_store("dense")
        with memory_held_back(AVAILABLE_MEMORY):
            parts[name]()
