"""Louvain and Leiden beside NetworKit's PLM and ParallelLeiden, on two threads.

Name the parts to run: small, real or generated. The default is all three. The sides take turns.
Each peer has its graph in memory already, and runs in a process of its own, under a memory cap and
a time limit. NetworKit scores its own partitions.
"""

import sys
from functools import cache
from statistics import geometric_mean, mean, median

import networkit

import coterie
from coterie.tools.experiments.measuring import timed, warm

from benchmarks.harness import (
    NODES,
    edge_list,
    published_store,
    real_graphs,
    reference,
    report,
    require,
    small_graphs,
    store_of,
)
from benchmarks.local.peers import Peer, peer_graph

THREADS, LIMIT_SECONDS = 2, 600
PEERS = {"louvain": "PLM", "leiden": "ParallelLeiden"}
TARGETS = {("small", "leiden"): 3, ("real", "leiden"): 4.5}


def peer_for(graph):
    copy = cache(lambda: peer_graph(graph))  # made in the peer's process, as OpenMP dies in a fork

    def run(method):
        networkit.setNumberOfThreads(THREADS)
        algorithm, held = getattr(networkit.community, PEERS[method]), copy()
        seconds, found = timed(lambda: algorithm(held).run().getPartition())
        return seconds, networkit.community.Modularity().getQuality(found, held)

    return Peer(run, float("inf"), LIMIT_SECONDS)


def compare(name, store, repeats):
    """Returns how many times as fast as its peer each method is."""
    warm(store)
    graph, ratios = coterie.open(store), {}
    peer = peer_for(graph)
    for method, rival in PEERS.items():
        ours, theirs = [], []
        for seed in range(repeats):
            theirs.append(peer([method])[0][1])
            require(theirs[-1], f"{rival} did not finish")
            seconds, found = timed(coterie.detect, graph, method=method, seed=seed, threads=THREADS)
            ours.append((seconds, coterie.score(graph, found)["modularity"]))
        seconds, peers = (median(each for each, _ in side) for side in (ours, theirs))
        quality, rivals = (mean(each for _, each in side) for side in (ours, theirs))
        ratios[method] = peers / seconds
        report(
            f"{name}: {method} beside {rival}",
            f"{1000 * seconds:.2f} ms, x{ratios[method]:.1f}, Q {quality:.4f} against {rivals:.4f}",
        )
    peer.close()
    return ratios


def on_published_graphs(part, sources):
    ratios = []
    for name, source in sources.items():
        store = published_store(name, source)
        ratios.append(compare(name, store, 9 if coterie.open(store).num_edges > 500_000 else 41))
    for method in PEERS:
        figure = f"x{geometric_mean(each[method] for each in ratios):.2f}"
        report(f"{part}, geometric mean: {method}", figure, TARGETS.get((part, method), ""))


if __name__ == "__main__":
    coterie.detect(coterie.from_edges([0, 1], [1, 2]))  # loads the kernels
    parts = sys.argv[1:] or ("small", "real", "generated")
    for part, graphs_in in (("small", small_graphs), ("real", real_graphs)):
        if part in parts and (data := reference()):
            on_published_graphs(part, graphs_in(data))
    for kind in ("sparse", "dense") if "generated" in parts else ():
        compare(f"{kind}, {NODES:,} nodes", store_of(edge_list(kind)), 3)
