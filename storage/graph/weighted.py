"""The rows as the kernels of whole-graph methods see them: with one weight for each edge."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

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

    def paged(self, batches: Iterable[Batch], *, in_use: int = 1) -> Iterator[Batch]:
        return iter(batches)


InOrder: TypeAlias = Weighted | Streamed
