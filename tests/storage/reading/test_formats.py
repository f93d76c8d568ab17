import csv
import io
import json
import sys
import zipfile

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import coterie

from helpers import adjacency_of, reference, run, small_graphs
from verifiers.graphs import simple_graph


@pytest.mark.slow
def test_every_published_file_gives_its_counts():
    with reference("formats/expected.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    assert len(cases) == 12
    for case in cases:
        done = run("info", reference(f"formats/{case['file']}"), *case["options"].split(), "--json")
        assert done.returncode == 0, done.stderr
        info = json.loads(done.stdout)
        values = [role for role in ("probability", "weight") if info[f"has_{role}"]] or ["none"]
        found = [str(info["num_nodes"]), str(info["num_edges"]), *values]
        assert found == [case["nodes"], case["edges"], case["values"]], case["file"]


def write_mtx(graph, path):
    entries = [f"{u} {v} {w}\n" for u, v, w in graph.edges(data="weight")]
    banner = "%%MatrixMarket matrix coordinate real symmetric\n% note\n"
    path.write_text(f"{banner}{len(graph)} {len(graph)} {len(entries)}\n" + "".join(entries))


def write_metis(graph, path):
    rows = (" ".join(f"{v} {edge['weight']}" for v, edge in graph[u].items()) for u in graph)
    path.write_text(f"% note\n{len(graph)} {graph.size()} 1\n" + "\n% note\n".join(rows) + "\n")


def write_parquet(graph, path):
    table = dict(
        zip(
            ("weight", "target", "source"),
            list(zip(*graph.edges(data="weight"), strict=True))[::-1],
            strict=True,
        )
    )
    pq.write_table(pa.table(table), path, row_group_size=7)


WRITERS = {
    "g.mtx": write_mtx,
    "g.graph": write_metis,
    "g.net": nx.write_pajek,
    "g.xml": nx.write_graphml,
    "g.edgelist": nx.write_edgelist,
    "g.parquet": write_parquet,
}


@pytest.mark.parametrize("name", WRITERS)
@given(edges=small_graphs(uncertain=True), as_text=st.booleans())
def test_weighted_graphs_read_back(name, edges, as_text, tmp_path):
    graph = nx.Graph()
    if name not in ("g.edgelist", "g.parquet"):
        graph.add_nodes_from(range(1, 43))
    graph.add_weighted_edges_from((u + 1, v + 1, 2 + int(100 * p) / 4) for u, v, p in edges)
    if as_text and name not in ("g.mtx", "g.graph"):
        graph = nx.relabel_nodes(graph, ("é{}" if name == "g.edgelist" else "é {}").format)
    WRITERS[name](graph, tmp_path / name)
    expected = simple_graph([*graph.edges(data="weight"), *((node, node) for node in graph)])
    assert adjacency_of(coterie.open(tmp_path / name), "weight") == expected


@given(edges=small_graphs(uncertain=False), delimiter=st.sampled_from(" \t"))
def test_sif_reads_back(edges, delimiter, write):
    graph = simple_graph(edges)
    lines = [delimiter.join(map(str, [u, "pp", *row])) for u, row in graph.items()]
    assert adjacency_of(coterie.open(write("\n".join([*lines, "99"]), "g.sif"))) == {
        **graph,
        99: {},
    }


def test_metis_rows_keep_their_numbers_across_blocks(write):
    nodes = 60_000
    rows = "".join(f"7 {((n - 1) ^ 1) + 1}\n" for n in range(1, nodes + 1))
    graph = coterie.open(
        write(f"{nodes + 1} {nodes // 2} 010\n{rows}7\n\n", "g.graph"), memory="1MB"
    )
    assert (graph.num_nodes, graph.num_edges, graph.neighbors(nodes)) == (
        nodes + 1,
        nodes // 2,
        [nodes - 1],
    )


GRAPHML = """<?xml version="1.0"?>{}<graphml><key id="k" for="edge" attr.name="weight"/>
<graph edgedefault="directed">
{}</graph></graphml>"""
MTX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "g.txt",
            "# Directed graph\n# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n",
        ),
        ("out.g", "% asym unweighted\n% 3 3 3\n1 2\n2 1\n2 3\n"),
        ("g.txt", MTX + "3 3 3\n1 2\n2 1\n2 3\n"),
        ("g.net", "*Network x\n*Vertices 3\n*Arcs\n1 2\n*Arcslist\n2 1 3\n*Edges\n"),
        ("g.csv", "Source,Target,Type\n1,2,Directed\n2,1,Directed\n2,3,Directed\n"),
    ],
)
def test_directed_input_is_made_undirected_with_a_note(name, text, write):
    graph = coterie.open(write(text, name))
    assert adjacency_of(graph) == simple_graph([(1, 2), (2, 3)])
    assert not graph.info()["has_weight"]
    assert any("directed" in note for note in graph.info()["notes"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.txt", "# Nodes: 3 Edges: 5\n1 2\n", "line 1: 5 edges are declared, but there are 1"),
        ("g.txt", "# Nodes: 3 Edges: 1\n1 2\n2 3\n", "1 edges are declared, but there are 2"),
        ("out.g", "% sym unweighted\n% 5 3 3\n1 2\n", "line 2: 5 edges are declared"),
        ("out.g", "% bip unweighted\n1 1\n", "bipartite"),
        ("g.mtx", MTX + "3 3 2\n1 2\n", "line 2: 2 edges are declared"),
        ("g.mtx", MTX + "3 3 1\n1 4\n", "line 3: '4' is not one of the 3 declared"),
        ("g.mtx", MTX + "3 4 1\n1 4\n", "not square"),
        ("g.graph", "3 2\n2\n1\n", "2 edges are declared, but there are 1"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: there are more rows"),
        ("g.graph", "2 1 1\n2 5\n1\n", "line 3: .* no weight"),
        ("g.sif", "a pp b\nb pp\n", "line 2: .*no node"),
        ("g.net", '*Vertices 2\n1 "a"\n*Edges\n1 2\n1 3\n', "line 5: '3' is not one of"),
        ("g.txt", "1 2 {'weight': 2}\n2 3 {}\n", "line 2: .* no weight"),
        ("g.txt", "1 2 {}\n" * 300 + "2 3 {'weight': 2}\n", "line 301: .*first lines lack"),
        (
            "g.xml",
            GRAPHML.format("", '<edge source="a" target="b"/>'),
            "line 3: the edge has no weight",
        ),
        ("g.xml", GRAPHML.format("", '<edge source="a"'), "line 3: not valid XML"),
        ("g.xml", GRAPHML.format('<!DOCTYPE g [<!ENTITY a "aa">]>', ""), "entity declarations"),
        ("g.parquet", b"PAR1\x15 not really", "cannot be read as Parquet"),
        ("g.xlsx", b"PK\x03\x04...", "spreadsheet"),
        ("g.bin", bytes(range(256)), "not a text file"),
        ("g.csv", "source,target\n", "holds no edges"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_refused(name, content, message, write):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.open(write(content, name))


def test_parquet_gaps_and_a_missing_extra(tmp_path, monkeypatch):
    pq.write_table(pa.table({"a": [1.0, 2.0], "b": ["2", "3"]}), tmp_path / "g.parquet")
    assert coterie.open(tmp_path / "g.parquet").neighbors(2) == [1, 3]
    pq.write_table(pa.table({"a": [1, 2], "b": [2, None]}), tmp_path / "g.parquet")
    with pytest.raises(ValueError, match="row 2: 'b' is missing"):
        coterie.open(tmp_path / "g.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(coterie.CoterieError, match=r"coterie\[parquet\]"):
        coterie.open(tmp_path / "g.parquet")


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zip_of_an_edge(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("g.txt"), "1 2\n", zipfile.ZIP_DEFLATED)


SEEDS = {
    "g.csv": b'source,target,p\n"a,1",b,0.5\nb,c,25%\n',
    "g.txt": b"# Nodes: 3 Edges: 2\n1 2 0.5\n2 3 1e-1\n",
    "g.edges": b"1 2 {'weight': np.float64(2.5)}\n2 3 {'weight': 1}\n",
    "g.adj": b"1 2 3\n2 1\n3 1\n",
    "braced.adj": b'"a": {b:0.5 , c:1}\nb: {a:0.5}\nc: {a:1}\n',
    "g.mtx": MTX.encode() + b"3 3 2\n1 2\n2 3\n",
    "g.graph": b"3 2 11\n1 2 5\n1 1 5 3 2\n1 2 2\n",
    "g.sif": b"a\tpp\tb\tc\nd\n",
    "g.net": b'*Vertices 3\n1 "a b"\n2 c\n*Edges\n1 2 2\n*Arcslist\n3 1 2\n',
    "g.gml": b'graph [ node [ id 1 label "a&amp;" ] # c\n'
    b"edge [ source 1 target 2 value 2.5 x [ y 1 ] ] ]",
    "g.gexf": b'<gexf><graph><node id="a" label="b"/><edge source="a" target="c" weight="2">'
    b'<attvalues><attvalue for="p" value="0.5"/></attvalues></edge></graph></gexf>',
    "g.json": b'{"directed": true, "nodes": [{"name": "a"}, {"name": "b"}],\n'
    b'"links": [{"source": 0, "target": 1, "value": 2.5}]}',
    "g.mitab": b"a:1\ta:2" + b"\ttaxid:1" * 13 + b"\n-\ta:3" + b"\ttrue" * 34,
    "g.smat": b"3 3 2\n0 1 2\n1 2 3\n",
    "g.gr": b"c x\np sp 3 2\na 1 2 7\na 2 3 9\n",
    "g.paj": b"T\n*Vertices 3 1\n1 a\n*Matrix\n1 2\n*Edges\n1 2 c Red\n"
    b"*Partition\n*Vertices 3\n1\n",
    "named.csv": b",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
    "square.txt": b"0 1 1 0\n1 0 0 0\n1 0 0 .5\n0 0 .5 0\n",
    "g.npz": saved(
        lambda file: scipy.sparse.save_npz(file, scipy.sparse.eye(3, k=1).tocsr(), False)
    ),
    "g.xlsx": saved(pd.DataFrame({"a": [1], "b": [2]}).to_excel),
    "g.zip": saved(zip_of_an_edge),
    "g.graphml": GRAPHML.format(
        "", '<edge source="a" target="b"><data key="k">2</data></edge>'
    ).encode(),
}
SPLINTERS = st.sampled_from([b"", *(bytes([byte]) for byte in b"\n\r\t \"',;:{}[]#%*-.e019\0\xff")])


@pytest.mark.parametrize("name", SEEDS)
@given(
    edits=st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 4), SPLINTERS), max_size=5),
    skips=st.booleans(),
)
def test_a_mangled_file_gives_a_valid_graph_or_our_error(name, edits, skips, write):
    content = SEEDS[name]
    for at, length, splinter in edits:
        at %= len(content) + 1
        content = content[:at] + splinter + content[at + length :]
    try:
        graph = coterie.open(write(content, name), **({"skip_bad_lines": True} if skips else {}))
        if graph.num_nodes:
            coterie.search(graph, graph._fast.names.at(0))
        converted = graph._fast.stored(lambda *_: None)
    except coterie.CoterieError as error:
        assert edits and "\n" not in str(error)
    else:
        coterie.verify(coterie.Graph(converted))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.net", "*Vertices 2\n1 New\xa0York\n2 Rome\n*Edges\n1 2\n"),
        ("g.txt", "New\xa0York Rome {'weight': 2}\n"),
        ("g.txt", "New\xa0York: {Rome:0.5}\nRome: {New\xa0York:0.5}\n"),
    ],
)
def test_a_no_break_space_does_not_end_a_name(name, text, write, tmp_path):
    graph = coterie.convert(write(text.encode(), name), tmp_path / "g.zarr")
    assert set(adjacency_of(graph)) == {"New\xa0York", "Rome"}
