import itertools
import pickle
import resource
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, cycle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.algorithms.local import searcher
from coterie.storage.graph import coldness
from coterie.tools.experiments.measuring import chill

from helpers import KARATE, graph_of, planted_edges, small_graphs, star


def test_the_example_is_the_karate_club_of_networkx(karate):
    club = nx.karate_club_graph()
    assert (karate.num_nodes, karate.num_edges) == (34, 78)
    assert all(karate.neighbors(node) == sorted(club[node]) for node in club)
    assert all(karate.degree(node) == club.degree[node] for node in club)
    assert [node in karate for node in (0, np.int16(33), 34, "0", True, None, 2**70)] == [
        True,
        True,
        *[False] * 5,
    ]


@pytest.mark.parametrize("method", ["auto", "usiwo", "urk", "pagerank", "truss"])
def test_max_size_cuts_a_prefix(karate, method):
    full = coterie.search(karate, 0, method=method)
    assert sum(full.gains) == pytest.approx(full.strength)
    assert (full.stop, full.complete) == ("converged", True)
    for size in range(1, len(full)):
        cut = coterie.search(karate, 0, method=method, max_size=size)
        assert (cut.nodes, cut.stop, cut.complete) == (full.nodes[:size], "max_size", False)
    assert coterie.search(karate, 0, method=method, max_size=len(full)).complete


def test_several_query_nodes_come_first(karate):
    assert coterie.search(karate, [33, 0, 33]).nodes[:2] == [33, 0]
    assert coterie.search(karate, np.array([33, 0]), max_size=1).nodes == [33]


@pytest.mark.parametrize("threads", [1, 3])
def test_many_searches_and_many_threads_agree_with_one(threads):
    graph, queries = graph_of(planted_edges(0, 400, 10, 0.4, 0.01, True)), range(400)
    expected = [coterie.search(graph, query).nodes for query in queries]
    assert [c.nodes for c in coterie.search_many(graph, queries, threads=threads)] == expected
    with ThreadPoolExecutor(threads) as pool:
        assert list(pool.map(lambda q: coterie.search(graph, q).nodes, queries)) == expected


def test_many_searches_are_lazy_and_fail_in_order(karate):
    endless = coterie.search_many(karate, itertools.cycle([0, 33]))
    assert [next(endless).nodes[0] for _ in range(3)] == [0, 33, 0]
    endless.close()
    found = []
    with pytest.raises(KeyError):
        for community in coterie.search_many(karate, [*range(34)] * 3 + [99, 0]):
            found.append(community)
    assert len(found) == 102


def test_a_search_stops_at_its_memory_budget(monkeypatch):
    graph = star(300_000)
    for timeout in (None, 60):
        found = coterie.search(graph, 5, method="usiwo", memory="8MB", timeout=timeout)
        assert (found.stop, found.nodes) == ("memory", [5])
    with monkeypatch.context() as patch:
        patch.setattr(searcher, "free_memory", lambda: 0)
        assert coterie.search(graph, 5, method="usiwo").stop == "memory"
    assert len(coterie.search(graph, 5, method="usiwo")) == 300_001


def test_a_result_outlives_its_graph():
    with coterie.open(KARATE) as graph:
        found = coterie.search(graph, 0)
    assert pickle.loads(pickle.dumps(found)).nodes == found.nodes == list(found)
    assert 0 in found
    with pytest.raises(coterie.CoterieError, match="closed"):
        coterie.search(graph, 0)


@pytest.mark.parametrize(
    ("names", "asked", "advice"),
    [
        (["YAL001C", "YBR123C"], "yal001c", "did you mean 'YAL001C'"),
        (["YAL001C", "other"], "YAL01C", "did you mean 'YAL001C'"),
        (["YAL001C", "7"], 7, "names are strings: did you mean '7'"),
        ([10, 20], 15, "did you mean 10 or 20"),
        ([10, 20], "10", "names are integers: did you mean 10"),
        ([10, 20], "x", "integers from 10 to 20"),
    ],
)
def test_an_unknown_node_gets_suggestions(names, asked, advice):
    with pytest.raises(KeyError, match=advice) as caught:
        coterie.search(graph_of([names]), asked)
    assert isinstance(caught.value, coterie.CoterieError)


@pytest.mark.parametrize(
    "option",
    [
        {"timeout": -1},
        {"timeout": float("nan")},
        {"timeout": "1"},
        {"max_size": 0},
        {"max_size": 1.5},
        {"warmup": -1, "method": "siwo"},
        {"warmup": 2},
        {"threshold": float("nan"), "method": "siwo"},
        {"threshold": 0.5},
        {"resolution": -1},
        {"resolution": float("inf")},
        {"resolution": 2, "method": "usiwo"},
        {"size": 0},
        {"size": 5, "resolution": 2},
        {"method": "nope"},
        {"method": ["siwo"]},
        {"memory": "lots"},
    ],
)
def test_bad_options_are_named(karate, option):
    for call, query in ((coterie.search, 0), (coterie.search_many, [0])):
        with pytest.raises(ValueError, match=next(iter(option))) as caught:
            call(karate, query, **option)
        assert isinstance(caught.value, coterie.CoterieError)


@pytest.mark.parametrize("indexed", [False, True])
@given(edges=small_graphs(), pattern=st.lists(st.booleans(), min_size=1))
def test_reading_ahead_changes_no_answer(indexed, edges, pattern):
    def answers():
        graph = coterie.index(graph_of(edges)) if indexed else graph_of(edges)
        found = (
            coterie.search(graph, 0, method=m) for m in ("auto", "siwo", "usiwo", "urk", "pagerank")
        )
        return [(each.nodes, each.gains, each.visited) for each in found]

    expected, reads = answers(), accumulate(cycle(pattern))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coldness, "ALWAYS_CACHED", 0)
        patch.setattr(coldness, "_PATIENCE", 1)
        patch.setattr(coldness, "disk_reads", lambda: next(reads))
        patch.setattr(searcher, "_SUSPECT_SECONDS", 0)
        patch.setattr(searcher, "_MOST_ALLOWANCE", 100)
        assert answers() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="drops a store from the page cache")
@pytest.mark.slow
@pytest.mark.on_disk
def test_a_cold_search_requests_its_rows_and_a_warm_one_does_not(tmp_path):
    def faults(call):
        chill(store)
        graph, before = coterie.open(store), resource.getrusage(resource.RUSAGE_THREAD)
        call(graph)
        after = resource.getrusage(resource.RUSAGE_THREAD)
        return after.ru_majflt - before.ru_majflt, (after.ru_inblock - before.ru_inblock) // 8

    def search_twice(graph):
        coterie.search(graph, 7)
        coterie.search(graph, 7)
        assert not graph._idle_searchers["auto"][0]._disk.cold

    store = tmp_path / "g.zarr"
    coterie.generate.lfr(store, nodes=20_000, degree=60)
    for call in (search_twice, lambda graph: coterie.predict_links(graph, node=7)):
        faults(call)  # which loads the kernels
        waited, pages = faults(call)
        if not pages:
            pytest.skip("this file system does not read from a disk")
        assert waited < pages / 3
