import os
from pathlib import Path

import pytest
from hypothesis import given

import coterie
from coterie.storage.adjacency import fastfile, probing
from coterie.storage.adjacency.text_graph import TextGraph
from coterie.storage.graph import row_cache

from helpers import graph_of, planted_edges, small_graphs

PLAIN = "1 2 3\n2 1 3\n3 1 2 4\n4 3\n5\n"
BRACED = "1: {2:0.5 , 3:1}\n2: {1:0.5}\n3: {1:1 }\n4: {}\n"


def in_place(path, **options):
    graph = coterie.open(path, **options)
    assert isinstance(graph._fast, TextGraph)
    return graph


def results(graph, queries, **options):
    found = (coterie.search(graph, query, **options) for query in queries)
    return [(each.nodes, each.strength, each.visited) for each in found]


@pytest.mark.parametrize("spell", [int, lambda n: 7 * n * n - 50, "n {}".format])
@given(edges=small_graphs())
def test_a_text_is_searched_as_its_store_is(spell, edges, tmp_path):
    edges = [(spell(u), spell(v), *rest) for u, v, *rest in edges]
    store, queries = graph_of(edges), [edge[0] for edge in edges[::7]]
    coterie.export(store, tmp_path / "g.adj", overwrite=True)
    text = in_place(tmp_path / "g.adj")
    for method in ("auto", "siwo", "usiwo", "urk", "pagerank", "truss"):
        assert results(text, queries, method=method) == results(store, queries, method=method)
    assert (text.num_nodes, text.num_edges) == (store.num_nodes, store.num_edges)
    assert [text.neighbors(query) for query in queries] == list(map(store.neighbors, queries))


def test_tiny_caches_and_stretches_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(fastfile, "_SCAN_BYTES", 37)
    monkeypatch.setattr(row_cache, "_CACHED_NEIGHBORS", 8)
    monkeypatch.setattr(row_cache, "_BATCH_NEIGHBORS", 40)
    store = graph_of(planted_edges(0, 300, 20, 0.6, 0.005, True))
    coterie.export(store, tmp_path / "g.adj")
    assert results(in_place(tmp_path / "g.adj"), range(9)) == results(store, range(9))


def test_a_worker_reads_the_text(write):
    graph = in_place(write(PLAIN))
    assert coterie.search(graph, 1, timeout=120).nodes == coterie.search(graph, 1).nodes
    with pytest.raises(KeyError, match="9"):
        coterie.search(in_place(write(PLAIN, "other.txt")), 9, timeout=120)


def test_both_forms_of_the_thesis(write):
    assert in_place(write("\ufeff# note\r\n" + PLAIN.replace("\n", "\r\n"))).neighbors(3) == [
        1,
        2,
        4,
    ]
    graph = in_place(write(BRACED.strip(), "braced.txt"))
    assert (graph.neighbors(1), graph.degree(4), 5 in graph) == ([2, 3], 0, False)
    assert graph.info().items() >= {"num_nodes": 4, "num_edges": 2, "has_probability": True}.items()


def test_offsets_are_found_lazily_and_kept_until_the_file_changes(write, monkeypatch):
    monkeypatch.setattr(fastfile, "_SCAN_BYTES", 64)
    path = write("".join(f"{node} {node ^ 1}\n" for node in range(2000)), "pairs.adj")
    assert in_place(path).neighbors(500) == [501]
    assert 501 < in_place(path)._fast.names.known < 600
    graph = in_place(path)
    write("".join(f"{node} {node ^ 2}\n" for node in range(1000)), "pairs.adj")
    assert in_place(path)._fast.names.known == 0
    assert in_place(path).neighbors(500) == [502]
    with pytest.raises(coterie.CoterieError, match="has changed"):
        graph.neighbors(1990)


def test_a_folder_that_takes_no_sidecar(write, monkeypatch):
    path, real_open = write(PLAIN), os.open

    def refusing(name, flags, *rest, **options):
        if str(name).endswith(".offsets"):
            raise PermissionError
        return real_open(name, flags, *rest, **options)

    monkeypatch.setattr(os, "open", refusing)
    assert in_place(path).neighbors(4) == [3]
    assert os.listdir(path.parent) == [path.name]


def test_a_damaged_sidecar_is_refused(write):
    path = write(PLAIN)
    assert in_place(path).num_nodes == 5
    sidecar = Path(f"{path}.coterie.offsets")
    sidecar.write_bytes(sidecar.read_bytes()[:64] + b"\x7f" * 8 + sidecar.read_bytes()[72:])
    with pytest.raises(coterie.CoterieError, match="delete it"):
        in_place(path).neighbors(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3\n3 1\n2 1\n", "line 3: the lines are not sorted"),
        ("1 3 2\n2 1\n3 1\n", "line 1: the neighbour list is unsorted"),
        ("1 2 3\n2 1\n3 2\n", "lists .*, whose line does not have the same edge"),
        ("1 2 3\n2 1\n3\n", "1 lists 3, whose line"),
        ("1: {2:0.5}\n2: {1:0.6}\n", "whose line does not have the same edge"),
        ("1 2 9\n2 1\n", "line 1: a neighbour has no line"),
        ("1 1 2\n2 1\n", "line 1: a node lists itself"),
    ],
)
def test_what_cannot_be_searched_in_place_can_be_converted(
    text, cause, write, tmp_path, monkeypatch
):
    # As in a large file, where the probes may miss the fault.
    monkeypatch.setattr(probing, "seems_symmetric", lambda stream, layout: True)
    with pytest.raises(ValueError, match=f"{cause}.*convert it"):
        coterie.search(in_place(write(text), format="adjacency"), 1)
    assert 2 in coterie.convert(write(text), tmp_path / "g.zarr", format="adjacency").neighbors(1)


@pytest.mark.parametrize(
    "line", ["2: {1:0.5", "2: {1 0.5}", "2: {1:1.5}", "2: {1:x}", "2: {1:1} 3"]
)
def test_a_bad_row_is_named(line, write, tmp_path):
    path = write(f"1: {{2:0.5}}\n{line}\n")
    with pytest.raises(ValueError, match="line 2"):
        coterie.search(in_place(path), 1)
    with pytest.raises(ValueError, match="line 2"):
        coterie.convert(path, tmp_path / "g.zarr")


def test_an_ambiguous_text_needs_a_format(write):
    path = write("1 2 3\n2 1 3\n3 1 2\n")
    with pytest.raises(ValueError, match="format='edges' or format='adjacency'"):
        coterie.open(path)
    assert in_place(path, format="adjacency").num_edges == 3
    assert coterie.open(path, format="edges").num_edges == 2
