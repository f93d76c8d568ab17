"""The order in which a graph's file has its nodes, for partitions that only number them."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from coterie.graphs.graph import indices_of
from coterie.storage.graph.names import Names
from coterie.storage.reading.any_table import open_table
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.files import read_files
from coterie.storage.reading.formats.detection import find_format
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.reading.tables.node_headings import pair_of_nodes
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.runtime.wording import either
from coterie.tables.node_lists import headed_node_columns, listed_nodes

ORDER_OPTION = either("read_communities(order=)", "--node-order")

_WITH_ATTRIBUTES = ("pajek", "gml", "graphml", "gexf", "json")


def node_order(finder: Finder, order: Any, encoding: str | None) -> Array:
    """The indices of the nodes, in the order of a graph's file, of a table or of a list."""
    names = finder.names
    if isinstance(order, str | os.PathLike) and (format := _graph_format(finder, order, encoding)):
        found, stranger = _first_mentions(finder, order, {"encoding": encoding})
        for key in ("id", "label", "name") if stranger and format in _WITH_ATTRIBUTES else ():
            with suppress(InputError):  # the graph may have been read with --name-attribute
                options: ReadOptions = {"encoding": encoding, "name_attribute": key}
                if (again := _first_mentions(finder, order, options))[1] is None:
                    return again[0]
        if stranger is None:
            return found
        raise InputError(
            f"{order} has the node {stranger!r}, which the graph lacks; give"
            f" {ORDER_OPTION} the file that the graph was made from"
        )
    given = listed_nodes(names, order, "order", must_exist=True, encoding=encoding)
    return _without_repeats(names, indices_of(names, given, "order", must_exist=True))


def _graph_format(finder: Finder, path: PathLike, encoding: str | None) -> str | None:
    """The format of a graph's file, or None if the file is a list of nodes."""
    with TextStream(path, encoding) as stream:
        format = find_format(stream, {})
    if format in (None, "parquet", "zip", "tar"):
        with open_table(path, "nodes", finder=finder, encoding=encoding) as table:
            is_list = table.width == 1 or bool(headed_node_columns(table, finder))
            is_list = is_list or all(finder.has(" ".join(row)) for row in table.sample)
            if is_list and not pair_of_nodes(table.headings):
                return None
    return format or "edges"


def _first_mentions(
    finder: Finder, path: PathLike, options: ReadOptions
) -> tuple[Array, str | None]:
    """The nodes as the file declares them, or else as its edges first mention them.

    Also returns a name that the graph lacks, if the file has one.
    """
    unseen = np.ones((2, len(finder.names)), bool)
    parts: list[list[Array]] = [[np.empty(0, np.int64)] for _ in unseen]
    strangers: list[str] = []

    def sink(block: EdgeBlock) -> None:
        codes, is_declared = block.ends.reshape(-1), int(block.declared == len(block.ends))
        cells = Cells.of_spans(codes, block.text)
        found = finder.find(cells)
        strangers[:] = strangers or cells.take(np.flatnonzero(found == ABSENT)[:1]).strings()
        found = found[(found != ABSENT) & unseen[is_declared, found]]
        parts[is_declared].append(found[np.sort(np.unique(found, return_index=True)[1])])
        unseen[is_declared, found] = False

    read_files([path], options, sink, Budget.of(None, 1), no_progress)  # one thread keeps order
    return np.concatenate(parts[1] if len(parts[1]) > 1 else parts[0]), next(iter(strangers), None)


def _without_repeats(names: Names, indices: Array) -> Array:
    if (counts := np.bincount(indices, minlength=1)).max() > 1:
        node = names.at(int(counts.argmax()))
        raise InputError(f"the order of nodes has {node!r} more than once; list each node once")
    return indices
