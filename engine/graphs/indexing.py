"""Adding the index to a store."""

from dataclasses import replace

from coterie.algorithms.local.similarity.building import IndexBuilder, index_arrays
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.locks import exclusive
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Integer
from coterie.storage.stores.containers import Builder, open_store, rewrite_store, temporary_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.store import Store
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
    if not _missing(stored):
        log.info("%s already has an index", old.label)
        return graph
    with exclusive(old.path):
        if old.path is not None:  # another run may have indexed the same graph meanwhile
            current = open_store(old.path)
            current.label = old.label
            if current.path and StoredGraph(current).identity() == stored.identity():
                stored = StoredGraph(current)
        if _missing(stored):
            stored = StoredGraph(_indexed(stored, budget, report))
    graph._fast, graph._idle_searchers = stored, {}
    return graph


def with_index(build: Builder, label: str, budget: Budget, progress: Progress) -> Builder:
    """A builder that adds the index to the arrays that `build` writes."""

    def build_both(writer: ZarrWriter) -> Manifest:
        manifest = build(writer)
        new = StoredGraph(writer.so_far(manifest, label))
        IndexBuilder(new, index_arrays(new), writer, budget, progress).write_all()
        return manifest

    return build_both


def _missing(graph: StoredGraph) -> list[str]:
    return [name for name in index_arrays(graph) if name not in graph.store]


def _indexed(graph: StoredGraph, budget: Budget, progress: Progress) -> Store:
    old = graph.store

    def build(writer: ZarrWriter) -> Manifest:
        IndexBuilder(graph, _missing(graph), writer, budget, progress).write_all()
        for name in old.manifest.lengths:
            writer.adopt(old, name, share=True)
        return replace(old.manifest)

    if old.original is None:
        return rewrite_store(build, old, progress)
    fault = (
        f"{old.label} cannot keep an index, since another program has compressed or rechunked it;"
        " write a new store with `coterie export`, and index that"
    )
    if old.must_keep_index:
        raise FileError(fault)
    log.warning("the index lasts for this run only: %s", fault)
    new = temporary_store(build, old.label)
    new.original = old.original
    return new
