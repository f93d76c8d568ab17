import gzip
import random

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.conversion import merge

from helpers import KARATE, adjacency_of, as_float32, files_of, graph_of
from verifiers.graphs import in_order, simple_graph

TEXT = st.text(st.characters(categories=["L", "N"]), min_size=1, max_size=20)
NAMES = st.sampled_from(
    [
        st.integers(0, 30),
        st.integers(-(2**63), 2**63 - 1),
        st.integers(2**32 - 5, 2**32 + 5),
        TEXT,
        TEXT.map("a-long-common-prefix-".__add__),
        st.integers(-3, 20) | st.sampled_from(["007", "NA", "1e5", str(2**63)]),
    ]
)


@st.composite
def edge_lists(draw):
    name = st.sampled_from(draw(st.lists(draw(NAMES), min_size=1, max_size=25)))
    value = [st.floats(0, 1, width=32, allow_subnormal=False)] * draw(st.booleans())
    return draw(st.lists(st.tuples(name, name, *value), min_size=1, max_size=60))


def text_of(edges):
    return "".join(" ".join(map(str, edge)) + "\n" for edge in edges)


def many_edges(spell, count=60_000):
    rng = random.Random(0)
    ends = [(rng.randrange(5000), rng.randrange(5000)) for _ in range(count)]
    ends += [(17, leaf) for leaf in range(40_000)] + [(3, 4)] * 40_000  # neither fits in a bucket
    rng.shuffle(ends)
    return [(spell(u), spell(v), as_float32(rng.randint(1, 99) / 100)) for u, v in ends]


@given(edges=edge_lists())
def test_a_file_and_arrays_give_the_plain_graph(edges, write):
    expected = in_order(simple_graph(edges))
    assert in_order(adjacency_of(graph_of(edges))) == expected
    path = write(text_of(edges))
    assert in_order(adjacency_of(coterie.open(path, header=False, format="edges"))) == expected


@pytest.mark.parametrize(
    "spell",
    [int, lambda n: n * 10**14 - 2**62, "protein-{}".format, lambda n: n if n != 39_999 else "x"],
    ids=["dense", "sparse", "text", "one text name"],
)
@pytest.mark.slow
def test_same_bytes_whatever_the_memory_threads_and_order(spell, write, tmp_path, monkeypatch):
    splits = []
    merge_large = merge._merge_large
    monkeypatch.setattr(
        merge, "_merge_large", lambda *a: splits.append(a[0].shift) or merge_large(*a)
    )
    edges = many_edges(spell)
    graph = coterie.convert(write(text_of(edges)), tmp_path / "a.zarr", memory="1MB")
    assert 0 in splits and max(splits) > 0
    assert in_order(adjacency_of(graph)) == in_order(simple_graph(edges))
    turned = write(text_of((v, u, p) for u, v, p in reversed(edges)))
    coterie.convert(turned, tmp_path / "b.zarr", memory="16MiB", threads=3)
    assert files_of(tmp_path / "a.zarr") == files_of(tmp_path / "b.zarr")


def test_the_report_adds_up(write):
    text = "# c\n1 2 .5\n2 1 .7\n\n1 2 .5\n3 3 1\n4 5 0\n2 6 1\n6 2 1\n"
    info = coterie.open(write(text)).info()
    assert (info["num_nodes"], info["num_edges"]) == (6, 2)
    assert (
        info["conversion"].items()
        >= {
            "lines": 9,
            "lines_without_edges": 2,
            "edges_read": 7,
            "loops": 1,
            "zeros": 1,
            "duplicates": 3,
            "conflicts": 1,
        }.items()
    )


def test_zarr_reads_every_array(write, tmp_path):
    graph = coterie.convert(write(text_of(many_edges(int))), tmp_path / "g.zarr")
    group, store = zarr.open_group(tmp_path / "g.zarr", mode="r"), graph._fast.store
    assert set(group.array_keys()) == {"indptr", "indices", "probability", "names"}
    assert group.attrs["num_edges"] == graph.num_edges
    for name, array in group.arrays():
        assert np.array_equal(array[:], store.for_lookup(name))
    assert np.array_equal(
        group["indices"][65_530:65_540], store.for_lookup("indices")[65_530:65_540]
    )


def test_a_graph_without_edges(write, tmp_path):
    graph = coterie.convert(write("a a\n"), tmp_path / "g.zarr")
    assert (graph.num_nodes, graph.num_edges, graph.neighbors("a")) == (1, 0, [])
    assert zarr.open_group(tmp_path / "g.zarr", mode="r")["indices"][:].tolist() == []
    assert coterie.from_edges([], []).num_nodes == 0


def test_gzip_and_several_files(write, tmp_path, karate):
    lines = KARATE.read_bytes().splitlines(keepends=True)
    parts = [write(b"".join(lines[:40]), "a"), write(gzip.compress(b"".join(lines[40:])), "b")]
    assert adjacency_of(coterie.convert(parts, tmp_path / "g.zarr")) == adjacency_of(karate)


def test_progress_reaches_each_total(tmp_path):
    last = {}
    coterie.convert(
        KARATE, tmp_path / "g.zarr", progress=lambda s, *counts: last.update({s: counts})
    )
    assert list(last) == ["reading", "naming", "spilling", "merging"]
    assert all(done == total for done, total in last.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [3]), "sources has 2 items and targets has 1"),
        (([1, 2], [3, 4], [0.5, 1.2]), "item 1: the probability is 1.2"),
        (([1], [3], [float("nan")]), "item 0: the probability is nan"),
        (([1], [3], None, [-1]), "item 0: the weight is -1"),
        (([1.5], [3]), "1.5 cannot name a node"),
        (([None], [3]), "None cannot name a node"),
        (([[1]], [3]), r"\[1\] cannot name a node"),
        (("ab", "cd"), "give a list"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.from_edges(*arguments)


def test_arrays_keep_both_values_and_lone_nodes():
    graph = coterie.from_edges(np.array([1, 2], np.uint64), (2, 1), [0.5, 0.25], [3, 7], nodes=[9])
    assert adjacency_of(graph) == {1: {2: 0.5}, 2: {1: 0.5}, 9: {}}
    assert adjacency_of(graph, "weight")[1] == {2: 7}
    assert graph.info()["conversion"]["loops"] == 0
