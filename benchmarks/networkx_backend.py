"""NetworkX's functions on dblp, with `backend="coterie"` and without it.

Both sides start from the same NetworkX graph in memory, and end with Python objects. NetworkX
scores both partitions. Its own Louvain takes most of the time, so it runs once, in a process of its
own and under a time limit. `--patient` waits for it to finish, which takes some minutes.
"""

import gzip
import sys
from statistics import median

import networkx as nx

from coterie.tools.experiments.measuring import timed

from benchmarks.harness import real_graphs, reference, report, require
from benchmarks.local.peers import Peer

REPEATS = 3
LIMIT_SECONDS = 3600 if "--patient" in sys.argv else 80


def dblp(data):
    with gzip.open(real_graphs(data)["dblp"]) as file:
        return nx.read_edgelist(file, nodetype=int, data=False)


def ours(graph, call):
    """The median seconds with the conversion and with it cached, and the result."""
    call(nx.grid_2d_graph(200, 200), "coterie")  # loads the kernels
    converting, cached = [], []
    for _ in range(REPEATS):
        graph.__networkx_cache__.clear()
        converting.append(timed(call, graph, "coterie")[0])
        seconds, result = timed(call, graph, "coterie")
        cached.append(seconds)
    return median(converting), median(cached), result


def compare(name, graph, call, runs, target=""):
    """`runs` has the seconds and the result of each of NetworkX's. Returns our result."""
    theirs, bound = median(seconds for seconds, _ in runs), "over " * (runs[0][1] is None)
    converting, cached, result = ours(graph, call)
    report(f"{name}, by NetworkX", f"{bound}{theirs:.2f} s")
    for what, seconds, goal in (
        ("conversion", converting, target),
        ("conversion cached", cached, ""),
    ):
        report(f"{name}, with the {what}", f"{seconds:.2f} s, {bound}x{theirs / seconds:.1f}", goal)
    return result


def louvain(graph, backend):
    return nx.community.louvain_communities(graph, seed=0, backend=backend)


def leiden(graph, backend):
    return nx.community.leiden_communities(graph, seed=0, backend=backend)


def pagerank(graph, backend):
    return nx.pagerank(graph, backend=backend)


def cores(graph, backend):
    return nx.core_number(graph, backend=backend)


def components(graph, backend):
    return list(nx.connected_components(graph, backend=backend))


def communities(graph):
    peer = Peer(lambda _: louvain(graph, "networkx"), float("inf"), LIMIT_SECONDS)
    runs = peer([0])
    peer.close()
    quality = nx.community.modularity(graph, compare("Louvain", graph, louvain, runs, "20"))
    rival = runs[0][1] and nx.community.modularity(graph, runs[0][1])
    report("Louvain's modularity", f"{quality:.4f}" + (f" against {rival:.4f}" if rival else ""))
    require(not rival or quality > rival - 0.005, "Louvain's modularity is lower than NetworkX's")

    converting, cached, partition = ours(graph, leiden)
    report("Leiden, with the conversion and cached", f"{converting:.2f} s and {cached:.2f} s")
    report("Leiden's modularity", f"{nx.community.modularity(graph, partition):.4f}")


def exact_answers(graph):
    runs = [timed(pagerank, graph, "networkx") for _ in range(REPEATS)]
    scores, expected = compare("PageRank", graph, pagerank, runs, "1"), runs[0][1]
    require(max(abs(scores[node] - expected[node]) for node in graph) < 1e-15, "PageRank differs")
    for name, call in (("core numbers", cores), ("components", components)):
        run = timed(call, graph, "networkx")
        require(compare(name, graph, call, [run]) == run[1], f"the {name} differ")


if __name__ == "__main__":
    nx.config.warnings_to_ignore.add("cache")
    if data := reference():
        communities(graph := dblp(data))
        exact_answers(graph)
