"""The experiments of Talebirad (2024), on any graph."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import coterie
from coterie.arguments import plain
from coterie.plots.options import FigureSize, Paper
from coterie.storage.runtime.checks import check_count, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.staging import work_folder
from coterie.storage.runtime.types import Array, Integer, PathLike
from coterie.storage.runtime.wording import option
from coterie.tools.experiments.measuring import LFR, disk_size, in_own_process
from coterie.tools.experiments.plots import Axis, Panel, Plot, Row, Series
from coterie.tools.experiments.pressure import checked_memory, memory_held_back
from coterie.tools.experiments.records import Record
from coterie.tools.experiments.trials import accuracy, conversion, latency

TIMEOUTS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 1.0)
SHARES = (0.125, 0.25, 0.5, 1.0)
THRESHOLDS = (0.3, 0.5, 0.6, 0.7, 0.82, 0.9, 1.0, 1.2, 1.5)
# The most false neighbours that complexity 4 adds to a node on average. A fixed fraction of all
# pairs would swamp a large graph.
_NOISY_NEIGHBORS = 25
_REPEATS = 3
_OVER_QUERIES = "Lines are means over the queries, and bands hold the middle half of them."
_SIZES = Panel(Axis("size (nodes)"), [Series("size")])
_BUDGET_PLOT = Plot(
    "timeout",
    Axis("timeout (ms)", 1e3, True),
    [
        _SIZES,
        Panel(Axis("nodes visited"), [Series("visited")]),
        Panel(Axis("strength (total gain)"), [Series("strength")]),
        Panel(
            Axis("accuracy (0 to 1)"),
            [Series("precision", "precision"), Series("recall", "recall"), Series("f1", "F1")],
        ),
    ],
    _OVER_QUERIES,
)
_SCALE_PLOT = Plot(
    "edges",
    Axis("edges", 1, True),
    [
        Panel(Axis("conversion (s)", 1, True), [Series("convert_seconds")]),
        Panel(Axis("store (MB)", 1e-6, True), [Series("store_bytes")]),
        Panel(
            Axis("search (ms)", 1e3, True),
            [
                Series(f"{state}_seconds", f"{state} cache", f"{state}_timed_out")
                for state in ("warm", "cold")
            ],
        ),
        Panel(
            Axis("peak memory (MB)", 1e-6),
            [
                Series(f"{work}_{kind}_bytes", f"{name}, {meaning}")
                for work, name in (("convert", "conversion"), ("search", "search"))
                for kind, meaning in (("private", "private"), ("rss", "RSS"))
            ],
        ),
    ],
    "Times are medians over the runs or queries, and bands hold the middle half of them.",
)
_THRESHOLD_PLOT = Plot(
    "threshold",
    Axis("threshold (gain)"),
    [
        Panel(Axis("F1 (0 to 1)"), [Series("f1")]),
        Panel(Axis(_SIZES.axis.label, 1, True), _SIZES.series),
    ],
    _OVER_QUERIES,
    by="complexity",
)


def budget(
    graph: PathLike | None = None,
    *,
    output: PathLike,
    truth: PathLike | None = None,
    timeouts: Sequence[float] = TIMEOUTS,
    method: str = "auto",
    nodes: Integer = 100_000,
    samples: Integer = 50,
    seed: Integer = 0,
    figure_size: FigureSize | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """Measure how the results of local search depend on the timeout.

    This repeats the experiment in Table 3.1 of Talebirad (2024). It needs Matplotlib.

    Args:
        graph: The path of a graph. By default a dense LFR benchmark graph is generated.
        output: The folder for the results: the rows in budget.csv, a plot in budget.png and
            budget.pdf, and the settings in budget.json. If an earlier run with the same settings
            was stopped, its finished rows are reused.
        truth: The path of the graph's true communities. It is required if `graph` is given.
        timeouts: The timeouts to try, in seconds.
        method: The method, as in `search`, or your own as "module:function"; see `evaluate`.
        nodes: The number of nodes of the generated graph.
        samples: The number of random queries for each timeout.
        seed: The seed for the random numbers. The same seed gives the same result.
        figure_size: The size of the plot, as in `Community.plot`. Below 4.5 inches, its panels
            stand in one column.
        progress: A function that is called after each row with the name of the experiment, the
            number of finished rows, and the total number of rows.

    Returns:
        A list with one dictionary for each timeout. It has the `timeout`, the results of
        `evaluate`, and the peak memory use without and with memory-mapped files, as `private_bytes`
        and `rss_bytes`. Keys that end in `_q1` and `_q3` are quartiles over the queries.

    Example:
        >>> from coterie.tools import experiments
        >>> rows = experiments.budget(output="results", nodes=1000, timeouts=[10], samples=5)
        >>> rows[0]["timeout"], rows[0]["timed_out"]
        (10, 0.0)
    """
    nodes, samples, seed = plain(nodes), plain(samples), plain(seed)
    shared: dict[str, Any] = {"method": method, "samples": samples, "seed": seed}
    paper = Paper.of(figure_size, aspects=(1.9, 0.7))
    record = Record("budget", output, {**_about(graph, truth, nodes), **shared})
    with _subject(record, graph, truth, "dense", nodes, seed) as (store, communities):
        rows = record.fill(
            [{"timeout": plain(timeout)} for timeout in timeouts],
            lambda timeout: _accuracy(graph=store, truth=communities, timeout=timeout, **shared),
            progress,
        )
    record.plot(_BUDGET_PLOT, rows, paper)
    return rows


def scale(
    graph: PathLike | None = None,
    *,
    output: PathLike,
    shares: Sequence[float] = SHARES,
    method: str = "auto",
    nodes: Integer = 400_000,
    samples: Integer = 20,
    seed: Integer = 0,
    available_memory: Integer | str | None = None,
    timeout: float | None = None,
    figure_size: FigureSize | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """Measure conversion time, store size, search time and memory use as the graph grows.

    This repeats the experiment in Table 3.3 of Talebirad (2024). It needs Matplotlib.

    Args:
        graph: The path of a graph. By default dense LFR benchmark graphs are generated.
        output: The folder for the rows, the plot and the settings, as in `budget`.
        shares: The sizes to try, as fractions. Each selects the first part of the graph's edges in
            order of name or, if no graph is given, that fraction of `nodes`.
        method: The method, as in `search`, or your own as "module:function"; see `evaluate`.
        nodes: The number of nodes of the generated graph at a share of 1.
        samples: The number of queries for each size.
        seed: The seed for the random numbers. The same seed gives the same result.
        available_memory: If given, another process occupies all the free memory except this amount
            during each measurement, to imitate a smaller machine. It must be at least "5GiB", and
            works only on Linux.
        timeout: The time limit in seconds for each search. By default there is none.
        figure_size: The size of the plot, as in `budget`.
        progress: A function that is called after each row, as in `budget`.

    Returns:
        A list with one dictionary for each share. Its keys include `share`, `nodes`, `edges`,
        `convert_seconds` and `store_bytes`. `warm_seconds` and `cold_seconds` are the median search
        times with and without the store in the page cache. The remaining keys give the peak memory
        use, the bytes read from disk, the quartiles of the times, and the shares that timed out.

    Example:
        >>> from coterie.tools import experiments
        >>> rows = experiments.scale(output="results", nodes=1000, shares=[1], samples=2)
        >>> rows[0]["nodes"]
        1000
    """
    nodes, samples, seed = plain(nodes), plain(samples), plain(seed)
    settings = {**_about(graph, "", nodes), "method": method, "samples": samples, "seed": seed}
    if (available := checked_memory(plain(available_memory))) is not None:
        settings["available_memory"] = available
    limit: dict[str, Any] = (
        {} if timeout is None else {"timeout": check_number("timeout", timeout, 0)}
    )
    paper = Paper.of(figure_size, aspects=(1.9, 0.7))
    record = Record("scale", output, settings | limit)

    def measure(share: float) -> Row:
        with memory_held_back(available), work_folder(record.folder) as work:
            text, store = work / "edges.txt", work / "graph.zarr"
            if graph is None:
                coterie.generate.lfr(
                    text,
                    nodes=round(share * nodes),
                    seed=seed,
                    truth=work / "truth",
                    **LFR["dense"],
                )
            else:
                coterie.export(coterie.open(graph), text)
                _keep_first_lines(text, share)
            row, usage = in_own_process(conversion, text=text, store=store, repeats=_REPEATS)
            spread = row.pop("spread")
            row |= {
                "store_bytes": disk_size(store),
                "convert_private_bytes": usage.private,
                "convert_rss_bytes": usage.rss,
            }
            step = max(1, row["nodes"] // check_count("samples", samples))
            queries = list(islice(coterie.open(store), seed % step, step * samples, step))
            read = {"convert_read_bytes": usage.read}
            for state in ("cold", "warm"):
                found, usage = in_own_process(
                    latency, store=store, queries=queries, state=state, method=method, **limit
                )
                row[f"{state}_seconds"], read[f"{state}_read_bytes"] = (
                    found["seconds"],
                    found["read"],
                )
                spread |= found["spread"]
            row |= {"search_private_bytes": usage.private, "search_rss_bytes": usage.rss}
            return {**row, **read, **spread}

    rows = record.fill(
        [{"share": check_number("shares", share, 1e-9, 1)} for share in shares], measure, progress
    )
    record.plot(_SCALE_PLOT, rows, paper)
    return rows


def threshold(
    graph: PathLike | None = None,
    *,
    output: PathLike,
    truth: PathLike | None = None,
    thresholds: Sequence[float] = THRESHOLDS,
    complexities: Sequence[Integer] | Array = (0, 1, 2, 3, 4),
    nodes: Integer = 2500,
    samples: Integer = 50,
    seed: Integer = 0,
    figure_size: FigureSize | None = None,
    progress: Progress | None = None,
) -> list[Row]:
    """Measure how the accuracy of the method "usiwo" depends on its threshold.

    This repeats the experiments in sections 4.3.2 and 5.2.5 of Talebirad (2024). It needs
    Matplotlib.

    Args:
        graph: The path of a graph. By default a sparse LFR benchmark graph is generated.
        output: The folder for the rows, the plot and the settings, as in `budget`.
        truth: The path of the graph's true communities. It is required if `graph` is given.
        thresholds: The values of the search's `threshold` to try.
        complexities: The levels of uncertainty to try. 0 is the graph as it is, and 1 to 4 give its
            edges random probabilities, as `generate.uncertain` does.
        nodes: The number of nodes of the generated graph.
        samples: The number of random queries for each row.
        seed: The seed for the random numbers. The same seed gives the same result.
        figure_size: The size of the plot, as in `budget`.
        progress: A function that is called after each row, as in `budget`.

    Returns:
        A list with one dictionary for each combination of `complexity` and `threshold`. It has
        those two keys, the results of `evaluate`, and the peak memory use as in `budget`.

    Example:
        >>> from coterie.tools import experiments
        >>> rows = experiments.threshold(
        ...     output="results", nodes=200, thresholds=[0.82], complexities=[0], samples=5
        ... )
        >>> rows[0]["threshold"], rows[0]["queries"]
        (0.82, 5)
    """
    nodes, samples, seed = plain(nodes), plain(samples), plain(seed)
    paper = Paper.of(figure_size, aspects=(1.3, 0.42))
    record = Record(
        "threshold", output, {**_about(graph, truth, nodes), "samples": samples, "seed": seed}
    )
    with _subject(record, graph, truth, "sparse", nodes, seed) as (store, communities):

        def measure(complexity: int, threshold: float) -> Row:
            level = store.with_name(f"level-{complexity}.zarr") if complexity else store
            if not level.exists():
                certain = coterie.open(store)
                chance = min(0.01, _NOISY_NEIGHBORS / certain.num_nodes)
                coterie.generate.uncertain(
                    certain,
                    level,
                    complexity=complexity,
                    truth=communities,
                    chance=chance,
                    seed=seed,
                )
            return _accuracy(
                graph=level,
                truth=communities,
                method="usiwo",
                threshold=threshold,
                samples=samples,
                seed=seed,
            )

        cases = [
            {"complexity": plain(level), "threshold": plain(value)}
            for level in complexities
            for value in thresholds
        ]
        rows = record.fill(cases, measure, progress)
    record.plot(_THRESHOLD_PLOT, rows, paper)
    return rows


def _about(graph: PathLike | None, truth: PathLike | None, nodes: int) -> dict[str, Any]:
    if graph is None:
        if truth:
            raise InputError(
                "a truth was given without a graph; give the graph too, or leave out both"
            )
        return {"nodes": nodes}
    if truth is None:
        raise InputError(f"the communities of {graph} are not known; pass {option('truth')}")
    opened = coterie.open(graph)
    return {
        "graph": os.path.abspath(graph),
        "truth": truth and os.path.abspath(truth),
        "edges": opened.num_edges,
    }


@contextmanager
def _subject(
    record: Record, graph: PathLike | None, truth: PathLike | None, kind: str, nodes: int, seed: int
) -> Iterator[tuple[Path, PathLike]]:
    """Yield a temporary path to the graph's store, and the path of its true communities."""
    with work_folder(record.folder) as work:
        store = work / "graph.zarr"
        if graph is None:
            coterie.generate.lfr(store, nodes=nodes, seed=seed, truth=work / "truth", **LFR[kind])
        elif os.path.isdir(graph):
            store.symlink_to(os.path.abspath(graph))
        else:
            coterie.export(coterie.open(graph), store)
        yield store, truth or work / "truth"


def _accuracy(**options: Any) -> Row:
    row, usage = in_own_process(accuracy, **options)
    last = {key: row.pop(key) for key in ("f1_low", "f1_high", "failed")}  # columns never move
    last |= row.pop("spread")
    return {**row, "private_bytes": usage.private, "rss_bytes": usage.rss, **last}


def _keep_first_lines(text: Path, share: float) -> None:
    with text.open("r+b") as file:
        file.seek(max(len(file.readline()), int(share * text.stat().st_size)))
        file.readline()
        file.truncate(file.tell())
