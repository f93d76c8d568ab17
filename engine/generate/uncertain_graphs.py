"""Writing a copy of a graph with generated probabilities and the same node names."""

from contextlib import closing
from functools import partial

import numpy as np

from coterie.algorithms.generate.uncertain import Batch
from coterie.generate.edge_output import Destination, write_converted
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, Reading
from coterie.storage.reading.grammar import SMALLEST_VALUE
from coterie.storage.reading.stored import name_codes, under_names
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.stores.columns import PROBABILITY


def write_uncertain(graph: StoredGraph, batches: list[Batch], to: Destination) -> None:
    write_converted(partial(_feed, graph, batches), to)


def _feed(
    graph: StoredGraph, batches: list[Batch], sink: EdgeSink, budget: Budget, progress: Progress
) -> Reading:
    named = under_names(name_codes(graph), sink)
    with closing(ordered_map(lambda batch: batch(), batches, budget.threads)) as results:
        for done, (ends, probability) in enumerate(results, 1):
            named(
                EdgeBlock(ends, np.maximum(probability, SMALLEST_VALUE).astype(np.float32)[:, None])
            )
            progress("generating", done, len(batches))
    declare_range(0, len(graph.names), 1, named)
    return Reading((PROBABILITY,))
