"""The interactive pictures, in a real browser where there is one."""

import pickle
import shutil
import sys

import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.plots.places import members_in_disc

from helpers import KARATE, graph_of, run

AWKWARD = [
    "</script><script>window.hacked = 1</script>",
    "<img src=x onerror='window.hacked = 1'>",
    '<b>&amp; "q"</b>',
    "$x^2$ %{x}",
    "<!--",
]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def show(browser):
    """Opens a file offline. The test fails if the page reports an error or fetches anything."""
    page, problems = browser.new_page(offline=True), []
    page.on("pageerror", problems.append)
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("request", lambda sent: sent.is_navigation_request() or problems.append(sent.url))

    def show(path):
        page.goto(path.as_uri())
        page.frames[-1].wait_for_selector("#network .textpoint")
        return page.frames[-1]

    yield show
    page.close()
    assert problems == []


def labels(frame):
    return set(frame.locator("#network .textpoint").all_text_contents())


def hover(frame, node):
    """Points at a node, and returns the lines that appear."""
    box = frame.locator("#network path.point").nth(node).bounding_box()
    frame.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    frame.wait_for_timeout(150)  # Plotly looks for the nearest node at intervals
    frame.wait_for_selector("#network .hovertext")
    return frame.locator("#network .hovertext .line").all_text_contents()


@pytest.mark.slow
def test_a_page_has_figures_on_hover_and_a_slider_over_the_levels(show, karate, tmp_path):
    assert run("search", KARATE, 0, "--plot", tmp_path / "c.html").returncode == 0
    page, community = show(tmp_path / "c.html"), coterie.search(karate, 0)
    assert page.inner_text("#title") == f"Community of 0: {len(community)} members"
    assert labels(page) >= set(map(str, community))
    inside = sum(other in community for other in karate.neighbors(community.nodes[1]))
    assert hover(page, 1) == [
        str(community.nodes[1]),
        f"member 2, gain {community.gains[1]:.3g}",
        f"{karate.degree(community.nodes[1])} neighbours, {inside} among the members drawn",
    ]
    levels = coterie.search_levels(karate, 0)
    assert len(levels) > 1
    for place, level in enumerate(levels):
        page.locator("#level").fill(str(place))
        page.evaluate("drawn")
        assert page.inner_text("#title") == f"Community of 0: {len(level)} members"
        assert labels(page) >= set(map(str, level))


@pytest.mark.slow
def test_zooming_into_a_large_community_shows_its_names(show, tmp_path):
    graph = graph_of(nx.connected_watts_strogatz_graph(700, 6, 0.1, seed=1).edges)
    coterie.search(graph, 0, size=600).write_plot(tmp_path / "c.html")
    page = show(tmp_path / "c.html")
    assert len(labels(page)) < 20 and page.locator("#levels").is_hidden()
    hover(page, 0)
    for _ in range(12):
        page.page.mouse.wheel(0, -100)
        page.wait_for_timeout(60)
    page.locator("#network .textpoint").nth(30).wait_for()


@pytest.mark.slow
def test_names_stay_text_also_in_a_notebook(show, write):
    community = coterie.search(coterie.from_networkx(nx.complete_graph(AWKWARD)), AWKWARD[1])
    frame = show(write(f"<!doctype html>{community.explore()._repr_html_()}", "notebook.html"))
    assert frame.parent_frame is not None
    assert [hover(frame, node)[0] for node in range(len(AWKWARD))] == community.nodes
    assert labels(frame) >= set(AWKWARD[2:])
    assert "<img src=x" in frame.inner_text("#title")
    assert frame.evaluate("window.hacked") is None


@pytest.mark.slow
def test_a_page_of_a_partition(show, karate, tmp_path):
    partition = coterie.detect(karate)
    partition.write_plot(tmp_path / "p.html")
    size = sum(partition[node] == partition[0] for node in karate)
    lines = ["0", f"community {partition[0]}, with {size} members", "16 neighbours"]
    assert hover(show(tmp_path / "p.html"), 0) == lines


def test_what_cannot_be_a_page_is_refused_with_a_cure(karate, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"write a \.png file"):
        pickle.loads(pickle.dumps(coterie.detect(karate))).write_plot(tmp_path / "p.html")
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match=r"needs plotly; run: pip install 'coterie\[plot\]'"):
        coterie.check_output(tmp_path / "c.html", plot=True)
    assert list(tmp_path.iterdir()) == []


def test_in_a_large_community_neighbours_stand_near_each_other():
    ends = np.array(nx.ring_of_cliques(8, 40).edges)
    places = members_in_disc(320, ends)
    apart = np.hypot(*(axis[:, None] - axis for axis in places.T))
    assert apart[ends[:, 0], ends[:, 1]].mean() < apart.mean() / 2
    assert np.median(np.sort(apart, 1)[:, 1]) > 0.03 and np.hypot(*places.T).max() <= 1
