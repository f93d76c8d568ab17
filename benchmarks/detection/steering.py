"""A warm start beside a fresh run on dblp. With --billion, levels on a billion edges."""

import sys
from statistics import mean

import numpy as np

import coterie
from coterie.tools.experiments.measuring import race, run_process

from benchmarks.harness import (
    BILLION_NODES,
    COMMAND,
    FOLDER,
    labels_of,
    large_store,
    published_store,
    real_graphs,
    reference,
    report,
)

THREADS, DAYS = 2, 30


def changed(graph, rng):
    """Of 1% of the edges, half are removed, and half added between nodes two steps apart or any."""
    edges, count = graph.to_pandas().iloc[:, :2].to_numpy(), graph.num_edges // 400
    remove = edges[rng.choice(len(edges), 2 * count, replace=False)]
    near = [(u, rng.choice(graph.neighbors(v))) for u, v in edges[rng.choice(len(edges), count)]]
    add = np.concatenate([near, rng.choice(edges.reshape(-1), (count, 2))])
    return coterie.update(graph, add=add, remove=remove)


def kept(earlier, later):
    return mean(one == other for one, other in zip(earlier.values(), later.values(), strict=True))


def warm_start(graph):
    rng = np.random.default_rng(0)
    before = [coterie.detect(graph, seed=seed) for seed in range(9)]
    files = [FOLDER / f"earlier-{seed}.csv" for seed in range(len(before))]
    for partition, path in zip(before, files, strict=True):
        partition.write(path, overwrite=True)
    with changed(graph, rng) as today:
        calls = {
            "fresh": lambda seed: coterie.detect(today, seed=seed, threads=THREADS),
            "warm": lambda seed: coterie.detect(
                today, seed=seed, threads=THREADS, initial=before[seed]
            ),
            "file": lambda seed: coterie.detect(
                today, seed=seed, threads=THREADS, initial=files[seed]
            ),
        }
        seconds, found = race(calls, range(len(before)))
        fresh, warm = (
            mean(coterie.score(today, each)["modularity"] for each in found[side])
            for side in ("fresh", "warm")
        )
    least = min(map(kept, before, found["warm"]))
    report("warm start: nodes that keep their number, worst of 9", f"{least:.1%}", "95%")
    report("warm start: modularity", f"{warm:.4f} against {fresh:.4f}", "within 0.002")
    for side, what in (("warm", "warm start"), ("file", "the same from a file")):
        figure = f"{1000 * seconds[side]:.0f} ms, x{seconds['fresh'] / seconds[side]:.2f}"
        report(f"{what}: time, and how many times as fast", figure, "3")
    partition = before[0]
    for _ in range(DAYS):
        graph = changed(graph, rng)
        partition = coterie.detect(graph, initial=partition)
    warm, fresh = (
        coterie.score(graph, p)["modularity"] for p in (partition, coterie.detect(graph))
    )
    report(f"modularity after {DAYS} warm starts in a row", f"{warm:.4f} against {fresh:.4f}")


def warm_levels(graph):
    before = coterie.detect_levels(graph, max_size=50)
    for label, today in (("no change", graph), ("1%", changed(graph, np.random.default_rng(0)))):
        warm, fresh = (
            coterie.detect_levels(today, max_size=50, initial=start) for start in (before, None)
        )
        share = len(warm[-1].changed) / warm[-1].num_communities
        first, other = (coterie.score(today, each[0])["modularity"] for each in (warm, fresh))
        figure = (
            f"{share:.1%} of the finest changed, {kept(before[-1], warm[-1]):.1%} of nodes kept"
        )
        report(f"levels, {label}", f"{figure}; first level {first:.4f} against {other:.4f}")


def after_growth(name, source):
    """The earlier partition is that of the graph without some of its edges, or of its nodes."""
    ends = coterie.open(published_store(name, source)).to_pandas().iloc[:, :2].to_numpy()
    ends, rng = np.unique(ends, return_inverse=True)[1].reshape(-1, 2), np.random.default_rng(0)
    graph, seeds = coterie.from_edges(ends), range(12)

    def quality(earlier):
        found = (coterie.detect(graph, seed=seed, initial=earlier(seed)) for seed in seeds)
        return mean(coterie.score(graph, each)["modularity"] for each in found)

    olds = [rng.random(len(ends)) > share for share in (0.05, 0.2)]
    olds += [(rng.random(len(graph)) > share)[ends].all(1) for share in (0.03, 0.1, 0.3)]
    fresh, smaller = quality(lambda _: None), (coterie.from_edges(ends[old]) for old in olds)
    gains = [quality(lambda seed, g=g: coterie.detect(g, seed=seed)) - fresh for g in smaller]
    report(f"{name}: warm less fresh", " ".join(f"{gain:+.4f}" for gain in gains), "-0.002 or more")


def entropy(labels):
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return -(shares * np.log(shares)).sum()


def billion(*flags):
    store, table = large_store("dense"), FOLDER / "partition.tsv"
    usage = run_process(COMMAND, "detect", store, "-o", table, "--overwrite", *flags, cap=4 << 30)
    columns = np.loadtxt(table, np.int64, skiprows=1).T[1:]
    table.unlink()
    truth = labels_of(FOLDER / f"dense-{BILLION_NODES}.txt", BILLION_NODES)
    report(
        f"a billion edges: detect {' '.join(flags)}",
        f"{usage.seconds:.0f} s, {usage.private / 2**30:.2f} GiB",
        "4 GiB",
    )
    for level, found in enumerate(columns, 1):
        nmi = 2 - 2 * entropy(found << 32 | truth) / (entropy(found) + entropy(truth))
        report(
            f"  level {level}",
            f"{found.max() + 1:,} communities of {truth.max() + 1:,}, NMI {nmi:.4f}",
        )


if __name__ == "__main__":
    if "--billion" in sys.argv:
        billion("--levels", "--max-size", "300")
    elif data := reference():
        stored = coterie.open(published_store("dblp", real_graphs(data)["dblp"]))
        warm_start(coterie.subgraph(stored))  # a temporary copy, which updates may replace
        warm_levels(coterie.subgraph(stored))
        large = {
            path.parent.name: path for path in sorted(data.glob("data/large-groups/*/edges.*"))
        }
        for name, source in (real_graphs(data) | large).items():
            after_growth(name, source)
