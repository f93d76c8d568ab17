"""Reads a store whose layout cannot be mapped, such as a compressed copy, via Zarr or h5py."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from coterie.storage.runtime.errors import CoterieError, damaged
from coterie.storage.runtime.staging import check_disk
from coterie.storage.stores.columns import COLUMNS, size_of
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import ZarrWriter

_PART_LENGTH = 1 << 22


def lay_out_anew(path: Path, manifest: Manifest, writer: ZarrWriter) -> Manifest:
    """Copy the arrays into our own layout, checking each against its checksum.

    This is a `Builder`, once the first two arguments are bound.
    """
    sizes = (length * size_of(name) for name, length in manifest.lengths.items())
    check_disk({writer.folder: sum(sizes)})
    for name, length in manifest.lengths.items():
        writer.append(name, np.empty(0))
        checksum = 0
        for part in _parts(path, name, length):
            writer.append(name, part)
            checksum = zlib.crc32(part.data, checksum)
        if checksum != manifest.checksums[name]:
            raise damaged(path, f"its array {name!r} does not match its checksum")
    return replace(manifest)


def _parts(path: Path, name: str, length: int) -> Iterator[Any]:
    try:
        with group_at(path) as group:
            array = group[name]
            if tuple(array.shape) != (length,):
                raise damaged(path, f"its array {name!r} does not have the expected length")
            for start in range(0, length, _PART_LENGTH):
                yield np.ascontiguousarray(array[start : start + _PART_LENGTH], COLUMNS[name].dtype)
    except CoterieError:
        raise
    except Exception as error:  # each library and codec has errors of its own
        cause = "is missing" if isinstance(error, KeyError) else f"cannot be read ({error})"
        raise damaged(path, f"its array {name!r} {cause}".replace("\n", " ")) from error


@contextmanager
def group_at(path: Path, mode: Literal["r", "r+"] = "r") -> Iterator[Any]:
    """A store as Zarr or h5py sees it. HDF5 takes no lock on a file that we open for it."""
    if path.is_dir():
        import zarr

        yield zarr.open_group(path, mode=mode, use_consolidated=False)
    else:
        import h5py

        with path.open(f"{mode}b") as handle, h5py.File(handle, mode) as root:
            yield root
