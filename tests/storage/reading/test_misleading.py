"""Files whose ending, header or attributes invite a wrong reading."""

import pytest

import coterie

from helpers import adjacency_of
from verifiers.graphs import simple_graph

PATH = [("a", "b"), ("b", "c")]
VERTICES = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'1' * 64}\nsize 99\n"


def gexf(edges, attribute=""):
    return (
        '<gexf><graph><attributes class="edge"><attribute id="weight" title="Weight">'
        f"{attribute}</attribute></attributes><edges>{edges}</edges></graph></gexf>"
    )


OWN_WEIGHT = '<edge source="b" target="c" weight="6"/>'
WEIGHT_VALUE = (
    '<edge source="a" target="b"><attvalues><attvalue for="weight" value="5"/></attvalues></edge>'
)
WEIGHTED = [("a", "b", 5), ("b", "c", 6)]

# Each with its edges, and a part of the note that it gets.
READ = {
    "header.sif": ("from\tkind\tto\na\tpp\tb\nb\tpp\tc\n", PATH, "line 1 is read as a header"),
    "pair.sif": ("gene1 interaction gene2\na pp b\nb pp c\n", PATH, "read as a header"),
    "nodes.sif": ("node1 pp node2\na pd b\n", [("node1", "node2"), ("a", "b")], ""),
    "words.sif": ("source pp target\ntarget pd b\n", [("source", "target"), ("target", "b")], ""),
    "binary.adj": ("0 0 1\n0 0 1\n1 1 0\n", [(0, 2), (1, 2)], "adjacency matrix"),
    "arcs.adj": ("0 0.5 0\n0 0 4\n2.0 0 0\n", [(0, 1, 0.5), (1, 2, 4), (0, 2, 2)], "matrix"),
    "named.adj": (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", PATH, "adjacency matrix"),
    "triangle.adj": ("0 1 2\n1 0 2\n2 0 1\n", [(0, 1), (1, 2), (0, 2)], ""),
    "loops.adj": ("0 0 1\n1 0 2\n2 1 2\n", [(0, 1), (1, 2)], ""),
    "sized.smat": ("5 5 2\n1 2 4\n2 3 5\n", [(0, 0, 1), (1, 2, 4), (2, 3, 5), (4, 4, 1)], ""),
    "unsized.smat": ("0 1 4\n1 2 5\n", [(0, 1, 4), (1, 2, 5)], ""),
    "relations.net": (f'{VERTICES}*Edges :1 "x"\n1 2\n*Arcs :2\n2 3\n', PATH, "2 relations"),
    "dated.net": (f'*Date "May"\n{VERTICES}*Edges\n1 2\n2 3\n', PATH, "*Date is skipped"),
    "between.net": (f"{VERTICES}*By me\n*Edges\n1 2\n*Date 1\n*Edges\n2 3\n", PATH, "*By is"),
    "spaced.graphml": (
        '<graphml xmlns="urn:a b" xmlns:x="urn:c "><graph><edge source="a" target="b"/>'
        '<x:edge source="x" target="y"/><edge source="b" target="c"/></graph></graphml>',
        PATH,
        "",
    ),
    "fractions.mtx": (
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 .5\n3 2 .25\n4 3 1.5\n",
        [(1, 2, 0.5), (2, 3, 0.25), (3, 4, 1.5)],
        "read as weights",
    ),
    "indented.graphml": (
        '<graphml><key id="k" for="edge" attr.name="weight"/><graph><edge source="a" target="b">'
        '<data key="k">\n  5\n</data></edge></graph></graphml>',
        WEIGHTED[:1],
        "",
    ),
    "value_first.gexf": (gexf(WEIGHT_VALUE + OWN_WEIGHT), WEIGHTED, ""),
    "value_last.gexf": (gexf(OWN_WEIGHT + WEIGHT_VALUE), WEIGHTED, ""),
    "default.gexf": (
        gexf('<edge source="a" target="b"/>' + OWN_WEIGHT, "<default>5</default>"),
        WEIGHTED,
        "",
    ),
    "edge_ids.gexf": (
        gexf(
            '<edge id="0" source="a" target="b"/><edge id="0" source="b" target="c"/>'
            '<edge source="c" target="d"/>'
        ),
        [*PATH, ("c", "d")],
        "",
    ),
    "entities.gml": (
        'graph [ node [ id 1 label "R&ampere;" ] node [ id 2 label "&not;&amp;" ]'
        " edge [ source 1 target 2 ] ]",
        [("R&ampere;", "¬&")],
        "",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_what_is_read_without_a_warning(name, write, tmp_path, caplog):
    text, edges, note = READ[name]
    graph = coterie.convert(write(text, name), tmp_path / "g.zarr")
    assert (adjacency_of(graph, "weight"), caplog.text) == (simple_graph(edges), "")
    assert not note or any(note in each for each in graph.info()["notes"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "nodedef>name VARCHAR,label VARCHAR\na,A\n", "is GDF"),
        *((name, POINTER, "Git LFS pointer") for name in ("g.csv", "g.mtx", "g.sif", "g.zip")),
        ("g.adj", "<!DOCTYPE html>\n<html>", "web page"),
        ("g.json", '// g\n{"links": []}', "line 1: JSON cannot have a comment"),
        ("g.smat", "4 4 3\n0 1 2\n", "3 edges are declared"),
        ("g.net", f"{VERTICES}*Edge\n1 2\n", r"line 6: the section \*edge cannot"),
        ("g.net", f"{VERTICES}*Edges\n1 2\n*Date x\n\n2 3\n", r"line 9: the section \*date"),
        ("g.net", f"{VERTICES}*Edges\n1 2\n*Description x\n2 3\n", "line 8: the section"),
        ("g.net", f"{VERTICES}*Edges\n1 2\n*Date x\n*Edges\n2 9\n", "line 9: '9' is not one"),
        ("g.net", f'{VERTICES}3 "d"\n*Edges\n1 2\n', "line 5: 'c' and 'd' both have the number 3"),
        (
            "g.gml",
            'graph [ node [ id 7 label "a" ]\nnode [ id 7 label "b" ] ]',
            "line 2: 'a' and 'b' both have the id '7'",
        ),
        ("g.csv", ",k,l,m,n\nx,1,0,0,1\ny,0,1,1,1\n", "pass bipartite=True$"),
        ("g.csv", "j,k,l,m,n\nx,1,0,0,1\n", "source_column=.*bipartite=True"),
        ("g.csv", "a,b,score\n1,2,0.5\n2,3,1.5\n", "line 3: 1.5 is above 1"),
    ],
    ids=lambda value: value[:16],
)
def test_what_is_refused(name, text, message, write):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.open(write(text, name))


@pytest.mark.parametrize(
    ("name", "text", "warning", "options", "num_edges"),
    [
        ("g.txt", "1 2 .5\n2 3 .5\n3 4 70\n", "line 3: 70 is above 1", {"weight_column": 3}, 3),
        ("g.csv", "a,b,flow\n1,2,.5\n2,3,1.5\n", "as weights", {"weight_column": "flow"}, 2),
        ("g.adj", "0 2 3\n2 0 4\n3 4 0\n", "format='adjacency'", {"format": "adjacency"}, 4),
        ("g.csv", ",k,l,m\nx,1,0,1\ny,0,1,1\n", "pass bipartite=True", {"bipartite": True}, 4),
        (
            "g.gexf",
            '<gexf><graph><node id="a" label="a"/><node id="a" label="b"/>'
            '<edge source="a" target="c"/></graph></gexf>',
            "both have the id 'a'",
            {"name_attribute": "id"},
            1,
        ),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_flag_settles_the_warning(name, text, warning, options, num_edges, write, caplog):
    coterie.open(write(text, name))
    assert warning in caplog.text
    caplog.clear()
    assert (coterie.open(write(text, name), **options).num_edges, caplog.text) == (num_edges, "")


def test_the_header_flags_apply_to_rows(write):
    for name, text in (("g.sif", "x y z\na pp b\nb pp c\n"), ("g.adj", "x y\na b\nb c\n")):
        assert adjacency_of(coterie.open(write(text, name), header=True)) == simple_graph(PATH)
    assert "from" in coterie.open(write(READ["header.sif"][0], "g.sif"), header=False)


def test_both_sides_of_a_sized_matrix_count_from_zero(write):
    graph = coterie.open(write("1 3 1\n0 1 4\n", "g.smat"), bipartite=True)
    assert list(graph) == ["source:0", "target:0", "target:1", "target:2"]
