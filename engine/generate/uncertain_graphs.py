"""Writing a graph anew with generated probabilities, under its own names."""

from contextlib import closing
from functools import partial

import numpy as np

from coterie.algorithms.generate.uncertain import Batch
from coterie.generate.edge_output import Destination, write_converted
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import PROBABILITY, EdgeBlock, EdgeSink, Reading
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SMALLEST_VALUE, SPAN_BITS
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array


def write_uncertain(graph: StoredGraph, batches: list[Batch], to: Destination) -> None:
    write_converted(partial(_feed, graph, batches), to)


def _feed(
    graph: StoredGraph, batches: list[Batch], sink: EdgeSink, budget: Budget, progress: Progress
) -> Reading:
    codes, text = _name_codes(graph)

    def named(block: EdgeBlock) -> None:
        sink(block._replace(ends=codes[block.ends], text=text))

    with closing(ordered_map(lambda batch: batch(), batches, budget.threads)) as results:
        for done, (ends, probability) in enumerate(results, 1):
            named(
                EdgeBlock(ends, np.maximum(probability, SMALLEST_VALUE).astype(np.float32)[:, None])
            )
            progress("generating", done, len(batches))
    declare_range(0, len(codes), 1, named)
    return Reading((PROBABILITY,))


def _name_codes(graph: StoredGraph) -> tuple[Array, Array | None]:
    """Each node's name as an `EdgeBlock` has it, and the text that spans point into."""
    if graph.names.kind is int:
        return graph.store.for_lookup("names"), None
    offsets, data = map(graph.store.for_streaming, ("name_offsets", "name_bytes"))
    lengths = np.diff(offsets)
    if (
        offsets[0]
        or offsets[-1] != len(data)
        or not 0 < lengths.min() <= lengths.max() <= LONGEST_NAME
    ):
        raise graph.damage()
    return offsets[:-1] << SPAN_BITS | lengths, np.concatenate([data, np.zeros(PADDING, np.uint8)])
