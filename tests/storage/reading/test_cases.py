"""The reference's small files, each made up after a fault that was seen on a real one."""

import csv
import json
import shlex
import shutil

import pytest

import coterie

from helpers import adjacency_of, call, reference


def test_each_has_its_outcome(caplog):
    with reference("cases/read/expected.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    wrong = []
    for case in cases:
        caplog.clear()
        try:
            graph = coterie.open(reference(f"cases/read/{case['file']}"))
            found = "warn" if caplog.text else "read", str(graph.num_nodes), str(graph.num_edges)
        except coterie.CoterieError as error:
            found = "refuse", str(error)
        fits = found[0] in case["outcome"] or (found[0], case["outcome"]) == ("warn", "read")
        if not fits or (found[0] != "refuse" and found[1:] != (case["nodes"], case["edges"])):
            wrong.append((case["file"], found))
    assert len(cases) > 40 and wrong == []


@pytest.mark.parametrize("name", ["label_per_line.txt", "bracket_truth.txt"])
def test_the_partitions(name):
    graph = coterie.open(reference("cases/read/two_triangles.txt"))
    scores = coterie.score(graph, reference(f"cases/read/{name}"), truth=[{0, 1, 2}, {3, 4, 5}])
    assert scores["nmi"] == pytest.approx(1)


def test_a_hub_survives_sif(tmp_path):
    graph = coterie.open(reference("cases/search/heavy_hub.txt"))
    coterie.export(graph, tmp_path / "g.sif")
    assert adjacency_of(coterie.open(tmp_path / "g.sif")) == adjacency_of(graph, "top_support")


def test_an_unknown_entity_stays_as_it_is():
    assert "a&notes;b" in coterie.open(reference("cases/tables/ampersand.gml"))


# A command on the files of `cases/tables`, and what it must print, log or raise.
TWO, MODULARITY = "two_triangles.txt", {"modularity": pytest.approx(5 / 14)}
TABLE_CASES = [
    (f"update {TWO} --remove-nodes ranked.csv -o u.zarr", {"num_nodes": 5}, ""),
    (f"update {TWO} --remove-nodes ranked.tsv -o u.zarr", {"num_nodes": 5}, ""),
    ("update people.csv --remove-nodes absent_name.txt -o u.zarr", {"num_nodes": 3}, "not in"),
    ("update people.csv --add-nodes new_name.txt -o u.zarr", {"nodes_added": 1}, ""),
    ("update p.zarr --add more_payments.csv --weight-column amount", {}, "duplicates='sum'"),
    ("update weighted.csv --add set_zero.csv -o u.zarr", {}, "the old edge stays"),
    ("update weighted.csv --remove remove_blank.csv -o u.zarr", {"num_edges": 2}, ""),
    ("update weighted.csv --add no_changes.csv -o u.zarr", {"num_edges": 3}, ""),
    (f"score {TWO} gephi_nodes.csv", MODULARITY, ""),
    (f"score {TWO} infomap.clu", MODULARITY, ""),
    (f"score {TWO} infomap.clu --partition-format table", MODULARITY, ""),
    (f"score {TWO} pandas_series.csv", MODULARITY, ""),
    (f"score {TWO} r_vector.csv", MODULARITY, ""),
    (f"score {TWO} partition.parquet", MODULARITY, ""),
    ("score labelled.net labelled.clu", {}, "order="),
    ("score labelled.net labelled.clu --node-order labelled.net", MODULARITY, ""),
    (f"detect {TWO} -o p.graphml", None, "GraphML, but the result is a table"),
    ("info nodes_only.csv", None, "a table of nodes"),
    ("info lfs_pointer.csv", None, "Git LFS pointer"),
    ("info gephi.gdf", None, "GDF"),
    ("info incidence.csv", None, "bipartite=True"),
    ("info repeated_id.gml", None, "id"),
]
# A graph's file, its numbers of nodes and edges, the sum of its weights, and its warning.
GRAPH_CASES = [
    ("header.sif", 3, 2, 0, ""),
    ("matrix.adj", 3, 2, 0, None),
    ("weighted_matrix.adj", 3, 3, 7, None),
    ("sizes_first.smat", 4, 3, 9, ""),
    ("years.csv", 4, 3, 6063, "looks like dates"),
    ("relations.net", 3, 2, 0, ""),
    ("dated.net", 3, 2, 0, ""),
    ("namespace_space.graphml", 2, 1, 0, ""),
    ("neo4j_id_space.csv", 3, 2, 0, ""),
    ("from_uid.csv", 3, 2, 0, ""),
    ("neo4j_typed_weight.csv", 3, 2, 6.5, ""),
    ("fractions.mtx", 12, 11, 7.5, ""),
    ("flows.edges", 12, 11, 2800.96, "weights"),
    ("two_weights.gexf", 3, 2, 7, None),
]


@pytest.mark.parametrize(("command", "facts", "message"), TABLE_CASES)
def test_the_tables(command, facts, message, tmp_path, monkeypatch, caplog):
    for path in reference("cases/tables").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    monkeypatch.chdir(tmp_path)
    coterie.convert("payments.csv", "p.zarr", duplicates="sum", weight_column="amount")
    if facts is None:
        with pytest.raises(coterie.CoterieError, match=message):
            call(*shlex.split(command))
        return
    printed = json.loads(call(*shlex.split(command), "--json"))
    assert {key: printed[key] for key in facts} == facts
    assert message in caplog.text and bool(message) == bool(caplog.text)


@pytest.mark.parametrize(("name", "nodes", "edges", "total", "warning"), GRAPH_CASES)
def test_the_graphs_among_the_tables(name, nodes, edges, total, warning, caplog):
    graph = coterie.open(reference(f"cases/tables/{name}"))
    assert (graph.num_nodes, graph.num_edges) == (nodes, edges)
    assert sum(sum(edge[2:]) for edge in graph.edges(values=True)) == pytest.approx(total)
    assert warning is None or (warning in caplog.text and bool(warning) == bool(caplog.text))
