"""Comparing a user's method with ours, and scoring a few communities or a cover."""

import csv
import json
import pickle
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import coterie
from coterie.tools import experiments

from helpers import KARATE, call, graph_of, networkx_of, small_graphs

CLUBS = [set(range(17)), set(range(17, 34))]
MODULE = """
def near(graph, query, timeout=None):
    return [query, *graph.neighbors(query)] if timeout != 5 else [query]
"""


def near(graph, query):
    return [query, *graph.neighbors(query)]


def f1_of(found, true):
    return 2 * len(set(found) & true) / (len(set(found)) + len(true))


def test_a_function_and_a_name_are_treated_alike(karate):
    wrapped = {"mine": lambda graph, query: coterie.search(graph, query), "ours": "auto"}
    results = coterie.evaluate(karate, CLUBS, method=wrapped, queries=[0, [1, 2], 33])
    assert results["mine"] | {"seconds": 0} == results["ours"] | {"seconds": 0}
    assert [row.query for row in results.rows] == [0, [1, 2], 33] * 2
    assert results.differences == [("mine", "ours", 3, 0, 0, 0, 0, 0)]
    assert pickle.loads(pickle.dumps(results)).rows == results.rows


def test_rows_intervals_and_paired_differences(karate):
    results = coterie.evaluate(karate, CLUBS, method=[near, "auto"])
    own, ours = ([row for row in results.rows if row.method == name] for name in results)
    assert [row.f1 for row in own] == [
        f1_of(near(karate, row.query), CLUBS[row.query >= 17]) for row in ours
    ]
    leads = np.array([one.f1 - other.f1 for one, other in zip(own, ours, strict=True)])
    (difference,) = results.differences
    assert (difference.wins, difference.losses) == ((leads > 0).sum(), (leads < 0).sum())
    for found, values in (
        (results["near"], [row.f1 for row in own]),
        (difference._asdict(), leads),
    ):
        expected = stats.bootstrap([values], np.mean, method="percentile").confidence_interval
        assert found["f1"] == pytest.approx(np.mean(values))
        assert (found["f1_low"], found["f1_high"]) == pytest.approx(expected, abs=0.015)
    assert results["near"]["visited"] is None


def test_failures_are_reported_and_not_scored(karate, caplog):
    def fragile(graph, query):
        return {0: lambda: 1 / 0, 1: lambda: [99], 2: lambda: None, 3: list}.get(
            query, lambda: CLUBS[0]
        )()

    methods = {"fragile": fragile, "broken": lambda: None, "auto": "auto"}
    results = coterie.evaluate(karate, CLUBS, method=methods, queries=range(6))
    assert [results["fragile"][key] for key in ("queries", "failed", "f1")] == [3, 3, 2 / 3]
    errors = [row.error for row in results.rows[:4]]
    assert "ZeroDivisionError" in errors[0] and "99" in errors[1] and "None" in errors[2]
    assert errors[3] is None and "fragile failed on 3 of 6 queries" in caplog.text
    assert (results["broken"]["failed"], results["broken"]["f1"]) == (6, None)
    assert [each.queries for each in results.differences] == [0, 3, 0]


def test_a_function_gets_the_options_that_it_names(karate, caplog):
    def limited(graph, query, max_size):
        return near(graph, query)[:max_size]

    results = coterie.evaluate(karate, CLUBS, method=[limited, near, "auto"], max_size=2)
    assert results["limited"]["size"] == results["auto"]["size"] == 2 < results["near"]["size"]
    assert "near has no parameter max_size" in caplog.text and "limited has" not in caplog.text
    with pytest.raises(ValueError, match="two methods are called <lambda>"):
        coterie.evaluate(karate, CLUBS, method=[lambda g, q: [], lambda g, q: []])


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_search.py").write_text(MODULE)
    (tmp_path / "clubs.txt").write_text("\n".join(" ".join(map(str, club)) for club in CLUBS))


def test_the_command_takes_a_function_by_name(karate, project):
    flags = ["--method", "my_search:near,auto", "-o", "rows.csv", "--differences", "leads.csv"]
    lines = call("evaluate", KARATE, "clubs.txt", *flags, "--json").splitlines()
    expected = coterie.evaluate(karate, CLUBS, method=[near, "auto"])
    assert [json.loads(line)["f1"] for line in lines] == [own["f1"] for own in expected.values()]
    for name, table in (("rows.csv", expected.rows), ("leads.csv", expected.differences)):
        with open(name) as file:
            found = [float(row["f1"]) for row in csv.DictReader(file)]
        assert found == pytest.approx([row.f1 for row in table])
    with pytest.raises(ValueError, match=r"cannot be loaded \(AttributeError"):
        call("evaluate", KARATE, "clubs.txt", "--method", "my_search:far")


@pytest.mark.slow
def test_experiments_take_a_function_by_name(karate, project):
    shared = {"method": "my_search:near", "output": "results"}
    rows = experiments.budget(KARATE, truth="clubs.txt", timeouts=[5, 6], **shared)
    assert [row["size"] for row in rows] == [1, pytest.approx(1 + 2 * 78 / 34)]
    assert experiments.budget(KARATE, truth="clubs.txt", timeouts=[5, 6], **shared) == rows
    assert experiments.scale(KARATE, shares=[1], samples=2, **shared)[0]["warm_seconds"] > 0


def test_a_few_communities_get_their_best_matches(karate, caplog, write):
    caplog.set_level("INFO")
    truth = {"a": range(10), "b": range(10, 30), "c": range(4)}
    scores = coterie.score(karate, [{0, 1, 2, 3, 4}, {9, 10, 11, 12}, {33}], truth=truth)
    assert scores["match"] == ["c", "b", None]
    assert (scores["precision"], scores["recall"]) == ([0.8, 0.75, 0], [1, 0.15, 0])
    assert scores["f1"] == pytest.approx([8 / 9, 0.25, 0])
    assert scores["best_match_f1"] == pytest.approx((8 / 9 + 0.25) / 3)
    assert not scores.keys() & {"nmi", "adjusted_rand", "overlapping_nmi"}
    assert "do not apply" in caplog.text
    files = write("0 1 2 3\n", "one.txt"), write("0 1 2\n5 6 7\n", "true.txt")
    printed = call("score", KARATE, files[0], "--truth", files[1], "--partition-format", "lines")
    assert list(map(float, printed.split()[-3:])) == pytest.approx([0.75, 1, 6 / 7], abs=1e-3)


def extended_modularity(plain, cover, resolution):
    """Equation 2 of Shen, Cheng, Cai and Hu (2009), over arcs."""
    arcs = plain.to_directed()
    total, count = arcs.size("weight"), {u: sum(u in each for each in cover) for u in arcs}
    out, into = dict(arcs.out_degree(weight="weight")), dict(arcs.in_degree(weight="weight"))
    return sum(
        (arcs[u].get(v, {"weight": 0})["weight"] - resolution * out[u] * into[v] / total)
        / (count[u] * count[v] * total)
        for each in cover
        for u, v in product(each, each)
    )


@given(edges=small_graphs(20), is_directed=st.booleans(), data=st.data())
def test_the_modularity_of_a_cover(edges, is_directed, data):
    graph, plain = graph_of(edges), networkx_of(edges)
    if is_directed:
        plain = nx.DiGraph(list(plain.edges(data=True)))
        graph = coterie.from_networkx(plain, directed=True)
    some = st.sets(st.sampled_from(list(plain)), min_size=1)
    cover = [set(list(plain)[: len(plain) // 2 + 1]), *data.draw(st.lists(some, max_size=3))]
    cover.append({min(cover[0]), max(plain)})
    expected = extended_modularity(plain, cover, 1.5)
    assert coterie.score(graph, cover, resolution=1.5)["modularity"] == pytest.approx(
        expected, abs=1e-6
    )
