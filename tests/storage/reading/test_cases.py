"""The reference's small files, each made up after a fault that was seen on a real one."""

import csv

import pytest

import coterie

from helpers import adjacency_of, reference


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
