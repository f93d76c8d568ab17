"""Clusters whose nodes are likely to be connected to a centre (Ceccarello et al. 2017).

The components of some sampled worlds are held as labels, and the chance that two nodes are
connected is the share of worlds in which their labels agree. Each component of the graph gets one
centre, and further ones are added greedily. Every node belongs to the centre that it is likeliest
to reach.
"""

from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import TASK_WORK, Crew
from coterie.algorithms.uncertainty.worlds import Worlds
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array

BYTES_PER_LABEL = 4
_CANDIDATES = 8
_BLOCK = 1 << 12  # nodes, whose sums stay in the cache


class Centers:
    """`labels` is each node's centre so far; `reach` counts the worlds in which the two connect."""

    def __init__(self, components: Array, samples: int, crew: Crew) -> None:
        """`components` names each node's component by its first node."""
        self.labels, self.reach = components.astype(np.int64), np.zeros(len(components), np.int64)
        self._worlds, self._crew = np.empty((samples, len(components)), np.uint32), crew
        # For each node, the size of its component summed over the worlds, leaving out components
        # that already hold a centre.
        self._promise = np.zeros(len(components), np.int64)

    def run(self, worlds: Worlds, clusters: int, *, for_least: bool) -> None:
        """Choose centres to raise the least connection probability (`for_least`), or the mean."""
        samples, nodes = range(len(self._worlds)), np.arange(len(self.labels))
        for world, roots in enumerate(self._crew.each("sampling", worlds.components, samples)):
            self._worlds[world] = roots
            self._promise += np.bincount(roots).take(roots)
        order = np.lexsort((-self._promise, self.labels))
        components, firsts = np.unique(self.labels[order], return_index=True)
        self.labels = order[firsts][components.searchsorted(self.labels)]
        for roots in self._worlds:
            is_reached = roots == roots.take(self.labels)
            self.reach += is_reached
            self._promise -= is_reached * np.bincount(roots).take(roots)
            self._crew.check()
        is_center = self.labels == nodes
        for count in range(len(components), clusters):
            free = np.flatnonzero(~is_center)
            center = self._best_for_least(free) if for_least else self._best_for_mean(free)
            if not for_least:
                self._cover(center, np.flatnonzero(is_center))
            reach = self._together(center)
            self.labels = np.where((reach > self.reach) | (nodes == center), center, self.labels)
            self.reach, is_center[center] = np.maximum(self.reach, reach), True
            self._crew.tick("choosing centres", count + 1, clusters)

    def _best_for_least(self, free: Array) -> int:
        """The node that is least likely to be connected to its centre (Gonzalez 1985)."""
        return int(free[self.reach[free].argmin()])

    def _best_for_mean(self, free: Array) -> int:
        """Of the most promising nodes, the one that raises the sum of the chances most."""
        promise = self._promise[free]
        least = np.partition(promise, -min(_CANDIDATES, len(free)))[-min(_CANDIDATES, len(free))]
        above, equal = free[promise > least], free[promise == least]
        candidates = np.sort(np.concatenate([above, equal])[:_CANDIDATES]).tolist()
        return int(
            max(candidates, key=lambda node: np.maximum(self._together(node), self.reach).sum())
        )

    def _cover(self, center: int, earlier: Array) -> None:
        own = self._worlds[:, center]
        is_new = (self._worlds[:, earlier] != own[:, None]).all(1)
        sizes = np.zeros(len(own), np.uint32)
        for world in np.flatnonzero(is_new).tolist():
            sizes[world] = np.count_nonzero(self._worlds[world] == own[world])
        self._promise -= self._together(center, sizes)

    def _together(self, node: int, weights: Array | None = None) -> Array:
        """For each node, the count (or total weight) of worlds that connect it to `node`."""
        worlds, sums = self._worlds, np.zeros(len(self.labels), np.int64)
        given = np.ones(len(worlds), np.uint32) if weights is None else weights
        step = max(_BLOCK, 16 * TASK_WORK // len(worlds))
        spans = list(pairwise([*range(0, len(sums), step), len(sums)]))

        def task(span: tuple[int, int]) -> None:
            _add_together(worlds, node, given, *span, sums)

        for _ in ordered_map(task, spans, min(len(spans), self._crew.budget.threads)):
            self._crew.check()
        return sums


@kernel
def _add_together(
    worlds: Array, node: int, weights: Array, first: int, last: int, sums: Array
) -> None:
    for start in range(first, last, _BLOCK):
        part = sums[start : min(start + _BLOCK, last)]
        for world in range(len(worlds)):
            own, weight, labels = worlds[world, node], weights[world], worlds[world, start:]
            for place in range(len(part) if weight else 0):
                part[place] += weight * (labels[place] == own)
