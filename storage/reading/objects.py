"""Edges that a Python program holds, as sources for the conversion: columns, and data frames."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.arrays import (
    add_columns,
    as_column,
    declare_nodes,
    holds_text,
    spelling_of,
)
from coterie.storage.reading.arrow_edges import add_batches, typed_layout
from coterie.storage.reading.attribute_columns import add_attributes
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeSink, Reading
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.node_table import finish
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.arrow_table import StreamTable, is_stream
from coterie.storage.reading.tables.columns import finish_layout
from coterie.storage.reading.tables.frames import FrameTable, frame_columns
from coterie.storage.reading.tables.headings import scale_for
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import PROBABILITY


class Table(NamedTuple):
    """Columns, and which of them hold what."""

    label: str
    layout: Layout
    columns: list[Any] | StreamTable  # each becomes an array only if it is used
    # Nodes that exist even without edges; one list for each side.
    nodes: tuple[Iterable[Any], ...] = ()
    attributes: Mapping[str, list[Any]] | None = None  # of the nodes of the one side


def read_frame(
    frame: Any,
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
    value_role: str = "",
) -> Reading:
    """As `read_table`, for any data frame or stream."""
    rest = options, sink, budget, progress, value_role
    if not is_stream(frame) and (parts := frame_columns(frame)) is not None:
        return read_table(table_of_frame(*parts, options), *rest)
    with closing(StreamTable(frame)) as stream:
        return read_table(table_of_stream(stream, options), *rest)


def table_of_stream(stream: StreamTable, options: ReadOptions) -> Table:
    layout = typed_layout(stream, options)
    place = layout.columns.get(PROBABILITY)
    if place is not None and scale_for(heading := layout.headings[place], np.inf) != 1:
        parts = (as_column(heading, batch.column(place)) for batch in stream.held)
        layout.scale = max((scale_of_column(heading, part) for part in parts), default=1)
    return Table(stream.label, layout, stream)


def table_of_frame(
    labels: list[Any], columns: list[Any], indexes: list[int], options: ReadOptions
) -> Table:
    """A data frame as a `Table`, whose columns are chosen by the same rules as a file's."""
    layout = typed_layout(FrameTable(labels, columns, indexes), options)
    if PROBABILITY in layout.columns:  # the whole column is at hand, and not only a sample
        place = layout.columns[PROBABILITY]
        layout.scale = scale_of_column(layout.headings[place], columns[place])
    return Table("the frame", layout, columns)


def scale_of_column(heading: str, values: Any) -> float:
    try:
        return scale_for(heading, np.nanmax(np.asarray(values, np.float64), initial=0))
    except (TypeError, ValueError):  # reported later, when the column is read
        return 1


def read_table(
    table: Table,
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
    value_role: str = "",
) -> Reading:
    """An `EdgeSource`, once the first two arguments are bound."""
    job, layout = Job(options, sink, budget, progress, None, from_python=True), table.layout
    job.value_role = value_role
    finish_layout(table.label, layout, options)
    job.begin(table.label, layout)
    if isinstance(table.columns, StreamTable):
        add_batches(table.columns, layout, job)
    else:
        _add_whole_columns(table.columns, layout, job)
    for side, nodes in enumerate(table.nodes):
        declared = as_column("nodes", nodes)
        job.reading.has_text_names |= holds_text(declared)
        declare_nodes(declared, len(layout.roles), job.on_side(side))
    if table.attributes:
        nodes = Cells.of(list(map(spelling_of, table.nodes[0])))
        add_attributes(job, table.label, nodes, table.attributes, True)
    return finish(job)


def _add_whole_columns(held: list[Any], layout: Layout, job: Job) -> None:
    names = {"source": "sources", "target": "targets"}
    columns: dict[str, Array] = {
        role: as_column(names.get(role, role), held[layout.columns[role]])
        for role in (*names, *layout.roles)
    }
    details = {
        role: given if hasattr(given, "__array__") else as_column(f"{role}_column", given)
        for role in (TIME, KIND)
        if role in layout.columns
        for given in [held[layout.columns[role]]]
    }
    for role, column in (columns | details).items():
        if len(column) != len(columns["source"]):
            raise InputError(
                f"sources has {len(columns['source'])} items and {names.get(role, role)} has"
                f" {len(column)}; give one for each edge"
            )
    add_columns(job, [columns.pop(end) for end in names], columns, layout.scale, details)
