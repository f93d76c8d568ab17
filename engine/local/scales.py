"""Cutting the order of `auto` at other sizes than its own: at its levels, or by a calibration."""

import threading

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


def run_levels(
    graph: Graph, query: Query, plan: Plan, cancel: threading.Event | None
) -> list[Community]:
    """Search as usual, then go further to find the other sizes at which cohesion peaks."""
    found: list[Community] = []
    try:
        found.append(own := run_one(graph, query, plan, cancel))
        if own.stop not in ("converged", "max_size"):
            return found
        queries, settings = own._outcome.queries, plan.rule.settings
        most = max(horizon(len(own), settings), len(queries))
        further = plan._replace(
            rule=plan.rule.up_to(most),
            timeout=None if plan.timeout is None else max(0.0, plan.timeout - own.seconds),
        )
        longer = run_search(graph, queries, further, cancel)
    except Interrupted as interrupted:
        raise Interrupted(found or [interrupted.partial]) from None
    own.seconds, own.visited = own.seconds + longer.seconds, max(own.visited, longer.visited)
    if longer.stop not in ("converged", "max_size"):
        own.stop = longer.stop  # so that the caller can tell that levels may be missing
    sizes = level_sizes(longer._outcome.joined("scores"), settings, len(own), longer.complete)
    return [own if size == len(own) else _level(longer, size, own, plan) for size in sizes]


def _level(longer: Community, size: int, own: Community, plan: Plan) -> Community:
    level = prefix_of(longer, size, own, "level")
    level._outcome.answer, level._outcome.pieces = (
        len(own),
        int(bool(own.connected) and size > len(own)),
    )
    if own.stop in ("converged", "max_size"):
        level.stop = "max_size" if size == plan.rule.settings.max_size else "converged"
    return level
