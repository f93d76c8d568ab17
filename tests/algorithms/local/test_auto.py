import csv
from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core import support
from coterie.algorithms.local import recall, searcher

from helpers import adjacency_of, graph_of, planted_edges, queries_in, reference, small_graphs, star
from verifiers.auto import auto, coded, core_of_hub, similarities
from verifiers.graphs import simple_graph


def clique(first, size):
    return list(combinations(range(first, first + size), 2))


def ring_of_cliques(count, first=0):
    edges = [edge for each in range(count) for edge in clique(first + 5 * each, 5)]
    return edges + [
        (first + 5 * each, first + (5 * each + 6) % (5 * count)) for each in range(count)
    ]


def weighted_graph(edges, weights):
    sources, targets, *chances = zip(*edges, strict=True)
    return coterie.from_edges(sources, targets, *chances, weight=weights)


def weights_for(edges, seed):
    return np.random.default_rng(seed).choice([1, 2, 3, 10, 250], len(edges))


def answers(graph, queries, **options):
    found = (coterie.search(graph, query, **options) for query in queries)
    return [(each.nodes, each.gains, each.score) for each in found]


def members(edges, query, **options):
    return sorted(coterie.search(graph_of(edges), query, **options))


@given(edges=small_graphs(most_nodes=60), weighted=st.booleans(), data=st.data())
def test_equals_the_plain_reading_with_the_index_and_without(edges, weighted, data):
    graph = weighted_graph(edges, weights_for(edges, 0) if weighted else None)
    chances, weights = adjacency_of(graph), adjacency_of(graph, "weight")
    plain = {
        u: {v: p * p * weights[u][v] ** 0.5 for v, p in row.items()} for u, row in chances.items()
    }
    queries = queries_in(plain, data)
    options = data.draw(
        st.fixed_dictionaries({"resolution": st.sampled_from([0, 0.5, 1, 1, 3])})
        | st.fixed_dictionaries({"size": st.integers(4, 60)})
    )
    found = answers(graph, queries, **options)
    assert answers(coterie.index(graph), queries, **options) == found

    # The stored codes, once checked, spare the verifier from rounding exactly as we do.
    codes, exact = adjacency_of(graph, "similarity"), similarities(plain)
    similar = {
        u: {v: (1 + code % 1024 / 1024) * 2 ** (code // 1024 - 39) for v, code in row.items()}
        for u, row in codes.items()
    }
    for u, row in exact.items():
        assert similar[u] == pytest.approx({v: coded(value) for v, value in row.items()}, rel=1e-3)
    for query, (nodes, _, score) in zip(queries, found, strict=True):
        assert (nodes, pytest.approx(score, abs=1e-6)) == auto(plain, similar, query, **options)


def test_patience_on_a_large_graph_equals_the_plain_reading():
    edges = list(nx.powerlaw_cluster_graph(2100, 4, 0.5, seed=1).edges)
    graph, plain = graph_of(edges), simple_graph(edges)
    similar = coded_similarities(plain)
    for query in (700, 2000):
        assert coterie.search(graph, query).nodes == auto(plain, similar, [query])[0]


@pytest.mark.slow
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("flags", [0, 1 << 19])
def test_returning_after_every_step_changes_nothing(indexed, flags, monkeypatch):
    """With hubs longer than a piece, a region that grows, and profiles that are dropped."""
    rng, edges = np.random.default_rng(1), planted_edges(1, 60, 3, 0.5, 0.03, True)
    edges += [
        (hub, spoke, rng.uniform(0.1, 1)) for hub in (0, 1) for spoke in range(9 * support.PIECE)
    ]

    def results(indexed):
        graph = weighted_graph(edges, weights_for(edges, 1))
        return answers(coterie.index(graph) if indexed else graph, (0, 30, 99), size=40)

    expected = results(False)
    monkeypatch.setattr(support, "_MOST_FLAGS", flags)
    monkeypatch.setattr(searcher, "_MOST_OWN_SLOTS", flags)  # without them, nodes are hashed
    for name, value in (("_FIRST_ALLOWANCE", 1), ("_MOST_ALLOWANCE", 1), ("_CACHED_VALUES", 64)):
        monkeypatch.setattr(searcher, name, value)
    assert results(indexed) == expected


@pytest.mark.parametrize("entries", [64, 1 << 12])
@pytest.mark.parametrize("uncertain", [False, True])
def test_earlier_searches_change_no_result(entries, uncertain, monkeypatch):
    """Not even the count of visited nodes, and not if the weights count only in some of them."""
    monkeypatch.setattr(recall, "_ENTRIES", entries)
    edges = planted_edges(2, 120, 4, 0.4, 0.04, uncertain)
    graph, choices = weighted_graph(edges, weights_for(edges, 2)), [{}, {"size": 50}]

    def result(query, **options):
        found = coterie.search(graph, query, **options)
        return found.nodes, found.gains, found.score, found.visited

    asked = list(product((True, False, True), choices, range(0, 120, 7)))
    expected = [result(query, weighted=w, memory="100MB", **size) for w, size, query in asked]
    (idle,) = graph._idle_searchers["auto"]
    assert not len(idle.region.recall.entries)  # nothing is kept under a tight memory limit
    assert [result(query, weighted=w, **size) for w, size, query in asked] == expected
    assert idle.region.recall.slots[:-1].any()


@given(size=st.integers(2, 300), rest=st.sampled_from([0, 1, 3, 600]), data=st.data())
def test_a_lone_clique_or_star_is_returned_whole(size, rest, data):
    others = [(1000 + 2 * pair, 1001 + 2 * pair) for pair in range(rest)]
    query = data.draw(st.integers(0, size - 1))
    for edges in (clique(0, size), [(0, leaf) for leaf in range(1, size)]):
        assert members(edges + others, query) == list(range(size))


@given(large=st.integers(4, 120), small=st.integers(1, 8))
def test_a_clique_is_not_cut_by_what_hangs_on_it(large, small):
    edges = clique(0, large) + clique(large, small) + [(large - 1, large)]
    for query in (0, large - 1):
        found = set(members(edges, query))
        assert found >= set(range(large))
        assert len(found) == large or small < 4


@given(edges=small_graphs(), data=st.data())
def test_nodes_with_the_same_neighbours_are_all_in_or_all_out(edges, data):
    plain = simple_graph(edges)
    node = data.draw(st.sampled_from(list(plain)))
    twins = [node, *range(100, 100 + data.draw(st.integers(1, 4)))]
    edges = edges + [
        (twin, v, p)[: len(edges[0])] for twin in twins[1:] for v, p in plain[node].items()
    ]
    if data.draw(st.booleans()):
        edges += [(*pair, 1.0)[: len(edges[0])] for pair in combinations(twins, 2)]
    graph = graph_of(edges)
    for query in (node, *list(plain)[:8]):
        for found in coterie.search_levels(graph, query):
            assert len(set(twins) & set(found)) in (0, len(twins))


@given(edges=small_graphs(), unit=st.sampled_from([1e-30, 0.001, 0.37, 60, 1e30]))
def test_weights_in_another_unit_change_nothing(edges, unit):
    weights = weights_for(edges, 2)
    one, other = (weighted_graph(edges, weights * scale) for scale in (1, unit))
    for query in list(one)[:8]:
        assert coterie.search(one, query).nodes == coterie.search(other, query).nodes


@pytest.mark.parametrize("far", [ring_of_cliques(400, 30_000), clique(30_000, 200), [(9000, 9500)]])
def test_far_away_edges_of_a_large_graph_change_nothing(far):
    edges = [*planted_edges(4, 120, 4, 0.4, 0.02, False), (0, 200), *ring_of_cliques(4000, 200)]
    assert answers(graph_of(edges + far), range(20)) == answers(graph_of(edges), range(20))


def test_without_triangles():
    blocks = [(20 * b + u, 20 * b + v) for b in range(8) for u in range(5) for v in range(5, 10)]
    edges = blocks + [(20 * b, (20 * b + 29) % 160) for b in range(8)]
    assert members(edges, 42) == list(range(40, 50))


def test_follows_the_probabilities():
    edges = [(u, v, 0.9 if u // 6 == v // 6 else 0.05) for u, v in combinations(range(24), 2)]
    assert members(edges, 7) == list(range(6, 12))
    edges = [(*pair, 0.999) for pair in clique(2, 5) + clique(7, 5)]
    edges += [(0, 2, 0.15), (1, 2, 0.15), (6, 7, 0.15)]
    assert members(edges, 2, max_size=5) == [2, 3, 4, 5, 6]


def test_follows_the_weights_unless_told_not_to():
    light, heavy = [(0, 1), (0, 2), *clique(1, 3)], [(0, 4), (0, 5), *clique(4, 3)]
    graph = weighted_graph(light + heavy, [1] * 5 + [100] * 5)
    for each in (graph, coterie.index(weighted_graph(light + heavy, [1] * 5 + [100] * 5))):
        assert sorted(coterie.search(each, 0)) == [0, 4, 5, 6]
        assert answers(each, range(7), weighted=False) == answers(graph_of(light + heavy), range(7))


def test_with_the_index_only_the_rows_of_admitted_nodes_are_read():
    edges = planted_edges(5, 300, 6, 0.3, 0.02, True)
    graph = weighted_graph(edges, weights_for(edges, 3))
    assert coterie.search(graph, 0, max_size=20).visited > 200
    assert 20 < coterie.search(coterie.index(graph), 0, max_size=20).visited < 30


def test_the_shell_of_a_finished_community_is_not_all_measured(tmp_path):
    """Its nodes each have one weak link. Measuring them all would read the whole graph."""
    coterie.generate.sbm(tmp_path / "g.zarr", nodes=40_000, communities=800, p_in=0.7, p_out=3e-4)
    found = coterie.search(coterie.open(tmp_path / "g.zarr"), 0)
    assert len(found) == 50 and found.visited < 5000


def test_a_hub_with_more_leaves_than_a_region_holds_at_first():
    graph = star(50_000)
    assert len(coterie.search(graph, 7)) == len(coterie.search(coterie.index(graph), 0)) == 50_001


@pytest.mark.slow
def test_accuracy_on_the_reference_graphs(tmp_path):
    with reference("expected/accuracy-suite.tsv").open() as file:
        published = list(csv.DictReader(file, delimiter="\t"))
    scores = []
    for row in published:
        folder = reference(f"data/{row['graph']}")
        graph = coterie.convert(next(folder.glob("edges.*")), tmp_path / row["graph"], index=True)
        queries = coterie.read_nodes(graph, folder / "queries.txt")
        scores.append(
            coterie.evaluate(graph, folder / "communities.txt", queries=queries)["auto"]["f1"]
        )
        assert scores[-1] >= float(row["released auto"]) - 0.05, row["graph"]
    assert np.mean(scores) >= 0.73


def test_rna_polymerase_at_its_own_size():
    graph = coterie.open(reference("data/string-physical/edges.txt.gz"))
    complexes = reference("data/string-physical/communities.txt").read_text().splitlines()
    (subunits,) = (set(line.split()) for line in complexes if "YDL140C" in line.split())
    assert len(set(coterie.search(graph, "YDL140C", size=12)) & subunits) >= 8


def test_a_search_does_not_look_far_past_a_large_and_clear_community():
    edges = planted_edges(0, 400, 5, 0.8, 0.004, False)
    graph = coterie.index(graph_of(edges))
    found = coterie.search(graph, 5)
    plain = simple_graph(edges)
    similar = coded_similarities(plain)
    assert found.nodes == auto(plain, similar, [5])[0]
    assert 60 < len(found) == found.visited < 100


def coded_similarities(plain):
    return {u: {v: coded(s) for v, s in row.items()} for u, row in similarities(plain).items()}


def test_a_node_that_is_linked_to_nearly_all_members_is_added():
    """Node 21 has 600 links elsewhere, so its share is small. Node 20 hangs on by one link."""
    hub = [(21, member) for member in range(15)] + [(21, 100 + 5 * far) for far in range(300)]
    hub += [(21, 101 + 5 * far) for far in range(300)]
    edges = clique(0, 20) + hub + ring_of_cliques(500, 100)
    assert members(edges, 0) == list(range(20))
    graph = graph_of(edges := [*edges, (19, 20)])
    found, similar = coterie.search(graph, 20), coded_similarities(simple_graph(edges))
    assert found.nodes[-1] == 21 and sorted(found) == list(range(22))
    assert found.gains[-1] == sum(similar[21][member] for member in range(15))
    assert found.score == coterie.search(graph, 20, size=21).score
    assert answers(coterie.index(graph_of(edges)), [20]) == answers(graph, [20])


def test_few_answers_among_proteins_omit_a_plain_partner():
    graph, odd = coterie.open(reference("data/string-physical/edges.txt.gz")), 0
    queries = reference("data/string-physical/queries.txt").read_text().split()
    for found in coterie.search_many(graph, queries):
        links = Counter(other for member in found for other in graph.neighbors(member))
        omitted = max((links[node] for node in links.keys() - set(found)), default=0)
        odd += min(map(links.get, found)) == 1 and omitted >= 0.75 * len(found)
    assert odd <= 0.02 * len(queries)


@pytest.mark.parametrize("uncertain", [False, True])
def test_the_core_of_a_hub_comes_from_a_sample_and_comes_early(uncertain, tmp_path):
    rng = np.random.default_rng(0)
    pairs = [
        *nx.relaxed_caveman_graph(700, 7, 0.2, seed=1).edges,
        *((5000, v) for v in range(4500)),
    ]
    edges = [(u, v, rng.choice([0.5, 1]))[: 2 + uncertain] for u, v in pairs if u != v]
    graph, plain = graph_of(edges), simple_graph(edges)
    plain = {u: {v: row[v] ** 2 for v in sorted(row)} for u, row in plain.items()}
    found, similar = coterie.search(graph, 5000), coded_similarities(plain)
    assert found.nodes[:10] == core_of_hub(plain, similar, 5000) and found.score is not None
    early = coterie.search(graph, 5000, max_size=8)
    assert (early.nodes, early.gains) == (found.nodes[:8], found.gains[:8]) and early.visited < 600
    coterie.export(graph, tmp_path / "g.adj")
    for source in (coterie.open(tmp_path / "g.adj"), coterie.index(graph_of(edges))):
        for options in ({}, {"size": 5}, {"size": 30}):
            assert answers(source, [5000], **options) == answers(graph, [5000], **options)


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("odd_weight", [1, 5])
def test_twins_that_copy_a_profile_get_the_values_of_the_index(linked, odd_weight):
    """The even nodes up to 80 are twins, though one of them may have one heavier edge."""
    twins, shared = range(0, 80, 2), range(1, 90, 2)
    edges = [*product(twins, shared), *(combinations(twins, 2) if linked else ())]
    edges += [(v, 100 + v * step % 31) for v in shared for step in range(v % 7)]
    edges = sorted(set(edges))
    weights = [odd_weight if edge == (40, 89) else 1 for edge in edges]
    graph, indexed = weighted_graph(edges, weights), coterie.index(weighted_graph(edges, weights))
    for options in ({}, {"size": 100}):
        assert answers(graph, [0, 40, 1, 100], **options) == answers(
            indexed, [0, 40, 1, 100], **options
        )
