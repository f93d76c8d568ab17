"""Arrays that lie raw in open files."""

import mmap
import os
import weakref
from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array


class OpenFile:
    """A file descriptor that closes with its last user.

    A graph holds its files open, so that it, and a worker that is handed the descriptors, still
    read the same bytes after the path has been replaced or removed.
    """

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        weakref.finalize(self, os.close, descriptor)

    @property
    def size(self) -> int:
        return os.fstat(self.descriptor).st_size


class Extent(NamedTuple):
    """Where an array starts."""

    file: OpenFile
    offset: int


class Mapping(mmap.mmap):
    """A memory map that knows its file, so that its pages can be dropped from the cache."""

    extent: Extent


def map_array(extent: Extent, dtype: str, length: int, advice: int) -> Array:
    """A read-only view of the file, with its own advice on reading ahead."""
    start = extent.offset - extent.offset % mmap.ALLOCATIONGRANULARITY
    size = extent.offset - start + length * np.dtype(dtype).itemsize
    mapping = Mapping(extent.file.descriptor, size, access=mmap.ACCESS_READ, offset=start)
    mapping.extent = Extent(extent.file, start)
    mapping.madvise(advice)
    return np.frombuffer(mapping, dtype, length, extent.offset - start)


def mapping_of(array: Array) -> Mapping | None:
    """None for an array in memory."""
    base: object = array
    while isinstance(base, np.ndarray | memoryview):
        base = base.obj if isinstance(base, memoryview) else base.base
    return base if isinstance(base, Mapping) else None


def drop_from_cache(part: Array) -> None:
    """Free the pages that lie wholly in this part of a mapped array, where the system can."""
    mapping = mapping_of(part)
    if mapping is None or not hasattr(os, "posix_fadvise"):
        return
    first = part.ctypes.data - np.frombuffer(mapping, np.uint8).ctypes.data
    start = first + -first % mmap.PAGESIZE
    size = (first + part.nbytes - start) // mmap.PAGESIZE * mmap.PAGESIZE
    if size > 0:
        mapping.madvise(mmap.MADV_DONTNEED, start, size)  # a page that is mapped would stay
        file, offset = mapping.extent
        os.posix_fadvise(file.descriptor, offset + start, size, os.POSIX_FADV_DONTNEED)


def nothing(dtype: str) -> Array:
    """An empty array of the same Numba type as a mapped one."""
    return np.frombuffer(b"", dtype)


def untouched_zeros(count: int) -> Array:
    """Zeros that take memory only page by page, as written. NumPy's would use huge pages."""
    return np.frombuffer(mmap.mmap(-1, 8 * count + 8, mmap.MAP_PRIVATE), np.float64, count)


def read_only(array: Array) -> Array:
    """A view of the same Numba type as a mapped array."""
    view = array.view()
    view.flags.writeable = False
    return view


def write_all(file: OpenFile, array: Array, offset: int) -> None:
    data = array.reshape(-1).view(np.uint8).data
    while len(data):
        written = os.pwrite(file.descriptor, data, offset)
        data, offset = data[written:], offset + written
