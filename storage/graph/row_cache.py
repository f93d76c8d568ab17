"""A bounded cache of rows, which kernels read as they would a store."""

from collections.abc import Generator, Iterator
from typing import Protocol

import numpy as np

from coterie.storage.graph.names import Names
from coterie.storage.graph.row_access import find_slot, locate
from coterie.storage.graph.rows import Block, RowReader, Rows, rows_of
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import nothing, read_only, untouched_zeros
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS

_CACHED_ROWS = 1 << 16
_CACHED_NEIGHBORS = 1 << 22  # more only while one row and one batch are longer than this
BATCH_ROWS = 1 << 10
_BATCH_NEIGHBORS = 1 << 15


class Source(Protocol):
    columns: tuple[str, ...]

    @property
    def names(self) -> Names: ...
    def fetch(self, nodes: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]: ...
    def degrees(self, nodes: Array) -> Array: ...


class RowCache(RowReader):
    """Rows with their values and index, in a hash table by node. When full, the oldest leave."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._wanted = tuple(
            name
            for name in source.columns
            if COLUMNS[name].per != "node" or COLUMNS[name].index_partner
        )
        self._tags = np.zeros(2 * _CACHED_ROWS, np.int64)
        self._spans = np.empty(2 * len(self._tags), np.int64)
        # The rows lie end to end, in the order in which they came.
        self._nodes, self._bounds = np.zeros((2, _CACHED_ROWS + 1), np.int64)
        self._held = np.zeros(1, np.int64)  # their number, where a kernel can raise it
        self._columns, self._by_node = dict[str, Array](), dict[str, Array]()
        for name in ("indices", *self._wanted):
            if COLUMNS[name].per == "node":
                self._by_node[name] = untouched_zeros(len(source.names))
            else:
                self._columns[name] = np.empty(_CACHED_NEIGHBORS, COLUMNS[name].dtype)
        self._refresh()

    @property
    def _count(self) -> int:
        return int(self._held[0])

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        names = self._source.names
        all_known = names.is_complete()  # ask first, as another thread may be reading further
        rows = super().rows(uncertain, weighted)
        return rows._replace(num_nodes=names.known, all_known=all_known)

    def load(self, node: int, place: int, only_one: bool = False) -> Iterator[None]:
        if self._span(node).start < 0:
            yield from self._add(np.array([node]), None)
        rest = self._columns["indices"][self._span(node)][place:]
        coming = rest[: 1 if only_one else BATCH_ROWS].astype(np.int64)
        if len(wanted := coming[: _keep_absent(self._tags, coming)]):
            sizes = np.cumsum(self._source.degrees(wanted))
            yield from self._add(wanted[: 1 + sizes.searchsorted(_BATCH_NEIGHBORS)], node)

    def copy_of(self, node: int) -> dict[str, Array]:
        """The columns of a row that has just been loaded."""
        span = self._span(node)
        return {name: column[span].copy() for name, column in self._columns.items()}

    def _span(self, node: int) -> slice:
        """The slice that holds a node's row. Its start is negative if the row is not cached."""
        return slice(*_locate(self.rows(False), node))

    def _add(self, nodes: Array, in_hand: int | None) -> Iterator[None]:
        """Fetch and enter some rows. The row of `in_hand` stays, however old it is."""
        block = yield from self._source.fetch(nodes, self._wanted)
        size = self._bounds[self._count] + block.bounds[-1]
        if self._count + len(nodes) > _CACHED_ROWS or size > len(self._columns["indices"]):
            own = {} if in_hand is None else self.copy_of(in_hand)
            length = len(own.get("indices", ()))
            self._evict(len(nodes) + 1, int(block.bounds[-1]) + length)
            if in_hand is not None and self._span(in_hand).start < 0:
                self._append(np.array([in_hand]), Block(np.array([0, length]), own))
        self._append(nodes, block)

    def _append(self, nodes: Array, block: Block) -> None:
        first, start = self._count, self._bounds[self._count]
        for name, values in block.columns.items():
            if name in self._by_node:
                self._by_node[name][nodes] = values
            else:
                self._columns[name][start : start + len(values)] = values
        self._held += len(nodes)
        self._nodes[first : self._count] = nodes
        self._bounds[first : self._count + 1] = start + block.bounds
        _enter(self._tags, self._spans, self._nodes, self._bounds, first, self._count)

    def _evict(self, rows: int, entries: int) -> None:
        """Keep only the newest rows, so that the cache is half full once so many more have come."""
        bounds, end = self._bounds[: self._count + 1], self._bounds[self._count]
        first = int(bounds.searchsorted(end + entries - _CACHED_NEIGHBORS // 2))
        first = min(self._count, max(first, self._count + rows - _CACHED_ROWS // 2))
        start, self._held[0] = bounds[first], self._count - first
        for name, old in self._columns.items():
            self._columns[name] = np.empty(max(_CACHED_NEIGHBORS, entries), old.dtype)
            self._columns[name][: end - start] = old[start:end]
        self._nodes[: self._count] = self._nodes[first : first + self._count]
        self._bounds[: self._count + 1], self._tags[:] = bounds[first:] - start, 0
        _enter(self._tags, self._spans, self._nodes, self._bounds, 0, self._count)
        self._refresh()

    def _refresh(self) -> None:
        arrays, tags = self._columns | self._by_node | {"indptr": self._spans}, self._tags

        def column(name: str) -> Array:
            return read_only(arrays[name]) if name in arrays else nothing(COLUMNS[name].dtype)

        super().__init__(lambda *uses: rows_of(0, column, *uses)._replace(tags=read_only(tags)))


@kernel
def _locate(rows: Rows, node: int) -> tuple[int, int]:
    return locate(rows, node)


@kernel
def _keep_absent(tags: Array, nodes: Array) -> int:
    kept = 0
    for node in nodes:
        nodes[kept] = node
        kept += tags[find_slot(tags, node)] == 0
    return kept


@kernel
def _enter(tags: Array, spans: Array, nodes: Array, bounds: Array, first: int, last: int) -> None:
    for i in range(first, last):
        slot = find_slot(tags, nodes[i])
        tags[slot], spans[2 * slot], spans[2 * slot + 1] = nodes[i] + 1, bounds[i], bounds[i + 1]
