"""A packed store holds what the plain one holds, and notices damage."""

import json
import shutil
from itertools import combinations

import h5py
import networkx as nx
import numpy as np
import pytest
import zarr
from hypothesis import given

import coterie
from coterie.algorithms.core import passes
from coterie.algorithms.detection.moving import sweeps
from coterie.algorithms.local.rule import METHODS
from coterie.graphs.graph import opened
from coterie.storage.graph import coldness, fastgraph, paging
from coterie.storage.packed import graph as packed_graph
from coterie.storage.packed import writing

from helpers import KARATE, call, files_of, graph_of, networkx_of, planted_edges, small_graphs
from verifiers.packing import packed_row, row_check

EDGES = planted_edges(5, 120, 6, 0.5, 0.02, True)


def whole(graph):
    return list(graph), list(graph.edges(values=True))


def answers(graph, **options):
    found = coterie.search_many(graph, list(graph)[::7], **options)
    return [(each.nodes, each.gains, each.score) for each in found]


@given(edges=small_graphs())
def test_a_packed_store_has_the_same_rows_index_and_answers(edges):
    plain = coterie.index(graph_of(edges))
    packed, columns = coterie.pack(plain), ("similarity", "far_end")
    coterie.verify(packed)
    assert whole(packed) == whole(plain)
    for name, column in opened(packed).block(0, len(plain), columns).columns.items():
        assert column.tolist() == opened(plain).column(name).tolist()
    for graph in (packed, coterie.pack(plain, index=False)):
        for method in METHODS:
            assert answers(graph, method=method) == answers(plain, method=method)


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_other_programs_can_read_it_by_its_definition(name, tmp_path):
    plain = graph_of(EDGES)
    coterie.pack(plain, tmp_path / name)
    group = (zarr.open_group if name == "g.zarr" else h5py.File)(tmp_path / name, mode="r")
    assert group.attrs["format_version"] == 4 and "indices" not in group
    numbers, ranks, code = (group[each][:].tolist() for each in ("numbers", "ranks", "coded_rows"))
    offsets, values = group["coded_offsets"][:].tolist(), []
    for number, node in enumerate(ranks):
        row = sorted((numbers[other], p) for _, other, p in plain.edges(node, values=True))
        others, start = [other for other, _ in row], offsets[number] % 2**48
        assert bytes(code[start : offsets[number + 1] % 2**48]) == packed_row(number, others)
        assert offsets[number] >> 48 == row_check(number, others)
        values += [p for _, p in row]
    assert group["probability"][:].tolist() == values


def test_communities_get_consecutive_numbers():
    names = np.random.default_rng(0).permutation(200).reshape(10, 20).tolist()
    edges = [pair for clique in names for pair in combinations(clique, 2)]
    packed = coterie.pack(coterie.from_edges(edges + [(c[0], names[0][1]) for c in names[1:]]))
    assert all(np.ptp(opened(packed).column("numbers")[clique]) == 19 for clique in names)
    assert packed.info()["bits_per_neighbor"] < 2.5


def test_memory_threads_and_the_page_cache_change_no_byte(tmp_path, monkeypatch):
    coterie.pack(graph_of(EDGES), tmp_path / "a.zarr", index=True, threads=1)
    monkeypatch.setattr(writing, "_LARGEST_TASK", 50)
    monkeypatch.setattr(paging, "ALWAYS_FITS", 0)
    monkeypatch.setattr(paging, "cache_room", lambda: 1000)
    coterie.pack(graph_of(EDGES[::-1]), tmp_path / "b.zarr", index=True, threads=2, memory="9MB")
    assert files_of(tmp_path / "a.zarr") == files_of(tmp_path / "b.zarr")


@pytest.mark.parametrize("uncertain", [False, True])
@pytest.mark.parametrize("on_threads", [False, True])
def test_decoding_in_batches_changes_no_result(uncertain, on_threads, monkeypatch):
    def results():
        partitions = [coterie.detect(packed, method=each) for each in ("leiden", "louvain", "ilfr")]
        partitions += [coterie.components(packed), coterie.rank(packed, "pagerank")]
        return list(map(dict, partitions)), coterie.score(packed, partitions[0])

    for module, name in (passes, "TASK_WORK"), (sweeps, "TASK_WORK"), (sweeps, "LEAST_BATCH"):
        monkeypatch.setattr(module, name, 200)
    if on_threads:
        monkeypatch.setattr(sweeps, "PARALLEL_FROM", 0)
        monkeypatch.setattr(sweeps, "_REFINED_ON_THREADS", 0)
    packed = coterie.pack(graph_of(planted_edges(1, 300, 12, 0.4, 0.01, uncertain)))
    expected = results()
    monkeypatch.setattr(packed_graph, "DECODED_WHOLE", 0)
    assert results() == expected
    monkeypatch.setattr(paging, "ALWAYS_FITS", 0)
    monkeypatch.setattr(paging, "cache_room", lambda: 1000)
    assert results() == expected
    assert ("_copy" in vars(opened(packed))) == uncertain  # for the expected modularity


def test_detection_is_as_good_and_can_be_steered():
    plain = graph_of(EDGES)
    packed, best = coterie.pack(plain), coterie.score(plain, coterie.detect(plain))["modularity"]
    found = coterie.detect(packed).communities()
    assert nx.community.modularity(networkx_of(EDGES), found) > best - 0.002
    initial = {node: node % 5 for node in plain}
    steered = coterie.detect(packed, initial=initial, fixed=range(10), max_size=40)
    assert len({steered[node] for node in range(10)}) == 5 and steered[2] == steered[7]


def test_cold_reads_and_long_rows_change_no_answer(monkeypatch):
    hub = np.stack([np.zeros(70_000, int), np.arange(1, 70_001)], 1)
    edges = np.concatenate([hub, planted_edges(1, 60, 3, 0.5, 0.02, False)])
    monkeypatch.setattr(coldness, "ALWAYS_CACHED", 0)
    monkeypatch.setattr(coldness, "disk_reads", iter(range(10**9)).__next__)
    for plain in (coterie.from_edges(edges), coterie.index(coterie.from_edges(edges))):
        packed = coterie.pack(plain)
        for node in (0, 5, 69_000):
            one, other = (coterie.search(each, node, max_size=50) for each in (plain, packed))
            assert one.nodes == other.nodes


@pytest.mark.parametrize("edges", [[], [(1, 1)], [("a", "b")]])
def test_the_smallest_graphs(edges):
    packed = coterie.pack(plain := coterie.from_edges(edges), index=True)
    coterie.verify(packed)
    assert whole(packed) == whole(plain) == whole(coterie.subgraph(packed))
    assert dict(coterie.detect(packed)) == dict(coterie.detect(plain))
    assert answers(packed) == answers(plain)


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_records_and_attributes_come_through(name, write, tmp_path):
    rows = "".join(f"{u},{v},{p},2026-01-0{1 + u % 5},k{v % 2}\n" for u, v, p in EDGES)
    source = write("source,target,probability,at,how\n" + rows, "e.csv")
    options = {"directed": True, "time_column": "at", "kind_column": "how"}
    options["node_table"] = write("id,city\n3,Oslo\n4,Rome\n", "n.csv")
    plain = coterie.open(source, **options)
    packed = coterie.convert(source, tmp_path / name, packed=True, **options)
    coterie.verify(packed)
    assert whole(packed.view(since="2d", exclude=7)) == whole(plain.view(since="2d", exclude=7))
    assert answers(packed.view(kinds="k0")) == answers(plain.view(kinds="k0"))
    assert "_copy" in vars(opened(packed)) and packed.attributes(4) == {"city": "Rome"}
    changed = [coterie.update(graph, drop_before="2026-01-03") for graph in (plain, packed)]
    again = coterie.convert(tmp_path / name, tmp_path / "plain.zarr")
    assert changed[1].info()["packed"] and "packed" not in again.info()
    assert all(changed[0].to_pandas().equals(graph.to_pandas()) for graph in (changed[1], again))


def test_a_view_reads_only_the_rows_that_it_needs():
    plain = graph_of(EDGES)
    packed, filters = coterie.pack(plain), {"min_probability": 0.5, "exclude": [1, 50]}
    assert answers(packed.view(**filters)) == answers(plain.view(**filters))
    assert "_copy" not in vars(opened(packed))


def test_changes_leave_it_packed_and_indexed(tmp_path):
    graph = coterie.convert(KARATE, tmp_path / "g.zarr", packed=True)
    assert coterie.index(graph).info()["has_index"]
    coterie.update(graph, add=[(0, 99)], remove_nodes=[5])
    graph = coterie.open(tmp_path / "g.zarr")
    plain = coterie.update(coterie.open(KARATE), add=[(0, 99)], remove_nodes=[5])
    assert whole(graph) == whole(plain) and answers(graph) == answers(plain)
    assert graph.last_update["edges_added"] == 1
    coterie.export(graph, tmp_path / "g.h5")
    for each in (graph, coterie.relabel(graph, "n{}".format), coterie.open(tmp_path / "g.h5")):
        assert each.info()["packed"] and each.info()["has_index"]


@pytest.mark.parametrize("stage", ["ordering", "coding", "writing", "indexing"])
def test_an_interrupted_packing_leaves_nothing(stage, tmp_path):
    def progress(name, *_):
        if name == stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        coterie.pack(graph_of(EDGES), tmp_path / "g.zarr", index=True, progress=progress)
    assert not list(tmp_path.iterdir())


def test_damage_anywhere_gives_an_error_and_verify_finds_it(tmp_path):
    plain, rng = graph_of(EDGES), np.random.default_rng(0)
    lengths = opened(coterie.pack(plain, tmp_path / "g.zarr", index=True)).store.bytes_of
    uses = answers, coterie.detect, coterie.subgraph, lambda graph: answers(graph, method="usiwo")
    for name in ("coded_rows", "coded_offsets", "indptr", "numbers", "ranks", "node_facts") * 12:
        shutil.copytree(tmp_path / "g.zarr", tmp_path / "hurt.zarr", dirs_exist_ok=True)
        data = np.memmap(tmp_path / "hurt.zarr" / name / "c" / "0", np.uint8)
        data[rng.integers(lengths(name))] ^= 1 << rng.integers(8, dtype=np.uint8)
        data.flush()
        graph = coterie.open(tmp_path / "hurt.zarr")
        with pytest.raises(coterie.CoterieError, match="damaged"):
            coterie.verify(graph)
        for use in (*uses, whole):
            try:
                result = use(graph)
            except coterie.CoterieError as error:
                assert "damaged" in str(error)
            else:  # the rows' checks let no other graph through
                assert use is not whole or name != "coded_rows" or result == whole(plain)


def test_the_commands(tmp_path, monkeypatch):
    plain, packed = tmp_path / "plain.zarr", tmp_path / "packed.h5"
    call("convert", KARATE, "-o", plain)
    assert "advice" not in json.loads(call("info", plain, "--json"))
    facts = json.loads(call("pack", plain, "-o", packed, "--index", "--json"))
    assert facts["packed"] and facts["has_index"] and facts["num_edges"] == 78
    assert call("search", packed, 0) == call("search", plain, 0)
    flags = "--packed", "--exclude", 0, "--index", "--json"
    facts = json.loads(call("convert", KARATE, "-o", tmp_path / "part.zarr", *flags))
    assert facts["packed"] and facts["has_index"] and facts["num_nodes"] == 33
    with pytest.raises(coterie.CoterieError, match="exists"):
        call("pack", plain, "-o", packed)
    monkeypatch.setattr(fastgraph, "free_memory", lambda: 100)
    assert "coterie pack" in call("info", plain) and "coterie pack" not in call("info", packed)
