"""Writing all the arrays of a store's index."""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from coterie.algorithms.core.support_index import BlockCounter, Supports
from coterie.algorithms.local.similarity.index import SimilarityIndex
from coterie.algorithms.local.similarity.packed_index import write_packed_index
from coterie.algorithms.local.similarity.repair import Repair
from coterie.storage.graph.fastgraph import InStore, StoredGraph
from coterie.storage.keeping import Indexer, Writer, missing_index
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.staging import check_disk
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, SIMILARITIES, SUPPORTS, size_of

_MEASURING_COST = 6  # of an array that is measured, relative to one derived from another


def indexer(budget: Budget, progress: Progress) -> Indexer:
    def write(graph: InStore, writer: Writer) -> None:
        if graph.is_packed:
            write_packed_index(graph, writer, budget, progress)
        else:
            IndexBuilder(graph.stored(), writer, budget, progress).write_all()

    return write


class IndexBuilder:
    """Writes the missing index arrays. With a `repair`, it measures only changed nodes' edges."""

    def __init__(
        self,
        graph: StoredGraph,
        writer: Writer,
        budget: Budget,
        report: Progress,
        repair: Repair | None = None,
    ) -> None:
        missing = missing_index(graph)
        self._graph, self._missing, self._writer = graph, missing, writer
        self._budget, self._report, self._repair = budget, report, repair
        self._has_values = "probability" in graph.roles or graph.has_weights
        measured = len(missing) - len(SIMILARITIES) + self._has_values
        measured *= repair is None
        self._done = 0
        self._total = 2 * graph.num_edges * (len(missing) + _MEASURING_COST * measured)

    def write_all(self) -> None:
        graph, writer = self._graph, self._writer
        entry_bytes = sum(map(size_of, self._missing))
        check_disk({writer.folder: 2 * graph.num_edges * entry_bytes})
        for uncertain, name in SUPPORTS.items():
            if name in self._missing:
                tops = np.zeros(len(graph.names))
                supports = (
                    self._repair.supports(name, uncertain)
                    if self._repair
                    else self._measured(uncertain, False)
                )
                self._write(name, self._noting_tops(supports, tops))
                writer.append(COLUMNS[name].index_partner, tops)
                del tops
        for_auto = SimilarityIndex(graph, self._budget)
        if self._repair:
            codes = self._repair.similarities(for_auto)
        elif self._has_values:
            codes = for_auto.similarities(self._measured(True, True))
        else:
            view = writer.written if "triangles" in self._missing else graph.column
            codes = for_auto.similarities(for_auto.overlaps_in(view("triangles")))
        self._write("similarity", codes)
        self._write("far_end", for_auto.far_ends())

    def _measured(self, uncertain: bool, strengths: bool) -> Generator[Supports, None, None]:
        rows = self._graph.rows(uncertain=uncertain, weighted=strengths, streaming=True)
        yield from BlockCounter(self._graph, rows, strengths, self._budget).supports(
            self._writer.folder, lambda count: self._advance(_MEASURING_COST * count)
        )

    def _noting_tops(
        self, stretches: Generator[Supports, None, None], tops: Array
    ) -> Generator[Array, None, None]:
        indptr = self._graph.column("indptr")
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
