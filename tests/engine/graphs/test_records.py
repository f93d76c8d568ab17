"""Directions, times and kinds: reading, ranking, scoring, updating and exporting them."""

import random
from datetime import UTC, datetime

import networkx as nx
import pandas as pd
import pytest

import coterie

from helpers import reference

NOON = datetime(2026, 4, 3, 12, tzinfo=UTC)
MIDNIGHT = NOON.replace(hour=0)
PAYMENTS = """from,to,amount,at,how
ann,bob,5,2026-01-01,card
bob,ann,2,2026-01-10,wire
ann,bob,1,2026-02-01,card
bob,cy,4,2026-02-03,cash
"""
OPTIONS = {
    "directed": True,
    "time_column": "at",
    "kind_column": "how",
    "weight_column": "amount",
    "duplicates": "sum",
}


@pytest.fixture
def payments(write, tmp_path):
    return coterie.convert(write(PAYMENTS, "p.csv"), tmp_path / "p.zarr", **OPTIONS)


def rows_of(graph):
    return sorted(map(tuple, graph.to_pandas().itertuples(index=False)))


def test_records_are_kept_beside_the_edges(payments):
    assert list(payments.edges(values=True)) == [("ann", "bob", 8), ("bob", "cy", 4)]
    assert payments.successors("bob") == ["ann", "cy"] and payments.predecessors("bob") == ["ann"]
    assert [
        (r["source"], r["time"].day, r["kind"], r["weight"]) for r in payments.records("ann")
    ] == [
        ("ann", 1, "card", 5),
        ("bob", 10, "wire", 2),
        ("ann", 1, "card", 1),
    ]
    assert payments.records("ann", "cy") == [] and payments.kinds == ["card", "cash", "wire"]
    assert payments.info()["num_records"] == 4 and coterie.verify(payments) is not False


@pytest.mark.parametrize(
    ("text", "time_format", "expected"),
    [
        ("2026-04-03", None, MIDNIGHT),
        ("2026-04-03 12:00", None, NOON),
        ("2026-04-03T14:00:00+02:00", None, NOON),
        ("2026-04-03T12:00:00.25Z", None, NOON.replace(microsecond=250_000)),
        ("1775217600", None, NOON),
        ("1775217600000", None, NOON),
        ("03/04/2026", "day-first", MIDNIGHT),
        ("04/03/2026 12:00", "month-first", NOON),
        ("20260403", "yyyymmdd", MIDNIGHT),
        ("1969-12-31", None, datetime(1969, 12, 31, tzinfo=UTC)),
    ],
)
def test_times_are_read(write, text, time_format, expected):
    path = write(f"source,target,at\n1,2,{text}\n", "t.csv")
    graph = coterie.open(path, time_column="at", time_format=time_format)
    assert graph.records(1)[0]["time"] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [("03/04/2026", "time_format"), ("2026-02-30", "line 3"), ("soon", "line 3"), ("", "line 3")],
)
def test_a_bad_time_is_refused(write, text, message):
    path = write(f"source,target,at\n1,2,2026-01-01\n2,3,{text}\n", "t.csv")
    with pytest.raises(ValueError, match=message):
        coterie.open(path, time_column="at")


def test_an_unknown_column_lists_those_that_exist(write):
    with pytest.raises(ValueError, match=r"'when'.*amount.*how"):
        coterie.open(write(PAYMENTS, "p.csv"), time_column="when")


def test_typed_columns_are_read(tmp_path):
    times = pd.Series([NOON]).dt.tz_convert("Asia/Tokyo")
    frame = pd.DataFrame({"source": [1], "target": [2], "at": times, "how": pd.Categorical(["a"])})
    frame.to_parquet(tmp_path / "t.parquet")
    options = {"time_column": "at", "kind_column": "how"}
    for graph in (
        coterie.from_pandas(frame, **options),
        coterie.open(tmp_path / "t.parquet", **options),
    ):
        assert graph.records(1) == [{"source": 1, "target": 2, "time": NOON, "kind": "a"}]


def test_the_order_of_lines_and_the_memory_do_not_matter(write, tmp_path):
    rng = random.Random(0)
    lines = [
        f"{rng.randrange(300)},{rng.randrange(300)},{rng.randrange(1, 9)},"
        f"{2 * 10**9 + n % 50},k{n % 7}"
        for n in range(30_000)
    ]
    found = []
    for threads in (1, 2):
        rng.shuffle(lines)
        path = write("\n".join(["from,to,amount,at,how", *lines]), f"{threads}.csv")
        graph = coterie.convert(path, tmp_path / f"{threads}.h5", threads=threads, **OPTIONS)
        found.append(graph.to_pandas())
    assert found[0].equals(found[1])
    assert len(found[0]) == sum(line.split(",")[0] != line.split(",")[1] for line in lines)


def agrees_with_networkx(graph, peer):
    assert dict(coterie.rank(graph, "in_degree")) == dict(peer.in_degree)
    assert dict(coterie.rank(graph, "out_degree")) == dict(peer.out_degree)
    exact = nx.pagerank(peer, tol=1e-13, max_iter=1000)
    assert dict(coterie.rank(graph, "pagerank")) == pytest.approx(exact, abs=1e-6)
    partition = coterie.detect(graph)
    groups = [set(each) for each in partition.communities()]
    expected = nx.community.modularity(peer, groups)
    assert coterie.score(graph, partition)["modularity"] == pytest.approx(expected)
    rival = nx.community.modularity(peer, nx.community.louvain_communities(peer, seed=0))
    assert expected >= rival - 0.01


@pytest.mark.parametrize("weighted", [False, True])
def test_directed_measures_equal_those_of_networkx(weighted):
    peer = nx.planted_partition_graph(4, 15, 0.3, 0.03, seed=1, directed=True)
    for u, v in peer.edges if weighted else ():
        peer[u][v]["weight"] = 1 + (3 * u + v) % 4
    agrees_with_networkx(coterie.from_networkx(peer, directed=True), peer)


@pytest.mark.parametrize(("name", "column"), [("collegemsg.txt", 3), ("cora-directed.txt", None)])
def test_directed_measures_on_real_graphs(name, column):
    path = reference(f"data/records/{name}")
    peer = nx.read_edgelist(path, create_using=nx.DiGraph, nodetype=int, data=False)
    peer.remove_edges_from(list(nx.selfloop_edges(peer)))
    agrees_with_networkx(coterie.open(path, directed=True, time_column=column), peer)


@pytest.mark.parametrize("ending", ["csv", "tsv", "parquet", "h5"])
def test_an_export_keeps_every_record(payments, tmp_path, ending):
    coterie.export(payments, path := tmp_path / f"out.{ending}")
    options = OPTIONS | {"weight_column": "weight"}
    assert rows_of(coterie.open(path, **(options if ending != "h5" else {}))) == rows_of(payments)


@pytest.mark.parametrize("ending", ["graphml", "gexf", "gml", "net", "csv"])
def test_an_export_keeps_direction(tmp_path, ending):
    arcs = [("a", "b", 2), ("b", "a", 3), ("c", "b", 4)]
    graph = coterie.from_edges(arcs, directed=True)
    coterie.export(graph, path := tmp_path / f"out.{ending}")
    assert rows_of(coterie.open(path, directed=True)) == arcs
    assert sorted(graph.to_networkx().edges(data="weight")) == arcs
    assert graph.to_scipy().toarray().tolist() == [[0, 2, 0], [3, 0, 0], [0, 4, 0]]
    if ending in ("graphml", "gexf", "gml"):
        assert sorted(getattr(nx, f"read_{ending}")(path).edges(data="weight")) == arcs


def test_a_rolling_window_equals_a_new_conversion(payments, write):
    more = "cy,al,3,2026-03-01,gift\nann,bob,7,2026-02-20,card\n"
    heading, *lines = PAYMENTS.splitlines(keepends=True)
    old = coterie.index(payments)
    new = coterie.update(old, add=write(heading + more, "more.csv"), drop_before="30d")
    fresh = coterie.open(write("".join([heading, *lines[2:], more]), "all.csv"), **OPTIONS)
    assert rows_of(new) == rows_of(fresh) and new.info()["has_index"]
    assert list(new.edges(values=True)) == list(fresh.edges(values=True))
    assert (new.last_update["records_added"], new.last_update["records_removed"]) == (2, 2)
    assert coterie.search(new, "cy").nodes == coterie.search(fresh, "cy").nodes


def test_removing_an_arc_leaves_the_other_direction(payments):
    new = coterie.update(payments, remove=[("ann", "bob")])
    assert [row[:2] for row in rows_of(new)] == [("bob", "ann"), ("bob", "cy")]


def test_records_follow_their_nodes(payments):
    renamed = coterie.relabel(coterie.subgraph(payments, ["ann", "bob"]), {"ann": "zoe"})
    assert [row[:2] for row in rows_of(renamed)] == [("bob", "zoe"), ("zoe", "bob"), ("zoe", "bob")]
