"""Warm starts, fixed nodes, size limits, levels, and the graph of communities."""

import json
import pickle
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie

from helpers import KARATE, graph_of, networkx_of, planted_edges, run, small_graphs, star

STEERED = ["leiden", "louvain", "cpm", "ilfr"]


def cliques(*groups, links=()):
    return graph_of([*(pair for group in groups for pair in combinations(group, 2)), *links])


def numbered(partition):
    return dict(zip(partition.sizes, partition.communities(), strict=True))


@pytest.mark.parametrize("in_batches", [False, True])
@given(
    edges=small_graphs(),
    method=st.sampled_from(STEERED),
    max_size=st.integers(1, 12),
    random=st.randoms(use_true_random=True),
)
def test_fixed_nodes_stay_and_the_limit_holds(in_batches, edges, method, max_size, random, request):
    if in_batches:
        request.getfixturevalue("batched")
    graph, peer = graph_of(edges), networkx_of(edges)
    initial = {node: 10 * random.randrange(4) for node in [*graph, -1] if random.random() < 0.8}
    initial[0] = 0
    held = [node for node in initial if node in graph]
    fixed = random.sample(held, min(len(held), random.randint(0, max_size)))
    options = {"method": method, "max_size": max_size}
    found = coterie.detect(graph, initial=initial, fixed=fixed, **options)
    assert [found[node] for node in fixed] == [initial[node] for node in fixed]
    assert found == coterie.detect(graph, initial=initial, fixed=fixed, threads=1, **options)
    assert all(
        number in initial.values() or number > max(initial.values()) for number in found.sizes
    )
    for partition, pinned in ((found, set(fixed)), (coterie.detect(graph, **options), set())):
        assert max(Counter(partition.values()).values()) <= max_size
        for part in partition.communities() if method != "louvain" else ():
            pieces = list(nx.connected_components(peer.subgraph(part)))
            assert len(pieces) == 1 or all(piece & pinned for piece in pieces)


@given(edges=small_graphs(), seed=st.integers(0, 9))
def test_a_warm_start_never_lowers_modularity(edges, seed):
    graph = graph_of(edges)
    initial = {node: (node + seed) % 3 for node in graph}
    before, after = (
        coterie.score(graph, each)["modularity"]
        for each in (initial, coterie.detect(graph, initial=initial))
    )
    assert after >= before - 1e-9


@pytest.mark.parametrize("in_batches", [False, True])
@pytest.mark.parametrize("spell", [int, "n{}".format])
def test_numbers_through_every_kind_of_change(spell, in_batches, request):
    if in_batches:
        request.getfixturevalue("batched")

    def span(first, last):
        return {spell(node) for node in range(first, last)}

    parts = [(0, 12), (20, 26), (26, 30), (40, 45), (50, 56), (60, 65), (70, 73)]
    yesterday = coterie.detect(cliques(*(span(*part) for part in parts)))
    old = {first: yesterday[spell(first)] for first, _ in parts}
    parts = [(0, 5), (5, 12), (20, 30), (40, 47), (50, 54), (60, 65), (80, 84)]
    graph = cliques(*(span(*part) for part in parts), links=[(spell(0), spell(11))])
    today = coterie.detect(graph, initial=yesterday)
    numbers = [7, old[0], old[20], old[40], old[50], old[60], 8]
    assert numbered(today) == {n: span(*part) for n, part in zip(numbers, parts, strict=True)}
    assert today == coterie.detect(graph, initial=dict(yesterday))
    assert (
        today.compare(yesterday)
        == today.compare(yesterday.to_pandas())
        == [
            ("split", [old[0]], [old[0], 7], 12, 12),
            ("merged", [old[20], old[26]], [old[20]], 10, 10),
            ("grew", [old[40]], [old[40]], 5, 7),
            ("shrank", [old[50]], [old[50]], 6, 4),
            ("came", [], [8], 0, 4),
            ("went", [old[70]], [], 3, 0),
        ]
    )
    assert today.compare(today) == []
    assert coterie.score(graph, today)["labels"] == list(today.sizes)


def test_a_number_is_not_used_twice_in_a_chain_of_days():
    days = [[range(5), range(5, 9)], [range(5)], [range(5), range(20, 23)]]
    partition = coterie.detect(cliques(*days[0]))
    for groups in days[1:]:
        partition = pickle.loads(pickle.dumps(coterie.detect(cliques(*groups), initial=partition)))
    assert partition.sizes == {0: 5, 2: 3}


def test_louvain_splits_a_community_that_has_fallen_apart():
    graph, initial = cliques(range(3), range(3, 7)), dict.fromkeys(range(7), 4)
    assert coterie.detect(graph, method="louvain", initial=initial).sizes == {4: 4, 5: 3}


def test_a_few_fixed_nodes_name_the_clubs(karate, caplog):
    found = coterie.detect(karate, initial={0: "Hi", 33: "A"}, fixed=[0, 33], resolution=0.5)
    assert (found[0], found[33], found.num_communities) == (1, 0, 2)
    assert "A is 0, Hi is 1" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": [0]}, "pass initial= as well"),
        ({"initial": {0: 1}, "fixed": [2]}, "no community for the fixed nodes 2"),
        ({"initial": {0: 1, 1: 1}, "fixed": [0, 1], "max_size": 1}, "1 has 2 fixed nodes"),
        ({"initial": [{0, 1}, {1, 2}]}, "has 1 in several communities"),
        ({"initial": {"a": 1}}, "has 1 name that the graph lacks"),
        ({"initial": {0: 1}, "method": "pkwik"}, "not take initial="),
        ({"max_size": 0}, "max_size=0"),
    ],
)
def test_bad_steering_is_refused(options, message, karate):
    with pytest.raises(ValueError, match=message):
        coterie.detect(karate, **options)


@given(edges=small_graphs(60), max_size=st.integers(1, 15), method=st.sampled_from(STEERED[:2]))
def test_levels_are_nested_connected_and_within_the_limit(edges, max_size, method):
    graph, peer = graph_of(edges), networkx_of(edges)
    found = coterie.detect_levels(graph, max_size=max_size, method=method)
    levels = [level.communities() for level in found]
    assert all(nx.community.is_partition(peer, level) for level in levels)
    assert all(nx.is_connected(peer.subgraph(part)) for level in levels for part in level)
    assert [max(map(len, level)) <= max_size for level in levels[::-1]] == [True] + [False] * (
        len(levels) - 1
    )
    for coarse, fine in pairwise(levels):
        for whole in coarse:
            parts = [part for part in fine if part & whole]
            assert set().union(*parts) == whole
            assert (len(parts) > 1) == (len(whole) > max_size)


def test_levels_undo_the_resolution_limit(batched):
    peer = nx.ring_of_cliques(200, 4)
    graph = graph_of(peer.edges)
    levels = coterie.detect_levels(graph, max_size=5)
    assert levels[0].num_communities < 100
    assert levels[-1].communities() == [set(range(n, n + 4)) for n in range(0, 800, 4)]
    assert levels == coterie.detect_levels(graph, max_size=5, threads=1)


def test_levels_of_a_star_of_nothing_and_in_no_time(karate):
    assert [max(level.sizes.values()) for level in coterie.detect_levels(star(50), max_size=9)] == [
        51,
        9,
    ]
    assert coterie.detect_levels(coterie.from_edges([], []), max_size=1) == [{}]
    (late,) = coterie.detect_levels(karate, max_size=3, timeout=0)
    assert (late.stop, len(late)) == ("timeout", 34)


def test_levels_out_of_core(request):
    graph = graph_of(planted_edges(1, 300, 12, 0.5, 0.02, True))
    expected = coterie.detect_levels(graph, max_size=10)
    request.getfixturevalue("no_cache_room")
    assert coterie.detect_levels(graph, max_size=10, memory="1MB") == expected


@given(edges=small_graphs(), label=st.sampled_from([lambda n: 7 * (n % 4), lambda n: f"c{n % 5}"]))
def test_the_community_graph_is_the_quotient(edges, label):
    graph, weights = graph_of(edges), Counter()
    for u, v, weight in networkx_of(edges).edges(data="weight"):
        if label(u) != label(v):
            weights[tuple(sorted((label(u), label(v))))] += weight
    small = coterie.community_graph(graph, {node: label(node) for node in graph})
    small = pickle.loads(pickle.dumps(small))
    assert {(u, v): w for u, v, w in small.edges(values=True)} == pytest.approx(dict(weights))
    assert small.sizes == Counter(map(label, graph))
    assert set(small) == set(small.sizes)


@pytest.mark.parametrize(("ending", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_other_programs_read_communities_and_sizes(ending, read, karate, tmp_path):
    def exported(graph, key, **options):
        coterie.export(graph, path := tmp_path / f"g.{ending}", overwrite=True, **options)
        assert coterie.open(path).num_edges == graph.num_edges
        return {int(node): value for node, value in read(path).nodes(data=key)}

    levels = coterie.detect_levels(karate, max_size=8)
    assert exported(karate, "community", partition=levels[0]) == levels[0]
    assert exported(karate, "community_2", partition=levels) == levels[1]
    assert exported(karate, "community", partition={3: "<a&b>"}) == dict.fromkeys(karate) | {
        3: "<a&b>"
    }
    assert exported(coterie.community_graph(karate, levels[0]), "size") == levels[0].sizes
    with pytest.raises(ValueError, match="cannot store a node's community"):
        coterie.export(karate, tmp_path / "g.csv", partition=levels[0])


@pytest.mark.slow
def test_the_commands(write, tmp_path):
    table, changes, small = (tmp_path / name for name in ("p.csv", "changes.csv", "small.gexf"))
    flags = "--levels", "--max-size", 6
    run("detect", KARATE, *flags, "-o", table, "--community-graph", small)
    rows = [line.split(",") for line in table.read_text().splitlines()]
    assert rows[0][:3] == ["node", "community_1", "community_2"] and len(rows) == 35
    assert run("detect", KARATE, *flags).stdout.splitlines() == ["\t".join(row) for row in rows[1:]]
    last = json.loads(run("detect", KARATE, *flags, "--json").stdout.splitlines()[-1])
    assert last["largest"] <= 6 and last["num_communities"] == len(nx.read_gexf(small))
    scored = run("score", KARATE, table, "--json")
    assert json.loads(scored.stdout)["num_communities"] == last["num_communities"]
    assert f"the finest, {rows[0][-1]}, is used" in scored.stderr
    assert "needs --max-size" in run("detect", KARATE, "--levels").stderr

    table.write_text("node,community\n" + "".join(f"{n},70\n" for n in range(34)))
    flags = "--initial", table, "--fixed", write("16\n"), "--changes", changes
    assert run("detect", KARATE, *flags, "-o", table, "--overwrite").returncode == 0
    assert "\n16,70\n" in table.read_text()
    assert changes.read_text().splitlines()[1].startswith("split,70,")
    marked = run("export", KARATE, "--partition", table, "--format", "graphml", "-o", "-").stdout
    assert nx.parse_graphml(marked).nodes["16"] == {"community": 70}
