"""R, UR, UR+K and auto."""

import csv
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local import searcher

from helpers import as_float32, graph_of, planted_edges, reference, small_graphs
from verifiers.graphs import simple_graph
from verifiers.local import auto, closeness, local_r, sharpness


def queries_in(plain, data):
    several = data.draw(st.lists(st.sampled_from(list(plain)), min_size=1, max_size=4, unique=True))
    return [several, *([node] for node in list(plain)[:3])]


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


@given(edges=small_graphs(), data=st.data())
def test_auto_equals_the_literal_reading_and_is_connected(edges, data):
    graph, plain = graph_of(edges), simple_graph(edges)
    for query in queries_in(plain, data):
        found = coterie.search(graph, query).nodes
        assert found == auto(plain, query)
        assert len(query) > 1 or nx.is_connected(nx.Graph([e[:2] for e in edges]).subgraph(found))


@pytest.mark.parametrize("method", ["auto", "urk"])
def test_returning_after_every_step_changes_nothing(method, monkeypatch):
    rng, edges = np.random.default_rng(1), planted_edges(1, 60, 3, 0.5, 0.03, True)
    for hub in (0, 1):
        edges += [(hub, spoke, as_float32(rng.uniform(0.1, 1))) for spoke in range(3 * PIECE)]

    def results():
        graph = graph_of(edges)
        found = (coterie.search(graph, query, method=method, max_size=30) for query in (0, 30, 99))
        return [(each.nodes, each.gains) for each in found]

    expected = results()
    monkeypatch.setattr(searcher, "_FIRST_ALLOWANCE", 1)
    monkeypatch.setattr(searcher, "_MOST_ALLOWANCE", 1)
    assert results() == expected


def test_auto_without_triangles_and_in_a_lone_clique():
    blocks = [(20 * b + u, 20 * b + v) for b in range(8) for u in range(5) for v in range(5, 10)]
    graph = graph_of(blocks + [(20 * b, (20 * b + 29) % 160) for b in range(8)])
    assert sorted(coterie.search(graph, 42)) == list(range(40, 50))
    assert len(coterie.search(graph_of(combinations(range(6), 2)), 0)) == 6


def test_auto_follows_the_probabilities():
    edges = [(u, v, 0.9 if u // 6 == v // 6 else 0.05) for u, v in combinations(range(24), 2)]
    assert sorted(coterie.search(graph_of(edges), 7)) == list(range(6, 12))


@pytest.mark.slow
def test_accuracy_on_the_reference_graphs():
    with reference("expected/accuracy.tsv").open() as file:
        published = list(csv.DictReader(file, delimiter="\t"))[:-1]
    scores = []
    for row in published:
        folder = reference(f"data/{row['graph']}")
        graph, methods = coterie.open(next(folder.glob("edges.*"))), ["auto", "usiwo"]
        queries = list(map(graph.name_type, (folder / "queries.txt").read_text().split()))
        floods = row["graph"] == "dblp"
        found = coterie.evaluate(
            graph, folder / "communities.txt", queries=queries, method=methods[: 2 - floods]
        )
        assert floods or found["usiwo"]["f1"] == pytest.approx(float(row["usiwo"]), abs=0.0006)
        assert found["auto"]["f1"] >= float(row["tce"]) - 0.05
        scores.append(found["auto"]["f1"])
    assert np.mean(scores) >= 0.74
