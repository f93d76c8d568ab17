"""Queries a second, and a conversion, on Dask workers on this machine beside local threads."""

import shutil

import numpy as np
from distributed import Client, LocalCluster

import coterie
from coterie.tools.experiments.measuring import timed, warm

from benchmarks.harness import FOLDER, edge_list, report, require, store_of


def measure(name, **where):
    figures = []
    for kind, count in (("dense", 1000), ("sparse", 30_000)):
        graph = coterie.open(store_of(edge_list(kind)))
        queries = np.random.default_rng(0).choice(graph.num_nodes, count, replace=False).tolist()
        list(coterie.search_many(graph, range(200), **where))
        seconds, found = timed(
            lambda g=graph, q=queries: [c.nodes for c in coterie.search_many(g, q, **where)]
        )
        require(found[-1] == coterie.search(graph, queries[-1]).nodes, "a community differs")
        figures.append(f"{kind} {count / seconds:,.0f}/s")
    for kind in ("sparse", "dense"):
        seconds, _ = timed(coterie.convert, edge_list(kind), FOLDER / "cluster.zarr", **where)
        shutil.rmtree(FOLDER / "cluster.zarr")
    report(name, f"{', '.join(figures)}, convert {seconds:.1f} s")


if __name__ == "__main__":
    for kind in ("dense", "sparse"):
        warm(store_of(edge_list(kind))), warm(edge_list(kind))
    for count in (1, 2):
        measure(f"{count} local thread(s)", threads=count)
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=count, **local) as cluster, Client(cluster) as client:
            measure(f"{count} Dask worker(s)", executor=client)
