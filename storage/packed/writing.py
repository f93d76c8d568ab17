"""Writing a plain store's rows as a packed store's, given the nodes' new numbers.

One pass in order codes the rows into a work file. Each task's rows lie there in order of number, so
putting all rows in that order reads the file as a merge does.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.paging import cut_rows, paged
from coterie.storage.packed.coding import OFFSET_BITS, PADDING, encode_row, room_for
from coterie.storage.packed.renaming import Room, rename_row
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.spill import DiskArray
from coterie.storage.runtime.staging import check_disk
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, size_of
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import ZarrWriter

_LARGEST_TASK = 1 << 22  # half-edges
_TASK_BYTES = 64  # of the budget for each of them, since several tasks are under way
_USUAL_BYTES = 1.5  # of code for a half-edge
_AHEAD = 8


class _Rows(NamedTuple):
    """Where each node's row lies in the work files, and its check, by number."""

    bytes_at: Array
    entries_at: Array
    sizes: Array  # in bytes; the first entry is spare, so that they can be summed in place
    checks: Array


def write_packed(
    graph: StoredGraph, numbers: Array, writer: ZarrWriter, budget: Budget, progress: Progress
) -> Manifest:
    """`numbers` has the new number of each node. Any index is left out."""
    graph.check_ranges()
    count, halves = len(numbers), 2 * graph.num_edges
    entry_bytes = _USUAL_BYTES + sum(map(size_of, graph.roles))
    check_disk({writer.folder: int(2 * entry_bytes * halves)})
    ranks = np.empty(count, np.uint32)
    ranks[numbers] = np.arange(count, dtype=np.uint32)
    work = max(1, min(_LARGEST_TASK, budget.per_thread // _TASK_BYTES))
    names = "coded_rows", *graph.roles
    files = {name: DiskArray(COLUMNS[name].dtype, writer.folder) for name in names}
    rows = _code_rows(graph, read_only(numbers), files, work, budget.threads, progress)

    indptr = np.zeros(count + 1, np.int64)
    np.cumsum(np.diff(graph.column("indptr"))[ranks], out=indptr[1:])
    offsets = np.cumsum(rows.sizes, out=rows.sizes)
    for done, (name, file) in enumerate(files.items()):
        bounds, at = (offsets, rows.bytes_at) if name == "coded_rows" else (indptr, rows.entries_at)
        writer.append(name, np.empty(0))
        for last, part in _in_order(file.mapped(), at, bounds, work):
            writer.append(name, part)
            progress("writing", done * count + last, len(files) * count)
    writer.append("coded_rows", np.zeros(PADDING))
    offsets[:-1] |= rows.checks.astype(np.int64) << OFFSET_BITS
    own = {"indptr": indptr, "coded_offsets": offsets, "numbers": numbers, "ranks": ranks}
    for name, array in own.items():
        writer.append(name, array)
    for name in graph.kept_by_name():
        writer.adopt(graph.store, name, share=False)
    return replace(graph.manifest, origin="")


def _code_rows(
    graph: StoredGraph,
    numbers: Array,
    files: dict[str, DiskArray],
    work: int,
    threads: int,
    progress: Progress,
) -> _Rows:
    count, indptr, indices = len(numbers), graph.column("indptr"), graph.column("indices")
    values = {role: graph.column(role) for role in graph.roles}
    rows = _Rows(*map(np.zeros, (count, count, count + 1, count), ("i8", "i8", "i8", "u2")))

    def code(span: tuple[int, int]) -> tuple[Array, Array]:
        first, last = span
        nodes, start = first + np.argsort(numbers[first:last]), int(indptr[first])
        entries, longest = indptr[last] - start, int(np.diff(indptr[first : last + 1]).max())
        out = np.empty(room_for(len(nodes), entries), np.uint8)
        places, row = np.empty(entries * bool(values), np.int64), np.empty(longest, np.uint32)
        source = indptr, indices, numbers
        size = _encode(source, nodes, start, (Room.holding(longest), row), rows, out, places)
        if size < 0:
            raise graph.damage()
        for role, column in values.items():
            files[role].write(start, column.take(places))
        return numbers[nodes], out[:size]

    spans, written = list(pairwise(cut_rows(indptr, work))), 0
    loaded = paged(indptr, [indices, *values.values()], spans, in_use=threads + 1, keep=None)
    with closing(ordered_map(code, loaded, threads)) as parts:
        for done, (own, part) in enumerate(parts, 1):
            files["coded_rows"].write(written, part)
            rows.bytes_at[own] += written
            written += len(part)
            progress("coding", done, len(spans))
    return rows


def _in_order(source: Array, at: Array, bounds: Array, work: int) -> Iterator[tuple[int, Array]]:
    """The rows that start `at` these places, end to end, in parts with their last row."""
    for first, last in pairwise(cut_rows(bounds, work)):
        part = np.empty(bounds[last] - bounds[first], source.dtype)
        _gather(source, at[first:last], bounds[first : last + 1], part)
        yield last, part


@kernel
def _encode(
    source: tuple[Array, Array, Array],
    nodes: Array,
    start: int,
    rooms: tuple[Room, Array],
    rows: _Rows,
    out: Array,
    places: Array,
) -> int:
    """Returns the bytes written, or -1 if a row lists a neighbour twice."""
    (indptr, indices, numbers), (room, row), size, filled = source, rooms, 0, 0
    for node in nodes:
        number, first, count = i64(numbers[node]), indptr[node], indptr[node + 1] - indptr[node]
        for place in range(count):
            room.row[u64(place)] = indices[u64(first + place)]
        if not rename_row(room, count, numbers, 0, row, 0):
            return -1
        for place in range(count if len(places) else 0):
            places[u64(filled + place)] = first + room.order[u64(place)]
        end, rows.checks[number] = encode_row(number, row, count, out, size)
        rows.bytes_at[number], rows.entries_at[number] = size, start + filled
        rows.sizes[number + 1], size, filled = end - size, end, filled + count
    return size


@kernel
def _gather(source: Array, at: Array, bounds: Array, out: Array) -> None:
    for row in range(len(at)):
        prefetch(source, at[min(row + _AHEAD, len(at) - 1)])
        start, filled = at[row], bounds[row] - bounds[0]
        for place in range(bounds[row + 1] - bounds[row]):
            out[u64(filled + place)] = source[u64(start + place)]
