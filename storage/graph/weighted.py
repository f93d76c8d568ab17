"""The rows as the kernels of whole-graph methods see them: with one weight for each edge."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

from coterie.storage.graph.paging import Batch, Keep, paged
from coterie.storage.runtime.types import Array


class Weighted(NamedTuple):
    """All rows at random. They are read-only and have been checked, so kernels may trust them."""

    indptr: Array
    indices: Array
    weights: Array  # float32; empty if all are 1

    @property
    def num_nodes(self) -> int:
        return len(self.indptr) - 1

    @property
    def has_weights(self) -> bool:
        return len(self.weights) > 0

    def part(self, first: int, last: int) -> "Weighted":
        """The rows of a range of nodes, counted from 0. Neighbours keep their indices."""
        return Weighted(self.indptr[first : last + 1], self.indices, self.weights)

    def holding(self, nodes: Array) -> "Weighted":
        """Rows among which are those of these nodes."""
        return self

    def paged(
        self, batches: Iterable[Batch], *, in_use: int = 1, keep: Keep = "start"
    ) -> Iterator[Batch]:
        """Yield the batches of nodes, managing the page cache for them. Every pass uses this."""
        arrays = self.indices, self.weights
        return paged(self.indptr, arrays, batches, in_use=in_use, keep=keep)


class Streamed(NamedTuple):
    """As `Weighted`, for a graph whose rows can only be had a part at a time."""

    indptr: Array
    num_nodes: int
    has_weights: bool
    part: Callable[[int, int], Weighted]

    def paged(
        self, batches: Iterable[Batch], *, in_use: int = 1, keep: Keep = "start"
    ) -> Iterator[Batch]:
        return iter(batches)


class InOrder(Protocol):
    """What a pass over ranges of nodes needs of `Weighted`."""

    @property
    def indptr(self) -> Array: ...
    @property
    def num_nodes(self) -> int: ...
    @property
    def has_weights(self) -> bool: ...
    @property
    def part(self) -> Callable[[int, int], Weighted]: ...
    def paged(
        self, batches: Iterable[Batch], *, in_use: int = 1, keep: Keep = "start"
    ) -> Iterator[Batch]: ...


class InBatches(InOrder, Protocol):
    """What a pass over any batches of nodes needs of it."""

    def holding(self, nodes: Array) -> Weighted: ...


R = TypeVar("R", bound=InOrder, covariant=True)


class Numbered(NamedTuple, Generic[R]):
    """Rows under the numbers that their source has for the nodes, which spares translating them."""

    rows: R
    numbers: Array | None = None  # by index, unless each node's number is its index
    indices: Array | None = None  # by number

    def numbers_of(self, indices: Array) -> Array:
        return indices if self.numbers is None else self.numbers[indices]

    def by_number(self, values: Array) -> Array:
        """Reorder a value for each node, unless there are none."""
        return values if self.indices is None or not len(values) else values.take(self.indices)

    def by_index(self, values: Array) -> Array:
        return values if self.numbers is None else values.take(self.numbers)
