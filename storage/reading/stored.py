"""A graph as a source of edges: one among the files of a conversion, or one to be renamed."""

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.stretches import Stretches
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import EdgeBlock, EdgeSink
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.cells import Cells
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import value_columns

Codes = tuple[Array, Array | None]  # each node's name as an `EdgeBlock` has it, and their text


def name_codes(graph: FastGraph) -> Codes:
    if graph.names.kind is int:
        return graph.column("names"), None
    offsets, data = map(graph.column, ("name_offsets", "name_bytes"))
    lengths = np.diff(offsets)
    are_valid = ((lengths > 0) & (lengths <= LONGEST_NAME)).all()
    if offsets[0] or offsets[-1] != len(data) or not are_valid:
        raise graph.damage()
    return offsets[:-1] << SPAN_BITS | lengths, np.concatenate([data, np.zeros(PADDING, np.uint8)])


def under_names(codes: Codes, sink: EdgeSink) -> EdgeSink:
    """Wrap `sink` to take edges between node indices, which become the names in `codes`."""
    return lambda block: sink(block._replace(ends=codes[0][block.ends], text=codes[1]))


def read_store(graph: FastGraph, job: Job, codes: Codes | None = None) -> None:
    """Add a graph's edges to the job, under its own names or those in `codes`."""
    roles = graph.roles
    job.refuse(graph.label, "bipartite")
    if len(roles) == 1:
        job.value_role = job.value_role or roles[0]
    job.begin(
        graph.label, Layout(columns={r: at for at, r in enumerate(("source", "target", *roles))})
    )
    spans, text = codes = codes or name_codes(graph)
    job.reading.has_sums |= bool(graph.manifest.was_summed)
    if on_nodes := {name: graph.column(name) for name in value_columns(graph.columns, "node")}:
        job.reading.node_values.append((Cells.of_spans(spans, text), on_nodes))
    sink, stretches = under_names(codes, job.add), Stretches(graph, roles)
    for done, span in enumerate(stretches.spans, 1):
        sink(EdgeBlock(*stretches.load(span).once()))
        job.progress("reading", done, len(stretches.spans))
    declare_range(0, len(graph.names), len(roles), sink)
