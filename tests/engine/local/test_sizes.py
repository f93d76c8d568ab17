"""The dials for a community's size, and what a search tells the user."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, pairwise
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import coterie

from helpers import ROOT, graph_of, run, small_graphs

# Cliques of 6, four of which make a module of 24; the modules form a ring.
NESTED = [
    (u, v)
    for u, v in combinations(range(960), 2)
    if u // 6 == v // 6 or (u // 24 == v // 24 and u % 6 == v % 6)
] + [(24 * module, (24 * module + 25) % 960) for module in range(40)]
CLIQUES = [range(first, first + 6) for first in range(0, 960, 96)]
MODULES = [range(first, first + 24) for first in range(0, 960, 96)]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("nested") / "g.zarr"
    coterie.export(graph_of(NESTED), path)
    return path


@pytest.fixture(scope="module")
def nested(store):
    return coterie.open(store)


def facts(communities):
    return [(each.nodes, each.gains, each.score, each.stop) for each in communities]


def test_a_higher_resolution_gives_a_smaller_community(nested):
    assert sorted(coterie.search(nested, 3)) == list(range(24))
    assert sorted(coterie.search(nested, 3, resolution=3)) == list(range(6))


@given(edges=small_graphs())
def test_a_size_is_met_if_that_many_can_be_reached(edges):
    graph, plain = graph_of(edges), nx.Graph([edge[:2] for edge in edges])
    for size in (1, 2, 7, 20, 10**30):
        found = coterie.search(graph, 0, size=size)
        assert len(found) == min(size, len(nx.node_connected_component(plain, 0)))
        assert found.complete and found.score is not None
        assert nx.is_connected(plain.subgraph(found))


def test_levels_are_the_clique_and_its_module(nested):
    clique, module, *_ = coterie.search_levels(nested, 3)
    assert (sorted(clique), sorted(module)) == (list(range(6)), list(range(24)))
    assert facts([module]) == facts([coterie.search(nested, 3)])
    assert clique.score == coterie.search(nested, 3, size=6).score < module.score
    assert [len(each) for each in coterie.search_levels(nested, 3, max_size=10)] == [6, 10]


@given(edges=small_graphs(most_nodes=80))
def test_levels_are_nested_and_hold_the_plain_answer(edges):
    graph = graph_of(edges)
    levels = coterie.search_levels(graph, 0)
    assert coterie.search(graph, 0).nodes in [each.nodes for each in levels]
    for smaller, larger in pairwise(levels):
        assert larger.nodes[: len(smaller)] == smaller.nodes != larger.nodes
    assert all(each.complete and each.score is not None for each in levels)


@pytest.mark.slow
def test_every_dial_passes_through_timeouts_and_executors(nested):
    queries = [3, 500, [8, 20]]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for where in ({}, {"timeout": 120}, {"executor": pool}):
            for dial in ({"size": 9}, {"resolution": 3}):
                expected = facts(coterie.search(nested, query, **dial) for query in queries)
                assert facts(coterie.search_many(nested, queries, **dial, **where)) == expected
            expected = [facts(coterie.search_levels(nested, query)) for query in queries]
            found = list(coterie.search_many(nested, queries, levels=True, **where))
            assert list(map(facts, found)) == expected
            assert found[0][0].to_networkx().number_of_edges() == 15
            assert coterie.calibrate(nested, CLIQUES[:2], **where) > 1
    (alone,) = coterie.search_levels(nested, 3, timeout=0)
    assert (alone.nodes[0], alone.stop) == (3, "timeout")


def test_calibration_finds_the_scale_of_the_examples(nested):
    fine, coarse = (coterie.calibrate(nested, examples) for examples in (CLIQUES, MODULES))
    assert (coarse, coarse.f1_before, coarse.f1_after) == pytest.approx((1, 1, 1))
    assert (fine.f1_before, fine.f1_after, fine.examples) == (
        pytest.approx(0.4),
        pytest.approx(1),
        10,
    )
    assert pickle.loads(pickle.dumps(fine)).f1_after == fine.f1_after
    assert coterie.evaluate(nested, CLIQUES, resolution=fine)["auto"]["f1"] == 1
    assert coterie.evaluate(nested, CLIQUES, levels=True)["auto"]["f1"] == 1
    alone = coterie.calibrate(nested, CLIQUES[:1])
    assert alone > 1 and alone.f1_after == alone.f1_before
    with pytest.raises(ValueError, match="no example has 3 nodes"):
        coterie.calibrate(nested, [[1, 2]])


@pytest.mark.parametrize("method", ["auto", "usiwo", "ur"])
@given(edges=small_graphs())
def test_several_queries_are_connected_or_get_a_note(method, edges, caplog):
    graph, plain = graph_of(edges), nx.Graph([edge[:2] for edge in edges])
    caplog.clear()
    found = coterie.search(graph, list(plain)[::7], method=method)
    assert found.connected == nx.is_connected(plain.subgraph(found))
    assert ("do not belong together" in caplog.text) == (not found.connected)


def test_queries_of_one_module_and_of_two(nested, caplog):
    assert sorted(coterie.search(nested, [3, 16])) == list(range(24)) and not caplog.text
    assert coterie.search(nested, [3, 500], timeout=120).connected is False
    assert "3, 500 do not belong together: their community is in 2 separate parts" in caplog.text
    with pytest.raises(ValueError, match="less than the query's 2 nodes"):
        coterie.search(nested, [3, 16], size=1)


def test_more_queries_than_a_region_holds_at_first():
    graph = coterie.from_edges(np.arange(6000), np.arange(1, 6001))
    assert coterie.search(graph, range(5000), size=5000).nodes == list(range(5000))


def test_ignored_weights_and_an_old_index_are_each_noted_once(caplog):
    graph = coterie.open(ROOT / "tests" / "fixtures" / "version-1-weighted-indexed.h5")
    coterie.search(graph, "a", method="ur", weighted=False)
    assert not caplog.text
    for method in ("usiwo", "usiwo", "auto", "auto"):
        coterie.search(graph, "a", method=method)
    weights, index = caplog.messages
    assert "'usiwo' ignores the weights" in weights and "run `coterie index`" in index


@pytest.mark.slow
def test_the_commands(store, write, tmp_path):
    assert len(run("search", store, 3, "--size", 9).stdout.split()) == 9
    assert len(run("search", store, 3, "--resolution", 3).stdout.split()) == 6
    lines = run("search", store, 3, "--levels").stdout.splitlines()
    assert [len(line.split()) for line in lines[:2]] == [6, 24]
    second = json.loads(run("search", store, 3, "--levels", "--json").stdout.splitlines()[1])
    assert (second["level"], len(second["nodes"]), second["score"] > 0.5) == (2, 24, True)
    examples = write("".join(" ".join(map(str, each)) + "\n" for each in CLIQUES))
    found = json.loads(run("calibrate", store, examples, "--json").stdout)
    assert found["resolution"] > 1 and found["f1_before"] < 0.5 < found["f1_after"]
    scored = run("evaluate", store, examples, "--resolution", found["resolution"], "--json")
    assert json.loads(scored.stdout)["f1"] == 1
    made = run("convert", write("1 2\n", "pair"), "-o", tmp_path / "g.h5", "--index", "--json")
    assert json.loads(made.stdout)["has_index"]
