"""Adding the index to a store."""

from dataclasses import replace

from coterie.algorithms.local.similarity.building import IndexBuilder, index_arrays
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.stores.containers import rewrite_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.work.staging import exclusive
from coterie.storage.stores.zarr_store import ZarrWriter


def index(
    graph: Graph,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Add to the graph's store what searches would work out for each edge, and return the graph.

    Searches then read only the rows that they grow through, and give the same results. The index
    takes 20 bytes an edge, or 36 with probabilities. One made by an earlier release is brought up
    to date. An interrupted run changes nothing.

    Args:
        memory: for the rows that are held at a time. With less, the store is read more often.
    """
    report, budget = progress or no_progress, Budget.of(memory, threads)
    stored = opened(graph).stored(report)
    old = stored.store
    missing = [name for name in index_arrays(stored) if name not in old]
    if not missing:
        log.info("%s has its index already", old.label)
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
