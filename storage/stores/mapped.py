"""Arrays that lie raw in open files, and a store as a set of them."""

import mmap
import os
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.errors import FileError, damaged
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import DTYPES, Manifest

PART_LENGTH = 1 << 20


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


def _size_and_time(file: OpenFile) -> tuple[int, int]:
    status = os.fstat(file.descriptor)
    return status.st_size, status.st_mtime_ns


class Store:
    """The arrays of a Zarr or HDF5 store, mapped on request."""

    def __init__(self, label: str, manifest: Manifest, extents: dict[str, Extent]) -> None:
        self.label = label  # what errors call it
        self.path: Path | None = None  # a temporary store has none
        # For the temporary copy of a store in another layout: where that store is, and whether
        # the user has asked for an index to be kept, which such a copy cannot do.
        self.original: Path | None = None
        self.must_keep_index = False
        self.manifest = manifest
        self.extents = extents  # an empty array has none
        self._watched: tuple[OpenFile, tuple[int, int], list[bytes]] | None = None
        for name, extent in extents.items():
            if extent.file.size < extent.offset + self.bytes_of(name):
                raise damaged(label, f"its array {name!r} is cut short")

    def watch(self, file: OpenFile) -> None:
        """Record the state of a store in one file, to notice if `cp` overwrites it in place."""
        self._watched = file, _size_and_time(file), self._last_bytes()

    def check_unchanged(self) -> None:
        """Raise if the file was overwritten. Reading a truncated mapping would cause SIGBUS."""
        if self._watched is None or _size_and_time(self._watched[0]) == self._watched[1]:
            return
        if self._last_bytes() != self._watched[2]:
            raise FileError(f"{self.label} has been overwritten since it was opened; open it again")
        self.watch(self._watched[0])  # it has only been added to

    def _last_bytes(self) -> list[bytes]:
        ends = ((extent, self.bytes_of(name)) for name, extent in self.extents.items())
        return [
            os.pread(extent.file.descriptor, min(size, 1024), extent.offset + max(0, size - 1024))
            for extent, size in ends
        ]

    def __contains__(self, name: str) -> bool:
        return name in self.manifest.lengths

    @property
    def size(self) -> int:
        return sum(map(self.bytes_of, self.extents))

    def for_lookup(self, name: str) -> Array:
        """The array, or an empty one, for random access."""
        return self._map(name, mmap.MADV_RANDOM)

    def for_streaming(self, name: str) -> Array:
        """The array, or an empty one, for a pass from start to end."""
        return self._map(name, mmap.MADV_SEQUENTIAL)

    def in_parts(self, name: str) -> Iterator[tuple[int, Array]]:
        """The array a few megabytes at a time, each part with its start."""
        array = self.for_streaming(name)
        return ((at, array[at : at + PART_LENGTH]) for at in range(0, len(array), PART_LENGTH))

    def _map(self, name: str, advice: int) -> Array:
        if name not in self.extents:
            return nothing(DTYPES[name])
        return map_array(self.extents[name], DTYPES[name], self.manifest.lengths[name], advice)

    def bytes_of(self, name: str) -> int:
        return self.manifest.lengths[name] * np.dtype(DTYPES[name]).itemsize
