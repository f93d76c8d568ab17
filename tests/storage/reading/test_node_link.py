"""Node-link JSON, from NetworkX, D3, graphology and Cytoscape."""

import json
import math
import tracemalloc

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.reading.formats.markup import json_reader
from coterie.storage.reading.text.streams import TextStream

from helpers import adjacency_of, small_graphs
from verifiers.graphs import simple_graph

PATH = [("a", "b", 5), ("b", "c", 7)]
NAMES = [{"name": name} for name in "abc"]
IDS = [{"id": name} for name in "abc"]


def links(*ends, key="value"):
    pairs = zip(ends[::2], ends[1::2], (5, 7), strict=False)
    return [{"source": u, "target": v, key: weight} for u, v, weight in pairs]


@pytest.mark.parametrize("form", ["links", "edges", "cytoscape"])
@given(edges=small_graphs(20, uncertain=True), as_text=st.booleans(), tidy=st.booleans())
def test_what_networkx_writes(form, edges, as_text, tidy, write):
    graph = nx.Graph(note={"nodes": [[1, [2]]]})
    graph.add_weighted_edges_from((u, v, 2 + int(100 * p) / 4) for u, v, p in edges)
    graph.add_node(99, age=math.nan, data={"id": 1}, source="census")
    graph = nx.relabel_nodes(graph, 'é "{}"\n'.format) if as_text else graph
    data = nx.cytoscape_data(graph) if form == "cytoscape" else nx.node_link_data(graph, edges=form)
    text = json.dumps(data, indent=1 if tidy else None, sort_keys=tidy)
    expected = simple_graph([*graph.edges(data="weight"), *((node, node) for node in graph)])
    assert adjacency_of(coterie.open(write(text)), "weight") == expected


FORMS = {
    "positions": {"nodes": NAMES, "links": links(0, 1, 1, 2)},
    "positions first": {"links": links(2, 1, 1, 0), "nodes": IDS[::-1]},
    "names": {"nodes": NAMES, "links": links(*"abbc")},
    "plain nodes": {"nodes": list("abc"), "links": links(*"abbc")},
    "after a layout": {"nodes": IDS, "links": links(IDS[0], IDS[1], IDS[1], IDS[2])},
    "records": links(*"abbc"),
    "graphology": {
        "options": {"type": "mixed"},
        "nodes": [{"key": name, "attributes": {"id": 1}} for name in "abc"],
        "edges": [
            {"key": "e", "source": u, "target": v, "attributes": {"weight": w}} for u, v, w in PATH
        ],
    },
    "elements": {"elements": [{"data": each} for each in IDS + links(*"abbc", key="weight")]},
}


@pytest.mark.parametrize("form", FORMS)
def test_what_javascript_writes(form, write, caplog):
    graph = coterie.open(write(json.dumps(FORMS[form])))
    assert (adjacency_of(graph, "weight"), caplog.text) == (simple_graph(PATH), "")


@pytest.mark.parametrize(
    ("data", "note"),
    [
        ({"directed": True, "edges": links(1, 2)}, "is directed"),
        ({"options": {"type": "directed"}, "edges": links(1, 2)}, "is directed"),
        ({"nodes": [1, 0], "links": links(0, 1)}, "as ids, and not as positions"),
        ({"nodes": [1, 2], "links": links(0, 1)}, "no node has the id 0"),
        ({"nodes": IDS, "links": links("a", "x")}, "lacks, such as 'x'"),
        ({"nodes": [{"id": 7, "name": "a"}, {"id": 8}], "links": links(7, 8)}, "attribute name"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_no_guess_is_silent(data, note, write, caplog):
    graph = coterie.open(write(json.dumps(data)))
    assert graph.num_edges == 1 and note in caplog.text + str(graph.info()["notes"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(nx.adjacency_data(nx.path_graph(3))), "no edges in a list called links"),
        ('{"links": [\n{"source": 1}]}', "line 2: the edge has no target"),
        ('{"links": [\n\n{"source": 1, "target": 2}', "line 3: not valid JSON"),
        ('{"links": [[1, 2]]}', "must be an object"),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}', "line 2: a second JSON value"),
        (json.dumps({"links": links(1, 2), "edges": links(1, 3)}), "both 'links' and 'edges'"),
        (json.dumps({"nodes": NAMES, "links": links(0, 3)}), "not all positions"),
        (json.dumps({"nodes": IDS + NAMES, "links": []}), "only some nodes have an id"),
        (b'{"links":\n["\xe9"]}', "line 2: the text is not UTF-8"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_refused(text, message, write):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.open(write(text))


@given(piece=st.integers(1, 60))
def test_items_may_be_cut_anywhere(piece, write, monkeypatch):
    monkeypatch.setattr(json_reader, "_PIECE", piece)
    items = [1.5e-30, "é😀" * 30, {"a": [True, None, -math.inf]}, 10**40, "", []] * 3
    with TextStream(write(json.dumps(items, ensure_ascii=piece % 2, indent=1))) as stream:
        reader = json_reader.JsonReader(stream)
        assert [reader.value() for _ in reader.members()] == items


def test_a_long_list_is_not_held_in_memory(write):
    path = write(json.dumps([{"source": 1, "target": 2, "note": "x" * 999}] * 10_000))
    with TextStream(path) as stream:
        reader = json_reader.JsonReader(stream)
        tracemalloc.start()
        count = sum(reader.value()["source"] for _ in reader.members())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 10_000 and peak < path.stat().st_size / 4


@pytest.mark.parametrize("name", ["g.json", "g.mat", "g.mitab"])
def test_what_is_only_read_is_not_written(name, karate, tmp_path):
    with pytest.raises(coterie.CoterieError, match="which Coterie does not write"):
        coterie.export(karate, tmp_path / name)
