import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local import searcher

from helpers import as_float32, graph_of, planted_edges, reference, small_graphs, star
from verifiers.graphs import simple_graph
from verifiers.siwo import siwo

METHODS = ["siwo", "usiwo"]


def assert_literal(graph, plain, query, method, **options):
    nodes, strength = siwo(plain, query, method, **options)
    found = coterie.search(graph, query, method=method, **options)
    assert found.nodes == nodes
    assert found.strength == pytest.approx(strength, abs=1e-9)


def test_every_reference_result():
    graph = cache(lambda name: coterie.open(reference(f"data/{name}/edges.*")))
    cases = [
        json.loads(line)
        for line in reference("expected/search.jsonl").read_text().split("\n")
        if line
    ]
    assert len(cases) == 120
    for case in cases:
        found = coterie.search(
            graph(case["graph"]), case["query"], method=case["method"], max_size=case["max_size"]
        )
        assert found.nodes == case["nodes"], case


@pytest.mark.parametrize("method", METHODS)
@given(edges=small_graphs(), data=st.data())
def test_equals_the_literal_reading(method, edges, data):
    graph, plain = graph_of(edges), simple_graph(edges)
    for query in list(plain)[:6]:
        assert_literal(graph, plain, [query], method)
    assert_literal(
        graph,
        plain,
        data.draw(st.lists(st.sampled_from(list(plain)), min_size=1, max_size=4, unique=True)),
        method,
        threshold=data.draw(st.sampled_from([-1.5, -0.5, 0, 0.5, 1, 2.5])),
        warmup=data.draw(st.integers(0, 8)),
        max_size=data.draw(st.none() | st.integers(1, 12)),
    )


@pytest.mark.parametrize("method", METHODS)
def test_hubs_longer_than_a_piece_with_the_least_allowance(method, monkeypatch):
    """Galloping, growing the region, and returning in the middle of every kind of step."""
    monkeypatch.setattr(searcher, "_FIRST_ALLOWANCE", 1)
    monkeypatch.setattr(searcher, "_MOST_ALLOWANCE", 1)
    monkeypatch.setattr(searcher, "_CACHED_VALUES", 64)
    rng = np.random.default_rng(1)
    edges = planted_edges(1, 60, 3, 0.5, 0.03, True)
    for hub in (0, 1, 2):
        spokes = np.flatnonzero(rng.random(3 * PIECE) < 0.8).tolist()
        edges += [(hub, spoke, as_float32(rng.uniform(0.1, 1))) for spoke in spokes]
    graph, plain = graph_of(edges), simple_graph(edges)
    for query in (0, 30, 59):
        assert_literal(graph, plain, [query], method, threshold=2.5, max_size=25)


def test_a_full_cache_of_supports_changes_nothing(monkeypatch):
    edges = planted_edges(3, 200, 4, 0.4, 0.05, True)
    expected = [coterie.search(graph_of(edges), query, method="usiwo").nodes for query in range(5)]
    monkeypatch.setattr(searcher, "_CACHED_VALUES", 50)
    graph = graph_of(edges)
    assert [coterie.search(graph, query, method="usiwo").nodes for query in range(5)] == expected


def test_leaves_join_in_order():
    assert coterie.search(star(20_000), 7, method="siwo").nodes == [
        7,
        0,
        *(leaf for leaf in range(1, 20_001) if leaf != 7),
    ]


def test_an_isolated_node_is_its_own_community():
    found = coterie.search(graph_of([(1, 2), (3, 3)]), 3, method="usiwo")
    assert (found.nodes, found.stop, found.strength, found.visited) == ([3], "converged", 0, 1)


def test_visits_only_the_surroundings():
    """A ring of 2,000 cliques of five: the clique, and the two nodes that touch it."""
    cliques = [(5 * c + i, 5 * c + j) for c in range(2000) for i in range(5) for j in range(i)]
    ring = [(5 * c, (5 * c + 6) % 10_000) for c in range(2000)]
    found = coterie.search(graph_of(cliques + ring), 52, method="usiwo")
    assert (sorted(found), found.visited) == ([50, 51, 52, 53, 54], 7)
