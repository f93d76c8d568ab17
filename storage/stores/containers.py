"""Opening and writing a store, in either container."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.hdf5_store import (
    SUFFIXES,
    is_hdf5,
    is_hdf5_store,
    open_hdf5,
    write_hdf5,
)
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.mapped import Store
from coterie.storage.stores.staging import check_disk, staged, work_folder
from coterie.storage.stores.zarr_store import ZarrWriter, is_zarr_store, open_zarr

Builder: TypeAlias = Callable[[ZarrWriter], Manifest]  # writes the arrays, and describes them


def is_container(path: PathLike) -> bool:
    """Whether this is to be opened as a store, rather than read as text."""
    with explain_os_errors("read", path):
        return os.path.isdir(path) or is_hdf5(Path(path))


def is_store(path: Path) -> bool:
    return is_zarr_store(path) or is_hdf5_store(path)


def container_for(path: PathLike) -> str | None:
    """The container that a name asks for."""
    suffix = Path(path).suffix.lower()
    return "hdf5" if suffix in SUFFIXES else "zarr" if suffix == ".zarr" else None


def open_store(path: PathLike) -> Store:
    with explain_os_errors("read", path):
        store = (open_zarr if os.path.isdir(path) else open_hdf5)(Path(path), os.fspath(path))
    store.path = Path(path).resolve()
    return store


def write_store(
    build: Builder,
    target: Path,
    progress: Progress,
    *,
    overwrite: bool,
    container: str | None = None,
) -> Store:
    """The store appears whole or not at all."""
    with staged(target, overwrite=overwrite, replaceable=is_store) as draft:
        if (container or container_for(target)) == "hdf5":
            # A dataset's length must be known before it is written.
            arrays = _build(build, draft.with_name("arrays"), str(target), durable=False)
            check_disk({draft.parent: arrays.size})
            write_hdf5(arrays, draft, progress)
            store = open_hdf5(draft, str(target))
        else:
            store = _build(build, draft, str(target), durable=True)
    store.path = target.resolve()
    return store


def temporary_store(build: Builder, label: str, parent: Path | None = None) -> Store:
    """A store whose files have no name any more, and so vanish with their last user."""
    with work_folder(parent) as folder, explain_os_errors("write in", folder.parent):
        return _build(build, folder / "store", label, durable=False)


def _build(build: Builder, folder: Path, label: str, *, durable: bool) -> Store:
    with ZarrWriter(folder, durable=durable) as writer:
        writer.finish(build(writer))
    return open_zarr(folder, label)
