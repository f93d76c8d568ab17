"""The driver of link prediction."""

import threading
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import Crew, cut_rows
from coterie.algorithms.core.tally import Tally
from coterie.algorithms.links.neighborhood import (
    DAMAGED,
    PAIR,
    Best,
    Scratch,
    find_best,
    score_pairs,
)
from coterie.algorithms.links.terms import EXPECTED, METRICS, ONE, SUM, Memo, untouched_zeros
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.reading.grammar import LARGEST_VALUE
from coterie.storage.runtime.types import Array

_TASK_HALF_EDGES = 1 << 16
_TASK_PAIRS = 1 << 14
_FIRST_ROOM = 1 << 12


class Predictor:
    """`best` has the best pairs so far, in order, also after a run that was cut short."""

    def __init__(self, graph: StoredGraph, metric: str, steps: int, crew: Crew) -> None:
        self._graph, self._crew, self._own = graph, crew, threading.local()
        nodes, edges, rule = len(graph.names), graph.num_edges, METRICS[metric]
        odds = max(nodes * (nodes - 1) / 2 / max(1, edges) - 1, 1e-300)
        self._metric = rule._replace(steps=steps, odds=odds)
        self._rows = graph.rows(uncertain=rule.edges != ONE)
        if rule.edges == SUM and "weight" in graph.store:
            self._rows = self._rows._replace(probability=graph.store.for_lookup("weight"))
            self._metric = self._metric._replace(largest=LARGEST_VALUE)
        if rule.edges == EXPECTED and "probability" not in graph.store:
            self._metric = METRICS["ra"]  # which it then is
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
        """Among the pairs of one node, or all."""
        count = len(self._graph.names)

        def task(span: tuple[int, int]) -> Array:
            known = self.best  # however much has come in: it only spares work
            floor = float(known["score"][-1]) if len(known) == top else -np.inf
            best = Best(
                np.empty(min(top, (span[1] - span[0]) * count), PAIR), np.zeros(1, np.int64), floor
            )
            self._until(
                *span,
                lambda scratch, at: find_best(
                    self._rows, self._metric, scratch, at, span[1], node is None, best
                ),
            )
            return best.pairs[: best.size[0]]

        bounds = (
            cut_rows(self._graph.checked_indptr(), _TASK_HALF_EDGES)
            if node is None
            else [node, node + 1]
        )
        for found in self._crew.each("predicting", task, list(pairwise(bounds))):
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
