"""WebGraph's files, written here by a plain encoder, and one written by WebGraph itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.reading.formats import webgraph

from helpers import reference
from verifiers.packing import webgraph_bits

ROWS = [[1, 2, 3, 4, 5, 7], [0, 2, 3, 7], [], [0, 3], [], [], [], [], []]
KINDS = ["OUTDEGREES", "REFERENCES", "BLOCK_COUNT", "BLOCKS", "INTERVALS", "RESIDUALS"]


def written(folder, rows=ROWS, window=7, least=4, k=3, codes=None, **changed):
    properties = {
        "graphclass": "it.unimi.dsi.webgraph.BVGraph",
        "nodes": len(rows),
        "arcs": sum(map(len, rows)),
        "windowsize": window,
        "minintervallength": least,
        "zetak": k,
        "compressionflags": " | ".join(map("_".join, (codes or {}).items())),
    }
    lines = (f"{key}={value}\n" for key, value in (properties | changed).items() if value != "-")
    (folder / "g.properties").write_text("#BVGraph properties\n" + "".join(lines))
    (folder / "g.graph").write_bytes(webgraph_bits(rows, window, least, k, codes or {}))
    return folder / "g.graph"


def arcs_in(path):
    graph = coterie.open(path, directed=True)
    return [graph.successors(node) for node in graph]


def without_loops(rows):
    return [[other for other in row if other != node] for node, row in enumerate(rows)]


@given(
    seed=st.integers(0, 2**32),
    window=st.integers(0, 4),
    least=st.sampled_from([0, 2, 4]),
    k=st.integers(1, 5),
    codes=st.dictionaries(st.sampled_from(KINDS), st.sampled_from(list(webgraph._CODES))),
    block=st.sampled_from([1, 1000]),
)
def test_any_parameters(seed, window, least, k, codes, block, tmp_path, monkeypatch):
    monkeypatch.setattr(webgraph, "_BLOCK_BYTES", block)
    monkeypatch.setattr(webgraph, "_BLOCK_ARCS", block)
    rng = np.random.default_rng(seed)
    chances = rng.choice([0, 0.1, 0.8], (count := rng.integers(1, 70), 1))
    rows = [np.flatnonzero(row).tolist() for row in rng.random((count, count)) < chances]
    assert arcs_in(written(tmp_path, rows, window, least, k, codes)) == without_loops(rows)


def test_bits_that_start_like_a_text_in_utf_16(tmp_path):
    rows = [[] for _ in range(15)] + [[0]]
    assert written(tmp_path, rows).read_bytes().startswith(b"\xff\xfe")
    assert arcs_in(tmp_path / "g.graph") == arcs_in(tmp_path / "g.properties") == rows


def test_the_crawl_has_the_edges_of_its_published_edge_list():
    """The list numbers the pages otherwise, so nodes are matched by all that surrounds them."""

    def colours(graph):
        rows, found = graph.to_scipy(), np.ones(len(graph), np.uint64)
        for _ in range(8):
            mixed = (found ^ found >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
            found = found + np.add.reduceat(mixed[rows.indices], rows.indptr[:-1])
        return np.sort(found)

    graph = coterie.open(reference("data/webgraph/cnr-2000.graph"))
    assert (graph.info()["conversion"]["edges_read"], graph.num_edges) == (3_216_152, 2_738_969)
    assert (colours(graph) == colours(coterie.open(reference("data/cnr-2000/edges.*")))).all()


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"compressionflags": "RESIDUALS_GOLOMB"}, "line 8: .* code RESIDUALS_GOLOMB; have"),
        ({"graphclass": "it.unimi.dsi.webgraph.EFGraph"}, "line 2: graphclass .* only BVGraph"),
        ({"endianness": "little"}, "reads only big"),
        ({"version": 1}, "reads only 0"),
        ({"nodes": 2**32}, "line 3: nodes is '4294967296'"),
        ({"windowsize": "-"}, "does not give 'windowsize'"),
        ({"arcs": 13}, "declares 13 arcs, but .* has 12"),
        ({"arcs": 11}, "declares 11 arcs, but .* has more"),
        ({"nodes": 7}, "node 0 are not valid"),
        ({"nodes": 90}, "cut short at node 9"),
    ],
)
def test_what_cannot_be_followed_is_refused(changed, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        coterie.open(written(tmp_path, **changed))


def test_damaged_bits_give_a_graph_of_that_size_or_an_error(tmp_path):
    path, rng = written(tmp_path, [[*range(9)], *ROWS[:-1]], least=2), np.random.default_rng(0)
    good, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for _ in range(150):
        noise = rng.integers(256, size=len(good), dtype=np.uint8)
        path.write_bytes(np.where(rng.random(len(good)) < 0.2, noise, good).tobytes())
        try:
            assert len(coterie.open(path)) == 9
        except ValueError as error:
            refused += "g.graph" in str(error)
    assert refused > 100


def test_metis_keeps_its_ending_and_lone_bits_name_what_is_missing(write, tmp_path):
    write("author=me\n", "m.properties")
    assert list(coterie.open(write("2 1\n2\n1\n", "m.graph")).edges()) == [(1, 2)]
    written(tmp_path, [[*range(0, 600, 59)]] + [[]] * 600).with_suffix(".properties").unlink()
    with pytest.raises(ValueError, match=r"put its \.properties file beside it"):
        coterie.open(tmp_path / "g.graph")
