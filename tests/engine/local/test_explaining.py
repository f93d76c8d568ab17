"""The reasons that a community gives."""

import csv
import json
from math import log

import pytest
from hypothesis import given

import coterie
from coterie.algorithms.local.rule import METHODS

from helpers import adjacency_of, graph_of, run, small_graphs
from verifiers.auto import coded, cohesion_of, similarities

TRIANGLES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


@pytest.mark.parametrize("method", ["auto", "usiwo"])
@given(edges=small_graphs())
def test_the_figures_equal_a_plain_count(method, edges):
    graph = graph_of(edges)
    plain = {u: {v: p * p for v, p in row.items()} for u, row in adjacency_of(graph).items()}
    similar = {u: {v: coded(s) for v, s in row.items()} for u, row in similarities(plain).items()}
    found = coterie.search(graph, edges[0][0], method=method)
    reasons = found.explain()

    def pull(node):
        return sum(similar[node].get(member, 0) for member in found)

    def score(members):
        return cohesion_of(plain, similar, members) - 0.1 * log(len(members))

    assert [(each["step"], each["node"]) for each in reasons.members] == list(enumerate(found))
    shell = {other for member in found for other in plain[member]} - set(found)
    nearest = sorted(map(pull, shell), reverse=True)[:10]
    assert [pull(each["node"]) for each in reasons.outsiders] == pytest.approx(nearest, rel=2e-3)
    for each in reasons.members + reasons.outsiders:
        row, inside = similar[each["node"]], plain[each["node"]].keys() & set(found)
        assert (each["inside"], each["outside"]) == (len(inside), len(row) - len(inside))
        if inside:
            assert each["share"] == pytest.approx(pull(each["node"]) / sum(row.values()), rel=2e-3)
            assert row[each["partner"]] == pytest.approx(max(map(row.get, inside)), rel=2e-3)
    for each in reasons.outsiders if method == "auto" else ():
        words = each["reason"].removeprefix("it would lower the score by ")
        loss = max(0, score(found.nodes) - score([*found, each["node"]]))
        assert (0 if " " in words else float(words)) == pytest.approx(loss, rel=0.06, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "stop", "reason"),
    [
        ({}, "none of the larger communities", "it would lower the score by"),
        ({"size": 4}, "the size that was asked for", "it comes later"),
        ({"max_size": 2}, "the largest size allowed", "stopped before it could join"),
        ({"timeout": 0}, "the time ran out", "stopped before it could join"),
        ({"method": "usiwo"}, "exceeded the threshold", "does not exceed the threshold"),
    ],
)
def test_the_words_follow_how_the_search_ended(options, stop, reason):
    reasons = coterie.search(graph_of(TRIANGLES), 1, **options).explain()
    assert stop in reasons.stop and reason in reasons.outsiders[0]["reason"]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_explains_a_lone_node_and_several_queries(method):
    graph = coterie.from_edges(TRIANGLES, nodes=[9])
    alone = coterie.search(graph, 9, method=method).explain()
    (member,) = alone.members
    assert list(member.values()) == [9, 0, 0, 0, 0, None] and "no other node" in alone.stop
    both = coterie.search(graph, [1, 2], method=method, max_size=3).explain()
    assert [each["step"] for each in both.members] == [0, 0, 1]


def test_names_stay_text_in_every_form():
    graph = graph_of([(f"<b>\x1b{u}", f"<b>\x1b{v}") for u, v in TRIANGLES])
    reasons = coterie.search(graph, "<b>\x1b1").explain()
    assert "<b>" not in reasons._repr_html_() and "\x1b" not in str(reasons)
    assert len(str(reasons).splitlines()) == 6
    frame = coterie.search(coterie.from_edges(TRIANGLES, nodes=[9]), [1, 9]).explain().to_pandas()
    assert frame["partner"].tolist()[:2] == [2, None] and frame["reason"].count() == 1


@pytest.mark.slow
def test_the_command(write, tmp_path):
    path = write("".join(f"{u} {v}\n" for u, v in TRIANGLES))
    found = coterie.search(coterie.open(path), 1)
    printed = json.loads(run("search", path, 1, "--json").stdout)
    assert printed | {"seconds": found.seconds} == found.to_dict()
    printed = json.loads(run("search", path, 1, "--json", "--explain").stdout)
    assert printed["explanation"] == vars(found.explain())
    piped = run("search", path, 1, "--explain")
    rows = [line.split("\t") for line in piped.stdout.splitlines()]
    assert [row[:4] for row in rows[2:]] == [["3", "2", "2", "1"], ["4", "", "1", "2"]]
    assert set(map(len, rows)) == {7} and found.explain().stop in piped.stderr
    run("search", path, 1, "--explain", "-o", table := tmp_path / "why.csv")
    with table.open() as file:
        assert [row["partner"] for row in csv.DictReader(file)] == ["2", "1", "1"]
    assert list(coterie.read_nodes(coterie.open(path), table)) == [[1], [2], [3]]
