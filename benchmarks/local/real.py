"""Local search on published graphs, beside NetworKit's TCE.

Name the parts to run: small, real or clique. The default is the first two. The last adds TCE
started from a clique, on the real graphs.

A search is timed as a user meets it: the public call through to the names of the members, on a
store that has just been opened, for a node that has not been asked before. A graph with too few
nodes for that is opened several times. The store's files are in the page cache. The sides take
turns on one thread, a few queries at a time. Each peer has its graph in memory already, has been
warmed up, and runs in a process of its own, under a memory cap and a limit on each query.
"""

import sys
from statistics import geometric_mean

import networkit
import numpy as np

import coterie
from coterie.tools.experiments.measuring import timed, warm

from benchmarks.harness import (
    published_store,
    real_graphs,
    reference,
    report,
    require,
    small_graphs,
)
from benchmarks.local.peers import peers_for

QUERIES, TURN, PEER_SECONDS = 400, 50, 10
FORGETFUL = "unindexed, keeping nothing"  # as under a tight memory limit, or in a first search
TARGETS = {("small", "indexed"): 1.2, ("real", "indexed"): 3.5, ("real", "unindexed"): 0.8}


def just_opened(path, names, **options):
    graph = coterie.open(path)

    def call(query):
        return coterie.search(graph, query, **options).nodes

    def turn(queries):
        return [timed(call, names[query]) for query in queries]

    return turn


def take_turns(stores, peers, names):
    """Each side's time and nodes for every query."""
    random, runs = np.random.default_rng(0), {side: [] for side in (*peers, *stores, FORGETFUL)}
    peers["TCE"](random.choice(len(names), 2 * TURN).tolist())
    while (left := QUERIES - len(runs["indexed"])) > 0:
        queries = random.permutation(len(names))[:left].tolist()
        sides = peers | {side: just_opened(path, names) for side, path in stores.items()}
        sides[FORGETFUL] = just_opened(stores["unindexed"], names, memory="250MB")
        for first in range(0, len(queries), TURN):
            # A side that follows another on the same store finds its rows in the processor's cache.
            for side in random.permutation(list(sides)).tolist():
                runs[side] += sides[side](queries[first : first + TURN])
    return runs


def compare(name, source, with_clique):
    """Returns how many times as fast as TCE each side is, by the medians."""
    stores = {
        "unindexed": published_store(name, source),
        "indexed": published_store(name, source, indexed=True),
    }
    for path in stores.values():
        warm(path)
    graph = coterie.open(stores["unindexed"])
    peers = peers_for(graph, PEER_SECONDS)
    chosen = peers if with_clique else {"TCE": peers["TCE"]}
    runs = take_turns(stores, chosen, list(graph))
    without, with_index = ([nodes for _, nodes in runs[side]] for side in stores)
    require(without == with_index, "the index changed a community")
    for peer in peers.values():
        peer.close()
    medians = {}
    for side, run in runs.items():
        seconds, sizes = np.array(
            [(seconds, len(nodes or ()) or np.nan) for seconds, nodes in run]
        ).T
        medians[side], slow = np.percentile(seconds, [50, 99])
        cut_short = len(run) < QUERIES or np.isnan(sizes).any()
        stalls = f"; {len(run)} queries, {peers[side].stalls} stalled" if cut_short else ""
        report(
            f"{name}: {side}",
            f"{1000 * medians[side]:.4f} ms, {medians['TCE'] / medians[side]:.2f} x TCE;"
            f" p99 {1000 * slow:.2f} ms; size {np.nanmedian(sizes):.0f}{stalls}",
        )
    return {side: medians["TCE"] / seconds for side, seconds in medians.items() if side != "TCE"}


if __name__ == "__main__":
    networkit.setNumberOfThreads(1)
    data = reference() or sys.exit()
    for part in sys.argv[1:] or ("small", "real"):
        graphs = small_graphs(data) if part == "small" else real_graphs(data)
        table = [compare(*each, part == "clique") for each in graphs.items()]
        for side in table[0]:
            mean = geometric_mean(row[side] for row in table)
            report(
                f"{part}, geometric mean: {side}",
                f"{mean:.2f} x TCE",
                TARGETS.get((part, side), ""),
            )
