"""Placing new nodes: its speed, and the paper's rules beside the majority rule."""

import logging
from statistics import median

import numpy as np

import coterie
from coterie.tools.experiments.measuring import timed

from benchmarks.harness import FOLDER, labels_of, reference, report

VARIANTS = {
    "majority": ("majority", "agreement"),
    "fit": ("fit", "agreement"),
    "fit, Jaccard": ("fit", "jaccard"),
}


def planted_features(labels, rng, flips=0.1):
    """Three classes of 16 bits. A community shares one class, and the others are noise."""
    bits = rng.integers(2, size=(len(labels), 3, 16))
    shared = rng.integers(2, size=(labels.max() + 1, 16))[labels] ^ (
        rng.random((len(labels), 16)) < flips
    )
    bits[np.arange(len(labels)), labels % 3] = shared
    return {node: dict(zip("abc", rows, strict=True)) for node, rows in enumerate(bits.tolist())}


def speed(size, nodes=200_000, arrivals=50_000):
    """Arrivals have 16 links into one cluster of `size` nodes, and 4 to anywhere."""
    rng = np.random.default_rng(0)
    labels = np.concatenate([np.arange(nodes) // size, rng.integers(nodes // size, size=arrivals)])

    def links(owners, inside, outside):
        near = labels[owners, None] * size + rng.integers(size, size=(len(owners), inside))
        others = np.hstack([near, rng.integers(nodes, size=(len(owners), outside))])
        return np.stack([np.repeat(owners, inside + outside), others.reshape(-1)], 1)

    graph, coming = (
        coterie.from_edges(*links(np.arange(nodes), 8, 2).T),
        links(nodes + np.arange(arrivals), 16, 4),
    )
    features, clusters = planted_features(labels, rng), dict(enumerate(labels[:nodes].tolist()))
    for method in ("majority", "fit"):
        placers = (
            coterie.Placer(graph, clusters, features=features, method=method) for _ in range(4)
        )
        seconds = median([timed(placer.add_many, coming)[0] for placer in placers][1:])
        report(f"{method}, clusters of {size:,}", f"{arrivals / seconds:,.0f} a second", "100,000")


def held_back(edges, truth, features, rng):
    """Each variant's placer once 30% of the nodes have arrived, and those nodes."""
    nodes = np.unique(edges)
    late = rng.permutation(nodes)[: round(0.3 * len(nodes))].tolist()
    is_late, turn = np.isin(edges, late), {node: place for place, node in enumerate(late)}
    graph = coterie.from_edges(*edges[~is_late.any(1)].T, nodes=np.setdiff1d(nodes, late))
    links = [(n, n) for n in late] + [
        sorted(e, key=lambda n: -turn.get(n, -1)) for e in edges[is_late.any(1)].tolist()
    ]
    start = {number: kept for number, each in enumerate(truth) if (kept := each - set(late))}
    by_node = {
        node: [number for number, each in start.items() if node in each]
        for node in set().union(*start.values())
    }
    for name, (method, similarity) in VARIANTS.items():
        placer = coterie.Placer(
            graph, by_node, features=features, method=method, similarity=similarity
        )
        placer.add_many(links)
        yield name, placer, late, set(start)


def circles(folder, ego):
    """The F1 of the arrivals' memberships in the circles. Clusters founded since do not count."""
    edges, features = (
        np.loadtxt(folder / f"{ego}.edges", int),
        coterie.read_features(folder / f"{ego}.feat"),
    )
    lines = (folder / f"{ego}.circles").read_text().splitlines()
    truth = [set(map(int, line.split()[1:])) & set(edges.reshape(-1).tolist()) for line in lines]
    scores = {name: [] for name in VARIANTS}
    for seed in range(20):
        for name, placer, late, known in held_back(
            edges, truth, features, np.random.default_rng(seed)
        ):
            found = {
                (node, label)
                for node in late
                for label in placer.clusters_of(node)
                if label in known and placer.clusters.index(label) < len(known)
            }
            true = {
                (node, number) for node in late for number, each in enumerate(truth) if node in each
            }
            scores[name].append(2 * len(found & true) / (len(found) + len(true)))
    report(
        f"ego {ego}: F1", ", ".join(f"{name} {np.mean(each):.3f}" for name, each in scores.items())
    )


def lfr(mixing, nodes=3000):
    """The NMI of the arrivals, each counted in the oldest of its clusters."""
    path, rng = FOLDER / "placing.txt", np.random.default_rng(0)
    coterie.generate.lfr(path, nodes=nodes, degree=20, mixing=mixing, overwrite=True)
    labels, figures = labels_of(path, nodes), []
    truth = [set(np.flatnonzero(labels == label).tolist()) for label in range(labels.max() + 1)]
    for name, placer, late, _ in held_back(
        np.loadtxt(path, int), truth, planted_features(labels, rng), rng
    ):
        found, true = (
            {node: placer.clusters_of(node)[0] for node in late},
            {node: labels[node] for node in late},
        )
        nmi = coterie.score(coterie.from_edges([], [], nodes=late), found, truth=true)["nmi"]
        figures.append(f"{name} {nmi:.3f}")
    report(f"LFR, mixing {mixing}: NMI", ", ".join(figures))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if data := reference():
        for ego in ("0", "348", "414", "686"):
            circles(data / "data" / "ego-facebook", ego)
    for mixing in (0.1, 0.3, 0.5, 0.7):
        lfr(mixing)
    for size in (200, 2000, 20_000):
        speed(size)
