"""The driver of link prediction."""

import threading
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import Crew, running_total
from coterie.algorithms.core.support_index import BlockCounter
from coterie.algorithms.core.tally import Tally
from coterie.algorithms.links.columns import blocks_of, column_blocks
from coterie.algorithms.links.neighborhood import (
    DAMAGED,
    PAIR,
    Best,
    Scratch,
    find_best,
    score_pairs,
)
from coterie.algorithms.links.surroundings import request_surroundings
from coterie.algorithms.links.terms import (
    BAYES,
    BAYES_BY_DEGREE,
    BY_LOG_STRENGTH,
    BY_STRENGTH,
    EXPECTED,
    METRICS,
    ONE,
    SUM,
    Memo,
)
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.paging import cut_rows, fits_in_cache
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.mapped import untouched_zeros
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import LARGEST_VALUE

_TASK_HALF_EDGES = 1 << 16
_TASK_PAIRS = 1 << 14
_FIRST_ROOM = 1 << 12
_PREDICTING_COST = 10  # of a pass that scores pairs, relative to one that only reads


class Predictor:
    """Scores pairs. `best` has the best found so far, in order, even if a run was cut short."""

    def __init__(self, graph: StoredGraph, metric: str, steps: int, crew: Crew) -> None:
        self._graph, self._crew, self._own = graph, crew, threading.local()
        nodes, edges, rule = len(graph.names), graph.num_edges, METRICS[metric]
        odds = max(nodes * (nodes - 1) / 2 / max(1, edges) - 1, 1e-300)
        self._metric = rule._replace(steps=steps, odds=odds)
        self._rows = graph.rows(uncertain=rule.edges != ONE)
        if rule.edges == SUM and "weight" in graph.roles:
            self._rows = self._rows._replace(probability=graph.reader().rows(True, True).weight)
            self._metric = self._metric._replace(largest=LARGEST_VALUE)
        if rule.edges == EXPECTED and "probability" not in graph.roles:
            self._metric = METRICS["ra"]  # without probabilities, URA equals RA
        self._known = untouched_zeros(nodes)
        self.best = np.empty(0, PAIR)

    def scores(self, ends: Array) -> Array:
        scores = np.empty(len(ends))

        def task(first: int) -> None:
            last = min(first + _TASK_PAIRS, len(ends))
            self._until(
                first,
                last,
                lambda scratch, at: score_pairs(
                    self._rows, self._metric, scratch, ends[:last], at, scores
                ),
            )

        list(self._crew.each("scoring", task, range(0, len(ends), _TASK_PAIRS)))
        return scores

    def find(self, top: int, node: int | None = None) -> None:
        """Find the `top` best pairs, of one node or of the whole graph, and put them in `best`."""
        if node is not None:
            request_surroundings(self._rows, self._metric, node)
            self._offer(top, self._rows, [(node, node + 1)], 1, later_only=False)
            return
        graph = Weighted(self._graph.starts(), self._rows.indices, self._rows.probability)
        spans = list(pairwise(cut_rows(graph.indptr, _TASK_HALF_EDGES)))
        if self._metric.walks or fits_in_cache(graph.indices, graph.weights):
            self._offer(top, self._rows, spans, len(spans))
        else:
            self._find_by_blocks(top, graph, spans)

    def _find_by_blocks(self, top: int, graph: Weighted, spans: list[tuple[int, int]]) -> None:
        """For a graph beyond the cache: two sequential passes for each block of later ends."""
        crew, blocks = self._crew, blocks_of(graph, self._crew.budget.memory)
        self._graph.check_ranges()
        crew.expect(1, _PREDICTING_COST * len(blocks))
        self._learn_nodes(graph)
        columns = column_blocks(self._graph, graph, blocks, crew)
        for number, (_, end) in enumerate(blocks, 1):
            left = (_PREDICTING_COST + 1) * (len(blocks) - number)
            crew.expect(1, _PREDICTING_COST + left)
            far, earlier = next(columns), [span for span in spans if span[0] < end]
            crew.expect(_PREDICTING_COST, left)
            loaded = graph.paged(earlier, in_use=crew.budget.threads + 1)
            self._offer(top, far, loaded, len(earlier))

    def _learn_nodes(self, graph: Weighted) -> None:
        """Fill in the memo by passes in order, where the kernels would read rows at random."""
        if self._metric.edges == EXPECTED or self._metric.node in (BY_STRENGTH, BY_LOG_STRENGTH):
            self._known[:] = weighted_degrees(graph, self._crew)
        elif self._metric.node in (BAYES, BAYES_BY_DEGREE):
            rows = self._graph.rows(uncertain=False, streaming=True)
            counter = BlockCounter(self._graph, rows, False, self._crew.budget)
            for first, last, values in counter.supports(None, lambda _: self._crew.check()):
                bounds = graph.indptr[first : last + 1] - graph.indptr[first]
                self._known[first:last] = np.diff(running_total(values)[bounds]) / 2 + 1

    def _offer(
        self,
        top: int,
        far: Rows,
        spans: Iterable[tuple[int, int]],
        count: int,
        *,
        later_only: bool = True,
    ) -> None:
        """Merge the pairs of the spans' nodes into `best`."""

        def task(span: tuple[int, int]) -> Array:
            known = self.best  # may be out of date, which only costs extra work
            floor = float(known["score"][-1]) if len(known) == top else -np.inf
            room = min(top, (span[1] - span[0]) * self._rows.num_nodes)
            best = Best(np.empty(room, PAIR), np.zeros(1, np.int64), floor)
            self._until(
                *span,
                lambda scratch, at: find_best(
                    self._rows, far, self._metric, scratch, at, span[1], later_only, best
                ),
            )
            return best.pairs[: best.size[0]]

        for found in self._crew.each_of("predicting", task, spans, count):
            pairs = np.concatenate([self.best, found])
            self.best = pairs[np.lexsort((pairs["other"], pairs["node"], -pairs["score"]))[:top]]

    def _until(self, at: int, last: int, step: Callable[[Scratch, int], tuple[int, int]]) -> None:
        if not hasattr(self._own, "scratch"):
            self._own.scratch = self._scratch(Memo.sharing(self._known), _FIRST_ROOM)
        while at < last:
            self._crew.check()
            at, need = step(self._own.scratch, at)
            if need == DAMAGED:
                raise self._graph.damage()
            if need:
                self._own.scratch = self._scratch(self._own.scratch.memo, need + need // 2)

    def _scratch(self, memo: Memo, room: int) -> Scratch:
        reached = Tally.holding(room if self._metric.walks else 0)
        return Scratch(memo, Tally.holding(room), reached, np.empty(room, np.int64), np.empty(room))
