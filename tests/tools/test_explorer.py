"""The served explorer, in a real browser where there is one."""

import csv
import re
import xml.etree.ElementTree as ElementTree

import networkx as nx
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import coterie

from browsing import labels, listed, mark, tip
from helpers import slow_edges
from serving import served

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def graph(payments_store):
    return coterie.open(payments_store)


@pytest.fixture(scope="module")
def address(graph):
    with served(graph) as client:
        yield client.address


def shows(page, community):
    expect(page.locator("#members tbody td:first-child")).to_have_text(list(map(str, community)))
    expect(page.locator("#result")).to_have_attribute("aria-busy", "false")


def download(page, button, folder):
    with page.expect_download() as started:
        page.click(button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_search_with_completion_by_keyboard_alone(new_page, address, graph):
    page = new_page(address)
    expect(page.locator("#about")).to_contain_text("72 nodes")
    page.keyboard.press("Tab")
    page.keyboard.type("b1")
    expect(page.locator("#names option")).to_have_text(["b1", "b10", "b11"])
    page.keyboard.press("Enter")
    shows(page, community := coterie.search(graph, "b1"))
    reasons = community.explain()
    assert listed(page, column=3) == [str(each["inside"]) for each in reasons.members]
    assert listed(page, column=7) == [graph.attributes(node)["country"] for node in community]
    assert listed(page, "outsiders") == [each["node"] for each in reasons.outsiders]
    assert labels(page) >= set(community) and page.locator("#picture .arrows").count()
    for key in ["Tab"] * 30:
        if page.evaluate("document.activeElement.textContent") != community.nodes[1]:
            page.keyboard.press(key)
    for key in ("Enter", "Tab", "Enter"):  # its details, and then "Search from it"
        page.keyboard.press(key)
    shows(page, coterie.search(graph, community.nodes[1]))


def test_levels_a_shared_link_and_back(new_page, address, graph):
    page, levels = new_page(f"{address}#node=a0"), coterie.search_levels(graph, "a0")
    shows(page, own := coterie.search(graph, "a0"))
    assert len(levels[-1]) > len(own) and page.locator("#chart circle").count() == len(levels)
    page.locator("#level").press("End")
    shows(page, levels[-1])
    page.select_option("#colour", "country")
    other = new_page(page.url)
    shows(other, levels[-1])
    assert other.inner_html("#picture") == page.inner_html("#picture")
    page.go_back()
    expect(page.locator("#colour")).to_have_value("")
    page.go_back()
    shows(page, own)


def test_filters(new_page, address, graph):
    page = new_page(f"{address}#node=a0")
    shows(page, coterie.search(graph, "a0"))
    assert page.locator("[name=min_probability]").is_hidden()
    page.fill("[name=since]", "30d")
    page.check("[name=kinds][value=card]")
    page.fill("[name=min_weight]", "2")
    page.press("[name=min_weight]", "Enter")
    expected = coterie.search(graph.view(since="30d", kinds="card", min_weight=2), "a0")
    assert expected.nodes != coterie.search(graph, "a0").nodes
    shows(page, expected)
    shows(other := new_page(page.url), expected)
    assert other.is_checked("[value=card]") and other.input_value("[name=since]") == "30d"


def test_a_click_excludes_a_node_or_adds_it_to_the_query(new_page, address, graph):
    page = new_page(f"{address}#node=a0")
    shows(page, own := coterie.search(graph, "a0"))
    mark(page, 1).click()
    page.click("#exclude")
    shows(page, coterie.search(view := graph.view(exclude=own.nodes[1]), "a0"))
    outsider = listed(page, "outsiders")[0]
    page.locator("#outsiders button").first.click()
    page.click("#add")
    shows(page, coterie.search(view, ["a0", outsider]))
    page.get_by_label(f"Remove: without {own.nodes[1]}").click()
    shows(page, coterie.search(graph, ["a0", outsider]))


def test_each_category_has_a_shape_as_well_as_a_colour(new_page, address, graph):
    page = new_page(f"{address}#node=a0&colour=country")
    shows(page, community := coterie.search(graph, "a0"))
    looks = {
        (graph.attributes(node)["country"], *mark(page, at).evaluate(LOOK))
        for at, node in list(enumerate(community))[1:]
    }
    assert len(looks) == 2 and all(one != other for one, other in zip(*looks, strict=True))
    page.select_option("#colour", "age")
    ages = [graph.attributes(node)["age"] for node in community]
    assert {str(min(ages)), str(max(ages))} < set(page.locator("#legend text").all_text_contents())


LOOK = "mark => [mark.tagName, mark.getAttribute('fill')]"


def test_a_narrow_window_does_not_scroll_sideways(new_page, address, graph):
    page = new_page(f"{address}#node=a0", viewport={"width": 340, "height": 640})
    shows(page, coterie.search(graph, "a0"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator("#picture").bounding_box()["width"] > 280


def test_errors_say_what_to_do(new_page, address, graph):
    page = new_page(f"{address}#node=A0", refusals=[404, 422])
    page.get_by_text("Search for a0").click()
    shows(page, coterie.search(graph, "a0"))
    page.fill("[name=since]", "last week")
    page.press("[name=since]", "Enter")
    expect(page.locator("#error")).to_contain_text("since")


def test_it_says_when_the_budget_has_cut_an_answer(new_page, address):
    page = new_page(f"{address}#node=a0&max_size=4")
    expect(page.locator("#notice")).to_contain_text("The size limit was reached")
    with served(coterie.from_edges(*slow_edges()), timeout=0.05) as client:
        page = new_page(f"{client.address}#node=0&method=siwo")
        expect(page.locator("#notice")).to_contain_text("The time budget ran out")


def test_a_token_is_asked_for_and_stays_out_of_links(new_page, karate):
    with served(karate, token=(token := "a-token-for-the-tests")) as client:
        page = new_page(f"{client.address}#node=0&token={token}")
        shows(page, coterie.search(karate, 0))
        assert token not in page.url
        other = new_page(page.url, refusals=[401])
        other.fill("#token", token)
        other.press("#token", "Enter")
        shows(other, coterie.search(karate, 0))


def test_names_and_attributes_stay_text_on_the_page_and_in_downloads(new_page, tmp_path):
    names = [MARKUP, "=1+1", "'@x", 'a,"b" c', "#1 & 50%", "-7", " é\x01"]
    network = nx.complete_graph(names)
    nx.set_node_attributes(network, {name: name for name in names}, f"{MARKUP}!")
    graph = coterie.from_networkx(network)
    with served(graph) as client:
        page = new_page(client.address)
        page.fill("#name", MARKUP)
        page.press("#name", "Enter")
        shows(page, community := coterie.search(graph, MARKUP))
        page.select_option("#colour", f"{MARKUP}!")
        assert tip(page, 0)[0] == MARKUP and listed(page) == community.nodes
        assert not page.locator("img").count()
        shows(new_page(page.url), community)
        table, drawing, image = (download(page, f"#{x}", tmp_path) for x in ("csv", "svg", "png"))
    assert list(coterie.read_nodes(graph, table, per_row=1)) == [[node] for node in community]
    with table.open(newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not any(re.match("[=+@]", cell) for cell in cells)
    texts = [each.text for each in ElementTree.parse(drawing).iterfind(".//{*}text")]
    assert "=1+1" in texts and any("<img src=x" in text for text in texts)
    pixels = imread(image)
    assert pixels.shape[1] > 1000 and 0.001 < (pixels[..., 0] < 0.5).mean() < 0.2
