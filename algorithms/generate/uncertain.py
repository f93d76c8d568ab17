"""Probabilities, and false edges, for a graph whose edges are certain.

The four complexities are those of Talebirad (2024, section 4.3.1), and the noise is Algorithm 1
of Zhang (2018). Each batch has a generator of its own, so threads do not change the result.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import running_total
from coterie.algorithms.generate.planted import cuts
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.row_access import are_linked
from coterie.storage.graph.stretches import Span, Stretches
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Array

Batch: TypeAlias = Callable[[], tuple[Array, Array]]  # ends, and their probabilities

_STRONG = 0.6
_TRUE_MEAN, _FALSE_MEAN = 0.8, 0.2
_MOST_ROUNDS = 200


def by_complexity(
    graph: StoredGraph, truth: Groups, complexity: int, chance: float, seed: int
) -> list[Batch]:
    stretches, rows = Stretches(graph, ()), graph.rows(uncertain=False)
    inside, across = (_STRONG, 1.0), (0.0 if complexity == 2 else _STRONG, 1.0)
    if complexity == 1:
        # Sorted uniform values, the largest inside: given the one between, each part is uniform.
        count = sum(truth.share_one(_edges(stretches, span)).sum() for span in stretches.spans)
        rest = graph.num_edges - count
        between = np.random.default_rng([seed, 0]).beta(rest + 1, count) if count else 1.0
        inside, across = (between, 1.0), (0.0, between)

    def weigh(span: Span) -> tuple[Array, Array]:
        ends, rng = _edges(stretches, span), np.random.default_rng([seed, 1, span.start])
        low, high = np.where(truth.share_one(ends)[:, None], inside, across).T
        return ends, high - (high - low) * rng.random(len(ends))

    pairs_before = running_total(np.arange(rows.num_nodes - 1, -1, -1))

    def add_across(first: int, last: int) -> tuple[Array, Array]:
        rng, start = np.random.default_rng([seed, 2, first]), pairs_before[first]
        pairs = pairs_before[last] - start
        chosen = start + rng.choice(pairs, rng.binomial(pairs, chance), replace=False)
        sources = pairs_before.searchsorted(chosen, "right") - 1
        ends = np.stack([sources, sources + 1 + chosen - pairs_before[sources]], 1)
        ends = ends[~truth.share_one(ends) & ~are_linked(rows, ends)]
        return ends, 1 - (1 - _STRONG) * rng.random(len(ends))

    batches: list[Batch] = [partial(weigh, span) for span in stretches.spans]
    if complexity == 4:
        batches += [partial(add_across, *span) for span in pairwise(cuts(chance * pairs_before))]
    return batches


def with_noise(graph: StoredGraph, noise: float, spread: float, seed: int) -> list[Batch]:
    """Batches of the true edges with probabilities, and of false edges drawn by degree.

    Picking a random half-edge picks a node in proportion to its degree.
    """
    stretches, rows = Stretches(graph, ()), graph.rows(uncertain=False)

    def weigh(span: Span) -> tuple[Array, Array]:
        ends, rng = _edges(stretches, span), np.random.default_rng([seed, 1, span.start])
        return ends, _truncated_normal(rng, _TRUE_MEAN, spread, len(ends))

    def add_false(start: int, end: int, count: int) -> tuple[Array, Array]:
        """Draw false edges whose lower end is in this range, so no other batch repeats one."""
        rng, ends = np.random.default_rng([seed, 2, start]), np.empty((0, 2), np.int64)
        for _ in range(_MOST_ROUNDS):
            if len(ends) == count:
                break
            size = 2 * (count - len(ends)) + 100
            halves = np.stack([rng.integers(start, stop, size) for stop in (end, total)], 1)
            drawn = rows.indptr.searchsorted(halves, "right") - 1
            drawn = drawn[(drawn[:, 0] < drawn[:, 1]) & ~are_linked(rows, drawn)]
            ends = np.concatenate([ends, drawn])
            keys = ends[:, 0].astype(np.uint64) << np.uint64(32) | ends[:, 1].astype(np.uint64)
            ends = ends[np.sort(np.unique(keys, return_index=True)[1])[:count]]
        if len(ends) < count:
            log.warning(
                "%d of the false edges could not be added, because the graph is too dense",
                count - len(ends),
            )
        return ends, _truncated_normal(rng, _FALSE_MEAN, spread, len(ends))

    batches: list[Batch] = [partial(weigh, span) for span in stretches.spans]
    if total := len(rows.indices):
        bounds = rows.indptr[cuts(rows.indptr * max(noise, 0.25))]
        shares = -np.diff((1 - bounds / total) ** 2)  # the chance that the smaller end lies there
        counts = np.random.default_rng([seed, 0]).multinomial(round(noise * total / 2), shares)
        spans = zip(pairwise(bounds.tolist()), counts.tolist(), strict=True)
        batches += [partial(add_false, *span, count) for span, count in spans if count]
    return batches


def _edges(stretches: Stretches, span: Span) -> Array:
    ends = stretches.load(span).ends
    once: Array = ends[ends[:, 0] < ends[:, 1]]
    return once


def _truncated_normal(rng: Generator, mean: float, spread: float, count: int) -> Array:
    values = np.zeros(count)
    while len(bad := np.flatnonzero((values <= 0) | (values > 1))):
        values[bad] = rng.normal(mean, spread, len(bad))
    return values
