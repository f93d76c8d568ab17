"""A packed store as a source of rows."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.storage.graph.decoded import DecodedGraph
from coterie.storage.graph.fastgraph import InStore, StoredGraph
from coterie.storage.graph.paging import cut_rows
from coterie.storage.graph.row_cache import RowCache
from coterie.storage.graph.rows import Block
from coterie.storage.graph.weighted import InBatches, InOrder, Numbered
from coterie.storage.packed.coding import Coded
from coterie.storage.packed.lookup import Lookup, count_entries, far_ends, read_rows
from coterie.storage.packed.passes import CodedRows
from coterie.storage.packed.renaming import Room
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.resources import GIB, count_threads, format_size, ordered_map
from coterie.storage.runtime.staging import check_disk
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import (
    COLUMNS,
    PROBABILITY,
    SIMILARITIES,
    WEIGHT,
    size_of,
    value_columns,
)
from coterie.storage.stores.containers import temporary_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.store import PART_LENGTH, Store
from coterie.storage.stores.zarr_store import ZarrWriter

if TYPE_CHECKING:
    from coterie.storage.graph.records import RecordRows
    from coterie.storage.graph.sieve import Sieve

DECODED_WHOLE = 1 << 24  # up to so many half-edges, a job that makes many passes decodes them once


class PackedGraph(InStore, DecodedGraph):
    """Its rows, values and index are in order of number, and all else is in order of name."""

    is_packed = True

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        own, is_indexed = store.for_lookup, "coded_similarity" in store
        values = (*value_columns(self.columns), *value_columns(self.columns, "node"))
        self.columns = values + SIMILARITIES * is_indexed
        self.names.renumber(own("numbers"), own("ranks"))
        self._entries = 2 * self.num_edges
        self.lookup = Lookup(
            Coded(own("indptr"), own("coded_offsets"), own("coded_rows")),
            self._entries,
            own("numbers"),
            own("node_facts").view(np.uint32) if is_indexed else own("ranks"),
            int(is_indexed),
            *map(own, (PROBABILITY, WEIGHT, "coded_similarity", "node_strength")),
        )

    @property
    def has_index(self) -> bool:
        return "similarity" in self.columns

    def record_rows(self, *, streaming: bool = False, sieve: "Sieve | None" = None) -> "RecordRows":
        source = self.stored() if self.schema is None else self
        return InStore.record_rows(source, streaming=streaming, sieve=sieve)

    # Some rows, at random.

    def reader(self) -> RowCache:
        from coterie.storage.packed.cache import PackedCache

        return PackedCache(self, self.lookup)

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        columns = self.gather(np.array([index]), self.roles).columns
        return columns.pop("indices"), columns

    def degree(self, index: int) -> int:
        return int(self.degrees(np.array([index]))[0])

    def row_sizes(self, numbers: Array) -> Array:
        sizes = np.empty(len(numbers), np.int64)
        if not count_entries(self.lookup, numbers.astype(np.uint32), sizes):
            raise self.damage()
        return sizes

    def fetch(self, nodes: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        return self.read(self.names.numbers_of(nodes), columns)

    def read(self, numbers: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        """As in `DecodedGraph`, but the neighbours are already indices, in their order."""
        yield
        numbers, sizes = numbers.astype(np.uint32), self.row_sizes(numbers)
        bounds, room = np.append(0, np.cumsum(sizes)), Room.holding(int(sizes.max(initial=0)))
        indices, places = np.empty(bounds[-1], np.uint32), np.empty(bounds[-1] * any(columns), "i8")
        if not read_rows(self.lookup, numbers, room, indices, places):
            raise self.damage()

        def column(name: str) -> Array:
            if name == "far_end":
                others = self.names.numbers_of(indices)
                if others.max(initial=0) >= max(1, len(self.names)):
                    raise self.damage()
                return far_ends(self.lookup, places, others)
            own = self.store.for_lookup("coded_similarity" if name == "similarity" else name)
            return own.take(self.names.indices_of(numbers) if _is_by_node(name) else places)

        return Block(bounds, {"indices": indices} | {name: column(name) for name in columns})

    # All rows.

    def column(self, name: str) -> Array:
        if COLUMNS[name].per == "half_edge":
            return DecodedGraph.column(self, name)
        return self.store.for_streaming(name)

    def starts(self) -> Array:
        return self._starts

    @cached_property
    def _starts(self) -> Array:
        self.check_ranges()
        return DecodedGraph.starts(self)

    def numbered(self, role: str | None) -> Numbered[InBatches]:
        rows: InBatches = self.coded_rows(role)
        if self._entries <= DECODED_WHOLE:
            rows = rows.part(0, len(self.names))
        return Numbered(rows, self.column("numbers"), self.column("ranks"))

    def numbered_in_order(self, role: str | None) -> Numbered[InOrder]:
        return self.numbered(role)

    def coded_rows(self, role: str | None) -> CodedRows:
        self.check_ranges()
        own = self.store.for_streaming
        coded = Coded(own("indptr"), own("coded_offsets"), own("coded_rows"))
        return CodedRows(coded, own(role) if role else nothing("float32"), self.damage)

    def neighbors_in(self, first: int, last: int) -> Array:
        return self._bare.part(first, last).indices

    @cached_property
    def _bare(self) -> CodedRows:
        return self.coded_rows(None)

    def check_ranges(self) -> None:
        """As in `InStore`. The rows themselves are checked whenever they are decoded."""
        if not self._in_range:
            ranks = self.column("ranks")
            for at, part in self.store.in_parts("numbers"):
                if part.max() >= len(ranks) or (ranks[part] != np.arange(at, at + len(part))).any():
                    raise self.damage()
            super().check_ranges()

    def stored(self, progress: Progress = no_progress) -> StoredGraph:
        """A temporary plain store without the index, which is kept as long as this graph."""

        def build(writer: ZarrWriter) -> Manifest:
            starts, names = self.starts(), ("indices", *self.roles)
            size = self._entries * sum(map(size_of, names))
            check_disk({writer.folder: size})
            if size > GIB:
                text = "this job needs a plain store, so %s is unpacked into %s of temporary files"
                log.info(text, self.label, format_size(size))
            writer.append("indptr", starts)
            for name in names:
                writer.append(name, np.empty(0))
            spans = list(pairwise(cut_rows(starts, PART_LENGTH)))
            blocks = ordered_map(lambda s: self.block(*s, self.roles), spans, count_threads(None))
            with closing(blocks):
                for done, block in enumerate(blocks, 1):
                    for name, values in block.columns.items():
                        writer.append(name, values)
                    progress("unpacking", done, len(spans))
            for name in self.kept_by_name():
                writer.adopt(self.store, name, share=False)
            return replace(self.manifest)

        if "_copy" not in vars(self):
            self._copy = StoredGraph(temporary_store(build, self.label))
        return self._copy

    def describe(self) -> dict[str, Any]:
        bits = 8 * self.store.bytes_of("coded_rows") / max(1, self._entries)
        return {**super().describe(), "bits_per_neighbor": round(bits, 2)}


def _is_by_node(name: str) -> bool:
    return COLUMNS[name].per == "node"
