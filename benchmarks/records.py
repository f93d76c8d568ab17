"""Records with times: converting 200 million, and searching a view that keeps a tenth of them.

The graph is the dense one, and each edge has four records at random times. It needs 15 GB of disk.
"""

import logging
from statistics import median

import numba
import numpy as np
import pyarrow as pa
from pyarrow import csv

import coterie
from coterie.graphs.graph import opened
from coterie.tools.experiments.measuring import in_own_process, race, timed, warm

from benchmarks.harness import FOLDER, NODES, edge_list, report, require

REPEATS, START, SECONDS, CAP, QUERIES = 4, 1_700_000_000, 100 * 86_400, 2 << 30, 300
SINCE = START + SECONDS * 9 // 10
COLUMNS = ["source", "target", "time"]


def tables():
    """All the records, and the last tenth of them."""
    paths = FOLDER / f"records-{NODES}.csv", FOLDER / f"records-{NODES}-tenth.csv"
    if not all(path.exists() for path in paths):
        rng, schema = np.random.default_rng(0), pa.schema(dict.fromkeys(COLUMNS, pa.int64()))
        options = csv.ReadOptions(column_names=COLUMNS[:2]), csv.ParseOptions(delimiter=" ")
        with csv.CSVWriter(paths[0], schema) as whole, csv.CSVWriter(paths[1], schema) as tenth:
            for _ in range(REPEATS):
                for block in csv.open_csv(edge_list("dense"), *options):
                    times = START + rng.integers(SECONDS, size=len(block))
                    whole.write(rows := pa.table([*block.columns, times], schema=schema))
                    tenth.write(rows.filter(times >= SINCE))
    return paths


def converted(text, store):
    options = {"directed": True, "time_column": "time", "overwrite": True}
    return coterie.convert(text, store, **options).info()["num_records"]


@numba.njit
def scan(indptr, indices, times, nodes, since):
    """The least that a view must do: look at each record of these rows."""
    total = 0
    for node in nodes:
        for at in range(indptr[node], indptr[node + 1]):
            total += indices[at] * (times[at] >= since)
    return total


def rows_of_search(graph, found):
    """Those of the members and their neighbours. A search reads at least these."""
    near = {other for member in found for other in graph.neighbors(member)}
    return np.array(sorted(near | set(found)))


def main():
    from benchmarks.records import converted  # under a name that another process finds

    (whole, part), store = tables(), FOLDER / "records.zarr"
    count, usage = in_own_process(converted, cap=CAP, text=whole, store=store)
    figure = f"{usage.seconds:.0f} s, {usage.private / 2**30:.2f} GiB"
    report(f"converting {count:,} records", figure, "2 GiB")
    graph = coterie.open(store)
    report("their store", f"{graph.info()['bytes'] / 1e9:.1f} GB")
    tenth = coterie.convert(part, FOLDER / "tenth.zarr", ignore_column="time", overwrite=True)
    require(len(tenth) == len(graph), "the tenth has other nodes")
    for path in (store, FOLDER / "tenth.zarr"):
        warm(path)
    view, records = graph.view(since=SINCE), opened(graph).record_rows().arrays
    first, *queries = np.random.default_rng(0).choice(NODES, QUERIES + 1, replace=False).tolist()
    calls = {
        "view": lambda node: coterie.search(view, node).nodes,
        "tenth": lambda node: coterie.search(tenth, node).nodes,
    }
    race(calls, [first])
    seconds, found = race(calls, queries)
    require(found["view"] == found["tenth"], "the view's answers differ")
    rows = [rows_of_search(tenth, each) for each in found["tenth"]]
    scanning = median(timed(scan, *records[:3], each, SINCE * 10**6)[0] for each in rows)
    allowed = 2 * seconds["tenth"] + scanning
    report("a search of the tenth's own store", f"{seconds['tenth'] * 1e3:.2f} ms")
    report("a scan of its rows' records", f"{scanning * 1e3:.2f} ms")
    report("a search of the view", f"{seconds['view'] * 1e3:.2f} ms", f"{allowed * 1e3:.2f} ms")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
