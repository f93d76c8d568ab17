"""Checking a store."""

from coterie.graphs.graph import Graph, opened
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.stores.verification import verify_store


def verify(graph: Graph, *, threads: int | None = None, progress: Progress | None = None) -> None:
    """Check every byte of the store's arrays, and that its rows are in order and symmetric.

    Raises a `CoterieError` that says what is damaged.
    """
    report = progress or no_progress
    verify_store(opened(graph).stored(report), count_threads(threads), report)
