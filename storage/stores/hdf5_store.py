"""The HDF5 container: the same arrays in one file, as contiguous datasets that we map.

The file's user block, which HDF5 leaves to us, has a checksum of all that is not an array.
Only releases before format version 2 check it, since it changes when a user adds an attribute.
"""

import json
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from coterie.storage.runtime.errors import CoterieError, damaged
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.mapped import Extent, OpenFile
from coterie.storage.runtime.resources import MIB
from coterie.storage.stores.columns import COLUMNS
from coterie.storage.stores.manifest import FORMAT, Manifest, OtherLayout, foreign
from coterie.storage.stores.store import Store

SUFFIXES = (".h5", ".hdf5")
USER_BLOCK = 512
_MARK = b"coterie store\n\0\0"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ALIGNMENT = 64
_KEYS = Manifest(0, 0).to_attributes().keys()
_AS_JSON = ("conversion", "notes", "lengths", "checksums")  # HDF5 has no attributes like these


def is_hdf5(path: Path) -> bool:
    start = _first_bytes(path)
    return start.startswith((_MARK, _SIGNATURE)) or start[USER_BLOCK:] == _SIGNATURE


def is_hdf5_store(path: Path) -> bool:
    if _first_bytes(path).startswith(_MARK):
        return True
    if not is_hdf5(path):
        return False
    import h5py

    with suppress(Exception), path.open("rb") as handle, h5py.File(handle, "r") as root:
        return bool(_from_attribute("format", root.attrs["format"]) == FORMAT)  # it is a copy
    return False


def open_hdf5(path: Path, label: str) -> Store:
    """Raises `OtherLayout` unless every array can be mapped."""
    import h5py

    with path.open("rb") as handle:
        file = OpenFile(os.dup(handle.fileno()))
        try:
            with h5py.File(handle, "r") as root:
                attributes = {
                    key: _from_attribute(key, root.attrs[key]) for key in _KEYS if key in root.attrs
                }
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
    if -1 in offsets.values():
        raise OtherLayout(manifest)
    store = Store(label, manifest, {name: Extent(file, at) for name, at in offsets.items()})
    store.watch(file)
    return store


def write_hdf5(store: Store, path: Path, progress: Progress) -> None:
    import h5py

    # This version of the format has checksums in its own structures. h5py only lays the file
    # out, since it does not survive a full disk in the middle of a write.
    settings = {"libver": "v108", "alignment_threshold": 1, "alignment_interval": _ALIGNMENT}
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    with h5py.File(path, "w", userblock_size=USER_BLOCK, locking=False, **settings) as root:
        for key, value in store.manifest.to_attributes().items():
            value = json.dumps(value) if key in _AS_JSON else value
            root.attrs[key] = np.bytes_(value) if isinstance(value, str) else value
        for name, length in store.manifest.lengths.items():
            root.create_dataset(name, (length,), COLUMNS[name].dtype, dcpl=early, fill_time="never")
    laid_out, done = open_hdf5(path, store.label), 0
    with path.open("r+b") as file:
        for name, extent in laid_out.extents.items():
            file.seek(extent.offset)
            for _, part in store.in_parts(name):
                done += file.write(part.data)
                progress("copying", done, store.size)
    seal(path)


def seal(path: Path) -> None:
    """Write the user block, and flush the file to disk."""
    with path.open("r+b") as file:
        file.write(_user_block(open_hdf5(path, str(path))))
        file.flush()
        os.fsync(file.fileno())


def _user_block(store: Store) -> bytes:
    file, checksum, at = store.extents["indptr"].file, 0, USER_BLOCK
    arrays = sorted((extent.offset, store.bytes_of(name)) for name, extent in store.extents.items())
    for start, size in [*arrays, (file.size, 0)]:
        for part in range(at, start, MIB):
            checksum = zlib.crc32(os.pread(file.descriptor, min(MIB, start - part), part), checksum)
        at = start + size
    return (_MARK + struct.pack("<I", checksum)).ljust(USER_BLOCK, b"\0")


def _offset(dataset: Any, name: str, length: int) -> int:
    """A dataset's offset in the file, or -1 unless it is contiguous and aligned as we write it."""
    offset = dataset.id.get_offset()
    plain = (
        dataset.shape == (length,) and dataset.dtype == COLUMNS[name].dtype and offset is not None
    )
    return int(offset) if plain and not offset % dataset.dtype.itemsize else -1


def _from_attribute(key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return json.loads(value) if key in _AS_JSON else value


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(USER_BLOCK + len(_SIGNATURE))
