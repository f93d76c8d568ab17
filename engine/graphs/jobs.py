"""Timeouts and Ctrl-C for the functions that work on a whole graph."""

import math
from collections.abc import Callable

from coterie.algorithms.core.passes import Crew, OutOfTime
from coterie.algorithms.local.rule import Stop
from coterie.graphs.graph import Graph
from coterie.graphs.loading import from_edges
from coterie.storage.runtime.checks import check_number


def run_until(timeout: float | None, crew: Crew, work: Callable[[], object]) -> Stop:
    """Run `work` and return why it ended. It must keep its own partial result."""
    seconds = math.inf if timeout is None else check_number("timeout", timeout, 0)
    crew.deadline = crew.started + seconds
    try:
        work()
    except OutOfTime:
        return "timeout"
    except KeyboardInterrupt:
        return "interrupted"
    return "converged"


def tiny_graph() -> Graph:
    """Return a graph on which to compile a method before its timeout starts to count."""
    return from_edges([0, 0, 1, 2], [1, 2, 2, 3], [1, 1, 1, 0.5])
