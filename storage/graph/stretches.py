"""Sequential access to a store, one stretch (a bounded run of its half-edges) at a time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.runtime.types import Array

_STRETCH = 1 << 16


class Stretch(NamedTuple):
    """Consecutive half-edges of a store. A node without edges is a loop with values of 1."""

    ends: Array  # int64 (half-edges, 2)
    values: Array  # float32 (half-edges, roles)
    opens: bool  # whether the first row starts here
    closes: bool  # whether the last row ends here

    def once(self) -> tuple[Array, Array]:
        """The ends and values of each edge, taken only at its lower end. Loops are left out."""
        kept = self.ends[:, 0] < self.ends[:, 1]
        return self.ends[kept], self.values[kept]


class Span(NamedTuple):
    first_node: int
    last_node: int  # inclusive
    start: int
    end: int


class Stretches:
    def __init__(self, graph: StoredGraph, roles: tuple[str, ...]) -> None:
        self.graph = graph
        self._rows = graph.rows(uncertain=False, streaming=True)
        self._columns = [graph.store.for_streaming(role) for role in roles]
        self.spans = self._plan()

    def load(self, span: Span) -> Stretch:
        bounds = self._rows.indptr[span.first_node : span.last_node + 2]
        targets = self._rows.indices[span.start : span.end]
        if targets.max(initial=0) >= self._rows.num_nodes:
            raise self.graph.damage()
        counts = np.diff(bounds.clip(span.start, span.end))
        places = np.maximum(counts, 1)
        nodes, real = np.arange(span.first_node, span.last_node + 1), np.repeat(counts > 0, places)
        ends = np.repeat(nodes, 2 * places).reshape(-1, 2)
        values = np.ones((len(ends), len(self._columns)), np.float32)
        ends[:, 1][real] = targets
        for place, column in enumerate(self._columns):
            values[:, place][real] = column[span.start : span.end]
        return Stretch(ends, values, bool(bounds[0] == span.start), bool(bounds[-1] == span.end))

    def _plan(self) -> list[Span]:
        """Cut the store into spans of whole rows. A row longer than a stretch gets several."""
        indptr, spans = self.graph.checked_indptr(), []
        node = 0
        while node < self._rows.num_nodes:
            start = int(indptr[node])
            fitting = (
                int(indptr[node : node + _STRETCH + 1].searchsorted(start + _STRETCH, "right")) - 1
            )
            last = node + max(fitting, 1) - 1
            cuts = [
                start,
                *range(start + _STRETCH, indptr[last + 1], _STRETCH),
                int(indptr[last + 1]),
            ]
            spans += [Span(node, last, *bounds) for bounds in pairwise(cuts)]
            node = last + 1
        return spans
