"""Which nodes a new store has, with their names and values. Old nodes keep their order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.attributes import Attribute, write_attributes
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.attribute_types import combined
from coterie.storage.runtime.mapped import nothing, read_only
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, merge_into, value_columns
from coterie.storage.stores.zarr_store import ZarrWriter

NONE = 2**32 - 1  # in place of a node's index
_FEW = 64  # if under one in this many nodes is kept, use binary search and no table
_NAMES_AT_ONCE = 1 << 16


class Nodes(NamedTuple):
    """The mapping between old and new node indices, as read-only arrays."""

    sources: Array  # for each new node, the old one or NONE
    new_of_old: Array  # the inverse. It is empty if few nodes are kept, and none added

    @classmethod
    def of(cls, sources: Array, old_count: int, *, may_be_few: bool = True) -> "Nodes":
        if may_be_few and len(sources) * _FEW < old_count:
            return cls(read_only(sources.astype(np.uint32)), nothing("uint32"))
        return cls(read_only(sources.astype(np.uint32, copy=False)), inverse(sources, old_count))


def inverse(indices: Array, count: int) -> Array:
    """For each number below `count`, its position in `indices`, or NONE."""
    places = np.full(count + 1, NONE, np.uint32)
    places[np.minimum(indices, count)] = np.arange(len(indices), dtype=np.uint32)
    return read_only(places[:count])


def write_nodes(
    writer: ZarrWriter, parts: list[tuple[StoredGraph, Array]], kind: type, replaces: bool
) -> None:
    """Write the names and values of the new nodes.

    Each part is a graph and an array that gives, for every new node, the same node in that graph,
    or NONE. If `replaces`, a value in a later part takes the place of an earlier one.
    """
    for name in value_columns({name for graph, _ in parts for name in graph.columns}, "node"):
        column = np.zeros(len(parts[0][1]), COLUMNS[name].dtype)
        for graph, indices in (part for part in parts if name in part[0].columns):
            places = np.flatnonzero(indices != NONE)
            values = graph.column(name)[indices[places]]
            column[places[values > 0] if replaces else []] = 0
            merge_into(column, name, places, values)
        writer.append(name, column)
    write_attributes(writer, _attributes_of(parts))
    written = 0
    writer.append("names" if kind is int else "name_bytes", np.empty(0))
    if kind is str:
        writer.append("name_offsets", np.zeros(1))
    for start in range(0, len(parts[0][1]), _NAMES_AT_ONCE):
        some = [(graph, indices[start : start + _NAMES_AT_ONCE]) for graph, indices in parts]
        if kind is int:
            writer.append("names", _integers(some))
        else:
            data, lengths = _texts(some)
            writer.append("name_bytes", data)
            writer.append("name_offsets", written + np.cumsum(lengths))
            written += len(data)


def _attributes_of(parts: list[tuple[StoredGraph, Array]]) -> Iterator[tuple[str, Attribute]]:
    for name in dict.fromkeys(name for graph, _ in parts for name in graph.attributes):
        own = [
            (graph.attributes[name], np.where(indices == NONE, -1, indices.astype(np.int64)))
            for graph, indices in parts
            if name in graph.attributes
        ]
        yield name, combined(name, own, len(parts[0][1]))


def _integers(parts: list[tuple[StoredGraph, Array]]) -> Array:
    names = np.empty(len(parts[0][1]), np.int64)
    for graph, indices in parts:
        names[indices != NONE] = graph.names.integers(indices[indices != NONE])
    return names


def _texts(parts: list[tuple[StoredGraph, Array]]) -> tuple[Array, Array]:
    starts, lengths, owners = np.zeros((3, len(parts[0][1])), np.int64)
    for number, (graph, indices) in enumerate(parts):
        offsets, given = graph.column("name_offsets"), indices != NONE
        starts[given], owners[given] = offsets[indices[given]], number
        ends = offsets[1:][indices[given]]
        lengths[given] = ends - starts[given]
        size = len(graph.column("name_bytes"))
        if not ((starts[given] >= 0) & (starts[given] < ends) & (ends <= size)).all():
            raise graph.damage()
    places = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    data, owners = np.empty(len(places), np.uint8), np.repeat(owners, lengths)
    for number, (graph, _) in enumerate(parts):
        data[owners == number] = graph.column("name_bytes")[places[owners == number]]
    return data, lengths
