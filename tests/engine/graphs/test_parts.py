import csv
import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.ranking import cores
from coterie.storage.editing import nodes as editing_nodes
from coterie.storage.stores import parcels

from helpers import KARATE, graph_of, run, small_graphs

INFO = """#string_protein_id\tpreferred_name\tprotein_size\tannotation
4932.YJR065C\tARP3\t449\tActin-related protein 3; of the Arp2/3 complex, "essential"
4932.YDL029W\tARP2\t391\tActin-related protein 2
4932.Q0010\tQ0010\t128\tNot in the graph
"""


@pytest.fixture(scope="module")
def yeast():
    names = ["4932.YJR065C", "4932.YDL029W", "4932.YJR066W"]
    return coterie.from_edges(names[:2], names[1:], [0.5, 0.25])


def plain(edges):
    """Of an edge's repeats, the likeliest comes last and stays."""
    graph = nx.Graph()
    graph.add_edges_from((u, v, {"probability": p[0]} if p else {}) for u, v, *p in sorted(edges))
    return graph


def assert_same(graph, expected):
    assert nx.utils.graphs_equal(graph.to_networkx(), nx.Graph(expected))


@given(edges=small_graphs(), few=st.sampled_from([0, 10**6]), data=st.data())
def test_parts_equal_those_of_networkx(edges, few, data):
    graph, whole = graph_of(edges), plain(edges)
    nodes = data.draw(st.lists(st.sampled_from(list(whole))))
    radius, k = data.draw(st.integers(0, 3)), data.draw(st.integers(0, 4))
    least = 0.5 if len(edges[0]) == 3 else None
    part = nx.Graph(whole.subgraph(nodes))
    part.remove_edges_from(
        [(u, v) for u, v, p in part.edges(data="probability", default=1) if p < 0.5]
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(editing_nodes, "_FEW", few)
        assert_same(coterie.subgraph(graph, nodes, min_probability=least), part)
        assert_same(coterie.ego(graph, 0, radius=radius), nx.ego_graph(whole, 0, radius))
        assert_same(
            coterie.subgraph(graph, nodes, min_probability=least, core=k), nx.k_core(part, k)
        )
        for core, expected in ((None, whole), (k, nx.k_core(whole, k))):
            largest = max(
                nx.connected_components(expected), key=lambda c: (len(c), -min(c)), default=()
            )
            assert_same(
                coterie.subgraph(graph, core=core, largest_component=True), whole.subgraph(largest)
            )


@given(edges=small_graphs(most_nodes=80), cached=st.booleans())
def test_components_cores_and_strengths_equal_those_of_networkx(edges, cached):
    graph, whole = graph_of(edges), plain(edges)
    expected = sorted(nx.connected_components(whole), key=lambda c: (-len(c), min(c)))
    assert coterie.components(graph).communities() == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cores, "fits_in_cache", lambda _: cached)
        assert dict(coterie.rank(graph, "core")) == nx.core_number(whole)
    strengths = dict(whole.degree(weight="probability"))
    assert dict(coterie.rank(graph, "strength")) == pytest.approx(strengths)


@given(edges=small_graphs(), data=st.data())
def test_everyday_calls_equal_those_of_networkx(edges, data):
    graph, whole = graph_of(edges), plain(edges)
    assert len(graph) == len(whole)
    assert list(graph.edges(values=True)) == list(map(tuple, graph.to_pandas().to_numpy()))
    assert list(graph.edges()) == sorted(tuple(sorted(edge)) for edge in whole.edges)
    assert list(graph.edges(1)) == sorted(whole.edges(1))
    assert [graph.has_edge(1, v) for v in range(45)] == [whole.has_edge(1, v) for v in range(45)]
    matrix = nx.to_scipy_sparse_array(whole, sorted(whole), weight="probability")
    assert (graph.to_scipy() != matrix).nnz == 0
    some = data.draw(st.sets(st.sampled_from(list(whole)), min_size=1, max_size=len(whole) - 1))
    scores, pairs = coterie.score(graph, some), len(some) * (len(some) - 1) / 2
    assert scores["sizes"] == [len(some)]
    assert scores["density"] == [
        pytest.approx(whole.subgraph(some).size("probability") / (pairs or 1))
    ]
    assert scores["conductance"] == [
        pytest.approx(nx.conductance(whole, some, weight="probability"), abs=1e-6)
    ]


def test_graphs_without_edges():
    empty, lonely = coterie.from_edges([], []), coterie.from_edges([], [], nodes=["a"])
    assert coterie.from_edges([], [], name_type=str).name_type is str
    assert empty and not len(empty) and not list(empty.edges())
    assert coterie.components(empty).communities() == []
    assert dict(coterie.rank(lonely, "core")) == {"a": 0}
    assert len(coterie.subgraph(lonely, [])) == len(lonely.to_pandas()) == 0
    assert list(
        coterie.update(
            empty,
            add=[
                (
                    "a",
                    "b",
                    2,
                )
            ],
        ).edges(values=True)
    ) == [("a", "b", 2)]


def test_relabel_from_each_kind_of_mapping(yeast, write, caplog):
    genes = {"4932.YJR065C": "ARP3", "4932.YDL029W": "ARP2"}
    frame = pd.DataFrame({"gene": genes.values(), "id": genes.keys()})
    for mapping, columns in (
        (genes, {}),
        (genes.get, {}),
        (pd.Series(genes), {}),
        (frame, {"old_column": "id", "new_column": "gene"}),
        (write(INFO), {}),
        (write(INFO), {"old_column": "string_protein_id", "new_column": "preferred_name"}),
    ):
        caplog.clear()
        named = coterie.relabel(yeast, mapping, **columns)
        assert list(named.edges(values=True)) == [
            ("4932.YJR066W", "ARP2", 0.25),
            ("ARP2", "ARP3", 0.5),
        ]
        assert "1 of 3 nodes were not found" in caplog.text
    with pytest.raises(ValueError, match=r"the graph's names have the prefix '4932\.'"):
        coterie.relabel(yeast, {"YJR065C": "ARP3"})


def test_relabel_merges_nodes_only_if_told_to(yeast, caplog):
    def same(name):
        return 1 if "YJR" in name else 2

    with pytest.raises(ValueError, match=r"'4932.YJR065C' and '4932.YJR066W' would both be named"):
        coterie.relabel(yeast, same)
    merged = coterie.relabel(yeast, same, merge=True, duplicates="noisy-or")
    assert list(merged.edges(values=True)) == [(1, 2, 0.625)]
    assert "coincide" not in caplog.text
    assert list(coterie.relabel(yeast, same, merge=True).edges(values=True)) == [(1, 2, 0.5)]
    assert "edges coincide but have different values" in caplog.text


def test_relabel_keeps_an_index():
    named = coterie.relabel(coterie.index(coterie.open(KARATE)), str)
    assert named.info()["has_index"] and named.neighbors("11") == ["0"]


@pytest.mark.parametrize(
    "typed", ["YJR065C", "yjr065c", "4932.yjr065c", "4932.YJR065C.2", "x:4932.YJR065C"]
)
def test_a_name_with_another_prefix_suffix_or_case_is_suggested(typed, yeast):
    with pytest.raises(KeyError, match=r"did you mean '4932.YJR065C'\?"):
        coterie.search(yeast, typed)


def test_a_truth_with_another_prefix_is_told_so(yeast, karate):
    with pytest.raises(ValueError, match=r"the graph's names have the prefix '4932\.'"):
        coterie.evaluate(yeast, [["YJR065C", "YDL029W", "YJR066W"]])
    with pytest.raises(ValueError, match="these names have the prefix 'node'"):
        coterie.evaluate(karate, [["node1", "node2", "node3"]])


def test_a_weight_is_a_length_unless_it_is_inverted(caplog):
    graph = coterie.from_edges([1, 2, 1], [2, 3, 3], weight=[10, 10, 1])
    assert coterie.rank(graph, "betweenness", invert_weights=True)[2] == 1
    assert not caplog.text
    assert coterie.rank(graph, "betweenness")[2] == 0
    assert "treats a weight as a length" in caplog.text


@pytest.mark.parametrize("packed", [0, 10**6])
@pytest.mark.slow
def test_a_temporary_graph_goes_to_other_processes(packed, karate, monkeypatch):
    monkeypatch.setattr(parcels, "LARGEST_PARCEL", packed)
    graph = coterie.ego(karate, 0)
    assert list(pickle.loads(pickle.dumps(graph)).edges()) == list(graph.edges())
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(len, graph).result() == 17
        (found,) = coterie.search_many(graph, [5], executor=pool)
    assert found.nodes == coterie.search(graph, 5).nodes


@pytest.mark.slow
def test_the_commands(write, tmp_path):
    def table(*arguments):
        done = run(*arguments, "-o", tmp_path / "out.csv", "--overwrite")
        assert done.returncode == 0, done.stderr
        with (tmp_path / "out.csv").open() as file:
            return list(csv.reader(file))

    part, named = tmp_path / "part.zarr", tmp_path / "named.h5"
    done = run(
        "subgraph", KARATE, "-o", part, "--ego", 0, "--core", 4, "--largest-component", "--json"
    )
    assert json.loads(done.stdout) == {"num_nodes": 6, "num_edges": 14}, done.stderr
    assert "5 of 6 nodes" in run("relabel", part, write("0,=Mr Hi\n"), "-o", named).stderr
    assert table("components", named)[:2] == [["node", "community"], ["1", "0"]]
    assert table("rank", named, "--measure", "core")[::6] == [["node", "score"], ["'=Mr Hi", "4.0"]]
    assert table("links", named, "--metric", "cn") == [
        ["source", "target", "score"],
        ["13", "7", "4.0"],
    ]
    assert table("search", named, 7)[:2] == [["node", "gain"], ["7", "0.0"]]
    many = table("search", named, "--queries", write("7\n13\n"), "--levels")
    assert many[0] == ["query", "level", "node", "gain"] and many[-1][0] == "13"
    assert run("score", KARATE, write("4 5 6 10 16\n")).stdout == "1\t5\t0.25\t0.6\n"
