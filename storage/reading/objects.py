"""Edges that a Python program holds, as sources for the conversion: columns, and data frames."""

from collections.abc import Iterable, Mapping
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
from coterie.storage.reading.attribute_columns import add_attributes
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeSink, Reading
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.node_table import finish
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.columns import assign_columns, finish_layout
from coterie.storage.reading.tables.frames import sample_of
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
    columns: list[Any]  # each becomes an array only if it is used
    # Nodes that exist even without edges; one list for each side.
    nodes: tuple[Iterable[Any], ...] = ()
    attributes: Mapping[str, list[Any]] | None = None  # of the nodes of the one side


def table_of_frame(
    labels: list[Any], columns: list[Any], indexes: list[int], options: ReadOptions
) -> Table:
    """A data frame as a `Table`, whose columns are chosen by the same rules as a file's."""
    layout = Layout(headings=list(map(str, labels)), fields=len(labels), indexes=indexes)
    rows = [[field or "nan" for field in row] for row in sample_of(columns)]
    assign_columns("the frame", layout, rows, options)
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
    names = {"source": "sources", "target": "targets"}
    columns: dict[str, Array] = {
        role: as_column(names.get(role, role), table.columns[layout.columns[role]])
        for role in (*names, *layout.roles)
    }
    details = {
        role: given if hasattr(given, "__array__") else as_column(f"{role}_column", given)
        for role in (TIME, KIND)
        if role in layout.columns
        for given in [table.columns[layout.columns[role]]]
    }
    for role, column in (columns | details).items():
        if len(column) != len(columns["source"]):
            raise InputError(
                f"sources has {len(columns['source'])} items and {names.get(role, role)} has"
                f" {len(column)}; give one for each edge"
            )
    add_columns(job, [columns.pop(end) for end in names], columns, layout.scale, details)
    for side, nodes in enumerate(table.nodes):
        declared = as_column("nodes", nodes)
        job.reading.has_text_names |= holds_text(declared)
        declare_nodes(declared, len(columns), job.on_side(side))
    if table.attributes:
        nodes = Cells.of(list(map(spelling_of, table.nodes[0])))
        add_attributes(job, table.label, nodes, table.attributes, True)
    return finish(job)
