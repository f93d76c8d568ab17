import pickle
import sys
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import coterie
from coterie.plots.backbone import strongest

from helpers import KARATE, call, graph_of, planted_edges, run, star

matplotlib.use("agg")
AWKWARD = ["$x^2$", "<b>", 'a "b" & c', "$\\bad{$"]


def drawn(result, inches=(7, 4.5), **options):
    ax = result.plot(Figure(inches, layout="constrained").add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax.child_axes[0]


def label_texts(picture):
    return [text for text in picture.texts if (text.get_gid() or "").startswith("label")]


def labels(picture):
    return {text.get_text() for text in label_texts(picture)}


def words(picture):
    return " ".join(text.get_text() for text in picture.texts)


@pytest.fixture(scope="module")
def teams():
    """Four cliques of 50 in a ring. The first has one stranger, and each node has an age."""
    table = pd.DataFrame({"node": range(200), "age": np.arange(200.0)})
    table["team"] = [f"team {'abcd'[node // 50]}" if node != 3 else "guest" for node in range(200)]
    table["nick"] = [f"person {node}" for node in range(200)]
    return coterie.from_edges(list(nx.ring_of_cliques(4, 50).edges), node_table=table)


def test_names_stay_text_in_a_picture_and_in_svg(tmp_path):
    community = coterie.search(graph_of(combinations(AWKWARD, 2)), "$\\bad{$")
    assert labels(drawn(community)) == set(AWKWARD)
    community.write_plot(tmp_path / "c.svg", title="$a$ & b")
    texts = {each.text for each in ElementTree.parse(tmp_path / "c.svg").iterfind(".//{*}text")}
    assert {*AWKWARD, "$a$ & b", "query"} <= texts


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_file_is_the_same_each_time_and_fit_to_print(kind, karate, tmp_path):
    paths = [tmp_path / f"{name}.{kind}" for name in "ab"]
    for path in paths:
        coterie.search(karate, 0).write_plot(path, figure_size="76.2x101.6mm", dpi=50)
    assert (data := paths[0].read_bytes()) == paths[1].read_bytes()
    if kind == "png":
        assert imread(paths[0]).shape[:2] == pytest.approx((200, 150), abs=1)
    if kind == "pdf":
        assert b"/FontFile2" in data and b"/Type3" not in data


@pytest.mark.parametrize("inches", [(3.5, 3.8), (7, 4.5)])
@pytest.mark.parametrize("size", [12, 140, 400, None])
def test_no_text_covers_another_or_leaves_the_figure(size, inches):
    edges = [
        (f"node {u}", f"node {v}", p) for u, v, p in planted_edges(0, 500, 25, 0.5, 0.01, True)
    ]
    graph = graph_of(edges)
    picture = drawn(
        coterie.search(graph, "node 0", size=size) if size else coterie.detect(graph), inches
    )
    boxes = [text.get_window_extent() for text in picture.texts]
    assert len(label_texts(picture)) >= 10
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(picture.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_labels_can_be_chosen(teams):
    community = coterie.search(teams, 7)
    assert labels(drawn(community, labels="none")) == set()
    assert labels(drawn(community, labels="query")) == {"7"}
    assert labels(drawn(community, label_nodes=[9, 40], label_by="nick")) == {
        f"person {node}" for node in (7, 9, 40)
    }
    assert labels(drawn(community, (14, 9), labels="members")) == set(map(str, community))
    assert labels(drawn(coterie.detect(teams), label_nodes=[160])) == {"3: 160"}


def test_the_legend_explains_colour_area_and_width(teams):
    coloured = words(drawn(coterie.search(teams, 7), color_by="team", labels="none"))
    assert "team (colour): guest team a" in coloured and "edges to members (area): 49" in coloured
    assert "width" not in coloured
    by_age = words(drawn(coterie.detect(teams), color_by="age"))
    assert "median age (colour): 25 75 125 175" in by_age and "edges (line width): 1" in by_age
    uncertain = graph_of([(1, 2, 0.25), (2, 3, 0.5), (1, 3, 0.75)])
    assert "probability (line width): 0.25 0.75" in words(drawn(coterie.search(uncertain, 1)))


def test_a_picture_says_what_it_leaves_out(teams):
    community = coterie.search(teams, 7)
    dense = drawn(community, outsiders=False)
    assert "Of the 1,225 edges among members, 125 are drawn" in words(dense)
    assert "Not drawn: its 2 neighbours outside" in words(dense)
    assert len(dense.collections[0].get_segments()) == 125
    assert "There is no room for" in words(drawn(community, (2.5, 3)))
    large = drawn(coterie.search(teams, 7, size=200))
    assert "drawn as its 4 sub-communities" in words(large) and "7 +49" in labels(large)


def test_each_node_keeps_its_strongest_edge_before_any_keeps_its_second():
    ends = np.array([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (2, 4)])
    assert strongest(ends, np.array([9, 8, 7, 1, 2, 0.5]), 5, 3).tolist() == [0, 1, 4]
    bridged = np.array([*combinations(range(4), 2), (3, 4), *combinations(range(4, 8), 2)])
    assert 6 not in strongest(bridged, np.ones(13), 8, 12)


@pytest.mark.parametrize(("query", "max_size"), [(0, None), (8, None), (0, 20)])
def test_the_chart_goes_past_the_answer_and_marks_the_levels(karate, query, max_size):
    levels = coterie.search_levels(karate, query, max_size=max_size)
    for level in levels:
        chart = level.plot(Figure().add_subplot()).child_axes[1]
        assert [text.get_text() for text in chart.texts] == [str(len(each)) for each in levels]
        assert len(coterie.search(karate, query)) < chart.lines[0].get_xdata().max() <= 34
    assert len(levels[0].plot(Figure().add_subplot(), chart=False).child_axes) == 1


def test_a_partition_is_drawn_as_its_graph_or_as_that_of_its_communities(karate, teams):
    assert {"0", "33"} <= labels(drawn(coterie.detect(karate)))
    ring = coterie.detect(teams)
    assert labels(drawn(ring)) == {"0: 0", "1: 50", "2: 100", "3: 150"}
    assert pickle.loads(pickle.dumps(ring)).plot(Figure().add_subplot()).get_ylabel() == "nodes"
    assert labels(drawn(coterie.detect(coterie.from_edges([], [], nodes=[7])))) == {"7"}


def test_a_lone_node_and_a_huge_star():
    assert labels(drawn(coterie.search(graph_of([(1, 1)]), 1))) == {"1"}
    assert labels(drawn(coterie.search(star(2000), 0, method="usiwo"))) == {"0 +2,000"}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("c.png", {"figure_size": "big"}, "as in 3.5, 7x4 or 89x80mm"),
        ("c.png", {"figure_size": 89}, "over 100,000,000 pixels"),
        ("c.png", {"figure_size": (1, 4)}, "sides of 1.5 to 100 inches"),
        ("c.png", {"labels": "some"}, "all, members, query"),
        ("c.png", {"label_nodes": 26}, "26 is not in the picture"),
        ("c.png", {"color_by": "team"}, "has no attribute 'team'"),
        ("c.html", {"title": "x"}, "title.* is for a picture"),
    ],
)
def test_bad_options_are_refused_with_a_cure(name, options, message, karate, tmp_path):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.search(karate, 5).write_plot(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_letters_that_the_font_lacks_get_a_warning(tmp_path, caplog):
    coterie.search(graph_of([("東京", "b")]), "b").write_plot(tmp_path / "c.pdf")
    assert "the font lacks some letters" in caplog.text


@pytest.mark.slow
def test_the_commands_draw(tmp_path):
    flags = "--figure-size", "3x2.5", "--dpi", 40, "--no-outsiders", "--label-nodes", 1
    call("search", KARATE, 0, "--plot", tmp_path / "c.png", *flags)
    call("detect", KARATE, "--plot", tmp_path / "p.svg", "--title", "Clubs")
    assert imread(tmp_path / "c.png").shape[:2] == (100, 120)
    assert ">Clubs<" in (tmp_path / "p.svg").read_text()
    assert "--title needs --plot" in run("detect", KARATE, "--title", "Clubs").stderr


def test_without_the_extra(karate, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install 'coterie\[plot\]'"):
        coterie.search(karate, 0).plot()
