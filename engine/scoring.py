"""Scores of a partition."""

from numbers import Integral
from typing import Any

import numpy as np

from coterie.algorithms.core.passes import crew_for, default_role, weighted_rows
from coterie.algorithms.scoring.agreement import agreement
from coterie.algorithms.scoring.few import totals_of_few
from coterie.algorithms.scoring.inner import Totals, totals_of, totals_of_overlapping
from coterie.algorithms.scoring.likelihood import MODELS, fit_model, modularity
from coterie.algorithms.uncertainty.expected_modularity import exact
from coterie.graphs.graph import Graph, opened
from coterie.results.community import Community
from coterie.results.memberships import Communities, as_partition, known_memberships_of, truth_of
from coterie.storage.runtime.checks import check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.uncertainty import DEFAULT_SAMPLES, partition_reliability


def score(
    graph: Graph,
    partition: Communities,
    *,
    truth: Communities | None = None,
    resolution: float = 1.0,
    weighted: bool = True,
    reliability: bool = False,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    partition_format: str | None = None,
    truth_format: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Score a `Partition`, a list of collections of nodes, a node-to-label mapping, or a file.

    Returns `modularity`, `coverage`, and the log-likelihoods `ppm`, `dcppm`, `ilfr` and `ilfrs` at
    their best parameters, unless communities overlap; and the lists `labels`, `sizes`, `density`
    and `conductance`, with an item for each community. Against a `truth` come `best_match_f1` and
    `overlapping_nmi`, and where neither overlaps `nmi`, `rand`, `adjusted_rand`, `jaccard` and
    `pairwise_f1`. Weights are used as in `detect`.

    One community, or several that hold at most half of the nodes, get only the lists and the
    comparison. For those lists, no rows are read but the members' own.

    An uncertain graph also gets `expected_modularity`. With `reliability` come `acr`, `inner_avpr`
    and `outer_avpr` from `samples` worlds, each with its standard error as in `acr_error`.

    >>> import coterie
    >>> graph = coterie.from_edges([1, 1, 2, 3, 4, 4, 5], [2, 3, 3, 4, 5, 6, 6])
    >>> round(score(graph, [{1, 2, 3}, {4, 5, 6}])["modularity"], 4)
    0.3571
    """
    report, resolution = progress or no_progress, check_number("resolution", resolution, 0)
    stored = opened(graph).stored(report)
    partition, is_one = _as_several(partition, len(stored.names))
    given = known_memberships_of(stored.names, partition, partition_format)
    true = None if truth is None else truth_of(stored.names, truth, truth_format)
    role, held = default_role(stored, weighted), len(given.nodes)
    if 0 < held < len(stored.names) and (is_one or 2 * held <= len(stored.names)):
        if reliability:
            raise InputError("reliability is for partitions, and nodes are missing; leave it out")
        log.info("%s leaves nodes out, so each community is scored by itself", given.label)
        return {
            "num_communities": len(given.labels),
            **({} if true is None else agreement(given.groups, true)),
            **_by_community(given.labels, totals_of_few(stored, role, given.nodes, given.numbers)),
        }
    groups, rows = as_partition(given).groups, weighted_rows(stored, role)
    scores: dict[str, Any] = {"num_communities": len(groups.sizes)}
    if reliability and groups.overlap():
        raise InputError("the communities overlap, and reliability is for partitions; leave it out")
    with crew_for(Budget.of(None, threads), report) as crew:
        if groups.overlap():
            totals = totals_of_overlapping(rows, groups, crew)
        else:
            labels, chances = groups.labels.astype(np.uint32), weighted_rows(stored, "probability")
            totals = totals_of(rows, labels, crew)
            scores["modularity"] = modularity(totals, resolution)
            scores["coverage"] = float(totals.inner.sum()) / (totals.total_weight or 1)
            scores |= {model: fit_model(model, totals).log_likelihood for model in MODELS}
            if "probability" in stored.store:
                scores["expected_modularity"] = exact(chances, labels, crew)
            if reliability and len(labels):
                scores |= partition_reliability(chances, labels, samples, seed, crew)
    if true is not None:
        scores |= agreement(groups, true)
        if "nmi" in scores and (held := len(true.labels)) < len(stored.names):
            log.info("nmi and the measures on pairs cover the %d nodes that the truth holds", held)
    return scores | _by_community(given.labels, totals)


def _as_several(given: Any, nodes: int) -> tuple[Communities, bool]:
    """A collection of nodes is one community, unless it could be a label for each node."""
    if isinstance(given, Community | set | frozenset):
        is_one = not any(isinstance(item, frozenset | tuple) for item in given)
    else:
        is_flat = isinstance(given, list | tuple | range | np.ndarray) and 0 < len(given) != nodes
        is_one = is_flat and all(isinstance(item, str | Integral) for item in given)
        is_one = is_one and len(set(given)) == len(given)
    return ([given] if is_one else given), is_one


def _by_community(labels: list[object], totals: Totals) -> dict[str, Any]:
    pairs = totals.sizes * (totals.sizes - 1.0) / 2
    smaller_side = np.minimum(totals.volumes, 2 * totals.total_weight - totals.volumes)
    cut = np.maximum(totals.volumes - 2 * totals.inner, 0)
    conductance = np.divide(
        cut, smaller_side, np.zeros(len(cut)), where=(cut > 0) & (smaller_side > 0)
    )
    return {
        "labels": labels,
        "sizes": totals.sizes.tolist(),
        "density": np.divide(totals.inner, pairs, np.zeros(len(pairs)), where=pairs > 0).tolist(),
        "conductance": conductance.tolist(),
    }
