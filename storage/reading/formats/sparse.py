"""The entries of a binary matrix as edges, whichever file holds it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from coterie.storage.reading.arrays import declare_range, value_table
from coterie.storage.reading.edges import TWO_SIDES, EdgeBlock
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import finish_layout, role_of_values
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import MAX_NODES

BLOCK_ENTRIES = 1 << 16


def add_entries(
    label: str, shape: Sequence[int], blocks: Iterable[tuple[Array, Array]], job: Job, first: int
) -> None:
    """Add blocks of positions, counted from 0, and their values. Nodes are numbered from `first`.

    A matrix of only zeros and ones gives a graph without values.
    """
    job.refuse(label, "name_attribute")
    if len(shape) != 2 or not 0 <= min(shape) <= max(shape) <= MAX_NODES:
        raise InputError(f"{label} has the shape {shape}; save a matrix with a row for each node")
    bipartite = bool(job.options.get("bipartite"))
    if shape[0] != shape[1] and not bipartite:
        raise InputError(f"{label}: the matrix is not square: {TWO_SIDES}")
    role = role_of_values(job.options)
    layout = Layout(columns={role: 2})
    finish_layout(label, layout, job.options)
    job.begin(label, layout)
    job.has_default_values, done = True, 0
    for places, data in blocks:
        if len(places) != len(data) or (places < 0).any() or (places >= shape).any():
            raise ValueError("an entry lies outside the matrix")
        if data.dtype.kind not in "biuf":
            raise InputError(f"{label} holds {data.dtype} values; save it with real numbers")
        ends = places + first

        def where(entry: int, ends: Array = ends) -> str:
            return f"{label}, row {ends[entry, 0]}, column {ends[entry, 1]}"

        values = value_table(job, {role: data}, layout.scale, where)
        job.given_values += int(np.count_nonzero((values != 1) & (values != 0)))
        job.add(EdgeBlock(ends, values))
        done += len(ends)
        job.progress("reading", done, None)
    for side, count in enumerate(shape[: 1 + bipartite]):
        declare_range(first, first + count, 1, job.on_side(side))


def compressed_places(starts: Array, indices: Iterable[Array], *, by_row: bool) -> Iterator[Array]:
    """The row and column of each entry of a CSR or CSC matrix, a block of `indices` at a time."""
    starts, done = starts.astype(np.int64), 0
    if not len(starts) or (np.diff(starts) < 0).any():
        raise ValueError("the offsets of its entries are out of order")
    for inner in indices:
        outer = starts.searchsorted(np.arange(done, done + len(inner)), "right") - 1
        yield np.stack((outer, inner.astype(np.int64))[:: 1 if by_row else -1], 1)
        done += len(inner)
    if done < starts[-1]:
        raise ValueError("some of its entries are missing")
