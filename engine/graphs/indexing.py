"""Adding the support index to a store."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from coterie.algorithms.core.support_index import all_supports
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.stores.containers import open_store, temporary_store, write_store
from coterie.storage.stores.manifest import DTYPES, INDEX_ARRAYS, Manifest
from coterie.storage.stores.staging import check_disk
from coterie.storage.stores.zarr_store import ZarrWriter


def index(graph: Graph, *, threads: int | None = None, progress: Progress | None = None) -> Graph:
    """Add each edge's support and each node's largest to the graph's store, and return the graph.

    Searches then read only the rows that they grow through, and give the same results. The index
    takes 8 bytes an edge, or 24 with probabilities. An interrupted run changes nothing.
    """
    report, cores = progress or no_progress, count_threads(threads)
    stored = opened(graph).stored(report)
    old = stored.store
    if "triangles" in old:
        log.info("%s has its index already", old.label)
        return graph
    readings = [False, True] if "probability" in old else [False]
    half_edges = 2 * old.manifest.num_edges

    def build(writer: ZarrWriter) -> Manifest:
        each = sum(np.dtype(DTYPES[INDEX_ARRAYS[uncertain][0]]).itemsize for uncertain in readings)
        check_disk({writer.folder: each * half_edges})
        done = 0
        for uncertain in readings:
            (name, top_name), tops = INDEX_ARRAYS[uncertain], np.zeros(old.manifest.num_nodes)
            writer.append(name, np.empty(0))
            with closing(all_supports(stored, uncertain, cores)) as stretches:
                for stretch in stretches:
                    writer.append(name, stretch.supports)
                    covered = tops[stretch.first_node :][: len(stretch.tops)]
                    np.maximum(covered, stretch.tops, out=covered)
                    done += len(stretch.supports)
                    report("indexing", done, len(readings) * half_edges)
            writer.append(top_name, tops)
        if old.path is not None and open_store(old.path).manifest != old.manifest:
            raise FileError(f"{old.label} has changed since it was opened; open it again")
        for name in old.manifest.lengths:
            writer.adopt(old, name, share=True)
        return replace(old.manifest)

    if old.path is None:
        new = temporary_store(build, old.label)
    else:
        container = "zarr" if old.path.is_dir() else "hdf5"
        new = write_store(build, old.path, report, overwrite=True, container=container)
        new.label = old.label
    graph._fast, graph._idle_searchers = StoredGraph(new), []
    return graph
