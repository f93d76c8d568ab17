"""The pass from an old store to a new one, for a store that keeps its records."""

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from coterie.storage.editing.edit import REPLACE, Edit
from coterie.storage.editing.nodes import NONE, Nodes
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.record_writing import RecordWriter
from coterie.storage.graph.records import Batch, RecordRows, batches_of, ends_of, picked
from coterie.storage.graph.schema import KIND, OUTWARD
from coterie.storage.graph.sieve import Sieve
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.types import Array
from coterie.storage.stores.zarr_store import ZarrWriter


class _Part:
    """A graph's records, under the indices and the kinds of the new store."""

    def __init__(self, graph: StoredGraph, nodes: Nodes, sieve: Sieve, kinds: list[str]) -> None:
        self._rows: RecordRows = graph.record_rows(streaming=len(nodes.new_of_old) > 0, sieve=sieve)
        self._nodes, places = nodes, {kind: place for place, kind in enumerate(kinds)}
        own = [places[kind] for kind in graph.schema.kinds] if graph.schema and kinds else []
        self._kinds = np.array(own, np.uint16)

    def sizes(self, nodes: Array) -> Array:
        sources, sizes = self._nodes.sources[nodes], np.zeros(len(nodes), np.int64)
        sizes[sources != NONE] = self._rows.sizes(sources[sources != NONE])
        return sizes

    def listed(self, nodes: Array) -> Batch:
        sources, (every, new_of_old) = self._nodes.sources[nodes], self._nodes
        batch = self._rows.listed(sources[sources != NONE], nodes[sources != NONE])
        old = ends_of(batch)[1]
        if len(new_of_old):
            new = new_of_old[old]
        else:
            new = np.minimum(every.searchsorted(old), len(every) - 1)
            new = np.where(every[new] == old, new, NONE).astype(np.uint32)
        batch["keys"] = batch["keys"] - old + new
        if KIND in batch:
            self._rows.check(batch[KIND].max(initial=0) < max(1, len(self._kinds)))
            batch[KIND] = self._kinds[batch[KIND]]
        return batch if (new != NONE).all() else picked(batch, new != NONE)


def write_records(edit: Edit, budget: Budget, progress: Progress, writer: ZarrWriter) -> int:
    """Write the records and their edges, and return the number of edges."""
    old, added, leavers = edit.old, edit.newcomers, edit.leavers
    assert old.schema is not None
    added = added if added is not None and added.schema is not None else None
    kinds = sorted({*old.schema.kinds, *(added.schema.kinds if added and added.schema else ())})
    stays, comes, goes = _Part(old, edit.nodes, edit.sieve, kinds), None, None
    if added is not None:
        comes = _Part(added, Nodes(edit.added.own_of_new, edit.added.new_of_own), edit.sieve, kinds)
    if leavers is not None:
        goes = _Part(leavers, Nodes(edit.removed.own_of_new, edit.removed.new_of_own), Sieve(), [])
    minima = dict(old.schema.minima)
    for role, least in edit.minima:
        minima[role] = max(least, minima.get(role, 0))
    schema = replace(old.schema, kinds=kinds, minima=minima)
    records, count = RecordWriter(writer, schema, edit.roles, old.label), len(edit.nodes.sources)

    def sizes(nodes: Array) -> Array:
        return sum((part.sizes(nodes) for part in (comes, goes) if part), stays.sizes(nodes))

    edited = partial(_edited, stays, comes, goes, edit.duplicates == REPLACE)
    with closing(ordered_map(edited, batches_of(count, sizes), budget.threads)) as batches:
        for batch, done in batches:
            records.add(batch)
            progress("writing", done, count)
    return records.finish(budget.threads, progress)


def _edited(
    stays: _Part, comes: _Part | None, goes: _Part | None, replaces: bool, nodes: Array
) -> tuple[Batch, int]:
    batch = stays.listed(nodes)
    if goes is not None:
        batch = _without(batch, goes.listed(nodes))
    if comes is not None and len((new := comes.listed(nodes))["keys"]):
        batch = _without(batch, new) if replaces else batch
        batch = {
            name: np.concatenate([batch.get(name, column[:0]), column])
            for name, column in new.items()
        }
        batch = picked(batch, np.argsort(batch["keys"], kind="stable"))
    return batch, int(nodes[-1]) + 1


def _without(batch: Batch, others: Batch) -> Batch:
    """Leave out the records between the same nodes as some others, and in the same direction."""
    if not len(others["keys"]) or not len(batch["keys"]):
        return batch
    if OUTWARD not in others:
        return picked(batch, ~np.isin(batch["keys"], others["keys"]))
    goes = np.zeros(len(batch["keys"]), bool)
    for way in (0, 1):
        goes |= (batch[OUTWARD] == way) & np.isin(
            batch["keys"], others["keys"][others[OUTWARD] == way]
        )
    return picked(batch, ~goes)
