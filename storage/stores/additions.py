"""Arrays and attributes that users have added to a store, which a rewrite must keep."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from coterie.storage.runtime.errors import FileError
from coterie.storage.stores.hdf5_store import seal
from coterie.storage.stores.zarr_store import METADATA, attributes_in


def keep_additions(old: Path, draft: Path) -> None:
    """Copy the user's additions from `old` to `draft`, its replacement in the same container."""
    if old.is_dir():
        _keep_in_zarr(old, draft)
    else:
        _keep_in_hdf5(old, draft)
        seal(draft)


def _keep_in_zarr(old: Path, draft: Path) -> None:
    ours = attributes_in(old).get("lengths", {})
    _merge_attributes(old, draft)
    for entry in old.iterdir():
        target = draft / entry.name
        if entry.name in ours:
            if target.exists():
                _merge_attributes(entry, target)
        elif entry.name != METADATA:
            if target.exists():
                raise _name_taken(old, entry.name)
            if entry.is_dir() and not entry.is_symlink():
                shutil.copytree(entry, target, symlinks=True, copy_function=_link_or_copy)
            else:
                shutil.copy2(entry, target, follow_symlinks=False)


def _merge_attributes(old: Path, new: Path) -> None:
    metadata = json.loads((new / METADATA).read_bytes())
    merged = {**attributes_in(old), **metadata.get("attributes", {})}
    if merged != metadata.get("attributes", {}):
        with (new / METADATA).open("w") as file:
            json.dump({**metadata, "attributes": merged}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _keep_in_hdf5(old: Path, draft: Path) -> None:
    import h5py

    def merge_attributes(source: Any, target: Any) -> None:
        for key in source.attrs.keys() - target.attrs.keys():
            target.attrs.create(key, source.attrs[key], dtype=source.attrs.get_id(key).dtype)

    with (
        old.open("rb") as handle,
        h5py.File(handle, "r") as source,
        h5py.File(draft, "r+", locking=False) as target,
    ):
        ours = json.loads(source.attrs["lengths"])
        merge_attributes(source, target)
        for name in source:
            link = source.get(name, getlink=True)
            if name in ours:
                if name in target:
                    merge_attributes(source[name], target[name])
            elif name in target:
                raise _name_taken(old, name)
            elif isinstance(link, h5py.HardLink):
                source.copy(name, target)
            else:
                target[name] = link


def _name_taken(store: Path, name: str) -> FileError:
    return FileError(
        f"{store} has an array {name!r} that you added, and Coterie needs that name; rename your"
        " array"
    )
