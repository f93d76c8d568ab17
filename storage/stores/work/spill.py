"""An array that is built in order, and moves to disk once it outgrows its share of memory."""

import mmap
import os
import tempfile

import numpy as np

from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.types import Array
from coterie.storage.stores.mapped import Extent, OpenFile, map_array, nothing, read_only, write_all


class SpillingArray:
    """Its file has no name, so nothing is left of it, however the program ends."""

    def __init__(self, dtype: str, memory: int) -> None:
        self._dtype, self._memory = dtype, memory
        self._parts: list[Array] = []
        self._file: OpenFile | None = None
        self._bytes = self._written = 0

    def append(self, part: Array) -> None:
        self._bytes += part.nbytes
        self._parts.append(part if self._file else part.copy())  # it may be a view of far more
        if self._bytes > self._memory:
            with explain_os_errors("write in TMPDIR,", tempfile.gettempdir()):
                if self._file is None:
                    with tempfile.TemporaryFile() as file:
                        self._file = OpenFile(os.dup(file.fileno()))
                for each in self._parts:
                    write_all(self._file, each, self._written)
                    self._written += each.nbytes
            self._parts = []

    def finish(self) -> Array:
        """Read-only."""
        if self._file is None:
            parts, self._parts = self._parts, []
            return read_only(np.concatenate([nothing(self._dtype), *parts]))
        length = self._bytes // np.dtype(self._dtype).itemsize
        return map_array(Extent(self._file, 0), self._dtype, length, mmap.MADV_NORMAL)
