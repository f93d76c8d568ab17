"""The graph that a search sees, whatever holds it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from coterie.storage.graph.names import Names, names_in
from coterie.storage.graph.paging import paged
from coterie.storage.graph.rows import RowReader, Rows
from coterie.storage.runtime.errors import CoterieError, damaged
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import LARGEST_VALUE
from coterie.storage.stores.manifest import INDEX_ARRAYS, SIMILARITY_ARRAYS, UPDATE
from coterie.storage.stores.store import PART_LENGTH, Store

_CONTENT = ("indptr", "indices", "probability", "weight", "names", "name_bytes", "name_offsets")


def entropy_of(probabilities: Array) -> float:
    p = probabilities[(probabilities > 0) & (probabilities < 1)].astype(np.float64)
    return float((-p * np.log2(p) - (1 - p) * np.log2(1 - p)).sum())


class FastGraph(ABC):
    """Rows on demand, by node index. Threads may share it, and a worker can be sent it."""

    label: str
    names: Names

    @property
    @abstractmethod
    def num_edges(self) -> int: ...

    @property
    def has_weights(self) -> bool:
        return False

    @abstractmethod
    def reader(self) -> RowReader: ...

    @abstractmethod
    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        """A node's neighbours, and the probabilities and weights that its edges have."""

    @abstractmethod
    def identity(self) -> str:
        """A string that is the same for this graph in any process, and differs for other graphs."""

    def degree(self, index: int) -> int:
        return len(self.row(index)[0])

    @abstractmethod
    def entropy_ratio(self) -> float:
        """The mean entropy of an edge, in bits. It takes a pass over the probabilities."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Facts for `info`, beyond the counts."""

    @abstractmethod
    def stored(self, progress: Progress) -> "StoredGraph":
        """The same graph in a store, for work that streams over all of it."""

    def check_unchanged(self) -> None:  # noqa: B027
        """Raise an error if the graph's file has been overwritten in place."""

    def damage(self) -> CoterieError:
        return damaged(self.label, "its neighbour lists are not valid")


class StoredGraph(FastGraph):
    """A graph in a Zarr or HDF5 store. The system's page cache serves as its cache of rows."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.label = store.label
        self.names = names_in(store.for_lookup)
        self.names.were_text = "names_were_text" in store.manifest.conversion
        self.has_old_index = "triangles" in store and "similarity" not in store
        self._in_range = False
        self._values = {r: store.for_lookup(r) for r in ("probability", "weight") if r in store}
        self._rows = self.rows(uncertain=False)
        uncertain = self.rows(uncertain=True) if "probability" in store else self._rows
        weighted = self.rows(uncertain=True, weighted=True) if self.has_weights else uncertain
        self._reader = RowReader(self._rows, uncertain, weighted)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredGraph, (self.store,)

    @property
    def num_edges(self) -> int:
        return self.store.manifest.num_edges

    @property
    def has_weights(self) -> bool:
        return "weight" in self.store

    @property
    def roles(self) -> tuple[str, ...]:
        """Which of "probability" and "weight" its edges have."""
        return tuple(self._values)

    @property
    def last_update(self) -> dict[str, int]:
        counts = self.store.manifest.conversion
        return {key.removeprefix(UPDATE): n for key, n in counts.items() if key.startswith(UPDATE)}

    def rows(self, *, uncertain: bool, weighted: bool = False, streaming: bool = False) -> Rows:
        view = self.store.for_streaming if streaming else self.store.for_lookup
        wanted = {"probability": uncertain, "weight": weighted}
        names = [role for role in self._values if wanted[role]]
        supports, top = INDEX_ARRAYS["probability" in names]
        names += SIMILARITY_ARRAYS if len(names) == len(self._values) else ["far_end"]
        arrays: dict[str, Any] = {name: view(name) for name in (*names, supports)}
        count = self.store.manifest.num_nodes
        return Rows(count, view("indptr"), view("indices"), top=view(top), **arrays)

    def reader(self) -> RowReader:
        return self._reader

    def identity(self) -> str:
        checksums = self.store.manifest.checksums
        return repr([checksums.get(name) for name in _CONTENT])

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        start, end = self._span(index)
        row = self._rows.indices[start:end]
        if row.max(initial=0) >= self._rows.num_nodes:
            raise self.damage()
        return row, {role: values[start:end] for role, values in self._values.items()}

    def entropy_ratio(self) -> float:
        bits = sum(entropy_of(part) for _, part in self.store.in_parts("probability"))
        return bits / max(1, 2 * self.num_edges)

    def degree(self, index: int) -> int:
        start, end = self._span(index)
        return end - start

    def describe(self) -> dict[str, Any]:
        counts = self.store.manifest.conversion
        return {
            "has_probability": "probability" in self.store,
            "has_weight": self.has_weights,
            "has_index": "triangles" in self.store,
            "bytes": self.store.size,
            "conversion": {
                key: count for key, count in counts.items() if not key.startswith(UPDATE)
            },
            "notes": list(self.store.manifest.notes),
        }

    def stored(self, progress: Progress) -> "StoredGraph":
        return self

    def check_unchanged(self) -> None:
        self.store.check_unchanged()

    def checked_indptr(self) -> Array:
        """`indptr`, after checking all row bounds, which a pass over all rows can afford."""
        indptr = self.store.for_streaming("indptr")
        ordered = all(
            (indptr[at + 1 : at + 1 + len(part)] >= part[: len(indptr) - at - 1]).all()
            for at, part in self.store.in_parts("indptr")
        )
        if not ordered or indptr[0] != 0 or indptr[-1] != len(self._rows.indices):
            raise self.damage()
        return indptr

    def check_ranges(self) -> None:
        """Check once that all indices and values are in range, for kernels that trust the rows."""
        if not self._in_range:
            self.checked_indptr()
            limits = {
                "indices": self._rows.num_nodes - 1,
                "probability": 1,
                "weight": LARGEST_VALUE,
            }
            for name, limit in limits.items():
                array = self.store.for_streaming(name)
                spans = [(at, at + PART_LENGTH) for at in range(0, len(array), PART_LENGTH)]
                for part in (array[start:end] for start, end in paged(None, [array], spans)):
                    if not (part.max() <= limit and (name == "indices" or part.min() > 0)):
                        raise self.damage()
            self._in_range = True

    def _span(self, index: int) -> tuple[int, int]:
        start, end = self._rows.indptr[index : index + 2].tolist()
        if not 0 <= start <= end <= len(self._rows.indices):
            raise self.damage()
        return start, end
