"""The public functions for local community search."""

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Any, Literal, overload

from coterie.algorithms.local.rule import DEFAULT_METHOD, METHODS
from coterie.arguments import plain
from coterie.graphs.graph import Graph, opened
from coterie.local.batches import run_many
from coterie.local.plans import Plan, plan_for
from coterie.local.running import Query, prepare_timeouts
from coterie.local.scales import run_levels, run_one
from coterie.results.calibrations import Calibration
from coterie.results.community import Community
from coterie.storage.runtime.checks import check_choice, check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed, log
from coterie.storage.runtime.types import Integer, PathLike
from coterie.storage.runtime.wording import option
from coterie.tables.node_lists import listed_rows

_SHOWN_QUERIES = 5


def search(
    graph: Graph,
    query: Query,
    *,
    method: str = DEFAULT_METHOD,
    timeout: float | None = None,
    max_size: Integer | None = None,
    threshold: float | None = None,
    warmup: Integer | None = None,
    memory: Integer | str | None = None,
    weighted: bool = True,
    resolution: float | None = None,
    size: Integer | None = None,
    calibration: Calibration | PathLike | None = None,
    attributes: Iterable[str] | str | None = None,
    alpha: float | None = None,
    epsilon: float | None = None,
    max_region: Integer | None = None,
) -> Community:
    """Find the community of a node, or the community that contains several given nodes.

    The search starts at the query and reads only the part of the graph around it. Most methods grow
    the community by adding one candidate at a time, where a candidate is a neighbour of the current
    members. The methods are defined in docs/methods.md.

    Args:
        graph: The graph to search.
        query: The name of a node, or a collection of nodes that belong together.
        method: The search method. "auto" needs no tuning, and may improve between releases.
            "usiwo", "siwo", "urk", "ur", "r", "pagerank" and "truss" are published methods whose
            results stay the same.
        timeout: The time limit in seconds. When it is reached, the search stops and returns the
            members that it has found so far. By default there is no limit.
        max_size: The largest number of nodes to return. The search stops when it has that many.
        threshold: For "usiwo" and "siwo" only. A candidate is added only if its gain, which is the
            total strength of its edges to the members, exceeds this value. An edge is strong if it
            is in many triangles. The default is 0.82 for "usiwo" and 0 for "siwo".
        warmup: The community size below which a different rule picks the next member. Until then,
            "usiwo" and "siwo" ignore `threshold`, and add the best candidate if one of its edges to
            the members is in a triangle (default 4). "urk" prefers the candidate with the most
            expected links to the members and to the other candidates (default 3).
        memory: The memory limit, as a number of bytes or a string such as "500MB". The search stops
            rather than exceed it. By default it stops only if a step of growth would take over half
            of the free memory.
        weighted: Whether "auto" and "pagerank" use the edge weights. The other methods never do.
        resolution: For "auto" only. Values above the default of 1 give smaller communities, and
            values below it give somewhat larger ones.
        size: For "auto" only. The community gets exactly this many nodes, provided that so many can
            be reached from the query. Give at most one of `resolution`, `size` and `calibration`.
        calibration: For "auto" only. The result of `calibrate`, or the path of a saved one. The
            community is then found at the scale of the examples that `calibrate` was given.
        attributes: For "auto" only. The search prefers nodes that are like those near the query in
            these attributes. They get a small weight, as they may have nothing to do with the
            community that you mean. `calibrate` learns the right weight from examples.
        alpha: For "pagerank" only. The probability that the random walk returns to the query at
            each step. The default is 0.1.
        epsilon: For "pagerank" only. The tolerance of the approximation: it ends when the
            probability still to be spread from each node is at most `epsilon` times the node's
            degree. A smaller value explores more of the graph. The default is 0.0001.
        max_region: For "truss" only. The largest number of nodes to explore around the query. The
            default is 1,000.

    Returns:
        A `Community`. Its `nodes` are the members, and its `stop` says why the search ended.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `partial` is the community found so far.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> community = coterie.search(graph, 1)
        >>> community.nodes, community.stop
        ([1, 2, 3], 'converged')
    """
    plan = plan_for(
        graph,
        method,
        timeout,
        max_size,
        memory,
        weighted,
        threshold=threshold,
        warmup=warmup,
        resolution=resolution,
        size=size,
        calibration=calibration,
        attributes=attributes,
        alpha=alpha,
        epsilon=epsilon,
        max_region=max_region,
    )
    community = run_one(graph, query, plan, None)
    if len(community._outcome.queries) > 1:
        _note_if_apart(community)
    return community


def search_levels(
    graph: Graph,
    query: Query,
    *,
    timeout: float | None = None,
    max_size: Integer | None = None,
    memory: Integer | str | None = None,
    weighted: bool = True,
    resolution: float | None = None,
    calibration: Calibration | PathLike | None = None,
    attributes: Iterable[str] | str | None = None,
) -> list[Community]:
    """Find up to six nested communities around a node, from small to large.

    A node often belongs to several communities, such as a team within a department. This function
    lets the "auto" method go on beyond its usual answer, and returns the community at each size
    where its cohesion has a clear peak. We call these communities levels.

    Args:
        graph: The graph to search.
        query: The name of a node, or a collection of nodes that belong together.
        timeout: The time limit in seconds, for all the levels together. If it is reached, the
            `stop` of every level is "timeout", and larger levels may be missing.
        max_size: How far to look, and so the most nodes that a level may have. The default is
            16,384, or four times the usual answer if that is more. The time grows with it.
        memory: The memory limit, as in `search`.
        weighted: Whether to use the edge weights.
        resolution: Values above 1 favour smaller communities, as in `search`.
        calibration: The result of `calibrate` or its path, as in `search`.
        attributes: The attributes in which members should be alike, as in `search`.

    Returns:
        A list of `Community` objects, smallest first, each with its `score`. One of them is the
        community that `search` returns.

    Example:
        >>> cliques = [(u, v) for u in range(400) for v in range(u) if u // 5 == v // 5]
        >>> bridges = [(u, u + 5) for u in range(400) if u % 10 < 5]
        >>> graph = coterie.from_edges(cliques + bridges)
        >>> [len(level) for level in coterie.search_levels(graph, 0)]
        [5, 10]
    """
    limits = timeout, max_size, memory, weighted
    plan = plan_for(
        graph,
        DEFAULT_METHOD,
        *limits,
        resolution=resolution,
        calibration=calibration,
        attributes=attributes,
    )
    levels = run_levels(graph, query, plan, None)
    _note_if_apart(*levels)
    return levels


@overload
def search_many(
    graph: Graph, queries: Iterable[Query] | PathLike, *, levels: Literal[True], **options: Any
) -> Generator[list[Community], None, None]: ...
@overload
def search_many(
    graph: Graph,
    queries: Iterable[Query] | PathLike,
    *,
    levels: Literal[False] = False,
    **options: Any,
) -> Generator[Community, None, None]: ...
def search_many(  # type: ignore[misc]
    graph: Graph,
    queries: Iterable[Query] | PathLike,
    *,
    method: str = DEFAULT_METHOD,
    timeout: float | None = None,
    max_size: Integer | None = None,
    threshold: float | None = None,
    warmup: Integer | None = None,
    memory: Integer | str | None = None,
    weighted: bool = True,
    resolution: float | None = None,
    size: Integer | None = None,
    calibration: Calibration | PathLike | None = None,
    attributes: Iterable[str] | str | None = None,
    alpha: float | None = None,
    epsilon: float | None = None,
    max_region: Integer | None = None,
    levels: bool = False,
    threads: Integer | None = None,
    executor: Any = None,
) -> Generator[Any, None, None]:
    """Run `search` for each of many queries, in parallel.

    Args:
        graph: The graph to search.
        queries: The queries. Each is the name of a node, or a collection of nodes. A path or
            a data frame is read as `read_nodes` does.
        method: The search method, as in `search`.
        timeout: The time limit in seconds for each search.
        max_size: The largest number of nodes in each community.
        threshold: The gain that a new member must exceed in "usiwo" and "siwo", as in `search`.
        warmup: The community size below which a different rule applies, as in `search`.
        memory: The memory limit for each search, as in `search`.
        weighted: Whether "auto" and "pagerank" use the edge weights.
        resolution: For "auto", values above 1 give smaller communities, as in `search`.
        size: For "auto", the exact community size, as in `search`.
        calibration: For "auto", the result of `calibrate` or its path, as in `search`.
        attributes: For "auto", the attributes in which members should be alike, as in `search`.
        alpha: For "pagerank", the probability of returning to the query, as in `search`.
        epsilon: For "pagerank", the tolerance of the approximation, as in `search`.
        max_region: For "truss", the largest number of nodes to explore, as in `search`.
        levels: Whether to return nested communities for each query, as `search_levels` does.
        threads: The number of threads to use. The default is one for each core.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that runs the searches instead
            of local threads. Its workers open the graph by its path. See docs/cluster.md.

    Returns:
        A generator that yields one `Community` for each query, in the order of the queries. With
        `levels`, it yields a list of communities for each query.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> [sorted(community) for community in coterie.search_many(graph, [1, 6])]
        [[1, 2, 3], [4, 5, 6]]
    """
    plan = plan_for(
        graph,
        method,
        timeout,
        max_size,
        memory,
        weighted,
        threshold=threshold,
        warmup=warmup,
        resolution=resolution,
        size=size,
        calibration=calibration,
        attributes=attributes,
        alpha=alpha,
        epsilon=epsilon,
        max_region=max_region,
    )
    asked = listed_rows(opened(graph).names, queries, None)
    if isinstance(asked, str) or not isinstance(asked, Iterable):
        raise InputError(f"{option('queries', queries)} is not a list of queries; put it in a list")
    if levels and "size" not in METHODS[method].options:
        raise InputError(
            f"method {method!r} has no levels; leave out {option('levels', True)}, or use the"
            " method auto"
        )
    if levels and size is not None:
        raise InputError(
            f"{option('size')} cannot be combined with levels, which chooses the sizes itself;"
            f" leave it out, or use {option('max_size')} to limit them"
        )
    plan = plan._replace(levels=bool(levels))
    return _noted(run_many(graph, iter(asked), plan, plain(threads), executor), plan)


def warm_up(*, method: str | Iterable[str] = DEFAULT_METHOD, workers: Integer = 1) -> None:
    """Prepare for searches with a timeout, so that even the first one returns on time.

    A search with a timeout runs in a worker process. This function starts the workers and loads or
    compiles the methods, which the first such search would otherwise wait for. In a server, call it
    at start-up, after any fork.

    Args:
        method: The name of a method of `search`, or a list of names.
        workers: The number of worker processes to start now. More are started when they are needed,
            up to one for each core.

    Example:
        >>> coterie.warm_up()
    """
    names = [method] if isinstance(method, str) or not isinstance(method, Iterable) else method
    chosen = [METHODS[check_choice("method", name, METHODS)] for name in names]
    for steps in (file for each in chosen for file in each.files):
        prepare_timeouts(steps, check_count("workers", workers))


def _noted(
    results: Generator[list[Community], None, None], plan: Plan
) -> Generator[Any, None, None]:
    with closing(results):
        for found in results:
            _note_if_apart(*found)
            yield found if plan.levels else found[0]


def _note_if_apart(*found: Community) -> None:
    for community in found:
        if community.connected is False:
            log.warning(
                "the nodes %s do not belong together: their community is in %d separate parts;"
                " search for each node separately",
                listed(community._outcome.queries, _SHOWN_QUERIES),
                community._outcome.pieces,
            )
