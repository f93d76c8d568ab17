"""The physical limits on the dense graph: bytes that must be touched, over measured bandwidth."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import coterie
from coterie.tools.experiments.measuring import disk_size, race

from benchmarks.harness import FOLDER, edge_list, report, store_of


def write_through(block):
    path = FOLDER / "bandwidth"
    with path.open("wb") as file:
        file.write(block.data)
        os.fsync(file.fileno())
    path.unlink()


def bandwidths():
    """In bytes a second."""
    block = np.ones(1 << 26, np.uint64)
    with ThreadPoolExecutor(2) as pool:
        calls = {
            "one thread": np.max,
            "two threads": lambda block: list(pool.map(np.max, np.split(block, 2))),
            "disk": write_through,
        }
        return {name: block.nbytes / took for name, took in race(calls, [block] * 7)[0].items()}


def bytes_searched(graph, query):
    """The rows of the members and of their neighbours, once each."""
    members = coterie.search(graph, query, method="usiwo").nodes
    return 4 * sum(map(graph.degree, set().union(*map(graph.neighbors, members))))


if __name__ == "__main__":
    rates, text = bandwidths(), edge_list("dense")
    for name, rate in rates.items():
        report(f"bandwidth, {name}", f"{rate / 1e9:.1f} GB/s")
    graph, stored = coterie.open(store_of(text)), disk_size(store_of(text))
    rows = np.median([bytes_searched(graph, query) for query in range(50)])
    for name, parts in {
        "search": [(rows, "one thread")],
        "conversion": [(disk_size(text), "two threads"), (stored, "disk")],
        "one pass of Leiden": [(stored, "two threads")],
    }.items():
        sizes = " and ".join(f"{size / 1e6:.1f} MB" for size, _ in parts)
        report(name, f"{sizes}, {1000 * sum(size / rates[way] for size, way in parts):.2f} ms")
