"""Copies a user's arrays and attributes between Zarr and HDF5, or from version 2 of Zarr."""

import json
import math
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from coterie.storage.runtime.resources import MIB
from coterie.storage.stores.copies import group_at
from coterie.storage.stores.zarr_store import METADATA

LeaveOut: TypeAlias = Callable[[str, str], None]  # is told what cannot be copied, and why
NAME_TAKEN = "Coterie needs that name"
_METADATA_FILES = {METADATA, ".zgroup", ".zattrs", ".zmetadata"}
_PART_BYTES = 32 * MIB


def translate_additions(old: Path, draft: Path, ours: Collection[str], leave_out: LeaveOut) -> None:
    """Copy all that `old` has besides the arrays in `ours` and the attributes that `draft` has."""
    with group_at(old) as source, group_at(draft, "r+") as target:
        _Translation(old, draft, leave_out).copy_group(source, target, Path(), ours)
    for path in draft.rglob("*"):  # the Zarr library does not flush what it writes
        if path.is_file():
            with path.open("rb") as file:
                os.fsync(file.fileno())


class _Translation:
    def __init__(self, old: Path, draft: Path, leave_out: LeaveOut) -> None:
        self._old, self._leave_out = old, leave_out
        self._from_zarr, self._to_zarr = old.is_dir(), draft.is_dir()

    def copy_group(self, source: Any, target: Any, at: Path, ours: Collection[str] = ()) -> None:
        self._copy_attributes(source, target, at)
        names = set(os.listdir(self._old / at)) - _METADATA_FILES if self._from_zarr else source
        for name in sorted(names):
            what = repr(str(at / name))
            if name in ours:
                if name in target:
                    self._copy_attributes(source[name], target[name], at / name)
            elif name in target:
                self._leave_out(what, NAME_TAKEN)
            elif not self._is_member(source, at, name):
                self._leave_out(what, "it is neither an array nor a group")
            elif not hasattr(source[name], "dtype"):
                self.copy_group(source[name], target.create_group(name), at / name)
            else:
                with self._attempt(what, target, name):
                    copy = self._copy_array(source[name], target, name)
                    self._copy_attributes(source[name], copy, at / name)

    def _is_member(self, group: Any, at: Path, name: str) -> bool:
        import h5py

        if self._from_zarr:
            return (self._old / at / name).is_dir() and name in group
        return isinstance(group.get(name, getlink=True), h5py.HardLink)

    def _copy_array(self, array: Any, target: Any, name: str) -> Any:
        import h5py

        shape, dtype = array.shape, array.dtype
        if dtype.kind == "O" and not self._from_zarr:
            array = array.asstr()  # it raises for objects that are not text
        is_text = dtype.kind in "OUT"
        if self._to_zarr:
            copy = target.create_array(name, shape=shape, dtype=str if is_text else dtype)
        else:
            copy = target.create_dataset(name, shape, h5py.string_dtype() if is_text else dtype)
        step = max(1, _PART_BYTES // max(1, dtype.itemsize * math.prod(shape[1:])))
        for part in [slice(at, at + step) for at in range(0, shape[0], step)] if shape else [()]:
            copy[part] = np.asarray(array[part], object if is_text else dtype)
        return copy

    def _copy_attributes(self, source: Any, target: Any, at: Path) -> None:
        for key in sorted(set(source.attrs) - set(target.attrs)):
            what = f"the attribute {key!r}" + (f" of {str(at)!r}" if at.name else "")
            with self._attempt(what, target.attrs, key):
                value = json.loads(json.dumps(source.attrs[key], default=_as_plain))
                target.attrs[key] = value if self._to_zarr else _for_hdf5(value)

    @contextmanager
    def _attempt(self, what: str, holder: Any, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each library and codec has errors of its own
            if isinstance(error, OSError) and error.errno:
                raise
            if name in holder:
                del holder[name]
            container = "Zarr" if self._to_zarr else "HDF5"
            cause = str(error).partition("\n")[0]
            self._leave_out(what, f"it cannot be copied to {container} ({cause})")


def _as_plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, np.ndarray | np.generic) and value.dtype != np.longdouble:
        return value.tolist()
    raise TypeError(f"JSON has no {type(value).__name__}")


def _for_hdf5(value: Any) -> Any:
    """HDF5 has attributes for text, numbers and arrays of either. The rest becomes JSON text."""
    items = value if isinstance(value, list) else [value]
    if all(isinstance(item, str) for item in items):
        return value
    with suppress(ValueError):  # the lists within a list may differ in length
        if np.asarray(value).dtype.kind in "biuf":
            return value
    return json.dumps(value)
