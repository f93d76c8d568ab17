"""Adding the index to a store."""

from coterie.algorithms.local.similarity.building import indexer
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.storage.keeping import indexed, missing_index
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.types import Integer


def index(
    graph: Graph,
    *,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Add the search index to the graph's store, which makes searches faster.

    The index holds the values that a search would otherwise compute for each edge that it meets,
    such as the number of triangles. Searches return the same results with it, but read fewer
    neighbour lists. It takes 20 bytes for each edge, or 36 if the edges have probabilities. In a
    packed store it takes 4, and serves only the method "auto".

    An index that was built by an earlier release is brought up to date. If the call is interrupted,
    the store is unchanged.

    Args:
        graph: The graph.
        memory: The memory budget for neighbour lists, as in `convert`. With a smaller budget, the
            store is read more often.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The same `Graph` object, which now uses the index.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> coterie.index(graph).info()["has_index"]
        True
    """
    report, budget = progress or no_progress, budget_of(memory, threads)
    stored = opened(graph).in_store(report)
    if missing_index(stored):
        new = indexed(stored, indexer(budget, report), report)
        new.opened_from = opened(graph).opened_from
        graph._fast, graph._idle_searchers = new, {}
    else:
        log.info("%s already has an index", stored.label)
    return graph
