"""Expected modularity: its speed, and what optimising it gains."""

import shutil

import numpy as np

import coterie
from coterie.tools.experiments.measuring import LFR, race, warm

from benchmarks.harness import FOLDER, NODES, report, require


def uncertain(name, scale=1.0, **settings):
    """An LFR graph with probabilities near 0.8, times `scale`."""
    certain, path = FOLDER / "certain.zarr", FOLDER / f"{name}.zarr"
    coterie.generate.lfr(certain, truth=FOLDER / "truth", overwrite=True, **settings)
    coterie.generate.uncertain(coterie.open(certain), path, noise=0, overwrite=True)
    shutil.rmtree(certain)
    warm(path)
    if scale == 1:
        return coterie.open(path)
    coterie.export(coterie.open(path), FOLDER / "edges.txt", overwrite=True)
    u, v, p = np.loadtxt(FOLDER / "edges.txt").T
    return coterie.from_edges(u, v, p * scale)


def methods(graph, names, repeats):
    partition = coterie.detect(graph, method="louvain")
    calls = {
        m: lambda _, m=m: coterie.expected_modularity(graph, partition, method=m) for m in names
    }
    coterie.expected_modularity(graph, partition)
    seconds, values = race(calls, range(repeats))
    require(abs(values[names[0]][0] - values[names[1]][0]) < 1e-6, "the methods disagree")
    times = ", ".join(f"{name} {seconds[name]:.4g} s" for name in names)
    return f"{graph.num_edges:,} edges, {partition.num_communities} communities: {times}", seconds[
        names[0]
    ] / seconds[names[1]]


if __name__ == "__main__":
    what, ratio = methods(uncertain("small", nodes=1000, degree=10), ["apwp", "exact"], 3)
    report(what, f"{ratio:,.0f} x", "1,000 x")
    what, ratio = methods(
        uncertain("large", nodes=2 * NODES + 1000, **LFR["dense"]), ["exact", "weighted"], 5
    )
    report(what, f"{ratio:.2f} x", "3 x at most")
    shutil.rmtree(FOLDER / "large.zarr")
    for nodes, scale in ((60, 0.02), (60, 0.1), (60, 1), (2000, 0.002), (2000, 0.02), (2000, 1)):
        graph = uncertain("small", scale, nodes=nodes, degree=6, mixing=0.3)
        values = [
            coterie.expected_modularity(graph, coterie.detect(graph, method=m))
            for m in ("leiden", "expected_modularity")
        ]
        report(
            f"{nodes} nodes, probabilities near {0.8 * scale:.2g}",
            f"{values[0]:.5f} to {values[1]:.5f}",
        )
