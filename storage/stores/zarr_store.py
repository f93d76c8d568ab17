"""The Zarr v3 container.

Zarr cannot map an array, so each is one uncompressed shard whose chunks lie in order: the file
is the raw array, padding to a whole chunk, and the shard's index. We write and map that
ourselves, and any Zarr reader can read it.
"""

import json
import mmap
import os
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from coterie.storage.runtime.errors import damaged
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import DTYPES, FORMAT, Manifest, foreign
from coterie.storage.stores.mapped import Extent, OpenFile, Store, map_array, nothing

METADATA = "zarr.json"
SHARD = "c/0"
_CHUNK_LENGTH = 1 << 16


def is_zarr_store(path: Path) -> bool:
    """Whether the folder is one of our stores, of any version."""
    try:
        return bool(json.loads((path / METADATA).read_bytes())["attributes"]["format"] == FORMAT)
    except (OSError, ValueError, KeyError, TypeError):
        return False


def open_zarr(path: Path, label: str) -> Store:
    # Everything is opened through one descriptor, so a replacement cannot mix two stores.
    folder = OpenFile(os.open(path, os.O_RDONLY | os.O_DIRECTORY))

    def opener(name: str, flags: int = os.O_RDONLY) -> int:
        return os.open(name, flags, dir_fd=folder.descriptor)

    try:
        with open(METADATA, "rb", opener=opener) as file:
            attributes = dict(json.load(file).get("attributes", {}))
    except FileNotFoundError:
        raise foreign(label) from None
    except (ValueError, TypeError, AttributeError):
        raise damaged(label, f"its {METADATA} is not valid") from None
    manifest = Manifest.from_attributes(attributes, label)
    extents = {}
    for name, length in manifest.lengths.items():
        if length:
            try:
                extents[name] = Extent(OpenFile(opener(f"{name}/{SHARD}")), 0)
            except FileNotFoundError:
                raise damaged(label, f"its array {name!r} is missing") from None
    return Store(label, manifest, extents)


class ZarrWriter:
    """Streams arrays into a new folder. It is a store once `finish` has run."""

    def __init__(self, folder: Path, *, durable: bool) -> None:
        self.folder = folder
        self._durable = durable
        self._files: dict[str, BinaryIO] = {}
        self._lengths: dict[str, int] = {}
        self._checksums: dict[str, int] = {}
        self._closing = ExitStack()
        folder.mkdir()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.close()

    def append(self, name: str, values: Array) -> None:
        """Add to the end of an array, which the first call creates."""
        if name not in self._lengths:
            (self.folder / name).mkdir()
            self._lengths[name] = self._checksums[name] = 0
        if not len(values):
            return
        if name not in self._files:
            shard = self.folder / name / SHARD
            shard.parent.mkdir()
            self._files[name] = self._closing.enter_context(shard.open("wb"))
        data = np.ascontiguousarray(values, DTYPES[name]).data
        file = self._files[name]
        file.write(data)
        self._lengths[name] += len(values)
        self._checksums[name] = zlib.crc32(data, self._checksums[name])
        if self._durable and hasattr(os, "posix_fadvise"):
            # This starts the write to disk, so that little is left for the final fsync.
            start = file.tell() - data.nbytes
            os.posix_fadvise(file.fileno(), start, data.nbytes, os.POSIX_FADV_DONTNEED)

    def written(self, name: str) -> Array:
        """An array as it stands."""
        if name not in self._files:
            return nothing(DTYPES[name])
        self._files[name].flush()
        extent = Extent(OpenFile(os.open(self.folder / name / SHARD, os.O_RDONLY)), 0)
        return map_array(extent, DTYPES[name], self._lengths[name], mmap.MADV_RANDOM)

    def adopt(self, store: Store, name: str, *, share: bool) -> None:
        """Copy another store's array. With `share`, link to its file where that is possible."""
        self.append(name, np.empty(0))
        if share and name in store.extents and store.path is not None and self._link(store, name):
            self._lengths[name] = store.manifest.lengths[name]
        else:
            for _, part in store.in_parts(name):
                self.append(name, part)
        self._checksums[name] = store.manifest.checksums[name]  # damage must not gain a new one

    def _link(self, store: Store, name: str) -> bool:
        shard = self.folder / name / SHARD
        shard.parent.mkdir()
        with suppress(OSError):
            shard.hardlink_to(Path(str(store.path), name, SHARD))
            if os.path.samestat(shard.stat(), os.fstat(store.extents[name].file.descriptor)):
                return True
            shard.unlink()
        shard.parent.rmdir()
        return False

    def finish(self, manifest: Manifest) -> None:
        for name, length in self._lengths.items():
            if name in self._files:
                self._files[name].write(shard_tail(name, length))
                self._flush(self._files[name])
            self._write(Path(name, METADATA), array_metadata(name, length))
        manifest.lengths = dict(sorted(self._lengths.items()))
        manifest.checksums = dict(sorted(self._checksums.items()))
        self._write(Path(METADATA), group_metadata(manifest))

    def _write(self, name: Path, content: bytes) -> None:
        with (self.folder / name).open("wb") as file:
            file.write(content)
            self._flush(file)

    def _flush(self, file: BinaryIO) -> None:
        file.flush()
        if self._durable:
            os.fsync(file.fileno())


def _chunking(length: int) -> tuple[int, int]:
    """The length of an array's chunks, and their number."""
    chunk = max(1, min(length, _CHUNK_LENGTH))
    return chunk, max(1, -(-length // chunk))


def shard_tail(name: str, length: int) -> bytes:
    """What follows the raw array: padding, then each chunk's offset and size."""
    chunk, count = _chunking(length)
    itemsize = np.dtype(DTYPES[name]).itemsize
    index = np.full((count, 2), chunk * itemsize, "<u8")
    index[:, 0] *= np.arange(count, dtype="<u8")
    return bytes((chunk * count - length) * itemsize) + index.tobytes()


def array_metadata(name: str, length: int) -> bytes:
    chunk, count = _chunking(length)
    raw = [{"name": "bytes", "configuration": {"endian": "little"}}]
    shard = {"chunk_shape": [chunk], "codecs": raw, "index_codecs": raw, "index_location": "end"}
    return _metadata(
        "array",
        shape=[length],
        data_type=DTYPES[name],
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": [chunk * count]}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "/"}},
        fill_value=0,
        codecs=[{"name": "sharding_indexed", "configuration": shard}],
    )


def group_metadata(manifest: Manifest) -> bytes:
    return _metadata("group", attributes=manifest.to_attributes())


def _metadata(node_type: str, **fields: Any) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": node_type, **fields}, indent=1).encode()
