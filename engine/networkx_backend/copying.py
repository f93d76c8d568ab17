"""A NetworkX graph copied into rows in memory.

A store would lose what NetworkX's answers depend on: self-loops, weights of 0, double precision,
and nodes that are neither integers nor strings. So the rows are built here, and no file is written.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, repeat
from numbers import Real
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.networkx_backend.operands import Edges, Operand
from coterie.storage.graph.weighted import InBatches, Numbered, Weighted
from coterie.storage.runtime.mapped import nothing, read_only
from coterie.storage.runtime.types import Array

# Detection adds weights in single precision, and its sums must stay within that range.
_LIGHTEST, _HEAVIEST = 1e-30, 1e30
_SPARSEST_TABLE = 8  # entries for each node, in a table from integer nodes to their indices
_VALUES = methodcaller("values")


class _Column(NamedTuple):
    """One attribute. The first two are along the rows, and are empty if every value is 1."""

    leaving: Array
    entering: Array
    loops: Array


class Copy(Operand):
    """What NetworkX caches. `defaults` has the attributes to read, each with its default."""

    def __init__(self, graph: Any, defaults: Mapping[Hashable, Any]) -> None:
        nodes, adjacency = list(graph), dict(graph.adjacency())
        rows, count = list(map(adjacency.__getitem__, nodes)), len(nodes)
        self.is_directed, self._label = graph.is_directed(), type(graph).__name__
        self._nodes = np.fromiter(nodes, object, count)
        sources = np.repeat(np.arange(count), np.fromiter(map(len, rows), np.int64, count))
        targets = self._indices_of(chain.from_iterable(rows), len(sources))
        values = _values_of(rows, defaults, graph.is_multigraph())

        is_loop = sources == targets
        looped, kept = sources[is_loop], ~is_loop if is_loop.any() else slice(None)
        has_values = any(isinstance(each, np.ndarray) for each in values.values())
        self._rows, places = _sorted_rows(
            sources[kept], targets[kept], count, self.is_directed, has_values
        )

        def column(given: Array | None) -> _Column:
            loops = np.zeros(count)
            loops[looped] = 1 if given is None else given[is_loop]
            if given is None and not self.is_directed:
                return _Column(self._rows.weights, self._rows.weights, loops)
            ways = np.zeros((len(places), len(self._rows.indices)))
            for way, own in zip(ways, places, strict=True):
                way[own] = 1 if given is None else given[kept]
            return _Column(read_only(ways[0]), read_only(ways[-1]), loops)

        # A fault waits until its attribute is used, since NetworkX caches a failed conversion
        # without the reason.
        self._columns = {
            key: each if isinstance(each, str) else column(each) for key, each in values.items()
        }

    def __repr__(self) -> str:
        return f"<{self._label} of {len(self):,} nodes>"

    def __len__(self) -> int:
        return len(self._nodes)

    def take(self, indices: Array) -> list[Any]:
        return list(self._nodes[indices].tolist())

    def find_all(self, nodes: Sequence[Any]) -> Array:
        return np.fromiter(map(self._index.get, nodes, repeat(-1)), np.int64, len(nodes))

    def neighbors(self) -> Numbered[InBatches]:
        return Numbered(self._rows)

    def edges(self, weight: Hashable) -> Edges:
        *ways, loops = self._column(weight)
        leaving, entering = (self._rows._replace(weights=way) for way in ways)
        return Edges(Numbered(leaving), entering if self.is_directed else leaving, loops)

    def links(self, weight: Hashable) -> Weighted:
        leaving, entering, loops = self._column(weight)
        weights = leaving + entering if self.is_directed else leaving
        if not len(weights):
            return self._rows
        used = weights[exists := weights > 0]
        if not len(used) and not loops.any():
            raise NotImplementedError("modularity is not defined, because every weight is 0")
        if used.min(initial=1) < _LIGHTEST or used.sum() > _HEAVIEST:
            raise NotImplementedError(
                f"Coterie finds communities in single precision, so each {weight!r} must be 0 or at"
                f" least {_LIGHTEST}, and their sum at most {_HEAVIEST}; rescale them"
            )
        indptr, indices, _ = self._rows
        arrays = running_total(exists)[indptr], indices[exists], used.astype(np.float32)
        return Weighted(*map(read_only, arrays))

    def plain_links(self) -> Weighted:
        return self.links(None)

    def has_loops(self) -> bool:
        return bool(self._column(None).loops.any())

    def _column(self, weight: Hashable) -> _Column:
        if isinstance(column := self._columns[weight], str):
            raise NotImplementedError(column)
        return column

    @cached_property
    def _index(self) -> dict[Any, int]:
        return dict(zip(self._nodes.tolist(), range(len(self)), strict=True))

    def _indices_of(self, nodes: Iterable[Any], count: int) -> Array:
        own = self._nodes.tolist()
        # A table is much quicker than a dictionary, whose entries lie all over the memory.
        if set(map(type, own)) == {int} and 0 <= min(own) <= max(own) < _SPARSEST_TABLE * len(own):
            table = np.empty(max(own) + 1, np.int64)
            table[own] = np.arange(len(own))
            return table[np.fromiter(nodes, np.int64, count)]
        return np.fromiter(map(self._index.__getitem__, nodes), np.int64, count)


def _sorted_rows(
    sources: Array, targets: Array, count: int, is_directed: bool, has_values: bool
) -> tuple[Weighted, list[Array]]:
    """The rows, and each pair's place in its source's row and, for an arc, in its target's."""
    keys, places = sources * count + targets, []
    if is_directed:
        keys, both = np.unique(np.append(keys, targets * count + sources), return_inverse=True)
        sources, places = keys // max(1, count), np.split(both, 2)
    elif has_values:
        order, places = keys.argsort(), [np.empty(len(keys), np.int64)]
        keys, places[0][order] = keys[order], np.arange(len(keys))
    else:
        keys.sort()
    indptr = running_total(np.bincount(sources, minlength=count))
    indices = (keys - sources * count).astype(np.uint32)
    return Weighted(read_only(indptr), read_only(indices), nothing("float32")), places


def _values_of(
    rows: list[Any], defaults: Mapping[Hashable, Any], is_multigraph: bool
) -> dict[Hashable, Array | str | None]:
    """For each attribute, the value of each pair, or None if all are 1, or else what is wrong.

    The attribute None counts the edges. Parallel edges are added up.
    """
    if not is_multigraph:
        return {None: None} | {key: _read(rows, key, value) for key, value in defaults.items()}
    bundles = list(chain.from_iterable(map(_VALUES, rows)))
    sizes = np.fromiter(map(len, bundles), np.int64, len(bundles))
    owners = np.repeat(np.arange(len(sizes)), sizes)
    read = {None: None} | {key: _read(bundles, key, value) for key, value in defaults.items()}
    return {
        key: each if isinstance(each, str) else np.bincount(owners, each, len(sizes))
        for key, each in read.items()
    }


def _read(holders: list[Any], key: Hashable, default: Any) -> Array | str | None:
    """Read one attribute from mappings whose values are the dictionaries of edges."""
    if default == 1 and not any(chain.from_iterable(map(_VALUES, holders))):
        return None
    given = [data.get(key, default) for holder in holders for data in holder.values()]
    for kind in set(map(type, given)):
        if not issubclass(kind, Real | np.bool_):
            return f"an edge's {key!r} is a {kind.__name__}, and Coterie takes only real numbers"
    try:
        values = np.array(given, np.float64)
    except OverflowError:
        return f"an edge's {key!r} is too large for double precision"
    if not (is_valid := np.isfinite(values) & (values >= 0)).all():
        return (
            f"an edge's {key!r} is {values[is_valid.argmin()]}, and Coterie takes only finite"
            " weights that are not negative"
        )
    return None if (values == 1).all() else values
