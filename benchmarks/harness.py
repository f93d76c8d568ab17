"""What the benchmarks add to the experiments' harness: their graphs, and how they report."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np

import coterie
from coterie.tools.experiments.measuring import LFR

COMMAND = str(Path(sys.executable).parent / "coterie")
FOLDER = Path(os.environ.get("COTERIE_BENCH_DIR", Path.home() / ".cache" / "coterie-bench"))
FOLDER.mkdir(parents=True, exist_ok=True)
NODES = int(os.environ.get("COTERIE_BENCH_NODES", 1_000_000))
BILLION_NODES = 20_005_000  # the few more make up for edges that are drawn twice
SMALL_EDGES = 100_000
HEAVY_NODES = 12_000_000
HEAVY = {
    "degree": 48,
    "max_degree": 2_500_000,
    "mixing": 0.2,
    "degree_exponent": 2.1,
    "community_exponent": 1.5,
    "min_community": 20,
    "max_community": 1000,
}
BASELINE = os.environ.get("COTERIE_BENCH_BASELINE")  # the Python of an earlier release
AVAILABLE_MEMORY = os.environ.get("COTERIE_BENCH_MEMORY", "6GiB")  # for the laptop's figures


def reference():
    """The folder of published data (see docs/benchmarks.md), or None."""
    if "COTERIE_TEST_DATA" not in os.environ:
        print("(without COTERIE_TEST_DATA, the parts on published data are left out)")
        return None
    return Path(os.environ["COTERIE_TEST_DATA"])


def edge_list(name, nodes=NODES):
    """The path of a generated edge list, which is kept for the next run."""
    path = FOLDER / f"{name}-{nodes}.txt"
    if not path.exists():
        coterie.generate.lfr(path, nodes=nodes, overwrite=True, **LFR[name])
    return path


def large_store(name):
    """The billion-edge graph, "dense", or the heavy-tailed one, "heavy". No text is made."""
    nodes, settings = (BILLION_NODES, LFR[name]) if name == "dense" else (HEAVY_NODES, HEAVY)
    path = FOLDER / f"{name}-{nodes}.zarr"
    if not path.exists():
        truth = FOLDER / f"{name}-{nodes}.txt.communities.txt"
        coterie.generate.lfr(path, nodes=nodes, truth=truth, overwrite=True, **settings)
    return path


def linked_copy(store, suffix):
    """A store that can be changed by itself, and takes no disk until then."""
    copy = store.with_suffix(suffix)
    if not copy.exists():
        shutil.copytree(store, copy, copy_function=os.link)
    return copy


def real_graphs(data):
    """The sources of those on which speed is measured."""
    names = ["dblp", "string-physical", "twitter-ego", "blogcatalog", "walmart", "cnr-2000"]
    sources = {name: next((data / "data" / name).glob("edges.*")) for name in names}
    return sources | {"facebook": data / "formats" / "facebook_combined.txt"}


def small_graphs(data):
    """The sources of the graphs with known communities that have under 100,000 edges."""
    folders = sorted(
        (each.parent for each in data.glob("data/**/queries.txt")), key=lambda f: f.name
    )
    sources = {folder.name: next(folder.glob("edges.*")) for folder in folders}
    return {
        name: source
        for name, source in sources.items()
        if coterie.open(published_store(name, source)).num_edges < SMALL_EDGES
    }


def published_store(name, source, *, indexed=False):
    """Kept among our own files, so that nothing is written beside the data."""
    return store_of(source, indexed=indexed, stem=FOLDER / name)


def store_of(text, *, indexed=False, stem=None):
    path = (stem or text).with_suffix(".indexed.zarr" if indexed else ".zarr")
    graph = coterie.open(path) if path.exists() else coterie.convert(text, path)
    if indexed:
        coterie.index(graph)
    return path


def labels_of(text, nodes):
    labels = np.empty(nodes, np.int32)
    with open(f"{text}.communities.txt") as file:
        for label, line in enumerate(file):
            labels[np.array(line.split(), np.int64)] = label
    return labels


def f1_scorer(labels):
    sizes = np.bincount(labels)

    def f1(query, nodes):
        nodes = list(nodes)
        return 2 * (labels[nodes] == labels[query]).sum() / (len(nodes) + sizes[labels[query]])

    return f1


def networkit_graph(text):
    import networkit

    return networkit.readGraph(str(text), networkit.Format.EdgeListSpaceZero)


def report(what, figure, target=""):
    print(f"{what:<58} {figure:<44} {target and f'target: {target}'}".rstrip(), flush=True)


def require(condition, what):
    """A fast wrong answer is no result."""
    if not condition:
        sys.exit(f"wrong result: {what}")
