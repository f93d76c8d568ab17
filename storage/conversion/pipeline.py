"""The conversion: the map-reduce of Talebirad (2024, section 3.1.1) as an external-memory sort.

A node's index is the rank of its name, which is known only when the input has ended. So edges
are spooled as they are read, then numbered and spilt by node range, then sorted and merged.
"""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TypeAlias

import numpy as np

from coterie.storage.conversion.attributes import attributes_of
from coterie.storage.conversion.buckets import Buckets, Run, half_edges
from coterie.storage.conversion.merge import Plan, merge_buckets
from coterie.storage.conversion.numbering import Numbering, number_nodes
from coterie.storage.conversion.ranges import SpreadSpool
from coterie.storage.conversion.review import check_repeats, cut_off, review, write_node_values
from coterie.storage.conversion.spool import Piece, Spool
from coterie.storage.graph.attributes import write_attributes
from coterie.storage.graph.names import names_in
from coterie.storage.graph.record_writing import RecordWriter
from coterie.storage.graph.repeats import column_rules
from coterie.storage.reading.details import Tags, batch_of, width_of
from coterie.storage.reading.edges import UNUSED, EdgeSource, Reading
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.executors import spread
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, Buffers
from coterie.storage.runtime.staging import check_disk, work_folder
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import ZarrWriter

_Spilling: TypeAlias = tuple[Numbering, int, Buckets, Tags]  # the second is the bits of a node

_SAMPLE_SHARE = 0.005
_SHORTEST_RUN = 1 << 18  # edges; shorter runs are not worth a thread
_RUNS_PER_THREAD = 16  # shorter runs need fewer fresh pages, but cut the merge's reads short


def build_store(
    source: EdgeSource,
    budget: Budget,
    progress: Progress,
    temp_dir: PathLike | None,
    origin: str,
    writer: ZarrWriter,
) -> Manifest:
    """Write the graph's arrays, and return the manifest that describes them."""
    with work_folder(Path(temp_dir) if temp_dir else writer.folder.parent) as scratch:
        try:
            manifest = _convert(source, writer, scratch.resolve(), budget, progress)
        except MemoryError:
            raise InputError(
                f"the conversion ran out of memory; pass a smaller {option('memory')}"
            ) from None
    manifest.origin = origin
    return manifest


def _convert(
    source: EdgeSource, writer: ZarrWriter, scratch: Path, budget: Budget, progress: Progress
) -> Manifest:
    spool = (Spool if budget.executor is None else SpreadSpool)(scratch)
    reading = source(spool, budget, _DiskWatch(spool, scratch, writer.folder, progress))
    numbering = number_nodes(spool, reading, writer, budget, progress)
    pieces, declared, num_nodes = spool.pieces, spool.declared, numbering.count
    del spool  # each step frees its memory for the next

    edges = sum(piece.edges for piece in pieces)
    node_bits = max(1, (num_nodes - 1).bit_length())
    columns = len(reading.roles) + width_of(reading.schema)
    buckets = Buckets(scratch / "buckets", 0, 2 * node_bits, 2 * edges, columns)
    tags = Tags.of(reading)
    loops, zeros = _spill(pieces, (numbering, node_bits, buckets, tags), budget, progress)
    del numbering

    write = _write_rows if reading.schema is None else _write_records
    kept, cut, conflicts = write(buckets, num_nodes, node_bits, reading, writer, budget, progress)
    conversion = {
        "lines": reading.lines,
        "lines_without_edges": reading.lines_without_edges,
        "bad_lines": reading.bad_lines,
        "edges_read": edges - declared,
        "loops": loops - declared,
        "zeros": zeros,
        "duplicates": edges - loops - zeros - kept - cut,
        "conflicts": conflicts,
    }
    if reading.minima:
        conversion["below_minimum"] = cut
    manifest = Manifest(num_nodes, kept, conversion=conversion)
    write_node_values(reading, writer)
    write_attributes(writer, attributes_of(reading, names_in(writer.written)))
    review(reading, manifest, writer)
    return manifest


class _DiskWatch:
    """A progress callback that checks for disk space once the graph's size can be estimated."""

    def __init__(self, spool: Spool, scratch: Path, store: Path, progress: Progress) -> None:
        self._spool: Spool | None = spool
        self._scratch, self._store, self._progress = scratch, store, progress

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if (spool := self._spool) and total and done >= _SAMPLE_SHARE * total:
            edges = sum(piece.edges for piece in spool.pieces) * total / done
            half_edge = 4 + 4 * spool.value_columns
            # A lower bound, since the file may list each edge in both directions.
            check_disk({self._scratch: 2 * half_edge * edges, self._store: half_edge * edges})
            self._spool = None
        self._progress(stage, done, total)


def _spill(
    pieces: list[Piece], job: _Spilling, budget: Budget, progress: Progress
) -> tuple[int, int]:
    """Move the pieces into the buckets. Returns how many loops and zeros were dropped."""
    total, buckets = sum(piece.edges for piece in pieces), job[2]
    # Both halves of an edge are held twice, in half of the memory. The rest is for the pieces.
    fits = budget.per_thread // 2 // (4 * (8 + 4 * buckets.columns))
    share = total // (_RUNS_PER_THREAD * max(budget.threads, budget.slots()))
    runs, counts = list(_runs(pieces, min(fits, max(_SHORTEST_RUN, share)))), np.zeros(3, np.int64)
    with closing(spread(_spill_run, job, runs, budget, buckets.folder, Buffers())) as results:
        for (run, sizes, dropped), spilt in zip(results, runs, strict=True):
            buckets.add(run, sizes)
            counts += (sum(piece.edges for piece in spilt), *dropped)
            for piece in spilt:
                piece.path.unlink()
            progress("spilling", int(counts[0]), total)
    return int(counts[1]), int(counts[2])


def _spill_run(
    job: _Spilling, buffers: Buffers, pieces: list[Piece]
) -> tuple[Run, Array, tuple[int, int]]:
    (numbering, node_bits, buckets, tags), edges = job, sum(piece.edges for piece in pieces)
    keys = buffers.get("keys", 2 * edges, np.uint64)
    key_values = buffers.table("key values", 2 * edges, buckets.columns, np.float32)
    filled = loops = zeros = 0
    for piece in pieces:
        values = buffers.table("values", piece.edges, buckets.columns, np.float32)
        ends = piece.load(buffers, values)
        numbering.translate(ends)
        dropped = half_edges(ends, values, node_bits, keys[filled:], key_values[filled:])
        loops, zeros = loops + dropped[0], zeros + dropped[1]
        filled += 2 * (piece.edges - sum(dropped))
    tags.settle(key_values[:filled])
    return *buckets.write_run(keys[:filled], key_values[:filled], buffers), (loops, zeros)


def _runs(pieces: list[Piece], run_edges: int) -> Iterator[list[Piece]]:
    run: list[Piece] = []
    held = 0
    for piece in pieces:
        if run and held + piece.edges > run_edges:
            yield run
            run, held = [], 0
        run.append(piece)
        held += piece.edges
    if run:
        yield run


def _write_rows(
    buckets: Buckets,
    num_nodes: int,
    node_bits: int,
    reading: Reading,
    writer: ZarrWriter,
    budget: Budget,
    progress: Progress,
) -> tuple[int, int, int]:
    """Returns how many edges are kept, how many are below a minimum, and how many had conflicts."""
    indptr = np.zeros(num_nodes + 1, np.int64)
    total, done, distinct, conflicts = int(buckets.sizes.sum()), 0, 0, 0
    plan = Plan(node_bits, column_rules(reading.duplicates, reading.roles))
    for name in filter(None, ("indices", *reading.roles)):
        writer.append(name, np.empty(0))
    with closing(merge_buckets(buckets, plan, budget, Buffers())) as stretches:
        for merged in stretches:
            check_repeats(merged, reading, writer)
            distinct += len(merged.indices)
            merged = cut_off(merged, reading) if reading.minima else merged
            writer.append("indices", merged.indices)
            for role, values in zip(reading.roles, merged.values, strict=True):
                if role != UNUSED:
                    writer.append(role, values)
            degrees = indptr[merged.first_node + 1 :][: len(merged.degrees)]
            degrees += merged.degrees[: len(degrees)]
            done, conflicts = done + merged.read, conflicts + merged.conflicts
            progress("merging", done // 2, total // 2)
    writer.append("indptr", np.cumsum(indptr, out=indptr))
    return int(indptr[-1]) // 2, (distinct - int(indptr[-1])) // 2, conflicts // 2


def _write_records(
    buckets: Buckets,
    num_nodes: int,
    node_bits: int,
    reading: Reading,
    writer: ZarrWriter,
    budget: Budget,
    progress: Progress,
) -> tuple[int, int, int]:
    """As `_write_rows`, for a store that keeps its records. Its edges are merged from those."""
    assert reading.schema is not None
    records = RecordWriter(
        writer, reading.schema, tuple(filter(None, reading.roles)), reading.label
    )
    plan = Plan(node_bits, np.zeros(buckets.columns, np.int64), keeps_repeats=True)
    total, done = int(buckets.sizes.sum()), 0
    with closing(merge_buckets(buckets, plan, budget, Buffers())) as stretches:
        for merged in stretches:
            nodes = merged.first_node + np.arange(len(merged.degrees), dtype=np.uint64)
            keys = np.repeat(nodes << np.uint64(32), merged.degrees) | merged.indices
            records.add(batch_of(reading.schema, reading.roles, keys, merged.values))
            progress("sorting", (done := done + merged.read) // 2, total // 2)
    kept = records.finish(budget.threads, progress)
    return kept, records.pairs // 2 - kept, records.conflicts // 2
