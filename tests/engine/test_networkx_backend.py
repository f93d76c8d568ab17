"""The NetworkX backend, beside NetworkX's own functions and under NetworkX's own tests."""

import inspect
import logging
import os
import random
import re
import subprocess
import sys
import uuid
from fractions import Fraction
from itertools import pairwise
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.community.quality import NotAPartition

import coterie
from coterie.networkx_backend import interface
from coterie.networkx_backend.info import backend_info

OURS = {"backend": "coterie"}
KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
NAMINGS = {
    "integers": lambda i: 3 * i % 61,
    "far_apart": lambda i: (i - 5) * 10**18,
    "mixed": lambda i: [(i, "a"), uuid.UUID(int=i), str(i - 1), i, frozenset({i}), i + 0.5][i % 6],
}
THEIR_TESTS = [
    "community.tests.test_leiden",
    "community.tests.test_louvain",
    "community.tests.test_quality",
    "components.tests.test_connected",
    "components.tests.test_weakly_connected",
    "link_analysis.tests.test_pagerank",
    "tests.test_core",
]

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


def random_graph(seed, kind=nx.Graph, naming="integers", *, loops=True):
    """Five groups, a pair, and isolated nodes. Some weights are 0 or missing."""
    rng, graph = random.Random(seed), kind()
    nodes = [NAMINGS[naming](i) for i in range(55)]
    graph.add_nodes_from(rng.sample(nodes, len(nodes)))
    graph.add_edge(nodes[50], nodes[51])
    for _ in range(220):
        one = rng.randrange(50)
        other = rng.randrange(50) if rng.random() < 0.15 else one // 10 * 10 + rng.randrange(10)
        data = rng.choices([{"weight": rng.uniform(0.1, 3)}, {"weight": 0}, {}], [8, 1, 1])[0]
        if loops or one != other:
            graph.add_edge(nodes[one], nodes[other], cost=rng.randrange(1, 9), **data)
    return graph


def assert_same_answers(given, plain, weight, **options):
    """`plain` is `given` as a NetworkX graph."""

    def both(function, *arguments, **keywords):
        ours = function(given, *arguments, **keywords, **options)
        return ours, function(plain, *arguments, **keywords, backend="networkx")

    rng, nodes = random.Random(0), list(plain)
    shares = [{node: rng.random() for node in [*rng.sample(nodes, 9), "nobody"]} for _ in range(3)]
    steered = dict(zip(("personalization", "nstart", "dangling"), shares, strict=True))
    for keywords in ({}, {"personalization": shares[0]}, {"alpha": 0.6, "tol": 1e-3, **steered}):
        ours, theirs = both(nx.pagerank, weight=weight, **keywords)
        assert list(ours) == nodes and ours == pytest.approx(theirs, abs=1e-14)
    groups = [nodes[:20], set(), set(nodes[20::2]), tuple(nodes[21::2])]
    ours, theirs = both(nx.community.modularity, groups, weight, 1.5)
    assert ours == pytest.approx(theirs, abs=1e-14)

    weakly = "weakly_" * plain.is_directed()
    ours, theirs = both(getattr(nx, f"{weakly}connected_components"))
    assert list(ours) == list(theirs)
    answers = [both(getattr(nx, f"number_{weakly}connected_components"))]
    answers.append(both(getattr(nx, f"is_{weakly}connected")))
    if not plain.is_directed():
        answers += [both(nx.node_connected_component, node) for node in nodes[::5]]
    if not (plain.is_multigraph() or nx.number_of_selfloops(plain)):
        answers.append(both(nx.core_number))
    for ours, theirs in answers:
        assert ours == theirs and type(ours) is type(theirs)


def assert_good_levels(given, plain, weight, resolution=1, **options):
    keywords = {"weight": weight, "resolution": resolution}

    def quality(partition):
        return nx.community.modularity(plain, partition, **keywords, backend="networkx")

    rival = nx.community.louvain_communities(plain, seed=0, **keywords, backend="networkx")
    for method in ["louvain", "leiden"][: 2 - plain.is_directed()]:
        communities = getattr(nx.community, f"{method}_communities")
        partitions = getattr(nx.community, f"{method}_partitions")
        levels = list(partitions(given, seed=1, **keywords, **options))
        assert levels[-1] == communities(given, seed=1, **keywords, **options)
        assert quality(levels[-1]) > quality(rival) - 0.02
        for count, level in enumerate(levels, 1):
            assert level == communities(given, seed=1, max_level=count, **keywords, **options)
            if method == "leiden":
                assert all(nx.is_connected(plain.subgraph(each)) for each in level)
        for finer, coarser in pairwise(levels):
            assert quality(finer) < quality(coarser)
            assert all(any(part <= whole for whole in coarser) for part in finer)


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_answers_are_those_of_networkx(kind, naming):
    for seed, weight in enumerate(["weight", None, "cost", "absent"] * 2):
        graph = random_graph(seed, kind, naming, loops=seed < 4)
        assert_same_answers(graph, graph, weight, **OURS)


@pytest.mark.parametrize("kind", KINDS)
def test_levels_nest_and_end_as_well_as_networkx_does(kind):
    for seed, (weight, resolution) in enumerate([("weight", 1), (None, 0.5), ("cost", 2)]):
        graph = random_graph(seed, kind, "mixed")
        assert_good_levels(graph, graph, weight, resolution, **OURS)


def test_levels_of_a_graph_that_takes_several(batched):
    graph = nx.grid_2d_graph(30, 30)
    assert_good_levels(graph, graph, None, **OURS)
    for partitions in (nx.community.louvain_partitions, nx.community.leiden_partitions):
        assert len(list(partitions(graph, seed=1, **OURS))) > 2


def test_a_threshold_ends_the_levels_at_the_first_small_gain():
    graph, keywords = nx.grid_2d_graph(30, 30), {"seed": 1, **OURS}
    levels = list(nx.community.louvain_partitions(graph, **keywords))
    gains = np.diff([0, *(nx.community.modularity(graph, each) for each in levels)])
    keywords["threshold"], count = 0.2, int(np.argmax(gains < 0.2)) + 1
    assert 1 < count < len(levels)
    assert list(nx.community.louvain_partitions(graph, **keywords)) == levels[:count]
    assert nx.community.louvain_communities(graph, **keywords) == levels[count - 1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_heavy_self_loop_keeps_its_node_apart(kind):
    graph = kind(nx.complete_graph(4).edges)
    assert nx.community.louvain_communities(graph, resolution=0.8, seed=0, **OURS) == [{0, 1, 2, 3}]
    graph.add_edges_from([(0, 0), (1, 1)], weight=50)
    theirs = nx.community.louvain_communities(graph, resolution=0.8, seed=0)
    assert nx.community.louvain_communities(graph, resolution=0.8, seed=0, **OURS) == sorted(
        theirs, key=min
    )
    assert len(theirs) > 1


def test_louvain_follows_directions():
    arcs = [(0, 5), (1, 3), (2, 1), (2, 4), (2, 3), (5, 3), (5, 2)]
    for graph, expected in (
        (nx.DiGraph(arcs), [{0, 5}, {1, 3}, {2, 4}]),
        (coterie.from_edges(arcs, directed=True), [{0, 5}, {1, 3}, {2, 4}]),
        (nx.Graph(arcs), [{0, 5}, {1, 2, 3, 4}]),
    ):
        assert nx.community.louvain_communities(graph, seed=0, **OURS) == expected


def test_every_kind_of_seed_is_used():
    graph = nx.cycle_graph(200)
    for make in (int, random.Random, np.random.default_rng, np.random.RandomState):
        found = [nx.community.leiden_communities(graph, seed=make(s), **OURS) for s in (1, 1, 2)]
        assert found[0] == found[1] != found[2]


def test_nodes_come_back_as_the_same_objects():
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda i: object() if i % 2 else (i, i))
    found = [node for each in nx.community.leiden_communities(graph, **OURS) for node in each]
    assert sorted(map(id, found)) == sorted(map(id, graph))


def test_views_of_networkx_graphs_and_other_kinds_of_number():
    graph = random_graph(0, nx.DiGraph)
    for (*_, data), kind in zip(
        graph.edges(data=True), [np.int32, Fraction, bool] * 9, strict=False
    ):
        data["cost"] = kind(data["cost"])
    for view in (graph.reverse(copy=False), graph.subgraph(list(graph)[:25])):
        assert_same_answers(view, view, "cost", **OURS)


@pytest.mark.parametrize("form", ["plain", "packed", "view"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_coterie_graph_answers_as_its_networkx_copy(kind, form, tmp_path):
    source, rng = (
        nx.relabel_nodes(random_graph(5, kind, loops=False), "n{}".format),
        random.Random(1),
    )
    rows = [
        (u, v, rng.uniform(0.1, 1), cost) for u, v, cost in source.edges(data="cost", default=4)
    ]
    rows += rows[::7]  # records that repeat are one edge
    graph = coterie.from_edges(rows, nodes=list(source), directed=source.is_directed())
    if form == "packed":
        graph = coterie.pack(graph, tmp_path / "packed.zarr")
    elif form == "view":
        graph = graph.view(min_weight=3, exclude=["n3", "n30"])
    plain = graph.to_networkx()
    for weight in ("weight", "probability", None, "absent"):
        assert_same_answers(graph, plain, weight)
    assert_good_levels(graph, plain, "weight")


def test_other_functions_take_a_coterie_graph_only_by_falling_back(karate):
    with pytest.raises(NotImplementedError):
        nx.diameter(karate)
    with nx.config(fallback_to_nx=True):
        assert nx.diameter(karate) == 5


@pytest.mark.parametrize("kind", KINDS)
def test_graphs_without_edges(kind):
    for graph in (kind(), nx.empty_graph(3, kind), kind([(1, 1)])):
        assert nx.pagerank(graph, **OURS) == pytest.approx(nx.pagerank(graph))
        for function in (nx.community.louvain_communities, nx.community.louvain_partitions):
            assert list(function(graph, **OURS)) == list(function(graph))


@pytest.mark.parametrize(
    ("error", "function", "graph", "arguments"),
    [
        (NotAPartition, nx.community.modularity, nx.path_graph(3), [[{0, 1}]]),
        (NotAPartition, nx.community.modularity, nx.path_graph(3), [[{0, 1}, {1}]]),
        (NotAPartition, nx.community.modularity, nx.path_graph(3), [[{0, 1}, {"2"}]]),
        (ZeroDivisionError, nx.community.modularity, nx.empty_graph(2), [[{0, 1}]]),
        (ZeroDivisionError, nx.community.modularity, nx.Graph(), [[]]),
        (ZeroDivisionError, nx.pagerank, nx.path_graph(3), [0.85, {7: 1}]),
        (nx.PowerIterationFailedConvergence, nx.pagerank, nx.path_graph(3), [0.85, None, 2]),
        (KeyError, nx.node_connected_component, nx.path_graph(3), [7]),
        (nx.NetworkXPointlessConcept, nx.is_connected, nx.Graph(), []),
        (nx.NetworkXNotImplemented, nx.core_number, nx.Graph([(1, 1)]), []),
    ],
)
def test_errors_are_those_of_networkx(error, function, graph, arguments):
    for backend in ("networkx", "coterie"):
        with pytest.raises(error):
            function(graph, *arguments, backend=backend)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (-1, "is -1.0, and Coterie takes only finite weights that are not negative"),
        (float("nan"), "is nan"),
        (float("inf"), "is inf"),
        (10**400, "too large"),
        ("2", "is a str"),
        (None, "is a NoneType"),
        (1e-40, "single precision"),
        (1e40, "single precision"),
        (0, "every weight is 0"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_weights_that_would_change_are_declined_with_the_reason(value, reason):
    graph = nx.Graph([(1, 2, {"weight": value})])
    for _ in range(2):  # the second call finds the copy in the cache
        with pytest.raises(NotImplementedError) as caught:
            nx.community.louvain_partitions(graph, **OURS)
        assert reason in str(caught.value.__cause__)
    assert nx.community.louvain_communities(graph, weight=None, **OURS) == [{1, 2}]


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"weight": lambda *_: 1}, "cannot be a function"),
        ({"resolution": -1}, "resolution must be from 0"),
        ({"resolution": float("nan")}, "resolution must be from 0"),
        ({"threshold": "0.1"}, "threshold must be a real number"),
        ({"threads": 2}, "unexpected keyword argument 'threads'"),
    ],
)
def test_arguments_that_would_not_be_honoured_are_declined(keywords, reason, caplog):
    with caplog.at_level(logging.DEBUG, "networkx"), pytest.raises(NotImplementedError):
        nx.community.louvain_communities(nx.path_graph(3), **keywords, **OURS)
    assert reason in caplog.text


def test_a_function_that_networkx_has_changed_is_declined(monkeypatch):
    monkeypatch.setattr(nx, "core_number", lambda G, weight=None: None)
    monkeypatch.setattr(interface, "_is_as_known", inspect.unwrap(interface._is_as_known))
    assert "parameters" in interface.can_run("core_number", (nx.Graph(),), {})
    assert interface.can_run("pagerank", (nx.Graph(),), {}) is True


def test_with_priority_networkx_keeps_what_is_not_worth_a_copy_or_is_declined(monkeypatch):
    def is_copied(function, graph):
        function(graph)
        return bool(graph.__networkx_cache__.get("backends", {}).get("coterie"))

    small, large, signed = nx.path_graph(9), nx.path_graph(2000), nx.cycle_graph(2000)
    signed.edges[0, 1]["weight"] = -0.1
    expected = nx.pagerank(signed)
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["coterie"])
    assert not is_copied(nx.pagerank, small) and is_copied(nx.community.leiden_communities, small)
    assert not is_copied(nx.is_connected, large) and is_copied(nx.pagerank, large)
    assert interface.should_run("is_connected", (), {"G": large}) is True
    assert nx.pagerank(signed) == expected


def test_a_copy_is_reused_until_the_graph_changes(monkeypatch):
    copies, copy = [], interface.Copy
    monkeypatch.setattr(interface, "Copy", lambda *given: copies.append(1) or copy(*given))
    graph = random_graph(0)
    for weight in ("weight", None, "weight"):
        assert_same_answers(graph, graph, weight, **OURS)
    assert len(copies) == 1
    graph.add_edge("new", 0, weight=9)
    assert_same_answers(graph, graph, "weight", **OURS)
    assert len(copies) == 2


def test_networkx_is_told_of_every_function():
    assert list(backend_info()["functions"]) == interface.__all__
    assert "coterie" in nx.community.leiden_communities.backends


def test_importing_networkx_loads_next_to_nothing_of_ours():
    def loaded(code):
        code += "; import sys; print(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())

    without = "import importlib.metadata as m; m.entry_points = lambda **_: []; import networkx"
    added = loaded("import networkx") - loaded(without)
    ours = {"coterie", "coterie.networkx_backend", "coterie.networkx_backend.info"}
    assert ours <= added
    assert {name.partition(".")[0] for name in added - ours} <= sys.stdlib_module_names


@pytest.mark.slow
def test_the_tests_of_networkx_pass(tmp_path):
    """Functions that we do not offer fall back. The log shows that none of ours did."""
    modules = [f"networkx.algorithms.{name}" for name in THEIR_TESTS]
    records = ["--junit-xml=results.xml", "--log-file=calls.log", "--log-file-level=DEBUG"]
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-pno:cacheprovider",
            *records,
            "--pyargs",
            *modules,
        ],
        cwd=tmp_path,
        env=os.environ | {"NETWORKX_TEST_BACKEND": "coterie", "NETWORKX_FALLBACK_TO_NX": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    skipped = ElementTree.parse(tmp_path / "results.xml").findall(".//testcase[skipped]")
    listed = (name.partition("::")[2] for name in interface.SKIPPED_TESTS)
    assert sorted(each.get("name") for each in skipped) == sorted(listed)
    log, offered = (tmp_path / "calls.log").read_text(), set(interface.__all__)
    assert set(re.findall(r"Using backend 'coterie' for call to '(\w+)'", log)) == offered
    fallen = (line for line in log.splitlines() if "alling back" in line)
    assert not offered & {name for line in fallen for name in re.findall(r"'(\w+)'", line)}
