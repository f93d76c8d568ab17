"""The base of every source whose rows are not mapped arrays, and have to be read or decoded.

Such a source numbers its nodes as it likes, and gives `read` and `row_sizes` by those numbers. Its
names say which number each has. Here its rows are put in order of name, so that ties are broken,
and sums are taken, as on any other source.
"""

import pickle
import threading
from abc import abstractmethod
from collections.abc import Generator
from functools import cached_property, partial
from typing import Any

import numpy as np

from coterie.storage.graph.attributes import write_attributes
from coterie.storage.graph.fastgraph import Address, FastGraph, StoredGraph
from coterie.storage.graph.row_cache import RowCache
from coterie.storage.graph.rows import Block
from coterie.storage.graph.weighted import Streamed, Weighted
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.mapped import nothing, read_only
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, NAME_COLUMNS
from coterie.storage.stores.containers import temporary_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import ZarrWriter


class DecodedGraph(FastGraph):
    @abstractmethod
    def read(self, numbers: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        """Return these nodes' rows: "indices" and the `columns`. It yields during a long read."""

    @abstractmethod
    def row_sizes(self, numbers: Array) -> Array:
        """These nodes' degrees. Estimates will do if `in_order` gives another graph."""

    def fetch(self, nodes: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        """As `read`, by index."""
        bounds, found = yield from self.read(self.names.numbers_of(nodes), columns)
        if len(found["indices"]) and found["indices"].max() >= self.names.known:
            raise self.damage()
        if self.names.is_renumbered:
            found["indices"] = self.names.indices_of(found["indices"])
            owners = np.repeat(np.arange(len(nodes)), np.diff(bounds))
            order = np.argsort(owners << 32 | found["indices"])
            found = {n: x if COLUMNS[n].per == "node" else x[order] for n, x in found.items()}
        return Block(bounds, {n: np.asarray(x, COLUMNS[n].dtype) for n, x in found.items()})

    def reader(self) -> RowCache:
        return RowCache(self)

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        if not hasattr(self._own, "cache"):
            self._own.cache = self.reader()
        for _ in self._own.cache.load(index, 0):
            pass
        columns = self._own.cache.copy_of(index)
        return columns["indices"], {role: columns[role] for role in self.roles}

    def degrees(self, nodes: Array) -> Array:
        return self.row_sizes(self.names.numbers_of(nodes))

    def gather(self, nodes: Array, roles: tuple[str, ...]) -> Block:
        steps = self.fetch(nodes, roles)
        try:
            while True:
                next(steps)
        except StopIteration as end:
            return Block(*end.value)

    def starts(self) -> Array:
        return np.append(0, np.cumsum(self.degrees(np.arange(len(self.names))), dtype=np.int64))

    def block(self, first: int, last: int, roles: tuple[str, ...]) -> Block:
        return self.gather(np.arange(first, last), roles)

    def column(self, name: str) -> Array:
        names = dict(zip(NAME_COLUMNS[self.names.kind], self.names.arrays(), strict=True))
        parts = self.gather_in_parts(np.arange(len(self.names) * (name in self.columns)), (name,))
        own = names.get(name, nothing(COLUMNS[name].dtype))
        return read_only(np.concatenate([own, *(columns[name] for _, columns in parts)]))

    def weighted(self, role: str | None) -> Streamed:
        roles = tuple(each for each in self.roles if each == role)

        def part(first: int, last: int) -> Weighted:
            bounds, columns = self.block(first, last, roles)
            weights = columns[roles[0]] if roles else nothing("float32")
            return Weighted(*map(read_only, (bounds, columns["indices"], weights)))

        return Streamed(self.starts(), len(self.names), bool(roles), part)

    def stored(self, progress: Progress = no_progress) -> StoredGraph:
        """A temporary store, which is kept as long as this graph."""

        def build(writer: ZarrWriter) -> Manifest:
            count, done = len(self.names), 0
            for name in ("indices", *self.columns, *NAME_COLUMNS[self.names.kind]):
                writer.append(name, np.empty(0) if name in self.columns else self.column(name))
            for owners, columns in self.gather_in_parts(np.arange(count), self.columns):
                for name, values in columns.items():
                    writer.append(name, values)
                progress("copying", done := done + len(owners), 2 * self.num_edges)
            writer.append("indptr", self.starts())
            nodes = np.arange(count)
            write_attributes(writer, ((n, each.take(nodes)) for n, each in self.attributes.items()))
            return Manifest(count, self.num_edges, self.manifest.conversion, self.manifest.notes)

        if "_copy" not in vars(self):
            self._copy = StoredGraph(temporary_store(build, self.label))
        return self._copy

    def address(self) -> Address:
        return self.opened_from or Address(partial(pickle.loads, pickle.dumps(self)))

    @cached_property
    def _own(self) -> threading.local:
        return threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_own", "_copy")}
