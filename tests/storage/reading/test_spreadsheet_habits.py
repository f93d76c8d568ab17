"""Records, node tables and small files of settings, as spreadsheets and people save them."""

import json
from datetime import date
from unicodedata import normalize

import pytest

import coterie

EDGES = [("ann", "bob"), ("bob", "Zoë")]


@pytest.fixture
def fees(write):
    def read(*values, delimiter="\t", **options):
        rows = zip(["node", "ann", "bob", "Zoë"], ["fee", *values], strict=True)
        table = write("".join(delimiter.join(row) + "\n" for row in rows), "n.csv")
        graph = coterie.from_edges(EDGES, node_table=table, **options)
        return [graph.attributes(node).get("fee") for node in ("ann", "bob", "Zoë")]

    return read


def warnings_in(caplog):
    return " ".join(each.getMessage() for each in caplog.records if each.levelname == "WARNING")


def test_attributes_that_need_no_warning(fees, caplog):
    assert fees("12,5", "3", "-0,25", delimiter=";") == [12.5, 3, -0.25]
    assert fees("a,b", "3", "1,5", delimiter=";") == ["a,b", "3", "1,5"]
    assert fees("1.5", "#N/A", "2") == [1.5, None, 2]
    assert fees("1", "2", "X") == ["1", "2", "X"]
    assert fees("01234", "20095", "10115") == ["01234", "20095", "10115"]
    assert fees("1.2.3", "1.2.4", "2.0.0") == ["1.2.3", "1.2.4", "2.0.0"]
    assert fees("14/03/2026", "", "", time_format="day-first")[0] == date(2026, 3, 14)
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["1", "2", "#DIV/0!"], "'#DIV/0!' is not a plain number"),
        (["1", "2", "1,250.5"], "'1,250.5' is not a plain number"),
        (["$1", "$2", "$3.50"], "'$1' is not a plain number"),
        (["1,5", "2,5", "3,5"], "'1,5' is not a plain number"),
        (["3/14/2026", "4/1/2026", "5/2/2026"], "'3/14/2026' looks like a date"),
    ],
)
def test_a_warning_says_why_an_attribute_stays_text(fees, caplog, values, cause):
    assert fees(*values) == values
    assert cause in warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node;age;fee\nann;1.200;2,5\nbob;30;1\n", "remove it if it marks thousands"),
        ("node,fee\nann,1\nbob,2\nTotal,3\n", "line 4: 'Total' is read as a node"),
        (normalize("NFD", "node,fee\nann,1\nZoë,2\n"), "'Zoë' is two nodes"),
    ],
)
def test_a_doubtful_node_table_gets_a_warning(write, caplog, text, cause):
    coterie.from_edges(EDGES, node_table=write(text, "n.csv"))
    assert cause in warnings_in(caplog)


@pytest.mark.parametrize("weight", ["1,250.25", "1.250,25", "1\xa0250,25", "1,250,000"])
def test_the_value_with_thousands_is_the_one_that_is_blamed(write, weight):
    path = write(f'source,target,weight\na,b,1.5\nb,c,2\nc,d,"{weight}"\n', "e.csv")
    with pytest.raises(ValueError, match=r"line 4: .* remove the marks between thousands"):
        coterie.open(path)


def test_a_spreadsheets_day_numbers_are_recognised(write, caplog):
    coterie.open(write("source,target,at\na,b,46095.4\nb,c,46120\n", "e.csv"), time_column="at")
    assert "format the column as dates" in warnings_in(caplog)


def test_an_empty_properties_file_is_named_as_the_fault(write):
    write("", "g.properties")
    with pytest.raises(ValueError, match=r"g\.properties does not give 'nodes'"):
        coterie.open(write("}:", "g.graph"))


@pytest.mark.parametrize(
    ("version", "cause"), [("1", "no valid number"), (None, "no valid number"), (2, "later")]
)
def test_only_a_higher_version_is_a_later_calibration(write, version, cause):
    path = write(json.dumps({"format": "coterie calibration", "version": version}), "fit.json")
    with pytest.raises(ValueError, match=cause):
        coterie.search(coterie.from_edges(EDGES), "ann", calibration=path)
