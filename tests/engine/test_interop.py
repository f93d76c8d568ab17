import pickle
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import coterie

from helpers import KARATE, adjacency_of, run

AWKWARD = ["$x^2$", "<b>", 'a "b" & c', "$\\bad{$"]


@pytest.fixture
def peer():
    graph = nx.complete_graph(AWKWARD)
    for number, (_, _, data) in enumerate(graph.edges(data=True), 1):
        data.update(probability=number / 8, weight=number + 0.5)
    graph.add_node("alone")
    return graph


def whole(graph):
    """All nodes as one result."""
    return coterie.search(graph, list(adjacency_of(graph)))


def test_networkx_and_graphml_round_trips(peer, tmp_path):
    community = whole(coterie.from_networkx(peer))
    community.write_graphml(tmp_path / "c.graphml")
    for back in (community.to_networkx(), nx.read_graphml(tmp_path / "c.graphml")):
        assert nx.to_dict_of_dicts(back) == nx.to_dict_of_dicts(peer)
    assert back.nodes["<b>"]["label"] == "<b>"
    assert igraph.Graph.Read_GraphML(str(tmp_path / "c.graphml")).ecount() == 6
    assert adjacency_of(coterie.open(tmp_path / "c.graphml")) == adjacency_of(
        coterie.from_networkx(peer)
    )


def test_igraph_scipy_and_pandas_round_trips(peer):
    graph = coterie.from_networkx(peer)
    community, other = whole(graph), igraph.Graph.from_networkx(peer, "name")
    frame = nx.to_pandas_edgelist(community.to_networkx())
    for back in (coterie.from_igraph(other), coterie.from_pandas(frame, nodes=["alone"])):
        assert all(
            adjacency_of(back, role) == adjacency_of(graph, role)
            for role in ("probability", "weight")
        )
    matrix = community.to_scipy()
    assert (matrix != nx.to_scipy_sparse_array(peer, community.nodes)).nnz == 0
    for part in (matrix, scipy.sparse.triu(matrix)):
        assert adjacency_of(
            coterie.from_scipy(part, names=community.nodes), "weight"
        ) == adjacency_of(graph, "weight")
    assert coterie.from_igraph(igraph.Graph(3, [(0, 2)])).neighbors(np.int8(2)) == [0]
    assert coterie.from_pandas(pd.DataFrame([[1, 2, 0.5]])).info()["has_probability"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: coterie.from_networkx(nx.Graph([(1, 2, {"weight": 1}), (2, 3)])),
            "1 of 2 edges have no 'weight'",
        ),
        (lambda: coterie.from_networkx(nx.path_graph(2), probability="chance"), "no 'chance'"),
        (lambda: coterie.from_networkx(nx.grid_2d_graph(2, 2)), "cannot name a node"),
        (lambda: coterie.from_networkx(nx.Graph([(1, "1")])), "same name"),
        (lambda: coterie.from_scipy(scipy.sparse.eye(2, 3)), "not square"),
        (
            lambda: coterie.from_pandas(pd.DataFrame({"a": [1, None], "b": [2, 3]})),
            "nan cannot name",
        ),
        (
            lambda: coterie.from_pandas(pd.DataFrame({"a": [1], "b": [2]}), weight="w"),
            "no column 'w'",
        ),
    ],
)
def test_what_cannot_come_in(call, message):
    with pytest.raises(coterie.CoterieError, match=message):
        call()


def test_results_as_frames_and_tables(peer):
    peer.remove_edge("$x^2$", "<b>")
    graph = coterie.from_networkx(peer)
    partition, scores, links = (
        coterie.detect(graph),
        coterie.rank(graph, "degree"),
        coterie.predict_links(graph),
    )
    community = coterie.search(graph, "<b>")
    assert dict(partition.to_pandas().to_numpy()) == dict(partition)
    assert list(scores.to_pandas().itertuples(False, None)) == scores.top(5)
    assert list(links.to_pandas().itertuples(False, None)) == links
    assert community.to_pandas()["node"].tolist() == community.nodes
    assert nx.community.modularity(peer, partition.communities()) == pytest.approx(
        coterie.score(graph, partition)["modularity"]
    )
    for result in (partition, scores, links, community):
        assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
        assert len(repr(result)) < 100
    for result in (partition, scores, links):
        assert pickle.loads(pickle.dumps(result)) == result


def test_a_graph_pickles_as_its_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coterie.export(coterie.convert(KARATE, "g.zarr"), "g.adj")
    pickles = [pickle.dumps(coterie.open(path)) for path in ("g.zarr", Path("g.adj"), KARATE)]
    monkeypatch.chdir("/")
    assert all(len(each) < 500 and pickle.loads(each).num_edges == 78 for each in pickles)


def test_shell_completion(monkeypatch):
    for name, value in {
        "_COTERIE_COMPLETE": "complete_bash",
        "COMP_WORDS": "coterie sea",
        "COMP_CWORD": "1",
    }.items():
        monkeypatch.setenv(name, value)
    assert run().stdout.split() == ["search"]
