"""Edges and communities as Python programs hold them."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import coterie

from helpers import adjacency_of, graph_of
from verifiers.graphs import simple_graph

EDGES = [(0, 1, 2), (1, 0, 3), (1, 2, 7)]
COLUMNS = dict(
    zip(("source", "target", "weight"), map(list, zip(*EDGES, strict=True)), strict=True)
)
MULTI = nx.MultiGraph([(u, v, {"weight": w}) for u, v, w in EDGES])
SQUARE = np.array([[0, 2, 0], [3, 0, 7], [0, 0, 0]])
TRIANGLES = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)]

WAYS = {
    "columns": lambda **k: coterie.from_edges([0, 1, 1], [1, 0, 2], weight=[2, 3, 7], **k),
    "tuples": lambda **k: coterie.from_edges(EDGES, **k),
    "an array of edges": lambda **k: coterie.from_edges(np.array(EDGES, float), **k),
    "pandas": lambda **k: coterie.from_pandas(pd.DataFrame(COLUMNS, index=[5, 0, 2]), **k),
    "grouped": lambda **k: coterie.from_pandas(
        pd.DataFrame(EDGES, columns=list("abn")).set_index(["a", "b"]), **k
    ),
    "polars": lambda **k: coterie.from_pandas(pl.DataFrame(COLUMNS), **k),
    "pyarrow": lambda **k: coterie.from_pandas(pa.table(COLUMNS), **k),
    "networkx": lambda **k: coterie.from_networkx(MULTI, **k),
    "sparse": lambda **k: coterie.from_scipy(scipy.sparse.csr_array(SQUARE), **k),
    "dense": lambda **k: coterie.from_scipy(SQUARE, **k),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_in_takes_the_options_and_names_its_keywords(way, caplog):
    make = WAYS[way]
    assert adjacency_of(make(duplicates="sum"), "weight") == simple_graph([(0, 1, 5), (1, 2, 7)])
    assert not caplog.text
    assert make(min_weight=4, name_type=str).neighbors("1") == ["2"]
    assert "duplicates='sum'" in caplog.text and "--" not in caplog.text
    for options in ({"duplicates": "error"}, {"min_probability": 0.5}, {"nope": 1}):
        with pytest.raises(coterie.CoterieError, match=next(iter(options))) as caught:
            make(**options)
        assert "--" not in str(caught.value)


def test_a_square_frame_is_a_matrix():
    frame = pd.DataFrame(SQUARE, index=list("pqr"), columns=list("pqr"))[list("rpq")]
    assert adjacency_of(coterie.from_pandas(frame), "weight") == simple_graph(
        [("p", "q", 3), ("q", "r", 7)]
    )
    assert coterie.from_pandas(nx.to_pandas_adjacency(nx.path_graph(6))).num_edges == 5
    assert adjacency_of(coterie.from_pandas(pd.DataFrame(EDGES)), "weight")[1] == {0: 3, 2: 7}
    two_sides = coterie.from_scipy(np.array([[1, 0, 1]]), bipartite=True, names=list("xabc"))
    assert (two_sides.neighbors("source:x"), two_sides.num_nodes) == (["target:a", "target:c"], 4)


def test_strings_that_become_integers_still_find_their_nodes(caplog):
    graph = coterie.from_networkx(nx.Graph([("1", "2"), ("2", "3")]))
    assert "name_type=str" in caplog.text
    assert sorted(coterie.search(graph, "1")) == [1, 2, 3] and "2" in graph and "02" not in graph
    assert coterie.rank(graph, "degree")["2"] == 2


def test_names_and_scales_from_attributes():
    peer = nx.Graph([(0, 1, {"combined_score": 750})])
    nx.set_node_attributes(peer, {0: "p", 1: "q"}, "gene")
    graph = coterie.from_networkx(peer, probability="combined_score", name_attribute="gene")
    assert adjacency_of(graph) == simple_graph([("p", "q", 0.75)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coterie.search(MULTI, 0), "from_networkx"),
        (lambda: coterie.detect(pd.DataFrame(COLUMNS)), "from_pandas"),
        (lambda: coterie.open(MULTI), "from_networkx"),
        (lambda: coterie.open(None), "expected a path"),
        (lambda: coterie.convert(pd.DataFrame(COLUMNS), "g.zarr"), "from_pandas"),
        (lambda: coterie.convert(EDGES, "g.zarr"), "from_edges"),
        (lambda: coterie.from_edges(MULTI), "from_networkx"),
        (lambda: coterie.from_edges([1, 2]), "pairs"),
        (lambda: coterie.from_edges(MULTI.edges(data=True)), "not a number"),
        (lambda: coterie.from_edges([([1], 2)]), "cannot name a node"),
        (lambda: coterie.from_edges([(1, 2, -1)]), "drop_negative=True"),
        (lambda: coterie.from_networkx(EDGES), "expected a NetworkX graph"),
        (lambda: coterie.from_igraph(MULTI), "from_networkx"),
        (lambda: coterie.from_pandas(COLUMNS), "expected a data frame"),
        (lambda: coterie.from_pandas(pd.DataFrame(COLUMNS), weight=["weight"]), "no column"),
        (lambda: coterie.from_pandas(pd.DataFrame([list("abcd")])), "source= and target="),
        (lambda: coterie.from_scipy("matrix"), "matrix of numbers"),
        (lambda: coterie.from_scipy([[1], [1, 2]]), "matrix of numbers"),
    ],
)
def test_the_wrong_kind_of_object_gets_our_error(call, message):
    with pytest.raises(coterie.CoterieError, match=message):
        call()


@pytest.mark.parametrize(
    "form",
    [
        "7\n7\n7\n1\n1\n1\n",
        "*Vertices 6\n1\n1\n1\n2\n2\n2\n",
        "[0, 1, 2]\n{3, 4, 5}\n",
        '[["0", "1", "2"],\n [3, np.int64(4),\n 5]]',
        "frozenset({0, 1, 2})\nfrozenset({3, 4, 5})\n",
        pd.Series(list("xxxyyy")),
        pd.DataFrame({"cluster": list("yyyxxx"), "node": [5, 4, 3, 2, 1, 0], "age": range(6)}),
        pd.DataFrame({"kind": list("xyxyxy")}, index=[0, 3, 1, 4, 2, 5]),
        pl.DataFrame({"a": range(6), "b": [0, 0, 0, 1, 1, 1]}),
        np.array([4, 4, 4, 0, 0, 0]),
        lambda graph: coterie.detect(graph).to_pandas(),
        lambda graph: coterie.detect(graph).to_pandas().to_csv(),
    ],
    ids=range(12),
)
def test_every_form_of_a_partition(form, write):
    graph = graph_of(TRIANGLES)
    given = form(graph) if callable(form) else form
    given = write(given) if isinstance(given, str) else given
    assert coterie.score(graph, given, truth=[{0, 1, 2}, {3, 4, 5}])["rand"] == 1


def test_labels_must_be_as_many_as_the_nodes(write):
    with pytest.raises(ValueError, match="5 labels, one a line, but the graph has 6"):
        coterie.score(graph_of(TRIANGLES), write("0\n0\n0\n1\n1\n"))
