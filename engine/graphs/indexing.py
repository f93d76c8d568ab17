"""Adding the index to a store."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from coterie.algorithms.core.support_index import BlockCounter, Supports
from coterie.algorithms.local.similarity.index import SimilarityIndex
from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array
from coterie.storage.stores.containers import open_store, temporary_store, write_store
from coterie.storage.stores.manifest import DTYPES, INDEX_ARRAYS, SIMILARITY_ARRAYS, Manifest
from coterie.storage.stores.work.staging import check_disk
from coterie.storage.stores.zarr_store import ZarrWriter

_MEASURING_COST = 6  # of an array that is measured, against one that is derived from another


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
    readings = [False, True] if "probability" in old else [False]
    wanted = [*(INDEX_ARRAYS[uncertain][0] for uncertain in readings), *SIMILARITY_ARRAYS]
    missing = [name for name in wanted if name not in old]
    if not missing:
        log.info("%s has its index already", old.label)
        return graph

    def build(writer: ZarrWriter) -> Manifest:
        _Builder(stored, missing, writer, budget, report).write_all()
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


class _Builder:
    def __init__(
        self,
        graph: StoredGraph,
        missing: list[str],
        writer: ZarrWriter,
        budget: Budget,
        report: Progress,
    ) -> None:
        self._graph, self._missing, self._writer = graph, missing, writer
        self._budget, self._report = budget, report
        self._has_values = "probability" in graph.store or graph.has_weights
        measured = len(missing) - len(SIMILARITY_ARRAYS) + self._has_values
        self._done = 0
        self._total = 2 * graph.num_edges * (len(missing) + _MEASURING_COST * measured)

    def write_all(self) -> None:
        graph, writer = self._graph, self._writer
        entry_bytes = sum(np.dtype(DTYPES[name]).itemsize for name in self._missing)
        check_disk({writer.folder: 2 * graph.num_edges * entry_bytes})
        for uncertain, (name, top_name) in INDEX_ARRAYS.items():
            if name in self._missing:
                tops = np.zeros(len(graph.names))
                self._write(name, self._noting_tops(self._measured(uncertain, False), tops))
                writer.append(top_name, tops)
                del tops
        for_auto = SimilarityIndex(graph, self._budget)
        if self._has_values:
            overlaps = self._measured(True, True)
        else:
            view = writer.written if "triangles" in self._missing else graph.store.for_streaming
            overlaps = for_auto.overlaps_in(view("triangles"))
        self._write("similarity", for_auto.similarities(overlaps))
        self._write("far_end", for_auto.far_ends())

    def _measured(self, uncertain: bool, strengths: bool) -> Generator[Supports, None, None]:
        rows = self._graph.rows(uncertain=uncertain, weighted=strengths, streaming=True)
        yield from BlockCounter(self._graph, rows, strengths, self._budget).supports(
            self._writer.folder, lambda count: self._advance(_MEASURING_COST * count)
        )

    def _noting_tops(
        self, stretches: Generator[Supports, None, None], tops: Array
    ) -> Generator[Array, None, None]:
        indptr = self._graph.store.for_streaming("indptr")
        with closing(stretches):
            for first, last, values in stretches:
                linked = first + np.flatnonzero(np.diff(indptr[first : last + 1]))
                tops[linked] = np.maximum.reduceat(values, indptr[linked] - indptr[first])
                yield values

    def _write(self, name: str, stretches: Generator[Array, None, None]) -> None:
        self._writer.append(name, np.empty(0))
        with closing(stretches):
            for stretch in stretches:
                self._writer.append(name, stretch)
                self._advance(len(stretch))

    def _advance(self, work: int) -> None:
        self._done += work
        self._report("indexing", self._done, self._total)
