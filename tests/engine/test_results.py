"""What the commands do with results, done from Python."""

import pytest

import coterie

from helpers import KARATE, graph_of


def test_names_from_a_text_and_from_a_file(karate, write):
    assert (karate.parse_name("7"), graph_of([("7", "a")]).parse_name("7")) == (7, "7")
    assert list(coterie.read_nodes(karate, write("node\n0\n33 32\n"))) == [[0], [33, 32]]


def test_a_summary_and_a_lazy_ranking():
    graph = graph_of([(0, leaf) for leaf in range(1, 10)] + [(20, 21)])
    assert coterie.detect(graph).summary() == [
        (0, 10, "0, 1, 2, 3, 4, 5, 6, 7, ..."),
        (1, 2, "20, 21"),
    ]
    ranked = coterie.rank(graph, "degree").ranked()
    assert (next(ranked), len(list(ranked))) == ((0, 9), 11)


def test_an_output_is_checked_without_being_written(write, tmp_path):
    taken = write("1 2\n")
    coterie.check_output(taken, overwrite=True)
    coterie.check_output(tmp_path / "new.png", plot=True)
    for options, message in [
        ({}, "exists"),
        ({"overwrite": True, "sources": [taken]}, "is the source"),
        ({"overwrite": True, "plot": True}, "kind of picture"),
    ]:
        with pytest.raises(coterie.CoterieError, match=message):
            coterie.check_output(taken, **options)
    assert list(tmp_path.iterdir()) == [taken]


def test_a_kept_store_keeps_its_index(write):
    text = write(KARATE.read_text())
    coterie.index(coterie.open(text))
    assert not coterie.open(text).info()["has_index"]
    coterie.index(coterie.open(text, keep=True))
    assert coterie.open(text).info()["has_index"]
