"""How a community grew, which explains its size."""

import time
from typing import NamedTuple

import numpy as np

from coterie.algorithms.local.levels import horizon, level_sizes
from coterie.algorithms.local.rule import NO_LIMIT, Rule
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_MOST_SECONDS = 5


class Growth(NamedTuple):
    members: Array  # in order of admission; with `scores`, these go on past the answer
    gains: Array
    queries: int
    size: int  # of the answer
    stop: str
    levels: list[int]  # the sizes that stand out, the answer's included
    scores: Array | None = None  # of the members up to each, or NaN, if a score chose the size


def growth_of(
    graph: FastGraph, members: Array, gains: Array, queries: int, stop: str, rule: Rule | None
) -> Growth:
    """Where a score chose the size, the search is run again and further, as for `search_levels`."""
    size = len(members)
    answer = Growth(members, gains, queries, size, stop, [size])
    if rule is None or rule.steps != "auto" or rule.settings.size or stop != "converged":
        return answer
    from coterie.algorithms.local.searcher import Searcher

    searcher = Searcher(graph, rule.steps)
    further = rule._replace(settings=rule.settings._replace(size=horizon(size), max_size=NO_LIMIT))
    deadline = time.perf_counter() + _MOST_SECONDS
    for _ in searcher.run(members[:queries].tolist(), further, None):
        if time.perf_counter() > deadline:
            break
    longer, gains, scores = searcher.copy_from(0)
    if len(longer) < size:  # time ran out before the answer was even reached
        return answer
    ends = searcher.stop == "converged" and len(scores) < horizon(size)
    levels = level_sizes(scores, size, ends)
    return Growth(longer.astype(np.int64), gains, queries, size, stop, levels, scores)
