"""`auto` beyond its default answer, and at hubs: accuracy, agreement under a budget, and time.

Name the parts to run: accuracy, hubs, sizes, attributes or billion. The default is the first four.
"""

import logging
import sys
from collections import Counter
from statistics import median

import networkit
import numpy as np

import coterie
from coterie.graphs.graph import opened
from coterie.tools.experiments.measuring import timed, warm

from benchmarks.harness import (
    FOLDER,
    HEAVY,
    labels_of,
    large_store,
    published_store,
    reference,
    report,
    require,
)
from benchmarks.local.accuracy import best_f1, load
from benchmarks.local.peers import Peer, peer_graph

QUERIES, EXAMPLES, BUDGET, SIZES = 50, 10, 0.02, (1000, 10_000, 100_000)
# The constants of diffusion, levels and calibration were chosen on these.
TUNED_ON = {
    *("acm", "caltech-dorm", "eurosis", "lastfm-asia", "pubmed", "usps-knn", "amazon", "dolphins"),
    *("facebook-348", "karate", "lfr-mixed", "polblogs", "school-high", "twitter-ego"),
}
COLUMNS = ("default", "levels", "tuned", "size", "Nibble", "cut")
GUIDED = "tuned {0:.3f} to {2:.3f}; sized {1:.3f} to {3:.3f}"
PEER_SECONDS, PEER_LIMIT, PEER_ALPHA = 600, 30, 0.1


def f1(one, other):
    return 2 * len(set(one) & set(other)) / (len(one) + len(other))


def at_true_size(truth, query, order_of):
    held = [each for each in truth if query in each and len(each) > 2]
    order = order_of(max(map(len, held)))
    return max(f1(order[: len(each)], each) for each in held)


def peer_scores(graph, truth, queries):
    """PageRankNibble as usual; and PageRank over degree, to a tolerance that suits the size."""
    copy, names = peer_graph(graph), list(graph)
    mean_degree = 2 * copy.totalEdgeWeight() / len(names)

    def ranked(node, size):
        pagerank = networkit.scd.ApproximatePageRank(copy, PEER_ALPHA, 0.01 / (size * mean_degree))
        scores = sorted(
            pagerank.run(node), key=lambda each: -each[1] / copy.weightedDegree(each[0])
        )
        return [names[other] for other, _ in scores]

    def scores_of(query):
        node = opened(graph).names.index(query)
        found = networkit.scd.PageRankNibble(copy, PEER_ALPHA, 1e-4).expandOneCommunity(node)
        cut = at_true_size(truth, query, lambda size: ranked(node, size))
        return best_f1(truth, query, {names[other] for other in found}), cut

    peer = Peer(scores_of, PEER_SECONDS, PEER_LIMIT)
    runs = peer(queries)
    peer.close()
    require(len(runs) == len(queries) and not peer.stalls, "the peer has not finished")
    return np.mean([scores for _, scores in runs], 0)


def accuracy_of(graph, truth, queries):
    def mean_f1(asked, **options):
        return coterie.evaluate(graph, truth, queries=asked, **options)["auto"]["f1"]

    examples = [each for each in truth if len(each) > 2 and each & set(queries[:EXAMPLES])]
    sized = [
        at_true_size(truth, query, lambda size: coterie.search(graph, query, size=size).nodes)  # noqa: B023
        for query in queries
    ]
    return (
        mean_f1(queries),
        mean_f1(queries, levels=True),
        mean_f1(queries[EXAMPLES:], calibration=coterie.calibrate(graph, examples)),
        np.mean(sized),
        *peer_scores(graph, truth, queries),
    )


def accuracy(data):
    def show(name, scores, target=""):
        report(name, " ".join(f"{score:7.3f}" for score in scores), target)

    suites = {"large-groups/*": "0.277, 0.57, 0.54, 0.58", "*": "0.741, 0.80, 0.755, 0.805"}
    for pattern, target in suites.items():
        report("", " ".join(f"{each:>7}" for each in COLUMNS))
        rows = {}
        for path in sorted(data.glob(f"{pattern}/queries.txt")):
            graph, truth, queries = load(path.parent)
            rows[path.parent.name] = accuracy_of(graph, truth, queries[:QUERIES])
            show(path.parent.name, rows[path.parent.name])
        show("mean", np.mean(list(rows.values()), 0), target)
        show("mean of those not tuned on", np.mean([rows[n] for n in rows.keys() - TUNED_ON], 0))
    graph, _, queries = load(data / "string-physical")
    odd = sum(is_odd(graph, found) for found in coterie.search_many(graph, queries))
    report("a member with one link, and an outsider with 3/4", f"{odd} of {len(queries)}", "2%")


def attributes(data):
    """Without the words and with them: calibrated, and at the true size with no calibration."""
    rows = []
    for table in sorted(data.glob("large-groups/*/nodes.csv")):
        plain, truth, queries = load(table.parent)
        graph = coterie.update(
            plain, node_table=table, output=FOLDER / "words.zarr", overwrite=True
        )
        rows.append(
            [each for words in (None, "words") for each in guided(graph, truth, queries, words)]
        )
        report(table.parent.name, GUIDED.format(*rows[-1]), "a loss of at most 0.02")
    report("mean", GUIDED.format(*np.mean(rows, 0)), "a gain of 0.03")


def guided(graph, truth, queries, words):
    examples = [each for each in truth if len(each) > 2 and each & set(queries[:EXAMPLES])]
    fit, asked = coterie.calibrate(graph, examples, attributes=words), queries[EXAMPLES:QUERIES]

    def sized(query):
        return lambda size: coterie.search(graph, query, size=size, attributes=words).nodes

    return (
        coterie.evaluate(graph, truth, queries=asked, calibration=fit)["auto"]["f1"],
        np.mean([at_true_size(truth, query, sized(query)) for query in asked]),
    )


def is_odd(graph, found):
    links = Counter(other for member in found for other in graph.neighbors(member))
    omitted = max((links[node] for node in links.keys() - set(found)), default=0)
    return min(links[member] for member in found) <= 1 and omitted >= 0.75 * len(found)


def mathoverflow(data):
    if not (path := FOLDER / "mathoverflow.zarr").exists():
        lines = (data / "mathoverflow" / "cliques.txt").read_text().split()
        cliques = (np.array(line.split(","), np.int64) for line in lines)
        ends = np.hstack([each[np.array(np.triu_indices(len(each), 1))] for each in cliques])
        coterie.export(coterie.from_edges(*ends), path)
    return path


def agreement(name, graph, queries, target):
    coterie.search(graph, queries[0], timeout=60)  # gives the graph to the worker
    runs = [(coterie.search(graph, q), coterie.search(graph, q, timeout=BUDGET)) for q in queries]
    seconds = [whole.seconds for whole, _ in runs]
    figure = f"{np.mean([f1(*run) for run in runs]):.2f}; unlimited {median(seconds):.2f} s"
    report(f"agreement in 20 ms: {name}", f"{figure}, at most {max(seconds):.1f} s", target)
    return [whole for whole, _ in runs]


def hubs(data):
    nodes, truth = 1_000_000, FOLDER / "hubs.communities.txt"
    if not (path := FOLDER / "hubs.zarr").exists():
        coterie.generate.lfr(path, nodes=nodes, truth=truth, **HEAVY | {"max_degree": 200_000})
    warm(path)
    graph, labels = coterie.open(path), labels_of(FOLDER / "hubs", nodes)
    degrees = coterie.rank(graph, "degree")
    largest = sorted(degrees, key=degrees.get)[-10:]
    found = agreement("the ten largest hubs of an LFR graph", graph, largest, "0.7")
    planted = (np.flatnonzero(labels == labels[hub]).tolist() for hub in largest)
    report("F1 of the unlimited answers there", f"{np.mean(list(map(f1, found, planted))):.3f}")
    warm(path := mathoverflow(data))
    graph = coterie.open(path)
    queries = np.random.default_rng(0).choice(list(graph), 300, replace=False).tolist()
    agreement("300 nodes of mathoverflow", graph, queries, "0.8")


def time_sizes(name, path, count):
    warm(path)
    graph = coterie.open(path)
    queries = opened(graph).names.take(np.random.default_rng(0).choice(len(graph), count))
    coterie.search(graph, queries[0], size=20)
    for size in SIZES:
        runs = [timed(coterie.search, graph, query, size=size) for query in queries]
        require(all(len(found) == size for _, found in runs), f"{name} gave too few nodes")
        report(f"{size:,} nodes of {name}", f"{median(seconds for seconds, _ in runs):.3f} s")


def sizes(data):
    source = next((data / "dblp").glob("edges.*"))
    time_sizes("dblp", published_store("dblp", source), 9)
    time_sizes("dblp, indexed", published_store("dblp", source, indexed=True), 9)


def billion(_):
    time_sizes("the billion-edge store", large_store("dense"), 3)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    networkit.setNumberOfThreads(1)
    parts = {part.__name__: part for part in (accuracy, hubs, sizes, attributes, billion)}
    for name in sys.argv[1:] or list(parts)[:-1]:
        parts[name]((reference() or sys.exit()) / "data")
