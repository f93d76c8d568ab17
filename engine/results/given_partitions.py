"""Communities that a user brings, as a `Partition`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.graphs.graph import Graph, opened
from coterie.results.memberships import Memberships, memberships_from, tolerate_unknown
from coterie.results.partitions import Partition
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.names import Names
from coterie.storage.reading.tables.finder import Finder
from coterie.storage.reading.tables.table import Column
from coterie.storage.runtime.errors import InputError, UnknownNodeError
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.types import Name, NameLike
from coterie.tables.community_files import Hints
from coterie.tables.node_order import node_order


def read_communities(
    graph: Graph,
    table: Any,
    *,
    column: Column | None = None,
    order: Any = None,
    format: str | None = None,
    encoding: str | None = None,
    must_exist: bool = False,
) -> Partition:
    """Read communities that Coterie or another program has written.

    Every function that takes communities also takes their file. Use this one to look at them, or to
    say which column holds them, or which order their nodes are in. See docs/tables.md.

    Args:
        graph: The graph that the nodes belong to.
        table: The path of a text file, Parquet file or workbook, or a data frame, or communities in
            any other form that `score` accepts.
        column: The column that holds the communities, as its heading or its number counted from 1.
        order: For a table that only numbers its nodes, or has labels alone, the order of those
            nodes. Give the path of the graph's file, such as a Pajek network, or a table or list of
            the nodes. By default, labels alone go to the nodes in order of name.
        format: The format of the table, if it cannot be detected. See `score` for the choices.
        encoding: The text encoding of the files, if it is not UTF-8.
        must_exist: Whether a name that is not in the graph is an error. By default it is left out,
            with a warning.

    Returns:
        A `Partition` that maps each node to its label, as the table has it. Nodes that are in no
        community are not among its keys.

    Example:
        >>> from pathlib import Path
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> _ = Path("nodes.csv").write_text("Id,age,team\\n1,30,red\\n2,41,red\\n3,41,blue\\n")
        >>> dict(coterie.read_communities(graph, "nodes.csv", column="team"))
        {1: 'red', 2: 'red', 3: 'blue'}
    """
    stored = opened(graph).in_store(no_progress)
    nodes = None if order is None else node_order(Finder(stored.names), order, encoding)
    given = memberships_from(stored.names, table, Hints(format, column, nodes, encoding))
    if must_exist and given.unknown:
        raise InputError(given.fault("remove them, or check the graph"))
    return GivenPartition(stored, tolerate_unknown(given))


class GivenPartition(Partition):
    """A partition whose labels may be text, and that need not cover the graph."""

    def __init__(self, graph: InStore, given: Memberships) -> None:
        count, old = len(given.labels), given.groups
        groups, labels = old.largest_first(), np.fromiter(given.labels, object, count)
        if old.overlap():
            order = np.argsort(-old.sizes, kind="stable")
            groups = Groups.of(given.nodes, np.argsort(order)[given.numbers], len(graph.names))
        else:
            order = np.empty(count, np.int64)
            order[groups.labels] = old.labels
        are_numbers = set(map(type, given.labels)) <= {int}
        numbers = np.array(labels[order].tolist(), np.int64) if are_numbers else labels[order]
        super().__init__(graph, groups, "converged", old.overlap(), (numbers, given.next_number))
        self._label, self._gone = given.label, given.gone
        self._is_member = groups.starts[1:] > groups.starts[:-1]
        if not self._is_member.all():
            self._graph = None  # only the sizes can be drawn

    def _memberships(self, names: Names) -> Memberships | None:
        if (found := super()._memberships(names)) is None:
            return None
        own = replace(found, label=self._label, left_out=self._gone)
        if "groups" in vars(found):
            own.groups = found.groups
        return own

    def __len__(self) -> int:
        return int(np.count_nonzero(self._is_member))

    def __iter__(self) -> Iterator[Name]:
        if self._is_member.all():
            return super().__iter__()
        return iter(self._names.take(np.flatnonzero(self._is_member)))

    def __getitem__(self, node: NameLike) -> Any:
        if not self._is_member[self._names.index(node)]:
            raise UnknownNodeError(f"node {node!r} is in no community of {self._label}")
        return super().__getitem__(node)
