"""Communities as other programs write them."""

import pickle

import igraph
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.graphs.graph import opened
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.tables import finder

from helpers import graph_of

HALVES = [{1, 2, 3}, {4, 5, 6}]
NETWORK = (
    '*Vertices 6\n1 "z"\n2 "y"\n3 "a"\n4 "b"\n5 "c"\n6 "x"\n'
    "*Edges\n3 4\n1 2\n1 3\n2 3\n4 5\n4 6\n5 6\n"
)


def rows(template, first=1):
    return "".join(
        template.format(node=n + 1, row=n + first, label=n // 3, one=n // 3 + 1) + "\n"
        for n in range(6)
    )


WRITTEN = {
    "Gephi": "Id,Label,timeset,Degree,modularity_class,clustering\n"
    + rows("{node},n{node},,2,{label},1"),
    "Gephi's headings": "Id;Label;Modularity Class\n" + rows("{node};{node};{label}"),
    "Infomap": "# v2.8.0\n# codelength 2.3 bits\n# node_id module flow\n"
    + rows("{node} {one} 0.1{node}"),
    "old Infomap": "# node cluster flow:\n" + rows("{node} {one} 0.1{node}"),
    "Infomap's tree": "# path flow name node_id\n" + rows('{one}:{node} 0.1 "{node}" {node}'),
    "Pajek": "*Partition halves\n*Vertices 6\n" + rows("  {one}"),
    "a Series": ",leiden\n" + rows("{node},{label}"),
    "a Series without a name": ",0\n" + rows("{node},{label}"),
    "a Series without its index": "0\n" + rows("{label}"),
    "a frame of items": ",0,1\n" + rows("{row},{node},{label}.0", first=0),
    "the same without its index": "0,1\n" + rows("{node},{label}"),
    "write.csv": '"","x"\n' + rows('"{node}",{one}'),
    "write.table": '"x"\n' + rows('"{node}" {one}'),
    "R's frame": '"","name","membership"\n' + rows('"{row}","{node}",{one}'),
    "other headings": "team,account\n" + rows("team {label},{node}"),
    "labels with spaces": rows("{node}\tGroup {one}"),
    "a heading above labels": "cluster\n" + rows("team {label}"),
    "JSON": '{"num_communities": 2, "communities": [[1, 2, 3], [4, 5, 6]], "numbers": [4, 2]}\n',
}


@pytest.mark.parametrize("writer", WRITTEN)
def test_each_programs_partition(triangles, write, writer, caplog):
    path = write(WRITTEN[writer], "p.txt")
    assert coterie.read_communities(triangles, path).communities() == HALVES
    assert coterie.score(triangles, path)["modularity"] == pytest.approx(5 / 14)
    assert caplog.text == ""


def test_every_kind_of_table(people, as_table):
    teams = ["red", "red", "NA", "007", "1.10", "1.1"]
    table = as_table({"age": [30, 40] * 3, "name": list(people), "team": teams})
    assert dict(coterie.read_communities(people, table, column="team")) == dict(
        zip(people, teams, strict=True)
    )
    assert coterie.read_communities(people, table, column=1).sizes == {30: 3, 40: 3}
    with pytest.raises(ValueError, match=r"pass read_communities\(column="):
        coterie.score(people, table)


def test_a_folder_of_parquet_files_has_a_column_in_its_names(triangles, tmp_path):
    frame = pd.DataFrame({"node": range(1, 7), "community": [7, 7, 7, 9, 9, 9]})
    frame.to_parquet(tmp_path / "p", partition_cols=["community"])
    assert coterie.read_communities(triangles, tmp_path / "p").sizes == {7: 3, 9: 3}
    edges = pd.DataFrame({"source": ["a/b", "c"], "target": ["c", "d"], "day": [20, 21]})
    edges.to_parquet(tmp_path / "e", partition_cols=["source", "day"])
    assert list(coterie.open(tmp_path / "e").edges(values=True)) == [("a/b", "c"), ("c", "d")]
    weighted = coterie.open(tmp_path / "e", weight_column="day")
    assert list(weighted.edges(values=True)) == [("a/b", "c", 20), ("c", "d", 21)]


def test_an_index_that_pandas_keeps_as_metadata(triangles, tmp_path):
    frame = pd.DataFrame({"leiden": [0, 0, 0, 1, 1, 1]}, index=range(6, 0, -1))
    frame.to_parquet(tmp_path / "p.parquet")
    for table in (frame, tmp_path / "p.parquet"):
        assert coterie.read_communities(triangles, table)[1] == 1


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("Id,Label\n" + rows("{node},n{node}"), {"column": "Label"}),
        (rows("{node},0.{node}"), {"column": 2}),
        (rows("{node}"), {"format": "labels"}),
    ],
)
def test_a_value_for_each_node_is_no_partition_unless_the_user_says_so(
    triangles, write, text, told
):
    with pytest.raises(ValueError, match="every node has a value of its own"):
        coterie.score(triangles, write(text))
    assert coterie.read_communities(triangles, write(text), **told).num_communities == 6


def test_scores_are_no_partition(triangles, write):
    with pytest.raises(ValueError, match="column="):
        coterie.score(triangles, write("node,score\n" + rows("{node},{label}")))
    with pytest.raises(ValueError, match="line 1: not every column holds labels"):
        coterie.score(triangles, write(rows("{node} {one} 0.1{node}")), partition_format="table")


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 6\n" + rows("{one}"),
        "# node_id module flow\n" + rows("{node} {one} 0.1"),
        '"","x"\n' + rows('"{node}",{one}'),
        ",0\n" + rows("{row},{one}", first=0),
    ],
)
def test_numbered_nodes_take_the_order_of_the_graphs_file(write, text, caplog):
    network, path = write(NETWORK, "g.net"), write(text, "p.clu")
    graph = coterie.open(network)
    edges, names = write("z y\ny a\nb c\nx b\n", "e.txt"), write("z\ny\na\nb\nc\nx\n", "n.txt")
    for order in (network, edges, names, list("zyabcx")):
        found = coterie.read_communities(graph, path, order=order)
        assert dict(found) == dict(zip("zyabcx", [1, 1, 1, 2, 2, 2], strict=True))
    assert caplog.text == ""
    try:
        coterie.score(graph, path)
    except ValueError as error:
        assert "order=" in str(error)
    else:
        assert "order=" in caplog.text


def test_an_order_must_fit(triangles, write):
    labels = write(rows("{label}"), "p.txt")
    for order, message in [
        (write("1 2\n2 a\n"), "has the node 'a', which the graph lacks"),
        ([1, 2, 3, 4, 5, 5], "has 5 more than once"),
        ([1, 2, 3], "has 6 labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            coterie.read_communities(triangles, labels, order=order)


@pytest.mark.parametrize("names", [list("zyabcx"), [5, 0, 3, 1, 4, 2]])
@pytest.mark.parametrize("key", ["name", "label"])
def test_igraphs_clustering(names, key, caplog):
    peer = igraph.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)])
    peer.vs[key] = names
    graph, found = (
        coterie.from_igraph(peer, name_attribute=key),
        peer.community_fastgreedy().as_clustering(),
    )
    for given_as in (found, coterie.read_communities(graph, found.membership, order=names)):
        assert coterie.score(graph, given_as)["modularity"] == pytest.approx(found.modularity)
    assert caplog.text == ""
    coterie.score(graph, found.membership)
    assert "in order of name" in caplog.text


def test_a_mapping_may_lead_either_way(triangles):
    assert coterie.score(triangles, {1: [1, 2, 3], 2: [4, 5, 6]})["sizes"] == [3, 3]
    assert coterie.score(triangles, {"a": (1, 2, 3), "b": (4, 5, 6)})["labels"] == ["a", "b"]
    overlapping = {node: [1 + node // 4, 3] for node in range(1, 7)}
    assert coterie.score(triangles, overlapping)["sizes"] == [3, 6, 3]
    frame = pd.DataFrame({"node": list(overlapping), "community": list(overlapping.values())})
    assert coterie.score(triangles, frame)["sizes"] == [3, 6, 3]
    with pytest.raises(ValueError, match='partition_format="lines"'):
        coterie.score(triangles, {1: [1, 2, 3]})
    assert coterie.score(triangles, {1: [1, 2, 3]}, partition_format="lines")["sizes"] == [3]


def test_numbers_given_as_text_are_kept(triangles, write):
    for initial in ({1: "7", 6: "12"}, write("1,7\n6,12\n")):
        assert coterie.detect(triangles, initial=initial, fixed=[1, 6]).sizes == {7: 3, 12: 3}


def test_a_partition_that_was_read_is_one_like_any_other(triangles, write, tmp_path, caplog):
    path = write("node,group\n1,a b\n2,c\n3,c\n4,\n9,d\n")
    found = coterie.read_communities(triangles, path)
    assert "1 row has no label" in caplog.text and "such as 9" in caplog.text
    assert dict(found) == dict(pickle.loads(pickle.dumps(found))) == {1: "a b", 2: "c", 3: "c"}
    assert (len(found), 4 in found, found.summary(1)) == (3, False, [("c", 2, "2, 3")])
    assert coterie.score(triangles, found)["labels"] == ["c", "a b"]
    assert ("went", ["d"]) in [each[:2] for each in coterie.detect(triangles).compare(found)]
    found.write_plot(tmp_path / "p.png")
    found.write(tmp_path / "p.parquet")
    assert (
        pd.read_parquet(tmp_path / "p.parquet").values.tolist() == found.to_pandas().values.tolist()
    )
    with pytest.raises(ValueError, match="such as 9"):
        coterie.read_communities(triangles, path, must_exist=True)
    both = coterie.read_communities(triangles, [[1, 2], [2, 3, 4]])
    assert (dict(both), both.sizes) == ({1: [0], 2: [1, 0], 3: [1], 4: [1]}, {1: 3, 0: 2})


def test_a_partition_of_many_blocks(tmp_path):
    nodes = np.random.default_rng(0).permutation(150_000) * 3
    for names in (nodes, [f"n {node}" for node in nodes]):
        graph = coterie.from_edges(names[:-1], names[1:])
        frame = pd.DataFrame({"node": names, "community": nodes % 1000})
        frame.to_csv(tmp_path / "p.csv", index=False)
        frame.to_parquet(tmp_path / "p.parquet")
        for table in (frame, tmp_path / "p.csv", tmp_path / "p.parquet"):
            found = coterie.read_communities(graph, table)
            assert dict(found.items()) == dict(zip(frame["node"], frame["community"], strict=True))


WORDS = st.text("ab'0 .1-é", min_size=1, max_size=10)


@given(
    st.sets(WORDS, min_size=1) | st.sets(st.integers(-11, 11), min_size=1),
    st.lists(WORDS),
    st.booleans(),
)
def test_cells_are_found_as_single_names_are(names, asked, hashed):
    own = opened(graph_of([(name, name) for name in names])).names
    asked = [*asked, *map(str, own)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finder, "_FEW_NAMES", 0 if hashed else 1000)
        lookup = finder.Finder(own)
        expected = own.find_all(list(map(lookup.name, asked))).tolist()
        for _ in range(2):  # the hash table is built after some searches
            assert lookup.find(Cells.of(asked)).tolist() == expected
