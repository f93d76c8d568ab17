"""Writing a store's records in order, and then the edges that they merge into."""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.names import names_in
from coterie.storage.graph.records import Batch, RecordRows, ends_of, sieve_for
from coterie.storage.graph.schema import TIME, Schema
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import COLUMNS, RECORD, RECORD_SCHEMA
from coterie.storage.stores.zarr_store import ZarrWriter

_SHORT_RUN = 24  # up to here, an insertion sort is quicker than a heap sort


class _Details(NamedTuple):
    """What the records between two nodes are sorted by. An absent column is empty."""

    time: Array
    kind: Array
    outward: Array
    probability: Array
    weight: Array


class RecordWriter:
    """Takes batches in order of their keys. The names must have been written already."""

    def __init__(
        self, writer: ZarrWriter, schema: Schema, roles: tuple[str, ...], label: str
    ) -> None:
        self._writer, self._schema, self._roles, self._label = writer, schema, roles, label
        self._names, self._span = names_in(writer.written), list[int]()
        self._indptr = np.zeros(len(self._names) + 1, np.int64)
        self.pairs = self.conflicts = 0  # each is counted at both ends
        for name in ("indices", *schema.details, *roles):
            writer.append(RECORD + name, np.empty(0))

    def add(self, batch: Batch) -> None:
        """All the records between two nodes must come in one batch."""
        if not len(batch["keys"]):
            return
        (owners, others), order = ends_of(batch), np.arange(len(batch["keys"]))
        absent = {name: np.empty(0, COLUMNS[RECORD + name].dtype) for name in _Details._fields}
        details = _Details(*(batch.get(name, absent[name]) for name in _Details._fields))
        pairs, conflicts, repeat = _sort_runs(batch["keys"], details, order)
        self.pairs, self.conflicts = self.pairs + pairs, self.conflicts + conflicts
        if repeat >= 0 and self._schema.duplicates == "error":
            raise InputError(
                f"{self._edge(owners[repeat], others[repeat])} is listed more than once; remove the"
                f" duplicates, or pass {option('duplicates', 'max')}, sum or noisy-or"
            )
        self._writer.append(RECORD + "indices", others)
        for name in (*self._schema.details, *self._roles):
            self._writer.append(RECORD + name, batch[name][order])
        self._indptr[owners[0] + 1 : owners[-1] + 2] += np.bincount(owners - owners[0])
        if TIME in batch:
            times = *self._span, int(batch[TIME].min()), int(batch[TIME].max())
            self._span = [min(times), max(times)]

    def finish(self, threads: int, progress: Progress) -> int:
        """Write the edges, and return their number."""
        writer, roles, indptr = self._writer, self._roles, self._indptr
        writer.append(RECORD + "indptr", np.cumsum(indptr, out=indptr))
        schema = replace(self._schema, count=int(indptr[-1]) // 2, span=self._span)
        writer.append(RECORD_SCHEMA, schema.to_array())
        rows = RecordRows(
            self._label, writer.written, schema, roles, sieve_for(schema, roles, schema.minima)
        )
        for name in ("indices", *roles):
            writer.append(name, np.empty(0))
        merged = ordered_map(
            lambda nodes: (nodes, rows.edges(nodes, roles)), rows.batches(), threads
        )
        with closing(merged) as blocks:
            for nodes, (bounds, columns) in blocks:
                for role in roles:
                    for place in np.flatnonzero(columns[role] > COLUMNS[role].limit)[:1]:
                        node = nodes[bounds.searchsorted(place, "right") - 1]
                        raise sum_too_large(self._edge(node, columns["indices"][place]), role)
                for name, column in columns.items():
                    writer.append(name, column)
                indptr[nodes + 1] = np.diff(bounds)
                progress("merging", int(nodes[-1]) + 1, rows.count)
        writer.append("indptr", np.cumsum(indptr, out=indptr))
        return int(indptr[-1]) // 2

    def _edge(self, one: int, other: int) -> str:
        ends = (self._names.at(int(end)) for end in (one, other))
        return "{}: the edge between {!r} and {!r}".format(self._label, *ends)


def sum_too_large(edge: str, role: str) -> InputError:
    return InputError(
        f"{edge} has a {role} above {COLUMNS[role].limit:.3g} once its duplicates are summed; pass"
        f" {option('duplicates', 'noisy-or')} or max, or {option('weight_column')}"
    )


@kernel
def _sort_runs(keys: Array, details: _Details, order: Array) -> tuple[int, int, int]:
    """Sort `order` within each run of equal keys.

    Returns the number of runs, the number in which records of one direction differ in value, and
    the place of a record that repeats another in its direction, or -1.
    """
    runs, conflicts, repeat, first = 0, 0, -1, 0
    while first < len(keys):
        last, differs, inward, outward = first, False, -1, -1
        while last < len(keys) and keys[u64(last)] == keys[u64(first)]:
            is_outward = len(details.outward) > 0 and details.outward[u64(last)] > 0
            earlier = outward if is_outward else inward
            if earlier >= 0:
                repeat = last if repeat < 0 else repeat
                differs |= _compare(details.probability, earlier, last) != 0
                differs |= _compare(details.weight, earlier, last) != 0
            inward, outward = (inward, last) if is_outward else (last, outward)
            last += 1
        if last - first > 1:
            _sort(details, order[first:last])
        runs, conflicts, first = runs + 1, conflicts + differs, last
    return runs, conflicts, repeat


@kernel(inline=True)
def _compare(column: Array, one: int, other: int) -> int:
    if not len(column) or column[u64(one)] == column[u64(other)]:
        return 0
    return -1 if column[u64(one)] < column[u64(other)] else 1


@kernel(inline=True)
def _precedes(details: _Details, one: int, other: int) -> bool:
    sign = _compare(details.time, one, other) or _compare(details.kind, one, other)
    sign = sign or _compare(details.outward, one, other)
    sign = sign or _compare(details.probability, one, other) or _compare(details.weight, one, other)
    return sign < 0


@kernel(inline=True)
def _sort(details: _Details, order: Array) -> None:
    count = len(order)
    if count <= _SHORT_RUN:
        for end in range(1, count):
            place = end
            while place and _precedes(details, order[place], order[place - 1]):
                order[place], order[place - 1] = order[place - 1], order[place]
                place -= 1
        return
    for step in range(count + count // 2 - 1, 0, -1):  # first build the heap, then empty it
        place, end = max(step - count, 0), min(step, count)
        if step < count:
            order[0], order[end] = order[end], order[0]
        while 2 * place + 1 < end:
            child = 2 * place + 1
            child += child + 1 < end and _precedes(details, order[child], order[child + 1])
            if not _precedes(details, order[place], order[child]):
                break
            order[place], order[child] = order[child], order[place]
            place = child
