"""DBCLPG, SCAN, MCP and ACP."""

import json
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core.randomness import key_for
from coterie.algorithms.detection import dbclpg, scan
from coterie.algorithms.uncertainty.worlds import exists
from coterie.storage.runtime.kernel import kernel

from helpers import as_float32, graph_of, networkx_of, planted_edges, run, small_graphs
from verifiers import rivals
from verifiers.graphs import simple_graph
from verifiers.worlds import all_worlds

TINY = st.dictionaries(
    st.sampled_from(list(combinations(range(6), 2))),
    st.sampled_from([0.2, 0.5, 0.9, 1.0]).map(as_float32),
    min_size=2,
    max_size=8,
).map(lambda edges: [(*edge, p) for edge, p in edges.items()])


def same(one, other):
    return sorted(map(sorted, one)) == sorted(map(sorted, other))


@given(edges=small_graphs(), threshold=st.sampled_from([0.1, 0.5, 1.2]))
def test_dbclpg_equals_its_plain_reading(edges, threshold):
    found = coterie.detect(graph_of(edges), method="dbclpg", threshold=threshold)
    assert same(found.communities(), rivals.dbclpg(simple_graph(edges), threshold))


@given(edges=TINY, epsilon=st.sampled_from([0.3, 0.5, 0.75, 1]))
def test_scans_chances_are_those_of_all_worlds(edges, epsilon):
    graph, plain = graph_of(edges), simple_graph(edges)
    worlds = list(all_worlds(plain))
    chances = {
        (u, v): sum(chance for world, chance in worlds if rivals.is_similar(world, u, v, epsilon))
        for u, v, _ in edges
    }
    for edge, chance in chances.items():
        assert rivals.chance_of_similarity(plain, *edge, epsilon) == pytest.approx(chance)
        for eta in (eta for eta in (chance - 1e-5, chance + 1e-5) if 1e-6 < eta < 1):
            for mu in (2, 3):
                found = coterie.detect(graph, method="scan", epsilon=epsilon, eta=eta, mu=mu)
                assert same(found.communities(), rivals.scan(plain, chances, eta, mu))


@given(
    edges=small_graphs(most_nodes=20),
    epsilon=st.sampled_from([0.2, 0.4, 0.6]),
    eta=st.sampled_from([0.05, 0.5, 0.9]),
    mu=st.integers(1, 5),
)
def test_scan_equals_its_plain_reading(edges, epsilon, eta, mu):
    plain = simple_graph(edges)
    chances = {edge[:2]: rivals.chance_of_similarity(plain, *edge[:2], epsilon) for edge in edges}
    found = coterie.detect(graph_of(edges), method="scan", epsilon=epsilon, eta=eta, mu=mu)
    assert same(found.communities(), rivals.scan(plain, chances, eta, mu))


def test_a_hub_between_two_cliques_is_alone():
    cliques = [pair for first in (0, 9) for pair in combinations(range(first, first + 9), 2)]
    found = coterie.detect(graph_of([*cliques, (0, 99), (9, 99)]), method="scan")
    assert found.communities() == [set(range(9)), set(range(9, 18)), {99}]


@pytest.mark.parametrize("method", ["dbclpg", "scan"])
def test_small_steps_and_tables_change_nothing(method, monkeypatch):
    graph = graph_of(planted_edges(0, 120, 4, 0.7, 0.02, True))
    expected = coterie.detect(graph, method=method, threads=1)
    monkeypatch.setattr(dbclpg, "TASK_WORK", 1)
    monkeypatch.setattr(scan, "TASK_WORK", 800)
    monkeypatch.setattr(scan, "_FIRST_TABLE", 1)
    assert coterie.detect(graph, method=method, threads=3) == expected


@kernel
def _exists(key, world, one, other, probability):
    return exists(key, world, one, other, probability)


@pytest.mark.parametrize("method", ["mcp", "acp"])
@given(edges=small_graphs(most_nodes=16, uncertain=True), more=st.integers(0, 4))
def test_centers_equal_their_plain_reading(method, edges, more):
    graph, peer, worlds = graph_of(edges), networkx_of(edges), []
    index = {node: place for place, node in enumerate(graph)}
    for number in range(20):
        world = nx.empty_graph(peer)
        for u, v, p in peer.edges(data="weight"):
            world.add_edges_from(
                [(u, v)] * _exists(key_for(0), number, index[u], index[v], float(p))
            )
        worlds.append({u: part for part in nx.connected_components(world) for u in part})
    components = list(nx.connected_components(peer))
    clusters = min(len(components) + more, len(peer))
    found = coterie.detect(graph, method=method, clusters=clusters, samples=20)
    expected = rivals.greedy_centers(worlds, components, clusters, method == "mcp")
    assert {node: found.centers[number] for node, number in found.items()} == expected


@pytest.mark.parametrize("method", ["mcp", "acp"])
@given(edges=TINY)
def test_the_chances_of_connection_are_those_of_all_worlds(method, edges):
    graph, worlds = graph_of(edges), list(all_worlds(simple_graph(edges)))
    clusters = min(coterie.components(graph).num_communities + 1, len(graph))
    found = coterie.detect(graph, method=method, clusters=clusters, samples=1000)
    chances = [
        sum(chance for world, chance in worlds if nx.has_path(world, node, found.centers[number]))
        for node, number in found.items()
    ]
    assert found.min_connection == pytest.approx(min(chances), abs=0.07)
    assert found.mean_connection == pytest.approx(sum(chances) / len(chances), abs=0.05)


def test_the_memory_budget_bounds_the_worlds(caplog):
    graph = coterie.from_edges(range(4999), range(1, 5000), [0.9] * 4999)
    assert coterie.detect(graph, method="mcp", clusters=3, memory="1MB").samples == 50
    assert "only 50 of the 1000" in caplog.text
    star_of_chances = coterie.from_edges([0] * 30_000, range(1, 30_001), [0.5] * 30_000)
    with pytest.raises(ValueError, match="raise memory to at least 2MiB"):
        coterie.detect(star_of_chances, method="mcp", clusters=3, memory="1MB")


@pytest.mark.parametrize(
    ("clusters", "message"),
    [(None, "needs the number"), (1, "from 2 .the number of conn"), (5, "to 4")],
)
def test_the_number_of_clusters_must_fit(clusters, message):
    with pytest.raises(ValueError, match=message):
        coterie.detect(
            coterie.from_edges([0, 2], [1, 3], [0.5, 0.5]), method="acp", clusters=clusters
        )


@pytest.mark.slow
def test_the_command_reports_the_centres(write):
    path = write("a b 0.9\nb c 0.9\nc d 0.1\nd e 0.9\ne f 0.9\n")
    found = json.loads(run("detect", path, "--method", "acp", "--clusters", 2, "--json").stdout)
    assert (found["centers"], found["communities"]) == (["b", "e"], [list("abc"), list("def")])
