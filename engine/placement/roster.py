"""Translating between a placer's indices and the names of nodes, clusters and classes."""

from typing import Any

import numpy as np

from coterie.arguments import plain
from coterie.storage.graph.names import Names
from coterie.storage.runtime.types import Array, Name, NameLike


class Roster:
    """Newcomers are numbered after the graph's nodes, in order of arrival."""

    def __init__(self, names: Names, labels: list[Any], classes: dict[str, list[str]]) -> None:
        self.classes = classes  # the names of each class's features
        self.arrived: list[Name] = []
        self._names, self._labels = names, labels
        self._newcomers: dict[Name, int] = {}

    def admit(self, nodes: list[Name]) -> None:
        first = len(self._names) + len(self.arrived)
        self._newcomers.update(zip(nodes, range(first, first + len(nodes)), strict=True))
        self.arrived += nodes

    def labels(self, count: int) -> list[Any]:
        """The clusters' labels, with new ones made up until there are at least `count`."""
        if len(self._labels) < count:
            taken = set(self._labels)
            numbered = all(isinstance(label, int) for label in taken)
            start = max(taken, default=-1) + 1 if numbered else len(taken)
            fresh = (n if numbered else f"new-{n}" for n in range(start, start + 2 * count))
            self._labels += [label for label in fresh if label not in taken][: count - len(taken)]
        return self._labels

    def find_all(self, nodes: list[Name]) -> Array:
        indices = self._names.find_all(nodes)
        for place in np.flatnonzero(indices < 0).tolist() if self._newcomers else ():
            indices[place] = self._newcomers.get(nodes[place], -1)
        return indices

    def index(self, node: NameLike) -> int:
        node = plain(node)
        return self._newcomers[node] if node in self._newcomers else self._names.index(node)

    def take(self, indices: Array) -> list[Name]:
        """Return the names of the nodes at `indices`, which must be sorted."""
        count = len(self._names)
        later = [self.arrived[index - count] for index in indices[indices >= count]]
        return self._names.take(indices[indices < count]) + later

    def by_class(self, values: Array) -> dict[str, float]:
        return dict(zip(self.classes, values.tolist(), strict=True))
