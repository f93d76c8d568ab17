"""No wrong graph without a word: a guess gets a warning, and the flag that it names settles it."""

import io
import logging
import re
import zipfile

import pytest

import coterie
from coterie.storage.conversion import text_stores

from helpers import adjacency_of, run
from verifiers.graphs import simple_graph

PATH = [(1, 2), (2, 3)]
WEIGHTED = [(1, 2, 5), (2, 3, 7)]
NAMED = [("p", "q"), ("q", "r")]
LABELS = '1 "p"\n2 "q"\n3 "r"\n'
RING = [(10, 11), (11, 12), (12, 13), (13, 10)]
SIDES = [("source:1", "target:1"), ("source:2", "target:1"), ("source:2", "target:3")]


def lines(edges, delimiter=" "):
    return "".join(delimiter.join(map(str, edge)) + "\n" for edge in edges)


def weights(graph):
    return adjacency_of(graph, "weight")


def gml(nodes, edges, start=""):
    return f"{start}graph [ {nodes} {edges} ]"


GML_NODES = 'node [ id 1 label "p" ] node [ id 2 label "q" ] node [ id 3 label "r" ]'
GML_EDGES = "edge [ source 1 target 2 ] edge [ source 2 target 3 ]"

QUIET = {
    "GML with comments and nested lists": (
        'Creator "x" # [\ngraph\n[ node [ id 1 graphics [ label "no" ] ]\n# edge [\n'
        "edge [ value 5 source 1 target 2 graphics [ value 9 ] ] edge [ source 2 target 1 value 5 ]"
        ' edge [ source 2 target 3 value 7.0 note "a ] on\ntwo lines" ] ]',
        WEIGHTED,
    ),
    "GML with labels": (gml(GML_NODES, GML_EDGES).replace('"p"', '"&#112;"'), NAMED),
    "GEXF with a default weight": (
        '<gexf><graph><edges><edge source="1" target="2" weight="5"/>'
        '<edge source="2" target="3"/></edges></graph></gexf>',
        [(1, 2, 5), (2, 3, 1)],
    ),
    "XGMML": (
        '<?xml version="1.0"?><graph><edge source="1" target="2" weight="5"/>'
        '<edge source="2" target="3"><att name="weight" value="7"/></edge></graph>',
        WEIGHTED,
    ),
    "DIMACS arcs": ("c x\np sp 3 2\na 1 2 5\nc y\na 2 3 7\n", WEIGHTED),
    "DIMACS counted twice": ("p edge 3 4\nn 1 4\ne 1 2\ne 2 3\n", PATH),
    "PACE": ("p td 3 2\n1 2\n2 3\n", PATH),
    "Pajek with a title": (
        f"Towns\n\n*Description x\n*Vertices 3\n{LABELS}*Edges\n# c\n1 2\n2 3\n",
        NAMED,
    ),
    "Pajek without a count": (f"*Vertices\n{LABELS}*Edges\n1 2 c Red\n2 3\n", NAMED),
    "Pajek without a count or nodes": ("*vertices\n*edges\n1 2\n2 3\n", PATH),
    "Pajek from 0": ('*Vertices 3\n0 "p"\n1 "q"\n2 "r"\n*Edges\n0 1\n1 2\n', NAMED),
    "Pajek from 0, unlabelled": ("*Vertices 3\n*Edges\n0 1\n1 2\n", [(0, 1), (1, 2)]),
    "Pajek's matrix": ("*Vertices 3\n*Matrix\n0 5 0\n5 0\n7\n0 7 0\n", WEIGHTED),
    "Pajek's two modes": ("*Vertices 3 1\n1 q\n2 p\n3 r\n*Matrix\n1 1\n", NAMED),
    "a project": (
        "*Network x\n*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n*Vector v\n*Vertices 3\n.5\n1\n2\n",
        PATH,
    ),
    "a named matrix": ("x;p;q;r\nr;0;1;0\np;;1;\nq;1;0;1\n", NAMED),
    "R's matrix": ('"X1" "X2" "X3"\n"1" 0 5 0\n"2" 5 0 7\n"3" 0 7 NA\n', WEIGHTED),
    "three edges with weights": ("0 1 5\n1 2 7\n2 0 3\n", [(0, 1, 5), (1, 2, 7), (2, 0, 3)]),
    "KONECT without some weights": ("% sym positive\n1 2\n2 3 7\n", [(1, 2, 1), (2, 3, 7)]),
    "sizes in a comment too": (
        "%%MatrixMarket matrix coordinate real symmetric\n% 9 9 3\n3 3 2\n2 1 5\n3 2 7\n",
        WEIGHTED,
    ),
    "closing semicolons": ("1\t2;\n2\t3;\n", PATH),
    "an id first": ("id,u,v\n7,1,2\n9,2,3\n", PATH),
    "triples": ("head\trelation\ttail\np\tlikes\tq\nq\tknows\tr\n", NAMED),
    "savetxt": (
        "1.000000000000000000e+00 2.000000e+00\n2.000000000000000000e+00 3.000000e+00\n",
        PATH,
    ),
    "zeros in front": ("007 008\n", [("007", "008")]),
    "a comment after each line": ("# edges\n1 2\n# more\n2 3\n", PATH),
    "pairs as names": ("(0, 0)\t(0, 1)\n", [("(0, 0)", "(0, 1)")]),
}


@pytest.mark.parametrize("form", QUIET)
def test_what_is_plain_is_read_quietly(form, write, caplog):
    text, edges = QUIET[form]
    graph = coterie.open(write(text))
    assert (weights(graph), caplog.text) == (simple_graph(edges), "")
    assert graph.info()["has_weight"] == (len(edges[0]) > 2)


COUNTED = [(n, n % 7 + 100, (n + 1) % 7 + 100) for n in range(28)]
DOUBTFUL = {
    "header=True": ("0,1\n" + lines(RING, ","), {"header": True}, RING),
    "match the counts": ("14 4\n" + lines(RING), {"header": True}, RING),
    "Unix times.*ignore_column=3": (
        "1 2 1082040961\n2 3 1082155839\n",
        {"ignore_column": 3},
        PATH,
    ),
    "dates": ("a,b,when\n1,2,20200131\n2,3,20211201\n", {"ignore_column": "when"}, PATH),
    "column 1 looks like row numbers": (
        lines(COUNTED),
        {"ignore_column": "1"},
        [edge[1:] for edge in COUNTED],
    ),
    "seems to hold row numbers": (
        "no,x,y\n1,1,2\n2,2,3\n",
        {"source_column": "x", "target_column": "y", "ignore_column": "no"},
        PATH,
    ),
    "'day' looks like times": ("a,b,day\n1,2,1\n2,3,1\n", {"ignore_column": "day"}, PATH),
    "columns 'day' and 'pupil', only because": (
        "day,pupil,other\n9,1,2\n9,2,3\n",
        {"source_column": "pupil", "target_column": "other", "ignore_column": "day"},
        PATH,
    ),
    "columns 'room' and 'pupil', only because": (
        "room,pupil,other,weight\n9,1,2,5\n9,2,3,7\n",
        {"source_column": "pupil", "target_column": "other"},
        WEIGHTED,
    ),
    "p-value": (
        "gene1,gene2,r,p\n1,2,0.5,0.001\n2,3,-0.5,0.7\n",
        {"weight_column": "r", "ignore_column": ["p"], "drop_negative": True},
        [(1, 2, 0.5), (3, 3)],
    ),
    "weight_column=3": ("a,b,distance\n1,2,0.5\n", {"weight_column": 3}, [(1, 2, 0.5)]),
    "bipartite=True": ("user_id,movie_id\n1,1\n2,1\n2,3\n", {"bipartite": True}, SIDES),
    "duplicates='sum'": ("1 2 2\n2 1 3\n2 3 7\n", {"duplicates": "sum"}, WEIGHTED),
    "name_type=int": ("1 1e+05\n100000 2\n", {"name_type": int}, [(1, 10**5), (10**5, 2)]),
    "mix delimiters": (
        "1 2 4\n2 3 4\n3,4 5 4\n",
        {"name_type": "str", "delimiter": "space"},
        [(1, 2, 4), (2, 3, 4), ("3,4", 5, 4)],
    ),
    "format='matrix'": ("0 1 0\n1 0 1\n0 1 0\n", {"format": "matrix"}, [(0, 1), (1, 2)]),
    "name_attribute='id'": (
        gml(GML_NODES.replace('"r"', '"p"'), GML_EDGES),
        {"name_attribute": "id"},
        PATH,
    ),
    "keep their numbers": (
        "*Vertices 3\n1 x\n2 x\n*Edges\n1 2\n2 3\n",
        {"name_attribute": "id"},
        PATH,
    ),
    "name_attribute='label'": (
        '<gexf><graph><edge source="0" target="1"/>\n<node id="0" label="p"/>\n'
        '<node id="1" label="q"/></graph></gexf>',
        {"name_attribute": "label"},
        NAMED[:1],
    ),
}


@pytest.mark.parametrize("warning", DOUBTFUL)
def test_a_guess_gets_a_warning_until_it_is_settled(warning, write, caplog):
    text, options, edges = DOUBTFUL[warning]
    coterie.open(write(text))
    assert re.search(warning, caplog.text)
    caplog.clear()
    assert (weights(coterie.open(write(text), **options)), caplog.text) == (simple_graph(edges), "")


@pytest.mark.parametrize(
    "form", ["{}total,3.5,1.5,2\n", "A title\n\n{}", "sep=,\n{}", "units,m,m,m\n{}"]
)
def test_an_untidy_matrix_is_no_edge_list(form, write):
    with pytest.raises(ValueError, match="looks like an adjacency matrix"):
        coterie.open(write(form.format(",p,q,r\np,0,1.5,2\nq,1.5,0,0\nr,2,0,0\n")))


def test_a_matrix_whose_nodes_are_named_like_the_ends_of_an_edge(write):
    text = ",gene1,gene2,gene3\ngene1,0,5,0\ngene2,5,0,7\ngene3,0,7,0\n"
    expected = simple_graph([("gene1", "gene2", 5), ("gene2", "gene3", 7)])
    assert weights(coterie.open(write(text))) == expected
    assert weights(coterie.open(write(re.sub(r"(?m)^\w*,", "", text)))) == expected


def test_weights_below_float32_get_a_warning(write, caplog):
    coterie.open(write("1 2 1e-50\n2 3 2e-50\n3 4 9\n"))
    assert "2 weights are below" in caplog.text


def archive_of(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("/* x */ strict digraph G {\n a -> b\n}", "DOT"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n", "DL"),
        ("# p\nq 1.5\nr 2\n# q\nr 3\n", "LGL"),
        ("1 First\n2 Second\n#\n1 2\n", "TGF"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("[(0, 1), (1, 2)]", "list of tuples"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        ("#x\n# GMT now\n# \n0 1\n1 {}\n1 0\n", "multi-line"),
        (archive_of(a="1 2", b="2 3"), "several files"),
        (archive_of(README="1 2"), "no graph"),
        (archive_of(a=archive_of(b=archive_of(c="1 2"))), "nested too deeply"),
        (archive_of(a="1 2\n" * 99)[:-30], "cannot be read as an archive"),
        (gml("", GML_EDGES)[:-3], "ends inside a list"),
        (gml("", "edge [ source 1 ]"), "line 1: the edge has no target"),
        (
            gml("", "edge [ source 1 target 2 value 2 ]\nedge [ source 2 target 3 ]"),
            "line 2: .*no weight",
        ),
        (gml("", "edge [ source 1 target 2 value -2 ]"), "drop_negative=True"),
        (gml("a [ " * 2000, ""), "too deep"),
        (gml('node [ label "x\n', ""), "line 1: a string is not closed"),
        (gml("", "") * 2, "second graph"),
        ("*Vertices 3\n*Edges\n1 2\n*Arcs\n\n1 4\n", "line 6: '4' is not one of"),
        ("*Vertices 2\n*Edges\n0 1\n1 2\n", "both 0 and 2"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 4: the matrix does not have 2 rows"),
        ("p edge 3 5\ne 1 2\n", "5 edges are declared"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "zip",
)
def test_what_is_refused_is_named(content, message, write):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.open(write(content))


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize(
    "text",
    [
        "#node1\tnode2\tcombined_score\np\tq\t{}\n",
        "p q {{'combined_score': {}}}\n",
        "graph [ edge [ source p target q combined_score {} ] ]",
    ],
)
def test_combined_score_has_its_scale_from_its_values(text, unit, write):
    graph = coterie.open(write(text.format(0.75 * unit)))
    assert adjacency_of(graph) == simple_graph([("p", "q", 0.75)])


def test_a_tab_anywhere_splits_a_sif_at_tabs(write, caplog):
    lone = [f"gene number {n}" for n in range(300)]
    graph = coterie.open(write("\n".join([*lone, "a b\tpp\tc"]), "g.sif"))
    assert (graph.num_nodes, graph.neighbors("c")) == (302, ["a b"])
    assert "line 1: the file has tabs" in caplog.text


def test_minima_apply_once_repeats_have_merged(write):
    path = write("source target p weight\n1 2 0.7 3\n2 1 0.5 3\n2 3 0.699 9\n3 4 0.9 5\n")
    graph = coterie.open(path, min_probability=0.7, min_weight=6, duplicates="sum")
    assert weights(graph) == simple_graph([(1, 2, 6), (3, 3), (4, 4)])
    assert graph.info()["conversion"]["below_minimum"] == 2
    coterie.verify(graph)
    with pytest.raises(ValueError, match="no weight to compare with min_weight="):
        coterie.open(write("1 2 0.5\n"), min_weight=1)


@pytest.mark.parametrize(
    "text",
    [
        "% bip unweighted\n% 3 2 2\n1 1\n2 1\n2 3\n",
        "%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 1\n2 1\n2 3\n",
        "who,a,b,c\nx,1,0,0\ny,1,0,1\n",
    ],
)
def test_two_sides_are_kept_apart(text, write):
    graph = coterie.open(write(text), bipartite=True)
    assert graph.num_edges == 3
    assert graph.neighbors("source:y" if "who" in text else "source:2")[1] in (
        "target:3",
        "target:c",
    )


def test_names_can_be_kept_as_text(write):
    assert coterie.open(write("1 2\n2 10.0\n"), name_type=str).neighbors("2") == ["1", "10.0"]
    with pytest.raises(ValueError, match="'x' is not an integer"):
        coterie.open(write("1 x\n"), name_type="int")


def test_a_kept_store_repeats_its_warnings_and_outlives_a_new_reader(write, monkeypatch, caplog):
    path = write("1 2 2\n2 1 3\n3 3 4\n")
    coterie.index(coterie.open(path, keep=True))
    caplog.clear()
    with caplog.at_level(logging.INFO, "coterie"):
        coterie.open(path)
    levels = {record.getMessage()[-14:]: record.levelname for record in caplog.records}
    assert (levels["duplicates max"], levels["eir nodes stay"]) == ("WARNING", "INFO")
    monkeypatch.setattr(text_stores, "_READER_VERSION", -1)
    assert coterie.open(path, keep=True).info()["has_index"]


@pytest.mark.slow
def test_the_flags(write):
    path = write("1,2,5,x\n2,1,7,y\n2,2,9,z\n3,1,1,w\n")
    assert "warning: " in run("rank", path, "--measure", "degree", "--ignore-column", 4).stderr
    flags = ["--bipartite", "--min-weight", 5, "--weight-column", 3, "--name-type", "str"]
    assert run("search", path, "source:3", *flags).stdout == "source:3\n"
