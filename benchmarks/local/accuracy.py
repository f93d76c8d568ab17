"""Mean F1 of local searches on graphs with known communities, and the papers' tables rerun."""

import logging
import sys
import tempfile
from functools import partial
from pathlib import Path

import networkit
import numpy as np

import coterie

from benchmarks.harness import published_store, reference, report
from benchmarks.local.peers import peers_for

PEER_SECONDS = 20
# The circles played no part in choosing the rule of `auto`. The generated graphs served as a check.
UNSEEN_CIRCLES = ["0", "414", "686"]
UNSEEN_LFR = {
    "LFR, mixing 0.4, degree 30": {"degree": 30, "max_degree": 100, "mixing": 0.4},
    "LFR, mixing 0.6, degree 20": {"degree": 20, "max_degree": 50, "mixing": 0.6},
    "LFR, communities to 500": {
        "degree": 15,
        "mixing": 0.25,
        "min_community": 50,
        "max_community": 500,
    },
    "LFR, hubs to 1,000": {
        "degree": 15,
        "max_degree": 1000,
        "mixing": 0.3,
        "community_exponent": 1.5,
    },
}
SMALL_LFR = {"nodes": 100, "degree": 10, "max_degree": 30, "min_community": 15, "max_community": 25}


def load(folder):
    graph = coterie.open(published_store(folder.name, next(folder.glob("edges.*")), indexed=True))
    queries = list(map(graph.name_type, (folder / "queries.txt").read_text().split()))
    return graph, communities_in(folder / "communities.txt", graph), queries


def communities_in(path, graph, skip=0):
    lines = (map(graph.name_type, line.split()[skip:]) for line in path.read_text().splitlines())
    return [{node for node in line if node in graph} for line in lines]


def peer_f1(graph, truth, queries):
    """With the weights, or else the probabilities. NaN for a peer that does not finish."""
    names, scores = list(graph), []
    place = {name: index for index, name in enumerate(names)}
    for peer in peers_for(graph, PEER_SECONDS).values():
        runs = peer([place[query] for query in queries])
        peer.close()
        if len(runs) < len(queries) or peer.stalls:
            scores.append(np.nan)
            continue
        found = ({names[node] for node in nodes} for _, nodes in runs)
        scores.append(np.mean(list(map(partial(best_f1, truth), queries, found))))
    return scores


def best_f1(truth, query, found):
    held = (each for each in truth if query in each and len(each) > 2)
    return max(2 * len(found & each) / (len(found) + len(each)) for each in held)


def table(cases):
    report("", " ".join(f"{each:>6}" for each in ("auto", "TCE", "clique")))
    rows = []
    for name, (graph, truth, queries) in cases:
        ours = coterie.evaluate(graph, truth, queries=queries)["auto"]["f1"]
        rows.append([ours, *peer_f1(graph, truth, queries)])
        report(name, " ".join(f"{score:6.3f}" for score in rows[-1]))
    report("mean", " ".join(f"{score:6.3f}" for score in np.mean(rows, 0)))


def with_queries(graph, truth):
    nodes = sorted(set().union(*(each for each in truth if len(each) > 2)))
    return graph, truth, np.random.default_rng(0).permutation(nodes)[:150].tolist()


def generated(generator, scratch, **settings):
    generator(scratch / "g.zarr", truth=scratch / "truth", overwrite=True, **settings)
    graph = coterie.open(scratch / "g.zarr")
    return graph, communities_in(scratch / "truth", graph)


def made_uncertain(graph, scratch, **settings):
    coterie.generate.uncertain(graph, scratch / "uncertain.zarr", overwrite=True, **settings)
    return coterie.open(scratch / "uncertain.zarr")


def unseen(data, scratch):
    for ego in UNSEEN_CIRCLES:
        graph = coterie.open(data / "ego-facebook" / f"{ego}.edges")
        yield (
            f"facebook-{ego}",
            with_queries(graph, communities_in(data / "ego-facebook" / f"{ego}.circles", graph, 1)),
        )
    for name, settings in UNSEEN_LFR.items():
        yield (
            name,
            with_queries(*generated(coterie.generate.lfr, scratch, nodes=10_000, **settings)),
        )
    graph, truth = generated(coterie.generate.lfr, scratch, nodes=5000, degree=12, mixing=0.3)
    yield "LFR, 40% false edges", with_queries(made_uncertain(graph, scratch, noise=0.4), truth)
    blocks = {"nodes": 4000, "communities": 40, "p_in": 0.08, "p_out": 0.0004}
    yield (
        "blocks with few triangles",
        with_queries(*generated(coterie.generate.sbm, scratch, **blocks)),
    )


def thesis_graphs(data, scratch):
    """Those of Table 4.2 of Talebirad (2024), by kind, with their complexities."""
    small = [load(data / name)[:2] for name in ("karate", "dolphins", "football")]
    synthetic = {
        "nodes": 2500,
        "degree": 10,
        "max_degree": 30,
        "degree_exponent": 3,
        "community_exponent": 1.5,
    }
    lfr = [
        generated(coterie.generate.lfr, scratch, min_community=10, max_community=50, **synthetic)
    ]
    return (
        ("real", small, (1, 2, 3, 4)),
        ("LFR", lfr, (1, 2, 3, 4)),
        ("LFR, levels 1 to 3", lfr, (1, 2, 3)),
    )


def thesis_table(data, scratch):
    """Five draws of each complexity."""
    for name, graphs, levels in thesis_graphs(data, scratch):
        runs = [
            coterie.evaluate(
                made_uncertain(graph, scratch, complexity=level, truth=truth, seed=seed),
                truth,
                method=["usiwo", "urk", "ur", "auto"],
                samples=115,
            )
            for graph, truth in graphs
            for level in levels
            for seed in range(5)
        ]
        for method in runs[0]:
            means = {key: np.mean([run[method][key] for run in runs]) for key in runs[0][method]}
            report(
                f"{name}: {method}",
                "P {precision:.2f}, R {recall:.2f}, F1 {f1:.2f}".format(**means),
            )


def noise_table(data, scratch):
    """Figure 6.2 of Zhang (2018), whose F1 is that of the pooled precision and recall."""
    graphs = {name: load(data / name)[:2] for name in ("karate", "football")}
    graphs["LFR"] = generated(coterie.generate.lfr, scratch, **SMALL_LFR)
    for name, (graph, truth) in graphs.items():
        for noise in (0.1, 0.2, 0.3, 0.4):
            counts = {method: np.zeros(3) for method in ("r", "ur", "urk")}
            for seed in range(100):
                noisy = made_uncertain(graph, scratch, noise=noise, seed=seed)
                for method, count in counts.items():
                    for each in truth:
                        for found in coterie.search_many(noisy, each, method=method, threads=1):
                            count += len(each & set(found)), len(found), len(each)
            figure = ", ".join(f"{m} {2 * c[0] / (c[1] + c[2]):.3f}" for m, c in counts.items())
            report(f"{name}, {noise:.0%} false edges", figure)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    networkit.setNumberOfThreads(1)
    networkit.setSeed(0, False)  # it draws among cliques of one size
    data = (reference() or sys.exit()) / "data"
    with tempfile.TemporaryDirectory() as folder:
        table((path.parent.name, load(path.parent)) for path in sorted(data.glob("*/queries.txt")))
        table(unseen(data, Path(folder)))
        thesis_table(data, Path(folder))
        noise_table(data, Path(folder))
