"""Personalised PageRank: as a search, and as scores."""

import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core.support import PIECE

from helpers import KARATE, graph_of, networkx_of, queries_in, run, small_graphs
from verifiers.graphs import simple_graph
from verifiers.rivals import pagerank_community


@given(
    edges=small_graphs(most_nodes=30),
    alpha=st.sampled_from([0.05, 0.3]),
    epsilon=st.sampled_from([1e-4, 0.01]),
    data=st.data(),
)
def test_the_search_equals_its_plain_reading(edges, alpha, epsilon, data):
    graph, plain, peer = graph_of(edges), simple_graph(edges), networkx_of(edges)
    for query in queries_in(plain, data):
        found = coterie.search(graph, query, method="pagerank", alpha=alpha, epsilon=epsilon)
        assert found.nodes == pagerank_community(plain, peer, query, alpha, epsilon)
        assert found.strength == pytest.approx(peer.subgraph(found.nodes).size("weight"))
        if len(found) > len(query):
            conductance = nx.conductance(peer, found.nodes, weight="weight")
            assert found.score == pytest.approx(conductance, abs=1e-8)


@given(edges=small_graphs(), damping=st.sampled_from([0, 0.5, 0.85]), data=st.data())
def test_scores_equal_those_of_networkx_within_the_tolerance(edges, damping, data):
    graph, peer = coterie.from_edges(edges, nodes=[-1]), networkx_of(edges)
    peer.add_node(-1)
    seeds = data.draw(
        st.dictionaries(st.sampled_from(list(peer)), st.integers(1, 5), min_size=1, max_size=3)
    )
    true = nx.pagerank(peer, damping, seeds, tol=1e-14, max_iter=1000)
    options = {"seeds": seeds, "damping": damping}
    assert dict(coterie.rank(graph, "pagerank", **options)) == pytest.approx(true, abs=1e-7)
    local = coterie.rank(graph, "pagerank", tolerance=0.002, **options)
    for node, degree in peer.degree(weight="weight"):
        assert -1e-9 <= true[node] - local[node] <= 0.002 * degree + 1e-9
        assert (node in local) == (local[node] > 0)
    assert sorted(local.items(), key=lambda item: -round(item[1], 12)) == list(local.ranked())


def test_weights_come_before_probabilities():
    graph = coterie.from_edges([0, 0], [1, 2], [0.9, 0.1], [1, 9])
    for weighted, nearer in ((True, 2), (False, 1)):
        for tolerance in (None, 1e-6):
            scores = coterie.rank(
                graph, "pagerank", seeds=0, weighted=weighted, tolerance=tolerance
            )
            assert scores.top(2)[1][0] == nearer


def test_only_the_surroundings_are_read():
    clique = [(u, v, 0.5) for u in range(8) for v in range(u)]
    graph = graph_of([*clique, *((n, 9, 0.5) for n in range(10, 20 * PIECE)), (7, 9, 0.5)])
    found = coterie.search(graph, 0, method="pagerank")
    assert (sorted(found), found.visited) == (list(range(8)), 9)
    assert list(coterie.rank(graph, "pagerank", seeds=[0], tolerance=1e-4)) == list(range(8))


def test_a_stopped_job_has_the_query_or_lower_scores(karate):
    assert coterie.search(karate, [0, 1], method="pagerank", timeout=0).nodes[:2] == [0, 1]
    late = coterie.rank(karate, "pagerank", seeds=[0], tolerance=1e-15, damping=0.9999, timeout=0)
    assert late.stop == "timeout" and 0 < sum(late.values()) < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": []}, "seeds is empty"),
        ({"seeds": {0: -1}}, r"seeds\[0\]=-1"),
        ({"seeds": [99]}, "99"),
        ({"tolerance": 0.1}, "give seeds"),
        ({"seeds": 0, "tolerance": 0}, "tolerance=0"),
        ({"seeds": 0, "tolerance": 0.1, "damping": 1}, "never returns"),
        ({"seeds": 0, "measure": "degree"}, "degree has no seeds"),
    ],
)
def test_bad_seeds_are_refused(options, message, karate):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.rank(karate, **{"measure": "pagerank", **options})


@pytest.mark.slow
def test_the_command(karate):
    flags = (
        "--seeds",
        0,
        "--seeds",
        33,
        "--seed-weights",
        1,
        "--seed-weights",
        3,
        "--tolerance",
        1e-8,
    )
    best = json.loads(
        run("rank", KARATE, "--measure", "pagerank", *flags, "--top", 1, "--json").stdout
    )
    exact = coterie.rank(karate, "pagerank", seeds={0: 1, 33: 3})
    assert (best["node"], best["score"]) == (33, pytest.approx(exact[33], abs=1e-6))
