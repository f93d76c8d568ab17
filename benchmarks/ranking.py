"""Ranking and link prediction beside NetworKit and igraph on two threads; Zhang's experiments.

Name the parts to run: pagerank or others. The default is both.
"""

import sys
import time
from functools import cache
from statistics import geometric_mean, median

import igraph
import networkit
import numpy as np
from scipy.stats import rankdata

import coterie
from coterie.storage.runtime.resources import free_memory
from coterie.tools.experiments.measuring import in_own_process, race, timed, warm

from benchmarks.harness import (
    FOLDER,
    edge_list,
    networkit_graph,
    published_store,
    real_graphs,
    reference,
    report,
    require,
    store_of,
)
from benchmarks.local.peers import Peer, peer_graph

THREADS, PEER_CAP, PEER_SECONDS = 2, 10 << 30, 300
TABLE_5_2 = {
    "cn": 0.472,
    "wcn": 0.5045,
    "ucn": 0.5288,
    "ra": 0.4123,
    "wra": 0.45,
    "ura": 0.5728,
    "lnb_cn": 0.4856,
    "lnb_ra": 0.4992,
    "srw": 0.5284,
}


def renumbered(source):
    """The peers want the nodes numbered from 0 without gaps."""
    path, ends = FOLDER / f"{source.parent.name}.txt", np.loadtxt(source, np.int64)
    if not path.exists():
        np.savetxt(path, np.unique(ends, return_inverse=True)[1], "%d")
    return path


def show(what, seconds, ours="Coterie"):
    for name, took in seconds.items():
        report(f"{what}: {name}", f"{took:.3f} s, {took / seconds[ours]:.1f} x {ours}")


def with_probabilities(graph, **settings):
    """The graph, and its edges as columns."""
    path = FOLDER / "uncertain.txt"
    coterie.generate.uncertain(graph, path, overwrite=True, **settings)
    u, v, p = np.loadtxt(path).T
    return coterie.open(path), u.astype(int), v.astype(int), p.astype("f4").astype(float)


def betweenness(path):
    graph, u, v, p = with_probabilities(coterie.open(path), noise=0)
    lengths, count = p**-0.4, graph.num_nodes
    peer, other = (
        networkit.Graph(count, weighted=True),
        igraph.Graph(count, np.stack([u, v], 1).tolist()),
    )
    peer.addEdges((lengths, (u, v)))
    calls = {
        "Coterie": lambda _: list(coterie.rank(graph, "betweenness", threads=THREADS).values()),
        "NetworKit": lambda _: (
            networkit.centrality.Betweenness(peer, normalized=True).run().scores()
        ),
        "igraph": lambda _: (
            np.array(other.betweenness(weights=lengths)) * 2 / (count - 1) / (count - 2)
        ),
    }
    seconds, found = race(calls, range(3))
    require(
        all(np.allclose(each[0], found["Coterie"][0], atol=1e-5) for each in found.values()),
        "betweenness",
    )
    show("betweenness", seconds)


def pagerank(name, store):
    """Both stop once a step changes the scores by less than 1e-9 in all. Returns the ratio."""
    warm(store)
    graph = coterie.open(store)
    copy = cache(lambda: peer_graph(graph))  # made in the peer's process, as OpenMP dies in a fork

    def by_networkit(_):
        networkit.setNumberOfThreads(THREADS)
        peer = networkit.centrality.PageRank(copy(), tol=1e-9)
        peer.norm = networkit.centrality.Norm.L1_NORM
        return timed(peer.run)[0], np.array(peer.scores())

    peer, ours, theirs = Peer(by_networkit, float("inf"), PEER_SECONDS), [], []
    for _ in range(3 if graph.num_edges > 10**7 else 9):
        theirs.append(peer([None])[0][1])
        ours.append(timed(coterie.rank, graph, "pagerank", threads=THREADS))
    peer.close()
    require(np.abs(list(ours[0][1].values()) - theirs[0][1]).sum() < 1e-7, "PageRank")
    own, other = (median(seconds for seconds, _ in side) for side in (ours, theirs))
    show(f"PageRank, {name}", {"Coterie": own, "NetworKit": other})
    return other / own


def best_by_networkit(text):
    """It lists every pair at distance two, which takes many gigabytes."""
    networkit.setNumberOfThreads(THREADS)
    peer, started = networkit_graph(text), time.perf_counter()
    pairs = networkit.linkprediction.MissingLinksFinder(peer).findAtDistance(2)
    scored = networkit.linkprediction.ResourceAllocationIndex(peer).runOn(pairs)
    best = sorted(np.partition([score for _, score in scored], -100)[-100:].tolist(), reverse=True)
    return time.perf_counter() - started, best


def links(text):
    from benchmarks.ranking import best_by_networkit  # under a name that another process finds

    graph = coterie.open(store_of(text))
    uncertain = with_probabilities(graph, noise=0)[0]
    calls = {
        "Coterie": lambda _: [
            link[2] for link in coterie.predict_links(graph, metric="ra", threads=THREADS)
        ],
        "Coterie's ura": lambda _: coterie.predict_links(uncertain, threads=THREADS),
    }
    seconds, found = race(calls, range(5))
    try:
        (seconds["NetworKit"], expected), _ = in_own_process(
            best_by_networkit, cap=min(PEER_CAP, free_memory() // 2), limit=PEER_SECONDS, text=text
        )
        require(np.allclose(found["Coterie"][0], expected), "the best pairs")
    except coterie.CoterieError as error:
        report("top 100 by ra: NetworKit", str(error))
    show("top 100 by ra", seconds)


def table_5_2(path):
    graph = coterie.open(path)
    found = coterie.evaluate_links(graph, metric=TABLE_5_2, splits=100)
    found["srw, 2 steps"] = coterie.evaluate_links(graph, metric="srw", steps=2, splits=100)["srw"]
    for (metric, row), published in zip(found.items(), [*TABLE_5_2.values(), 0.4136], strict=True):
        report(
            f"krogan-core: {metric}",
            f"{row['precision']:.3f} (published {published:.3f}), AUC {row['auc']:.3f}",
        )


def models_against_sampling():
    """Equations 4.2 and 4.3, on an LFR graph of 200 nodes with 30% false edges."""
    coterie.generate.lfr(FOLDER / "small.zarr", nodes=200, degree=6, overwrite=True)
    _, u, v, p = with_probabilities(coterie.open(FOLDER / "small.zarr"), noise=0.3)
    for name, weights in (
        ("unweighted", None),
        ("weighted", np.random.default_rng(0).uniform(1, 10, len(p))),
    ):
        graph = coterie.from_edges(u, v, p, weights)
        for measure in ("betweenness", "closeness"):

            def ranks(graph=graph, measure=measure, **options):
                return rankdata(list(coterie.rank(graph, measure, **options).values()))

            truth = rankdata(
                np.mean([ranks(model="sampling", worlds=1, seed=s) for s in range(500)], 0)
            )
            gaps = {
                m: np.abs(ranks(model=m) - truth).sum() / np.sqrt(2 * len(truth))
                for m in ("ipg", "nl", "ml")
            }
            report(
                f"distance from sampling: {name} {measure}",
                ", ".join(f"{m} {gap:.0f}" for m, gap in gaps.items()),
            )


if __name__ == "__main__":
    data, parts = reference(), sys.argv[1:] or ("pagerank", "others")
    if "pagerank" in parts:
        pagerank("dense", store_of(edge_list("dense")))
    if "pagerank" in parts and data:
        stores = {name: published_store(name, each) for name, each in real_graphs(data).items()}
        mean = geometric_mean(pagerank(*each) for each in stores.items())
        report("PageRank, geometric mean over the real graphs", f"{mean:.1f} x Coterie")
    if "others" in parts:
        networkit.setNumberOfThreads(THREADS)
        models_against_sampling()
    if "others" in parts and data:
        table_5_2(data / "data" / "krogan-core" / "edges.txt")
        betweenness(data / "formats" / "facebook_combined.txt")
        links(renumbered(data / "data" / "dblp" / "edges.txt.gz"))
