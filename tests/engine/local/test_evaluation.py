import json
from itertools import combinations

import numpy as np
import pytest

import coterie

from helpers import KARATE, adjacency_of, graph_of, planted_edges, run

CLIQUES = [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12]]
EDGES = [pair for clique in CLIQUES for pair in combinations(clique, 2)] + [(4, 5), (8, 9)]
TRUTH = [[1, 2, 3], [3, 4, 5, 6, 7, 8], [9, 10, 11, 12], [1, 2]]
PAIRS = [(node, label) for label, nodes in enumerate(TRUTH) for node in nodes]


def scores(truth, **options):
    result = coterie.evaluate(graph_of(EDGES), truth, queries=[1, 3, 5, 9], **options)["auto"]
    left_out = ("seconds", "visited", "strength", "f1_low", "f1_high", "failed")
    return {key: value for key, value in result.items() if key not in left_out}


def test_scores_worked_by_hand():
    f1 = [6 / 7, 6 / 7, 0.8, 1]
    assert scores(TRUTH) == pytest.approx(
        {
            "queries": 4,
            "precision": (0.75 + 0.75 + 1 + 1) / 4,
            "recall": (1 + 1 + 4 / 6 + 1) / 4,
            "f1": np.mean(f1),
            "f1_std": np.std(f1),
            "size": 4,
            "timed_out": 0,
        }
    )
    assert scores(TRUTH, timeout=0)["timed_out"] == 1


def lines(rows, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "content",
    [
        lines(TRUTH),
        "\ufeff# note\r\n\r\n" + lines(TRUTH, ", ").replace("\n", "\r\n"),
        lines(TRUTH, "\t").encode("utf-16"),
        lines(([f"circle{n}", *nodes] for n, nodes in enumerate(TRUTH)), "\t"),
        lines(PAIRS),
        lines((label, node) for node, label in PAIRS),
        "Our groups\nCommunity;Node\n"
        + lines(((f"c {label}", f"{node}.0") for node, label in PAIRS), ";"),
        ",node,label\n" + lines(((n, *pair) for n, pair in enumerate(PAIRS)), ","),
        lines([node, *(label for n, label in PAIRS if n == node)] for node in range(1, 13)),
    ],
    ids=range(9),
)
def test_every_form_of_truth_gives_the_same(content, write):
    assert scores(write(content, "truth")) == scores(TRUTH)


def test_a_mapping_and_unknown_nodes(caplog):
    assert scores(
        {node: [label for n, label in PAIRS if n == node] for node in range(1, 13)}
    ) == scores(TRUTH)
    assert scores([*TRUTH, [77]]) == scores(TRUTH)
    assert "such as 77" in caplog.text
    with pytest.raises(ValueError, match="belongs to this graph"):
        scores([["a", "b", "c"]])


def test_an_ambiguous_truth_needs_a_format(write):
    with pytest.raises(ValueError, match="truth_format="):
        scores(write("1 2\n3 4\n"))
    with pytest.raises(ValueError, match="no query is in a true community"):
        scores(write("1 2\n3 4\n"), truth_format="lines")


@pytest.mark.slow
def test_the_command_compares_methods(write):
    truth = write(lines([range(17), range(17, 34)]), "truth")
    done = run(
        "evaluate", KARATE, truth, "--method", "auto,urk", "--method", "r", "--samples", 9, "--json"
    )
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(row["method"], row["queries"]) for row in rows] == [("auto", 9), ("urk", 9), ("r", 9)]


@pytest.fixture(scope="module")
def certain():
    edges = [(f"n{u}", f"n{v}") for u, v in planted_edges(0, 600, 1, 0.05, 0, False)]
    return graph_of(edges), [[f"n{n}" for n in range(start, 600, 2)] for start in (0, 1)]


def split(graph, made):
    """The probabilities of old edges inside, of old ones across, and of new ones."""
    old, parts = adjacency_of(graph), ([], [], [])
    for u, row in adjacency_of(made).items():
        for v, p in row.items():
            parts[2 if v not in old[u] else (int(u[1:]) + int(v[1:])) % 2].append(p)
    assert len(parts[0]) + len(parts[1]) == 2 * graph.num_edges
    return map(np.array, parts)


@pytest.mark.parametrize(
    ("level", "inside_from", "across_from", "across_to"),
    [(1, 0.5, 0, 0.5), (2, 0.6, 0, 1), (3, 0.6, 0.6, 1), (4, 0.6, 0.6, 1)],
)
def test_the_four_complexities(level, inside_from, across_from, across_to, certain, tmp_path):
    graph, truth = certain
    coterie.generate.uncertain(graph, tmp_path / "g.txt", complexity=level, truth=truth)
    inside, across, new = split(graph, coterie.open(tmp_path / "g.txt"))
    for values, low, high in ((inside, inside_from, 1), (across, across_from, across_to)):
        assert np.quantile(values, [0, 0.5, 1]) == pytest.approx(
            [low, (low + high) / 2, high], abs=0.03
        )
    assert level != 1 or inside.min() > across.max()
    assert len(new) / (2 * 300 * 300 - len(across)) == pytest.approx(0.01 * (level == 4), abs=0.001)
    assert (new >= 0.6).all()


def test_zhangs_noise(certain, tmp_path):
    graph, _ = certain
    for name, threads in (("a.txt", 1), ("b.txt", 3)):
        coterie.generate.uncertain(graph, tmp_path / name, noise=0.4, threads=threads)
    assert (tmp_path / "a.txt").read_bytes() == (tmp_path / "b.txt").read_bytes()
    made = coterie.open(tmp_path / "a.txt")
    true, _, false = split(graph, made)
    assert len(false) == 2 * round(0.4 * graph.num_edges)
    assert [true.mean(), true.std(), false.mean()] == pytest.approx(
        [0.795, 0.094, 0.205], abs=0.006
    )
    before, after = (
        np.array([len(row) for row in adjacency_of(g).values()]) for g in (graph, made)
    )
    assert np.polyfit(before, after - before, 1)[0] == pytest.approx(0.4, abs=0.08)
