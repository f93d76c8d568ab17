import csv
import json
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie

from helpers import (
    as_float32,
    graph_of,
    labelling,
    planted_edges,
    reference,
    run,
    sets_of,
    tiny_graphs,
)
from verifiers.graphs import simple_graph
from verifiers.worlds import expected_modularity, mean_over_worlds


def test_the_reference_values():
    with reference("expected/expected_modularity.tsv").open() as file:
        for name, value in list(csv.reader(file, delimiter="\t"))[1:]:
            folder = reference(f"data/{name}")
            found = coterie.expected_modularity(
                coterie.open(next(folder.glob("edges.*"))), folder / "communities.txt"
            )
            assert found == pytest.approx(float(value), abs=1e-7)


@given(edges=tiny_graphs(), data=st.data())
def test_every_exact_method_equals_the_mean_over_worlds(edges, data):
    graph, plain = graph_of(edges), simple_graph(edges)
    parts = sets_of(labelling(data, plain, 6))
    expected = expected_modularity(plain, parts)
    for method in ("exact", "brute_force", "pwp", "apwp"):
        assert coterie.expected_modularity(graph, parts, method=method) == pytest.approx(
            expected, abs=1e-13
        )


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 0.05, 0.15, 0.2, 1])
@pytest.mark.parametrize("certain_edges", [0, 3])
def test_exact_equals_apwp_in_every_regime(scale, certain_edges):
    edges = planted_edges(0, 100, 4, 0.45, 0.04, True)
    graph = graph_of(
        (u, v, 1 if n < certain_edges else p * scale) for n, (u, v, p) in enumerate(edges)
    )
    for labels in ({n: n % 3 for n in range(100)}, dict.fromkeys(range(100), 0)):
        expected = coterie.expected_modularity(graph, labels, method="apwp")
        assert coterie.expected_modularity(graph, labels) == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_a_large_graph_against_its_closed_form():
    """Disjoint edges, each its own community: Q = 1 - 1/M, and E[1/M] has a series."""
    count, p = 400_000, 0.25
    graph = coterie.from_edges(np.arange(count), count + np.arange(count), np.full(count, p))
    mean = count * p
    inverse = 1 / mean + (1 - p) / mean**2 + (1 - p) * (2 - p) / mean**3
    labels = {node: node % count for node in range(2 * count)}
    assert coterie.expected_modularity(graph, labels) == pytest.approx(1 - inverse, abs=1e-13)


def test_a_certain_graph_has_its_modularity(karate):
    partition = coterie.detect(karate)
    for method in ("exact", "sampling", "threshold", "weighted", "apwp"):
        found = coterie.expected_modularity(karate, partition, method=method)
        assert found == pytest.approx(coterie.score(karate, partition)["modularity"], abs=1e-12)
    assert karate.info()["entropy_ratio"] == 0


@pytest.mark.parametrize("method", ["brute_force", "pwp"])
def test_what_would_take_hours_is_refused(method, karate):
    with pytest.raises(ValueError, match="'exact'"):
        coterie.expected_modularity(karate, [range(3), range(3, 34)], method=method)


@pytest.fixture(scope="module")
def blocks():
    """As in section 4.2 of Shen et al.: three communities of nine."""
    peer = nx.planted_partition_graph(3, 9, 0.72, 0.12, seed=1)
    return list(peer.edges), peer.graph["partition"]


def test_weighting_cannot_see_how_faint_a_graph_is(blocks):
    """Their Figure 4."""
    edges, parts = blocks
    graphs = [graph_of((*edge, p) for edge in edges) for p in (0.05, 0.2, 0.6, 1)]
    weighted, exact = (
        [coterie.expected_modularity(g, parts, method=m) for g in graphs]
        for m in ("weighted", "exact")
    )
    assert weighted == pytest.approx([exact[-1]] * 4)
    assert exact == sorted(exact)
    assert exact[1] < exact[-1] - 0.015


def test_thresholds_scatter_unless_the_graph_is_nearly_certain(blocks):
    """Their Figure 5."""
    edges, parts = blocks
    rng, results = np.random.default_rng(0), []
    for chances in (np.ones(len(edges)), rng.uniform(0.3, 0.7, len(edges))):
        graph = coterie.from_edges(*zip(*edges, strict=True), chances)
        cuts = [
            coterie.expected_modularity(graph, parts, method="threshold", threshold=t / 10)
            for t in range(1, 11)
        ]
        results.append(
            (
                graph.info()["entropy_ratio"],
                abs(np.mean(cuts) - coterie.expected_modularity(graph, parts)),
                np.std(cuts),
            )
        )
    assert results[0] == pytest.approx((0, 0, 0), abs=1e-12)
    assert all(np.array(results[1]) > (0.9, 0.1, 0.1))


def test_the_entropy_ratio():
    assert graph_of([(1, 2, 0.5), (2, 3, 1), (3, 4, 0.25)]).info()[
        "entropy_ratio"
    ] == pytest.approx((1 + 0.811278) / 3)


@given(edges=tiny_graphs(7), seed=st.integers(0, 9))
def test_optimising_beats_its_start_and_every_single_move(edges, seed):
    graph = graph_of(edges)
    labels = dict(coterie.detect(graph, method="expected_modularity", seed=seed))
    value = coterie.expected_modularity(graph, labels)
    assert value >= coterie.expected_modularity(graph, coterie.detect(graph, seed=seed)) - 1e-14
    for u, v in [*(edge[:2] for edge in edges), *(edge[1::-1] for edge in edges)]:
        assert coterie.expected_modularity(graph, {**labels, u: labels[v]}) <= value + 1e-4


def within_error(estimate, error, expected):
    return abs(estimate - expected) <= 4 * error + 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_estimates_are_within_their_error_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    pairs = [(n, n + 1) for n in range(5)] + [(0, 2), (1, 4), (3, 5)]
    edges = [(*pair, as_float32(rng.uniform(0.1, 1))) for pair in pairs]
    graph, plain, parts = graph_of(edges), simple_graph(edges), [{0, 1, 2}, {3, 4}, {5}]
    inner = [pair for part in parts for pair in combinations(part, 2)]
    outer = [pair for pair in combinations(range(6), 2) if pair not in inner]

    def chance(nodes, among=plain):
        return mean_over_worlds(
            among, lambda w: set(nodes) <= nx.node_connected_component(w, min(nodes))
        )

    scores = coterie.score(graph, parts, reliability=True, seed=seed)
    for key, expected in {
        "acr": sum(len(part) * chance(part) for part in parts) / 6,
        "inner_avpr": np.mean(list(map(chance, inner))),
        "outer_avpr": np.mean(list(map(chance, outer))),
    }.items():
        assert within_error(scores[key], scores[f"{key}_error"], expected)
        assert scores[f"{key}_error"] < 0.02
    found = coterie.reliability(graph, [0, 3, 5], seed=seed, threads=1)
    assert found == coterie.reliability(graph, [0, 3, 5], seed=seed, threads=3)
    assert within_error(found, found.standard_error, chance([0, 3, 5]))
    sampled = coterie.expected_modularity(graph, parts, method="sampling", seed=seed)
    assert within_error(sampled, sampled.standard_error, scores["expected_modularity"])
    own = simple_graph([edge for edge in edges if {4, 1, 2, 0} >= set(edge[:2])])
    for node, found in coterie.member_reliability(graph, [4, 1, 2, 0], seed=seed).items():
        assert within_error(found, found.standard_error, chance([4, node], own))


@pytest.mark.slow
def test_the_commands(write):
    graph, parts = write("a b 0.5\nb c 0.5\na c 0.5\nd e 1\n"), write("a b c\nd e\n", "parts")
    exact = json.loads(run("score", graph, parts, "--reliability", "--json").stdout)
    sampled = json.loads(run("score", graph, parts, "--method", "sampling", "--json").stdout)
    assert within_error(
        sampled["expected_modularity"],
        sampled["expected_modularity_error"],
        exact["expected_modularity"],
    )
    assert within_error(exact["acr"], exact["acr_error"], 0.7)
    found = json.loads(run("search", graph, "a", "--reliability", "--json").stdout)
    assert found["reliability"] == pytest.approx([1, 0.625, 0.625], abs=0.06)
    assert json.loads(run("reliability", graph, "a", "b", "--json").stdout)[
        "reliability"
    ] == pytest.approx(0.625, abs=0.06)
