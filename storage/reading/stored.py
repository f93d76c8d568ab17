"""A graph as a source of edges: one among the files of a conversion, or one to be renamed."""

from typing import Any

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.records import each_once, ends_of, sieve_for
from coterie.storage.graph.schema import KIND, OUTWARD, TIME, Schema
from coterie.storage.graph.stretches import Stretches
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, NodeRows
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.kernels.times import ZONED
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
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
    schema = graph.schema or Schema()
    details = [name for name in schema.details if name != OUTWARD]
    names = "source", "target", *roles, *details
    layout = Layout(columns={role: at for at, role in enumerate(names)}, directed=schema.directed)
    layout.headings = [str(getattr(schema, f"{role}_column", role)) for role in names]
    if graph.schema is not None:
        _take_settings(schema, job)
    elif job.options.get("directed"):
        raise InputError(
            f"{graph.label} is a store without directions; convert its source again, with"
            f" {option('directed', True)}"
        )
    job.begin(graph.label, layout)
    spans, text = codes = codes or name_codes(graph)
    job.reading.has_sums |= bool(graph.manifest.was_summed)
    if on_nodes := {name: graph.column(name) for name in value_columns(graph.columns, "node")}:
        job.reading.node_values.append((Cells.of_spans(spans, text), on_nodes))
    if graph.attributes:
        job.reading.node_rows.append(
            NodeRows(graph.label, Cells.of_spans(*codes), graph.attributes)
        )
    sink = under_names(codes, job.add)
    if graph.schema is not None:
        _read_records(graph, sink, job)
    else:
        stretches = Stretches(graph, roles)
        for done, span in enumerate(stretches.spans, 1):
            sink(EdgeBlock(*stretches.load(span).once()))
            job.progress("reading", done, len(stretches.spans))
    declare_range(0, len(graph.names), len(roles), sink)


def _take_settings(schema: Schema, job: Job) -> None:
    """Records merge as they did in their store, unless the user says otherwise."""
    own = {f"min_{role}": least for role, least in schema.minima.items()}
    given = {name: value for name, value in job.options.items() if value is not None}
    settings: Any = {"duplicates": schema.duplicates, "time_format": schema.time_format}
    job.options = settings | own | given


def _read_records(graph: FastGraph, sink: EdgeSink, job: Job) -> None:
    stored = graph.in_store()
    assert stored.schema is not None
    rows = stored.record_rows(streaming=True, sieve=sieve_for(None, ()))
    kinds = Cells.of(stored.schema.kinds)
    for nodes in rows.batches():
        batch = each_once(rows.listed(nodes))
        values = np.array([batch[role] for role in graph.roles], np.float32).T.copy()
        ends = np.stack(ends_of(batch), 1)
        block = EdgeBlock(ends, values.reshape(len(ends), len(graph.roles)))
        if TIME in batch:
            block = block._replace(times=(batch[TIME], np.full(len(ends), ZONED)))
        if KIND in batch:
            rows.check(batch[KIND].max(initial=0) < max(1, len(kinds.codes)))
            block = block._replace(kinds=kinds.take(batch[KIND]).spans())
        sink(block)
        job.progress("reading", int(nodes[-1]) + 1, rows.count)
