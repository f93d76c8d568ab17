"""A store's records, seen through a sieve: as edges, as arcs, or one by one."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from coterie.storage.graph import sieve as kernels
from coterie.storage.graph.repeats import LARGEST, column_rules
from coterie.storage.graph.rows import Block
from coterie.storage.graph.schema import OUTWARD, Schema
from coterie.storage.graph.sieve import Edges, Records, Sieve
from coterie.storage.runtime.errors import damaged
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import PROBABILITY, RECORD, WEIGHT

# Some records, by column. "keys" has `node << 32 | neighbour` for each, in rising order.
Batch: TypeAlias = dict[str, Array]

_BATCH_RECORDS, _BATCH_ROWS = 1 << 20, 1 << 18


def sieve_for(schema: Schema | None, roles: tuple[str, ...], *minima: dict[str, float]) -> Sieve:
    """One that merges by the store's rule, and keeps the edges that reach all these minima."""
    has_rule = schema is not None and bool(roles)
    rules = column_rules(schema.duplicates, roles).tolist() if schema and has_rule else []
    rule_of, both = dict(zip(roles, rules, strict=False)), (PROBABILITY, WEIGHT)
    least = (max((each.get(role, 0) for each in minima), default=0) for role in both)
    probability, weight = (float(np.float32(each)) for each in least)
    return Sieve(
        probability_rule=rule_of.get(PROBABILITY, LARGEST),
        weight_rule=rule_of.get(WEIGHT, LARGEST),
        least_probability=probability,
        least_weight=weight,
    )


class RecordRows:
    """`column` gives a store's array by name. Without a `schema`, each edge is one record."""

    def __init__(
        self,
        label: str,
        column: Callable[[str], Array],
        schema: Schema | None,
        roles: tuple[str, ...],
        sieve: Sieve,
    ) -> None:
        self._held = *(schema.details if schema else ()), *roles
        names = {"indptr", "indices", *self._held}.intersection(Records._fields)
        self.arrays = Records(**{name: column(RECORD * bool(schema) + name) for name in names})
        self.label, self.roles, self.sieve = label, roles, sieve
        self.count = len(self.arrays.indptr) - 1 - len(sieve.dropped)  # of nodes

    def check(self, is_intact: bool) -> None:
        if not is_intact:
            raise damaged(self.label, "its records are not valid")

    def sizes(self, nodes: Array) -> Array:
        """How many records each node has, whether they count or not."""
        sizes = np.empty(len(nodes), np.int64)
        self.check(kernels.count_records(self.arrays, self.sieve, _plain(nodes), sizes))
        return sizes

    def batches(self) -> Iterator[Array]:
        return batches_of(self.count, self.sizes)

    def edges(self, nodes: Array, roles: tuple[str, ...]) -> Block:
        room, bounds = int(self.sizes(nodes).sum()), np.empty(len(nodes) + 1, np.int64)
        values = (np.empty(room * (role in roles), np.float32) for role in (PROBABILITY, WEIGHT))
        out = Edges(np.empty(room, np.uint32), *values)
        self.check(kernels.merge_rows(self.arrays, self.sieve, _plain(nodes), bounds, out))
        return Block(bounds, {n: getattr(out, n)[: bounds[-1]] for n in ("indices", *roles)})

    def arcs(self, nodes: Array, role: str | None) -> Array:
        """For each of `edges`, the value of its arc in, and in a second row that of its arc out.

        It is 0 where there is no such arc, and 1 if the graph lacks the role. The rows are longer
        than the edges, and their ends are not set.
        """
        ways = np.empty((2, int(self.sizes(nodes).sum())), np.float32)
        values, rule = nothing("float32"), LARGEST
        if role in self.roles:
            values, rule = getattr(self.arrays, str(role)), getattr(self.sieve, f"{role}_rule")
        self.check(kernels.merge_arcs(self.arrays, self.sieve, _plain(nodes), values, rule, ways))
        return ways

    def listed(self, nodes: Array, owners: Array | None = None) -> Batch:
        """The records of these nodes. Their keys have the nodes' `owners`, if those are given."""
        room, bounds = int(self.sizes(nodes).sum()) + 1, np.empty(len(nodes) + 1, np.int64)
        places, others = np.empty((2, room), np.int64)
        arrays, nodes = self.arrays, _plain(nodes)
        self.check(kernels.list_records(arrays, self.sieve, nodes, bounds, places, others))
        rows = np.repeat((nodes if owners is None else owners).astype(np.uint64), np.diff(bounds))
        columns = zip(Records._fields[2:], arrays[2:], strict=True)
        return {
            "keys": rows << np.uint64(32) | others[: len(rows)].view(np.uint64),
            **{name: column[places[: len(rows)]] for name, column in columns if name in self._held},
        }


def batches_of(count: int, sizes: Callable[[Array], Array]) -> Iterator[Array]:
    """Cut the nodes into runs with a bounded number of records, or else a single row."""
    for start in range(0, count, _BATCH_ROWS):
        nodes = np.arange(start, min(count, start + _BATCH_ROWS))
        after = np.cumsum(sizes(nodes))
        cuts = after.searchsorted(np.arange(_BATCH_RECORDS, after[-1], _BATCH_RECORDS)).tolist()
        yield from (nodes[first:last] for first, last in pairwise(sorted({0, *cuts, len(nodes)})))


def ends_of(batch: Batch) -> tuple[Array, Array]:
    """Each record's node, and its neighbour."""
    return (batch["keys"] >> np.uint64(32)).view(np.int64), batch["keys"].astype(np.uint32)


def each_once(batch: Batch) -> Batch:
    """The records at the node that they start from, or without direction at their lower end."""
    return picked(batch, batch[OUTWARD] > 0 if OUTWARD in batch else np.less(*ends_of(batch)))


def picked(batch: Batch, places: Array) -> Batch:
    return {name: column[places] for name, column in batch.items()}


def _plain(nodes: Array) -> Array:
    return nodes.astype(np.int64)  # a writable copy of one type, so that kernels compile once
