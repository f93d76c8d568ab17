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
from coterie.storage.reading.any_table import is_table
from coterie.storage.reading.arrays import as_column, declare_nodes
from coterie.storage.reading.edges import EdgeSink, EdgeSource, Reading
from coterie.storage.reading.files import read_files
from coterie.storage.reading.job import Job
from coterie.storage.reading.node_table import finish
from coterie.storage.reading.objects import read_frame, read_table
from coterie.storage.reading.options import KNOWN_TYPES, NODE_OPTIONS, ReadOptions
from coterie.storage.reading.stored import Codes, read_store
from coterie.storage.reading.tables.columns import ENDS_ONLY
from coterie.storage.reading.text.streams import NoEdgesError
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import NameLike, PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import WEIGHT

_ON_NODES = {"name_type", "encoding", "time_format", KNOWN_TYPES, *NODE_OPTIONS}
_NOT_FOR_REMOVALS = {
    *("min_probability", "min_weight", "probability_scale", "time_column", "kind_column"),
    *NODE_OPTIONS,
}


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
        self._given: Any = {key: value for key, value in options.items() if value is not None}
        self._options = _like_the_store(old, self._options)

    def additions(self, edges: Any, nodes: Iterable[NameLike]) -> StoredGraph | None:
        names, roles = as_column("add_nodes", nodes), self._old.roles
        if edges is None and not len(names) and self._options.get("node_table") is None:
            return None
        if isinstance(edges, Iterator) and not is_table(edges):
            edges = list(edges)
        has_none = edges is None or (isinstance(edges, list | tuple) and not edges)
        options = self._options
        if has_none:
            options = {key: options[key] for key in options.keys() & _ON_NODES}
        source = self._source(edges, options, roles[0] if len(roles) == 1 else "")

        def with_nodes(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
            reading = source(sink, budget, progress)
            declare_nodes(names, len(reading.roles), sink)
            return reading

        return self._stored(with_nodes, "add", edges)

    def removals(self, edges: Any) -> StoredGraph | None:
        if edges is None:
            return None
        options = {key: self._options[key] for key in self._options.keys() - _NOT_FOR_REMOVALS}
        if isinstance(edges, list | tuple | Iterator) and not is_table(edges):
            edges = [
                each[:2] if isinstance(each, list | tuple) and len(each) < 7 else each
                for each in edges
            ]
        source = self._source(edges, options | {"duplicates": "max", ENDS_ONLY: True}, WEIGHT)

        def without_values(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
            tags = int(self._old.is_directed)  # the last column, which has the direction
            reading = source(
                lambda b: sink(b._replace(values=b.values[:, max(0, b.values.shape[1] - tags) :])),
                budget,
                progress,
            )
            reading.roles = ()
            return reading

        return self._stored(without_values, "remove", edges)

    def _source(self, edges: Any, options: Any, role: str) -> EdgeSource:
        if isinstance(edges, str | os.PathLike):
            return partial(_read_changes, edges, options, role)
        if isinstance(edges, Graph):
            return partial(read_graph, opened(edges).in_order(self._progress), options)
        if is_table(edges):
            return partial(read_frame, edges, options, value_role=role)
        # In tuples, the time and the kind come last, unless their numbers are given.
        details = [key for key in ("time_column", "kind_column") if key in options]
        last = {key: place for place, key in enumerate(details, -len(details))}
        places = last | {key: self._given[key] for key in details if key in self._given}
        table = table_of_edges(() if edges is None else edges, None, None, None, (), places)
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


def _like_the_store(old: StoredGraph, options: Any) -> Any:
    """The options with which changes are read as the store's own source was."""
    given = {key: value for key, value in options.items() if value is not None}
    own: Any = {KNOWN_TYPES: {name: each.type for name, each in old.attributes.items()}}
    for key in ("directed", "time_column", "kind_column"):
        stored = getattr(old.schema, key, None) or None
        if stored is None and given.get(key) not in (None, False):
            raise InputError(
                f"{old.label} was converted without {option(key)}, and an update cannot add it;"
                " leave it out, or convert the whole graph again"
            )
        own |= {} if stored is None else {key: stored}
    if old.schema is None:
        return own | given
    for key in given.keys() & {"min_probability", "min_weight"}:
        raise InputError(
            f"{old.label} keeps all its records, so {option(key)} does not apply to an update;"
            " filter the result with a view"
        )
    if given.setdefault("duplicates", old.schema.duplicates) != old.schema.duplicates:
        raise InputError(
            f"the records of {old.label} merge by {option('duplicates', old.schema.duplicates)},"
            " which an update cannot change; leave that option out"
        )
    return own | {"time_format": old.schema.time_format} | given | {"directed": old.is_directed}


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
        own: Any = {key: value for key, value in options.items() if key in _ON_NODES}
        return finish(Job(own, sink, budget, progress, None))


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
    return finish(job)
