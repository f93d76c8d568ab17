import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core import support_index
from coterie.storage.runtime import resources

from helpers import KARATE, adjacency_of, files_of, graph_of, small_graphs
from verifiers.graphs import simple_graph
from verifiers.siwo import support


def results(graph, queries):
    found = (coterie.search(graph, q, method=m) for q in queries for m in ("auto", "siwo", "usiwo"))
    return [(each.nodes, each.strength) for each in found]


@given(edges=small_graphs(uncertain=True), memory=st.sampled_from([300, 2000, 20_000, 10**6]))
def test_the_index_holds_every_support_and_changes_no_result(
    edges, memory, monkeypatch, no_cache_room
):
    monkeypatch.setattr(support_index, "_EDGES_A_HUB", len(edges) % 2)
    monkeypatch.setattr(resources, "_LEAST_MEMORY", 1)
    monkeypatch.setattr(resources, "_LEAST_PER_THREAD", 200)
    graph, plain = graph_of(edges), simple_graph(edges)
    before = results(graph, list(plain)[:8])
    assert results(coterie.index(graph, memory=memory), list(plain)[:8]) == before
    expected = {u: {v: support(plain, u, v) for v in row} for u, row in plain.items()}
    assert adjacency_of(graph, "support") == expected
    tops = [max(row.values(), default=0) for row in expected.values()]
    assert graph._fast.store.for_lookup("top_support").tolist() == tops


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_an_indexed_store_on_disk(name, tmp_path, karate):
    coterie.index(coterie.convert(KARATE, tmp_path / name))
    graph = coterie.open(tmp_path / name)
    triangles = {
        node: sum(row.values()) / 2 for node, row in adjacency_of(graph, "triangles").items()
    }
    assert triangles == nx.triangles(nx.karate_club_graph())
    assert results(graph, range(34)) == results(karate, range(34))
    found = coterie.search(graph, 0, method="usiwo", timeout=120)
    assert found.visited <= len(found) < coterie.search(karate, 0, method="usiwo").visited


def test_two_hubs_are_not_quadratic():
    leaves = np.arange(2, 300_002)
    sources = np.concatenate([[0], np.zeros_like(leaves), np.ones_like(leaves)])
    graph = coterie.index(coterie.from_edges(sources, np.concatenate([[1], leaves, leaves])))
    assert np.bincount(graph._fast.store.for_lookup("triangles"))[[1, -1]].tolist() == [
        1_200_000,
        2,
    ]


def test_an_interrupted_run_changes_nothing(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    graph = coterie.convert(KARATE, tmp_path / "g.zarr")
    before = files_of(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        coterie.index(graph, progress=interrupt)
    assert files_of(tmp_path) == before


def test_a_store_that_was_replaced_is_not_put_back(tmp_path, write):
    graph = coterie.convert(KARATE, tmp_path / "g.zarr")
    coterie.convert(write("1 2\n"), tmp_path / "g.zarr", overwrite=True)
    with pytest.raises(OSError, match="has changed"):
        coterie.index(graph)
    assert coterie.open(tmp_path / "g.zarr").num_edges == 1
