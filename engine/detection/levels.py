"""Nested partitions, down to communities of a given size."""

from functools import cache
from typing import Any

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import crew_for, default_role
from coterie.algorithms.detection.hierarchy import Hierarchy
from coterie.algorithms.scoring.direction import Flows
from coterie.arguments import budget_of
from coterie.detection.jobs import iterations_of, resolution_of, settings_for
from coterie.detection.steering import Start
from coterie.graphs.graph import Graph, opened
from coterie.graphs.jobs import run_until, tiny_graph
from coterie.results.community import Interrupted
from coterie.results.levels import Levels, memberships_by_level
from coterie.results.partitions import Partition
from coterie.storage.runtime.checks import check_choice, check_count
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.types import Integer


def detect_levels(
    graph: Graph,
    *,
    max_size: Integer,
    method: str = "leiden",
    seed: Integer = 0,
    resolution: float | None = None,
    weighted: bool = True,
    iterations: Integer | None = None,
    initial: Any = None,
    timeout: float | None = None,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Levels:
    """Detect communities, and keep splitting those that are larger than a given size.

    A community of more than `max_size` nodes is split by running the detection on it as if it were
    the whole graph. Smaller communities are left as they are. Each round gives one partition, which
    we call a level. Every community is connected.

    Args:
        graph: The graph to divide.
        max_size: The largest number of nodes that a community of the last level may have.
        method: The detection method, which is "leiden" or "louvain".
        seed: The seed for the random numbers. The same seed gives the same result.
        resolution: A higher value gives smaller communities. The default is 1.
        weighted: Whether to use the edge weights. On a graph that has none, the edge probabilities
            serve as weights. If this is false, every edge counts as 1.
        iterations: The number of times to run the method for each split, as in `detect`.
        initial: Earlier levels to start from, as a list of partitions or the table that `write`
            gives. Communities keep their numbers at every level, and each level's `changed` lists
            those whose members differ. The result has at least as many levels as `initial`.
        timeout: The time limit in seconds. When it is reached, the levels found so far are
            returned. The last one then has `complete` set to false, and may exceed `max_size`.
        memory: The memory budget, as in `detect`.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Levels` object, which is a list of partitions from the coarsest to the finest.

    Example:
        >>> ring = coterie.from_edges([(n, (n + 1) % 100) for n in range(100)])
        >>> levels = coterie.detect_levels(ring, max_size=5)
        >>> [max(level.sizes.values()) <= 5 for level in levels]
        [False, True]
    """
    refines = check_choice("method", method, ("leiden", "louvain")) == "leiden"
    max_size, seed = check_count("max_size", max_size), check_count("seed", seed, 0)
    given = settings_for(method, resolution=resolution, iterations=iterations)
    settings = resolution_of(given), refines, iterations_of(method, given.iterations)
    report = progress or no_progress
    stored = opened(graph).stored(report)
    starts = (
        [] if initial is None else list(map(Start, memberships_by_level(stored.names, initial)))
    )
    if timeout is not None:
        _compile()
    with crew_for(budget_of(memory, threads), report) as crew:
        rows = Flows.of(stored, default_role(stored, weighted))
        hierarchy = Hierarchy(*settings, seed, crew)
        earlier = [start.old for start in starts]
        stop = run_until(timeout, crew, lambda: hierarchy.run(rows, max_size, earlier))
    found, levels = hierarchy.levels(len(stored.names)), Levels()
    # If a level were dropped, the finest communities would get the numbers of another.
    found += found[-1:] * (len(starts) - len(found)) * (stop == "converged")
    for depth, labels in enumerate(found):
        groups = Groups.of_labels(labels).largest_first()
        if starts:
            start = starts[min(depth, len(starts) - 1)]
            levels.append(start.partition_of(stored, groups, "converged"))
        else:
            levels.append(Partition(stored, groups, "converged", False))
    levels[-1].stop = stop
    if stop == "interrupted":
        raise Interrupted(levels)
    return levels


@cache
def _compile() -> None:
    detect_levels(tiny_graph(), max_size=1)
