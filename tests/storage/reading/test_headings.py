"""Headings that name an edge's ends in other words, or that show a table to hold no edges."""

import pytest

import coterie


@pytest.mark.parametrize(
    "header",
    [
        ":TYPE,:START_ID(User),:END_ID(User),weight:float",
        "kind,from_uid,to_uid,weight",
        "kind,AccountFrom,AccountTo,weight:int",
    ],
)
def test_the_ends_and_the_weight_are_found(write, header):
    graph = coterie.open(write(f"{header}\nkin,a,b,2\nkin,b,c,3\n"))
    assert list(graph.edges(values=True)) == [("a", "b", 2), ("b", "c", 3)]


def test_a_span_of_time_is_no_edge(write):
    with pytest.raises(ValueError, match="source_column="):
        coterie.open(write("from_date,to_date,who,whom\n1,2,a,b\n2,3,b,c\n"))


@pytest.mark.parametrize("text", ["a,b,since\nx,y,1\ny,z,2\n", "x y 1999\ny z 2024\n"])
def test_years_are_doubted_as_weights(write, text, caplog):
    coterie.open(write(text))
    assert "looks like dates" in caplog.text


def test_a_table_of_nodes_is_no_graph_unless_the_user_says_so(write):
    path = write("Id,Label\n1,ann\n2,bo\n")
    with pytest.raises(ValueError, match="is a table of nodes"):
        coterie.open(path)
    assert coterie.open(path, source_column="Id", target_column="Label").num_edges == 2
