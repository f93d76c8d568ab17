"""What holds over all the possible worlds of an uncertain graph."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from coterie.algorithms.core.passes import Crew, Weighted, crew_for, running_total, weighted_rows
from coterie.algorithms.scoring.inner import totals_of
from coterie.algorithms.scoring.likelihood import modularity
from coterie.algorithms.uncertainty.enumeration import apwp, brute_force, pwp
from coterie.algorithms.uncertainty.expected_modularity import exact
from coterie.algorithms.uncertainty.worlds import Worlds
from coterie.graphs.graph import Graph, opened
from coterie.local.running import query_names
from coterie.results.community import Community
from coterie.results.memberships import Communities, partition_of
from coterie.results.subgraph import induced
from coterie.storage.runtime.checks import check_choice, check_count, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Name
from coterie.storage.stores.mapped import read_only

_SUMS = {"exact": exact, "brute_force": brute_force, "pwp": pwp, "apwp": apwp}
_METHODS = (*_SUMS, "sampling", "threshold", "weighted")
DEFAULT_SAMPLES = 1000


class Estimate(float):
    """A mean over sampled worlds: a float that also has a `standard_error`."""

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
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    threshold: float = 0.5,
    partition_format: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> float:
    """The mean of modularity over all possible worlds, with 0 for the empty one.

    "exact" takes linear time. "brute_force", "pwp" and "apwp" (Shen et al.) give the same value
    on small graphs. "sampling" returns an `Estimate` from `samples` worlds. "threshold" keeps the
    edges that are at least that likely, and "weighted" takes probabilities for weights. The
    graph's own weights play no part.

    >>> import coterie
    >>> graph = coterie.from_edges([1, 3], [2, 4], probability=[0.5, 0.5])
    >>> round(expected_modularity(graph, [{1, 2}, {3, 4}]), 12)
    0.125
    """
    check_choice("method", method, _METHODS)
    report = progress or no_progress
    stored = opened(graph).stored(report)
    groups = partition_of(stored.names, partition, partition_format).groups
    if groups.overlap():
        raise InputError(
            "the communities overlap, and modularity is for partitions; give each node one"
        )
    rows, labels = weighted_rows(stored, "probability"), groups.labels.astype(np.uint32)
    with crew_for(Budget.of(None, threads), report) as crew:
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
    nodes: Iterable[Name],
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """The chance that the nodes all lie in one component. Each sample reads the whole graph."""
    report = progress or no_progress
    stored = opened(graph).stored(report)
    wanted = [stored.names.index(name) for name in query_names(stored.names, nodes)]
    with crew_for(Budget.of(None, threads), report) as crew:
        rows = weighted_rows(stored, "probability")
        return _chances(
            rows, samples, seed, crew, lambda w, n: np.ptp(w.components(n)[wanted]) == 0
        )[0]


def member_reliability(
    graph: Graph,
    community: Community | Iterable[Name],
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    threads: int | None = None,
) -> dict[Name, Estimate]:
    """For each member, the chance that the community's own edges connect it to a query node.

    It reads only the members' rows. In a plain list of nodes, the first is the query.
    """
    fast = opened(graph)
    names = query_names(fast.names, community)
    ends, values = induced(fast, np.array([fast.names.index(name) for name in names]))
    queries = len(community._outcome.queries) if isinstance(community, Community) else 1
    indptr = running_total(np.bincount(ends[:, 0], minlength=len(names)))
    chances = values.get("probability", np.empty(0, np.float32))
    rows = Weighted(*map(read_only, (indptr, ends[:, 1].astype(np.uint32), chances)))

    def reached(worlds: Worlds, world: int) -> Array:
        roots = worlds.components(world)
        return np.isin(roots, roots[:queries])

    with crew_for(Budget.of(None, threads), no_progress) as crew:
        found = _chances(rows, samples, seed, crew, reached)
    return {name: Estimate(1) if at < queries else found[at] for at, name in enumerate(names)}


def partition_reliability(
    rows: Weighted, labels: Array, samples: int, seed: int, crew: Crew
) -> dict[str, float]:
    sizes = np.bincount(labels)
    chances = _chances(
        rows, samples, seed, crew, lambda w, n: w.cluster_reliability(labels, sizes, n)
    )
    scores: dict[str, float] = {}
    for name, chance in zip(("acr", "inner_avpr", "outer_avpr"), chances, strict=True):
        scores |= {name: float(chance), f"{name}_error": chance.standard_error}
    return scores


def _chances(rows: Weighted, samples: int, seed: int, crew: Crew, measure: Any) -> list[Estimate]:
    """An event that no sample has shown may still happen, so no error is below 1 / samples."""
    samples, worlds = (
        check_count("samples", samples, 2),
        Worlds(rows, check_count("seed", seed, 0), crew),
    )
    floor = 1 / samples if len(rows.weights) else 0.0
    means, errors = worlds.mean(lambda world: measure(worlds, world), samples if floor else 2)
    return [
        Estimate(mean, math.hypot(error, floor)) for mean, error in zip(means, errors, strict=True)
    ]
