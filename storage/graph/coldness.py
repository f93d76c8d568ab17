"""Detects whether a thread's reads are cold: coming from disk and not from the page cache.

Only then does it pay to request rows ahead.
"""

import resource
import threading
import time

from coterie.storage.graph.read_ahead import request_bytes
from coterie.storage.runtime.types import Array

ALWAYS_CACHED = 1 << 19  # half-edges; a smaller graph is not worth requesting or prefetching
_THREAD = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)
_PATIENCE = 16  # after a disk read, this many checks without one end the cold state
_BYTES_A_READ = 128 << 10  # reading this many in sequence costs as much as a few random pages
_STAYS_CACHED_SECONDS = 10


def disk_reads() -> int:
    """A count that rises when this thread reads from disk, by a page fault or by a request."""
    usage = resource.getrusage(_THREAD)
    return usage.ru_majflt + usage.ru_inblock


class Coldness:
    """Tracks whether reads are cold. It starts cold, as a newly opened graph is likely to be."""

    def __init__(self, *tables: Array) -> None:
        """The `tables`, such as `indptr`, have an entry for each node."""
        self.cold = True
        self._tables, self._not_before = tables, 0.0
        self._bytes = max(table.nbytes for table in tables)
        self.doubt()

    def doubt(self) -> None:
        """Stay cold only if the next call of `look` finds a disk read."""
        self._reads, self._patience = disk_reads(), 0

    def look(self) -> None:
        before, self._reads = self._reads, disk_reads()
        self._patience = _PATIENCE if self._reads != before else self._patience - 1
        self.cold = self._patience > 0

    def note_rows(self, count: int) -> None:
        """Request the tables whole once that is cheaper than a page for each of `count` rows."""
        is_due = self.cold and count * _BYTES_A_READ > self._bytes
        if is_due and (now := time.monotonic()) > self._not_before:
            self._not_before = now + _STAYS_CACHED_SECONDS
            threading.Thread(target=self._request_tables, daemon=True).start()

    def _request_tables(self) -> None:
        for table in self._tables:
            request_bytes(table.ctypes.data, table.nbytes)
