"""Whether a thread's reads are coming from disk. Requesting rows ahead pays only then."""

import resource
import threading
import time

from coterie.storage.graph.read_ahead import request_bytes
from coterie.storage.runtime.types import Array

ALWAYS_CACHED = 1 << 19  # half-edges; so few rows are not worth requesting, or prefetching
_THREAD = getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF)
_PATIENCE = 16  # looks that find no read, after one that did
_BYTES_A_READ = 128 << 10  # in order, this many cost about as much as a few scattered pages
_STAYS_CACHED_SECONDS = 10


def disk_reads() -> int:
    """A count that rises when this thread reads from disk, by a page fault or by a request."""
    usage = resource.getrusage(_THREAD)
    return usage.ru_majflt + usage.ru_inblock


class Coldness:
    """It starts out cold, since a graph that has just been opened is likely to be."""

    def __init__(self, indptr: Array) -> None:
        self.cold = True
        self._indptr, self._not_before = indptr, 0.0
        self.doubt()

    def doubt(self) -> None:
        """Stay cold only if the next look finds a read."""
        self._reads, self._patience = disk_reads(), 0

    def look(self) -> None:
        before, self._reads = self._reads, disk_reads()
        self._patience = _PATIENCE if self._reads != before else self._patience - 1
        self.cold = self._patience > 0

    def note_rows(self, count: int) -> None:
        """Each row costs a page of `indptr` too. After enough of them, all of it is cheaper."""
        indptr = self._indptr
        is_due = self.cold and count * _BYTES_A_READ > indptr.nbytes
        if is_due and (now := time.monotonic()) > self._not_before:
            self._not_before = now + _STAYS_CACHED_SECONDS
            threading.Thread(
                target=lambda: request_bytes(indptr.ctypes.data, indptr.nbytes), daemon=True
            ).start()
