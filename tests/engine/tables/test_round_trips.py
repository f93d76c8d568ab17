"""What the writer writes, the reader returns, and so do other programs."""

import csv
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from coterie.storage.reading.any_table import open_table
from coterie.storage.reading.tables.sample import split_fields

from helpers import graph_of

ENDINGS = ["csv", "tsv", "txt", "csv.gz", "parquet", "xlsx"]
PIECES = [*" \t,;|\"'#%=+-@*[{<\ufeffé07a", "\r", "\n", "sep=", "NA", "_x000D_", "x005F_", "1.0"]
TEXTS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join)
VALUES = [TEXTS, st.integers(-(2**70), 2**70), st.floats(allow_nan=False, allow_infinity=False)]


@st.composite
def tables(draw):
    """Only the first column is sure to be filled, since a row of empty cells is no row."""
    kinds = draw(st.lists(st.sampled_from(VALUES), min_size=1, max_size=4))
    row = st.tuples(kinds[0], *(kind | st.none() for kind in kinds[1:]))
    return [f"column {place}" for place in range(len(kinds))], draw(st.lists(row, max_size=6))


def read_back(path):
    with open_table(path, "rows", header=True) as table:
        blocks = (
            [cells.strings() for cells in each.columns] for each in table.blocks(range(table.width))
        )
        return table.headings, [row for columns in blocks for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("ending", ENDINGS)
@given(table=tables())
def test_any_table_comes_back_unchanged(ending, table):
    headings, rows = table
    texts = [tuple("" if cell is None else str(cell) for cell in row) for row in rows]
    has_break = any(set(cell) & set("\r\n") for row in texts for cell in row)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"table.{ending}")
        if has_break and ending not in ("parquet", "xlsx"):
            with pytest.raises(ValueError, match="holds a line break"):
                coterie.write_table(path, headings, rows)
            assert list(Path(folder).iterdir()) == []
            return
        coterie.write_table(path, headings, rows)
        found = read_back(path)
        if ending == "xlsx":  # a workbook does not tell 2.0 from 2
            texts, found = [_whole(rows, texts), (found[0], _whole(rows, found[1]))]
        assert found == (headings, texts)
        if ending == "tsv":
            with path.open(newline="", encoding="utf-8") as file:
                assert list(map(tuple, csv.reader(file, delimiter="\t")))[1:] == texts


def _whole(rows, texts):
    return [
        tuple(float(t) if isinstance(x, float) else t for x, t in zip(row, line, strict=True))
        for row, line in zip(rows, texts, strict=True)
    ]


@pytest.mark.parametrize("ending", ENDINGS)
@given(names=st.lists(TEXTS, min_size=2, max_size=8, unique=True))
def test_any_names_come_back_whole_or_are_refused(ending, names):
    graph = coterie.from_edges(names[:-1], names[1:], name_type=str)
    partition = coterie.read_communities(graph, {name: n % 2 for n, name in enumerate(names)})
    with tempfile.TemporaryDirectory() as folder:
        path, links = Path(folder, f"p.{ending}"), Path(folder, f"links.{ending}")
        if set("".join(names)) & set("\r\n") and ending not in ("parquet", "xlsx"):
            with pytest.raises(ValueError, match="holds a line break"):
                partition.write(path)
            return
        partition.write(path)
        assert dict(coterie.read_communities(graph, path)) == dict(partition)
        assert list(coterie.read_nodes(graph, path, per_row=1)) == [[name] for name in graph]
        coterie.write_table(links, ["source", "target"], graph.edges())
        assert list(coterie.open(links, name_type=str).edges()) == list(graph.edges())


@pytest.mark.parametrize("delimiter", " \t,;")
@given(
    lines=st.lists(
        st.lists(st.sampled_from(["a", "b c", '"d,; ""e"', '""', " ", "7"]), min_size=1), max_size=5
    )
)
def test_the_kernel_splits_lines_as_the_plain_splitter_does(delimiter, lines):
    texts = [delimiter.join(cells) for cells in lines]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "t")).write_text("\r\n".join([f"sep={delimiter}", *texts]))
        with open_table(path, "rows", header=False) as table:
            found = [
                block.cells.take(slice(first, first + width)).strings()
                for block in table.lines()
                for first, width in zip(block.firsts, block.widths, strict=True)
            ]
    assert found == [row for text in texts if (row := split_fields(text, delimiter))]


def test_other_programs_see_the_types_and_no_formula(tmp_path):
    rows = [("=1+1", 2, 0.1 + 0.2), ("007", -3, 2.5)]
    for name, read in (("t.parquet", pd.read_parquet), ("t.xlsx", pd.read_excel)):
        coterie.write_table(tmp_path / name, ["node", "n", "x"], rows)
        assert list(read(tmp_path / name).itertuples(index=False, name=None)) == rows
    coterie.write_table(tmp_path / "t.csv", ["node", "x"], [("=a b", -0.5), ("c d", None)])
    assert (tmp_path / "t.csv").read_text() == 'node,x\n"\'=a b",-0.5\nc d,\n'


@pytest.mark.parametrize(
    "name", ["p.json", "p.graphml", "p.zarr", "p.png", "p.xls", "p.clu", "p.gml.gz"]
)
def test_an_ending_that_names_another_format_is_refused(name, tmp_path):
    with pytest.raises(ValueError, match=r"use \.csv, \.tsv, \.parquet or \.xlsx"):
        coterie.detect(graph_of([(1, 2)])).write(tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_what_a_workbook_cannot_hold_is_refused(tmp_path, monkeypatch):
    for text in ("a\x01", "a" * 40_000):
        with pytest.raises(ValueError, match="a workbook cannot hold"):
            coterie.write_table(tmp_path / "t.xlsx", ["node"], [[text]])
    monkeypatch.setattr("coterie.storage.writing.workbook._MOST_ROWS", 2)
    with pytest.raises(ValueError, match="at most 2 rows"):
        coterie.write_table(tmp_path / "t.xlsx", ["node"], [[1], [2]])
    assert list(tmp_path.iterdir()) == []
