"""Lists of nodes, renamings, features and changes, in every kind of table."""

import pandas as pd
import pytest

import coterie

from helpers import graph_of


def listed(graph, table, **options):
    return [node for (node,) in coterie.read_nodes(graph, table, per_row=1, **options)]


def test_every_use_takes_every_kind_of_table(people, as_table):
    names = list(people)
    ranking = as_table({"score": [3, 2, 1, 4, 5, 6], "Node ID": names})
    assert listed(people, ranking) == names
    assert [each.nodes[0] for each in coterie.search_many(people, ranking)] == names
    assert len(coterie.subgraph(people, as_table({"name": names[:4]}))) == 4
    assert list(coterie.update(people, remove_nodes=as_table({"node": names[1:]}))) == names[:1]
    assert "Dee Fox" in coterie.update(people, add_nodes=as_table({"node": ["Dee Fox"]}))

    pairs = as_table({"source": ["Ann", "=Eve"], "target": ["#tag", "Bob Lee"], "score": [7, 7]})
    assert coterie.link_scores(people, pairs, metric="cn").tolist() == [1, 0]

    renaming = as_table({"old": names, "new": [f"{name} Jr" for name in names]})
    assert set(coterie.relabel(people, renaming)) == {f"{name} Jr" for name in names}

    features = coterie.read_features(
        as_table({"who": names, "town": list("xxyyzz"), "a:b": [1, 0] * 3})
    )
    assert (features.classes, list(features.rows)) == ({"town": list("xyz"), "a": ["b"]}, names)

    placer = coterie.Placer(people, [names], features=features)
    assert placer.add_many(as_table({"source": ["New One"], "target": ["Ann"]}))[0].clusters == [0]


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("node,degree\n3,4\n", [3]),
        ("degree\tid\n4\t3\n", [3]),
        ("Top nodes\nnode;score\n3;0,5\n", [3]),
        ("sep=;\nnode;degree\n3;4\n", [3]),
        ("# node degree\n3 4\n5 2\n", [3, 5]),
        (",node,degree\n0,3,4\n1,5,2\n", [3, 5]),
        ('"node" "degree"\n"1" 3 4\n"2" 5 2\n', [3, 5]),
        ("node,degree\n3,4\nnode,degree\n5,2\n", [3, 5]),
        ("account\n3\n5.0\n", [3, 5]),
        ("# some nodes\n3 # the bridge\n\n5\n", [3, 5]),
        ("1 2 3\n", [1, 2, 3]),
        ("1 2 3\n4\n", [1, 2, 3, 4]),
        ("", []),
        ("node,degree\n", []),
    ],
)
def test_only_the_column_of_nodes_is_read(triangles, write, text, nodes):
    assert listed(triangles, write(text), must_exist=False) == nodes


@pytest.mark.parametrize(
    "text",
    [
        "3,4\n",
        "3 4\n5 2\n",
        "3\t4.0\n",
        "account,degree\n3,4\n",
        ",degree\n1,2\n2,2\n",
        "source,target\n1,2\n",
        "id,name\n1,2\n",
        "1\n" * 2000 + "3 4\n",
    ],
    ids=range(8),
)
def test_several_columns_without_a_heading_delete_nothing(triangles, write, text):
    with pytest.raises(ValueError, match="no heading says which to use"):
        coterie.update(triangles, remove_nodes=write(text))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("Ann Smith\n", ["Ann Smith"]),
        ("Bob Lee\nLee, Cy\n#tag\n'=Eve\n", ["Bob Lee", "Lee, Cy", "#tag", "=Eve"]),
        ('Di "D" Fox\n"Dee ""X"" Fox"\n', ['Di "D" Fox', 'Dee "X" Fox']),
        ("Gene name\nAnn Smith\nSmith, Ann\n", ["Ann Smith", "Smith, Ann"]),
        ("sp|P1|X\nsp|P2|Y\n", ["sp|P1|X", "sp|P2|Y"]),
        ("Dee\nid\n12\n", ["Dee", "id", "12"]),
    ],
)
def test_a_name_may_hold_anything(people, write, text, nodes):
    assert listed(people, write(text), must_exist=False) == nodes


@pytest.mark.parametrize("text", ["Ann =Eve\n", "Bob Lee\nAnn =Eve\n", "Ann 0.5\n", "Smith, Ann\n"])
def test_a_line_that_may_be_one_name_or_two_deletes_nothing(people, write, text):
    with pytest.raises(ValueError, match="put quotes around"):
        coterie.update(people, remove_nodes=write(text))


def test_a_comment_that_may_be_a_name_is_pointed_out(people, write, caplog):
    assert listed(people, write("# new\nAnn\n#new\n"), must_exist=False) == ["Ann"]
    assert "line 3 is read as a comment" in caplog.text


def test_a_node_named_as_a_heading(write):
    words = graph_of([("node", "score"), ("name", "score")])
    assert listed(words, write("node,score\nname,1\nnode,2\n")) == ["name", "node"]
    assert listed(words, write("name\nscore\nname\n")) == ["score", "name"]
    with pytest.raises(ValueError, match="line 1: 'name' is a node, but may be meant as a heading"):
        coterie.update(words, remove_nodes=write("name\nscore\n"))


def test_queries_and_pairs(people, triangles, write):
    queries = write('Bob Lee\nAnn "Bob Lee"\n')
    assert list(coterie.read_nodes(people, queries)) == [["Bob Lee"], ["Ann", "Bob Lee"]]
    assert list(coterie.read_nodes(triangles, write("1\t4\t2.0\n"), per_row=2)) == [[1, 4]]
    assert listed(triangles, write("a,b\n1,4\n"), column="b") == [4]
    for text, width, message in [
        ("3\t4.0\n", None, "no heading says"),
        ("1 4\n2\n", 2, "line 2: 2 nodes are needed"),
        ("node,x\n1,1\n,2\n", 1, "line 3: column 'node' has no node"),
        ('node\n1\n"2\n3"\n', 1, "line 3: column 1 starts with a quote"),
        (b"1\n\xff\n", 1, "line 2: the text is not UTF-8"),
        ("<!DOCTYPE html>\n", 1, "a web page, and not a table of nodes"),
    ]:
        with pytest.raises(ValueError, match=message):
            list(coterie.read_nodes(triangles, write(text), per_row=width))
    with pytest.raises(KeyError, match="line 3: node 9"):
        listed(triangles, write("node\n1\n9\n"))


def test_a_frame_may_have_its_nodes_in_its_index(triangles):
    degrees = pd.DataFrame({"node": [3, 5], "degree": [3, 2]})
    assert listed(triangles, degrees.set_index("node")) == [3, 5]
    assert listed(triangles, pd.DataFrame({"account": [3, 5]})) == [3, 5]
    with pytest.raises(ValueError, match="no heading says"):
        listed(triangles, pd.DataFrame({"degree": [2, 2]}))


def test_features_below_a_title_and_beside_row_numbers(write):
    features = coterie.read_features(write("Survey\n,node,town\n0,#a,NA\n1,b,Rome\n"))
    assert (features.classes, list(features.rows)) == ({"town": ["NA", "Rome"]}, ["#a", "b"])


def test_a_new_name_with_a_space_is_not_cut_in_silence(triangles, write, caplog):
    assert "Mr Hi" in coterie.relabel(triangles, write("1\tMr Hi\n2\tGroup 2\n"))
    assert "put quotes" not in caplog.text
    coterie.relabel(triangles, write("1 Mr Hi\n2 Bo\n"))
    assert "put quotes" in caplog.text


@pytest.mark.parametrize(
    "text", ["", "# nothing today\n", "source,target,weight\n", "gene1 gene2 weight\n"]
)
def test_a_file_of_changes_may_be_empty(write, text):
    graph = coterie.from_edges([("a", "b", 2)])
    changed = coterie.update(graph, add=write(text), remove=write(text), add_nodes=["c"])
    assert (list(changed), list(changed.edges(values=True))) == (list("abc"), [("a", "b", 2)])


def test_an_edge_to_remove_needs_no_weight(as_table, write):
    graph = coterie.from_edges([(1, 2, 2), (2, 3, 3), (3, 4, 4)])
    table = as_table({"source": [1, 4], "target": [2, 3], "weight": [None, -1.0]})
    for edges in (table, write("1 2\n4 3 0\n"), [(1, 2), (4, 3, None)]):
        assert list(coterie.update(graph, remove=edges).edges()) == [(2, 3)]


def test_an_accent_may_be_a_character_of_its_own(write):
    graph = graph_of([("Zo\u00eb", "Ann"), ("Ann", "Rene\u0301")])
    table = write("node,community\nZoe\u0308,1\nAnn,1\nRen\u00e9,2\n", "p.csv")
    assert listed(graph, table) == ["Zo\u00eb", "Ann", "Rene\u0301"]
    assert coterie.read_communities(graph, table).sizes == {1: 2, 2: 1}


def test_headings_win_over_the_order_of_columns(write):
    graph = graph_of([("a", "b")])
    assert list(coterie.relabel(graph, write("new,old\nx,a\ny,b\n", "n.csv"))) == ["x", "y"]
    features = coterie.read_features(write("job,node\nvet,a\nvet,b\n", "f.csv"))
    assert (list(features.rows), features.classes) == (["a", "b"], {"job": ["vet"]})
