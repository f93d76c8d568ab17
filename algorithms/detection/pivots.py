"""Detection from one random node after another: by pKwikCluster, or by local search."""

from array import array

import numpy as np

from coterie.algorithms.core.passes import Crew, weight_at
from coterie.algorithms.local.rule import Rule
from coterie.algorithms.local.searcher import Searcher
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_PIVOTS_AT_ONCE = 1 << 14
_LARGEST_BATCH = 64


def pkwik(graph: Weighted, seed: int, labels: Array, crew: Crew) -> None:
    """Kollios, Potamias and Terzi (2013): a pivot takes each free neighbour likelier than 1/2.

    `labels` start as the nodes themselves.
    """
    order, taken = np.random.default_rng(seed).permutation(len(labels)), np.zeros(len(labels), bool)
    for start in range(0, len(order), _PIVOTS_AT_ONCE):
        _take_neighbors(graph, order[start : start + _PIVOTS_AT_ONCE], taken, labels)
        crew.tick("clustering", min(start + _PIVOTS_AT_ONCE, len(order)), len(order))


@kernel
def _take_neighbors(graph: Weighted, pivots: Array, taken: Array, labels: Array) -> None:
    for pivot in pivots:
        if not taken[pivot]:
            taken[pivot] = True
            for edge in range(graph.indptr[pivot], graph.indptr[pivot + 1]):
                other = graph.indices[edge]
                if not taken[other] and weight_at(graph, edge) > 0.5:
                    taken[other], labels[other] = True, pivot


class RepeatedSearch:
    """Talebirad (2024, section 4.2): search from a node that has no community yet, and repeat.

    The searches of a batch run in parallel, and are accepted in order. One whose nodes were taken
    by an earlier search of the batch is run again.
    """

    def __init__(self, graph: StoredGraph, rule: Rule, overlapping: bool, crew: Crew) -> None:
        self._rule, self._overlapping, self._crew = rule, overlapping, crew
        self._taken = np.zeros(len(graph.names), bool)
        barred = None if overlapping else self._taken
        self._searchers = [Searcher(graph, rule.steps, barred) for _ in range(crew.budget.threads)]
        self._members, self._sizes = array("I"), array("q")

    def run(self, seed: int) -> None:
        order = np.random.default_rng(seed).permutation(len(self._taken))
        waiting = (int(node) for node in order if not self._taken[node])
        batch: list[int] = []
        while True:
            size = min(
                _LARGEST_BATCH, 1 + len(self._sizes) // 16
            )  # few at first, in case each search covers much of the graph
            batch += [node for _, node in zip(range(size - len(batch)), waiting, strict=False)]
            if not batch:
                return
            for query, members in zip(batch, self._search(batch), strict=True):
                if not self._taken[query if self._overlapping else members].any():
                    self._taken[members] = True
                    self._members.frombytes(members.tobytes())
                    self._sizes.append(len(members))
            batch = [query for query in batch if not self._taken[query]]
            self._crew.tick("searching", min(len(self._members), len(order)), len(order))

    def memberships(self) -> tuple[Array, Array]:
        """Nodes and their labels. Those that no search has reached are alone."""
        sizes = np.array(self._sizes, np.int64)
        members = np.array(self._members, np.int64)[: sizes.sum()]
        left = np.flatnonzero(np.bincount(members, minlength=len(self._taken)) == 0)
        sizes = np.concatenate([sizes, np.ones(len(left), np.int64)])
        return np.concatenate([members, left]), np.repeat(np.arange(len(sizes)), sizes)

    def _search(self, batch: list[int]) -> list[Array]:
        found = [np.empty(0, np.uint32)] * len(batch)

        def part(number: int) -> None:
            searcher = self._searchers[number]
            for place in range(number, len(batch), len(self._searchers)):
                for _ in searcher.run([batch[place]], self._rule, None):
                    self._crew.check()
                if searcher.stop == "memory":
                    raise MemoryError
                found[place] = searcher.region.members[: searcher.size].copy()

        self._crew.together(part)
        return found
