"""GML and GraphML from file to store, beside igraph's readers, which only load them into memory.

Each real graph is written by igraph, with its names and any values. The peer runs in a process of
its own, under a memory cap and a time limit. Our time includes the flush of the store to disk.
"""

import shutil
import sys
from statistics import geometric_mean, median

import igraph
import numpy as np

import coterie
from coterie.tools.experiments.measuring import timed

from benchmarks.harness import FOLDER, published_store, real_graphs, reference, report, require
from benchmarks.local.peers import Peer

REPEATS, LIMIT_SECONDS = 3, 300
TARGET = FOLDER / "markup.zarr"


def write(graph, path):
    matrix = graph.to_scipy().tocoo()
    once = matrix.row < matrix.col
    copy = igraph.Graph(graph.num_nodes, np.stack([matrix.row[once], matrix.col[once]], 1))
    copy.vs["label"] = list(map(str, graph))
    if (matrix.data != 1).any():
        copy.es["weight"] = matrix.data[once].tolist()
    copy.write(str(path))


def compare(name, source, format):
    """Returns how many times as fast as igraph we are."""
    graph, path = coterie.open(published_store(name, source)), FOLDER / f"markup.{format}"
    write(graph, path)
    peer = Peer(lambda path: igraph.read(path).ecount(), float("inf"), LIMIT_SECONDS)
    ours, theirs = [], []
    for _ in range(REPEATS):
        theirs += peer([str(path)])
        options = {"name_attribute": "label", "overwrite": True}
        ours.append(timed(lambda: coterie.convert(path, TARGET, **options)))  # noqa: B023
    peer.close()
    path.unlink()
    require(theirs[0][1] == ours[-1][1].num_edges == graph.num_edges, "the counts differ")
    require(list(ours[-1][1]) == list(graph), "the names differ")
    own, other = (median(seconds for seconds, _ in side) for side in (ours, theirs))
    report(f"{name}: {format}", f"{own:.3f} s, igraph {other:.3f} s, x{other / own:.2f}")
    return other / own


if __name__ == "__main__":
    sources = real_graphs(reference() or sys.exit())
    for format in ("gml", "graphml"):
        mean = geometric_mean(compare(*each, format) for each in sources.items())
        report(f"geometric mean: {format}", f"x{mean:.2f}", "1")
    shutil.rmtree(TARGET)
