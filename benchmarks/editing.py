"""Updates beside a copy and a new conversion; components and cores beside NetworKit.

--billion runs them on the billion-edge store instead, which needs 30 GB of disk.
"""

import os
import shutil
import subprocess
import sys
from statistics import median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import chill, in_own_process, race, timed, warm

from benchmarks.harness import (
    FOLDER,
    edge_list,
    large_store,
    linked_copy,
    report,
    require,
    store_of,
)

THREADS, CAP = 2, 2 << 30


def changes(graph, count):
    """Half are removals. A tenth of the additions have a new node, which shifts all others."""
    rng = np.random.default_rng(0)
    ends = rng.choice(len(graph), count // 2).tolist()
    remove = np.array([(node, graph.neighbors(node)[0]) for node in ends if graph.degree(node)])
    add = rng.choice(len(graph), (count - len(remove), 2))
    add[::10, 1] = -1 - np.arange(len(add[::10]))
    return add, remove


def updated(store, count):
    """The seconds of an update in place, once its kernels are loaded."""
    tiny = coterie.index(coterie.from_edges([0, 1, 0], [1, 2, 2]))
    coterie.update(tiny, add=[(-1, 0)], remove=[(1, 2)])
    add, remove = changes(graph := coterie.open(store), count)
    seconds, new = timed(coterie.update, graph, add=add, remove=remove, threads=THREADS)
    require(new.has_edge(*add[0].tolist()) and not new.has_edge(*remove[0].tolist()), "the update")
    return seconds


def update_of(store, count):
    from benchmarks.editing import updated  # under a name that another process finds

    copy = linked_copy(store, ".changed.zarr")
    try:
        return in_own_process(updated, cap=CAP, store=copy, count=count)
    finally:
        shutil.rmtree(copy)


def copied(store):
    target = FOLDER / "copy.zarr"
    seconds, _ = timed(lambda: (subprocess.run(["cp", "-r", store, target], check=True), os.sync()))
    shutil.rmtree(target)
    return seconds


def peers(store):
    """NetworKit's seconds, and its numbers of components and of the largest core."""
    import networkit

    from benchmarks.local.peers import peer_graph

    networkit.setNumberOfThreads(THREADS)
    peer, graph = peer_graph(coterie.open(store)), lambda: coterie.open(store)
    calls = {
        "components": lambda _: coterie.components(graph()).num_communities,
        "ConnectedComponents": lambda _: (
            networkit.components.ConnectedComponents(peer).run().numberOfComponents()
        ),
        "ParallelConnectedComponents": lambda _: (
            networkit.components.ParallelConnectedComponents(peer).run().numberOfComponents()
        ),
        "core": lambda _: coterie.rank(graph(), "core")._scores.max(),
        "CoreDecomposition": lambda _: (
            networkit.centrality.CoreDecomposition(peer).run().maxCoreNumber()
        ),
    }
    return race(calls, range(5))


def dense():
    from benchmarks.editing import peers

    text = edge_list("dense")
    store, fresh = store_of(text, indexed=True), FOLDER / "fresh.zarr"
    coterie.index(coterie.from_edges([0], [1]))  # loads the kernels
    runs = []
    for _ in range(3):
        warm(text), warm(store)
        again = timed(coterie.convert, text, fresh, index=True, overwrite=True, threads=THREADS)[0]
        runs.append((again, update_of(store, 10_000)[0]))
    shutil.rmtree(fresh)
    again, ours = map(median, zip(*runs, strict=True))
    report(
        "10,000 changes, indexed", f"{ours:.2f} s; anew {again:.1f} s, {again / ours:.1f} x", "5 x"
    )
    (seconds, found), _ = in_own_process(peers, cap=16 << 30, store=store_of(text))
    for name, took in seconds.items():
        own = "core" if "ore" in name else "components"
        require(found[name] == found[own], name)
        report(f"dense: {name}", f"{took:.3f} s, {took / seconds[own]:.1f} x ours")


def whole(store, job):
    calls = {
        "components": coterie.components,
        "core": lambda graph: coterie.rank(graph, "core"),
        "ego": lambda graph: coterie.ego(graph, 1, radius=2),
        "score": lambda graph: coterie.score(graph, {1, *graph.neighbors(1)})["sizes"],
    }
    calls[job](coterie.from_edges(range(200), range(1, 201)))  # loads the kernels
    seconds, result = timed(calls[job], coterie.open(store))
    return seconds, repr(result)


def billion():
    from benchmarks.editing import whole

    store, runs = large_store("dense"), []
    for _ in range(3):
        warm(store)
        runs.append((copied(store), *update_of(store, 100_000)))
    copy, ours = (median(run[column] for run in runs) for column in (0, 1))
    memory = max(run[2].private for run in runs) / 2**30
    figure = f"{ours:.1f} s in {memory:.2f} GiB; a copy {copy:.1f} s, {ours / copy:.1f} x"
    report("100,000 changes to a billion edges", figure, "3 x, 2 GiB")
    for job in ("components", "core", "ego", "score"):
        (warm if job in ("components", "core") else chill)(store)
        (seconds, result), usage = in_own_process(whole, store=store, job=job)
        report(
            f"a billion edges: {job}", f"{seconds:.3f} s, {usage.private / 2**30:.2f} GiB; {result}"
        )


if __name__ == "__main__":
    billion() if "--billion" in sys.argv else dense()
