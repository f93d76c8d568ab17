"""A view: its rows are made from the store's as they are needed.

It has no index, since the store's describes the whole graph. Work on all rows first writes the
view to a temporary store, which is kept as long as the view.
"""

import threading
from collections.abc import Generator
from functools import cached_property, partial
from typing import Any

import numpy as np

from coterie.storage.editing.edit import Edit
from coterie.storage.editing.nodes import Nodes
from coterie.storage.editing.streaming import write_edit
from coterie.storage.graph.attributes import Attribute
from coterie.storage.graph.decoded import DecodedGraph
from coterie.storage.graph.fastgraph import Address, InStore, StoredGraph
from coterie.storage.graph.names import Names
from coterie.storage.graph.records import RecordRows
from coterie.storage.graph.row_cache import RowCache
from coterie.storage.graph.rows import Block
from coterie.storage.graph.sieve import Sieve
from coterie.storage.keeping import temporary_graph
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array
from coterie.storage.views.cache import ViewCache
from coterie.storage.views.filters import Filter
from coterie.storage.views.names import SomeNames


class View(DecodedGraph):
    uncounted_as = "not yet counted"

    def __init__(self, base: InStore, filter: Filter) -> None:
        self.base, self.filter, self.label = base, filter, f"a view of {base.label}"
        self.columns, self.schema, self.manifest = base.roles, base.schema, base.manifest
        self._copying = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return view_on, (self.base, self.filter)

    @cached_property
    def _dropped(self) -> Array:
        return self.filter.dropped_from(self.base)

    @cached_property
    def names(self) -> Names:  # type: ignore[override]
        return SomeNames(self.base.names, self._dropped) if len(self._dropped) else self.base.names

    @cached_property
    def attributes(self) -> dict[str, Attribute]:
        if not isinstance(names := self.names, SomeNames):
            return self.base.attributes
        own = self.base.attributes.items()
        return {name: each.without(self._dropped, names.old_indices) for name, each in own}

    @cached_property
    def num_edges(self) -> int:  # type: ignore[override]
        return self.stored().num_edges

    @cached_property
    def _sieve(self) -> Sieve:
        return self.filter.sieve_on(self.base)._replace(dropped=self._dropped)

    @cached_property
    def _rows(self) -> RecordRows:
        return self.base.record_rows(sieve=self._sieve)

    def record_rows(self, *, streaming: bool = False) -> RecordRows:
        return self._rows

    def reader(self) -> RowCache:
        return ViewCache(self, self._rows)

    def read(self, numbers: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        yield
        return self._rows.edges(numbers, columns)

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        columns = self.gather(np.array([index]), self.roles).columns
        return columns.pop("indices"), columns

    def row_sizes(self, numbers: Array) -> Array:
        return self._rows.sizes(numbers)

    def in_order(self, progress: Progress = no_progress) -> StoredGraph:
        return self.stored(progress)

    def stored(self, progress: Progress = no_progress) -> StoredGraph:
        with self._copying:
            if "_copy" not in vars(self):
                count = len(self.base.names)
                kept = np.delete(np.arange(count, dtype=np.uint32), self._dropped)
                sieve = self._sieve._replace(
                    least_probability=0.0, least_weight=0.0, dropped=self._dropped[:0]
                )
                edit = Edit(
                    self.base.stored(progress),
                    Nodes.of(kept, count),
                    self.roles,
                    self.filter.minima,
                )
                build = partial(write_edit, edit._replace(sieve=sieve), Budget.of(), progress)
                self._copy = temporary_graph(lambda writer: build(writer).manifest, self.label)
                self._copy.names.were_reordered = self.base.names.were_reordered
        return self._copy

    def entropy_ratio(self) -> float:
        return self.stored().entropy_ratio()

    def describe(self) -> dict[str, Any]:
        """The facts of the view's own records, and none about the store's size or conversion."""
        facts = self.stored().describe()
        return {key: facts[key] for key in facts if key not in ("bytes", "conversion", "advice")}

    def identity(self) -> str:
        return self.base.identity() + repr(self.filter)

    def address(self) -> Address:
        base = self.base.address()
        return Address(partial(_view_at, base, self.filter), base.path)

    def check_unchanged(self) -> None:
        self.base.check_unchanged()


class _ViewOfCodedRows(View):
    """A packed store without records has no arrays to sieve, so its rows are decoded first."""

    def reader(self) -> RowCache:
        return RowCache(self)

    def read(self, numbers: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        yield
        bounds, found = self.base.gather(self._old_indices(numbers), self.roles)
        if isinstance(self.names, SomeNames):
            found["indices"] = self.names.new_indices(found["indices"].astype(np.int64))
        stays = found["indices"] >= 0
        for role, least in self.filter.minima:
            stays &= found[role] >= np.float32(least)
        kept = {name: found[name][stays] for name in ("indices", *columns)}
        return Block(np.append(0, np.cumsum(stays))[bounds], kept)

    def row_sizes(self, numbers: Array) -> Array:
        return self.base.degrees(self._old_indices(numbers))

    def _old_indices(self, indices: Array) -> Array:
        return self.names.old_indices(indices) if isinstance(self.names, SomeNames) else indices


def view_on(base: InStore, filter: Filter) -> View:
    return (_ViewOfCodedRows if base.is_packed and base.schema is None else View)(base, filter)


def _view_at(address: Address, filter: Filter) -> View:
    return view_on(address.open().in_store(), filter)
