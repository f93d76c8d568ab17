"""One pass from an old store to the arrays of a new one. Updates and subgraphs both take it."""

import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.storage.conversion.repeats import column_rules
from coterie.storage.conversion.review import was_summed
from coterie.storage.editing import rows as editing
from coterie.storage.editing.nodes import NONE, Nodes, write_names
from coterie.storage.editing.rows import Listed, Merging, Stretch
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.names import names_in
from coterie.storage.graph.paging import paged
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.errors import InputError, damaged
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.staging import check_disk
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import LARGEST_VALUE, PROBABILITY
from coterie.storage.stores.manifest import SUMMED, Manifest
from coterie.storage.stores.zarr_store import ZarrWriter

REPLACE = "replace"
_TASK_HALF_EDGES = 1 << 20


class Edit(NamedTuple):
    """The changes to make to a graph. Removals come first, so an edge in both lists stays."""

    old: StoredGraph
    nodes: Nodes
    roles: tuple[str, ...]
    minima: tuple[tuple[str, float], ...] = ()
    newcomers: StoredGraph | None = None  # the graph of `added`, which names the new nodes
    added: Listed = Listed()
    removed: Listed = Listed()
    duplicates: str = REPLACE


class Edited(NamedTuple):
    manifest: Manifest
    changed: Array  # for each new node, whether its edges differ from before
    counts: list[int]  # of edges, in the order of the kernel's counts


def write_edit(edit: Edit, budget: Budget, progress: Progress, writer: ZarrWriter) -> Edited:
    old, sources = edit.old, edit.nodes.sources
    parts, kind = [(old, sources)], old.names.kind
    if edit.newcomers is not None:
        parts.append((edit.newcomers, edit.added.own_of_new))
        kind = kind if len(old.names) else edit.newcomers.names.kind
    write_names(writer, parts, kind)
    editor = _Editor(edit, budget)
    if not edit.minima and len(edit.nodes.new_of_old):
        check_disk({writer.folder: editor.total * 4 * (1 + len(edit.roles))})
    indptr, changed = np.zeros(len(sources) + 1, np.int64), np.empty(len(sources), bool)
    counts = np.zeros(editing.REPEAT_FROM, np.int64)
    for name in ("indices", *edit.roles):
        writer.append(name, np.empty(0))
    with closing(ordered_map(editor.run, editor.loaded_spans(), budget.threads)) as stretches:
        for first, last, stretch in stretches:
            _check_repeats(edit, first, stretch, writer)
            writer.append("indices", stretch.indices)
            for role, values in zip(edit.roles, stretch.values, strict=True):
                writer.append(role, values)
            indptr[first + 1 : last + 1], changed[first:last] = stretch.degrees, stretch.changed
            counts += stretch.counts[: len(counts)]
            progress("writing", int(editor.before[last]), editor.total)
    writer.append("indptr", np.cumsum(indptr, out=indptr))
    if indptr[-1] % 2:
        raise old.damage()
    kept = {"names_were_text": 1} if old.names.were_text else {}
    if edit.duplicates == "sum" or was_summed(old.store.manifest):
        kept[SUMMED] = 1
    manifest = Manifest(len(sources), int(indptr[-1]) // 2, conversion=kept)
    return Edited(manifest, changed, (counts // 2).tolist())


class _Editor:
    def __init__(self, edit: Edit, budget: Budget) -> None:
        self._edit, self._threads, nodes = edit, budget.threads, edit.nodes
        self._is_few = not len(nodes.new_of_old)
        rows = edit.old.rows(uncertain=True, weighted=True, streaming=not self._is_few)
        self._rows = Rows(rows.num_nodes, rows.indptr, rows.indices, rows.probability, rows.weight)
        if self._is_few:
            request_rows(self._rows, nodes.sources.copy(), True, False)
        else:
            edit.old.checked_indptr()
        # Upper bound on the entries before each new row.
        self.before = np.zeros(len(nodes.sources) + 1, np.int64)
        _add_degrees(rows.indptr, nodes.sources, self.before[1:])
        if self.before.min() < 0 or self.before.max() > len(rows.indices):
            raise edit.old.damage()
        _add_degrees(edit.added.rows.indptr, edit.added.own_of_new, self.before[1:])
        self.total = int(np.cumsum(self.before, out=self.before)[-1])
        self._work = min(_TASK_HALF_EDGES, budget.per_thread // 64)
        is_replaced = edit.duplicates == REPLACE or not edit.roles
        self._merging = Merging(
            column_rules(REPLACE, ()) if is_replaced else column_rules(edit.duplicates, edit.roles),
            np.array([dict(edit.minima).get(role, 0) for role in edit.roles], np.float32),
            PROBABILITY in edit.roles,
            not self._is_few and np.array_equal(nodes.new_of_old, np.arange(rows.num_nodes)),
        )

    def loaded_spans(self) -> Iterator[tuple[int, int]]:
        """Yield ranges of new nodes, each after its old rows have been requested from disk."""
        count, sources, rows = len(self.before) - 1, self._edit.nodes.sources, self._rows
        by_entries = self.before.searchsorted(np.arange(self._work, self.total, self._work))
        bounds = sorted({*range(0, count, self._work), *by_entries.tolist(), count})
        if self._is_few:
            for first, last in pairwise(bounds):
                request_rows(rows, sources[first:last].copy(), False, True)
                yield first, last
            return
        ends = [0]
        for first, last in pairwise(bounds):
            some = sources[first:last]
            ends.append(max(ends[-1], int(some[some != NONE].max(initial=0)) + 1))
        ends = [0, *np.minimum(ends[1:-1], rows.num_nodes).tolist(), rows.num_nodes][: len(bounds)]
        arrays = {"indices": rows.indices, "probability": rows.probability, "weight": rows.weight}
        old_spans = paged(
            rows.indptr, list(arrays.values()), pairwise(ends), in_use=self._threads + 1, keep=None
        )
        # The new store gets new checksums, which must not vouch for damage in the old one.
        checksums = dict.fromkeys(arrays, 0)
        for span, (first, last) in zip(pairwise(bounds), old_spans, strict=True):
            for name, array in arrays.items():
                part = array[rows.indptr[first] : rows.indptr[last]]
                checksums[name] = zlib.crc32(part.data, checksums[name])
            yield span
        for name, checksum in checksums.items() if count else ():
            if checksum != self._edit.old.store.manifest.checksums.get(name, 0):
                raise damaged(
                    self._edit.old.label, f"its array {name!r} does not match its checksum"
                )

    def run(self, span: tuple[int, int]) -> tuple[int, int, Stretch]:
        (first, last), edit = span, self._edit
        room, columns = int(self.before[last] - self.before[first]), len(edit.roles)
        out = Stretch(
            np.empty(room, np.uint32),
            np.empty((columns, room), np.float32),
            np.empty(last - first, np.uint32),
            np.zeros(last - first, bool),
            np.zeros(editing.REPEAT_TO + 1, np.int64),
            np.empty((2, columns), np.float32),
        )
        size = editing.edit_rows(
            self._rows, edit.nodes, edit.added, edit.removed, self._merging, first, out
        )
        if size == editing.DAMAGED:
            raise edit.old.damage()
        return first, last, out._replace(indices=out.indices[:size], values=out.values[:, :size])


def _add_degrees(indptr: Array, nodes: Array, degrees: Array) -> None:
    for start in range(0, len(nodes), _TASK_HALF_EDGES):
        part = slice(start, start + _TASK_HALF_EDGES)
        given = nodes[part] != NONE
        degrees[part][given] += indptr[1:][nodes[part][given]] - indptr[nodes[part][given]]


def _check_repeats(edit: Edit, first: int, stretch: Stretch, writer: ZarrWriter) -> None:
    def edge(one: int, other: int) -> str:
        names = names_in(writer.written)
        return f"the edge between {names.at(one)!r} and {names.at(other)!r}"

    if not stretch.counts[editing.REPEATED]:
        return
    if edit.duplicates == "error":
        raise InputError(
            f"{edit.old.label} already has {edge(*stretch.counts[editing.REPEAT_FROM :])};"
            " leave it out, or pass --duplicates replace, max, sum or noisy-or"
        )
    for role, values in zip(edit.roles, stretch.values, strict=True):
        limit = 1 if role == PROBABILITY else LARGEST_VALUE
        for place in np.flatnonzero(values > limit)[:1].tolist():
            node = first + int(np.cumsum(stretch.degrees).searchsorted(place, "right"))
            raise InputError(
                f"{edge(node, stretch.indices[place])} would get a {role} above {limit:.3g};"
                " pass --duplicates noisy-or, max or replace"
            )
