"""Detecting communities and connected components in the whole graph."""

from collections.abc import Iterable
from functools import cache

from coterie.algorithms.core.components import connected_components
from coterie.algorithms.core.groups import Groups
from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.detection.moving.aggregation import compacted
from coterie.algorithms.detection.moving.multilevel import Steering
from coterie.algorithms.detection.moving.objective import NO_LIMIT
from coterie.arguments import budget_of
from coterie.detection.jobs import METHODS, Task, settings_for
from coterie.detection.steering import Start
from coterie.graphs.graph import Graph, opened
from coterie.graphs.jobs import run_until, tiny_graph
from coterie.local.plans import note_ignored_weights
from coterie.results.community import Interrupted
from coterie.results.memberships import Communities, memberships_of
from coterie.results.partitions import Partition
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, listed, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Integer, NameLike, PathLike
from coterie.storage.runtime.wording import option


def detect(
    graph: Graph,
    *,
    method: str = "leiden",
    seed: Integer = 0,
    resolution: float | None = None,
    weighted: bool = True,
    iterations: Integer | None = None,
    parameter: float | None = None,
    strategy: str | None = None,
    overlapping: bool = False,
    threshold: float | None = None,
    warmup: Integer | None = None,
    max_size: Integer | None = None,
    min_size: Integer | None = None,
    initial: Communities | None = None,
    initial_format: str | None = None,
    fixed: Iterable[NameLike] | PathLike | None = None,
    split: Iterable[NameLike] | NameLike | None = None,
    epsilon: float | None = None,
    eta: float | None = None,
    mu: Integer | None = None,
    clusters: Integer | None = None,
    samples: Integer | None = None,
    timeout: float | None = None,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Partition:
    """Divide the whole graph into communities.

    Most options apply to only some methods, and passing one to another method is an error.
    docs/detection.md compares the methods, and docs/methods.md defines them. On a directed graph,
    "leiden" and "louvain" raise the directed modularity, and the other methods ignore direction.

    Args:
        graph: The graph to divide.
        method: The detection method. "leiden" and "louvain" maximise modularity, and "cpm" uses the
            constant Potts model. "ppm", "dcppm", "ilfr" and "ilfrs" fit a likelihood model. "siwo"
            and "usiwo" run local searches until every node has a community. "expected_modularity",
            "pkwik", "dbclpg", "scan", "mcp" and "acp" are for graphs whose edges have
            probabilities.
        seed: The seed for the random numbers. The same seed gives the same partition, whatever the
            number of threads.
        resolution: For "leiden", "louvain" and "cpm". A higher value gives smaller communities. The
            default is 1, except for "cpm", where it is the lowest edge density that a community may
            have and defaults to the density of the graph.
        weighted: Whether to use the edge weights. On a graph that has none, the edge probabilities
            serve as weights. "siwo", "usiwo" and the methods for probabilities never use weights.
            If this is false, all methods but "usiwo" ignore the probabilities too.
            "expected_modularity", "mcp" and "acp" do not allow that.
        iterations: The number of times to run the method, each time starting from the previous
            result. The default is 1 for "louvain" and otherwise 2, but "leiden" and "cpm" skip the
            second run if it would gain little.
        parameter: The parameter of a likelihood model: the resolution γ for "ppm" and "dcppm", or
            the mixing parameter μ for "ilfr" and "ilfrs". By default it is estimated. If you also
            give a `strategy`, the estimation starts from this value.
        strategy: How a likelihood model estimates its parameter. "iterate" is the default, and
            "maximize" is slower but fits better.
        overlapping: For "siwo" and "usiwo", whether a node may be in several communities.
        threshold: For "siwo" and "usiwo", the gain that a new member must exceed, as in `search`.
            For "dbclpg", a higher value gives smaller clusters, and the default is 0.5.
        warmup: For "siwo" and "usiwo", the community size below which `threshold` is ignored, as in
            `search`.
        max_size: The largest number of nodes that a community may have.
        min_size: For "leiden", "louvain" and "cpm". Each smaller community is merged into the
            neighbouring one that is best for the objective. The result lists those that could not
            be merged as `unmerged`.
        initial: An earlier partition to start from, in any form that `score` accepts. It may omit
            new nodes and include nodes that have since been removed. Its communities keep their
            numbers in the result.
        initial_format: The format of `initial`, if it is a file whose format cannot be detected.
            See `score` for the choices.
        fixed: Nodes that must stay in the community that `initial` gives them, as a list, a path
            or a data frame.
        split: For "leiden" and "louvain", the numbers of some communities of `initial`. Each is
            divided again as if it were the whole graph, and no other node's number changes.
        epsilon: For "scan". Two adjacent nodes count as similar if the Jaccard index of their
            neighbourhoods is at least this value. The default is 0.25.
        eta: For "scan", the lowest probability with which two nodes must be similar. The default is
            0.5.
        mu: For "scan", the number of nodes, itself included, to which a node must be similar to be
            a core node of a cluster. The default is 3.
        clusters: For "mcp" and "acp", the number of clusters. They require it.
        samples: For "mcp" and "acp", the number of possible worlds to sample. A possible world is a
            random graph in which each edge is kept with its probability. The default is 1,000, and
            fewer are used if they do not fit in `memory`.
        timeout: The time limit in seconds. When it is reached, the best partition found so far is
            returned, and its `complete` is false.
        memory: The memory budget for the smaller graphs that are built by merging communities, as a
            number of bytes or a string such as "2GiB". Those that do not fit are written to the
            temporary folder.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Partition`, which maps each node to the number of its community.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `partial` is the best partition found so far.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> partition = coterie.detect(graph)
        >>> partition.communities()
        [{1, 2, 3}, {4, 5, 6}]
        >>> partition[5]
        1
    """
    settings = settings_for(
        method,
        resolution=resolution,
        weighted=None if weighted else False,
        iterations=iterations,
        parameter=parameter,
        strategy=strategy,
        overlapping=overlapping or None,
        threshold=threshold,
        warmup=warmup,
        max_size=max_size,
        min_size=min_size,
        initial=initial,
        fixed=fixed,
        split=split,
        epsilon=epsilon,
        eta=eta,
        mu=mu,
        clusters=clusters,
        samples=samples,
    )
    report, seed = progress or no_progress, check_count("seed", seed, 0)
    stored = opened(graph).in_store(report)
    if weighted and method in ("siwo", "usiwo"):
        note_ignored_weights(graph, method)
    _check_start(initial, fixed, split)
    limit = NO_LIMIT if max_size is None else min(settings.max_size, NO_LIMIT)
    if (least := 1 if min_size is None else min(settings.min_size, NO_LIMIT)) > limit:
        raise InputError(f"{option('min_size', least)} exceeds {option('max_size')}; lower it")
    start, steering, is_chosen = None, Steering(), None
    if initial is not None:
        start = Start(memberships_of(stored.names, initial, initial_format), fixed)
        is_chosen = None if split is None else start.members_of(split)
        steering = start.steering(limit if split is None else NO_LIMIT)
    steering = steering._replace(max_size=limit, min_size=least)
    if timeout is not None:
        _compile(method)
    with crew_for(budget_of(memory, threads), report) as crew:
        job = METHODS[method][0](
            Task(stored, method, seed, bool(weighted), settings, steering, crew, is_chosen)
        )
        stop = run_until(timeout, crew, job.run)
    groups = job.groups().largest_first()
    if start is None:
        partition = Partition(stored, groups, stop, overlapping)
    else:
        partition = start.partition_of(stored, groups, stop)
    if min_size is not None:
        _note_unmerged(partition, least)
    vars(partition).update(job.facts(groups))
    if stop == "interrupted":
        raise Interrupted(partition)
    return partition


def _check_start(initial: object, fixed: object, split: object) -> None:
    purposes = {"fixed": "keeps nodes in their initial community", "split": "divides communities"}
    for name, given in zip(purposes, (fixed, split), strict=True):
        if given is not None and initial is None:
            raise InputError(
                f"{option(name)} {purposes[name]}, but no initial partition was given; pass"
                f" {option('initial')} as well"
            )
    if fixed is not None and split is not None:
        raise InputError(
            f"{option('split')} already leaves the other communities alone; leave out"
            f" {option('fixed')}"
        )


def _note_unmerged(partition: Partition, least: int) -> None:
    partition.unmerged = partition._numbers[partition._groups.sizes < least].tolist()
    if partition.unmerged and partition.complete:
        log.warning(
            "%s of the communities still have fewer than %d nodes, since they have no neighbour"
            " that they may join: %s",
            f"{len(partition.unmerged):,}",
            least,
            listed(partition.unmerged, 5),
        )


def components(graph: Graph, *, progress: Progress | None = None) -> Partition:
    """Find the connected components of the graph.

    Args:
        graph: The graph. Every edge counts, however low its probability is.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Partition` with one community for each component, numbered from the largest to the
        smallest.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
        >>> coterie.components(graph).communities()
        [{1, 2, 3}, {4, 5}]
    """
    report = progress or no_progress
    stored = opened(graph).in_store(report)
    with crew_for(Budget.of(), report) as crew:
        own = stored.numbered(None)
        labels = own.by_index(compacted(connected_components(own.rows, crew))[0])
    return Partition(stored, Groups.of_labels(labels).largest_first(), "converged", False)


@cache
def _compile(method: str) -> None:
    detect(tiny_graph(), method=method, clusters=2 if "clusters" in METHODS[method][1] else None)
