"""A placer's state as one HDF5 file. See docs/placement.md."""

import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from coterie.storage.runtime.errors import (
    CoterieError,
    ExistingFileError,
    StoreError,
    explain_os_errors,
)
from coterie.storage.runtime.staging import staged
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.runtime.wording import either

_FORMAT, _VERSION = "coterie placement", 1


def _is_state(path: Path) -> bool:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return bool(file.attrs["format"] == _FORMAT.encode())
    except (OSError, KeyError, RuntimeError):
        return False


def save_state(path: PathLike, facts: dict[str, Any], arrays: dict[str, Array]) -> None:
    import h5py

    if os.path.exists(path) and not _is_state(Path(path)):
        raise ExistingFileError(f"{path} exists and is not a placer's state; choose another name")
    image = io.BytesIO()
    with h5py.File(image, "w", libver="v108") as file:
        file.attrs["format"], file.attrs["format_version"] = np.bytes_(_FORMAT), _VERSION
        for name, array in {
            "facts": np.frombuffer(json.dumps(facts).encode(), "u1"),
            **arrays,
        }.items():
            file.create_dataset(name, data=array, fletcher32=array.size > 0)
    with (
        staged(Path(path), overwrite=True, replaceable=_is_state) as draft,
        draft.open("wb") as out,
    ):
        out.write(image.getbuffer())
        out.flush()
        os.fsync(out.fileno())


def load_state(path: PathLike) -> tuple[dict[str, Any], dict[str, Array]]:
    import h5py

    with explain_os_errors("read", path), open(path, "rb") as handle:
        try:
            with h5py.File(handle, "r") as file:
                if file.attrs["format"] != _FORMAT.encode():
                    raise ValueError("it holds something else")
                if file.attrs["format_version"] > _VERSION:
                    raise StoreError(f"{path} is of a newer format; upgrade Coterie")
                arrays = {name: dataset[()] for name, dataset in file.items()}
                return json.loads(arrays.pop("facts").tobytes()), arrays
        except CoterieError:
            raise
        except Exception as error:  # h5py has an error of every kind
            raise StoreError(
                f"{path} is damaged, or is not a saved placer ({error}); give a file that"
                f" {either('Placer.save', '--state')} has written"
            ) from error
