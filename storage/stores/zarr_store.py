"""The Zarr v3 container.

Zarr cannot map an array, so each is one uncompressed shard whose chunks lie in order: the file
is the raw array, padding to a whole chunk, and the shard's index. We write and map that
ourselves, and any Zarr reader can read it.
"""

import json
import mmap
import os
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from coterie.storage.runtime.errors import damaged
from coterie.storage.runtime.mapped import Extent, OpenFile, map_array, nothing
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, size_of
from coterie.storage.stores.manifest import FORMAT, Manifest, OtherLayout
from coterie.storage.stores.store import Store

METADATA = "zarr.json"
SHARD = "c/0"
_OLD_ATTRIBUTES = ".zattrs"
_CHUNK_LENGTH = 1 << 16
_WORTH_A_THREAD = 1 << 20  # from this many bytes on, another thread takes the checksum


def attributes_in(folder: Path) -> dict[str, Any]:
    """The attributes of a group or array, in version 3 or 2 of Zarr. Empty if there are none."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (folder / METADATA).exists():
            return dict(json.loads((folder / METADATA).read_bytes())["attributes"])
        return dict(json.loads((folder / _OLD_ATTRIBUTES).read_bytes()))
    return {}


def is_zarr_store(path: Path) -> bool:
    """Whether the folder is one of our stores, of any version."""
    return bool(attributes_in(path).get("format") == FORMAT)


def open_zarr(path: Path, label: str) -> Store:
    """Raises `OtherLayout` unless every array can be mapped."""
    # Everything is opened through one descriptor, so a replacement cannot mix two stores.
    folder = OpenFile(os.open(path, os.O_RDONLY | os.O_DIRECTORY))

    def opener(name: str, flags: int = os.O_RDONLY) -> int:
        return os.open(name, flags, dir_fd=folder.descriptor)

    def metadata(name: str) -> dict[str, Any]:
        try:
            with open(name, "rb", opener=opener) as file:
                return dict(json.load(file))
        except (ValueError, TypeError):
            raise damaged(label, f"its {name} is not valid") from None

    try:
        attributes = metadata(METADATA).get("attributes")
    except FileNotFoundError:
        raise OtherLayout(Manifest.from_attributes(attributes_in(path), label)) from None
    manifest = Manifest.from_attributes(attributes if isinstance(attributes, dict) else {}, label)
    extents = {}
    for name, length in manifest.lengths.items():
        try:
            if _layout_in(metadata(f"{name}/{METADATA}")) != _layout_in(
                _array_fields(name, length)
            ):
                raise OtherLayout(manifest)
            if length:
                extents[name] = Extent(OpenFile(opener(f"{name}/{SHARD}")), 0)
        except FileNotFoundError:  # Zarr writes no file for an array of zeros
            raise OtherLayout(manifest, damaged(label, f"its array {name!r} is missing")) from None
        if length and (cause := _flaw_in_shard(extents[name].file, name, length)):
            raise OtherLayout(manifest, damaged(label, f"its array {name!r} {cause}"))
    return Store(label, manifest, extents)


def _layout_in(metadata: dict[str, Any]) -> list[Any]:
    keys = ("shape", "data_type", "chunk_grid", "chunk_key_encoding", "codecs")
    return [*map(metadata.get, keys), metadata.get("storage_transformers") or None]


def _flaw_in_shard(file: OpenFile, name: str, length: int) -> str | None:
    """Why a shard cannot be mapped, or None. Zarr may reorder chunks, and omit those of zeros."""
    chunk, count = _chunking(length)
    start, index = chunk * count * size_of(name), _shard_index(name, length)
    if file.size < start + len(index):
        return "is cut short"
    return None if os.pread(file.descriptor, len(index) + 1, start) == index else "is out of order"


class ZarrWriter:
    """Streams arrays into a new folder. It is a store once `finish` has run."""

    def __init__(self, folder: Path, *, durable: bool) -> None:
        self.folder = folder
        self._durable = durable
        self._files: dict[str, BinaryIO] = {}
        self._lengths: dict[str, int] = {}
        self.checksums: dict[str, int] = {}
        self._closing = ExitStack()
        self._helper = self._closing.enter_context(ThreadPoolExecutor(1, "coterie"))
        folder.mkdir()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.close()

    def append(self, name: str, values: Array) -> None:
        """Add to the end of an array, which the first call creates."""
        if name not in self._lengths:
            (self.folder / name).mkdir()
            self._lengths[name] = self.checksums[name] = 0
        if not len(values):
            return
        if name not in self._files:
            shard = self.folder / name / SHARD
            shard.parent.mkdir()
            self._files[name] = self._closing.enter_context(shard.open("wb"))
        data = np.ascontiguousarray(values, COLUMNS[name].dtype).data
        file = self._files[name]
        if data.nbytes < _WORTH_A_THREAD:
            file.write(data)
            self.checksums[name] = zlib.crc32(data, self.checksums[name])
        else:
            checksum = self._helper.submit(zlib.crc32, data, self.checksums[name])
            file.write(data)
            self.checksums[name] = checksum.result()
        self._lengths[name] += len(values)
        if self._durable and hasattr(os, "posix_fadvise"):
            # This starts the write to disk, so that little is left for the final fsync.
            start = file.tell() - data.nbytes
            os.posix_fadvise(file.fileno(), start, data.nbytes, os.POSIX_FADV_DONTNEED)

    def written(self, name: str) -> Array:
        """Map what has been written of an array so far."""
        if name not in self._files:
            return nothing(COLUMNS[name].dtype)
        return map_array(
            self._extent(name), COLUMNS[name].dtype, self._lengths[name], mmap.MADV_NORMAL
        )

    def so_far(self, manifest: Manifest, label: str) -> Store:
        """A store of the arrays written so far, from which further arrays can be computed."""
        extents = {name: self._extent(name) for name in self._files}
        return Store(label, replace(manifest, lengths=dict(self._lengths)), extents)

    def _extent(self, name: str) -> Extent:
        self._files[name].flush()
        return Extent(OpenFile(os.open(self.folder / name / SHARD, os.O_RDONLY)), 0)

    def adopt(self, store: Store, name: str, *, share: bool) -> None:
        """Copy another store's array. With `share`, link to its file where that is possible."""
        self.append(name, np.empty(0))
        if share and name in store.extents and store.path is not None and self._link(store, name):
            self._lengths[name] = store.manifest.lengths[name]
        else:
            for _, part in store.in_parts(name):
                self.append(name, part)
        self.checksums[name] = store.manifest.checksums[name]  # so that damage stays detectable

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
                self._files[name].write(_shard_tail(name, length))
                self._flush(self._files[name])
            self._write(Path(name, METADATA), _metadata("array", **_array_fields(name, length)))
        manifest.lengths = dict(sorted(self._lengths.items()))
        manifest.checksums = dict(sorted(self.checksums.items()))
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


def _shard_tail(name: str, length: int) -> bytes:
    """What follows the raw array: padding, then the index."""
    chunk, count = _chunking(length)
    padding = (chunk * count - length) * size_of(name)
    return bytes(padding) + _shard_index(name, length)


def _shard_index(name: str, length: int) -> bytes:
    """Each chunk's offset and size."""
    chunk, count = _chunking(length)
    index = np.full((count, 2), chunk * size_of(name), "<u8")
    index[:, 0] *= np.arange(count, dtype="<u8")
    return index.tobytes()


def _array_fields(name: str, length: int) -> dict[str, Any]:
    chunk, count = _chunking(length)
    raw = [{"name": "bytes", "configuration": {"endian": "little"}}]
    shard = {"chunk_shape": [chunk], "codecs": raw, "index_codecs": raw, "index_location": "end"}
    return {
        "shape": [length],
        "data_type": COLUMNS[name].dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk * count]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": 0,
        "codecs": [{"name": "sharding_indexed", "configuration": shard}],
        "dimension_names": [COLUMNS[name].per],  # for xarray
    }


def group_metadata(manifest: Manifest) -> bytes:
    return _metadata("group", attributes=manifest.to_attributes())


def _metadata(node_type: str, **fields: Any) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": node_type, **fields}, indent=1).encode()
