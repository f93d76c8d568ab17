"""Opening and writing a store, in either container."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from coterie.storage.runtime.errors import FileError, StoreError, explain_os_errors
from coterie.storage.runtime.locks import exclusive, without_hdf5_writers
from coterie.storage.runtime.log import Progress, log
from coterie.storage.runtime.staging import check_disk, staged, work_folder
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.additions import carry_additions, keep_additions
from coterie.storage.stores.copies import lay_out_anew
from coterie.storage.stores.hdf5_store import (
    SUFFIXES,
    is_hdf5,
    is_hdf5_store,
    open_hdf5,
    write_hdf5,
)
from coterie.storage.stores.manifest import Manifest, OtherLayout
from coterie.storage.stores.permissions import keep_permissions
from coterie.storage.stores.store import Store
from coterie.storage.stores.zarr_store import ZarrWriter, is_zarr_store, open_zarr

Builder: TypeAlias = Callable[[ZarrWriter], Manifest]  # writes the arrays, and describes them


def is_container(path: PathLike) -> bool:
    """Whether this is to be opened as a store, rather than read as text."""
    with explain_os_errors("read", path):
        return os.path.isdir(path) or is_hdf5(Path(path))


def is_store(path: Path) -> bool:
    return is_zarr_store(path) or is_hdf5_store(path)


def container_for(path: PathLike) -> str | None:
    """The container that a path's suffix asks for: "zarr", "hdf5" or None."""
    suffix = Path(path).suffix.lower()
    return "hdf5" if suffix in SUFFIXES else "zarr" if suffix == ".zarr" else None


def open_store(path: PathLike) -> Store:
    """Open a store. One in another layout, such as compressed, is copied to a temporary store."""
    try:
        store = _map_store(path)
    except OtherLayout as other:
        try:
            copy = temporary_store(partial(lay_out_anew, Path(path), other.manifest), str(path))
        except StoreError as error:
            raise other.fault or error from None
        log.warning(
            "%s is not laid out as Coterie writes it, so it is copied for this run only;"
            " `coterie export` gives a store that opens at once, and keeps an index",
            path,
        )
        copy.original = Path(path).resolve()
        return copy
    store.path = Path(path).resolve()
    return store


def _map_store(path: PathLike) -> Store:
    with explain_os_errors("read", path):
        while os.path.isdir(path):
            before = os.stat(path)
            try:
                return open_zarr(Path(path), os.fspath(path))
            except (OtherLayout, StoreError):
                # A store that is replaced while we open it loses its files, so open the new one.
                now = os.stat(path)
                if (now.st_ino, now.st_ctime_ns) == (before.st_ino, before.st_ctime_ns):
                    raise
        return open_hdf5(Path(path), os.fspath(path))


def is_same_place(one: PathLike, other: PathLike) -> bool:
    """Whether two paths lead to the same store, even while another run replaces it."""
    if os.path.realpath(one) == os.path.realpath(other):
        return True
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def write_store(
    build: Builder,
    target: Path,
    progress: Progress,
    *,
    overwrite: bool,
    container: str | None = None,
    rewrites: bool = False,
    additions_from: Path | None = None,
) -> Store:
    """Write a store, which appears whole or not at all.

    With `rewrites`, it keeps the permissions of the store that it replaces, and what users have
    added to that. `additions_from` names a store elsewhere whose additions it gets.
    """
    place = target.resolve()
    with ExitStack() as locks, staged(target, overwrite=overwrite, replaceable=is_store) as draft:
        with without_hdf5_writers(place):  # so that a refusal comes before the work
            pass
        if (container or container_for(target)) == "hdf5":
            # A dataset's length must be known before it is written.
            arrays = _build(build, draft.with_name("arrays"), str(target), durable=False)
            check_disk({draft.parent: arrays.size})
            write_hdf5(arrays, draft, progress)
        else:
            _build(build, draft, str(target), durable=True)
        if additions_from is not None:
            carry_additions(additions_from, draft, str(target))
        locks.enter_context(exclusive(place))  # held until `staged` has replaced the target
        locks.enter_context(without_hdf5_writers(place))
        if rewrites and is_store(place):
            keep_additions(place, draft)
            keep_permissions(place, draft)
        store = (open_zarr if draft.is_dir() else open_hdf5)(draft, str(target))
    store.path = place
    return store


def copy_of(store: Store) -> Builder:
    def copy(writer: ZarrWriter) -> Manifest:
        for name in store.manifest.lengths:
            writer.adopt(store, name, share=False)
        return replace(store.manifest, origin="")

    return copy


def rewrite_store(build: Builder, old: Store, progress: Progress) -> Store:
    """Put a new store in the place of an open one, which the caller has made `exclusive`."""
    if (path := old.path or old.original) is None:
        return temporary_store(build, old.label)

    def check() -> None:
        try:
            manifest = _map_store(path).manifest
        except OtherLayout as other:
            manifest = other.manifest
        if manifest != old.manifest:
            raise FileError(f"{old.label} has changed since it was opened; open it again")

    def build_and_check(writer: ZarrWriter) -> Manifest:
        check()
        manifest = build(writer)
        check()  # some file systems have no locks
        return manifest

    container = "zarr" if path.is_dir() else "hdf5"
    new = write_store(
        build_and_check, path, progress, overwrite=True, container=container, rewrites=True
    )
    new.label = old.label
    return new


def temporary_store(build: Builder, label: str, parent: Path | None = None) -> Store:
    """Build a store whose files are deleted while open, so they vanish with their last user."""
    with work_folder(parent) as folder, explain_os_errors("write in", folder.parent):
        return _build(build, folder / "store", label, durable=False)


def _build(build: Builder, folder: Path, label: str, *, durable: bool) -> Store:
    with ZarrWriter(folder, durable=durable) as writer:
        writer.finish(build(writer))
    return open_zarr(folder, label)
