"""Frames and query results that are read through the Arrow stream interface."""

import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import coterie
from coterie.storage.reading.tables.frames import BLOCK_ROWS
from coterie.storage.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:Arrow output on a DB-API result")


class OnlyTheInterface:
    def __init__(self, table):
        self._reader = table.to_reader(3)

    def __arrow_c_stream__(self, requested_schema=None):
        return self._reader.__arrow_c_stream__(requested_schema)


def executed(table):
    connection = duckdb.connect()
    connection.register("given", table)
    return connection.execute("from given")


WAYS = {
    "table": lambda table: table,
    "reader": lambda table: table.to_reader(2),
    "interface": OnlyTheInterface,
    "polars": pl.from_arrow,
    "lazy": lambda table: pl.from_arrow(table).lazy(),
    "relation": lambda table: duckdb.connect().from_arrow(table),
    "executed": executed,
}
RECORDS = {
    "from": ["ann", "bob", "cy", "ann", "a name of more than twelve bytes"],
    "to": ["bob", "cy", "ann", "bob", "zoë"],
    "weight": [1.5, 2, 3, 4, 5],
    "p": [0.5, 0.25, 1, 0.75, 0.125],
    "at": [datetime(2026, 3, day, 12, 30, tzinfo=UTC) for day in range(1, 6)],
    "how": ["call", "mail", "call", "mail", "call"],
}
AS_RECORDS = {"directed": True, "time_column": "at", "kind_column": "how"}
TRIANGLES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


@pytest.fixture(params=WAYS)
def frame(request):
    return lambda columns: WAYS[request.param](pa.table(columns))


def assert_same(graph, expected):
    pd.testing.assert_frame_equal(graph.to_pandas(), expected.to_pandas())
    assert list(graph) == list(expected)
    assert graph.info()["notes"] == expected.info()["notes"]


def test_edges_and_records_equal_those_from_pandas(frame):
    for options in {"weight": "weight", "nodes": ["alone"]}, AS_RECORDS:
        graph = coterie.from_pandas(frame(RECORDS), **options)
        assert graph.num_edges == 4
        assert_same(graph, coterie.from_pandas(pd.DataFrame(RECORDS), **options))


def test_an_update_takes_streams_for_all_its_lists(frame):
    old = coterie.from_pandas(pd.DataFrame(RECORDS)[:3], **AS_RECORDS)
    new, expected = (
        coterie.update(
            old,
            add=make({name: column[3:] for name, column in RECORDS.items()}),
            remove=make({"from": ["bob"], "to": ["cy"]}),
            add_nodes=make({"node": ["dee"]}),
            remove_nodes=make({"node": ["cy"]}),
        )
        for make in (frame, pd.DataFrame)
    )
    assert "dee" in new and "cy" not in new and "zoë" in new
    assert_same(new, expected)


def test_a_node_table_keeps_its_types_and_gaps(frame):
    columns = {
        "node": [1, 2, 3],
        "age": [30, 41, None],
        "fee": [Decimal("1.50"), None, Decimal("2.25")],
        "born": [date(1990, 1, 2), date(1985, 3, 4), None],
        "seen": pa.array([None, 1_700_000_000_123_456_789, 0], pa.timestamp("ns", "Asia/Tokyo")),
        "tags": [["a", "b"], None, ["b"]],
        "team": pa.array(["007", None, "007"]).dictionary_encode(),
        "paid": [True, False, None],
    }
    graph = coterie.from_edges(TRIANGLES, node_table=frame(columns))
    table = pa.table(columns).to_pandas(integer_object_nulls=True)
    expected = coterie.from_edges(TRIANGLES, node_table=table)
    found = [graph.attributes(node) for node in (1, 2, 3)]
    assert found == [expected.attributes(node) for node in (1, 2, 3)]
    assert (found[0]["fee"], found[0]["team"]) == (1.5, "007")
    assert found[1]["seen"] == datetime(2023, 11, 14, 22, 13, 20, 123456, UTC)


def test_partitions_names_and_features_come_from_streams(frame):
    graph, nodes = coterie.from_edges(TRIANGLES), [1, 2, 3, 4, 5, 6]
    sides = {"node": nodes, "community": list("aaabbb")}
    scores = coterie.score(graph, frame(sides), truth=frame(sides))
    assert scores == coterie.score(graph, pd.DataFrame(sides), truth=pd.DataFrame(sides))
    renamed = coterie.relabel(graph, frame({"old": nodes, "new": list("uvwxyz")}))
    assert renamed.neighbors("w") == ["u", "v", "x"]
    assert coterie.read_features(frame(sides)).classes == {"community": ["a", "b"]}
    assert coterie.subgraph(graph, frame({"node": [1, 2, 3]})).num_edges == 3


@pytest.mark.parametrize(
    "names",
    [
        *(pa.array([3, 1, 2], kind) for kind in ("int8", "uint32", "uint64", "float64")),
        *(pa.array(["c", "a", "b"], kind) for kind in ("large_string", "string_view")),
        pa.array(["3", "1", "2"]),
        pa.array([2**63 + 1, 1, 2], "uint64"),
        pa.DictionaryArray.from_arrays([2, 0, 1], pa.array(["a", "b", "c"], "string_view")),
        pa.RunEndEncodedArray.from_arrays([1, 2, 3], ["c", "a", "b"]),
        pa.array([3, 1, 2], pa.decimal128(38, 0)),
        pa.array([3, 1, 2], pa.decimal128(9, 2)),
    ],
    ids=lambda names: str(names.type),
)
def test_names_of_every_type(names):
    plain = [int(name) if isinstance(name, Decimal) else name for name in names.to_pylist()]
    graph = coterie.from_pandas(pa.table({"source": names[:2], "target": names[1:]}))
    assert_same(
        graph, coterie.from_pandas(pd.DataFrame({"source": plain[:2], "target": plain[1:]}))
    )


@pytest.mark.parametrize(
    "time",
    [
        "date '2026-03-04'",
        "timestamp_s '2026-03-04'",
        "timestamp_ns '2026-03-04'",
        "timestamptz '2026-03-04 02:00:00+02'",
        "'2026-03-04'",
        "'2026-03-04'::enum('2026-03-04')",
        "1772582400",
        "1772582400.000",
        "1772582400::double",
        "1772582400::hugeint",
    ],
)
def test_the_types_of_sql(time):
    one, other = UUID(int=1), UUID(int=2)
    query = f"select '{one}'::uuid src, '{other}'::uuid dst, 0.25 p, sum(7) w, {time} as t"
    graph = coterie.from_pandas(duckdb.connect().sql(query), time_column="t")
    assert graph.to_pandas().values.tolist() == [
        [str(one), str(other), 0.25, 7, datetime(2026, 3, 4, tzinfo=UTC)]
    ]


@pytest.mark.parametrize("size", [150, BLOCK_ROWS + 1, 10**6])
def test_no_row_is_lost_when_the_last_name_proves_to_be_text(size):
    count = 2 * BLOCK_ROWS + 5
    names = pa.array([*map(str, range(count)), "last"])
    table = pa.table({"source": names[:-1], "target": names[1:], "weight": np.arange(count) + 1})
    edges = coterie.from_pandas(table.to_reader(size)).to_pandas().sort_values("weight")
    assert edges["weight"].tolist() == list(range(1, count + 1))
    assert edges.values[-1].tolist() == [str(count - 1), "last", count]


def test_batches_are_let_go_as_the_stream_is_read():
    before, held = pa.total_allocated_bytes(), []

    def batches():
        for _ in range(20):
            held.append(pa.total_allocated_bytes() - before)
            yield pa.record_batch({"source": pa.repeat(1, BLOCK_ROWS), "target": ends})

    ends = np.arange(BLOCK_ROWS) + 2
    schema = pa.schema({"source": "int64", "target": "int64"})
    graph = coterie.from_pandas(pa.RecordBatchReader.from_batches(schema, batches()))
    assert graph.num_edges == BLOCK_ROWS
    assert max(held) < 8 * 8 * BLOCK_ROWS


def test_each_batch_may_have_its_own_dictionary():
    parts = [pa.array(names).dictionary_encode() for names in (["a", "b"], ["c", "a"])]
    table = pa.table({"source": pa.chunked_array(parts), "target": list("wxyz")})
    assert coterie.from_pandas(table).neighbors("a") == ["w", "z"]


def test_thousandths_are_found_beyond_the_sample(frame):
    columns = {"a": range(301), "b": range(1, 302), "combined_score": [1] * 300 + [500]}
    assert list(coterie.from_pandas(frame(columns)).edges(values=True))[-1] == (300, 301, 0.5)


def test_empty_tables(frame):
    empty = {"source": pa.array([], "int64"), "target": pa.array([], "int64")}
    assert coterie.from_pandas(frame(empty), nodes=[1]).num_nodes == 1
    graph = coterie.from_edges(TRIANGLES)
    assert coterie.update(graph, add=frame(empty), remove=frame(empty)).num_edges == 7
    with pytest.raises(InputError, match="lists no communities"):
        coterie.score(graph, frame(empty))


def test_a_reader_that_was_used_up_gives_a_warning(caplog):
    reader = pa.table(RECORDS).to_reader()
    assert coterie.from_pandas(reader).num_edges == 4
    assert "only once" not in caplog.text
    assert coterie.from_pandas(reader).num_edges == 0
    assert "only once" in caplog.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"target": [2, 3, None]}, "row 2: 'target' is missing"),
        ({"target": [2, 3.5, 4]}, "row 1: 3.5 in 'target' cannot name a node"),
        ({"target": ["b", "c", ""]}, "row 2: a name is empty"),
        ({"target": [[2], [3], [4, 5]]}, "'target' holds several values"),
        ({"weight": [1, None, 1]}, "row 1: 'weight' is missing"),
        ({"weight": [1, 1, -2]}, "row 2: the weight is -2"),
        ({"weight": ["1", "2", "many"]}, "row 2: 'many' in 'weight' is not a number"),
        ({"weight": [date(2026, 3, 4)] * 3}, "row 0: .* in 'weight' is not a number"),
    ],
)
def test_a_fault_names_its_row_and_column(frame, columns, message):
    with pytest.raises(InputError, match=message):
        coterie.from_pandas(frame({"source": [1, 2, 3], "target": [2, 3, 4]} | columns))


def test_a_query_that_fails_late_gives_no_graph():
    text = "case when range < 1200000 then '1' else 'x' end"
    relation = duckdb.connect().sql(f"select range src, ({text})::int dst from range(1200001)")
    lazy = pl.LazyFrame({"src": 0, "dst": ["1"] * 300_000 + ["x"]}).cast({"dst": pl.Int64})
    for source in relation, lazy:
        with pytest.raises(InputError, match=r"the frame cannot be read \(.*[cC]onver"):
            coterie.from_pandas(source)


def test_an_error_leaves_the_connection_free():
    connection, graph = duckdb.connect(), coterie.from_edges(TRIANGLES)
    edges = connection.sql("select null::int src, range dst from range(3000000)")
    for fails in (
        lambda: coterie.from_pandas(edges),
        lambda: coterie.from_pandas(edges, weight="nothing"),
        lambda: coterie.update(graph, add=edges),
        lambda: coterie.update(graph, remove_nodes=edges),
    ):
        with pytest.raises(InputError) as kept:
            fails()
        assert connection.sql("select 1").fetchall() == [(1,)], kept


def test_polars_types_that_arrow_lacks():
    for kind in pl.Object, pl.Int128:
        edges = pl.DataFrame({"source": pl.Series([1, 2], dtype=kind), "target": [2, 3]})
        assert coterie.from_pandas(edges).neighbors(2) == [1, 3]
        with pytest.raises(InputError, match="no type for the column 'source'"):
            coterie.from_pandas(edges.lazy())


def test_a_single_column_is_no_table():
    graph = coterie.from_edges(pa.chunked_array([[1], [2]]), pl.Series([2, 3]))
    for nodes in pl.Series([1, 2]), pd.Series([1, 2]):
        assert coterie.subgraph(graph, nodes).num_edges == 1


def test_without_pyarrow_only_a_polars_frame_is_read(monkeypatch):
    edges = pl.DataFrame({"source": [1], "target": [2]})
    sources = edges.lazy(), duckdb.connect().sql("select 1 src, 2 dst")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert coterie.from_pandas(edges).num_edges == 1
    for source in sources:
        with pytest.raises(ImportError, match=r"needs pyarrow; run: pip install"):
            coterie.from_pandas(source)


WITHOUT_PANDAS = """
import sys, coterie, duckdb, polars, pyarrow

EDGES = '''select range::text || 'n' src, (range + 1)::text || 'n' dst, 0.5 p, range + 1.5e0 w,
    timestamptz '2026-03-04' t, 'call'::enum('call') k from range(5)'''
NODES = '''select range::text || 'n' node, range // 3 community, nullif(range, 2) age, 0.5 fee,
    ['a'] tags, date '2026-03-04' born, timestamp_ns '2026-03-04' seen, now() now from range(6)'''
for way in duckdb.sql, lambda q: polars.DataFrame(duckdb.sql(q)).lazy():
    graph = coterie.from_pandas(way(EDGES), time_column="t", kind_column="k", node_table=way(NODES))
    graph = coterie.update(graph, add=way(EDGES), remove=way(EDGES))
    print(graph.num_edges, len(coterie.read_communities(graph, way(NODES))))
table = pyarrow.RecordBatchReader.from_stream(duckdb.sql(EDGES)).read_all()
coterie.from_edges(table["src"], table["dst"], weight=table["w"], time_column=table["t"])
print("pandas" in sys.modules)
"""


@pytest.mark.slow
def test_pandas_is_not_imported():
    done = subprocess.run([sys.executable, "-c", WITHOUT_PANDAS], capture_output=True, text=True)
    assert done.stdout.split() == ["5", "6", "5", "6", "False"], done.stderr


def test_arrivals_come_from_streams(frame):
    features = {node: {"kind": [1, 0] if node in (1, 2, 3, 7) else [0, 1]} for node in range(1, 9)}
    placer = coterie.Placer(
        coterie.from_edges(TRIANGLES), [{1, 2, 3}, {4, 5, 6}], features=features
    )
    placed = placer.add_many(frame({"source": [7, 8], "target": [1, 5]}))
    assert [(each.node, each.clusters) for each in placed] == [(7, [0]), (8, [1])]
