"""Wraps a temporary store for another process, which cannot open its deleted files."""

import weakref
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.staging import work_folder
from coterie.storage.stores.columns import COLUMNS
from coterie.storage.stores.containers import copy_of, temporary_store, write_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.store import Store
from coterie.storage.stores.zarr_store import ZarrWriter

LARGEST_PARCEL = 64 * MIB


class Parcel(NamedTuple):
    label: str
    manifest: Manifest
    arrays: dict[str, bytes]

    def unwrap(self) -> Store:
        def build(writer: ZarrWriter) -> Manifest:
            for name, data in self.arrays.items():
                writer.append(name, np.frombuffer(data, COLUMNS[name].dtype))
            return replace(self.manifest)

        return temporary_store(build, self.label)


def parcel_of(store: Store, owner: object) -> Path | Parcel:
    """A small store's bytes, or the path of a copy that lasts as long as its `owner`."""
    if store.size <= LARGEST_PARCEL:
        arrays = {name: store.for_streaming(name).tobytes() for name in store.manifest.lengths}
        return Parcel(store.label, store.manifest, arrays)
    with ExitStack() as stack:
        path = stack.enter_context(work_folder(None)) / "copy.zarr"
        write_store(copy_of(store), path, no_progress, overwrite=False)
        weakref.finalize(owner, stack.pop_all().close)
    return path
