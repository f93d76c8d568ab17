"""Local search on real graphs, beside NetworKit's TCE, alone and started from a clique.

One thread, warm pages and distinct random queries, through the public call, node names included.
The sides take turns, a few queries at a time. Each peer has its graph in memory already, and runs
in a process of its own, under a memory cap and a limit on each query.
"""

import sys
from statistics import geometric_mean

import networkit
import numpy as np

import coterie
from coterie.tools.experiments.measuring import timed, warm

from benchmarks.harness import published_store, real_graphs, reference, report, require
from benchmarks.local.peers import peers_for

QUERIES, TURN, PEER_SECONDS = 400, 50, 10


def ours(path, warm_up):
    warm(path)
    graph = coterie.open(path)
    names = list(graph)
    for query in warm_up:  # maps the store's pages, as a peer's loading does
        coterie.search(graph, names[query])

    def turn(queries):
        return [timed(lambda q: coterie.search(graph, q).nodes, names[query]) for query in queries]

    return turn


def compare(name, source):
    """Returns each side's median time."""
    plain, indexed = (published_store(name, source, indexed=each) for each in (False, True))
    graph = coterie.open(plain)
    peers = peers_for(graph, PEER_SECONDS)
    drawn = np.random.default_rng(0).choice(graph.num_nodes, 2 * QUERIES, replace=False)
    queries, others = drawn.reshape(2, -1)
    peers["TCE"](others[: 2 * TURN].tolist())
    sides = peers | {
        "auto": ours(plain, others),
        "auto, indexed": ours(indexed, others),
    }
    runs = {side: [] for side in sides}
    for turn in queries.reshape(-1, TURN).tolist():
        for side, call in sides.items():
            runs[side] += call(turn)
    without, with_index = ([nodes for _, nodes in runs[side]] for side in ("auto", "auto, indexed"))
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
            f"{1000 * medians[side]:.3f} ms, {medians['TCE'] / medians[side]:.2f} x TCE;"
            f" p99 {1000 * slow:.1f} ms; size {np.nanmedian(sizes):.0f}{stalls}",
        )
    return medians


if __name__ == "__main__":
    networkit.setNumberOfThreads(1)
    table = [compare(*each) for each in real_graphs(reference() or sys.exit()).items()]
    for side, target in (("auto", "0.6 x TCE"), ("auto, indexed", "2 x TCE")):
        ratios = (
            f"{geometric_mean(row[peer] / row[side] for row in table):.2f} x {peer}"
            for peer in ("TCE", "clique + TCE")
        )
        report(f"geometric mean: {side}", ", ".join(ratios), target)
