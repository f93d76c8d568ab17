"""What a release has written opens whole. The fixtures were written by the releases themselves."""

import shutil
from datetime import date

import pytest

import coterie

from helpers import ROOT, adjacency_of, graph_of

FIXTURES = ROOT / "tests" / "fixtures"
EDGES = [("a", "b", 0.5), ("b", "c", 1), ("a", "c", 0.25), ("c", "d", 0.75)]
METHODS = ["auto", "siwo", "usiwo", "r", "ur", "urk"]


@pytest.mark.parametrize("container", ["zarr", "h5"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_store_with_every_array(version, container):
    graph = coterie.open(FIXTURES / f"version-{version}.{container}")
    coterie.verify(graph)
    assert adjacency_of(graph) == adjacency_of(graph_of(EDGES)) | {"é": {}}
    assert adjacency_of(graph, "weight")["c"] == {"a": 3, "b": 2, "d": 4}
    assert graph.info()["has_index"]
    assert coterie.search(graph, "a", method="usiwo").nodes == ["a", "b", "c", "d"]


@pytest.mark.parametrize("container", ["zarr", "h5"])
def test_a_store_with_records_and_attributes(container):
    graph = coterie.open(FIXTURES / f"version-3.{container}")
    coterie.verify(graph)
    assert list(graph.edges(values=True)) == [("a", "b", 0.5, 2), ("b", "c", 1, 3)]
    assert [(r["source"], r["time"].day, r["kind"], r["weight"]) for r in graph.records("b")] == [
        ("a", 1, "card", 1),
        ("b", 2, "wire", 2),
        ("b", 3, "card", 3),
    ]
    assert graph.attributes("a") == {
        **{"age": 31, "score": 0.5, "born": date(1995, 2, 1), "member": True},
        **{"city": "Orléans", "words": ["go", "chess"]},
    }
    assert graph.view(until="2026-01-03", where={"words": "go"}).neighbors("b") == ["a"]


@pytest.mark.parametrize("container", ["zarr", "h5"])
def test_a_packed_store(container):
    graph, plain = (coterie.open(FIXTURES / f"version-{n}.{container}") for n in (4, 2))
    coterie.verify(graph)
    assert graph.info()["packed"] and graph.info()["has_index"] and list(graph) == list(plain)
    assert list(graph.edges(values=True)) == list(plain.edges(values=True))
    assert coterie.search(graph, "a").gains == coterie.search(plain, "a").gains


def test_a_store_with_integer_names():
    graph = coterie.open(FIXTURES / "version-1-integers.zarr")
    coterie.verify(graph)
    assert adjacency_of(graph) == {-5: {7: 1}, 7: {-5: 1, 2**40: 1}, 2**40: {7: 1}}


@pytest.mark.parametrize(
    ("name", "role", "indexed"),
    [
        ("version-1-certain-indexed.zarr", None, True),
        ("version-1-certain-indexed.h5", None, True),
        ("version-1-uncertain-indexed.h5", "probability", True),
        ("version-1-weighted-indexed.h5", "weight", True),
        ("version-1-uncertain.h5", "probability", False),
        ("version-2-uncertain-indexed.h5", "probability", True),
        ("version-2-certain-indexed.zarr", None, True),
    ],
)
def test_a_store_answers_as_a_new_one_does_and_can_be_indexed(name, role, indexed, tmp_path):
    def answers(graph):
        found = (coterie.search(graph, node, method=each) for node in graph for each in METHODS)
        return [(community.nodes, community.gains) for community in found]

    sources, targets, values = zip(*EDGES, strict=True)
    new = coterie.from_edges(sources, targets, **({role: values} if role else {}))
    (shutil.copytree if name.endswith(".zarr") else shutil.copy)(FIXTURES / name, tmp_path / name)
    old = coterie.open(tmp_path / name)
    coterie.verify(old)
    assert old.info()["has_index"] == indexed
    assert adjacency_of(old, role or "weight") == adjacency_of(new, role or "weight")
    assert answers(old) == answers(new) == answers(coterie.index(old))
    coterie.verify(coterie.open(tmp_path / name))


def test_the_state_of_a_placer_with_features():
    placer = coterie.Placer.load(graph_of(EDGES), FIXTURES / "placement-1-features.h5")
    assert [placer.cluster(label).members for label in "xy"] == [["a", "b", "e"], ["c", "d"]]
    assert placer.add("f", ["d"]).similarity == {"likes": 0.5}
    assert placer.clusters_of("f") == ["y"]
