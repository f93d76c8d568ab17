import csv

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from sklearn import metrics

import coterie

from helpers import graph_of, labelling, networkx_of, reference, sets_of, small_graphs
from verifiers.graphs import simple_graph
from verifiers.partitions import best_match_f1, log_likelihood, overlapping_nmi, pairs_together


def test_the_reference_likelihoods():
    with reference("expected/likelihood.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            folder = reference(f"data/{row.pop('graph')}")
            scores = coterie.score(
                coterie.open(next(folder.glob("edges.*"))), folder / "communities.txt"
            )
            assert {key: f"{scores[key]:.4f}" for key in row} == row


@given(edges=small_graphs(), data=st.data())
def test_scores_equal_networkx_and_scikit_learn(edges, data):
    peer = networkx_of(edges)
    labels, truth = labelling(data, peer), labelling(data, peer)
    parts, ours = (
        sets_of(labels),
        coterie.score(graph_of(edges), labels, truth=truth, resolution=1.5),
    )
    lists, pairs = (
        (list(labels.values()), list(truth.values())),
        [pairs_together(sets_of(x)) for x in (labels, truth)],
    )
    both, either = len(pairs[0] & pairs[1]), len(pairs[0] | pairs[1])
    expected = {
        "modularity": nx.community.modularity(peer, parts, resolution=1.5),
        "coverage": sum(peer.subgraph(part).size("weight") for part in parts) / peer.size("weight"),
        "nmi": metrics.normalized_mutual_info_score(*lists),
        "rand": metrics.rand_score(*lists),
        "adjusted_rand": metrics.adjusted_rand_score(*lists),
        "jaccard": both / either if either else 1,
        "pairwise_f1": 2 * both / (both + either) if either else 1,
    }
    assert {key: ours[key] for key in expected} == pytest.approx(expected, abs=1e-9)
    assert ours["labels"] == list(dict.fromkeys(labels.values()))


@given(edges=small_graphs(), data=st.data())
def test_overlapping_communities(edges, data):
    peer = networkx_of(edges)
    found, truth = (
        sets_of(labelling(data, peer)) + sets_of(labelling(data, peer, 9))[:3] for _ in "ab"
    )
    ours = coterie.score(graph_of(edges), found, truth=truth)
    assert "coverage" not in ours and "nmi" not in ours
    assert ours["sizes"] == list(map(len, found))
    cuts = [
        nx.cut_size(peer, part) and nx.conductance(peer, part, weight="weight") for part in found
    ]
    assert ours["conductance"] == pytest.approx(cuts, abs=1e-9)
    assert ours["best_match_f1"] == pytest.approx(best_match_f1(found, truth))
    assert ours["overlapping_nmi"] == pytest.approx(
        overlapping_nmi(found, truth, len(peer)), abs=1e-9
    )


@pytest.mark.parametrize("shape", ["drawn", "one community", "singletons"])
@given(edges=small_graphs(most_nodes=10), data=st.data())
def test_likelihoods_are_the_best_that_a_sum_over_pairs_reaches(shape, edges, data):
    plain = simple_graph(edges)
    labels = labelling(data, plain, 1 if shape == "one community" else 3)
    labels = {u: u for u in plain} if shape == "singletons" else labels
    ours = coterie.score(graph_of(edges), labels)

    def best(function, bounds):
        return minimize_scalar(lambda x: -function(x), bounds=bounds, options={"xatol": 1e-9}).x

    mixing = best(lambda x: log_likelihood(plain, labels, "ilfr", x), (0, 1))
    assert ours["ilfr"] == pytest.approx(log_likelihood(plain, labels, "ilfr", mixing), abs=1e-4)
    for model in ("ppm", "dcppm"):
        low = best(lambda x, m=model: log_likelihood(plain, labels, m, (x, 1)), (0, 1000))
        high = best(lambda x, m=model: log_likelihood(plain, labels, m, (1, x)), (0, 1000))
        assert ours[model] == pytest.approx(
            log_likelihood(plain, labels, model, (low, high)), abs=1e-4
        )


def test_a_partition_must_fit_its_graph(karate):
    with pytest.raises(ValueError, match="misses 4 of the graph's nodes, such as 30, 31, 32"):
        coterie.score(karate, [range(30)])
    with pytest.raises(ValueError, match="graph lacks, such as 34, 35"):
        coterie.score(karate, [range(36)])
