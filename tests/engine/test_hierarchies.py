"""Trees of levels, small and chosen communities, and levels that follow an update."""

import csv
import json
import pickle
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.detection.moving import at_once, sweeps

from helpers import KARATE, call, graph_of, labelling, networkx_of, sets_of, small_graphs


def by_number(partition):
    found = {}
    for node, number in partition.items():
        found.setdefault(number, set()).add(node)
    return found


def modularity(plain, sets):
    return nx.community.modularity(plain, sets)


def check_levels(levels, plain, max_size):
    assert max(levels[-1].sizes.values()) <= max_size
    expected = {(1, number, None, size) for number, size in Counter(levels[0].values()).items()}
    for depth, (above, level) in enumerate(pairwise(levels), 2):
        for number, members in by_number(level).items():
            (parent,) = {above[node] for node in members}
            expected.add((depth, number, parent, len(members)))
    assert len(levels.tree()) == len(expected) and set(levels.tree()) == expected
    for level in levels:
        for number, members in by_number(level).items():
            assert level.members(number) == sorted(members)
            assert nx.is_connected(plain.subgraph(members))


METHODS = st.sampled_from(["leiden", "louvain"])


@given(edges=small_graphs(), max_size=st.integers(1, 12), method=METHODS, data=st.data())
def test_levels_nest_and_the_tree_agrees_also_after_an_update(edges, max_size, method, data):
    options = {"max_size": max_size, "method": method}
    before = coterie.detect_levels(graph_of(edges), **options)
    check_levels(before, networkx_of(edges), max_size)
    pairs = st.tuples(st.integers(0, 42), st.integers(43, 45))
    added = [(*pair, 1.0)[: len(edges[0])] for pair in data.draw(st.lists(pairs, max_size=4))]
    edges = edges[data.draw(st.integers(0, min(3, len(edges) - 1))) :] + added
    after = coterie.detect_levels(graph_of(edges), initial=before, **options)
    check_levels(after, networkx_of(edges), max_size)
    assert len(after) >= len(before)
    for depth, level in enumerate(after):
        old, new = by_number(before[min(depth, len(before) - 1)]), by_number(level)
        assert set(level.changed) == {number for number in new if new[number] != old.get(number)}
        rows = [row for row in after.compare(before) if row.level == depth + 1]
        assert set(level.changed) <= {number for row in rows for number in row.after}


def nested_cliques():
    """Eight rings in a ring, each of four cliques that are closely linked."""
    edges = []
    for ring in range(8):
        cliques = [range(24 * ring + 6 * at, 24 * ring + 6 * at + 6) for at in range(4)]
        for at, clique in enumerate(cliques):
            edges += nx.complete_graph(clique).edges
            edges += zip(clique[:4], cliques[at - 1][2:], strict=True)
        edges.append((24 * ring, (24 * ring + 29) % 192))
    return graph_of(edges)


@pytest.mark.parametrize("form", ["levels", "file", "frame"])
def test_a_new_member_changes_only_its_own_branch(form, tmp_path):
    before = coterie.detect_levels(graph := nested_cliques(), max_size=8, seed=1)
    assert [level.num_communities for level in before] == [8, 32]
    before.write(tmp_path / "levels.csv")
    initial = {"levels": before, "file": tmp_path / "levels.csv", "frame": before.to_pandas()}[form]
    graph = coterie.update(graph, add=[(-1, node) for node in range(102, 108)])
    after = coterie.detect_levels(graph, max_size=8, initial=initial)
    for old, new in zip(before, after, strict=True):
        assert dict(new) == {-1: old[102], **old} and new.changed == [old[102]]
    assert [row[:2] for row in after.compare(initial)] == [(1, "grew"), (2, "grew")]


def test_an_exchange_of_members_is_a_change():
    levels = coterie.detect_levels(graph_of(nx.ring_of_cliques(3, 4).edges), max_size=4)
    exchanged = [{0, 1, 2, 4}, {3, 5, 6, 7}, {8, 9, 10, 11}]
    assert [row.kind for row in levels.compare([exchanged])] == ["changed"] * 2
    assert levels[0].compare(exchanged) == []


@given(edges=small_graphs(), method=METHODS, data=st.data())
def test_split_changes_no_other_label(edges, method, data):
    graph = graph_of(edges)
    initial = labelling(data, list(graph))
    chosen = data.draw(st.lists(st.sampled_from(sorted(set(initial.values()))), max_size=2))
    limit = data.draw(st.sampled_from([None, 3]))
    found = coterie.detect(graph, method=method, initial=initial, split=chosen, max_size=limit)
    for number, members in by_number(found).items():
        (old,) = {initial[node] for node in members}
        if old in chosen:
            assert number == old or number > max(initial.values())
            assert len(members) <= (limit or len(graph))
        else:
            assert number == old and members == by_number(initial)[old]
    assert set(found.values()) >= set(initial.values())


def test_split_finds_the_parts_of_a_community():
    whole = coterie.detect(graph := nested_cliques())
    found = coterie.detect(graph, initial=whole, split=whole[30])
    assert [found.members(number) for number in found.changed] == [
        list(range(start, start + 6)) for start in range(24, 48, 6)
    ]


def merged_plainly(plain, sets, least, most):
    """Each pass takes the small communities in order of size. Returns None at a tie."""
    sets = list(sets)
    while True:
        small, count = [each for each in sets if len(each) < least], len(sets)
        if len(set(map(len, small))) < len(small):
            return None
        for own in sorted(small, key=len):
            rest = [each for each in sets if each is not own]
            near = [s for s in rest if nx.cut_size(plain, own, s) and len(own | s) <= most]
            if len(own) < least and near:
                scores = [modularity(plain, [s | own if s is t else s for s in rest]) for t in near]
                if np.isclose(scores, max(scores), 0, 1e-7).sum() > 1:
                    return None
                near[np.argmax(scores)].update(own)
                sets = rest
        if len(sets) == count:
            return sets


@given(edges=small_graphs(), least=st.integers(2, 12), most=st.sampled_from([12, 15, 100]))
def test_small_communities_are_merged_or_listed(edges, least, most):
    graph, plain = graph_of(edges), networkx_of(edges)
    before = coterie.detect(graph, max_size=most).communities()
    found = coterie.detect(graph, min_size=least, max_size=most)
    sets = by_number(found)
    assert all(any(part <= whole for whole in sets.values()) for part in before)
    assert max(map(len, sets.values())) <= most
    assert set(found.unmerged) == {number for number in sets if len(sets[number]) < least}
    for own in map(sets.get, found.unmerged):
        near = {found[node] for node in nx.node_boundary(plain, own)}
        assert all(len(own | sets[number]) > most for number in near)
    if (expected := merged_plainly(plain, before, least, most)) is not None:
        assert set(map(frozenset, sets.values())) == set(map(frozenset, expected))


def test_a_small_community_joins_its_best_neighbour_or_is_named(caplog):
    cliques = [range(8), range(10, 18), range(20, 24), range(30, 32)]
    edges = [edge for each in cliques for edge in nx.complete_graph(each).edges]
    graph = graph_of([*edges, (20, 0), (21, 10), (22, 11)])
    found = coterie.detect(graph, min_size=5)
    assert found[20] == found[10] != found[0] and found.unmerged == [found[30]]
    assert "1 of the communities still have fewer than 5 nodes" in caplog.text
    free = coterie.detect(graph)
    found = coterie.detect(graph, min_size=5, initial=free, fixed=[20, 10])
    assert (found[20], found[0], found[10]) == (free[20], free[20], free[10])


@given(edges=small_graphs(), method=METHODS, most=st.sampled_from([None, 4]), data=st.data())
def test_no_node_is_alone_where_joining_would_gain(edges, method, most, data, monkeypatch):
    """Sweeps are left out at random, so that the last step has work to do."""
    if data.draw(st.booleans()):
        monkeypatch.setattr(sweeps.Sweeper, "settle", lambda *_, **how: 0.0)
        monkeypatch.setattr(at_once, "SMALL_LEVEL", 0)
    plain = networkx_of(edges)
    labels = dict(coterie.detect(graph_of(edges), method=method, max_size=most))
    monkeypatch.undo()
    sizes, reached = Counter(labels.values()), modularity(plain, sets_of(labels))
    for node in (node for node in plain if sizes[labels[node]] == 1):
        for other in (other for other in plain[node] if sizes[labels[other]] != most):
            assert modularity(plain, sets_of(labels | {node: labels[other]})) <= reached + 1e-7


def test_members_of_other_kinds_of_partition(karate):
    given = coterie.read_communities(karate, {"a": [3, 1, 2], "b": [2, 9]})
    assert (given.members("a"), given.members("b")) == ([1, 2, 3], [2, 9])
    assert pickle.loads(pickle.dumps(given)).members("b") == [2, 9]
    with pytest.raises(ValueError, match="no community 0; choose from 'a'"):
        given.members(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": [0]}, "no initial partition was given"),
        ({"split": [7], "initial": [range(34)]}, "names the community 7"),
        ({"split": [0], "initial": [range(33)]}, "has no community for 33"),
        ({"split": [0], "initial": [range(34)], "fixed": [0]}, "leave out fixed"),
        ({"min_size": 5, "max_size": 4}, "min_size=5 exceeds"),
        ({"min_size": 5, "method": "scan"}, "min_size"),
    ],
)
def test_what_cannot_be_done_is_refused(karate, options, message):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.detect(karate, **options)


def test_the_commands(karate, tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    levels = ["--levels", "--max-size", 6]
    call("detect", KARATE, *levels, "-o", "levels.csv", "--tree", "tree.csv")
    with open("tree.csv") as file:
        rows = [tuple(int(x) if x else None for x in row) for row in list(csv.reader(file))[1:]]
    assert rows == coterie.detect_levels(karate, max_size=6).tree()
    grown = write(KARATE.read_text() + "34 26\n")
    call("detect", grown, *levels, "--initial", "levels.csv", "--changes", "changes.csv")
    assert (tmp_path / "changes.csv").read_text().splitlines()[1].startswith("1,grew,")
    call("detect", KARATE, "-o", "clubs.csv")
    found = json.loads(call("detect", KARATE, "--initial", "clubs.csv", "--split", "0,1", "--json"))
    expected = coterie.detect(karate, initial="clubs.csv", split=[0, 1])
    assert (found["changed"], found["numbers"]) == (expected.changed, list(expected.sizes))
    assert json.loads(call("detect", KARATE, "--min-size", 7, "--json"))["unmerged"] == []
