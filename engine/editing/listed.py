"""Reading the edges that an update adds or removes."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from coterie.graphs.graph import Graph, opened
from coterie.graphs.loading import table_of_edges
from coterie.storage.conversion.text_stores import conversion
from coterie.storage.graph.fastgraph import FastGraph, StoredGraph
from coterie.storage.graph.names import plain_integer
from coterie.storage.keeping import temporary_graph
from coterie.storage.reading.arrays import as_column, declare_nodes
from coterie.storage.reading.edges import EdgeSink, EdgeSource, Reading
from coterie.storage.reading.files import read_files
from coterie.storage.reading.job import Job
from coterie.storage.reading.objects import read_table, table_of_frame
from coterie.storage.reading.options import ReadOptions, name_type_in
from coterie.storage.reading.stored import Codes, read_store
from coterie.storage.reading.tables.columns import ENDS_ONLY
from coterie.storage.reading.tables.frames import frame_columns
from coterie.storage.reading.text.streams import NoEdgesError
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import NameLike, PathLike
from coterie.storage.stores.columns import WEIGHT

_ON_VALUES = {"min_probability", "min_weight", "probability_scale"}


class ChangeReader:
    """Turns a list of changes into a temporary store, which sorts it within the memory budget."""

    def __init__(
        self,
        old: StoredGraph,
        options: ReadOptions,
        budget: Budget,
        progress: Progress,
        folder: Any,
    ) -> None:
        self._old, self._budget, self._progress, self._folder = old, budget, progress, folder
        self._options: Any = {**options, "name_type": str} if old.names.kind is str else options

    def additions(self, edges: Any, nodes: Iterable[NameLike]) -> StoredGraph | None:
        names, roles = as_column("add_nodes", nodes), self._old.roles
        if edges is None and not len(names):
            return None
        if isinstance(edges, Iterator):
            edges = list(edges)
        has_none = edges is None or (isinstance(edges, list | tuple) and not edges)
        options = {"name_type": self._options.get("name_type")} if has_none else self._options
        source = self._source(edges, options, roles[0] if len(roles) == 1 else "")

        def with_nodes(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
            reading = source(sink, budget, progress)
            declare_nodes(names, len(reading.roles), sink)
            return reading

        return self._stored(with_nodes, "add", edges)

    def removals(self, edges: Any) -> StoredGraph | None:
        if edges is None:
            return None
        options = {key: value for key, value in self._options.items() if key not in _ON_VALUES}
        if isinstance(edges, list | tuple | Iterator):
            edges = [
                each[:2] if isinstance(each, list | tuple) and len(each) < 5 else each
                for each in edges
            ]
        source = self._source(edges, options | {"duplicates": "max", ENDS_ONLY: True}, WEIGHT)

        def without_values(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
            reading = source(lambda b: sink(b._replace(values=b.values[:, :0])), budget, progress)
            reading.roles = ()
            return reading

        return self._stored(without_values, "remove", edges)

    def _source(self, edges: Any, options: Any, role: str) -> EdgeSource:
        if isinstance(edges, str | os.PathLike):
            return partial(_read_changes, edges, options, role)
        if isinstance(edges, Graph):
            return partial(read_graph, opened(edges).in_order(self._progress), options)
        if (frame := frame_columns(edges)) is not None:
            table = table_of_frame(*frame, options)
        else:
            table = table_of_edges(() if edges is None else edges, None, None, None, ())
        return partial(read_table, table._replace(label="the changes"), options, value_role=role)

    def _stored(self, source: EdgeSource, keyword: str, edges: Any) -> StoredGraph:
        label = os.fspath(edges) if isinstance(edges, str | os.PathLike) else keyword
        build = conversion(source, self._budget, self._progress)
        listed = temporary_graph(build, label, self._folder)
        if len(self._old.names) and len(listed.names) and listed.names.kind != self._old.names.kind:
            example = next((n for n in listed.names if plain_integer(str(n)) is None), "")
            raise InputError(
                f"{label} has the name {example!r}, but the names in {self._old.label} are"
                " integers; correct the name, or relabel the graph with strings first"
            )
        return listed


def _read_changes(
    path: PathLike,
    options: ReadOptions,
    role: str,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
) -> Reading:
    try:
        return read_files([path], options, sink, budget, progress, role)
    except NoEdgesError:
        log.info("%s holds no edges", path)
        return Reading(name_type=name_type_in(options))


def read_graph(
    graph: FastGraph,
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
    codes: Codes | None = None,
) -> Reading:
    job = Job(options, sink, budget, progress, None, from_python=True)
    read_store(graph, job, codes)
    return job.finish()
