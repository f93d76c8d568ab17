"""The commands take the filters of a view, and show attributes."""

import csv

import pytest

import coterie

from helpers import call, planted_edges, run

FILTERS = ("--since", "2d", "--kinds", "a,b", "--exclude", "5", "--where", "age=1..50")


@pytest.fixture
def stores(write, tmp_path):
    """A store, and a copy of what `FILTERS` keep of it."""
    rows = [
        f"{u},{v},2026-01-0{1 + (u + v) % 4},{'abc'[u * v % 3]}\n"
        for u, v in planted_edges(1, 60, 3, 0.9, 0.05, False)
    ]
    people = write("id,age,city\n" + "".join(f"{n},{n},=c{n % 3}\n" for n in range(60)), "n.csv")
    graph = coterie.convert(
        write("source,target,at,how\n" + "".join(rows), "e.csv"),
        tmp_path / "g.zarr",
        **{"directed": True, "time_column": "at", "kind_column": "how", "node_table": people},
    )
    view = graph.view(since="2d", kinds=["a", "b"], exclude=5, where={"age": slice(1, 50)})
    coterie.export(view, tmp_path / "kept.zarr")
    return tmp_path / "g.zarr", tmp_path / "kept.zarr"


@pytest.mark.parametrize(
    "command",
    [
        ("search", "3", "--show", "city"),
        ("search", "3", "--attributes", "city", "--size", "12"),
        ("detect", "--show", "city,age"),
        ("rank", "--measure", "in_degree", "--show", "city"),
        ("components",),
        ("links",),
        ("export",),
        ("subgraph", "--core", "2"),
    ],
)
def test_filters_give_what_a_filtered_store_gives(stores, tmp_path, command):
    def table(store, *flags):
        out = tmp_path / "out.csv"
        result = tmp_path / "out.zarr" if command[0] == "subgraph" else out
        call(command[0], store, *command[1:], *flags, "-o", result, "--overwrite")
        if result != out:
            call("export", result, "-o", out, "--overwrite")
        return list(csv.DictReader(out.read_text().splitlines()))

    rows = table(stores[0], *FILTERS)
    assert rows == table(stores[1]) and rows != table(stores[0])
    assert ("city" in rows[0]) == ("--show" in command)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--since", "30d"), "--time-column"),
        (("--mutual",), "--directed"),
        (("--where", "age=3"), "--node-table"),
    ],
)
def test_a_missing_column_names_the_flag_to_convert_with(write, flags, message):
    done = run("search", write("1 2\n"), "1", *flags)
    assert done.returncode == 1 and message in done.stderr


def test_an_ambiguous_date_names_the_flag(write):
    done = run("info", write("source,target,at\n1,2,03/04/2026\n"), "--time-column", "at")
    assert done.returncode == 1 and "--time-format day-first" in done.stderr
