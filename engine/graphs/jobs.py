"""What the calls that work on a whole graph share."""

import math
from collections.abc import Callable

from coterie.algorithms.core.passes import Crew, OutOfTime
from coterie.algorithms.local.rule import Stop
from coterie.graphs.graph import Graph
from coterie.graphs.loading import from_edges
from coterie.storage.runtime.checks import check_number


def run_until(timeout: float | None, crew: Crew, work: Callable[[], object]) -> Stop:
    """Do the work, which keeps its result so far, and say why it ended."""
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
    """A run on this compiles a method's kernels, so that no timeout is spent on that."""
    return from_edges([0, 0, 1, 2], [1, 2, 2, 3], [1, 1, 1, 0.5])
