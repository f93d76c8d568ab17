"""Saved pages, in a real browser where there is one. `test_explorer.py` has the served page."""

import pickle

import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.plots.places import members_in_disc

from browsing import labels, listed, mark, tip
from helpers import KARATE, graph_of, run

AWKWARD = [
    "</script><script>window.hacked = 1</script>",
    "<img src=x onerror='window.hacked = 1'>",
    '<b>&amp; "q"</b>',
    "$x^2$ %{x}",
    "<!--",
]


@pytest.fixture
def show(new_page):
    def show(path):
        frame = new_page(path.as_uri(), offline=True).frames[-1]
        frame.wait_for_selector("#picture .node")
        return frame

    return show


@pytest.mark.slow
def test_a_page_has_figures_on_hover_and_a_slider_over_the_levels(show, karate, tmp_path):
    assert run("search", KARATE, 0, "--plot", tmp_path / "c.html").returncode == 0
    page, community = show(tmp_path / "c.html"), coterie.search(karate, 0)
    assert page.inner_text("#title") == f"Community of 0: {len(community)} members"
    assert page.locator("#controls").is_hidden()
    inside = sum(other in community for other in karate.neighbors(community.nodes[1]))
    assert tip(page, 1) == [
        str(community.nodes[1]),
        f"member 2, gain {community.gains[1]:.3g}",
        f"{karate.degree(community.nodes[1])} neighbours, {inside} among the members drawn",
    ]
    levels = coterie.search_levels(karate, 0)
    assert len(levels) > 1
    for place, level in enumerate(levels):
        page.locator("#level").fill(str(place))
        assert page.inner_text("#title") == f"Community of 0: {len(level)} members"
        assert listed(page) == list(map(str, level))
        assert labels(page) >= set(map(str, level))


@pytest.mark.slow
def test_zooming_in_shows_more_names(show, tmp_path):
    graph = graph_of(nx.connected_watts_strogatz_graph(700, 6, 0.1, seed=1).edges)
    graph = coterie.relabel(graph, {node: f"a rather long name {node}" for node in graph})
    coterie.search(graph, "a rather long name 0", size=290).write_plot(tmp_path / "c.html")
    page = show(tmp_path / "c.html")
    assert page.locator("#levels").is_hidden()
    before = labels(page)
    for _ in range(4):
        page.click("#closer")
    assert len(before) < 100 and len(labels(page) - before) > 5


@pytest.mark.slow
def test_a_large_community_is_drawn_as_its_parts(show, tmp_path):
    community = coterie.search(graph_of(nx.ring_of_cliques(30, 40).edges), 0, size=400)
    community.write_plot(tmp_path / "c.html")
    page = show(tmp_path / "c.html")
    assert "drawn as its 10 sub-communities" in page.inner_text("#caption")
    assert page.locator("#picture .node").count() == 10 and "0 +39" in labels(page)
    page.click("#more")
    assert listed(page) == list(map(str, community))


@pytest.mark.slow
def test_names_stay_text_also_in_a_notebook(show, write):
    community = coterie.search(coterie.from_networkx(nx.complete_graph(AWKWARD)), AWKWARD[1])
    frame = show(write(f"<!doctype html>{community.explore()._repr_html_()}", "notebook.html"))
    assert frame.parent_frame is not None
    assert [tip(frame, node)[0] for node in range(len(AWKWARD))] == community.nodes
    assert labels(frame) >= set(AWKWARD[2:]) and listed(frame) == community.nodes
    mark(frame, 0).click()
    assert frame.inner_text("#chosen-name") == AWKWARD[1]
    assert "<img src=x" in frame.inner_text("#title")
    assert frame.evaluate("window.hacked") is None


@pytest.mark.slow
def test_a_page_of_a_partition(show, karate, tmp_path):
    partition = coterie.detect(karate)
    partition.write_plot(tmp_path / "p.html")
    size = sum(partition[node] == partition[0] for node in karate)
    lines = ["0", f"community {partition[0]}, with {size} members", "16 neighbours"]
    assert tip(show(tmp_path / "p.html"), 0) == lines


def test_what_cannot_be_a_page_is_refused_with_a_cure(karate, tmp_path):
    with pytest.raises(ValueError, match=r"write a \.png file"):
        pickle.loads(pickle.dumps(coterie.detect(karate))).write_plot(tmp_path / "p.html")
    assert list(tmp_path.iterdir()) == []


def test_in_a_large_community_neighbours_stand_near_each_other():
    ends = np.array(nx.ring_of_cliques(8, 40).edges)
    places = members_in_disc(320, ends)
    apart = np.hypot(*(axis[:, None] - axis for axis in places.T))
    assert apart[ends[:, 0], ends[:, 1]].mean() < apart.mean() / 2
    assert np.median(np.sort(apart, 1)[:, 1]) > 0.03 and np.hypot(*places.T).max() <= 1
