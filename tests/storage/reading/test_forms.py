"""An ordinary file gives the same graph as a clean one, or a message that names a flag."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie

from helpers import adjacency_of, as_float32
from verifiers.graphs import simple_graph

CLEAN = [("ann", "bo", 0.5), ("bo", "cé", 0.25), ("cé", "ann", 1.0)]
BODY = "ann,bo,0.5\nbo,cé,0.25\ncé,ann,1\n"
CSV = "source,target,probability\n" + BODY

SAME_AS_CLEAN = {
    "byte-order mark": "\ufeff" + CSV,
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "bare CR": CSV.replace("\n", "\r"),
    "no final newline": CSV.strip(),
    "blank and empty rows": ",,\n\n" + CSV.replace("\n", '\n\n,,\n"","",""\n  \n'),
    "a title": "Friends of ours, 2026\n\n" + CSV,
    "a padded title": "Friends,,\n" + CSV,
    "no header": BODY,
    "upper case": "SOURCE,Target,PROB\n" + BODY,
    "commented header": "# made by us\n# source,target,p\n" + BODY,
    "unknown headings": "person,friend,closeness\n" + BODY,
    "paired headings": "gene_a,gene_b,score\n" + BODY,
    "another order": "p,to,from\n0.5,bo,ann\n.25,cé,bo\n1e0,ann,cé\n",
    "tabs": CSV.replace(",", "\t"),
    "runs of spaces": CSV.replace(",", "   ").replace("\n", " \n  "),
    "padded": CSV.replace(",", " , "),
    "bars": CSV.replace(",", "|"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": BODY.replace(",", " ").replace(".", ","),
    "Excel's sep": "sep=;\n" + CSV.replace(",", ";"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CSV.split()),
    "percent": "ann bo 50%\nbo cé 25%\ncé ann 100%\n",
    "pandas index": ",source,target,p\n0,ann,bo,.5\n1,bo,cé,.25\n2,cé,ann,1\n",
    "pandas index and columns": ",0,1,2\n0,ann,bo,.5\n1,bo,cé,.25\n2,cé,ann,1\n",
    "R row names": '"from" "to" "p"\n"1" "ann" "bo" .5\n"2" "bo" "cé" .25\n"3" "cé" "ann" 1\n',
    "extra columns": "id,from,kind,to,p,note\n7,ann,x,bo,.5,\n8,bo,,cé,.25,hi\n9,cé,y,ann,1\n",
    "an empty last field": CSV.replace("\n", ",\n"),
    "trailing comments": "ann bo .5 # best\nbo cé .25\ncé ann 1 # old friends\n",
    "joined files": CSV + CSV,
    "NetworkX": "ann bo {'p': 0.5}\nbo cé {'a': 1, 'p': np.float64(0.25)}\ncé ann {'p': 1}\n",
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_the_same_graph_as_a_clean_file(form, write):
    assert adjacency_of(coterie.open(write(SAME_AS_CLEAN[form]))) == simple_graph(CLEAN)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ('"Smith, J.","O""Neil"\nx y,z\n', [("Smith, J.", 'O"Neil'), ("x y", "z")]),
        (
            '"New York" Boston\nBoston "Los Angeles"\n',
            [("New York", "Boston"), ("Boston", "Los Angeles")],
        ),
        ("New York\tBoston\nBoston\tRome\n", [("New York", "Boston"), ("Boston", "Rome")]),
        ("C# F#\na#b C#\n", [("C#", "F#"), ("a#b", "C#")]),
        ("NA 007\n-3 1e5\n", [("NA", "007"), ("-3", "1e5")]),
        (f"1 {2**63}\n1 2\n", [(1, 2**63), (1, 2)]),
        ("12.0,13.0\n12,14.00\n", [(12, 13), (12, 14)]),
        ("1.0 1.5\n1.5 2\n", [("1.0", "1.5"), ("1.5", "2")]),
        ("u v\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("a 1\n1 2\n2 3\n", [("a", 1), (1, 2), (2, 3)]),
        ("node1 node2\nnode2 node3\n", [("node1", "node2"), ("node2", "node3")]),
        ("1\t2 \n2 3\n3\t 4\n", [(1, 2), (2, 3), (3, 4)]),
        ("sp|P1 sp|P2\nsp|P2 sp|P3\n", [("sp|P1", "sp|P2"), ("sp|P2", "sp|P3")]),
        ("from,to,time\n1,2,1999\n2,3,2001\n", [(1, 2), (2, 3)]),
        ("999999999 5\n", [(999999999, 5)]),
    ],
)
def test_names(text, edges, write):
    assert adjacency_of(coterie.open(write(text))) == simple_graph(edges)


def test_a_first_text_name_after_a_million_integer_lines(write):
    graph = coterie.open(write("".join(f"{n} {n + 1}\n" for n in range(10**6)) + "0 end\n"))
    assert (graph.num_edges, graph.neighbors("0")) == (10**6 + 1, ["1", "end"])
    assert "'end' is not a plain integer" in graph.info()["notes"][0]


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (CSV.encode("cp1252"), "line 3: .*encoding=", {"encoding": "cp1252"}),
        (BODY.replace(",", ":"), "line 1: .*no node", {"delimiter": ":"}),
        (
            "x,y,z,q\n.5,ann,bo,\n.25,bo,cé,\n1,cé,ann,\n",
            "source_column=",
            {"source_column": "y", "target_column": 3, "probability_column": "X"},
        ),
        (
            "source target p\nann bo 500\nbo cé 250\ncé ann 1000\n",
            "line 2: .*probability_scale=",
            {"probability_scale": 1000},
        ),
        (CSV + "oops\nann,bo,1.5\nann,bo,\n", "line 5", {"skip_bad_lines": True}),
        (CSV.encode() + b"\xff,bo,1\n", "line 5: .*UTF-8", {"skip_bad_lines": True}),
    ],
)
def test_a_flag_settles_what_is_unclear(content, message, options, write):
    with pytest.raises(ValueError, match=message):
        coterie.open(write(content))
    assert adjacency_of(coterie.open(write(content), **options)) == simple_graph(CLEAN)


def test_names_that_look_like_comments(write):
    path = write("a #b\n#b c\n")
    with pytest.raises(ValueError, match=r"line 2: .*comment="):
        coterie.open(path)
    assert coterie.open(path, comment="").neighbors("#b") == ["a", "c"]
    assert coterie.open(path, comment="#").neighbors("#b") == ["a"]
    assert "--comment" in coterie.open(write("a b\n#b c\n")).info()["notes"][0]


def test_headings_that_nothing_gives_away_get_a_note(write):
    path = write("person friend\nann bo\nbo cy\ncy ann\n")
    assert "--header" in coterie.open(path).info()["notes"][0]
    assert coterie.open(path, header=True).num_edges == 3


@pytest.mark.parametrize(
    ("values", "role"),
    [
        ("0.5 1 0", "probability"),
        ("1 1 2", "weight"),
        ("0.5 1.5 2.5", "weight"),
        ("2.5 0.5", "weight"),
    ],
)
def test_a_third_column_without_a_header(values, role, write):
    info = coterie.open(
        write("".join(f"0 {n + 1} {v}\n" for n, v in enumerate(values.split())))
    ).info()
    assert info[f"has_{role}"]
    assert f"read as {role[:6]}" in info["notes"][0]


def test_a_header_decides_and_a_faint_edge_stays(write):
    graph = coterie.open(write("source target weight p\n1 2 0.5 1e-60\n"))
    assert adjacency_of(graph, "weight")[1] == {2: 0.5}
    assert 0 < adjacency_of(graph)[1][2] < 1e-37


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7 8", "column 3 has no probability"),
        ("7 8 -0.5", "is negative"),
        ("7 8 0.5x", "is not a probability"),
        ("7 8 0.5 9", "the first lines have only 3 columns"),
        ('"7 8 0.5', "quote"),
        ("7 \0 0.5", "zero byte"),
        ("7 " + "n" * 70_000 + " 0.5", "longer than 65,535 bytes"),
    ],
    ids=lambda value: value[:12],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_line_numbers_are_right_in_parallel_blocks(line, message, ending, write, tmp_path):
    good = f"10 20 0.5{ending}# note{ending}{ending}" * 30_000
    path = write(good + line + ending + good + line)
    with pytest.raises(ValueError, match=f"edges.txt, line 90001: .*{message}"):
        coterie.convert(path, tmp_path / "g.zarr", memory="12MiB", threads=3)


def test_a_stray_value_is_found_in_parallel_blocks(write, tmp_path, caplog):
    good = "10 20 0.5\n# note\n\n" * 30_000
    path = write(f"{good}7 8 1.2\n{good}7 8 1.3")
    coterie.convert(path, tmp_path / "g.zarr", memory="12MiB", threads=3)
    assert "edges.txt, line 90001: 1.2 is above 1" in caplog.text


def test_skipped_lines_are_counted(write):
    info = coterie.open(write("1 2\nx\n\n2 3 4\n3 4\n1 2\n"), skip_bad_lines=True).info()
    counts = info["conversion"]
    assert (info["names"], info["num_edges"], counts["bad_lines"]) == ("int", 2, 2)
    assert (
        counts["lines"]
        == counts["lines_without_edges"] + counts["bad_lines"] + counts["edges_read"]
    )
    assert "2 bad lines are skipped, starting with line 2" in info["notes"][0]


@pytest.mark.parametrize("copies", [1, 30_000])  # the second does not fit in memory
@pytest.mark.parametrize(
    ("rule", "column", "values", "combine"),
    [
        ("max", "p", (0.5, 0.25), lambda copies: 0.5),
        ("sum", "weight", (3, 0.25), lambda copies: 3.25 * copies),
        (
            "noisy-or",
            "p",
            (2**-16, 2**-17),
            lambda copies: 1 - ((1 - 2**-16) * (1 - 2**-17)) ** copies,
        ),
        ("noisy-or", "p", (1, 0.5), lambda copies: 1),
    ],
)
def test_rules_for_duplicates(rule, column, values, combine, copies, write):
    path = write(f"source target {column}\n" + "1 2 {}\n2 1 {}\n".format(*values) * copies)
    graph = coterie.open(path, duplicates=rule, memory="1MB")
    role = "weight" if column == "weight" else "probability"
    assert adjacency_of(graph, role)[2][1] == pytest.approx(combine(copies), rel=1e-6)


def test_duplicates_counted_or_refused(write):
    assert adjacency_of(coterie.open(write("a b\nb a\nb c\n"), duplicates="sum"), "weight")[
        "b"
    ] == {"a": 2, "c": 1}
    with pytest.raises(ValueError, match="between 'b' and 'c' is listed more than once"):
        coterie.open(write("a b\nb c\nc b\n"), duplicates="error")
    with pytest.raises(ValueError, match="probability above 1"):
        coterie.open(write("1 2 0.75\n1 2 0.5\n"), duplicates="sum")


NAME = st.text(st.characters(codec="utf-8", exclude_characters="\r\n\0'"), min_size=1, max_size=12)


@given(
    edges=st.lists(
        st.tuples(NAME, NAME, st.floats(2.0**-20, 1, width=32)), min_size=1, max_size=20
    ),
    delimiter=st.sampled_from(",;\t "),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes(edges, delimiter, ending, encoding, write):
    edges = [*edges, ("a name", "that is text", 1.0)]
    text = io.StringIO(newline="")
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=ending, quoting=csv.QUOTE_NONNUMERIC
    )
    writer.writerows([("source", "target", "probability"), *edges])
    graph = coterie.open(write(text.getvalue().encode(encoding)))
    assert adjacency_of(graph) == simple_graph([(u, v, as_float32(p)) for u, v, p in edges])


def test_a_spreadsheet_runs_no_name(tmp_path):
    names = ["=1+1", "@x", "-2+3", "'=quoted", "-3", "+"]
    coterie.export(coterie.from_edges(names, ["x"] * len(names)), tmp_path / "g.csv")
    with (tmp_path / "g.csv").open() as file:
        assert {row[0] for row in csv.reader(file)} == {
            "source",
            "'=1+1",
            "'@x",
            "'-2+3",
            "''=quoted",
            "-3",
            "+",
        }
    assert coterie.open(tmp_path / "g.csv").neighbors("x") == sorted(names)
