"""The steps that write a packed store."""

from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.local.similarity.building import indexer
from coterie.algorithms.packing.ordering import numbers_for_locality
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.keeping import Builder, Manifest, Writer, temporary_graph, with_index
from coterie.storage.packed.writing import write_packed
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget


def packing(
    plain: StoredGraph | Builder, label: str, index: bool, budget: Budget, progress: Progress
) -> Builder:
    """A builder that packs a plain store, or what another builder writes into a temporary one."""

    def build(writer: Writer) -> Manifest:
        folder = writer.folder.parent
        graph = temporary_graph(plain, label, folder) if callable(plain) else plain
        with crew_for(budget, lambda _, *share: progress("ordering", *share)) as crew:
            numbers = numbers_for_locality(graph.weighted(None), crew)
            crew.expect(1, 0)
            crew.tick("ordering", 1, 1)
        return write_packed(graph, numbers, writer, budget, progress)

    return with_index(build, label, indexer(budget, progress)) if index else build
