"""Verifies a store: the checksums of its arrays, and that they form a valid graph."""

import zlib
from contextlib import closing

import numpy as np

from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.stretches import Span, Stretches
from coterie.storage.runtime.errors import damaged
from coterie.storage.runtime.intrinsics import GOLDEN, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS
from coterie.storage.stores.store import Store


def verify_store(graph: InStore, threads: int, progress: Progress) -> None:
    check_arrays(graph, list(graph.manifest.checksums), progress)
    _check_names(graph.store)
    if graph.is_packed:
        _check_numbers(graph)
    _check_rows(graph, threads, progress)
    if graph.schema is not None:
        _check_records(graph, progress)
    for attribute in graph.attributes.values():
        attribute.take(np.arange(attribute.size))


def check_arrays(graph: InStore, names: list[str], progress: Progress) -> None:
    store = graph.store
    done, total = 0, sum(map(store.bytes_of, names))
    for name in names:
        checksum = 0
        for _, part in store.in_parts(name):
            checksum, done = zlib.crc32(part.data, checksum), done + part.nbytes
            progress("checksums", done, total)
        if checksum != store.manifest.checksums[name]:
            raise damaged(store.label, f"its array {name!r} does not match its checksum")


def _check_records(graph: InStore, progress: Progress) -> None:
    """The edges have been checked, so it is enough that the records merge into them."""
    rows = graph.record_rows(streaming=True)
    for nodes in rows.batches():
        bounds, columns = graph.block(int(nodes[0]), int(nodes[-1]) + 1, graph.roles)
        merged = rows.edges(nodes, graph.roles)
        own = (column[bounds[0] : bounds[-1]] for column in columns.values())
        are_equal = all(map(np.array_equal, own, merged.columns.values()))
        if not (are_equal and np.array_equal(bounds - bounds[0], merged.bounds)):
            raise damaged(graph.label, "its records do not merge into its edges")
        progress("records", int(nodes[-1]) + 1, rows.count)


def _check_numbers(graph: InStore) -> None:
    graph.check_ranges()
    if graph.has_index and (graph.column("node_facts").astype("u4") != graph.column("ranks")).any():
        raise damaged(graph.label, "its index does not match the numbers of its nodes")


def _check_names(store: Store) -> None:
    arrays = map(store.for_streaming, ("names", "name_bytes", "name_offsets"))
    if not _names_rise(*arrays):
        raise damaged(store.label, "its names are not in order")


def _check_rows(graph: InStore, threads: int, progress: Progress) -> None:
    """Check that the rows are sorted, in range and symmetric.

    An edge's hash is added at one end and subtracted at the other, so a symmetric graph sums to 0.
    """
    limits = np.array([COLUMNS[role].limit for role in graph.roles])
    stretches, indices = Stretches(graph, graph.roles), graph.store.for_streaming("indices")

    def check(span: Span) -> int:
        ends, values, opens, *_ = stretches.load(span)
        same_row = ends[1:, 0] == ends[:-1, 0]
        unordered = (same_row & (ends[1:, 1] <= ends[:-1, 1])).any()
        opens |= graph.is_packed  # its decoder checks a whole row
        if unordered or not (opens or indices[span.start - 1] < indices[span.start]):
            raise damaged(graph.label, "a neighbour list is not sorted")
        if np.count_nonzero(ends[:, 0] != ends[:, 1]) != span.end - span.start:
            raise damaged(graph.label, "a node is its own neighbour")
        if not ((values > 0) & (values <= limits)).all():
            raise damaged(graph.label, "a probability or weight is out of range")
        return _balance(ends, values.view(np.uint32))

    total = 0
    with closing(ordered_map(check, stretches.spans, threads)) as balances:
        for done, balance in enumerate(balances, 1):
            total += balance
            progress("rows", done, len(stretches.spans))
    if total % 2**64:
        raise damaged(graph.label, "an edge is not the same at its two ends")


@kernel
def _balance(ends: Array, values: Array) -> int:
    total = u64(0)
    for i in range(len(ends)):
        source, target = ends[i, 0], ends[i, 1]
        mixed = _mix(u64(min(source, target)) << u64(32) | u64(max(source, target)))
        for column in range(values.shape[1]):
            mixed = _mix(mixed ^ u64(values[i, column]))
        if source != target:
            total = total + mixed if source < target else total - mixed
    return int(i64(total))


@kernel(inline=True)
def _mix(word: np.uint64) -> np.uint64:
    for _ in range(3):
        word = (word ^ (word >> u64(29))) * GOLDEN
    return word


@kernel
def _names_rise(integers: Array, data: Array, offsets: Array) -> bool:
    for i in range(1, len(integers)):
        if integers[i] <= integers[i - 1]:
            return False
    for i in range(1, len(offsets)):
        if not 0 <= offsets[i - 1] < offsets[i] <= len(data):
            return False
        if i > 1:
            before, at = offsets[i - 2], offsets[i - 1]
            while before < offsets[i - 1] and at < offsets[i] and data[before] == data[at]:
                before, at = before + 1, at + 1
            if at == offsets[i] or (before < offsets[i - 1] and data[before] > data[at]):
                return False
    return True
