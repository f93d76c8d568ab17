import json
from functools import partial
from itertools import combinations
from math import comb
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.core import tally
from coterie.algorithms.detection.moving import aggregation, at_once, multilevel, regrouping
from coterie.storage.runtime import spill

from helpers import (
    KARATE,
    graph_of,
    networkx_of,
    planted_edges,
    reference,
    run,
    small_graphs,
)
from verifiers.graphs import simple_graph
from verifiers.partitions import log_likelihood

MODELS = ["ppm", "dcppm", "ilfr", "ilfrs"]
METHODS = ["leiden", "louvain", "cpm", *MODELS, "siwo", "usiwo", "pkwik", "expected_modularity"]


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    coterie.generate.lfr(
        folder / "g.zarr", nodes=1500, degree=16, mixing=0.25, truth=folder / "truth"
    )
    coterie.generate.uncertain(
        coterie.open(folder / "g.zarr"), folder / "u.zarr", complexity=3, truth=folder / "truth"
    )
    return coterie.open(folder / "u.zarr"), folder / "truth"


@pytest.mark.parametrize("in_batches", [False, True])
@given(edges=small_graphs(), seed=st.integers(0, 9), resolution=st.sampled_from([0.5, 1, 3]))
def test_leiden_is_connected_and_no_merger_gains(in_batches, edges, seed, resolution, request):
    if in_batches:
        request.getfixturevalue("batched")
    peer = networkx_of(edges)
    options = {"seed": seed, "resolution": resolution, "iterations": 2 if in_batches else None}
    parts = coterie.detect(graph_of(edges), **options).communities()
    assert all(nx.is_connected(peer.subgraph(part)) for part in parts)
    ours = nx.community.modularity(peer, parts, resolution=resolution)
    rival = nx.community.louvain_communities(peer, resolution=resolution, seed=0)
    assert ours >= nx.community.modularity(peer, rival, resolution=resolution) - 0.04
    for place, one in enumerate(parts):
        for other in parts[:place]:
            volumes = nx.volume(peer, one, "weight") * nx.volume(peer, other, "weight")
            assert (
                nx.cut_size(peer, one, other, "weight")
                <= resolution * volumes / (2 * peer.size("weight")) + 1e-4
            )


@pytest.mark.parametrize("method", ["leiden", "louvain"])
@given(edges=small_graphs(), seed=st.integers(0, 9))
def test_flat_and_hashed_tables_give_the_same_partition(method, edges, seed):
    graph = graph_of(edges)
    flat = coterie.detect(graph, method=method, seed=seed)
    with mock.patch.object(tally, "FLAT_UP_TO", 0):
        assert coterie.detect(graph, method=method, seed=seed) == flat


@pytest.mark.parametrize("method", ["leiden", "louvain", "cpm"])
@given(edges=small_graphs(most_nodes=60), seed=st.integers(0, 9), data=st.data())
def test_levels_in_one_call_equal_levels_one_by_one(method, edges, seed, data):
    """Also where the workspace runs out, and where the climb is repeated from the second level."""
    sources, targets, *chances = zip(*edges, strict=True)
    graph = coterie.from_edges(sources, targets, *chances, directed=data.draw(st.booleans()))
    options = {"method": method, "seed": seed, "max_size": data.draw(st.sampled_from([None, 6]))}
    with mock.patch.object(multilevel, "_SMALL", data.draw(st.sampled_from([0, 1 << 16]))):
        with mock.patch.object(at_once, "_MOST_LEVELS", data.draw(st.sampled_from([2, 64]))):
            found = coterie.detect(graph, **options)
        with mock.patch.object(at_once, "SMALL_LEVEL", 0):
            assert coterie.detect(graph, **options) == found


@given(edges=small_graphs(), resolution=st.sampled_from([0.05, 0.3, 0.8]))
def test_cpm_is_ppm_in_another_unit_and_no_merger_gains(edges, resolution):
    graph, peer = graph_of(edges), networkx_of(edges)
    found = coterie.detect(graph, method="cpm", resolution=resolution)
    for one, other in combinations(found.communities(), 2):
        assert nx.cut_size(peer, one, other, "weight") <= resolution * len(one) * len(other) + 1e-4
    default = coterie.detect(graph, method="cpm")
    assert default.parameter == pytest.approx(peer.size("weight") / comb(len(peer), 2))
    assert default == coterie.detect(graph, method="ppm", parameter=1)
    assert default == coterie.detect(graph, method="cpm", resolution=default.parameter)


@given(edges=small_graphs(most_nodes=14), mixing=st.sampled_from([0.1, 0.5]))
def test_no_merger_raises_the_ilfr_likelihood(edges, mixing):
    plain = simple_graph(edges)
    labels = dict(coterie.detect(graph_of(edges), method="ilfr", parameter=mixing))
    ours = log_likelihood(plain, labels, "ilfr", mixing)
    for one, other in {(labels[u], labels[v]) for u in plain for v in plain[u]}:
        merged = {u: one if label == other else label for u, label in labels.items()}
        assert log_likelihood(plain, merged, "ilfr", mixing) <= ours + 1e-4


@pytest.mark.parametrize("method", METHODS)
def test_threads_change_nothing_and_planted_communities_are_found(method, planted, batched):
    graph, truth = planted
    one, three = (coterie.detect(graph, method=method, threads=threads) for threads in (1, 3))
    assert one == three
    assert coterie.score(graph, one, truth=truth)["nmi"] > 0.7 + 0.2 * (method != "pkwik")


@pytest.mark.parametrize("ranges", [1, 7, 1000])
def test_spilling_and_regrouping_change_nothing(ranges, planted, request, monkeypatch):
    graph, _ = planted
    expected, spilt, stages = coterie.detect(graph), [], set()
    request.getfixturevalue("no_cache_room")
    monkeypatch.setattr(regrouping, "_MOST_RANGES", ranges)
    monkeypatch.setattr(
        aggregation,
        "SpillingArray",
        lambda kind, _: spilt.append(kind) or spill.SpillingArray(kind, 100),
    )
    found = coterie.detect(graph, memory="1MB", progress=lambda stage, *_: stages.add(stage))
    assert found == expected
    assert spilt and "regrouping" in stages


@pytest.mark.parametrize(
    "job",
    [
        coterie.detect,
        partial(coterie.detect, method="louvain"),
        partial(coterie.rank, measure="pagerank"),
        coterie.index,
    ],
)
def test_progress_shows_the_whole_job(job):
    graph, shares = coterie.open(KARATE), []
    job(graph, progress=lambda _, done, total: shares.append(done / total))
    assert shares == sorted(shares)
    assert len(shares) > 2 and shares[0] < 0.8 and shares[-1] == 1


@pytest.mark.parametrize("method", METHODS)
def test_the_smallest_graphs(method):
    def found(*columns, **more):
        return coterie.detect(coterie.from_edges(*columns, **more), method=method).communities()

    assert found([], []) == []
    assert found([], [], nodes=[1, 2]) == [{1}, {2}]
    assert found([1], [2]) in ([{1, 2}], [{1}, {2}])
    pairs = found(range(0, 40, 2), range(1, 40, 2), nodes=[99])
    assert pairs == [*({n, n + 1} for n in range(0, 40, 2)), {99}]


def test_ties_do_not_cycle(batched):
    for peer in (nx.cycle_graph(600), nx.complete_bipartite_graph(30, 30), nx.hypercube_graph(8)):
        graph = graph_of(nx.convert_node_labels_to_integers(peer).edges)
        calls = []
        found = coterie.detect(graph, progress=lambda *a, calls=calls: calls.append(a))
        assert coterie.score(graph, found)["modularity"] >= -1e-9
        assert len(calls) < 1000


def test_weights_come_before_probabilities_unless_ignored():
    ring = [0, 1, 2, 3], [1, 2, 3, 0]
    graph = coterie.from_edges(*ring, [1, 0.1, 1, 0.1], [1, 9, 1, 9])
    assert coterie.detect(graph).communities() == [{0, 3}, {1, 2}]
    assert coterie.detect(coterie.from_edges(*ring, [1, 0.1, 1, 0.1])).communities() == [
        {0, 1},
        {2, 3},
    ]
    assert coterie.detect(graph, weighted=False) == coterie.detect(coterie.from_edges(*ring))


@given(edges=small_graphs(uncertain=True), seed=st.integers(0, 99))
def test_pkwik_equals_its_plain_reading(edges, seed):
    plain, clusters = simple_graph(edges), []
    free, nodes = set(plain), list(plain)
    for pivot in (nodes[place] for place in np.random.default_rng(seed).permutation(len(nodes))):
        if pivot in free:
            clusters.append({pivot} | {v for v in free if plain[pivot].get(v, 0) > 0.5})
            free -= clusters[-1]
    found = coterie.detect(graph_of(edges), method="pkwik", seed=seed).communities()
    assert sorted(map(sorted, found)) == sorted(map(sorted, clusters))


def test_repeated_search_as_a_cover_and_as_a_partition():
    edges = planted_edges(2, 120, 6, 0.4, 0.03, True)
    graph, peer = graph_of(edges), networkx_of(edges)
    cover = coterie.detect(graph, method="usiwo", overlapping=True)
    searches = [set(each) for each in coterie.search_many(graph, peer, method="usiwo")]
    assert all(part in searches for part in cover.communities())
    assert min(map(len, cover.values())) == 1 < max(map(len, cover.values()))
    parts = coterie.detect(graph, method="usiwo").communities()
    assert nx.community.is_partition(peer, parts)
    assert all(nx.is_connected(peer.subgraph(part)) for part in parts)


TABLE_4 = {
    "karate": (-191.182, -163.990, -160.154),
    "dolphins": (-417.240, -398.718, -394.538),
    "football": (-1364.38, -1407.43, -1406.79),
    "polbooks": (-1182.90, -1135.57, -1088.77),
}


@pytest.mark.parametrize("name", TABLE_4)
def test_maximize_reaches_the_papers_likelihoods(name):
    graph = coterie.open(reference(f"data/{name}/edges.*"))
    for model, published in zip(MODELS, TABLE_4[name], strict=False):
        found = coterie.detect(graph, method=model, strategy="maximize")
        assert found.log_likelihood == pytest.approx(coterie.score(graph, found)[model])
        assert found.log_likelihood >= 1.005 * published


@pytest.mark.parametrize("method", ["leiden", "ilfr", "usiwo", "pkwik", "dbclpg", "scan"])
def test_a_timeout_or_ctrl_c_gives_a_whole_partition(method, planted):
    def interrupt(stage, *_):
        if stage != "scoring":
            raise KeyboardInterrupt

    graph, _ = planted
    with pytest.raises(coterie.Interrupted) as caught:
        coterie.detect(graph, method=method, progress=interrupt)
    late = coterie.detect(graph, method=method, timeout=0)
    assert (caught.value.partial.stop, late.stop, late.complete) == (
        "interrupted",
        "timeout",
        False,
    )
    for partition in (caught.value.partial, late):
        assert sum(map(len, partition.communities())) == graph.num_nodes


def test_a_setting_of_another_method_is_refused(karate):
    with pytest.raises(ValueError, match="not take resolution="):
        coterie.detect(karate, method="pkwik", resolution=2)


@pytest.mark.parametrize("name", ["p.txt", "p.csv"])
def test_the_table_reads_back(name, tmp_path):
    names = ["a b", "=1+1", "#c", 'd"', "e,f", "node", "7"]
    graph = coterie.from_edges(names[:-1], names[1:])
    found = coterie.detect(graph)
    found.write(tmp_path / name)
    assert coterie.score(graph, tmp_path / name, truth=found)["nmi"] == pytest.approx(1)


@pytest.mark.slow
def test_the_commands(write, tmp_path):
    table = run("detect", KARATE).stdout
    assert (
        json.loads(run("detect", KARATE, "-o", tmp_path / "p", "--json").stdout)["num_communities"]
        == 4
    )
    scores = json.loads(
        run("score", KARATE, write(table), "--truth", tmp_path / "p", "--json").stdout
    )
    assert (round(scores["modularity"], 4), scores["adjusted_rand"]) == (0.4198, 1)
    assert "exists" in run("detect", KARATE, "-o", tmp_path / "p").stderr
    assert run("evaluate", KARATE, tmp_path / "p").returncode == 0
