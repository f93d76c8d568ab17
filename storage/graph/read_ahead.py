"""Asking the system for mapped rows before they are read, so that the disk works on many at once.

A page fault waits for one page, and the next fault cannot start meanwhile. A request returns at
once. It costs a system call even if the page is cached, so callers ask only when they read from
disk.
"""

import mmap

from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, will_need
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_PAGE = mmap.PAGESIZE
_LARGEST_REQUEST = 128 << 10  # Linux truncates a request to the read-ahead size, by default this
_LONGEST_ROW = 1 << 20  # a longer row is not requested, as only a few of its pages are probed
_OVERRUN = 32  # entries that a kernel may look at beyond the end of a row


@kernel
def request_bytes(address: int, size: int) -> None:
    for at in range(address & -_PAGE, address + size, _LARGEST_REQUEST):
        will_need(at, min(_LARGEST_REQUEST, address + size - at))


@kernel(inline=True)
def request(array: Array, start: int, end: int) -> None:
    """Ask the system to read `array[start:end]`, clipped to the array's length."""
    if 0 <= start < min(end, len(array)):
        size = (min(end, len(array)) - start) * array.itemsize
        request_bytes(i64(array.ctypes.data) + start * array.itemsize, size)


@kernel
def request_rows(rows: Rows, nodes: Array, bounds: bool, entries: bool) -> None:
    """Request the nodes' places in `indptr` if `bounds`, and their rows' data if `entries`."""
    for node in nodes[: len(nodes) if bounds else 0]:
        request(rows.indptr, i64(node), i64(node) + 2)
    for node in nodes[: len(nodes) if entries else 0]:
        start, end = locate(rows, node)
        if start < end <= start + _LONGEST_ROW:
            request(rows.indices, start, end + _OVERRUN)
            request(rows.probability, start, end)
            request(rows.weight, start, end)
            request(rows.triangles, start, end)
            request(rows.support, start, end)
            request(rows.similarity, start, end)
            request(rows.far_end, start, end)
            request(rows.top, i64(node), i64(node) + 1)
