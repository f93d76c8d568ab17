import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.algorithms.local.similarity import repair
from coterie.storage.editing import streaming
from coterie.storage.stores.zarr_store import group_metadata

from helpers import KARATE, files_of, run

NUMBERS = st.integers(0, 14)
PAIRS = st.tuples(NUMBERS, NUMBERS).filter(lambda pair: pair[0] != pair[1]).map(frozenset)
EDGES = st.dictionaries(PAIRS, st.sampled_from([0.125, 0.25, 0.5]), max_size=30)
STEP = st.tuples(
    EDGES,
    st.sets(PAIRS, max_size=15),
    st.sets(NUMBERS, max_size=2),
    st.sets(NUMBERS, max_size=2),
    st.sampled_from([None, "max", "sum"]),
)
SPELLINGS = [lambda n: 7 * n - 20, lambda n: "né" + "x" * (n % 3) + str(n // 3)]


def arrays_of(graph):
    store = graph._fast.store
    return {name: store.for_streaming(name).tolist() for name in store.manifest.lengths}


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
@pytest.mark.parametrize("indexed", [False, True])
@given(
    first=EDGES.filter(len),
    steps=st.lists(STEP, min_size=1, max_size=3),
    roles=st.sampled_from([(), ("probability",), ("weight",), ("probability", "weight")]),
    spell=st.sampled_from(SPELLINGS),
    repairs=st.booleans(),
)
@settings(max_examples=max(5, settings().max_examples // 2))  # four times over
def test_updates_equal_a_conversion_of_the_final_edges(
    name, indexed, first, steps, roles, spell, repairs
):
    def rows(edges):
        return [(*map(spell, pair), *values) for pair, values in edges.items()]

    def converted():
        columns = list(zip(*rows(edges), strict=True)) or [()] * (2 + len(roles))
        values, kind = dict(zip(roles, columns[2:], strict=True)), type(spell(0))
        graph = coterie.from_edges(
            *columns[:2], **values, nodes=list(map(spell, nodes)), name_type=kind
        )
        return coterie.index(graph) if indexed else graph

    edges, nodes = {pair: [x] * len(roles) for pair, x in first.items()}, set().union(*first)
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "_TASK_HALF_EDGES", 11)
        patch.setattr(repair, "_BYTES_AN_EDGE", 1 if repairs else 2**40)
        coterie.export(converted(), Path(folder, name))
        graph = coterie.open(Path(folder, name))
        for add, remove, add_nodes, remove_nodes, rule in steps:
            rule = rule if rule != "sum" or "weight" in roles else None
            add, known = {pair: [x] * len(roles) for pair, x in add.items()}, set(edges)
            edges = {p: x for p, x in edges.items() if p not in remove and not p & remove_nodes}
            kept = len(edges)
            for pair, values in add.items():
                merged = zip(
                    roles, edges.get(pair, [0, 0]) if rule else [0, 0], values, strict=False
                )
                edges[pair] = [
                    a + b if (rule, r) == ("sum", "weight") else max(a, b) for r, a, b in merged
                ]
            missing = len(remove_nodes - nodes)
            nodes = (nodes - remove_nodes).union(add_nodes, *add)
            if not nodes:
                return
            graph = coterie.update(
                graph,
                add=rows(add),
                remove=[tuple(map(spell, pair)) for pair in remove],
                add_nodes=map(spell, add_nodes),
                remove_nodes=map(spell, remove_nodes),
                duplicates=rule,
            )
            assert arrays_of(coterie.open(Path(folder, name))) == arrays_of(converted())
            counts = {
                "added": len(edges) - kept,
                "removed": len(known) - kept,
                "not_found": len(remove - known),
            }
            assert {key: graph.last_update[f"edges_{key}"] for key in counts} == counts
            assert graph.last_update["nodes_not_found"] == missing
        coterie.verify(graph)


def test_an_open_graph_keeps_the_old_edges_and_a_copy_leaves_the_store(tmp_path):
    old = coterie.convert(KARATE, tmp_path / "g.zarr")
    copy = coterie.update(old, remove_nodes=[0], output=tmp_path / "copy.h5")
    assert (copy.num_edges, coterie.open(tmp_path / "g.zarr").num_edges) == (62, 78)
    new = coterie.update(old, add=[(0, 99)])
    assert new.has_edge(99, 0) and not old.has_edge(99, 0) and len(list(old.edges())) == 78


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_updates_at_once_lose_nothing(name, tmp_path):
    graph = coterie.convert(KARATE, tmp_path / name)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda node: coterie.update(graph, add=[(0, node)]), range(100, 112)))
    assert coterie.open(tmp_path / name).neighbors(0)[-12:] == list(range(100, 112))


def test_a_text_is_never_changed(write, caplog):
    path = write("1 2\n2 3\n")
    for graph in (coterie.open(path), coterie.open(path, keep=True)):
        assert coterie.update(graph, add=[(3, 4)]).num_edges == 3
        assert coterie.open(path).num_edges == 2
    assert "pass output=" in caplog.text


def test_values_take_the_role_that_the_graph_has(write):
    weighted = coterie.from_edges(["a"], ["b"], weight=[3])
    for add in (
        write("a b 0.5\n"),
        pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [0.5]}),
    ):
        assert list(coterie.update(weighted, add=add).edges(values=True)) == [("a", "b", 0.5)]
    chances = coterie.from_edges([(1, 2, 0.5)])
    assert (
        next(coterie.update(chances, add=chances, duplicates="noisy-or").edges(values=True))[2]
        == 0.75
    )
    counted = coterie.update(coterie.from_edges([(1, 2), (2, 3)]), add=[(2, 1)], duplicates="sum")
    assert list(counted.edges(values=True)) == [(1, 2, 2), (2, 3, 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"add": [(1, 3)]}, "have no value, but those in .* have a probability"),
        ({"add": [(1, 3, 7)]}, "above 1, but the graph has probabilities"),
        ({"add": [(1, "x", 1)]}, "has the name 'x', but the names .* are integers"),
        ({"add": [(2, 1, 1)], "duplicates": "error"}, "already has the edge between [12] and"),
        (
            {"add": [(2, 1, 1)], "duplicates": "sum"},
            "between 1 and 2 would get a probability above 1",
        ),
        ({"remove_nodes": 1}, "put it in a list"),
    ],
)
def test_a_refused_update_changes_nothing(changes, message, tmp_path):
    coterie.export(coterie.from_edges([(1, 2, 0.5)]), tmp_path / "g.zarr")
    before = files_of(tmp_path)
    with pytest.raises(ValueError, match=message):
        coterie.update(coterie.open(tmp_path / "g.zarr"), **changes)
    assert files_of(tmp_path) == before


PAYMENTS = "from,to,amount\nx,y,30\nx,y,12\ny,z,7\n"


@pytest.mark.parametrize("name", ["g.zarr", "g.h5"])
def test_replacing_a_sum_gives_a_warning(name, write, tmp_path, caplog):
    def warns(graph, edge, **options):
        caplog.clear()
        coterie.update(graph, add=[edge], **options)
        return "was made by summing" in caplog.text and "duplicates='sum'" in caplog.text

    options = {"weight_column": "amount", "overwrite": True}
    graph = coterie.convert(write(PAYMENTS), tmp_path / name, duplicates="sum", **options)
    assert warns(graph, ("x", "y", 5)) and warns(graph, ("y", "z", 7))
    assert next(coterie.open(tmp_path / name).edges(values=True)) == ("x", "y", 5)
    assert warns(coterie.subgraph(graph, ["x", "y"]), ("x", "y", 5))
    assert not warns(graph, ("x", "z", 5))
    assert not warns(graph, ("x", "y", 6), remove=[("x", "y")])
    assert not warns(graph, ("x", "y", 7), duplicates="replace")
    for rule in (None, "max"):
        graph = coterie.convert(write(PAYMENTS), tmp_path / name, duplicates=rule, **options)
        assert not warns(graph, ("x", "y", 5)) and "summing" not in caplog.text
    assert not warns(graph, ("x", "y", 5), duplicates="sum")
    assert warns(graph, ("x", "y", 5))


@pytest.mark.parametrize(
    ("text", "rule", "warning"),
    [
        (PAYMENTS.replace("amount", "weight"), "sum", "may have been made by summing"),
        ("x y\nx y\ny z\n", "sum", "was made by summing"),
        (PAYMENTS.replace("amount", "weight"), None, None),
    ],
)
def test_a_sum_without_the_mark(text, rule, warning, write, tmp_path, caplog):
    manifest = coterie.convert(
        write(text), tmp_path / "g.zarr", duplicates=rule
    )._fast.store.manifest
    manifest.conversion.pop("summed", None)
    (tmp_path / "g.zarr" / "zarr.json").write_bytes(group_metadata(manifest))
    caplog.clear()
    coterie.update(coterie.open(tmp_path / "g.zarr"), add=[("x", "y", 5)])
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("value", "options"), [(0, {}), (-3, {"drop_negative": True}), (1, {"min_weight": 1.5})]
)
def test_a_dropped_addition_says_that_the_old_edge_stays(value, options, write, caplog):
    graph = coterie.from_edges([1, 2], [2, 3], weight=[2, 3])
    for add in ([(1, 2, value)], write(f"source,target,weight\n1,2,{value}\n")):
        caplog.clear()
        assert next(coterie.update(graph, add=add, **options).edges(values=True)) == (1, 2, 2)
        assert "1 edge to add has" in caplog.text and "the old edge stays" in caplog.text


def test_damage_gets_no_new_checksum(tmp_path):
    coterie.convert(KARATE, tmp_path / "g.zarr")
    np.memmap(tmp_path / "g.zarr/indices/c/0", np.uint32, shape=16)[15] += 1
    with pytest.raises(OSError, match="does not match its checksum"):
        coterie.update(coterie.open(tmp_path / "g.zarr"), add=[(0, 99)])


def test_stores_are_sources_of_a_conversion(write, tmp_path):
    for name, edges in (("a.zarr", [("a", "b", 2)]), ("b.h5", [("b", "a", 3)])):
        coterie.export(coterie.from_edges(edges, nodes=["z"]), tmp_path / name)
    sources = [tmp_path / "a.zarr", write("b c 0.5\n"), tmp_path / "b.h5"]
    graph = coterie.convert(sources, tmp_path / "all.zarr", duplicates="sum")
    assert graph.to_pandas().to_dict("list") == {
        "source": ["a", "b"],
        "target": ["b", "c"],
        "weight": [5, 0.5],
    }
    assert "z" in graph


@pytest.mark.slow
def test_the_command(write, tmp_path):
    store = tmp_path / "g.zarr"
    coterie.convert(KARATE, store, index=True)
    files = {
        "add": "0,50\n",
        "remove": "0 1\n0 9\n",
        "add-nodes": "60\n",
        "remove-nodes": "node\n11\n77\n",
    }
    flags = [part for flag, text in files.items() for part in (f"--{flag}", write(text, flag))]
    done = run("update", store, *flags, "--json")
    assert "1 of the edges to remove were not in the graph" in done.stderr
    assert json.loads(done.stdout) == {
        "num_nodes": 35,
        "num_edges": 77,
        "edges_added": 1,
        "edges_removed": 2,
        "edges_changed": 0,
        "edges_unchanged": 0,
        "edges_not_found": 1,
        "nodes_added": 2,
        "nodes_removed": 1,
        "nodes_not_found": 1,
    }
