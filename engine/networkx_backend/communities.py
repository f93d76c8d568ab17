"""NetworkX's modularity, and its Louvain and Leiden with their levels."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import chain
from random import Random
from typing import Any

import numpy as np
from networkx.algorithms.community.quality import NotAPartition

from coterie.algorithms.core.components import split_into_components
from coterie.algorithms.core.passes import Crew
from coterie.algorithms.detection.moving.multilevel import Multilevel, Steering
from coterie.algorithms.detection.moving.objective import objective_for
from coterie.algorithms.scoring.inner import inner_weights, weighted_degrees
from coterie.detection.jobs import iterations_of
from coterie.graphs.graph import Graph
from coterie.networkx_backend.operands import Operand, full_crew, operand_of
from coterie.storage.graph.weighted import InBatches
from coterie.storage.runtime.types import Array

Sets = list[set[Any]]

_LEAST_GAIN = 1e-7  # of modularity, from one level to the next; also NetworkX's default threshold


def modularity(
    G: Graph | Operand,
    communities: Iterable[Collection[Any]],
    weight: Hashable = "weight",
    resolution: float = 1,
) -> float:
    graph, communities = operand_of(G), list(communities)
    members = graph.find_all(list(chain.from_iterable(communities)))
    if not np.array_equal(np.sort(members), np.arange(len(graph))):
        raise NotAPartition(G, communities)
    labels = np.empty(len(graph), np.uint32)
    labels[members] = np.repeat(np.arange(len(communities)), list(map(len, communities)) or 0)
    with full_crew() as crew:
        measure = _Modularity(graph, weight, resolution, crew)
        return measure.of(measure.own.by_number(labels))


# NetworkX has turned `seed` into a generator before it calls any of these four.


def louvain_communities(
    G: Graph | Operand,
    weight: Hashable = "weight",
    resolution: float = 1,
    threshold: float = _LEAST_GAIN,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Sets:
    return _communities(operand_of(G), "louvain", weight, resolution, threshold, max_level, seed)


def leiden_communities(
    G: Graph | Operand,
    weight: Hashable = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Sets:
    return _communities(operand_of(G), "leiden", weight, resolution, 0, max_level, seed)


def louvain_partitions(
    G: Graph | Operand,
    weight: Hashable = "weight",
    resolution: float = 1,
    threshold: float = _LEAST_GAIN,
    seed: Random | None = None,
) -> Iterator[Sets]:
    levels = _levels(graph := operand_of(G), "louvain", weight, resolution, threshold, seed)
    return (list(graph.sets_of(labels)) for labels in levels)


def leiden_partitions(
    G: Graph | Operand,
    weight: Hashable = "weight",
    resolution: float = 1,
    seed: Random | None = None,
) -> Iterator[Sets]:
    levels = _levels(graph := operand_of(G), "leiden", weight, resolution, 0, seed)
    return (list(graph.sets_of(labels)) for labels in levels)


class _Modularity:
    """Modularity with self-loops. An undirected edge is two arcs, even if it is a loop."""

    def __init__(self, graph: Operand, weight: Hashable, resolution: float, crew: Crew) -> None:
        self.own, entering, loops = graph.edges(weight)
        loops = loops if graph.is_directed else 2 * loops
        self.outward = weighted_degrees(self.own.rows, crew) + loops
        self.inward = (
            weighted_degrees(entering, crew) + loops if graph.is_directed else self.outward
        )
        self._looped, self._resolution, self._crew = float(loops.sum()), float(resolution), crew

    def of(self, labels: Array) -> float:
        if not (total := float(self.outward.sum())):
            raise ZeroDivisionError("modularity is not defined, because the edges weigh nothing")
        inside = float(inner_weights(self.own.rows, labels, self._crew)[0].sum()) + self._looped
        outward, inward = (np.bincount(labels, way) / total for way in (self.outward, self.inward))
        return inside / total - self._resolution * float((outward * inward).sum())


def _communities(
    graph: Operand,
    method: str,
    weight: Hashable,
    resolution: float,
    threshold: float,
    max_level: int | None,
    seed: Random | None,
) -> Sets:
    if max_level is not None and max_level <= 0:
        raise ValueError(f"the max_level argument must be a positive integer, not {max_level}")
    stops_early = max_level is not None or threshold > _LEAST_GAIN
    levels = _levels(graph, method, weight, resolution, threshold, seed, only_last=not stops_early)
    return list(graph.sets_of(levels[:max_level][-1]))


def _levels(
    graph: Operand,
    method: str,
    weight: Hashable,
    resolution: float,
    threshold: float,
    seed: Random | None,
    *,
    only_last: bool = False,
) -> list[Array]:
    """Labels by index, finest first, up to the first level that gains no more than `threshold`."""
    rows, alone = graph.links(weight), np.arange(len(graph), dtype=np.uint32)
    if not rows.indptr[-1]:
        return [alone]
    with full_crew() as crew:
        measure, climbed = _Modularity(graph, weight, resolution, crew), list[Array]()
        degrees, skew = measure.outward, None
        if graph.is_directed:
            degrees, skew = measure.outward + measure.inward, measure.outward - measure.inward
        key, is_packed = int((seed or Random()).random() * 2**53), measure.own.numbers is not None
        engine = Multilevel(rows, degrees, key, crew, Steering(), is_packed)
        engine.on_level = None if only_last else lambda labels: climbed.append(labels.copy())
        final = engine.run(
            objective_for("modularity", float(resolution), len(graph), engine.total_weight),
            refines=method == "leiden",
            iterations=iterations_of(method, None),
            skew=skew,
        )
        if only_last:
            return [measure.own.by_index(final)]
        levels, reached = [], measure.of(alone)
        for labels, quality in reversed(_nested(final, climbed, rows, measure, reached, crew)):
            levels.append(measure.own.by_index(labels))
            if quality - reached <= threshold:
                break
            reached = quality
        return levels


def _nested(
    final: Array,
    climbed: list[Array],
    rows: InBatches,
    measure: _Modularity,
    lowest: float,
    crew: Crew,
) -> list[tuple[Array, float]]:
    """The levels with their modularity, from the final one down. Each lies within the one before.

    Nodes still move after a level has settled, so each is cut along the borders of the next coarser
    one, and then into connected parts. The final partition stands in for the top of the climb.
    """
    levels = [(final, measure.of(final))]
    for labels in reversed(climbed):
        if labels.max() == climbed[-1].max():
            continue
        coarser, above = levels[-1]
        pairs = labels.astype(np.uint64) << np.uint64(32) | coarser
        cut = np.unique(pairs, return_inverse=True)[1].astype(np.uint32)
        parts = split_into_components(rows, cut, crew)
        quality = measure.of(parts)
        if min(above - quality, quality - lowest) > _LEAST_GAIN:
            levels.append((parts, quality))
    return levels
