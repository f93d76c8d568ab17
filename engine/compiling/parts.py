"""The program that compiles parts, by running their features on a tiny graph."""

import gc
import shutil
import tempfile
from itertools import combinations
from multiprocessing.connection import Connection
from pathlib import Path

import coterie
from coterie.algorithms.local.searcher import load_method
from coterie.interpreters import exit_with_caller


def _graph() -> "coterie.Graph":
    pairs = [pair for first in (0, 5) for pair in combinations(range(first, first + 5), 2)]
    return coterie.from_edges([(*pair, 0.9) for pair in [*pairs, (0, 5), (1, 6)]])


def _files(folder: Path) -> None:
    for graph in (_graph(), coterie.relabel(_graph(), "n{}".format)):
        for name in ("g.txt", "g.adj", "g.graphml", "g.h5"):
            coterie.export(graph, folder / name, overwrite=True)
            again = coterie.open(folder / name)
            again.neighbors(next(iter(again)))
        coterie.verify(graph)
    (folder / "numbers.txt").write_text("1 2\n")
    (folder / "words.txt").write_text("2 x\n")
    coterie.convert([folder / "numbers.txt", folder / "words.txt"], folder / "mixed.zarr")


def _editing(_: Path) -> None:
    for graph in (_graph(), coterie.relabel(_graph(), "n{}".format)):
        coterie.update(coterie.index(graph), add=graph, remove=list(graph.edges())[:1])
        coterie.subgraph(graph, core=2, largest_component=True)


def _detection(folder: Path) -> None:
    from coterie.algorithms.detection.moving import sweeps

    graph = _graph()
    partition = coterie.detect(graph)
    partition.write(folder / "partition.csv")
    coterie.detect(graph, initial=folder / "partition.csv")
    coterie.detect_levels(graph, max_size=2)
    coterie.community_graph(graph, partition)
    coterie.components(graph)
    # The kernels for large graphs have to run too.
    usual, sweeps.PARALLEL_FROM = sweeps.PARALLEL_FROM, 0
    coterie.detect(graph)
    sweeps.PARALLEL_FROM = usual


def _clustering(_: Path) -> None:
    graph, halves = _graph(), [range(5), range(5, 10)]
    coterie.score(graph, halves, truth=halves, reliability=True, samples=2)
    coterie.evaluate(graph, halves)
    for method in ("ilfr", "expected_modularity", "pkwik", "dbclpg", "scan"):
        coterie.detect(graph, method=method)
    coterie.detect(graph, method="acp", clusters=2, samples=2)


def _ranking(_: Path) -> None:
    for measure in ("core", "pagerank", "closeness", "betweenness"):
        coterie.rank(_graph(), measure)


def _links(_: Path) -> None:
    coterie.predict_links(_graph())
    coterie.predict_links(_graph(), node=0)
    coterie.evaluate_links(_graph(), top=1, splits=2)


def _generating(folder: Path) -> None:
    coterie.generate.lfr(folder / "lfr.zarr", nodes=200)
    coterie.generate.sbm(folder / "sbm.txt", sizes=[5, 5], p_in=0.9, p_out=0.1)
    coterie.generate.uncertain(_graph(), folder / "noisy.zarr", noise=0.1)


def _placement(_: Path) -> None:
    graph = _graph()
    similarities = dict.fromkeys(graph.edges(), (0.5,))
    coterie.Placer(graph, [range(5), range(5, 10)], similarities=similarities).add(10, {0: [0.5]})


def _records(folder: Path) -> None:
    edges, nodes = folder / "records.csv", folder / "nodes.csv"
    edges.write_text("source,target,at,how\n1,2,2026-01-01,a\n2,3,2026-01-02,b\n")
    nodes.write_text("id,age,words\n1,30,a b\n2,40,b\n")
    graph = coterie.open(
        edges, directed=True, time_column="at", kind_column="how", node_table=nodes
    )
    coterie.search(graph.view(since="1d"), 2, attributes="words")
    coterie.rank(graph.view(exclude=3), "pagerank")
    coterie.update(graph, add=graph, drop_before="1d")


def _packing(_: Path) -> None:
    graph = coterie.pack(_graph(), index=True)
    coterie.search(graph, 0)
    coterie.verify(graph)
    coterie.score(graph, [range(10)])


_FEATURES = {
    "packing": _packing,
    "records": _records,
    "files": _files,
    "editing": _editing,
    "detection": _detection,
    "clustering": _clustering,
    "links": _links,
    "placement": _placement,
    "generating": _generating,
    "ranking": _ranking,
}


def main(descriptor: int) -> None:
    """A part is one of those above, or the file of a local method, which needs no graph."""
    gc.disable()  # the process is short-lived, and nearly all that it allocates stays in use
    with tempfile.TemporaryDirectory() as folder, Connection(descriptor) as caller:
        tempfile.tempdir = folder
        exit_with_caller(lambda: shutil.rmtree(folder, ignore_errors=True))
        while True:
            part = caller.recv()
            if part in _FEATURES:
                _FEATURES[part](Path(folder))
            else:
                load_method(part)
            caller.send(part)
