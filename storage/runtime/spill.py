"""Arrays in unnamed temporary files, which leave nothing behind however the program ends."""

import mmap
import os
import tempfile
from pathlib import Path

import numpy as np

from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.mapped import (
    Extent,
    OpenFile,
    map_array,
    nothing,
    read_only,
    write_all,
)
from coterie.storage.runtime.types import Array


class DiskArray:
    """An array in a temporary file, in `folder` if given. Threads may write parts in any order."""

    def __init__(self, dtype: str, folder: Path | None = None) -> None:
        self._dtype = dtype
        self._place = (
            ("write in", folder) if folder else ("write in TMPDIR,", tempfile.gettempdir())
        )
        with explain_os_errors(*self._place), tempfile.TemporaryFile(dir=folder) as file:
            self._file = OpenFile(os.dup(file.fileno()))

    def write(self, start: int, part: Array) -> None:
        part = part.astype(self._dtype, copy=False)
        with explain_os_errors(*self._place):
            write_all(self._file, part, start * part.itemsize)

    def mapped(self) -> Array:
        """All that has been written, read-only."""
        length = self._file.size // np.dtype(self._dtype).itemsize
        if not length:
            return nothing(self._dtype)
        return map_array(Extent(self._file, 0), self._dtype, length, mmap.MADV_NORMAL)


class SpillingArray:
    """An array that is built by appending, and moves to disk once it outgrows `memory` bytes."""

    def __init__(self, dtype: str, memory: int) -> None:
        self._dtype, self._memory = dtype, memory
        self._parts: list[Array] = []
        self._disk: DiskArray | None = None
        self._bytes = self._written = 0

    def append(self, part: Array) -> None:
        self._bytes += part.nbytes
        self._parts.append(part if self._disk else part.copy())  # it may be a view of far more
        if self._bytes > self._memory:
            self._disk = self._disk or DiskArray(self._dtype)
            for each in self._parts:
                self._disk.write(self._written, each)
                self._written += len(each)
            self._parts = []

    def finish(self) -> Array:
        """The whole array, read-only."""
        if self._disk is not None:
            return self._disk.mapped()
        parts, self._parts = self._parts, []
        return read_only(
            parts[0] if len(parts) == 1 else np.concatenate([nothing(self._dtype), *parts])
        )
