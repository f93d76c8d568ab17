"""One pass from an old store to the arrays of a new one. Updates and subgraphs both take it."""

import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise

import numpy as np

from coterie.storage.conversion.review import edge_at
from coterie.storage.editing import rows as editing
from coterie.storage.editing.edit import REPLACE, Edit, Edited
from coterie.storage.editing.nodes import NONE, write_nodes
from coterie.storage.editing.records import write_records
from coterie.storage.editing.rows import Filter, Stretch
from coterie.storage.graph.names import names_in
from coterie.storage.graph.paging import paged
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.repeats import column_rules
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.errors import InputError, damaged
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.staging import check_disk
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import COLUMNS, PROBABILITY, WEIGHT
from coterie.storage.stores.manifest import SUMMED, Manifest
from coterie.storage.stores.zarr_store import ZarrWriter

_TASK_HALF_EDGES = 1 << 20


def write_edit(edit: Edit, budget: Budget, progress: Progress, writer: ZarrWriter) -> Edited:
    old, sources = edit.old, edit.nodes.sources
    parts, kind = [(old, sources)], old.names.kind
    if edit.newcomers is not None:
        parts.append((edit.newcomers, edit.added.own_of_new))
        kind = kind if len(old.names) else edit.newcomers.names.kind
    write_nodes(writer, parts, kind, edit.duplicates == REPLACE)
    kept = {"names_were_text": 1} if old.names.were_text else {}
    if edit.duplicates == "sum" or old.manifest.was_summed:
        kept[SUMMED] = 1
    if old.schema is not None:
        edges, changed = write_records(edit, budget, progress, writer), np.ones(len(sources), bool)
        return Edited(Manifest(len(sources), edges, conversion=kept), changed, [])
    editor = _Editor(edit, budget)
    if not edit.minima and len(edit.nodes.new_of_old):
        check_disk({writer.folder: editor.total * 4 * (1 + len(edit.roles))})
    indptr, changed = np.zeros(len(sources) + 1, np.int64), np.empty(len(sources), bool)
    counts = np.zeros(editing.CHANGED + 1, np.int64)
    for name in ("indices", *edit.roles):
        writer.append(name, np.empty(0))
    with closing(ordered_map(editor.run, editor.loaded_spans(), budget.threads)) as stretches:
        for first, last, stretch, columns in stretches:
            _check_repeats(edit, first, stretch, columns, writer)
            writer.append("indices", stretch.indices)
            for role, values in columns.items():
                writer.append(role, values)
            indptr[first + 1 : last + 1], changed[first:last] = stretch.degrees, stretch.changed
            counts += stretch.counts
            progress("writing", int(editor.before[last]), editor.total)
    writer.append("indptr", np.cumsum(indptr, out=indptr))
    if indptr[-1] % 2:
        raise old.damage()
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
            edit.old.starts()
        # Upper bound on the entries before each new row.
        self.before = np.zeros(len(nodes.sources) + 1, np.int64)
        _add_degrees(rows.indptr, nodes.sources, self.before[1:])
        if self.before.min() < 0 or self.before.max() > len(rows.indices):
            raise edit.old.damage()
        _add_degrees(edit.added.rows.indptr, edit.added.own_of_new, self.before[1:])
        self.total = int(np.cumsum(self.before, out=self.before)[-1])
        self._work = min(_TASK_HALF_EDGES, budget.per_thread // 64)
        least = [float(np.float32(dict(edit.minima).get(r, 0))) for r in (PROBABILITY, WEIGHT)]
        is_same = not self._is_few and np.array_equal(nodes.new_of_old, np.arange(rows.num_nodes))
        self._filter = Filter(least[0], least[1], is_same)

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
        arrays = {name: self._edit.old.column(name) for name in ("indices", *self._edit.old.roles)}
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
            if checksum != self._edit.old.manifest.checksums.get(name, 0):
                raise damaged(
                    self._edit.old.label, f"its array {name!r} does not match its checksum"
                )

    def run(self, span: tuple[int, int]) -> tuple[int, int, Stretch, dict[str, Array]]:
        (first, last), edit = span, self._edit
        room = int(self.before[last] - self.before[first])
        out = Stretch(
            np.empty(room, np.uint32),
            np.empty(room * bool(edit.roles), np.int64),
            np.empty((min(room, len(edit.added.rows.indices)), 2), np.int64),
            np.empty(last - first, np.uint32),
            np.zeros(last - first, bool),
            np.zeros(editing.CHANGED + 1, np.int64),
        )
        size = editing.edit_rows(
            self._rows, edit.nodes, edit.added, edit.removed, self._filter, first, out
        )
        if size == editing.DAMAGED:
            raise edit.old.damage()
        repeats = out.repeats[: out.counts[editing.REPEATED]]
        out = out._replace(indices=out.indices[:size], origins=out.origins[:size], repeats=repeats)
        return first, last, out, self._values(out) if edit.roles else {}

    def _values(self, out: Stretch) -> dict[str, Array]:
        """Take each column along, and merge the two values of each edge that was added again."""
        edit, (places, earlier), columns = self._edit, out.repeats.T.copy(), {}
        view = edit.old.store.for_lookup if self._is_few else edit.old.column
        pairs = np.empty((len(places), 2, len(edit.roles)), np.float32)
        for number, role in enumerate(edit.roles):
            old, added = view(role), (edit.newcomers or edit.old).column(role)
            columns[role], before = (np.empty(len(x), old.dtype) for x in (out.origins, places))
            editing.follow(out.origins, old, added, columns[role])
            editing.follow(earlier, old, added, before)
            pairs[:, 0, number], pairs[:, 1, number] = before, columns[role][places]
        merged = pairs[:, 1].T.copy()
        if edit.duplicates != REPLACE:
            rules = column_rules(edit.duplicates, edit.roles)
            editing.merge_pairs(pairs.reshape(-1, len(edit.roles)), rules, merged)
        for role, values in zip(edit.roles, merged, strict=True):
            columns[role][places] = values
        differing = places[(pairs[:, 0] != merged.T).any(1)]
        out.changed[np.cumsum(out.degrees).searchsorted(differing, "right")] = True
        out.counts[editing.CHANGED] = len(differing)
        return columns


def _add_degrees(indptr: Array, nodes: Array, degrees: Array) -> None:
    for start in range(0, len(nodes), _TASK_HALF_EDGES):
        part = slice(start, start + _TASK_HALF_EDGES)
        given = nodes[part] != NONE
        degrees[part][given] += indptr[1:][nodes[part][given]] - indptr[nodes[part][given]]


def _check_repeats(
    edit: Edit, first: int, stretch: Stretch, columns: dict[str, Array], writer: ZarrWriter
) -> None:
    def edge(place: int) -> str:
        return edge_at(names_in(writer.written), first, stretch.degrees, stretch.indices, place)

    places = stretch.repeats[:, 0]
    if len(places) and edit.duplicates == "error":
        raise InputError(
            f"{edit.old.label} already has {edge(places[-1])}; leave it out, or pass"
            f" {option('duplicates', 'replace')}, max, sum or noisy-or"
        )
    for role, values in columns.items():
        for place in places[values[places] > (limit := COLUMNS[role].limit)][:1]:
            raise InputError(
                f"{edge(place)} would get a {role} above {limit:.3g}; pass"
                f" {option('duplicates', 'noisy-or')}, max or replace"
            )
