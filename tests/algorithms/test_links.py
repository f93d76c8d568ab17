import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.links import predictor
from coterie.algorithms.links.terms import METRICS
from coterie.storage.runtime import resources

from helpers import (
    KARATE,
    graph_of,
    networkx_of,
    planted_edges,
    reference,
    run,
    small_graphs,
    star,
    tiny_graphs,
)
from verifiers.graphs import simple_graph
from verifiers.links import link_score, other_edges_share
from verifiers.worlds import mean_over_worlds


@given(edges=tiny_graphs(7))
def test_ucn_and_ura_equal_the_mean_over_worlds(edges):
    graph, plain = graph_of(edges), simple_graph(edges)
    pairs = list(combinations(plain, 2))
    for metric, share in (
        ("ucn", lambda world, z: 1),
        ("ura", lambda world, z: 1 / world.degree(z)),
    ):

        def scores(world, share=share):
            return np.array(
                [sum(share(world, z) for z in nx.common_neighbors(world, *pair)) for pair in pairs]
            )

        assert coterie.link_scores(graph, pairs, metric=metric) == pytest.approx(
            mean_over_worlds(plain, scores), rel=1e-10
        )


@pytest.mark.parametrize("degree", [30, 45, 200, 2000])
@pytest.mark.parametrize("range_", [(0.001, 0.02), (0.01, 1), (0.99, 1)])
def test_ura_is_stable_at_any_degree(degree, range_):
    p = np.random.default_rng(0).uniform(*range_, degree).astype("f4").astype(float)
    graph = coterie.from_edges([0] * degree, range(1, degree + 1), p)
    assert coterie.link_scores(graph, [(1, 2)])[0] == pytest.approx(
        p[0] * p[1] * other_edges_share(p[2:]), rel=1e-11
    )


def test_figure_5_1_of_zhang():
    graph = graph_of([("A", "C", 0.2), ("B", "C", 0.9), ("D", "F", 0.5), ("E", "F", 0.5)])
    firsts = [
        coterie.predict_links(graph, metric=metric)[0][:2] for metric in ("wcn", "ucn", "ura")
    ]
    assert firsts == [("A", "B"), ("D", "E"), ("D", "E")]


@pytest.mark.parametrize("metric", METRICS)
@given(edges=small_graphs(most_nodes=14), top=st.integers(1, 12))
def test_scores_and_the_best_pairs(metric, edges, top, monkeypatch):
    monkeypatch.setattr(predictor, "_TASK_HALF_EDGES", 20)
    monkeypatch.setattr(predictor, "_FIRST_ROOM", 1)
    graph, peer = graph_of(edges), networkx_of(edges)
    pairs = list(combinations(sorted(peer), 2))
    scores = coterie.link_scores(graph, pairs, metric=metric)
    assert scores == pytest.approx(
        [link_score(peer, metric, *pair) for pair in pairs], rel=1e-9, abs=1e-11
    )
    hops = dict(nx.all_pairs_shortest_path_length(peer, 3 if metric == "srw" else 2))
    open_pairs = [
        (*pair, score)
        for pair, score in zip(pairs, scores, strict=True)
        if hops[pair[0]].get(pair[1], 0) > 1
    ]
    ranked = sorted(open_pairs, key=lambda link: -link[2])
    assert coterie.predict_links(graph, metric=metric, top=top) == ranked[:top]
    own = [(1, u + v - 1, score) for u, v, score in ranked if 1 in (u, v)][:top]
    found = coterie.predict_links(graph, metric=metric, top=top, node=1)
    assert [link[2] for link in found] == pytest.approx([link[2] for link in own])
    assert metric == "srw" or found == own


def test_weights_serve_the_weighted_metrics():
    graph = coterie.from_edges([1, 2], [2, 3], [0.5, 0.5], [3, 4])
    assert [coterie.predict_links(graph, metric=metric)[0][2] for metric in ("wcn", "ucn")] == [
        7,
        0.25,
    ]


def test_a_hub_is_not_quadratic():
    assert coterie.predict_links(star(300_000), metric="cn", top=2) == [(1, 2, 1), (1, 3, 1)]


@pytest.mark.slow
def test_table_5_2_of_zhang():
    published = {
        "cn": 0.472,
        "wcn": 0.5045,
        "ucn": 0.5288,
        "ra": 0.4123,
        "wra": 0.45,
        "ura": 0.5728,
    }
    graph = coterie.open(reference("data/krogan-core/edges.txt"))
    found = {
        m: row["precision"]
        for m, row in coterie.evaluate_links(graph, metric=published, splits=100).items()
    }
    assert found == pytest.approx(published, abs=0.025)
    assert max(found, key=found.get) == "ura"


def test_evaluation_against_a_later_graph():
    cliques = [(10 * c + u, 10 * c + v) for c in range(5) for u, v in combinations(range(10), 2)]
    earlier = graph_of(edge for edge in cliques if edge[1] - edge[0] != 9)
    later = graph_of([*cliques, (1, "new")])
    found = coterie.evaluate_links(earlier, later=later, top=10, splits=2)["ura"]
    assert (found["precision"], found["auc"]) == (0.5, 1)
    random = graph_of(planted_edges(0, 300, 1, 0.1, 0, False))
    assert coterie.evaluate_links(random, splits=3)["ura"]["auc"] == pytest.approx(0.5, abs=0.04)


@pytest.mark.slow
def test_the_command(write):
    assert run("links", KARATE, "--metric", "cn", "--top", 1).stdout == "2\t33\t6.0\n"
    assert run("links", KARATE, "--metric", "cn", "--top", 1, "--node", 0).stdout == "0\t33\t4.0\n"
    assert (
        run("links", KARATE, "--metric", "cn", "--pairs", write("0 33\n")).stdout == "0\t33\t4.0\n"
    )
    lines = run("links", KARATE, "--evaluate", "--metric", "cn,ra", "--json").stdout.splitlines()
    assert [row["metric"] for row in map(json.loads, lines) if row["auc"] > 0.6] == ["cn", "ra"]


@given(edges=small_graphs(), metric=st.sampled_from(list(METRICS)), top=st.sampled_from([3, 999]))
def test_pairs_are_the_same_block_by_block(edges, metric, top):
    graph = graph_of(edges)
    expected = coterie.predict_links(graph, metric=metric, top=top)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(predictor, "fits_in_cache", lambda *_: False)
        patch.setattr(predictor, "_TASK_HALF_EDGES", 50)
        patch.setattr(resources, "_LEAST_MEMORY", 1)
        assert coterie.predict_links(graph, metric=metric, top=top, memory=400) == expected
