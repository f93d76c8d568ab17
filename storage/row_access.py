"""How a kernel finds a row. It does not trust what it maps."""

from coterie.storage.intrinsics import prefetch, u64
from coterie.storage.kernel import kernel
from coterie.storage.rows import Rows

DAMAGED = -1  # in place of a row's start

_PER_CACHE_LINE = 16
_PREFETCHED = 12 * _PER_CACHE_LINE  # the processor's own prefetcher takes over from there


@kernel(inline=True)
def locate(rows: Rows, node: int) -> tuple[int, int]:
    """The start and end of a node's row in `indices`. A negative start says why there is none."""
    if node >= rows.num_nodes:
        return DAMAGED, 0
    start, end = rows.indptr[u64(node)], rows.indptr[u64(node + 1)]
    if not 0 <= start <= end <= len(rows.indices):
        return DAMAGED, 0
    return start, end


@kernel(inline=True)
def prefetch_start(rows: Rows, node: int) -> None:
    prefetch(rows.indptr, node)


@kernel(inline=True)
def prefetch_row(rows: Rows, node: int) -> None:
    start, end = locate(rows, node)
    for at in range(start & -_PER_CACHE_LINE, min(end, start + _PREFETCHED), _PER_CACHE_LINE):
        prefetch(rows.indices, at)
        if len(rows.probability):
            prefetch(rows.probability, at)
