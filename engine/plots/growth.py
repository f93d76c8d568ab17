"""How a community grew, which explains its size."""

import time
from typing import NamedTuple

from coterie.algorithms.local.auto.levels import horizon, level_sizes
from coterie.algorithms.local.rule import Rule
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_MOST_SECONDS = 5


class Growth(NamedTuple):
    members: Array  # in order of admission; with `scores`, these go on past the answer
    gains: Array
    queries: int
    size: int  # of the community that is drawn
    answer: int  # the size of the search's own answer, which differs if another level is drawn
    stop: str
    levels: list[int]  # the sizes that stand out, `size` included
    ending: str  # what chose `size`, as `explained` takes it
    lacks_levels: bool = False  # whether the search for other levels was cut short
    scores: Array | None = None  # of the members up to each, or NaN, if a score chose the size


def with_levels(graph: FastGraph, known: Growth, rule: Rule | None) -> Growth:
    """Where a score chose the size, the search is run again and further, as for `search_levels`."""
    if rule is None or rule.steps != "auto" or known.stop != "converged":
        return known
    from coterie.algorithms.local.searcher import Searcher

    further = rule.up_to(horizon(known.answer, rule.settings))
    searcher = Searcher(graph, further.steps)
    deadline = time.perf_counter() + _MOST_SECONDS
    for _ in searcher.run(known.members[: known.queries].tolist(), further, None):
        if time.perf_counter() > deadline:
            break
    order, stop = searcher.copy_from(0), searcher.stop or "timeout"
    levels = level_sizes(order[2], rule.settings, known.answer, stop == "converged")
    return extended(known, order, levels, stop)


def extended(known: Growth, order: tuple[Array, ...], levels: list[int], stop: str) -> Growth:
    """Add the members, gains and scores of a longer search, and why that one stopped."""
    members, gains, scores = order
    known = known._replace(lacks_levels=stop not in ("converged", "max_size"))
    if len(members) < max(known.size, known.answer):  # time ran out
        return known
    levels = sorted({known.size, *levels})
    return known._replace(members=members.astype("i8"), gains=gains, levels=levels, scores=scores)
