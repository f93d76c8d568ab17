"""A sparse matrix in a NumPy archive, streamed without SciPy.

It is as `scipy.sparse.save_npz` writes it, or among the arrays of a data set for machine learning.
"""

import re
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from coterie.storage.reading.formats.sparse import (
    BLOCK_ENTRIES,
    add_entries,
    compressed_places,
)
from coterie.storage.reading.job import Job
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array

_OF_ADJACENCY = re.compile(r"(adj(?:_matrix)?[._])indptr")
_MOST_LISTED = 6


def read_npz(archive: ZipFile, label: str, job: Job) -> None:
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    prefix = next((found[1] for name in names if (found := _OF_ADJACENCY.fullmatch(name))), "")
    if {"format", "shape", "data"} <= set(names):
        prefix, kind = "", _whole(archive, "format").astype(str).item()
    elif prefix and {f"{prefix}data", f"{prefix}indices"} <= set(names):
        kind = "csr"
        if others := [name for name in names if not name.startswith(prefix)]:
            job.reading.note(
                f"{label}: nodes are numbered from 0, and these arrays are not read:"
                f" {listed(others, _MOST_LISTED)}"
            )
    else:
        raise InputError(
            f"{label} holds NumPy arrays, but no sparse matrix, and not all of adj_data,"
            " adj_indices and adj_indptr; load it, and pass them to coterie.from_edges or"
            " coterie.from_scipy"
        )
    if kind == "coo":
        pairs = zip(_parts(archive, "row"), _parts(archive, "col"), strict=True)
        places: Iterator[Array] = (np.stack(pair, 1).astype(np.int64) for pair in pairs)
    elif kind in ("csr", "csc"):
        starts, indices = _whole(archive, f"{prefix}indptr"), _parts(archive, f"{prefix}indices")
        places = compressed_places(starts, indices, by_row=kind == "csr")
    else:
        raise InputError(f"{label} is a {kind} matrix; save it after .tocsr()")
    has_shape = f"{prefix}shape" in names
    shape = (
        _whole(archive, f"{prefix}shape").astype(int).tolist()
        if has_shape
        else [len(starts) - 1] * 2
    )
    blocks = zip(places, _parts(archive, f"{prefix}data"), strict=True)
    add_entries(label, shape, blocks, job, first=0)


def _whole(archive: ZipFile, name: str) -> Array:
    return np.concatenate([*_parts(archive, name)])


def _parts(archive: ZipFile, name: str) -> Iterator[Array]:
    header = np.lib.format
    with archive.open(f"{name}.npy") as file:
        is_short = header.read_magic(file) == (1, 0)
        *_, dtype = (header.read_array_header_1_0 if is_short else header.read_array_header_2_0)(
            file
        )
        if not 0 < dtype.itemsize <= 64:
            raise ValueError(f"its array '{name}' has the unsupported type {dtype}")
        while data := file.read(BLOCK_ENTRIES * dtype.itemsize):
            yield np.frombuffer(data, dtype)
