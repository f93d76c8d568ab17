"""Local search beside NetworKit's TCE, which has its graph in memory already.

One thread, warm pages and distinct queries, through the public call, node names included. Pass
edge lists to use those in place of ours; each needs its communities in NAME.communities.txt.
"""

import sys
from pathlib import Path

import networkit
import numpy as np

import coterie
from coterie.tools.experiments.measuring import race, warm

from benchmarks.harness import (
    edge_list,
    f1_scorer,
    labels_of,
    networkit_graph,
    report,
    require,
    store_of,
)

METHODS = ["usiwo", "auto"]


def searcher(path, method):
    warm(path)
    graph = coterie.open(path)
    coterie.search(graph, 0, method=method)
    return lambda query: coterie.search(graph, query, method=method).nodes


def compare(text):
    stores = {"": store_of(text), ", indexed": store_of(text, indexed=True)}
    peer = networkit_graph(text)
    nodes = peer.numberOfNodes()
    count = 200 if peer.numberOfEdges() > 20 * nodes else 3000
    queries = np.random.default_rng(0).choice(nodes, count, replace=False).tolist()
    calls = {"TCE": networkit.scd.TCE(peer).expandOneCommunity}
    calls |= {m + kind: searcher(path, m) for m in METHODS for kind, path in stores.items()}
    # Each method starts elsewhere in the list, so none warms the processor's cache for another.
    asked = {name: np.roll(queries, 50 * ("auto" in name)).tolist() for name in calls}
    seconds, found = race({n: lambda i, n=n: calls[n](asked[n][i]) for n in calls}, range(count))
    f1 = f1_scorer(labels_of(text, nodes))
    for name in calls:
        figure = f"{1000 * seconds[name]:.3f} ms, {seconds['TCE'] / seconds[name]:.1f} x TCE"
        score = np.mean(list(map(f1, asked[name], found[name])))
        report(f"{text.stem}: {name}", f"{figure}, F1 {score:.3f}")
    for method in METHODS:
        require(found[method] == found[f"{method}, indexed"], "the index changed a community")


if __name__ == "__main__":
    networkit.setNumberOfThreads(1)
    for text in map(Path, sys.argv[1:]) if sys.argv[1:] else map(edge_list, ["sparse", "dense"]):
        compare(text)
