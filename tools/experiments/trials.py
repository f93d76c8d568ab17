"""The measurements. Each runs in a process of its own, and loads its kernels before it is timed."""

from itertools import islice
from pathlib import Path
from statistics import fmean, median
from typing import Any

import coterie
from coterie.local.own_methods import loaded, options_for
from coterie.storage.runtime.errors import InputError
from coterie.tools.experiments.measuring import bytes_read, chill, timed, warm
from coterie.tools.experiments.plots import quartiles

_SPREAD = ("size", "visited", "strength", "precision", "recall", "f1")


def accuracy(graph: str, truth: str, method: str, **options: Any) -> dict[str, Any]:
    opened = coterie.open(graph)
    warm(Path(graph))
    results = coterie.evaluate(opened, truth, method=method, threads=1, **options)
    if not results[method]["queries"]:
        raise InputError(f"{method} failed on every query, first with {results.rows[0].error}")
    spreads = [quartiles(key, [getattr(row, key) for row in results.rows]) for key in _SPREAD]
    return results[method] | {"spread": {k: v for each in spreads for k, v in each.items()}}


def conversion(text: str, store: str, repeats: int) -> dict[str, Any]:
    tiny = Path(store + ".txt")
    with open(text, "rb") as file:
        tiny.write_bytes(b"".join(islice(file, 100)))
    coterie.convert(tiny, store, overwrite=True)
    tiny.unlink()
    seconds = [timed(coterie.convert, text, store, overwrite=True)[0] for _ in range(repeats)]
    graph = coterie.open(store)
    counts = {"nodes": graph.num_nodes, "edges": graph.num_edges}
    return counts | {
        "convert_seconds": median(seconds),
        "spread": quartiles("convert_seconds", seconds),
    }


def searches(store: str, queries: list[Any], cold: bool, **options: Any) -> list[dict[str, Any]]:
    """For each query: the seconds to open the store and to search, its nodes and bytes read."""
    function = loaded(options.get("method", ""))
    if not callable(function):
        tiny = coterie.from_edges([0], [1])
        coterie.search(tiny, 0, **{**options, "timeout": 60 if options.get("timeout") else None})

    own = options_for(options.get("method", ""), function, options) if callable(function) else {}

    def search(graph: coterie.Graph, query: Any) -> list[Any]:
        if callable(function):
            return list(function(graph, query, **own))
        return coterie.search(graph, query, **options).nodes

    rows, graph = [], None
    if not cold:
        warm(Path(store))
    for query in queries:
        if cold or graph is None:
            graph = None  # which unmaps the store
            if cold and not chill(Path(store)):
                return []
            opening, graph = timed(coterie.open, store)
        before = bytes_read()
        seconds, found = timed(search, graph, query)
        rows.append({"query": query, "opening": opening, "seconds": seconds, "nodes": found})
        rows[-1]["read"] = bytes_read() - before
    return rows


def latency(state: str, **options: Any) -> dict[str, Any]:
    """The median seconds and bytes read from disk, with a "cold" or a "warm" page cache."""
    rows, timeout = searches(cold=state == "cold", **options), options.get("timeout")
    seconds = [row["seconds"] for row in rows]
    late = [timeout is not None and each >= timeout for each in seconds]
    return {
        "seconds": median(seconds) if rows else None,
        "read": median(row["read"] for row in rows) if rows else None,
        "spread": quartiles(f"{state}_seconds", seconds)
        | {f"{state}_timed_out": fmean(late) if rows else None},
    }
