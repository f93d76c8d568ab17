"""A cache of rows that a search's kernel fills itself, through a callback.

A search asks for rows hundreds of times, and a return to Python costs more than most rows do.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.row_access import find_slot
from coterie.storage.graph.row_cache import BATCH_ROWS, RowCache
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.callbacks import Callback
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

ROW_COST = 64  # of loading a row, beyond its entries, in entries of a scanned row


class Table(NamedTuple):
    """The arrays of a `RowCache`. A column that it does not hold is empty."""

    tags: Array = np.empty(0, np.int64)
    spans: Array = np.empty(0, np.int64)
    nodes: Array = np.empty(0, np.int64)
    bounds: Array = np.empty(0, np.int64)
    held: Array = np.empty(0, np.int64)
    coming: Array = np.empty(0, np.int64)  # the nodes whose rows are about to be loaded
    indices: Array = np.empty(0, np.uint32)
    probability: Array = np.empty(0, np.float32)
    weight: Array = np.empty(0, np.float32)
    similarity: Array = np.empty(0, np.uint16)
    far_end: Array = np.empty(0, np.uint32)


class KernelCache(RowCache, ABC):
    @abstractmethod
    def _loader_for(self, table: Table) -> Callback:
        """A callback that takes what `load` takes, and returns the work that it has done.

        That is 0 if the next row does not fit or is damaged, which `load` then deals with.
        """

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        if (uncertain, weighted) not in self._known:
            rows = super().rows(uncertain, weighted)
            self._known[uncertain, weighted] = rows._replace(loader=self._loader.address)
        return self._known[uncertain, weighted]

    def _refresh(self) -> None:
        super()._refresh()
        self._known = dict[tuple[bool, bool], Rows]()
        own = self._tags, self._spans, self._nodes, self._bounds, self._held
        columns = {name: self._columns[name] for name in self._columns.keys() & Table._fields}
        self._loader = self._loader_for(Table(*own, np.empty(BATCH_ROWS, np.int64), **columns))


@kernel(inline=True)
def list_coming(table: Table, node: int, place: int, most: int) -> int:
    """List the node if its row is absent, or else such neighbours among `most` from `place` on."""
    slot, count = find_slot(table.tags, node), 0
    if not table.tags[u64(slot)]:
        table.coming[0] = node
        return 1
    first = table.spans[2 * slot] + min(place, 1 << 32)
    for at in range(first, min(table.spans[2 * slot + 1], first + min(most, len(table.coming)))):
        other = table.coming[u64(count)] = table.indices[u64(at)]
        count += table.tags[u64(find_slot(table.tags, other))] == 0
    return count


@kernel(inline=True)
def room_at(table: Table, length: int) -> int:
    """Where the next row starts, or -1 if one of this length does not fit."""
    held = table.held[0]
    fits = held + 1 < len(table.nodes) and table.bounds[held] + length <= len(table.indices)
    return int(table.bounds[held]) if fits else -1


@kernel(inline=True)
def enter_row(table: Table, node: int, end: int) -> None:
    slot, held = find_slot(table.tags, node), table.held[0]
    table.tags[slot], table.spans[2 * slot] = node + 1, table.bounds[held]
    table.spans[2 * slot + 1] = table.bounds[held + 1] = end
    table.nodes[held], table.held[0] = node, held + 1
