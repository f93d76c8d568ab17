import json
from itertools import combinations_with_replacement
from math import inf, prod

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.placement.network import homogeneity

from helpers import ROOT, files_of, graph_of, planted_edges, reference, run
from verifiers.placement import PlainPlacer, agreement, jaccard

# Figure 1 of Souravlas et al. (2023), as far as its text gives it.
WORKED = {
    (0, 1): [0.8, 0.7, 0.88],
    (0, 3): [0.75, 0.8, 0.9],
    (2, 3): [0.8, 0.7, 0.85],
    (3, 9): [0.9, 0.85, 0.88],
    (9, 10): [0.95, 0.5, 0.5],
}


def worked(**options):
    return coterie.Placer(graph_of(WORKED), [{0, 1, 2, 3}, {9, 10}], similarities=WORKED, **options)


def test_the_papers_numbers_and_its_transition():
    placer = worked()
    assert list(placer.cluster(0).connectivity.values()) == pytest.approx(
        [0.783, 0.733, 0.877], abs=5e-4
    )
    assert placer.cluster(0).dominant_class == "2"
    assert list(placer.belonging(3).values()) == pytest.approx([0.86, 0.88, 0.99], abs=5e-3)
    assert set(placer.belonging(1).values()) == {inf}
    assert (placer.move(1), placer.move(3)) == (0, 1)
    assert (placer.cluster(0).members, placer.cluster(1).members) == ([0, 1, 2], [3, 9, 10])
    assert list(placer.cluster(0).connectivity.values()) == pytest.approx(WORKED[0, 1])
    features = {68: {"education": [0, 1, 0, 1, 0, 0]}, 143: {"education": [0, 1, 0, 1, 1, 0]}}
    pair = coterie.Placer(graph_of([(68, 143)]), [{68, 143}], features=features)
    assert pair.cluster(0).connectivity == {"education": 5 / 6}


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=4), st.integers(0, 7))
def test_homogeneity_equals_the_sum_over_all_states(means, size):
    states = sum(map(prod, combinations_with_replacement(means, size)))
    assert homogeneity(np.array(means), size) == pytest.approx(max(means) ** size / states)


def test_homogeneity_of_a_million_members():
    assert homogeneity(np.array([0.2, 0.8, 0.4]), 10**6) == pytest.approx(0.75 * 0.5)
    assert homogeneity(np.array([0.5, 0.5]), 10**6) == pytest.approx(1 / (10**6 + 1))


def story(seed, nodes=70):
    rng = np.random.default_rng(seed)
    edges = [(u, v) for u, v in planted_edges(seed, 20, 1, 0.25, 0, False)] + [
        (n, n + 1) for n in range(19)
    ]
    features = {
        n: {k: rng.integers(2, size=size).tolist() for k, size in (("a", 4), ("b", 5), ("c", 70))}
        for n in range(nodes)
    }
    links = {n: set(rng.integers(n, size=rng.integers(6)).tolist()) for n in range(20, nodes)}
    return edges, [set(range(8)), set(range(6, 14)), set(range(14, 19))], features, links


def pairs_of(links):
    return [(node, other) for node, others in links.items() for other in [node, *others]]


def members(placer):
    return [set(placer.cluster(label).members) for label in placer.clusters]


@pytest.mark.parametrize("similarity", [agreement, jaccard])
@pytest.mark.slow
def test_every_branch_equals_the_plain_reading(similarity):
    seen = set()
    for seed in range(12):
        edges, clusters, features, links = story(seed)
        plain = PlainPlacer(edges, clusters, features, similarity)
        placer = coterie.Placer(
            graph_of(edges),
            clusters,
            features=features,
            similarity=similarity.__name__,
            method="fit",
        )
        for node, others in links.items():
            (fit, branches), found = plain.add(node, others), placer.add(node, others)
            assert (found.fit, found.clusters) == (
                fit,
                [n for n, each in enumerate(plain.clusters) if node in each],
            )
            seen |= branches
        assert members(placer) == plain.clusters
        assert placer.cluster(1).connectivity == pytest.approx(
            plain.connectivity(plain.clusters[1])
        )
    assert seen == {
        f"{fit}, {how}" for fit in ("best", "good", "bad") for how in ("alone", "attracted")
    } | {"best, brings", "worst, alone"}


def test_the_majority_rule():
    edges, clusters, features, _ = story(0)
    placer = coterie.Placer(graph_of(edges), clusters, features=features)
    links = [{6, 7, 8}, {0, 1, 9, 15, 19}, {19}, set()]
    assert [placer.add(20 + n, each).clusters for n, each in enumerate(links)] == [
        [0, 1],
        [0],
        [3],
        [4],
    ]
    assert placer.cluster(4) == ([23], dict.fromkeys("abc", 0), "a", 1 / 3)


def test_a_batch_and_a_saved_run_equal_one_by_one(tmp_path):
    edges, clusters, features, links = story(1)
    coterie.export(graph_of(edges), tmp_path / "g.zarr")
    graph, before = coterie.open(tmp_path / "g.zarr"), files_of(tmp_path / "g.zarr")
    one, two = (coterie.Placer(graph, clusters, features=features, method="fit") for _ in "ab")
    expected, pairs = [one.add(*each) for each in links.items()], pairs_of(links)
    cut = pairs.index((45, 45))
    found = list(two.add_many(pairs[:cut]))
    two.save(tmp_path / "state.h5")
    two = coterie.Placer.load(graph, tmp_path / "state.h5")
    assert found + list(two.add_many(np.array(pairs[cut:]))) == expected
    assert members(two) == members(one)
    assert files_of(tmp_path / "g.zarr") == before
    with pytest.raises(ValueError, match="another graph"):
        coterie.Placer.load(graph_of(WORKED), tmp_path / "state.h5")
    with h5py.File(tmp_path / "state.h5", "r+") as file:
        file.attrs["format_version"] = 9
    with pytest.raises(OSError, match="upgrade"):
        coterie.Placer.load(graph, tmp_path / "state.h5")


def test_a_state_of_every_released_version_opens():
    placer = coterie.Placer.load(graph_of(WORKED), ROOT / "tests" / "fixtures" / "placement-1.h5")
    assert placer.cluster(1).members == [9, 10, "new"]
    assert placer.add("newer", {"new": [1, 1, 1]}).clusters == [1]


@pytest.mark.parametrize(
    ("node", "links", "message"),
    [
        (3, {0: [1, 1, 1]}, "in the graph already"),
        (20, {77: [1, 1, 1]}, "77 appears as a neighbour"),
        (20, {0: [1, 1.2, 1]}, "similarity 1.2"),
        (20, [0], "needs 3 similarities"),
    ],
)
def test_a_faulty_arrival_changes_nothing(node, links, message):
    placer = worked()
    with pytest.raises(coterie.CoterieError, match=message):
        placer.add(node, links)
    assert placer.add(20, {9: [1, 0, 0]}).clusters == [1]


@pytest.mark.slow
def test_the_command_carries_on_and_score_reads_its_table(write, tmp_path, caplog):
    graph, clusters = write("a b\nc d\n"), write("a b\nc d\n", "clusters")
    table = "node,school:x,school:y,town\n"
    table += "a,1,0,Oslo\nb,1,0,Oslo\nc,0,1,Rome\nd,0,1,\ne,1,0,Oslo\nf,0,1,Rome\n"
    shared = [
        "--features",
        write(table, "f.csv"),
        "--state",
        tmp_path / "s.h5",
        "-o",
        tmp_path / "out",
        "--overwrite",
    ]
    first = run(
        "place",
        graph,
        "--clusters",
        clusters,
        "--clusters-format",
        "lines",
        "--arrivals",
        write("e a\ne b\n", "one"),
        *shared,
        "--json",
    )
    assert json.loads(first.stdout)["placed"] == 1
    second = run("place", graph, "--arrivals", write("f c\nf g\ng e\ng a\n", "two"), *shared)
    assert "such as 'g', so all their features" in second.stderr
    assert (tmp_path / "out").read_text().split()[2:] == list("a1b1c2d2e1f2g1")
    whole = coterie.open(write("a b\nc d\ne a\ne b\nf c\nf g\ng e\ng a\n"))
    assert coterie.score(whole, tmp_path / "out")["sizes"] == [4, 3]
    assert coterie.read_features(tmp_path / "f.csv").classes == {
        "school": ["x", "y"],
        "town": ["Oslo", "Rome"],
    }


@pytest.mark.parametrize(
    ("one", "zero"), [("1", "0"), ("1.00", "0.00"), ("1.0e+00", "0.0e+00"), ("TRUE", "no")]
)
def test_a_feature_is_read_however_its_values_are_spelt(write, one, zero):
    features = coterie.read_features(write(f"node,tall\na,{one}\nb,{zero}\n"))
    assert (features.classes, features.bits.tolist()) == ({"tall": ["tall"]}, [[1], [0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,a:b\n1,0\n2,2\n", "line 3: '2' under 'a:b'"),
        ("node,a:b\n1,0\n2,1\n1,1\n", "line 4: node '1' appears twice"),
        ("node,a:b\n,0\n2,1\n", "line 2: the first field is empty"),
        ("node,a\n1,0\n2,0,1\n", "line 3: the line has 3 cells, but the table has 2"),
    ],
)
def test_a_bad_table_of_features_is_refused_by_line(write, text, message):
    with pytest.raises(ValueError, match=message):
        coterie.read_features(write(text))


def test_snaps_features():
    features = coterie.read_features(reference("data/ego-facebook/0.feat"))
    assert (len(features.rows), len(features.classes["education"]), len(features.classes)) == (
        347,
        65,
        10,
    )
