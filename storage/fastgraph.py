"""The graph that a search sees, whatever holds it."""

from typing import Any

from coterie.storage.common import Array
from coterie.storage.errors import StoreError, damaged
from coterie.storage.names import IntegerNames, Names, TextNames
from coterie.storage.rows import Rows
from coterie.storage.stores.mapped import Store


class FastGraph:
    """Rows on demand, by node index. Threads may share it, and a worker can be sent it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.label = store.label
        self.names: Names = (
            IntegerNames(store.for_lookup("names"))
            if "names" in store
            else TextNames(store.for_lookup("name_bytes"), store.for_lookup("name_offsets"))
        )
        self._certain = Rows(
            store.manifest.num_nodes, store.for_lookup("indptr"), store.for_lookup("indices")
        )
        self._uncertain = self._certain._replace(probability=store.for_lookup("probability"))

    def __reduce__(self) -> tuple[Any, ...]:
        return FastGraph, (self.store,)

    def rows(self, uncertain: bool) -> Rows:
        return self._uncertain if uncertain else self._certain

    def neighbors(self, index: int) -> Array:
        start, end = self._span(index)
        row = self._certain.indices[start:end]
        if row.max(initial=0) >= self._certain.num_nodes:
            raise self.damage()
        return row

    def degree(self, index: int) -> int:
        start, end = self._span(index)
        return end - start

    def damage(self) -> StoreError:
        return damaged(self.label, "its rows are not valid")

    def _span(self, index: int) -> tuple[int, int]:
        start, end = self._certain.indptr[index : index + 2].tolist()
        if not 0 <= start <= end <= len(self._certain.indices):
            raise self.damage()
        return start, end
