"""Reading and writing a partition of many nodes, in each kind of table."""

from functools import partial

import numpy as np
import pandas as pd

import coterie
from coterie.tools.experiments.measuring import race

from benchmarks.harness import FOLDER, NODES, report, require

COUNT, SIZE, RUNS = 20 * NODES, 200, 3


def graph_with(kind):
    """Pairs of nodes. Only the names matter here."""
    path = FOLDER / f"pairs-{kind.__name__}-{COUNT}.zarr"
    if not path.exists():
        ends = pd.DataFrame(np.arange(COUNT).reshape(-1, 2), columns=["source", "target"])
        (ends if kind is int else "node" + ends.astype(str)).to_parquet(
            source := path.with_suffix(".parquet")
        )
        coterie.convert(source, path)
        source.unlink()
    return coterie.open(path)


def measure(kind):
    graph, rng = graph_with(kind), np.random.default_rng(0)
    labels = rng.integers(COUNT // SIZE, size=COUNT)
    partition = coterie.read_communities(graph, labels, format="labels")
    names = ["p.csv", "p.parquet", "shuffled.csv", *["lines.txt"] * (kind is int)]
    files = {name: FOLDER / name for name in names}
    writers = {name: partial(partition.write, files[name], overwrite=True) for name in names[:2]}
    written, _ = race(
        {name: lambda _, w=write: w() for name, write in writers.items()}, range(RUNS)
    )
    frame = pd.read_parquet(files["p.parquet"]).sample(frac=1, random_state=0)
    frame.to_csv(files["shuffled.csv"], index=False)
    if kind is int:
        with files["lines.txt"].open("w") as file:
            for _, members in frame.groupby("community")["node"]:
                print(*members.tolist(), file=file)
    del frame

    def read(path, _):
        sizes = coterie.read_communities(graph, path).sizes
        return sizes == partition.sizes or list(sizes.values()) == list(partition.sizes.values())

    calls = {name: partial(read, path) for name, path in files.items()}
    calls["pandas"] = lambda _: len(pd.read_csv(files["p.csv"])) == COUNT
    seconds, right = race(calls, range(RUNS))
    require(all(map(all, right.values())), "a partition has changed on its way")
    for name, path in files.items():
        figure = f"{seconds[name]:.1f} s" + (
            f", written in {written[name]:.1f} s" if name in written else ""
        )
        report(f"{COUNT:,} nodes, {kind.__name__} names, from {name}", figure, "5 s")
        path.unlink()
    report("pandas.read_csv of p.csv, which looks up no names", f"{seconds['pandas']:.1f} s")


if __name__ == "__main__":
    for each in (int, str):
        measure(each)
