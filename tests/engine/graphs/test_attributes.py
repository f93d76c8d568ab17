"""Node attributes: reading them, keeping them, and showing them beside results."""

import json
from datetime import UTC, date, datetime

import igraph
import networkx as nx
import pandas as pd
import pytest
from scipy.stats import hypergeom

import coterie

PEOPLE = """id,age,score,city,born,seen,member,tags,zip
ann,31,0.5,New York,1995-02-01,2026-01-01T10:00:00Z,true,go;chess,01234
bob,,1e3,"Oslo, Norway",,,false,go,20095
dee,7,,=1+1,2019-12-31,,,,
"""
ANN = {
    "age": 31,
    "score": 0.5,
    "city": "New York",
    "born": date(1995, 2, 1),
    "seen": datetime(2026, 1, 1, 10, tzinfo=UTC),
    "member": True,
    "tags": ["go", "chess"],
    "zip": "01234",
}
EDGES = [("ann", "bob"), ("bob", "cy")]


@pytest.fixture
def people(write):
    return coterie.from_edges(EDGES, node_table=write(PEOPLE, "n.csv"), words_column="tags")


def everything(graph):
    return {node: graph.attributes(node) for node in graph}


def test_each_type_is_read(people):
    assert people.attributes("ann") == ANN and people.attributes("cy") == {}
    assert people.attributes("dee") == {"age": 7, "city": "=1+1", "born": date(2019, 12, 31)}


def test_typed_tables_are_read(tmp_path):
    frame = pd.DataFrame([{"id": "ann", **ANN}, {"id": "bob", "age": 4}]).astype(
        {"city": "category"}
    )
    frame.to_parquet(tmp_path / "n.parquet")
    for table in (frame, tmp_path / "n.parquet"):
        graph = coterie.from_edges(EDGES, node_table=table)
        assert everything(graph) == {"ann": ANN, "bob": {"age": 4}, "cy": {}}


def test_a_node_that_is_listed_twice_is_refused(write):
    with pytest.raises(ValueError, match=r"n\.csv.*'ann'"):
        coterie.from_edges(EDGES, node_table=write("id,age\nann,1\nann,2\n", "n.csv"))


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"age": slice(7, 31)}, ["dee"]),
        ({"age": None}, ["bob", "cy"]),
        ({"tags": "go", "member": False}, ["bob"]),
        ({"born": slice("2000-01-01", None)}, ["dee"]),
        ({"score": [0.5, 1000]}, ["ann", "bob"]),
    ],
)
def test_a_view_keeps_the_nodes_with_a_value(people, where, expected):
    view = people.view(where=where)
    assert everything(view) == {node: people.attributes(node) for node in expected}


def test_attributes_follow_their_nodes(people, tmp_path):
    part = coterie.relabel(coterie.subgraph(people, ["ann", "cy"]), {"ann": "zoe"})
    coterie.export(part, tmp_path / "part.h5")
    assert everything(coterie.open(tmp_path / "part.h5")) == {"cy": {}, "zoe": ANN}


def test_an_update_changes_only_the_cells_that_it_gives(people, write):
    table = write("id,age,city,team\nann,32,,red\nabe,1,Rome,\n", "new.csv")
    new = coterie.update(people, node_table=table, remove_nodes=["dee"])
    assert new.attributes("ann") == ANN | {"age": 32, "team": "red"}
    assert new.attributes("abe") == {"age": 1, "city": "Rome"} and "dee" not in new


def test_attributes_in_graph_files_and_objects_are_kept(tmp_path):
    peer, wanted = (
        nx.Graph(EDGES),
        {"ann": {"age": 31, "city": "A & B"}, "bob": {"x": 0.5}, "cy": {}},
    )
    nx.set_node_attributes(peer, wanted)
    (tmp_path / "g.json").write_text(json.dumps(nx.node_link_data(peer, edges="links")))
    graphs = [coterie.from_networkx(peer), coterie.open(tmp_path / "g.json")]
    other = igraph.Graph.TupleList(EDGES)
    for name in ("age", "city", "x"):
        other.vs[name] = [wanted[node].get(name) for node in other.vs["name"]]
    graphs.append(coterie.from_igraph(other))
    for ending in ("graphml", "gexf", "gml"):
        getattr(nx, f"write_{ending}")(peer, tmp_path / f"g.{ending}")
        graphs.append(coterie.open(tmp_path / f"g.{ending}"))
        coterie.export(graphs[-1], path := tmp_path / f"out.{ending}")
        graphs.append(coterie.open(path))
        assert getattr(nx, f"read_{ending}")(path).nodes["ann"]["city"] == "A & B"
    assert [everything(each) for each in graphs] == [wanted] * len(graphs)
    assert dict(graphs[0].to_networkx().nodes(data=True)) == wanted


def test_attributes_are_shown_beside_results(people, tmp_path):
    for result in (
        coterie.search(people, "ann"),
        coterie.detect(people),
        coterie.rank(people, "degree"),
    ):
        frame = result.to_pandas(show=["city", "age"]).set_index("node")
        assert frame.loc["ann", ["city", "age"]].tolist() == ["New York", 31]
    coterie.detect(people).write(tmp_path / "out.csv", show="city")
    assert "Oslo, Norway" in pd.read_csv(tmp_path / "out.csv")["city"].tolist()
    with pytest.raises(ValueError, match=r"'town'.*city"):
        coterie.rank(people, "degree").to_pandas(show="town")


def test_a_community_reports_its_common_values():
    table = pd.DataFrame(
        {"id": range(100), "team": [f"t{n // 10}" for n in range(100)], "all": "x"}
    )
    edges = [(u, v) for u in range(100) for v in range(u) if u // 10 == v // 10]
    (row,) = coterie.search(coterie.from_edges(edges, node_table=table), 15).enriched()
    assert (row["value"], row["members"], row["share"], row["graph_share"]) == ("t1", 10, 1, 0.1)
    assert row["p_value"] == pytest.approx(2 * hypergeom.sf(9, 100, 10, 10))  # for two values


@pytest.mark.parametrize("is_telling", [True, False])
def test_calibration_learns_whether_attributes_help(is_telling, tmp_path):
    peer = nx.planted_partition_graph(8, 30, 0.15, 0.025, seed=2)
    words = [f"w{n // 30 if is_telling else n % 8}" for n in peer]
    graph = coterie.from_edges(peer.edges, node_table=pd.DataFrame({"id": list(peer), "w": words}))
    groups = [list(range(start, start + 30)) for start in range(0, 240, 30)]
    plain, fit = coterie.calibrate(graph, groups), coterie.calibrate(graph, groups, attributes="w")
    assert (
        fit.f1_after > plain.f1_after + 0.1
    ) == is_telling and fit.f1_after > plain.f1_after - 0.02
    fit.save(tmp_path / "fit.json")
    found = [coterie.search(graph, 5, calibration=c).nodes for c in (fit, tmp_path / "fit.json")]
    assert found[0] == found[1]
    assert coterie.search(graph, 5, calibration=fit, timeout=300).nodes == found[0]
    assert coterie.search(coterie.index(graph), 5, calibration=fit).nodes == found[0]


def test_graphml_keeps_an_attribute_that_is_named_like_an_edge_value(write, tmp_path):
    table = write("id,weight,node_weight\nann,70,1\n", "n.csv")
    graph = coterie.from_edges([("ann", "bob", 2.5)], node_table=table)
    coterie.export(graph, tmp_path / "g.graphml")
    again = coterie.open(tmp_path / "g.graphml")
    assert again.attributes("ann") == {"weight": 70, "node_weight": 1}
    assert list(again.edges(values=True)) == [("ann", "bob", 2.5)]
