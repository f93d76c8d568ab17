"""Sequential access to a graph, one stretch (a bounded run of its half-edges) at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_STRETCH = 1 << 16


class Stretch(NamedTuple):
    """Consecutive half-edges of a graph. A node without edges is a loop with values of 1."""

    ends: Array  # int64 (half-edges, 2)
    values: Array  # float32 (half-edges, roles)
    opens: bool  # whether the first row starts here
    closes: bool  # whether the last row ends here
    has_arcs: bool = False  # whether it lists a directed graph's arcs, each once

    def once(self, *, loops: bool = False, later_first: bool = False) -> tuple[Array, Array]:
        """The ends and values of each edge or arc. An edge is taken at its lower end by default."""
        own, other = self.ends.T
        kept = own != other if self.has_arcs else own > other if later_first else own < other
        if loops:
            kept |= own == other
        return self.ends[kept], self.values[kept]


class Span(NamedTuple):
    first_node: int
    last_node: int  # inclusive
    start: int
    end: int


class Stretches:
    def __init__(self, graph: FastGraph, roles: tuple[str, ...]) -> None:
        self.graph, self._roles, self._starts = graph, roles, graph.starts()
        self.spans = self._plan()

    def __iter__(self) -> Iterator[Stretch]:
        for span in self.spans:
            self.graph.check_unchanged()
            yield self.load(span)

    def load(self, span: Span) -> Stretch:
        bounds = self._starts[span.first_node : span.last_node + 2]
        block = self.graph.block(span.first_node, span.last_node + 1, self._roles)
        shift = block.bounds[0] - bounds[0]
        part = slice(span.start + shift, span.end + shift)
        if (targets := block.columns["indices"][part]).max(initial=0) >= len(self._starts) - 1:
            raise self.graph.damage()
        counts = np.diff(bounds.clip(span.start, span.end))
        places = np.maximum(counts, 1)
        nodes, real = np.arange(span.first_node, span.last_node + 1), np.repeat(counts > 0, places)
        ends = np.repeat(nodes, 2 * places).reshape(-1, 2)
        values = np.ones((len(ends), len(self._roles)), np.float32)
        ends[:, 1][real] = targets
        for place, role in enumerate(self._roles):
            values[:, place][real] = block.columns[role][part]
        return Stretch(ends, values, bool(bounds[0] == span.start), bool(bounds[-1] == span.end))

    def _plan(self) -> list[Span]:
        """Cut the rows into spans of whole rows. A row longer than a stretch gets several."""
        indptr, spans = self._starts, []
        node = 0
        while node < len(indptr) - 1:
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
