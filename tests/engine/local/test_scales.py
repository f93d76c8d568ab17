"""The one order of `auto`, far beyond its answer, and the ways to cut it."""

import json
import pickle
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.local import searcher
from coterie.algorithms.local.auto.levels import level_sizes
from coterie.algorithms.local.rule import Settings
from coterie.local.calibration import _choices, _fitted

from helpers import ROOT, graph_of, queries_in, run, small_graphs

SAVED = ROOT / "tests" / "fixtures" / "calibration-1.json"
TOWNS = [range(first, first + 600) for first in range(0, 4800, 600)]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Families of 6, a hundred of which make a town of 600. A few edges join the eight towns."""
    rng, nodes = np.random.default_rng(0), np.arange(4800)
    edges = [(u, v) for u in range(4800) for v in range(u // 6 * 6, u)]
    edges += zip(nodes, nodes // 600 * 600 + rng.integers(600, size=4800), strict=True)
    edges += rng.integers(4800, size=(100, 2)).tolist()
    path = tmp_path_factory.mktemp("towns") / "g.zarr"
    coterie.export(graph_of([(int(u), int(v)) for u, v in edges if u != v]), path)
    return path


@pytest.fixture(scope="module")
def towns(store):
    return coterie.open(store)


@pytest.fixture(scope="module")
def fit(towns):
    return coterie.calibrate(towns, TOWNS[:3])


def f1(found, truth):
    return 2 * len(set(found) & set(truth)) / (len(found) + len(truth))


@given(edges=small_graphs(most_nodes=80), data=st.data())
def test_every_dial_cuts_one_order(edges, data):
    graph = graph_of(edges)
    query = queries_in(list(graph), data)[0]
    order = coterie.search(graph, query, size=1000)
    cuts = [coterie.search(graph, query), *coterie.search_levels(graph, query)]
    cuts += [coterie.search(graph, query, size=size) for size in (len(query), 12, 17, 33)]
    cuts += [coterie.search(graph, query, size=50, max_size=len(query) + 7)]
    for cut in cuts:
        assert (cut.nodes, cut.gains) == (order.nodes[: len(cut)], order.gains[: len(cut)])


def test_a_size_finds_the_town_and_levels_find_both(towns):
    assert sorted(coterie.search(towns, 700)) == list(range(696, 702))
    assert f1(coterie.search(towns, 700, size=600), TOWNS[1]) > 0.95
    levels = coterie.search_levels(towns, 700)
    assert len(levels[0]) == 6 and max(f1(level, TOWNS[1]) for level in levels) > 0.95
    assert len(levels) <= 6 and all(1.5 * len(a) <= len(b) for a, b in pairwise(levels))
    assert max(map(len, coterie.search_levels(towns, 700, max_size=300))) <= 300


def test_levels_are_peaks_and_a_smooth_rise_has_none():
    logs, settings = np.log(np.arange(1, 16385)), Settings(resolution=0.0)
    rise = 0.16 * logs
    assert level_sizes(rise, settings, 10, True) == [10]
    bumps = sum(0.2 * np.exp(-8 * abs(logs - np.log(size))) for size in (50, 700, 900, 9000))
    assert level_sizes(rise + bumps, settings, 10, True) == [10, 50, 900, 9000]


def test_a_stop_anywhere_leaves_a_prefix(towns, monkeypatch):
    order = coterie.search(towns, 700, size=4000)
    for timeout in (0.001, 0.003, 0.01, 0.03, 120):
        found = coterie.search(towns, 700, size=4000, timeout=timeout)
        assert found.nodes == order.nodes[: len(found)]
    assert (found.complete, found.score) == (True, order.score)
    monkeypatch.setattr(searcher, "_CACHED_VALUES", 1024)
    short = coterie.search(coterie.subgraph(towns), 700, size=4000, memory="1.1MB")
    assert short.stop == "memory" and 6 < len(short) < 4000
    assert short.nodes == order.nodes[: len(short)]


def test_the_work_follows_the_size_and_not_the_graph():
    visited = []
    for side in (100, 300):
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
        found = coterie.search(graph_of(list(grid.edges)), side * side // 2 + side // 2, size=1000)
        assert nx.is_connected(grid.subgraph(found))
        visited.append(found.visited)
    assert visited[0] == visited[1] < 2000


def test_where_diffusion_fades_the_order_goes_on_by_distance():
    path = coterie.from_edges(np.arange(50_000), np.arange(1, 50_001))
    assert coterie.search(path, 0, size=20_000).nodes == list(range(20_000))


def test_calibration_learns_the_size_of_the_examples(towns, fit):
    assert fit.size == 600 and fit.f1_before < 0.1 and fit.f1_after > 0.95
    found = coterie.search(towns, 4000, calibration=fit)
    assert f1(found, TOWNS[6]) > 0.95 and found.complete
    assert found.score == coterie.search(towns, 4000, size=len(found)).score
    assert coterie.evaluate(towns, TOWNS[3:], samples=10, calibration=fit)["auto"]["f1"] > 0.95
    assert len(found) in map(len, coterie.search_levels(towns, 4000, calibration=fit))
    short = coterie.search(towns, 4000, calibration=fit, max_size=50)
    assert (short.nodes, short.stop) == (found.nodes[:50], "max_size")
    for timeout in (0, 0.002, 120):
        timed = coterie.search(towns, 4000, calibration=fit, timeout=timeout)
        assert timed.nodes == found.nodes[: len(timed)] != []
    assert timed.nodes == found.nodes
    as_float = coterie.search(towns, 4000, resolution=fit)
    assert as_float.nodes == coterie.search(towns, 4000, resolution=float(fit)).nodes


def test_a_calibrated_search_in_a_tiny_component_returns_it(fit):
    graph = coterie.from_edges([(1, 2)], nodes=[3])
    assert [each.nodes for each in coterie.search_many(graph, [1, 3], calibration=fit)] == [
        [1, 2],
        [3],
    ]


def test_examples_that_teach_each_other_nothing_leave_the_default(towns):
    fit = coterie.calibrate(towns, [TOWNS[0], range(1200, 1206)])
    assert fit.f1_after == fit.f1_before and (fit, fit.size) == (1, None)
    assert coterie.search(towns, 9, calibration=fit).nodes == coterie.search(towns, 9).nodes


def test_a_rule_that_fails_on_held_out_examples_is_not_used():
    """Each example prefers a rule that is worse than the default for the other."""
    table, sizes = np.full((2, 20), 0.5), np.array([9, 9])
    table[:, 0], table[:, 11] = (1, 0.4), (0.4, 1)
    fit = _fitted(table, sizes, _choices(9, False))
    assert (fit, fit.size, fit.f1_before, fit.f1_after) == pytest.approx((1, None, 0.5, 0.4))


@pytest.mark.parametrize("name", ["fit.json", "fit.json.gz"])
def test_a_saved_calibration_gives_the_same_answers(towns, fit, name, tmp_path):
    fit.save(tmp_path / name)
    expected = coterie.search(towns, 4000, calibration=fit).nodes
    for given_as in (tmp_path / name, str(tmp_path / name), pickle.loads(pickle.dumps(fit)), SAVED):
        assert coterie.search(towns, 4000, calibration=given_as).nodes == expected
    with pytest.raises(FileExistsError):
        fit.save(tmp_path / name)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"reach": 1200', '"reach": -1', "no valid number for 'reach'"),
        ('"reach": 1200', '"reach": NaN', "no valid number for 'reach'"),
        ('"scale"', '"other"', "no valid number for 'typical'"),
        ('"version": 1', '"version": 2', "saved by a later release"),
        ('"version": 1', '"version" 1', "line 3: this is not JSON"),
        ("coterie calibration", "graph", "is not a calibration"),
    ],
)
def test_a_flawed_file_is_refused(towns, write, old, new, message):
    with pytest.raises(ValueError, match=message):
        coterie.search(towns, 1, calibration=write(SAVED.read_text().replace(old, new)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calibration": 2.0}, "give the result of calibrate"),
        ({"calibration": "absent.json"}, "cannot read absent.json"),
        ({"calibration": SAVED, "size": 9}, "both set the community's size"),
        ({"calibration": SAVED, "resolution": 2}, "both set the community's size"),
        ({"calibration": SAVED, "method": "ur"}, "'ur' takes no calibration"),
    ],
)
def test_a_wrong_calibration_is_refused(towns, options, message):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.search(towns, 1, **options)


@pytest.mark.slow
def test_the_commands(store, write, tmp_path):
    examples = write("".join(" ".join(map(str, each)) + "\n" for each in TOWNS[:3]))
    made = run("calibrate", store, examples, "-o", saved := tmp_path / "fit.json", "--json")
    assert json.loads(made.stdout)["size"] == 600 and f"--calibration {saved}" in made.stderr
    found = run("search", store, 4000, "--calibration", saved).stdout.split()
    assert f1(list(map(int, found)), TOWNS[6]) > 0.95
    scored = run("evaluate", store, examples, "--calibration", saved, "--samples", 5, "--json")
    assert json.loads(scored.stdout)["f1"] > 0.95
