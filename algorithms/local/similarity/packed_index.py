"""The index of a packed store: each edge's similarity, and `far_end` once for each node."""

from contextlib import closing

import numpy as np

from coterie.algorithms.core.support_index import BlockCounter
from coterie.algorithms.local.similarity.index import SimilarityIndex
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.keeping import Writer
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.staging import check_disk
from coterie.storage.stores.columns import size_of


def write_packed_index(graph: InStore, writer: Writer, budget: Budget, progress: Progress) -> None:
    halves, done = 2 * graph.num_edges, 0
    check_disk({writer.folder: halves * size_of("coded_similarity")})

    def advance(work: int) -> None:
        nonlocal done
        progress("indexing", done := done + work, halves)

    index = SimilarityIndex(graph, budget)
    rows = graph.rows(uncertain=True, weighted=True, streaming=True)
    overlaps = BlockCounter(graph, rows, True, budget).supports(writer.folder, advance)
    writer.append("coded_similarity", np.empty(0))
    with closing(index.similarities(overlaps)) as stretches:
        for stretch in stretches:
            writer.append("coded_similarity", stretch)
    far_ends, strengths = index.by_node()
    writer.append("node_facts", far_ends.astype(np.uint64) << np.uint64(32) | graph.column("ranks"))
    if len(rows.probability) or len(rows.weight):
        writer.append("node_strength", strengths)
