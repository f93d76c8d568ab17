"""The dense graph from text to store, beside two ways to load the same text into memory.

Also the scan for line offsets in an adjacency text. All files are warm, and our time includes
the flush of the store to disk.
"""

import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy.sparse
from pyarrow import csv

import coterie
from coterie.tools.experiments.measuring import race, run_process, timed, warm

from benchmarks.harness import (
    COMMAND,
    FOLDER,
    NODES,
    edge_list,
    networkit_graph,
    report,
    require,
    store_of,
)

TARGET = FOLDER / "converted.zarr"


def read_table(text):
    reading = csv.ReadOptions(column_names=["u", "v"])
    return csv.read_csv(text, reading, csv.ParseOptions(delimiter=" "))


def with_scipy(text):
    u, v = (column.to_numpy().astype(np.int32) for column in read_table(text).columns)
    ends = np.concatenate([u, v]), np.concatenate([v, u])
    return scipy.sparse.csr_array((np.ones(2 * len(u), bool), ends)).nnz // 2


def with_coterie(text):
    return coterie.convert(text, TARGET, overwrite=True).num_edges


def variant(text, name, change):
    path = text.with_suffix(f".{name}.txt")
    options = csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    csv.write_csv(change(read_table(text)), path, options)
    return path


def named(table):
    columns = [pc.binary_join_element_wise("node", c.cast(pa.string()), "") for c in table.columns]
    return pa.table(columns, names=["u", "v"])


def uncertain(table):
    return table.append_column(
        "p", pa.array(np.random.default_rng(0).integers(1, 1000, len(table)) / 1000)
    )


def line_offsets(text):
    adjacency, rates = FOLDER / "rows.adj", []
    coterie.export(coterie.open(store_of(text)), adjacency, overwrite=True)
    warm(adjacency)
    for _ in range(5):
        Path(f"{adjacency}.coterie.offsets").unlink(missing_ok=True)
        graph = coterie.open(adjacency)
        seconds, nodes = timed(getattr, graph, "num_nodes")
        require(nodes == NODES, "lines were missed")
        rates.append(adjacency.stat().st_size / seconds / 1e9)
    report(f"line offsets: {text.stem}", f"{np.median(rates):.1f} GB/s", "1 GB/s")
    stored = coterie.open(store_of(text))
    calls = {
        "text": lambda query: coterie.search(graph, query).nodes,
        "store": lambda query: coterie.search(stored, query).nodes,
    }
    seconds, found = race(calls, range(30))
    require(found["text"] == found["store"], "the text and the store disagree")
    report(f"search in the text: {text.stem}", f"{1000 * seconds['text']:.1f} ms")
    for path in FOLDER.glob("rows.adj*"):
        path.unlink()


if __name__ == "__main__":
    text = edge_list("dense")
    warm(text)
    with_coterie(edge_list("sparse"))  # loads the kernels
    calls = {
        "Coterie": with_coterie,
        "pyarrow and SciPy": with_scipy,
        "NetworKit": lambda text: networkit_graph(text).numberOfEdges(),
    }
    seconds, edges = race(calls, [text] * 3)
    require(len({count for counts in edges.values() for count in counts}) == 1, "counts differ")
    for name in calls:
        report(name, f"{seconds[name]:.1f} s, {seconds[name] / seconds['Coterie']:.1f} x ours")
    for name, change in (("named", named), ("uncertain", uncertain)):
        path = variant(text, name, change)
        calls = {name: lambda _, own=path: with_coterie(own), "plain": with_coterie}
        times, counts = race(calls, [text] * 3)
        require(counts[name] == edges["Coterie"], "counts differ")
        figure = f"{times[name]:.1f} s, {times[name] / times['plain']:.2f} x plain numbers"
        report(f"Coterie, {name}", figure, "2.5 x" * (name == "named"))
        path.unlink()
    idle = run_process(COMMAND, "convert", edge_list("sparse", 1000), "-o", TARGET, "--overwrite")
    tight = run_process(COMMAND, "convert", text, "-o", TARGET, "--overwrite", "--memory", "64MB")
    figure = f"{tight.seconds:.1f} s, {(tight.private - idle.private) / 1e6:.0f} MB"
    report(
        f"--memory 64MB, above the {idle.private / 1e6:.0f} MB of a tiny graph",
        figure,
        f"{64 + 24 * NODES / 1e6:.0f} MB",
    )
    report("coterie index", f"{run_process(COMMAND, 'index', TARGET).seconds:.1f} s")
    shutil.rmtree(TARGET)
    for name in ("sparse", "dense"):
        line_offsets(edge_list(name))
