"""Runs of like elements are read by a kernel. The format's own parser is the verifier."""

from unittest import mock

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.reading.formats.markup import elements, runs

from helpers import adjacency_of

XML_HEAD = (
    '<graphml><key id="w" for="edge" attr.name="weight"><default>7</default></key>'
    '<key id="l" for="node" attr.name="label"/><graph>\n'
)
FORMS = {
    "gml": (
        "graph [\n",
        '  node [\n    id {0}\n    label "{1}"\n    graphics [ x 1.5 ]\n  ]\n',
        "  edge [ source {0} target {1} weight {2} ]\n",
        "# edge [ source 1 target 2 weight 3 ]\n",
        "]\n",
    ),
    "graphml": (
        XML_HEAD,
        '<node id="{0}">\n  <data key="l">{1}</data>\n</node>\n',
        '<edge source="{0}" target="{1}"><data key="w">{2}</data></edge>\r\n',
        "<!--\n" + '<edge source="1" target="99"/>\n' * 5 + "-->\n",
        "</graph></graphml>\n",
    ),
    "gexf": (
        "<gexf><graph>",
        '<node id="{0}" label="{1}" />',
        '<edge id="e" source="{0}" target="{1}" weight="{2}" />',
        "<x><![CDATA[" + '<edge source="1" target="99"/>' * 5 + "]]></x>",
        "</graph></gexf>",
    ),
}
LABELS = ["a b", "Zürich", "R&amp;D", "O'Hare", "", " x", "a>b", "\x7f0"]
WEIGHTS = ["1e-3", ".5", "+2", "1_0", "1e-400", "0", "85%", "nan", "-1", "much", "1e"]


def outcome(path):
    try:
        graph = coterie.open(path)
    except coterie.CoterieError as error:
        return str(error)
    return adjacency_of(graph, "weight"), list(map(graph.attributes, graph)), graph.info()["notes"]


@pytest.mark.parametrize("format", FORMS)
@given(data=st.data())
def test_runs_mean_what_their_elements_mean(format, data, tmp_path):
    head, node, edge, comment, tail = FORMS[format]
    labels = [f"n{each}" for each in range(12)] + data.draw(
        st.lists(st.sampled_from(LABELS), max_size=3)
    )
    weights = ["2.5"] * 20 + data.draw(st.lists(st.sampled_from(WEIGHTS), max_size=2))
    ids = [*range(len(labels)), *data.draw(st.sampled_from([[], [], [3]]))]
    lines = [node.format(*each) for each in zip(ids, data.draw(st.permutations(labels)) * 2)]  # noqa: B905
    lines += [
        edge.format(place % 12, place * place % 11, weight)
        for place, weight in enumerate(data.draw(st.permutations(weights)))
    ]
    lines.insert(
        data.draw(st.integers(0, len(lines))), data.draw(st.sampled_from([comment, "", "<"]))
    )
    path = tmp_path / f"g.{format}"
    path.write_bytes("".join([head, *lines, tail]).encode())
    with mock.patch.object(runs, "_SHORTEST_RUN", 10**9):
        expected = outcome(path)
    with mock.patch.multiple(runs, _SHORTEST_RUN=1, _FIRST_WAIT=0):
        assert outcome(path) == expected


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_few_elements_of_a_regular_file_pass_through_python(write, tmp_path, monkeypatch):
    peer = nx.gnm_random_graph(300, 2000, seed=1)
    nx.set_edge_attributes(peer, {edge: 1 + sum(edge) / 4 for edge in peer.edges}, "weight")
    path, seen = tmp_path / f"g.{write.__name__.removeprefix('write_')}", []
    write(peer, path)
    finish = elements.Elements.finish
    monkeypatch.setattr(
        elements.Elements, "finish", lambda own: seen.append(own.reports) or finish(own)
    )
    expected = {u: {v: each["weight"] for v, each in row.items()} for u, row in peer.adjacency()}
    assert adjacency_of(coterie.open(path), "weight") == expected
    assert seen[0] < 10
