"""PageRank and eigenvector centrality, by iteration. Each step is one pass over the rows.

On an undirected graph, PageRank solves a symmetric linear system. Conjugate gradients (Hestenes and
Stiefel 1952) reach the same tolerance there in about a third of the steps of power iteration.
"""

import math

import numpy as np

from coterie.algorithms.core.passes import Crew, weight_at
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.storage.graph.weighted import InOrder, Weighted
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_TOLERANCE = 1e-9  # for one step's change, as a share of the sum of all scores
_MOST_STEPS = 10_000
_USUAL_STEPS = 40
_MOST_DAMPING = 0.999  # at 1 the system has no solution, and near it rounding errors grow
_LOOK_AHEAD = 32


class Iteration:
    """Runs the iteration. `scores` has the latest values, even if a run was cut short."""

    def __init__(self, graph: InOrder, crew: Crew) -> None:
        self._graph, self._crew = graph, crew
        self.scores = np.full(graph.num_nodes, 1 / max(1, graph.num_nodes))
        self.converged, self._change = not graph.num_nodes, 0.0
        crew.expect(1, _USUAL_STEPS)

    def pagerank(self, damping: float, seeds: tuple[Array, Array] | None, leaving: InOrder) -> None:
        """Compute PageRank. The walk restarts at a uniform node, or at seeds by their shares.

        The graph has the weights that lead into each node, and `leaving` those that lead out.
        """
        starts, chances = seeds or (slice(None), 1 / max(1, len(self.scores)))
        self.scores[:] = 0
        self.scores[starts] = chances
        degrees = weighted_degrees(leaving, self._crew)
        if seeds is None and leaving is self._graph and damping <= _MOST_DAMPING:
            self._solve(damping, degrees)
        shares = np.divide(damping, degrees, np.zeros(len(degrees)), where=degrees > 0)
        for _ in range(_MOST_STEPS):
            if self.converged:
                return
            passed = product(self._graph, self.scores * shares, self._crew)
            passed[starts] += (1 - passed.sum()) * chances
            self._accept(passed)

    def _solve(self, damping: float, degrees: Array) -> None:
        """Solve `x = 1 + damping · A x / degrees`, to which PageRank is proportional.

        The residual is the change that a step of power iteration would make. The first guess is in
        proportion to the degrees, for which it is known without a pass.
        """
        if not (is_linked := degrees > 0).any():
            return
        inverses = np.divide(1, degrees, np.zeros(len(degrees)), where=is_linked)
        shares = degrees * (np.count_nonzero(is_linked) / degrees.sum())
        solution, residual = shares / (1 - damping) + ~is_linked, is_linked - shares
        direction, energy = np.zeros(len(degrees)), 1.0
        del shares, is_linked
        for _ in range(_MOST_STEPS):
            ahead = np.maximum(solution + residual, 1.0)  # as no node gets less than its restarts
            self.scores = ahead / ahead.sum()
            self._note(float(np.abs(residual).sum() / solution.sum()))
            if self.converged:
                return
            scaled, before = residual * inverses, energy
            energy = (scaled * residual).sum()  # a dot product would depend on BLAS's threads
            direction = scaled + energy / before * direction
            del ahead, scaled
            spread = degrees * direction
            lost = spread - damping * product(self._graph, direction, self._crew)
            length = energy / (direction * lost).sum()
            solution += length * spread
            residual -= length * lost
            del spread, lost

    def eigenvector(self) -> None:
        """Compute eigenvector centrality. A diagonal shift stops bipartite graphs oscillating."""
        degrees = weighted_degrees(self._graph, self._crew)
        shift = degrees.sum() / max(1, self._graph.indptr[-1]) or 1.0
        for _ in range(_MOST_STEPS):
            if self.converged:
                return
            scores = product(self._graph, self.scores, self._crew) + shift * self.scores
            self._accept(scores / np.sqrt((scores**2).sum()))

    def _accept(self, scores: Array) -> None:
        change = float(np.abs(scores - self.scores).sum() / scores.sum())
        self.scores = scores
        self._note(change)

    def _note(self, change: float) -> None:
        self.converged = change < _TOLERANCE
        if self.converged:
            self._crew.expect(1, 0)
            self._crew.tick("iterating", 1, 1)
        elif change < self._change:  # it shrinks by about the same factor in each step
            self._crew.expect(
                1, math.log(change / _TOLERANCE) / math.log(self._change / change) + 1
            )
        self._change = change


def product(graph: InOrder, vector: Array, crew: Crew) -> Array:
    """The matrix of the rows' weights times a vector."""
    out = np.empty(len(vector))
    crew.over_parts("iterating", graph, _multiply, vector, out)
    return out


@kernel
def _multiply(graph: Weighted, first: int, vector: Array, out: Array) -> None:
    end = len(graph.indices) - 1
    for node in range(first, first + len(graph.indptr) - 1):
        total = 0.0
        for edge in range(graph.indptr[node - first], graph.indptr[node - first + 1]):
            prefetch(vector, graph.indices[u64(min(edge + _LOOK_AHEAD, end))])
            total += weight_at(graph, edge) * vector[graph.indices[u64(edge)]]
        out[node] = total
