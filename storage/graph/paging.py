"""Passes over mapped arrays that are too large for the page cache.

Left to itself, the system evicts the oldest page, which in a repeated pass is the very next one to
be needed, so every pass reads everything. Here a fixed part of the arrays stays cached. The rest is
requested shortly before its use, and dropped right after it.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.mapped import drop_from_cache, mapping_of
from coterie.storage.runtime.resources import MIB, free_memory
from coterie.storage.runtime.types import Array

# A range of nodes (first, end), or an array of nodes.
Batch = TypeVar("Batch", tuple[int, int], Array)
Keep: TypeAlias = Literal["start", "end"] | None

ALWAYS_FITS = 16 * MIB
_AHEAD = 32 * MIB
_SLACK = 1 << 10  # entries beyond a batch, for kernels that look ahead
_SPARSE = 64  # a batch with under one in this many of the nodes in its range is read row by row


def cache_room() -> int:
    """The bytes of page cache that a job can count on."""
    return max(0, free_memory() * 15 // 16 - 8 * _AHEAD)


def fits_in_cache(*arrays: Array) -> bool:
    if sum(array.nbytes for array in arrays) <= ALWAYS_FITS:
        return True
    size = sum(array.nbytes for array in arrays if mapping_of(array))
    return size <= ALWAYS_FITS or size <= cache_room()


def cut_rows(starts: Array, work: int) -> list[int]:
    """Cut rows into ranges of about `work` entries, and at most `work` rows. Returns the bounds.

    `starts` is the running total of the rows' lengths, such as `indptr`.
    """
    count = len(starts) - 1
    by_entries = starts.searchsorted(np.arange(starts[0] + work, starts[-1], work)).tolist()
    return sorted({*range(0, count, work), *by_entries, count})


def paged(
    indptr: Array | None,
    arrays: Sequence[Array],
    batches: Iterable[Batch],
    *,
    in_use: int = 1,
    keep: Keep = "start",
) -> Iterator[Batch]:
    """Yield the batches, each after its entries in `arrays` have been requested from disk.

    Args:
        indptr: without it, batches are ranges of entries.
        in_use: how many batches may be worked on at once.
        keep: which part stays cached for the next pass, if any.
    """
    if fits_in_cache(*arrays):
        yield from batches
        return
    pager = _Pager(indptr, [array for array in arrays if mapping_of(array)], keep)
    coming, used, ahead = deque[tuple[Batch, int]](), deque[Batch](), 0

    def hand_out() -> Iterator[Batch]:
        nonlocal ahead
        batch, size = coming.popleft()
        ahead -= size
        used.append(batch)
        yield batch
        if len(used) >= in_use:
            pager.drop(used.popleft())

    for batch in batches:
        coming.append((batch, pager.request(batch)))
        ahead += coming[-1][1]
        while len(coming) > 1 and ahead - coming[0][1] >= _AHEAD:
            yield from hand_out()
    while coming:
        yield from hand_out()


class _Pager:
    def __init__(self, indptr: Array | None, arrays: list[Array], keep: Keep) -> None:
        self._indptr, self._arrays = indptr, arrays
        self._entry_bytes = sum(array.itemsize for array in arrays)
        fitting = cache_room() // self._entry_bytes
        length = len(arrays[0])
        self._dropped = fitting * (keep == "start"), max(0, length - fitting * (keep == "end"))
        self._longest = max(fitting // 4, _AHEAD)  # beyond it, the system's read-ahead takes over

    def request(self, batch: Batch) -> int:
        """Ask the system to read a batch's entries. Returns roughly how many bytes that is."""
        from coterie.storage.graph.read_ahead import request_bytes, request_rows

        start, end = self._entries(batch)
        if isinstance(batch, tuple) or self._indptr is None or not _is_sparse(batch):
            parts = [array[start : end + _SLACK][: self._longest] for array in self._arrays]
            for part in parts:
                request_bytes(part.ctypes.data, part.nbytes)
            return sum(part.nbytes for part in parts)
        for array in self._arrays:
            rows = Rows(len(self._indptr) - 1, self._indptr, array.view(np.uint32))
            request_rows(rows, batch.astype(np.uint32), False, True)
        return len(batch) * _SLACK * self._entry_bytes

    def drop(self, batch: Batch) -> None:
        if isinstance(batch, tuple) or not _is_sparse(batch):
            start, end = self._entries(batch)
            start, end = max(start + _SLACK, self._dropped[0]), min(end, self._dropped[1])
            for array in self._arrays:
                drop_from_cache(array[start:end])

    def _entries(self, batch: Batch) -> tuple[int, int]:
        first, last = batch if isinstance(batch, tuple) else (batch.min(), batch.max() + 1)
        if self._indptr is None:
            return first, last
        return int(self._indptr[first]), int(self._indptr[last])


def _is_sparse(nodes: Array) -> bool:
    return bool(_SPARSE * len(nodes) < nodes.max() - nodes.min())
