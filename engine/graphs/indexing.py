"""Adding the index to a store."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from coterie.algorithms.core.support_index import all_supports
from coterie.algorithms.local.similarity.index import SimilarityIndex
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.types import Array
from coterie.storage.stores.containers import open_store, temporary_store, write_store
from coterie.storage.stores.manifest import DTYPES, INDEX_ARRAYS, SIMILARITY_ARRAYS, Manifest
from coterie.storage.stores.work.staging import check_disk
from coterie.storage.stores.zarr_store import ZarrWriter


def index(graph: Graph, *, threads: int | None = None, progress: Progress | None = None) -> Graph:
    """Add to the graph's store what searches would work out for each edge, and return the graph.

    Searches then read only the rows that they grow through, and give the same results. The index
    takes 20 bytes an edge, or 36 with probabilities. One made by an earlier release is brought up
    to date. An interrupted run changes nothing.
    """
    report, cores = progress or no_progress, count_threads(threads)
    stored = opened(graph).stored(report)
    old = stored.store
    readings = [False, True] if "probability" in old else [False]
    wanted = [*(INDEX_ARRAYS[uncertain][0] for uncertain in readings), *SIMILARITY_ARRAYS]
    missing = [name for name in wanted if name not in old]
    if not missing:
        log.info("%s has its index already", old.label)
        return graph
    half_edges, done = 2 * old.manifest.num_edges, 0

    def write(writer: ZarrWriter, name: str, stretches: Generator[Array, None, None]) -> None:
        nonlocal done
        writer.append(name, np.empty(0))
        with closing(stretches):
            for stretch in stretches:
                writer.append(name, stretch)
                done += len(stretch)
                report("indexing", done, len(missing) * half_edges)

    def build(writer: ZarrWriter) -> Manifest:
        check_disk({writer.folder: half_edges * sum(np.dtype(DTYPES[n]).itemsize for n in missing)})
        for uncertain in readings:
            (name, top_name), tops = INDEX_ARRAYS[uncertain], np.zeros(old.manifest.num_nodes)
            if name in missing:
                write(writer, name, _supports(stored, uncertain, cores, tops))
                writer.append(top_name, tops)
        triangles = (writer.written if "triangles" in missing else old.for_streaming)("triangles")
        for_auto = SimilarityIndex(stored, cores)
        write(writer, "similarity", for_auto.similarities(triangles))
        write(writer, "far_end", for_auto.far_ends())
        if old.path is not None and open_store(old.path).manifest != old.manifest:
            raise FileError(f"{old.label} has changed since it was opened; open it again")
        for name in old.manifest.lengths:
            writer.adopt(old, name, share=True)
        return replace(old.manifest)

    if old.path is None:
        new = temporary_store(build, old.label)
    else:
        container = "zarr" if old.path.is_dir() else "hdf5"
        new = write_store(
            build, old.path, report, overwrite=True, container=container, rewrites=True
        )
        new.label = old.label
    graph._fast, graph._idle_searchers = StoredGraph(new), {}
    return graph


def _supports(
    graph: StoredGraph, uncertain: bool, threads: int, tops: Array
) -> Generator[Array, None, None]:
    """Fills in `tops` on the way."""
    with closing(all_supports(graph, uncertain, threads)) as stretches:
        for stretch in stretches:
            covered = tops[stretch.first_node :][: len(stretch.tops)]
            np.maximum(covered, stretch.tops, out=covered)
            yield stretch.supports
