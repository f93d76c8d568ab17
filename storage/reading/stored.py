"""A store as a source of edges: one among the files of a conversion, or one to be renamed."""

import numpy as np

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.stretches import Stretches
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import EdgeBlock, EdgeSink
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.runtime.types import Array

Codes = tuple[Array, Array | None]  # each node's name as an `EdgeBlock` has it, and their text


def name_codes(graph: StoredGraph) -> Codes:
    if graph.names.kind is int:
        return graph.store.for_streaming("names"), None
    offsets, data = map(graph.store.for_streaming, ("name_offsets", "name_bytes"))
    lengths = np.diff(offsets)
    are_valid = ((lengths > 0) & (lengths <= LONGEST_NAME)).all()
    if offsets[0] or offsets[-1] != len(data) or not are_valid:
        raise graph.damage()
    return offsets[:-1] << SPAN_BITS | lengths, np.concatenate([data, np.zeros(PADDING, np.uint8)])


def under_names(codes: Codes, sink: EdgeSink) -> EdgeSink:
    """Wrap `sink` to take edges between node indices, which become the names in `codes`."""
    return lambda block: sink(block._replace(ends=codes[0][block.ends], text=codes[1]))


def read_store(graph: StoredGraph, job: Job, codes: Codes | None = None) -> None:
    """Add a store's edges to the job, under its own names or those in `codes`."""
    roles = graph.roles
    job.refuse(graph.label, "bipartite")
    if len(roles) == 1:
        job.value_role = job.value_role or roles[0]
    job.begin(
        graph.label, Layout(columns={r: at for at, r in enumerate(("source", "target", *roles))})
    )
    sink, stretches = under_names(codes or name_codes(graph), job.add), Stretches(graph, roles)
    for done, span in enumerate(stretches.spans, 1):
        sink(EdgeBlock(*stretches.load(span).once()))
        job.progress("reading", done, len(stretches.spans))
    declare_range(0, len(graph.names), len(roles), sink)
