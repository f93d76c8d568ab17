"""Louvain and Leiden beside NetworKit and igraph, on two threads, and the likelihood models.

The peers have their graph in memory, and NetworKit scores every partition. --billion runs Leiden on
the store of billion.py instead.
"""

import sys

import igraph
import networkit
import numpy as np

import coterie
from coterie.tools.experiments.measuring import race, run_process, warm

from benchmarks.harness import (
    BILLION_NODES,
    COMMAND,
    FOLDER,
    edge_list,
    labels_of,
    networkit_graph,
    reference,
    report,
    require,
    store_of,
)

THREADS = 2
# Prokhorenkova and Tikhonov (2019): Table 4's ppm, dcppm and ilfr; Table 5's NMI, with ilfrs.
PUBLISHED = {
    "karate": ((-191.182, -163.990, -160.154), (0.585, 0.667, 0.687, 0.687)),
    "dolphins": ((-417.240, -398.718, -394.538), (0.386, 0.483, 0.472, 0.454)),
    "football": ((-1364.38, -1407.43, -1406.79), (0.972, 0.972, 0.972, 0.972)),
    "polbooks": ((-1182.90, -1135.57, -1088.77), (0.449, 0.536, 0.437, 0.490)),
    "polblogs": ((), (0.234, 0.705, 0.570, 0.625)),
    "eu-core": ((), (0.661, 0.740, 0.727, 0.739)),
    "facebook": ((-241708, -234311, -207910), ()),
}


def beside_peers(text, repeats):
    graph, peer = coterie.open(store_of(text)), networkit_graph(text)
    other = igraph.Graph.Read_Edgelist(str(text), directed=False).simplify()
    warm(store_of(text))

    def ours(method):
        return lambda seed: coterie.detect(graph, method=method, seed=seed, threads=THREADS)

    calls = {
        "louvain": ours("louvain"),
        "PLM": lambda _: networkit.community.PLM(peer).run().getPartition(),
        "leiden": ours("leiden"),
        "ParallelLeiden": lambda _: networkit.community.ParallelLeiden(peer).run().getPartition(),
        "igraph's Leiden": lambda _: other.community_leiden("modularity"),
    }
    slow = {"igraph's Leiden": calls.pop("igraph's Leiden")}  # far behind, and so run once
    (seconds, found), (more, also) = race(calls, range(repeats)), race(slow, range(1))
    seconds, found = seconds | more, found | also
    require(len(found["leiden"][0]) == peer.numberOfNodes(), "the partition misses nodes")
    for name in found:
        quality = np.mean([modularity(peer, partition) for partition in found[name]])
        ratio = seconds[name] / seconds["louvain" if name in ("louvain", "PLM") else "leiden"]
        report(
            f"{text.stem}: {name}", f"{seconds[name]:.2f} s, {ratio:.1f} x ours, Q {quality:.4f}"
        )


def modularity(peer, partition):
    if not isinstance(partition, networkit.Partition):
        labels = (
            partition.membership if hasattr(partition, "membership") else list(partition.values())
        )
        partition = networkit.Partition(0, labels)
        partition.setUpperBound(max(labels) + 1)
    return networkit.community.Modularity().getQuality(partition, peer)


def renumbered(source):
    """The peers want the nodes numbered from 0 without gaps."""
    path, ends = FOLDER / f"{source.parent.name}.txt", np.loadtxt(source, np.int64)
    if not path.exists():
        np.savetxt(path, np.unique(ends, return_inverse=True)[1], "%d")
    return path


def models(data):
    for name, (likelihoods, nmis) in PUBLISHED.items():
        path = next(data.glob(f"{name}/edges.*"), data.parent / "formats" / "facebook_combined.txt")
        graph, truth = coterie.open(path), data / name / "communities.txt"
        for place, model in enumerate(("ppm", "dcppm", "ilfr", "ilfrs")):
            runs = [
                coterie.detect(graph, method=model, strategy="maximize", seed=seed)
                for seed in range(5)
            ]
            figures = []
            if place < len(likelihoods):
                worst = min(run.log_likelihood for run in runs)
                figures.append(f"worst of 5 {worst:.1f} ({1 - worst / likelihoods[place]:+.2%})")
            if nmis:
                nmi = np.mean([coterie.score(graph, run, truth=truth)["nmi"] for run in runs])
                figures.append(f"NMI {nmi:.3f} (published {nmis[place]:.3f})")
            if figures:
                report(f"{name}: {model}", ", ".join(figures))


def entropy(labels):
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return -(shares * np.log(shares)).sum()


def billion(*flags):
    text, table = edge_list("dense", BILLION_NODES), FOLDER / "partition.tsv"
    usage = run_process(
        COMMAND, "detect", store_of(text), "-o", table, "--overwrite", *flags, cap=4 << 30
    )
    found = np.loadtxt(table, np.int64, skiprows=1, usecols=1)
    table.unlink()
    truth = labels_of(text, BILLION_NODES)
    nmi = 2 - 2 * entropy(found << 32 | truth) / (entropy(found) + entropy(truth))
    memory = f"{usage.private / 2**30:.2f} GiB"
    figure = f"{usage.seconds:.0f} s, {memory}, {found.max() + 1:,} found, NMI {nmi:.3f}"
    report(f"a billion edges: leiden {' '.join(flags)}", figure, "4 GiB")


if __name__ == "__main__":
    networkit.setNumberOfThreads(THREADS)
    if "--billion" in sys.argv:
        billion()
        billion("--resolution", "1000")
    else:
        coterie.detect(coterie.from_edges([0, 1], [1, 2]))  # loads the kernels
        if data := reference():
            models(data / "data")
            beside_peers(renumbered(data / "data" / "dblp" / "edges.txt.gz"), 5)
        beside_peers(edge_list("sparse"), 3)
        beside_peers(edge_list("dense"), 3)
