"""A packed store's rows under their own numbers, for passes over the whole graph."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from coterie.storage.graph.paging import Batch, Keep
from coterie.storage.graph.weighted import Weighted
from coterie.storage.packed.coding import OFFSET_MASK, Coded, decode_row
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.vectors import GAPS

_AHEAD = 8


class _Scratch(Buffers):
    """A thread's buffers. They never shrink, since `indptr` keeps the places of earlier rows."""

    indptr: Array | None = None
    room = 0


class CodedRows:
    """As `Weighted`, but a kernel is given only rows that have been decoded for it.

    `coded.indptr` and the weights must have been checked. What a thread gets from `part` or
    `holding` is valid until it next calls the same method.
    """

    def __init__(self, coded: Coded, weights: Array, damage: Callable[[], Exception]) -> None:
        self.indptr, self.num_nodes = coded.indptr, len(coded.indptr) - 1
        self.has_weights = len(weights) > 0
        self._coded, self._weights, self._damage, self._own = coded, weights, damage, _Scratch()

    def part(self, first: int, last: int) -> Weighted:
        start, end = self.indptr[first], self.indptr[last]
        indices = self._own.get("part", end - start + GAPS, np.uint32)
        if not _decode_range(self._coded, first, last, indices):
            raise self._damage()
        bounds = self.indptr[first : last + 1] - start
        return Weighted(
            read_only(bounds), read_only(indices[: end - start]), self._weights[start:end]
        )

    def holding(self, nodes: Array) -> Weighted:
        """Rows in which those of these distinct nodes are right. Others are within bounds."""
        nodes, own = np.sort(nodes.astype(np.uint32), kind="stable"), self._own
        if own.indptr is None:
            own.indptr = np.zeros(len(self.indptr), np.int64)
        size = int((self.indptr[1:][nodes] - self.indptr[nodes]).sum())
        room = own.room = max(own.room, size + GAPS)
        indices = own.get("indices", room, np.uint32)
        weights = own.get("weights", room * self.has_weights, np.float32)
        held = Weighted(own.indptr, indices, weights)
        if not _decode_listed(self._coded, self._weights, nodes, held):
            raise self._damage()
        return Weighted(*map(read_only, held))

    def paged(
        self, batches: Iterable[Batch], *, in_use: int = 1, keep: Keep = "start"
    ) -> Iterator[Batch]:
        """Batches come in order of number, so the system's own reading ahead serves them."""
        return iter(batches)


@kernel
def _decode_range(coded: Coded, first: int, last: int, out: Array) -> bool:
    for number in range(first, last):
        start, end = coded.indptr[u64(number)], coded.indptr[u64(number + 1)]
        if not decode_row(coded, number, end - start, out, start - coded.indptr[first]):
            return False
    return True


@kernel
def _decode_listed(coded: Coded, weights: Array, nodes: Array, out: Weighted) -> bool:
    """The nodes rise, so where one's row ends, that of the next number starts or is not wanted."""
    filled = 0
    for at in range(len(nodes)):
        later, coming = (
            nodes[min(at + 2 * _AHEAD, len(nodes) - 1)],
            nodes[min(at + _AHEAD, len(nodes) - 1)],
        )
        prefetch(coded.offsets, later)
        prefetch(coded.indptr, later)
        prefetch(out.indptr, coming)
        for line in range(3):
            prefetch(coded.code, (coded.offsets[coming] & OFFSET_MASK) + 64 * line)
        number = i64(nodes[at])
        start, end = coded.indptr[u64(number)], coded.indptr[u64(number + 1)]
        if not decode_row(coded, number, end - start, out.indices, filled):
            return False
        for place in range(end - start if len(weights) else 0):
            out.weights[u64(filled + place)] = weights[u64(start + place)]
        out.indptr[u64(number)], filled = filled, filled + end - start
        out.indptr[u64(number + 1)] = filled
    return True
