"""A new column needs its line in the table of columns, and no other code."""

import pickle

import numpy as np
import pytest

import coterie
from coterie.graphs.graph import opened
from coterie.storage.keeping import temporary_graph
from coterie.storage.stores.columns import COLUMNS, Column
from coterie.storage.stores.containers import copy_of

from shuffled import Shuffled

HEADER = "source,calls,target,weight,probability\n"
TABLE = HEADER + "a,1,b,2,0.5\nb,3,a,4,0.25\nb,5,c,1,1\nc,7,d,1,1\n"
EDGES = [("a", "b", 0.5, 4, 4), ("b", "c", 1, 1, 5), ("c", "d", 1, 1, 7)]


def edges(graph):
    return list(graph.edges(values=True))


@pytest.mark.parametrize("store", ["g.zarr", "g.h5"])
def test_a_column_of_the_edges(store, write, tmp_path, monkeypatch):
    monkeypatch.setitem(COLUMNS, "calls", Column("uint16", merge="sum", limit=1000))

    graph = coterie.convert(write(TABLE, "t.csv"), tmp_path / store, index=True)
    assert edges(graph) == edges(coterie.open(tmp_path / store)) == EDGES
    assert opened(graph).column("calls").dtype == np.uint16
    assert list(graph.edges("d", values=True)) == [("d", "c", 1, 1, 7)]
    assert edges(coterie.subgraph(graph, ["b", "c", "d"])) == EDGES[1:]
    assert edges(pickle.loads(pickle.dumps(coterie.subgraph(graph, min_weight=2)))) == EDGES[:1]
    assert edges(coterie.Graph(Shuffled(opened(graph)))) == EDGES
    for name in ("e.csv", "e.parquet"):
        coterie.export(graph, tmp_path / name)
        assert edges(coterie.open(tmp_path / name)) == EDGES

    more = write(HEADER + "a,10,b,1,1\na,2,aa,1,1\n", "more.csv")
    graph = coterie.update(graph, add=more, remove=[("b", "c")], duplicates="max")
    assert edges(graph) == [("a", "aa", 1, 1, 2), ("a", "b", 1, 4, 14), EDGES[2]]
    coterie.verify(graph)
    with pytest.raises(coterie.CoterieError, match="calls above 1e"):
        coterie.update(graph, add=write(HEADER + "a,999,b,1,1\n", "x.csv"), duplicates="max")
    monkeypatch.setitem(COLUMNS, "calls", Column("uint16", merge="sum", limit=10))
    with pytest.raises(coterie.CoterieError, match="out of range"):
        coterie.verify(graph)


def with_ages(edges, ages):
    def build(writer):
        writer.append("age", np.array(ages))
        return copy_of(opened(coterie.from_edges(edges)).store)(writer)

    return coterie.Graph(temporary_graph(build, "ages"))


def ages(graph):
    return dict(zip(graph, opened(graph).column("age").tolist(), strict=True))


@pytest.mark.parametrize("store", ["g.zarr", "g.h5"])
def test_a_column_of_the_nodes(store, tmp_path, monkeypatch):
    monkeypatch.setitem(COLUMNS, "age", Column("int64", "node", merge="max"))

    coterie.export(with_ages([("a", "c"), ("c", "e")], [30, 2**60, 50]), tmp_path / "first.zarr")
    graph = coterie.convert(tmp_path / "first.zarr", tmp_path / store)
    assert ages(graph) == {"a": 30, "c": 2**60, "e": 50}
    assert ages(pickle.loads(pickle.dumps(coterie.ego(graph, "e")))) == {"c": 2**60, "e": 50}
    assert ages(coterie.relabel(graph, {"a": "e", "c": "z"}, merge=True)) == {"e": 50, "z": 2**60}
    assert ages(coterie.subgraph(coterie.Graph(Shuffled(opened(graph))))) == ages(graph)
    newer = with_ages([("b", "e")], [20, 40])
    graph = coterie.update(graph, add=newer, add_nodes=["d"], remove_nodes=["c"])
    assert ages(graph) == {"a": 30, "b": 20, "d": 0, "e": 40}
    coterie.verify(graph)
