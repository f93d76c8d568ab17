"""A store: a manifest, and the arrays that it lists."""

import mmap
import os
from collections.abc import Iterator
from pathlib import Path

from coterie.storage.runtime.errors import FileError, damaged
from coterie.storage.runtime.mapped import Extent, OpenFile, map_array, nothing
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, size_of
from coterie.storage.stores.manifest import Manifest

PART_LENGTH = 1 << 20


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
        self._maps: dict[tuple[str, int], Array] = {}
        self._watched: tuple[OpenFile, tuple[int, int], list[bytes]] | None = None
        for name, extent in extents.items():
            if extent.file.size < extent.offset + self.bytes_of(name):
                raise damaged(label, f"its array {name!r} is cut short")

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_maps": {}}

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
            return nothing(COLUMNS[name].dtype)
        if (name, advice) not in self._maps:
            extent, length = self.extents[name], self.manifest.lengths[name]
            self._maps[name, advice] = map_array(extent, COLUMNS[name].dtype, length, advice)
        return self._maps[name, advice]

    def bytes_of(self, name: str) -> int:
        return self.manifest.lengths[name] * size_of(name)
