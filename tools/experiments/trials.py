"""The measurements. Each runs in a process of its own, and loads its kernels before it is timed."""

from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

import coterie
from coterie.local.own_methods import loaded
from coterie.storage.runtime.errors import InputError
from coterie.tools.experiments.measuring import bytes_read, chill, timed, warm


def accuracy(graph: str, truth: str, method: str, **options: Any) -> dict[str, Any]:
    opened = coterie.open(graph)
    warm(Path(graph))
    results = coterie.evaluate(opened, truth, method=method, threads=1, **options)
    if not results[method]["queries"]:
        raise InputError(f"{method} failed on every query, first with {results.rows[0].error}")
    return results[method]


def conversion(text: str, store: str) -> dict[str, float]:
    tiny = Path(store + ".txt")
    with open(text, "rb") as file:
        tiny.write_bytes(b"".join(islice(file, 100)))
    coterie.convert(tiny, store, overwrite=True)
    tiny.unlink()
    seconds, graph = timed(coterie.convert, text, store, overwrite=True)
    return {"nodes": graph.num_nodes, "edges": graph.num_edges, "convert_seconds": seconds}


def searches(store: str, queries: list[Any], cold: bool, **options: Any) -> list[dict[str, Any]]:
    """For each query: the seconds to open the store and to search, its nodes and bytes read."""
    function = loaded(options.get("method", ""))
    if not callable(function):
        tiny = coterie.from_edges([0], [1])
        coterie.search(tiny, 0, **{**options, "timeout": 60 if options.get("timeout") else None})

    def search(graph: coterie.Graph, query: Any) -> list[Any]:
        if callable(function):
            return list(function(graph, query))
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


def latency(**options: Any) -> list[float | None]:
    """The median seconds, and bytes read from disk."""
    rows = searches(**options)
    return [median(row[key] for row in rows) if rows else None for key in ("seconds", "read")]
