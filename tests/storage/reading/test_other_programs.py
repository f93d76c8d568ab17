"""Files that other libraries write are read as their graph, and ours are read back by them."""

import bz2
import io
import lzma
import tarfile
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import coterie

from helpers import adjacency_of, small_graphs
from verifiers.graphs import simple_graph

AWKWARD = ["é {}", "<{}> & co", "a,b;{}", "#{}", "{} 'x'", "[{}]"]


def peer_of(edges, pattern=None, lone=True):
    """With weights, and nodes from 0 without gaps."""
    graph = nx.empty_graph(max(max(edge[:2]) for edge in edges) + 5 if lone else 0)
    graph.add_weighted_edges_from((u, v, 2 + int(100 * p) / 4) for u, v, p in edges)
    return nx.relabel_nodes(graph, pattern.format) if pattern else graph


def plain(graph, weight="weight", shift=0):
    edges = [*graph.edges(data=weight, default=1), *((node, node, 1) for node in graph)]
    return simple_graph([(u + shift, v + shift, w) for u, v, w in edges] if shift else edges)


def by_igraph(format):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph, "name")
        copy.vs["name"] = copy.vs["id"] = list(map(str, graph))
        if format != "pajek":
            del copy.vs["id"]
        copy.write(str(path), format)

    return write


def frame(graph):
    return nx.to_pandas_edgelist(graph).sample(frac=1, random_state=0)


def zipped(graph, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("g/g.txt", "A graph, by someone.")
        archive.writestr("__MACOSX/g/._g.gml", "\0")
        archive.writestr("g/g.gml", "\n".join(nx.generate_gml(graph)))


def tarred(graph, path):
    with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
        for name, text in {"README": "1 2", "out.g": frame(graph).to_csv(), "meta.g": ""}.items():
            member = tarfile.TarInfo(f"./g/{name}")
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))


def in_parts(graph, path):
    path.mkdir(exist_ok=True)
    (path / "_SUCCESS").touch()
    rows = frame(graph)
    for number, part in enumerate([rows[:0], rows[:3], rows[3:3], rows[3:]]):
        part.to_parquet(path / f"part.{number}.parquet")


def workbook(graph, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["a graph"]}).to_excel(book, sheet_name="Notes")
        frame(graph).to_excel(book, sheet_name="Edges")


def dense(graph):
    return nx.to_pandas_adjacency(graph)


def sparse(kind):
    return lambda graph, path: scipy.sparse.save_npz(
        path, nx.to_scipy_sparse_array(graph, format=kind)
    )


# Each with whether it holds any name, and whether it holds nodes without edges.
WRITERS = {
    "networkx.gml": (nx.write_gml, True, True),
    "networkx.gexf": (nx.write_gexf, True, True),
    "networkx.graphml": (nx.write_graphml, True, True),
    "networkx.net": (nx.write_pajek, False, True),
    "igraph.gml": (by_igraph("gml"), False, True),
    "igraph.net": (by_igraph("pajek"), False, True),
    "igraph.ncol": (by_igraph("ncol"), False, False),
    "pandas.csv": (lambda g, path: frame(g).to_csv(path), True, False),
    "pandas.parquet": (lambda g, path: frame(g).to_parquet(path), True, False),
    "grouped.parquet": (
        lambda g, path: (
            frame(g).set_index(["source", "target"]).rename_axis(["x", "y"]).to_parquet(path)
        ),
        True,
        False,
    ),
    "parts": (in_parts, True, False),
    "pandas.xlsx": (workbook, True, False),
    "matrix.csv": (lambda g, path: dense(g).to_csv(path, quoting=2), True, True),
    "matrix.tsv": (lambda g, path: dense(g).to_csv(path, sep="\t", index=False), False, True),
    "matrix.xlsx": (lambda g, path: dense(g).to_excel(path), False, True),
    "matrix.txt": (lambda g, path: np.savetxt(path, dense(g)), False, True),
    **{f"{kind}.npz": (sparse(kind), False, True) for kind in ("csr", "csc", "coo")},
    "g.zip": (zipped, True, True),
    "g.tar": (tarred, True, False),
    "g.tar.gz": (tarred, True, False),
}


@pytest.mark.parametrize("name", WRITERS)
@given(edges=small_graphs(20, uncertain=True), pattern=st.none() | st.sampled_from(AWKWARD))
def test_what_other_libraries_write(name, edges, pattern, tmp_path):
    write, has_names, has_lone_nodes = WRITERS[name]
    graph = peer_of(edges, pattern if has_names else None, has_lone_nodes)
    write(graph, tmp_path / name)
    options = {"comment": ""} if pattern == "#{}" else {}
    assert adjacency_of(coterie.open(tmp_path / name, **options), "weight") == plain(graph)


@given(edges=small_graphs(20, uncertain=True))
def test_what_they_write_with_numbers_or_without_weights(edges, tmp_path):
    def read(name, **options):
        return adjacency_of(coterie.open(tmp_path / name, **options), "weight")

    graph = peer_of(edges)
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(graph))
    copy = igraph.Graph.from_networkx(graph, "name")
    copy.write_dimacs(str(tmp_path / "g.max"), 0, 1, "weight")
    assert read("g.mtx") == read("g.max") == plain(graph, shift=1)
    by_igraph("graphml")(graph, tmp_path / "g.graphml")
    assert read("g.graphml", name_attribute="name") == plain(graph)
    for name in ("g.adj", "g.adjlist", "g.txt"):
        nx.write_adjlist(graph, tmp_path / name)
        assert read(name) == plain(graph, None)


def test_a_large_list_with_each_edge_once_is_not_searched_where_it_lies(tmp_path):
    nx.write_adjlist(nx.path_graph(20_000), tmp_path / "g.adj")
    assert coterie.open(tmp_path / "g.adj").neighbors(19_999) == [19_998]


@pytest.mark.slow
def test_a_matrix_wider_than_the_sample(tmp_path):
    graph = nx.gnm_random_graph(3000, 9000, seed=0)
    cells = [f"{0:.18e}", f"{1:.18e}"]  # as from `np.savetxt`, which takes seconds for so many
    rows = nx.to_numpy_array(graph, dtype=int).tolist()
    lines = [" ".join(map(cells.__getitem__, row)) for row in rows]
    (tmp_path / "g.txt").write_text("\n".join(lines) + "\n")
    assert adjacency_of(coterie.open(tmp_path / "g.txt")) == plain(graph)
    (tmp_path / "g.txt").write_text("\n".join(lines[:300]))
    with pytest.raises(ValueError, match="300 rows and 3,000 columns"):
        coterie.open(tmp_path / "g.txt")


def from_table(table):
    graph = nx.from_pandas_edgelist(table, edge_attr=True)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


READERS = {
    "g.graphml": nx.read_graphml,
    "g.gexf": nx.read_gexf,
    "g.gml": nx.read_gml,
    "g.net": lambda path: nx.Graph(nx.read_pajek(path)),
    "g.csv": lambda path: from_table(pd.read_csv(path)),
    "g.parquet": lambda path: from_table(pd.read_parquet(path)),
}


@pytest.mark.parametrize("name", READERS)
@given(edges=small_graphs(20, uncertain=True), pattern=st.none() | st.sampled_from(AWKWARD))
def test_what_we_write_is_read_by_them_and_by_us(name, edges, pattern, tmp_path):
    graph = peer_of(edges, pattern)
    nx.set_edge_attributes(graph, dict.fromkeys(list(graph.edges)[:1], 2.0 ** (-70)), "weight")
    nx.set_edge_attributes(graph, 0.25, "probability")
    ours = coterie.from_networkx(graph)
    coterie.export(ours, tmp_path / name, overwrite=True)
    theirs = READERS[name](tmp_path / name)
    for role in ("weight",) if name == "g.net" else ("weight", "probability"):
        assert adjacency_of(coterie.open(tmp_path / name), role) == plain(graph, role)
        expected = {u: pytest.approx(row, rel=1e-6, abs=0) for u, row in plain(graph, role).items()}
        assert plain(theirs, role) == expected


@given(edges=small_graphs(20, uncertain=True))
def test_matrix_market_and_sif_say_what_they_lose(edges, tmp_path, caplog):
    graph = peer_of(edges)
    nx.set_edge_attributes(
        graph, {(u, v): w / 64 for u, v, w in graph.edges(data="weight")}, "weight"
    )
    for name in ("g.mtx", "g.sif"):
        coterie.export(coterie.from_networkx(graph), tmp_path / name, overwrite=True)
    assert "cannot store node names" in caplog.text and "SIF cannot store" in caplog.text
    assert (
        scipy.io.mmread(tmp_path / "g.mtx", spmatrix=False) != nx.to_scipy_sparse_array(graph)
    ).nnz == 0
    assert adjacency_of(coterie.open(tmp_path / "g.mtx"), "weight") == plain(graph, shift=1)
    assert adjacency_of(coterie.open(tmp_path / "g.sif")) == plain(graph, None)
    assert len(pd.read_csv(tmp_path / "g.sif", sep="\t", header=None).dropna()) == graph.size()


def test_an_ending_that_cannot_be_written_is_refused(karate, tmp_path):
    with pytest.raises(ValueError, match="DOT, which Coterie does not write"):
        coterie.export(karate, tmp_path / "g.dot")
    coterie.export(karate, tmp_path / "g.dot", format="edges")
    coterie.generate.sbm(tmp_path / "g.gml.gz", sizes=[3, 3], p_in=1, p_out=0)
    assert (
        coterie.open(tmp_path / "g.dot").num_edges,
        nx.read_gml(tmp_path / "g.gml.gz").size(),
    ) == (78, 6)


@pytest.mark.parametrize("module", [bz2, lzma])
def test_later_streams_are_read_or_refused(module, write):
    first, second = module.compress(b"1 2\n"), module.compress(b"2 3\n")
    assert coterie.open(write(first + bytes(8) + second + bytes(4))).num_edges == 2
    for broken in (second[:-3], b"X" + second[1:], second[:12] + b"\xff" + second[13:]):
        with pytest.raises(ValueError, match="compressed data"):
            coterie.open(write(first + broken))


def test_parquet_with_uuids_and_times_out_of_range(tmp_path):
    ends = [pa.array([bytes(15) + bytes([n])], pa.binary(16)) for n in (1, 255)]
    until = pa.array([2**62], pa.timestamp("us"))
    pq.write_table(
        pa.table({"from": ends[0], "to": ends[1], "until_time": until}), tmp_path / "g.parquet"
    )
    assert list(coterie.open(tmp_path / "g.parquet"))[1] == "00000000-0000-0000-0000-0000000000ff"
