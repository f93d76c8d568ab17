"""The base of the results that have a value for every node."""

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import TYPE_CHECKING, Any

from coterie.algorithms.local.rule import Stop
from coterie.storage.graph.names import Names
from coterie.storage.runtime.types import Array, Name, NameLike

VALUES_AT_ONCE = 1 << 16


class NodeMap(Mapping[Name, Any]):
    """A mapping over a graph's nodes, in order of name. Names are looked up only on demand."""

    def __init__(self, names: Names, stop: Stop) -> None:
        self._names = names
        self.stop = stop

    @property
    def complete(self) -> bool:
        """Whether the computation finished, rather than being stopped by a limit or by Ctrl-C."""
        return self.stop == "converged"

    def __iter__(self) -> Iterator[Name]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    if TYPE_CHECKING:  # `Mapping` would allow only the type of key that iteration gives

        def get(self, node: NameLike, /, default: Any = None) -> Any: ...

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def items(self) -> ItemsView[Name, Any]:
        return _Items(self)

    def _all_values(self) -> Iterator[Any]:
        return map(self.__getitem__, self)


class _Values(ValuesView[Any]):
    """Like `_Items`, this view reads values in bulk instead of looking up each node by name."""

    _mapping: NodeMap

    def __iter__(self) -> Iterator[Any]:
        return self._mapping._all_values()


class _Items(ItemsView[Name, Any]):
    _mapping: NodeMap

    def __iter__(self) -> Iterator[tuple[Name, Any]]:
        return zip(self._mapping, self._mapping._all_values(), strict=True)


def items_of(array: Array) -> Iterator[Any]:
    for start in range(0, len(array), VALUES_AT_ONCE):
        yield from array[start : start + VALUES_AT_ONCE].tolist()
