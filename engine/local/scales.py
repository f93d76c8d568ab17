"""Cutting the order of `auto` at other sizes than its own: at its levels, or by a calibration."""

import threading
from typing import NamedTuple

from coterie.algorithms.local.auto.levels import cohesions, horizon, level_sizes
from coterie.algorithms.local.rule import NO_LIMIT
from coterie.graphs.graph import Graph, opened
from coterie.local.plans import Plan
from coterie.local.running import Query, query_names, run_search
from coterie.results.community import Community, Interrupted, prefix_of


def run_one(graph: Graph, query: Query, plan: Plan, cancel: threading.Event | None) -> Community:
    if plan.scale is None:
        return run_search(graph, query, plan, cancel)
    whole = plan.rule._replace(settings=plan.rule.settings._replace(max_size=NO_LIMIT))
    queries = query_names(opened(graph).names, query)
    further = plan._replace(rule=whole.up_to(max(plan.scale.reach, len(queries))))
    try:
        return _calibrated(run_search(graph, queries, further, cancel), plan)
    except Interrupted as interrupted:
        raise Interrupted(_calibrated(interrupted.partial, plan)) from None


def _calibrated(order: Community, plan: Plan) -> Community:
    """The best prefix so far. A longer order could only move it further out."""
    assert plan.scale is not None
    outcome, most = order._outcome, plan.rule.settings.max_size
    scores = outcome.joined("scores")
    best = plan.scale.best_size(*cohesions(scores, plan.rule.settings))
    size = best or (len(scores) if order.complete else len(outcome.queries))
    found = prefix_of(order, min(size, most), order, "calibration")
    found._outcome.rule, found._outcome.max_size = plan.rule, most
    if size > most:
        found.stop = "max_size"
    return found


class Nesting(NamedTuple):
    levels: list[Community]
    answer: Community  # the search's own, with the reason why that search stopped
    order: Community | None = None  # the longer search, if there was one


def run_levels(
    graph: Graph, query: Query, plan: Plan, cancel: threading.Event | None
) -> list[Community]:
    return levels_and_order(graph, query, plan, cancel).levels


def levels_and_order(
    graph: Graph, query: Query, plan: Plan, cancel: threading.Event | None, ceiling: int = NO_LIMIT
) -> Nesting:
    """Search as usual, then go further to find the other sizes at which cohesion peaks.

    Unlike `max_size`, a `ceiling` never makes the second search go further than it otherwise would.
    """
    found: list[Community] = []
    try:
        found.append(answer := run_one(graph, query, plan.limited_to(ceiling), cancel))
        if answer.stop not in ("converged", "max_size"):
            return Nesting(found, answer)
        if horizon(len(answer), plan.rule.settings) > ceiling:
            plan = plan.limited_to(ceiling)
        queries, settings = answer._outcome.queries, plan.rule.settings
        most = max(horizon(len(answer), settings), len(queries))
        further = plan._replace(
            rule=plan.rule.up_to(most),
            timeout=None if plan.timeout is None else max(0.0, plan.timeout - answer.seconds),
        )
        longer = run_search(graph, queries, further, cancel)
    except Interrupted as interrupted:
        raise Interrupted(found or [interrupted.partial]) from None
    own = Community(opened(graph), answer._outcome, answer.seconds + longer.seconds)
    own.stop, own.visited = answer.stop, max(answer.visited, longer.visited)
    if longer.stop not in ("converged", "max_size"):
        own.stop = longer.stop  # so that the caller can tell that levels may be missing
    sizes = level_sizes(longer._outcome.joined("scores"), settings, len(own), longer.complete)
    levels = [own if size == len(own) else _level(longer, size, own, plan) for size in sizes]
    return Nesting(levels, answer, longer)


def _level(longer: Community, size: int, own: Community, plan: Plan) -> Community:
    level = prefix_of(longer, size, own, "level")
    level._outcome.answer, level._outcome.pieces = (
        len(own),
        int(bool(own.connected) and size > len(own)),
    )
    if own.stop in ("converged", "max_size"):
        level.stop = "max_size" if size == plan.rule.settings.max_size else "converged"
    return level
