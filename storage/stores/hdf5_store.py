"""The HDF5 container: the same arrays in one file, as contiguous datasets that we map.

The file's user block, which HDF5 leaves to us, has a checksum of all that is not an array.
"""

import json
import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from coterie.storage.runtime.errors import CoterieError, damaged
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import MIB
from coterie.storage.stores.manifest import DTYPES, Manifest, foreign
from coterie.storage.stores.mapped import Extent, OpenFile, Store

SUFFIXES = (".h5", ".hdf5")
USER_BLOCK = 512
_MARK = b"coterie store\n\0\0"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ALIGNMENT = 64
_AS_JSON = ("conversion", "notes", "lengths", "checksums")  # HDF5 has no attributes like these


def is_hdf5(path: Path) -> bool:
    start = _first_bytes(path)
    return start.startswith((_MARK, _SIGNATURE)) or start[USER_BLOCK:] == _SIGNATURE


def is_hdf5_store(path: Path) -> bool:
    return _first_bytes(path).startswith(_MARK)


def open_hdf5(path: Path, label: str) -> Store:
    import h5py

    with path.open("rb") as handle:
        file = OpenFile(os.dup(handle.fileno()))
        try:
            with h5py.File(handle, "r") as root:
                attributes = {key: _from_attribute(key, value) for key, value in root.attrs.items()}
                manifest = Manifest.from_attributes(attributes, label)
                offsets = {
                    n: _offset(root[n], n, size) for n, size in manifest.lengths.items() if size
                }
        except CoterieError:
            raise
        except Exception as error:  # h5py has an error of every kind
            if not is_hdf5_store(path):
                raise foreign(label) from error
            raise damaged(label, f"HDF5 cannot read it ({error})") from error
    return Store(label, manifest, {name: Extent(file, at) for name, at in offsets.items()})


def write_hdf5(store: Store, path: Path, progress: Progress) -> None:
    import h5py

    # This version of the format has checksums in its own structures. h5py only lays the file
    # out, since it does not survive a full disk in the middle of a write.
    settings = {"libver": "v108", "alignment_threshold": 1, "alignment_interval": _ALIGNMENT}
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    with h5py.File(path, "w", userblock_size=USER_BLOCK, **settings) as root:
        for key, value in store.manifest.to_attributes().items():
            value = json.dumps(value) if key in _AS_JSON else value
            root.attrs[key] = np.bytes_(value) if isinstance(value, str) else value
        for name, length in store.manifest.lengths.items():
            root.create_dataset(name, (length,), DTYPES[name], dcpl=early, fill_time="never")
    laid_out, done = open_hdf5(path, store.label), 0
    with path.open("r+b") as file:
        for name, extent in laid_out.extents.items():
            file.seek(extent.offset)
            for _, part in store.in_parts(name):
                done += file.write(part.data)
                progress("copying", done, store.size)
        file.seek(0)
        file.flush()
        file.write(user_block(laid_out))
        file.flush()
        os.fsync(file.fileno())


def user_block(store: Store) -> bytes:
    file, checksum, at = store.extents["indptr"].file, 0, USER_BLOCK
    arrays = sorted((extent.offset, store.bytes_of(name)) for name, extent in store.extents.items())
    for start, size in [*arrays, (file.size, 0)]:
        for part in range(at, start, MIB):
            checksum = zlib.crc32(os.pread(file.descriptor, min(MIB, start - part), part), checksum)
        at = start + size
    return (_MARK + struct.pack("<I", checksum)).ljust(USER_BLOCK, b"\0")


def _offset(dataset: Any, name: str, length: int) -> int:
    offset = dataset.id.get_offset()
    plain = dataset.shape == (length,) and dataset.dtype == DTYPES[name] and offset is not None
    if not plain or offset % dataset.dtype.itemsize:
        raise ValueError(f"{name!r} is not the contiguous, aligned array that it should be")
    return int(offset)


def _from_attribute(key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    value = value.decode() if isinstance(value, bytes) else value
    return json.loads(value) if key in _AS_JSON else value


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(USER_BLOCK + len(_SIGNATURE))
