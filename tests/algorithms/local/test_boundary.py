"""R, UR and UR+K."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local import searcher

from helpers import as_float32, graph_of, planted_edges, queries_in, small_graphs
from verifiers.graphs import simple_graph
from verifiers.local import closeness, local_r, sharpness


@pytest.mark.parametrize("method", ["r", "ur", "urk"])
@given(edges=small_graphs(most_nodes=28), data=st.data())
def test_r_equals_the_literal_reading(method, edges, data):
    graph, plain = graph_of(edges), simple_graph(edges)
    for query in queries_in(plain, data):
        assert coterie.search(graph, query, method=method).nodes == local_r(plain, query, method)
    if method == "urk":
        assert coterie.search(graph, 0, method=method, warmup=9).nodes == local_r(
            plain, [0], method, 9
        )


def test_figure_6_1_of_zhang():
    edges = [(u, v, 0.9) for u, v in combinations(range(1, 7), 2)]
    edges += [(u, v, 0.8) for u, v in combinations(range(7, 11), 2)]
    edges += [(6, 7, 0.8), (2, 11, 0.3), (4, 12, 0.3)]
    edges += [(u, v, 0.9) for u, v in combinations(range(11, 20), 2)] + [(9, 13, 0.3)]
    plain, graph = simple_graph(edges), graph_of(edges)
    assert [round(sharpness(plain, [6, v]), 4) for v in (1, 7)] == [0.1011, 0.1039]
    assert [closeness(plain, [6], v) for v in (1, 7)] == [4.14, 0.8]
    assert sorted(coterie.search(graph, 6, method="ur")) == [6, 7, 8, 9, 10]
    assert sorted(coterie.search(graph, 6, method="urk")) == [1, 2, 3, 4, 5, 6]


def test_returning_after_every_step_changes_nothing(monkeypatch):
    rng, edges = np.random.default_rng(1), planted_edges(1, 60, 3, 0.5, 0.03, True)
    for hub in (0, 1):
        edges += [(hub, spoke, as_float32(rng.uniform(0.1, 1))) for spoke in range(3 * PIECE)]

    def results():
        graph = graph_of(edges)
        found = (coterie.search(graph, query, method="urk", max_size=30) for query in (0, 30, 99))
        return [(each.nodes, each.gains) for each in found]

    expected = results()
    monkeypatch.setattr(searcher, "_FIRST_ALLOWANCE", 1)
    monkeypatch.setattr(searcher, "_MOST_ALLOWANCE", 1)
    assert results() == expected
