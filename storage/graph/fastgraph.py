"""A graph as a source of rows, whatever holds it, and the plain store as its first kind."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coterie.storage.graph.attributes import Attribute, attributes_in
from coterie.storage.graph.names import Names, names_in
from coterie.storage.graph.paging import paged
from coterie.storage.graph.rows import Block, RowReader, Rows, rows_of
from coterie.storage.graph.schema import KIND, TIME, Schema
from coterie.storage.graph.weighted import InBatches, InOrder, Numbered, Weighted
from coterie.storage.runtime.errors import CoterieError, FileError, damaged
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.resources import format_size, free_memory
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import (
    COLUMNS,
    PACKED,
    PROBABILITY,
    RECORD,
    RECORD_SCHEMA,
    WEIGHT,
    value_columns,
)
from coterie.storage.stores.containers import open_store
from coterie.storage.stores.manifest import UPDATE, Manifest
from coterie.storage.stores.parcels import Parcel, parcel_of
from coterie.storage.stores.store import PART_LENGTH, Store

if TYPE_CHECKING:
    from coterie.storage.graph.records import RecordRows
    from coterie.storage.graph.sieve import Sieve

_ROWS_AT_ONCE = 1 << 12


class Address(NamedTuple):
    """How any process can open a graph. It can be pickled."""

    open: Callable[[], "FastGraph"]
    path: str | None = None  # a file that the process must be able to see


class FastGraph(ABC):
    """Rows by node index, with three ways in. Threads may share a graph.

    A worker for timeouts is sent its pickle, with the open files in it. Any other gets its address.
    """

    label: str
    names: Names
    num_edges: int
    columns: tuple[str, ...] = ()  # its values and its index, as named in `COLUMNS`
    manifest = Manifest(0, 0)  # what the conversion and the last update have noted
    size = 0  # in bytes
    opened_from: Address | None = None  # the file that the user named, if it can be read again
    uncounted_as = ""  # what to show in place of the counts, if those would take reading it all
    schema: Schema | None = None  # of its records, if it keeps them
    is_packed = False

    @cached_property
    def attributes(self) -> dict[str, Attribute]:
        return {}

    @property
    def is_directed(self) -> bool:
        return self.schema is not None and self.schema.directed

    @property
    def has_details(self) -> bool:
        """Whether it keeps times or kinds, so that its records say more than its arcs do."""
        return self.schema is not None and bool({TIME, KIND} & set(self.schema.details))

    def record_rows(self, *, streaming: bool = False) -> "RecordRows":
        """The records of its edges. A graph that keeps none has one for each edge."""
        return self.stored().record_rows(streaming=streaming)

    # Some rows, at random.

    @abstractmethod
    def reader(self) -> RowReader: ...

    @abstractmethod
    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        """A node's neighbours, and the values that its edges have."""

    def degree(self, index: int) -> int:
        return len(self.row(index)[0])

    @abstractmethod
    def degrees(self, nodes: Array) -> Array: ...

    @abstractmethod
    def gather(self, nodes: Array, roles: tuple[str, ...]) -> Block: ...

    def gather_in_parts(
        self, nodes: Array, roles: tuple[str, ...]
    ) -> Iterator[tuple[Array, dict[str, Array]]]:
        """Yield parts of bounded size: for each entry its row's place in `nodes`, and columns."""
        for offset in range(0, len(nodes), _ROWS_AT_ONCE):
            some = nodes[offset : offset + _ROWS_AT_ONCE].astype(np.uint32)
            after = np.cumsum(self.degrees(some))
            cuts = after.searchsorted(np.arange(PART_LENGTH, after[-1], PART_LENGTH)).tolist()
            for first, last in pairwise(sorted({0, *cuts, len(some)})):
                bounds, columns = self.gather(some[first:last], roles)
                yield np.repeat(offset + np.arange(first, last), np.diff(bounds)), columns

    # All rows, in order.

    def in_order(self, progress: Progress = no_progress) -> "FastGraph":
        """The same graph, ready for `starts`, `block`, `column` and `weighted`."""
        return self

    @abstractmethod
    def starts(self) -> Array:
        """The number of half-edges before each row, and last the total."""

    @abstractmethod
    def block(self, first: int, last: int, roles: tuple[str, ...]) -> Block:
        """The rows of a range of nodes. Its columns may hold other rows too."""

    @abstractmethod
    def column(self, name: str) -> Array:
        """A whole column of the nodes, or an empty array if the graph lacks it."""

    @abstractmethod
    def weighted(self, role: str | None) -> InOrder:
        """`role` names the column of weights. One that the graph lacks gives weights of 1."""

    def numbered_in_order(self, role: str | None) -> Numbered[InOrder]:
        """As `weighted`, for work that does not depend on the order of the nodes."""
        return Numbered(self.weighted(role))

    def values_in_parts(self, role: str) -> Iterator[Array]:
        """Yield a value for each half-edge, in order."""
        nodes = np.arange(len(self.names) * (role in self.roles))
        return (columns[role] for _, columns in self.gather_in_parts(nodes, (role,)))

    # All rows, at random.

    @abstractmethod
    def stored(self, progress: Progress = no_progress) -> "StoredGraph":
        """The same graph in a plain store."""

    def numbered(self, role: str | None) -> Numbered[InBatches]:
        """As `numbered_in_order`, for work on any batches of nodes."""
        return Numbered(self.stored().weighted(role))

    def in_store(self, progress: Progress = no_progress) -> "InStore":
        """The same graph in a store, which may be packed."""
        return self.stored(progress)

    # About the graph.

    @abstractmethod
    def identity(self) -> str:
        """A string that is the same for this graph in any process, and differs for other graphs."""

    @abstractmethod
    def address(self) -> Address: ...

    @cached_property
    def roles(self) -> tuple[str, ...]:
        """The columns of values that its edges have, such as "probability" and "weight"."""
        return value_columns(self.columns)

    @cached_property
    def has_weights(self) -> bool:
        return WEIGHT in self.columns

    @cached_property
    def has_old_index(self) -> bool:
        return self.has_index and "similarity" not in self.columns

    @property
    def has_index(self) -> bool:
        return "triangles" in self.columns

    @property
    def last_update(self) -> dict[str, int]:
        counts = self.manifest.conversion
        return {key.removeprefix(UPDATE): n for key, n in counts.items() if key.startswith(UPDATE)}

    def entropy_ratio(self) -> float:
        """The mean entropy of an edge, in bits. It takes a pass over the probabilities."""
        return sum(map(entropy_of, self.values_in_parts(PROBABILITY))) / max(1, 2 * self.num_edges)

    def describe(self) -> dict[str, Any]:
        """Facts for `info`, beyond the counts."""
        counts = self.manifest.conversion
        types = {name: each.type for name, each in self.attributes.items()}
        return {
            "has_probability": PROBABILITY in self.columns,
            "has_weight": self.has_weights,
            "has_index": self.has_index,
            **({"packed": True} if self.is_packed else {}),
            "bytes": self.size,
            "conversion": {key: n for key, n in counts.items() if not key.startswith(UPDATE)},
            **({} if self.schema is None else self.schema.describe()),
            **({"attributes": types} if types else {}),
            "notes": list(self.manifest.notes),
        }

    def check_unchanged(self) -> None:  # noqa: B027
        """Raise an error if the graph's file has been overwritten in place."""

    def damage(self) -> CoterieError:
        return damaged(self.label, "its neighbour lists are not valid")


class InStore(FastGraph):
    """A graph in a Zarr or HDF5 store, plain or packed."""

    def __init__(self, store: Store) -> None:
        self.store, self.label, self.manifest = store, store.label, store.manifest
        self.num_edges, self.size = store.manifest.num_edges, store.size
        self.columns = tuple(
            n for n, c in COLUMNS.items() if n in store and (c.merge or c.index_partner)
        )
        self.names = names_in(store.for_lookup)
        self.names.were_text = "names_were_text" in store.manifest.conversion
        self._in_range = False
        self._parcel: Address | None = None
        if RECORD_SCHEMA in store:
            self.schema = _schema_in(store)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.store,)

    @cached_property
    def attributes(self) -> dict[str, Attribute]:
        return attributes_in(self.store.for_lookup, len(self.names))

    def record_rows(self, *, streaming: bool = False, sieve: "Sieve | None" = None) -> "RecordRows":
        """Without a `sieve`, the one that gave the store its edges."""
        from coterie.storage.graph.records import RecordRows, sieve_for

        column, schema = (
            self.store.for_streaming if streaming else self.store.for_lookup,
            self.schema,
        )
        sieve = sieve or sieve_for(schema, self.roles, schema.minima if schema else {})
        return RecordRows(self.label, column, schema, self.roles, sieve)

    def in_store(self, progress: Progress = no_progress) -> "InStore":
        return self

    def kept_by_name(self) -> list[str]:
        """The arrays that packing leaves as they are: names, records and what nodes have."""
        own = ((name, COLUMNS[name]) for name in self.manifest.lengths)
        return [
            name
            for name, column in own
            if not (
                column.per == "half_edge" or column.index_partner or name in ("indptr", *PACKED)
            )
        ]

    def rows(self, *, uncertain: bool, weighted: bool = False, streaming: bool = False) -> Rows:
        """The arrays as they lie, by number. A packed store has no `indices`."""
        view = self.store.for_streaming if streaming else self.store.for_lookup
        return rows_of(len(self.names), view, uncertain, weighted)

    @abstractmethod
    def neighbors_in(self, first: int, last: int) -> Array:
        """What `indices` has for a range of numbers. It is valid until this thread's next call."""

    def values_in_parts(self, role: str) -> Iterator[Array]:
        return (part for _, part in self.store.in_parts(role))

    def identity(self) -> str:
        checksums = self.manifest.checksums.items()
        return repr(
            sorted((name, own) for name, own in checksums if not COLUMNS[name].index_partner)
        )

    def address(self) -> Address:
        """The store's path. A temporary store has none, so it gives its source or a copy."""
        if self.store.path is not None:
            return self._address_of(self.store.path)
        known = self.opened_from or self._parcel
        self._parcel = known or self._address_of(parcel_of(self.store, self))
        return self._parcel

    def check_unchanged(self) -> None:
        self.store.check_unchanged()

    def check_ranges(self) -> None:
        """Check once that all indices and values are in range, for kernels that trust the rows."""
        if not self._in_range:
            self._checked_indptr()
            for name in ("indices", *self.roles):
                array, is_value = self.store.for_streaming(name), name != "indices"
                limit = COLUMNS[name].limit if is_value else len(self.names) - 1
                spans = [(at, at + PART_LENGTH) for at in range(0, len(array), PART_LENGTH)]
                for part in (array[start:end] for start, end in paged(None, [array], spans)):
                    if not (part.max() <= limit and (not is_value or part.min() > 0)):
                        raise self.damage()
            self._in_range = True

    def _checked_indptr(self) -> Array:
        indptr = self.store.for_streaming("indptr")
        ordered = all(
            (indptr[at + 1 : at + 1 + len(part)] >= part[: len(indptr) - at - 1]).all()
            for at, part in self.store.in_parts("indptr")
        )
        if not ordered or indptr[0] != 0 or indptr[-1] != 2 * self.num_edges:
            raise self.damage()
        return indptr

    def _address_of(self, place: Path | Parcel) -> Address:
        path = None if isinstance(place, Parcel) else str(place)
        return Address(partial(_open, type(self), place), path)


class StoredGraph(InStore):
    """A plain store. Its mapped arrays serve all three ways without a copy."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._reader = RowReader(partial(rows_of, len(self.names), store.for_lookup))
        self._rows = self._reader.rows(False)

    def reader(self) -> RowReader:
        return self._reader

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        span = self._span(index)
        if (row := self._rows.indices[span]).max(initial=0) >= self._rows.num_nodes:
            raise self.damage()
        return row, {role: self.store.for_lookup(role)[span] for role in self.roles}

    def degree(self, index: int) -> int:
        return len(self._rows.indices[self._span(index)])

    def degrees(self, nodes: Array) -> Array:
        from coterie.storage.graph.read_ahead import request_rows

        request_rows(self._rows, nodes, True, False)
        starts, ends = self._rows.indptr[nodes], self._rows.indptr[1:][nodes]
        if not ((starts >= 0) & (starts <= ends) & (ends <= len(self._rows.indices))).all():
            raise self.damage()
        return np.subtract(ends, starts)

    def gather(self, nodes: Array, roles: tuple[str, ...]) -> Block:
        from coterie.storage.graph.read_ahead import request_rows

        arrays = {name: self.store.for_lookup(name) for name in ("indices", *roles)}
        degrees, indptr = self.degrees(nodes), self._rows.indptr
        used: dict[str, Any] = {name: arrays[name] for name in arrays.keys() & Rows._fields}
        request_rows(Rows(len(self.names), indptr, **used), nodes, False, True)
        bounds = np.append(0, np.cumsum(degrees))
        places = np.arange(bounds[-1]) + np.repeat(indptr[nodes] - bounds[:-1], degrees)
        block = Block(bounds, {name: array[places] for name, array in arrays.items()})
        if block.columns["indices"].max(initial=0) >= len(self.names):
            raise self.damage()
        return block

    def starts(self) -> Array:
        """As in `FastGraph`. A pass over all rows can afford to check them all."""
        return self._checked_indptr()

    def neighbors_in(self, first: int, last: int) -> Array:
        indptr = self.column("indptr")
        return self.column("indices")[indptr[first] : indptr[last]]

    def block(self, first: int, last: int, roles: tuple[str, ...]) -> Block:
        columns = {name: self.column(name) for name in ("indices", *roles)}
        return Block(self.column("indptr")[first : last + 1], columns)

    def column(self, name: str) -> Array:
        """As in `FastGraph`, but also for a column of the half-edges."""
        return self.store.for_streaming(name)

    def weighted(self, role: str | None) -> Weighted:
        self.check_ranges()
        weights = self.column(role) if role else nothing("float32")
        return Weighted(self.column("indptr"), self.column("indices"), weights)

    def stored(self, progress: Progress = no_progress) -> "StoredGraph":
        return self

    def describe(self) -> dict[str, Any]:
        facts = super().describe()
        if self.size > (free := free_memory()):
            facts["advice"] = (
                f"the store is larger than the {format_size(free)} of available memory;"
                " `coterie pack` writes a smaller one"
            )
        return facts

    def _span(self, index: int) -> slice:
        start, end = self._rows.indptr[index : index + 2].tolist()
        if not 0 <= start <= end <= len(self._rows.indices):
            raise self.damage()
        return slice(start, end)


def _schema_in(store: Store) -> Schema:
    try:
        schema = Schema(**json.loads(store.for_lookup(RECORD_SCHEMA).tobytes()))
        held = ("indptr", "indices", *schema.details, *value_columns(store.manifest.lengths))
        if {RECORD + name for name in held} <= store.manifest.lengths.keys():
            return schema
    except (ValueError, TypeError):
        pass
    raise damaged(store.label, "the description of its records is not valid")


def _open(kind: Callable[[Store], InStore], place: Path | Parcel) -> InStore:
    store = place.unwrap() if isinstance(place, Parcel) else open_store(place)
    if store.manifest.is_packed == (kind is StoredGraph):
        raise FileError(f"{store.label} has changed since it was opened; open it again")
    return kind(store)


def entropy_of(probabilities: Array) -> float:
    p = probabilities[(probabilities > 0) & (probabilities < 1)].astype(np.float64)
    return float((-p * np.log2(p) - (1 - p) * np.log2(1 - p)).sum())
