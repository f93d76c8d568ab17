"""Expected modularity and reliability, for graphs whose edges have probabilities."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from coterie.algorithms.core.passes import Crew, crew_for, running_total
from coterie.algorithms.scoring.inner import totals_of
from coterie.algorithms.scoring.likelihood import modularity
from coterie.algorithms.uncertainty.enumeration import apwp, brute_force, pwp
from coterie.algorithms.uncertainty.expected_modularity import exact
from coterie.algorithms.uncertainty.worlds import Worlds
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.local.running import query_names
from coterie.results.community import Community
from coterie.results.memberships import Communities, partition_of
from coterie.storage.graph.induced import induced
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.checks import check_choice, check_count, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array, Integer, Name, NameLike

_SUMS = {"exact": exact, "brute_force": brute_force, "pwp": pwp, "apwp": apwp}
_METHODS = (*_SUMS, "sampling", "threshold", "weighted")
DEFAULT_SAMPLES = 1000


class Estimate(float):
    """A float that was estimated by random sampling, and that also carries its standard error.

    Attributes:
        standard_error: The standard error of the estimate. More samples make it smaller.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.5)])
        >>> estimate = coterie.reliability(graph, [1, 2])
        >>> round(estimate, 1), round(estimate.standard_error, 2)
        (0.5, 0.02)
    """

    standard_error: float

    def __new__(cls, value: float, standard_error: float = 0.0) -> Self:
        estimate = super().__new__(cls, value)
        estimate.standard_error = float(standard_error)
        return estimate


def expected_modularity(
    graph: Graph,
    partition: Communities,
    *,
    method: str = "exact",
    samples: Integer = DEFAULT_SAMPLES,
    seed: Integer = 0,
    threshold: float = 0.5,
    partition_format: str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> float:
    """Compute the expected modularity of a partition when the edges have probabilities.

    This is the mean of the modularity over all possible worlds. A possible world is a random graph
    in which each edge is kept with its probability. A world without edges counts as 0, and the
    graph's weights are ignored.

    Args:
        graph: The graph.
        partition: One community for every node, in any form that `score` accepts.
        method: How to compute the value. "exact" takes linear time. "brute_force", "pwp" and "apwp"
            (Shen et al.) give the same value, but are only practical on small graphs. The other
            three are approximations: "sampling" averages over random worlds, "threshold" takes the
            modularity of the likely edges alone, and "weighted" treats the probabilities as
            weights.
        samples: For "sampling", the number of possible worlds to sample.
        seed: The seed for the random numbers. The same seed gives the same result.
        threshold: For "threshold", the lowest probability at which an edge is kept.
        partition_format: The format of `partition`, if it is a file whose format cannot be
            detected. See `score` for the choices.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The expected modularity. For "sampling" it is an `Estimate`, which has a standard error.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.5), (3, 4, 0.5)])
        >>> round(coterie.expected_modularity(graph, [{1, 2}, {3, 4}]), 6)
        0.125
    """
    check_choice("method", method, _METHODS)
    report = progress or no_progress
    stored = opened(graph).stored(report)
    groups = partition_of(stored.names, partition, partition_format).groups
    if groups.overlap():
        raise InputError(
            "the communities overlap, but modularity needs a partition; put each node in exactly"
            " one community"
        )
    rows, labels = stored.weighted("probability"), groups.labels.astype(np.uint32)
    with crew_for(budget_of(None, threads), report) as crew:
        if method in _SUMS:
            return float(_SUMS[method](rows, labels, crew))
        if method == "weighted":
            return modularity(totals_of(rows, labels, crew))
        worlds, count = Worlds(rows, check_count("seed", seed, 0), crew), len(groups.sizes)
        if method == "threshold":  # as float32, so that an edge of 0.7 passes a threshold of 0.7
            cut = float(np.float32(check_number("threshold", threshold, 0, 1)))
            return worlds.modularity(labels, count, 0, cut)
        mean, error = worlds.mean(
            lambda world: worlds.modularity(labels, count, world),
            check_count("samples", samples, 2),
        )
        return Estimate(mean[0], error[0])


def reliability(
    graph: Graph,
    nodes: Iterable[NameLike],
    *,
    samples: Integer = DEFAULT_SAMPLES,
    seed: Integer = 0,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Estimate the probability that some nodes are all connected to each other.

    Args:
        graph: The graph.
        nodes: The nodes that must be in the same connected component.
        samples: The number of possible worlds to sample. A possible world is a random graph in
            which each edge is kept with its probability. Each sample reads the whole graph.
        seed: The seed for the random numbers. The same seed gives the same result.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The probability as an `Estimate`, which is a float with a `standard_error`.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.8), (2, 3, 0.5)])
        >>> round(coterie.reliability(graph, [1, 3]), 1)
        0.4
    """
    report = progress or no_progress
    stored = opened(graph).stored(report)
    wanted = [stored.names.index(name) for name in query_names(stored.names, nodes)]
    with crew_for(budget_of(None, threads), report) as crew:
        rows = stored.weighted("probability")
        return _chances(
            rows, samples, seed, crew, lambda w, n: np.ptp(w.components(n)[wanted]) == 0
        )[0]


def member_reliability(
    graph: Graph,
    community: Community | Iterable[NameLike],
    *,
    samples: Integer = DEFAULT_SAMPLES,
    seed: Integer = 0,
    threads: Integer | None = None,
) -> dict[Name, Estimate]:
    """Estimate, for each member of a community, the probability that it is connected to the query.

    Only the edges among the members count, so only their neighbour lists are read.

    Args:
        graph: The graph.
        community: A `Community`, or a list of nodes whose first node is taken as the query. If the
            query has several nodes, a path to any one of them is enough.
        samples: The number of possible worlds to sample. A possible world is a random graph in
            which each edge is kept with its probability.
        seed: The seed for the random numbers. The same seed gives the same result.
        threads: The number of threads to use. The default is one for each core.

    Returns:
        A dictionary from each member to its probability, as an `Estimate`.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.8), (2, 3, 0.5)])
        >>> chances = coterie.member_reliability(graph, [1, 2, 3])
        >>> {node: round(chance, 1) for node, chance in chances.items()}
        {1: 1.0, 2: 0.8, 3: 0.4}
    """
    fast = opened(graph)
    names = query_names(fast.names, community)
    ends, values, _ = induced(fast, np.array([fast.names.index(name) for name in names]))
    queries = len(community._outcome.queries) if isinstance(community, Community) else 1
    indptr = running_total(np.bincount(ends[:, 0], minlength=len(names)))
    chances = values.get("probability", np.empty(0, np.float32))
    rows = Weighted(*map(read_only, (indptr, ends[:, 1].astype(np.uint32), chances)))

    def reached(worlds: Worlds, world: int) -> Array:
        roots = worlds.components(world)
        return np.isin(roots, roots[:queries])

    with crew_for(budget_of(None, threads), no_progress) as crew:
        found = _chances(rows, samples, seed, crew, reached)
    return {name: Estimate(1) if at < queries else found[at] for at, name in enumerate(names)}


def partition_reliability(
    rows: Weighted, labels: Array, samples: Integer, seed: Integer, crew: Crew
) -> dict[str, float]:
    sizes = np.bincount(labels)
    chances = _chances(
        rows, samples, seed, crew, lambda w, n: w.cluster_reliability(labels, sizes, n)
    )
    scores: dict[str, float] = {}
    for name, chance in zip(("acr", "inner_avpr", "outer_avpr"), chances, strict=True):
        scores |= {name: float(chance), f"{name}_error": chance.standard_error}
    return scores


def _chances(
    rows: Weighted, samples: Integer, seed: Integer, crew: Crew, measure: Any
) -> list[Estimate]:
    """Estimate probabilities by sampling.

    An event that no sample has shown may still happen, so on an uncertain graph the standard error
    is at least 1 / samples.
    """
    samples, worlds = (
        check_count("samples", samples, 2),
        Worlds(rows, check_count("seed", seed, 0), crew),
    )
    floor = 1 / samples if len(rows.weights) else 0.0
    means, errors = worlds.mean(lambda world: measure(worlds, world), samples if floor else 2)
    return [
        Estimate(mean, math.hypot(error, floor)) for mean, error in zip(means, errors, strict=True)
    ]
