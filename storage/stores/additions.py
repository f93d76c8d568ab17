"""Arrays and attributes that users have added to a store, which a rewrite must keep."""

import json
import os
import shutil
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.locks import exclusive, has_hdf5_writer
from coterie.storage.runtime.log import log
from coterie.storage.stores.copies import group_at
from coterie.storage.stores.hdf5_store import is_hdf5_store, seal
from coterie.storage.stores.translation import NAME_TAKEN, LeaveOut, translate_additions
from coterie.storage.stores.zarr_store import METADATA, attributes_in, is_zarr_store


def keep_additions(old: Path, draft: Path) -> None:
    """Copy the user's additions to `draft`, which replaces `old`. None may be left out."""

    def refuse(what: str, why: str) -> None:
        raise FileError(f"{old} has {what} that you added, and {why}; rename or remove it")

    _copy_additions(old, draft, refuse, _link_or_copy)


def carry_additions(old: Path, draft: Path, label: str) -> None:
    """Copy the user's additions to `draft`, a store at another path, or warn of those left out."""

    def warn(what: str, why: str) -> None:
        log.warning("%s lacks %s, which stays in %s, because %s", label, what, old, why)

    with ExitStack() as stack:
        with suppress(FileError):  # its folder may be read-only
            stack.enter_context(exclusive(old))
        if not (is_zarr_store(old) or is_hdf5_store(old)):
            log.warning("%s is gone, so %s lacks any arrays that you had added to it", old, label)
            return
        if old.is_file() and has_hdf5_writer(old):
            warn("anything unsaved", "h5py or another program has that file open for writing")
        # A link would let a later change to one store's array show in the other.
        _copy_additions(old, draft, warn, shutil.copy2)


def _copy_additions(
    old: Path, draft: Path, leave_out: LeaveOut, copy_file: Callable[[str, str], object]
) -> None:
    if old.is_dir():
        ours = attributes_in(old).get("lengths", {})
    else:
        with group_at(old) as root:
            ours = json.loads(root.attrs["lengths"])
    if draft.is_dir() and (old / METADATA).exists():
        _copy_in_zarr(old, draft, ours, leave_out, copy_file)
    elif draft.is_file() and old.is_file():
        _copy_in_hdf5(old, draft, ours, leave_out)
    else:
        translate_additions(old, draft, ours, leave_out)
    if draft.is_file():
        seal(draft)


def _copy_in_zarr(
    old: Path,
    draft: Path,
    ours: Collection[str],
    leave_out: LeaveOut,
    copy_file: Callable[[str, str], object],
) -> None:
    _merge_attributes(old, draft)
    for entry in old.iterdir():
        target = draft / entry.name
        if entry.name in ours:
            if target.exists():
                _merge_attributes(entry, target)
        elif entry.name != METADATA:
            if target.exists():
                leave_out(repr(entry.name), NAME_TAKEN)
            elif entry.is_dir() and not entry.is_symlink():
                shutil.copytree(entry, target, symlinks=True, copy_function=copy_file)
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


def _copy_in_hdf5(old: Path, draft: Path, ours: Collection[str], leave_out: LeaveOut) -> None:
    import h5py

    def merge_attributes(source: Any, target: Any) -> None:
        for key in source.attrs.keys() - target.attrs.keys():
            target.attrs.create(key, source.attrs[key], dtype=source.attrs.get_id(key).dtype)

    with group_at(old) as source, h5py.File(draft, "r+", locking=False) as target:
        merge_attributes(source, target)
        for name in source:
            link = source.get(name, getlink=True)
            if name in ours:
                if name in target:
                    merge_attributes(source[name], target[name])
            elif name in target:
                leave_out(repr(name), NAME_TAKEN)
            elif isinstance(link, h5py.HardLink):
                source.copy(name, target)
            else:
                target[name] = link
