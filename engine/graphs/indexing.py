"""Adding the index to a store."""

from dataclasses import replace

from coterie.algorithms.local.similarity.building import IndexBuilder, index_arrays
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.types import Integer
from coterie.storage.stores.containers import rewrite_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.work.staging import exclusive
from coterie.storage.stores.zarr_store import ZarrWriter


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
    neighbour lists. It takes 20 bytes for each edge, or 36 if the edges have probabilities.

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
    stored = opened(graph).stored(report)
    old = stored.store
    missing = [name for name in index_arrays(stored) if name not in old]
    if not missing:
        log.info("%s already has an index", old.label)
        return graph

    def build(writer: ZarrWriter) -> Manifest:
        IndexBuilder(stored, missing, writer, budget, report).write_all()
        for name in old.manifest.lengths:
            writer.adopt(old, name, share=True)
        return replace(old.manifest)

    with exclusive(old.path):
        new = rewrite_store(build, old, report)
    graph._fast, graph._idle_searchers = StoredGraph(new), {}
    return graph
