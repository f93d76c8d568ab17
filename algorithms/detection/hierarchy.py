"""Nested partitions: each community that is too large is split by detection within it.

All the large communities of a level are split in one run, on a graph of the edges inside them.
Scaling each node's mass by its community's volume gives every community its own null model, as if
it were the whole graph.
"""

from collections.abc import Sequence

import numpy as np

from coterie.algorithms.core.components import split_into_components
from coterie.algorithms.core.groups import sums_by_label
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.aggregation import collected, compacted
from coterie.algorithms.detection.moving.multilevel import Inertia, Multilevel, Steering
from coterie.algorithms.detection.moving.objective import NO_LIMIT, Objective
from coterie.algorithms.detection.succession import NONE
from coterie.algorithms.scoring.direction import Flows
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

# A move at one level changes communities at all those below, so levels hold on more firmly.
_FIRM = Inertia(of_groups=1.0, of_nodes=0.1, halved_by=0.0005)


class Hierarchy:
    """Builds the levels. `levels()` gives those found so far, even if a run was cut short."""

    def __init__(
        self, resolution: float, refines: bool, iterations: int | None, seed: int, crew: Crew
    ) -> None:
        self._objective, self._refines, self._iterations = (
            Objective(resolution),
            refines,
            iterations,
        )
        self._seed, self._crew = seed, crew
        self._levels: list[Array] = []
        self._engine: Multilevel | None = None

    def levels(self, count: int) -> list[Array]:
        """The levels, coarsest first; if none is finished, the best partition of `count` nodes."""
        return self._levels or [self._engine.labels() if self._engine else np.arange(count)]

    def run(self, graph: Flows, max_size: int, earlier: Sequence[Array] = ()) -> None:
        """Each level starts from the `earlier` one, in which a new node has the label NONE."""
        count = graph.both.num_nodes
        nodes = np.arange(count, dtype=np.uint32)  # the original nodes still in `graph`
        parents = np.zeros(count, np.uint32)
        labels = self._split(graph, parents, _steering(parents, _pieces(earlier, 0, nodes)))
        self._levels.append(labels)
        while (is_large := np.bincount(labels)[labels] > max_size).any():
            graph, nodes = _inside(graph, labels, is_large, self._crew), nodes[is_large]
            parents, old = labels[is_large], _pieces(earlier, len(self._levels), nodes)
            labels = self._split(graph, parents, _steering(parents, old))
            # Modularity never splits a clique or a star, so those need the size limit.
            is_whole = np.bincount(labels)[labels] == np.bincount(parents)[parents]
            if is_whole.any():
                rest, parents = _inside(graph, parents, is_whole, self._crew), parents[is_whole]
                steering = _steering(parents, None if old is None else old[is_whole], max_size)
                parts = self._split(rest, parents, steering)
                labels = _with_parts(labels, np.flatnonzero(is_whole), parts)
                del rest
            self._levels.append(_with_parts(self._levels[-1], nodes, labels))

    def split(self, graph: Flows, labels: Array, is_chosen: Array, limits: Steering) -> None:
        """Add the level `labels`, and then one in which its chosen communities are split."""
        self._levels.append(labels)
        if is_chosen.any():
            inside = _inside(graph, labels, is_chosen, self._crew)
            parts = self._split(inside, labels[is_chosen], limits)
            self._levels.append(_with_parts(labels, np.flatnonzero(is_chosen), parts))

    def _split(self, flows: Flows, parents: Array, steering: Steering) -> Array:
        """Detect connected communities in a graph that has no edges between different parents."""
        graph, degrees = flows.both, weighted_degrees(flows.both, self._crew)
        volumes = sums_by_label(parents, degrees, int(parents.max(initial=0)) + 1)
        units = np.sqrt(np.where(volumes > 0, volumes, 1))[parents]
        skews = flows.skews(degrees, self._crew)
        mass, skew = degrees / units, skews / units[: len(skews)]
        engine = Multilevel(graph, degrees, self._seed, self._crew, steering)
        self._engine = None if self._levels else engine
        labels = engine.run(
            self._objective,
            refines=self._refines,
            iterations=self._iterations,
            mass=mass,
            skew=skew,
        )
        if not self._refines and steering.min_size == 1:  # or the pieces could be too small
            labels = compacted(split_into_components(graph, labels, self._crew))[0]
        return labels


def _pieces(earlier: Sequence[Array], level: int, nodes: Array) -> Array | None:
    """These nodes' earlier labels. One that was not split off at this level has none."""
    if level >= len(earlier):
        return None
    own = earlier[level].astype(np.int64)
    if level:
        sizes, above = (np.bincount(each + 1)[each + 1] for each in (own, earlier[level - 1]))
        own[sizes == above] = NONE
    return own[nodes]


def _steering(parents: Array, old: Array | None, max_size: int = NO_LIMIT) -> Steering:
    """Start from the earlier communities, cut to their parents. All other nodes start alone."""
    if old is None or (old == NONE).all():
        return Steering(max_size=max_size)
    pairs = parents.astype(np.uint64) << np.uint64(32) | old.astype(np.uint32)
    _, firsts, pieces, sizes = np.unique(pairs, True, True, True)
    is_alone = (old == NONE) | (sizes[pieces] > max_size)
    labels = np.where(is_alone, np.arange(len(old)), firsts[pieces])
    return Steering(labels.astype(np.uint32), max_size=max_size, inertia=_FIRM)


def _with_parts(labels: Array, nodes: Array, parts: Array) -> Array:
    """New labels, in which the whole communities that `nodes` make up are split into `parts`."""
    is_free = np.ones(len(labels), bool)
    is_free[labels] = False
    is_free[labels[nodes]] = True
    split = labels.copy()
    split[nodes] = np.flatnonzero(is_free)[parts]
    return compacted(split)[0]


def _inside(flows: Flows, labels: Array, kept: Array, crew: Crew) -> Flows:
    return Flows(*(_rows_inside(rows, labels, kept, crew) for rows in flows if rows is not None))


def _rows_inside(graph: Weighted, labels: Array, kept: Array, crew: Crew) -> Weighted:
    """The subgraph of the kept nodes, with only the edges whose ends share a label.

    Nodes keep their order. The nodes of a label must be all kept, or all dropped.
    """
    new_index = np.cumsum(kept, dtype=np.uint32) - kept
    degrees = np.empty(np.count_nonzero(kept), np.int64)

    def rows(first: int, last: int) -> tuple[Array, Array]:
        room = int(graph.indptr[last] - graph.indptr[first]) + 1
        out = np.empty(room, np.uint32), np.empty(room * bool(len(graph.weights)), np.float32)
        size = _keep_inside(graph, labels, kept, new_index, first, last, degrees, *out)
        return out[0][:size], out[1][:size]

    crew.expect(1, 0)
    return collected(crew.each_range("splitting", graph, rows), degrees, crew)


@kernel
def _keep_inside(
    graph: Weighted,
    labels: Array,
    kept: Array,
    new_index: Array,
    first: int,
    last: int,
    degrees: Array,
    indices: Array,
    weights: Array,
) -> int:
    size, last_edge = 0, len(graph.indices) - 1
    for node in range(first, last):
        if kept[node]:
            start = size
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                prefetch(labels, graph.indices[u64(min(edge + 32, last_edge))])
                other = indices[u64(size)] = graph.indices[u64(edge)]
                if len(weights):
                    weights[u64(size)] = graph.weights[u64(edge)]
                size += i64(labels[other] == labels[node])
            degrees[new_index[node]] = size - start
    for place in range(size):
        indices[place] = new_index[indices[place]]
    return size
