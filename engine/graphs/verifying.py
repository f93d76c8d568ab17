"""Checking a store."""

from coterie.arguments import plain
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.verification import verify_store
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.types import Integer


def verify(
    graph: Graph, *, threads: Integer | None = None, progress: Progress | None = None
) -> None:
    """Check that the graph's store is not damaged.

    This checks every byte of the store's arrays, that each neighbour list is sorted, and that each
    edge is stored at both of its ends.

    Args:
        graph: The graph.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Raises:
        CoterieError: The store is damaged. The message says what is wrong.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> coterie.verify(graph)
    """
    report = progress or no_progress
    verify_store(opened(graph).in_store(report), count_threads(plain(threads)), report)
