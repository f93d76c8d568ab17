"""The adjacency matrix in a MATLAB file: through h5py in version 7.3, and otherwise SciPy."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np

from coterie.storage.reading.formats.sparse import (
    BLOCK_ENTRIES,
    add_entries,
    compressed_places,
)
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import chosen_columns, role_of_values
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import CoterieError, InputError, import_optional
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_USUAL_NAMES = ("problem.a", "a", "network", "adj", "adjacency")
_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_MOST_LISTED = 8


class _Matrix(NamedTuple):
    shape: tuple[int, ...]
    entries: Iterator[tuple[Array, Array]]  # nothing is read until they are asked for


def read_matlab(stream: TextStream, job: Job) -> None:
    label, is_hdf5 = stream.label, stream.head[512:516] == b"\x89HDF"
    job.refuse(label, "source_column", "target_column")
    with stream.as_file() as file, ExitStack() as stack:
        try:
            if is_hdf5:
                import h5py

                matrices = dict(_in_hdf5(stack.enter_context(h5py.File(file, "r"))))
            else:
                matrices = dict(_in_version_5(file))
            name = _choose(label, matrices, job)
            add_entries(f"{label}, matrix {name}", *matrices[name], job, first=1)
        except (CoterieError, MemoryError):
            raise
        except Exception as error:  # SciPy and h5py have errors of every kind
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"{label} cannot be read as a MATLAB file ({cause}); fetch or save it again"
            ) from None


def _choose(label: str, matrices: Mapping[str, _Matrix], job: Job) -> str:
    role = role_of_values(job.options)
    wanted = chosen_columns(job.options).get(role)
    tables = [name for name, each in matrices.items() if min(each.shape) > 1]
    squares = [name for name in tables if len(set(matrices[name].shape)) == 1]
    possible = tables if job.options.get("bipartite") else squares or tables
    likely = [name for name in tables if name.lower() in _USUAL_NAMES] or possible
    if isinstance(wanted, str):
        if wanted not in matrices:
            raise InputError(
                f"{label} has no matrix {wanted!r}; give {option(role + '_column')} one of"
                f" {listed(list(matrices), _MOST_LISTED)}"
            )
        likely, possible = [wanted], []
    if not likely:
        raise InputError(f"{label} holds no matrix of numbers; save the adjacency matrix in it")
    if len(likely) > 1:
        raise InputError(
            f"{label} holds several matrices that could be the graph"
            f" ({listed(likely, _MOST_LISTED)}); name one with {option('weight_column')} or"
            f" {option('probability_column')}"
        )
    job.reading.note(
        f"{label}: the matrix {likely[0]!r} is read, and its nodes are numbered from 1"
    )
    if others := [name for name in possible if name != likely[0]]:
        job.reading.doubt(
            f"{label}: {likely[0]!r} is read, and not {listed(others, _MOST_LISTED)}; name the"
            f" matrix that you want with {option('weight_column')}"
        )
    return likely[0]


def _in_version_5(file: IO[bytes]) -> Iterator[tuple[str, _Matrix]]:
    """Yield the matrices, also those that are fields of a struct. SciPy loads each one whole."""
    scipy_io = import_optional("scipy.io", "a MATLAB file", "'coterie[matlab]'")

    def load(name: str) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of the type that sparse matrices get
            return scipy_io.loadmat(file, variable_names=[name])[name]

    def entries(name: str, loaded: Any = None) -> Iterator[tuple[Array, Array]]:
        matrix = load(name) if loaded is None else loaded
        if isinstance(matrix, np.ndarray):
            yield from _dense(matrix.T)
        else:
            matrix = matrix.tocsc()
            yield from _sparse(matrix.indptr, matrix.indices, matrix.data)

    for name, shape, kind in scipy_io.whosmat(file):
        if kind.startswith(_NUMERIC) and len(shape) == 2:
            yield name, _Matrix(shape, entries(name))
        elif kind == "struct" and shape == (1, 1):
            struct = load(name)
            for field in struct.dtype.names or ():
                value = struct[field][0, 0]
                if value.dtype.kind in "biufc" and value.ndim == 2:
                    yield f"{name}.{field}", _Matrix(value.shape, entries(name, value))


def _in_hdf5(group: Any, prefix: str = "") -> Iterator[tuple[str, _Matrix]]:
    """Yield the matrices, also those that are fields of a struct. All lie column by column."""
    for name, item in _own_items(group).items():
        kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
        if "MATLAB_sparse" in item.attrs:  # which is its number of rows
            parts = _own_items(item)
            shape = np.asarray(item.attrs["MATLAB_sparse"]).item(), len(parts["jc"]) - 1
            entries = _sparse(parts["jc"], parts.get("ir", ()), parts.get("data", ()))
            yield prefix + name, _Matrix(shape, entries)
        elif kind.startswith(_NUMERIC) and getattr(item, "ndim", 0) == 2:
            yield prefix + name, _Matrix(item.shape[::-1], _dense(item))
        elif kind == "struct" and not prefix and hasattr(item, "keys"):
            yield from _in_hdf5(item, f"{name}.")


def _own_items(group: Any) -> dict[str, Any]:
    """A group's members, less any that point into other files. MATLAB writes none such."""
    import h5py

    items = {n: group[n] for n in group if isinstance(group.get(n, getlink=True), h5py.HardLink)}
    return {
        name: item
        for name, item in items.items()
        if not (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual))
    }


def _sparse(starts: Any, rows: Any, values: Any) -> Iterator[tuple[Array, Array]]:
    starts = starts[:]
    count = min(int(starts[-1]), len(rows))  # MATLAB may keep room for more entries

    def in_blocks(array: Any) -> Iterator[Array]:
        return (array[at : min(count, at + BLOCK_ENTRIES)] for at in range(0, count, BLOCK_ENTRIES))

    places = compressed_places(starts, in_blocks(rows), by_row=False)
    yield from zip(places, in_blocks(values), strict=True)


def _dense(columns: Any) -> Iterator[tuple[Array, Array]]:
    # A compressed chunk is unpacked whole, so all of its columns are taken at once.
    chunk = (getattr(columns, "chunks", None) or (1,))[0]
    step = max(1, BLOCK_ENTRIES // max(1, columns.shape[1] * chunk)) * chunk
    for first in range(0, len(columns), step):
        block = columns[first : first + step]
        column, row = np.nonzero(block)
        if len(row):
            yield np.stack((row, column + first), 1), block[column, row]
