"""Cold searches and deadlines on the two large graphs, with memory held back.

COTERIE_BENCH_BASELINE may name the Python of an earlier release, which then takes turns with this
one. The indexed stores come from `passes.py`; without them, those rows are left out.
"""

import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median

import numpy as np
import psutil

import coterie
from coterie.tools.experiments.measuring import bytes_read, chill, in_own_process, timed
from coterie.tools.experiments.pressure import memory_held_back

from benchmarks.harness import AVAILABLE_MEMORY, BASELINE, large_store, report

QUERIES, HUBS, CALLS, THREADS = 15, 3, 300, 8
TIMEOUTS = (0.02, 0.02, 0.1)


def queries_of(store, count, hubs):
    """Random nodes; and with `hubs`, those of largest degree, and random neighbours of them."""
    rng = np.random.default_rng(0)
    degrees = np.diff(
        np.fromfile(store / "indptr/c/0", np.int64, coterie.open(store).num_nodes + 1)
    )
    kinds = {"random": rng.choice(len(degrees), count).tolist()}
    if hubs:
        kinds["at a hub"] = largest = np.argsort(-degrees)[:HUBS].tolist()
        near = [node for hub in largest for node in coterie.open(store).neighbors(hub)]
        kinds["beside a hub"] = rng.choice(near, count).tolist()
    return kinds


def cold_searches(name, store, method):
    indexed = store.with_suffix(".indexed.zarr")
    sides = {"baseline": (BASELINE, store), "now": (sys.executable, store)}
    sides |= {"indexed": (sys.executable, indexed)} if indexed.exists() else {}
    script, pipe = Path(__file__).with_name("cold_search.py"), subprocess.PIPE
    with ExitStack() as stack:
        processes = {
            side: stack.enter_context(subprocess.Popen([python, script], stdin=pipe, stdout=pipe))
            for side, (python, _) in sides.items()
            if python
        }
        for kind, queries in queries_of(store, QUERIES, name == "heavy").items():
            rows = {side: [] for side in processes}
            for query in queries:
                for side, process in processes.items():
                    process.stdin.write(
                        f"{json.dumps([str(sides[side][1]), query, method])}\n".encode()
                    )
                    process.stdin.flush()
                    rows[side].append(json.loads(process.stdout.readline()))
            medians = {
                side: {key: median(row[key] for row in some) for key in some[0]}
                for side, some in rows.items()
            }
            for side, row in medians.items():
                ratio = next(iter(medians.values()))["seconds"] / row["seconds"]
                figure = (
                    f"{1000 * row['seconds']:.0f} ms, {row['read'] / 1e6:.1f} MB, {ratio:.1f} x"
                )
                cut = sum(not each["done"] for each in rows[side])
                figure += f", size {row['size']:.0f}" + f", {cut} cut short" * bool(cut)
                target = {"now": "2.5 x", "indexed": "15 x"}.get(side, "")
                report(f"{name}, cold {method}, {kind}: {side}", figure, target)


def cold_links(name, store):
    coterie.predict_links(coterie.open(store), node=0)  # loads the kernels
    seconds, read = [], []
    for node in queries_of(store, QUERIES, False)["random"]:
        chill(store)
        with coterie.open(store) as graph:
            before = bytes_read()
            seconds.append(timed(coterie.predict_links, graph, node=node)[0])
            read.append(bytes_read() - before)
    report(
        f"{name}, one node's links, cold",
        f"{1000 * median(seconds):.1f} ms, {median(read) / 1e6:.1f} MB",
    )


def timed_calls(store, queries, trouble):
    """For each call, its seconds past the deadline and its size; and how late sleeps ended."""
    coterie.warm_up()
    store, rng, naps = Path(store), np.random.default_rng(1), []

    def call(graph, number):
        timeout = TIMEOUTS[number % len(TIMEOUTS)]
        seconds, found = timed(coterie.search, graph, queries[number], timeout=timeout)
        return seconds - timeout, len(found)

    def signal_workers():
        for worker in psutil.Process().children():
            with suppress(psutil.NoSuchProcess):
                worker.send_signal(getattr(signal, trouble))

    chill(store)
    if trouble == "threads":
        graph = coterie.open(store)
        with ThreadPoolExecutor(THREADS) as pool:
            calls = [pool.submit(call, graph, number) for number in range(len(queries))]
            while not calls[-1].done():
                naps.append(timed(time.sleep, TIMEOUTS[0])[0] - TIMEOUTS[0])
        return [each.result() for each in calls], naps
    rows = []
    for number in range(len(queries)):
        if trouble != "cold" and number % 50 == 10:  # within this call, or just before the next
            threading.Timer(rng.uniform(0, 0.025), signal_workers).start()
        chill(store)
        with coterie.open(store) as graph:
            rows.append(call(graph, number))
    return rows, naps


def deadlines(name, store):
    from benchmarks.laptop.searches import timed_calls  # under a name that another process finds

    kinds = queries_of(store, CALLS * THREADS // 2, name.startswith("heavy"))
    mixed = [
        nodes[number % len(nodes)]
        for number in range(CALLS * THREADS // 2)
        for nodes in kinds.values()
    ]
    mixed = np.random.default_rng(2).permutation(mixed).tolist()
    for trouble in ("cold", "SIGSTOP", "SIGKILL", "threads"):
        queries = mixed[: CALLS * THREADS // 2 if trouble == "threads" else CALLS]
        (rows, naps), _ = in_own_process(timed_calls, store=store, queries=queries, trouble=trouble)
        late, sizes = np.array(rows).T
        figure = f"{1000 * np.percentile(late, 99):.1f} ms, at most {1000 * late.max():.1f}"
        figure += f", size {np.median(sizes):.0f}, {np.mean(sizes > 1):.0%} beyond the query"
        figure += f", a sleep {1000 * np.percentile(naps, 99):.1f} ms" if naps else ""
        report(f"{name}, past the deadline, 99th percentile: {trouble}", figure, "20 ms")


if __name__ == "__main__":
    stores = {name: large_store(name) for name in sys.argv[1:] or ("dense", "heavy")}
    with memory_held_back(AVAILABLE_MEMORY):
        for name, store in stores.items():
            cold_searches(name, store, "auto")
            if name == "dense":
                cold_searches(name, store, "usiwo")
            cold_links(name, store)
            deadlines(name, store)
            if (indexed := store.with_suffix(".indexed.zarr")).exists():
                deadlines(f"{name}, indexed", indexed)
