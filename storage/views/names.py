"""The names of a store without those that a view drops."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from coterie.storage.graph.names import Names, TextNames
from coterie.storage.runtime.errors import UnknownNodeError
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array, Name


class SomeNames(Names):
    """`dropped` are indices among `every`, in rising order."""

    def __init__(self, every: Names, dropped: Array) -> None:
        self._every, self._dropped = every, dropped
        self._kept_before = dropped - np.arange(len(dropped), dtype=dropped.dtype)
        self.kind, self.were_text = every.kind, every.were_text
        self.were_reordered = every.were_reordered

    def old_indices(self, indices: Array) -> Array:
        own = indices.astype(self._dropped.dtype)  # of another type, the table would be copied
        return np.asarray(own + self._kept_before.searchsorted(own, "right"), np.int64)

    def __len__(self) -> int:
        return len(self._every) - len(self._dropped)

    def take(self, indices: Array) -> list[Name]:
        return self._every.take(self.old_indices(indices))

    def integers(self, indices: Array) -> Array:
        return self._every.integers(self.old_indices(indices))

    def at(self, index: int) -> Name:
        return self.take(np.array([index]))[0]

    def locate(self, name: Name) -> tuple[int, bool]:
        old, present = self._every.locate(name)
        before = int(self._dropped.searchsorted(self._dropped.dtype.type(old)))
        return old - before, present and old not in self._dropped[before : before + 1]

    def find_all(self, names: Sequence[object]) -> Array:
        return self.new_indices(self._every.find_all(names))

    def find_integers(self, names: Array) -> Array:
        return self.new_indices(self._every.find_integers(names))

    def arrays(self) -> tuple[Array, ...]:
        return self._arrays

    @cached_property
    def _arrays(self) -> tuple[Array, ...]:
        """Copies, for work on many names."""
        kept = self.old_indices(np.arange(len(self)))
        if isinstance(self._every, TextNames):
            return tuple(map(read_only, self._every.subset(kept).arrays()))
        return (read_only(self._every.integers(kept)),)

    def new_indices(self, old: Array) -> Array:
        """Or -1, for a node that is dropped."""
        own = old.clip(0).astype(self._dropped.dtype)
        before, through = (self._dropped.searchsorted(own, side) for side in ("left", "right"))
        return np.where((old >= 0) & (before == through), old - before, -1)

    def _unknown(self, name: object) -> UnknownNodeError:
        if self._every.find(name) is None:
            return super()._unknown(name)
        return UnknownNodeError(
            f"node {name!r} is in the graph, but the view leaves it out; change the view's filters"
        )
