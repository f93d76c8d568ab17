"""A sparse matrix as `scipy.sparse.save_npz` writes it, streamed without SciPy."""

from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np

from coterie.storage.reading.arrays import declare_range, value_table
from coterie.storage.reading.edges import TWO_SIDES, EdgeBlock
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import finish_layout, role_of_values
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import MAX_NODES

_BLOCK_ENTRIES = 1 << 16


def read_npz(archive: ZipFile, label: str, job: Job) -> None:
    job.refuse(label, "name_attribute")
    if not {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
        raise InputError(
            f"{label} holds NumPy arrays, but no sparse matrix; load it, and pass them to"
            " coterie.from_edges or coterie.from_scipy"
        )
    kind, shape = _whole(archive, "format").astype(str).item(), _whole(archive, "shape").tolist()
    if (
        kind not in ("csr", "csc", "coo")
        or len(shape) != 2
        or not 0 <= min(shape) <= max(shape) <= MAX_NODES
    ):
        raise InputError(f"{label} is a {kind} matrix of shape {shape}; save it after .tocsr()")
    bipartite = bool(job.options.get("bipartite"))
    if shape[0] != shape[1] and not bipartite:
        raise InputError(f"{label}: the matrix is not square: {TWO_SIDES}")
    role = role_of_values(job.options)
    layout = Layout(columns={role: 2})
    finish_layout(label, layout, job.options)
    job.begin(label, layout)
    job.has_default_values, done = True, 0
    for ends, data in zip(_ends(archive, kind), _parts(archive, "data"), strict=True):
        if len(ends) != len(data) or ends.min() < 0 or (ends >= shape).any():
            raise ValueError("an entry lies outside the matrix")
        values = value_table(
            job,
            {role: data},
            layout.scale,
            lambda row, n=done: f"{label}, entry {n + row + 1}",  # type: ignore[misc]
        )
        job.given_values += int(np.count_nonzero((values != 1) & (values != 0)))
        job.add(EdgeBlock(ends, values))
        done += len(ends)
        job.progress("reading", done, None)
    for side, count in enumerate(shape[: 1 + bipartite]):
        declare_range(0, count, 1, job.on_side(side))


def _ends(archive: ZipFile, kind: str) -> Iterator[Array]:
    if kind == "coo":
        for pair in zip(_parts(archive, "row"), _parts(archive, "col"), strict=True):
            yield np.stack(pair, 1).astype(np.int64)
        return
    starts, done = _whole(archive, "indptr"), 0
    for inner in _parts(archive, "indices"):
        outer = starts.searchsorted(np.arange(done, done + len(inner)), "right") - 1
        yield np.stack((outer, inner) if kind == "csr" else (inner, outer), 1).astype(np.int64)
        done += len(inner)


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
        while data := file.read(_BLOCK_ENTRIES * dtype.itemsize):
            yield np.frombuffer(data, dtype)
