"""Scores of a partition."""

from numbers import Integral
from typing import Any

import numpy as np

from coterie.algorithms.core.passes import crew_for, default_role
from coterie.algorithms.scoring.agreement import agreement, best_matches
from coterie.algorithms.scoring.covers import cover_modularity
from coterie.algorithms.scoring.direction import Flows, directed_modularity
from coterie.algorithms.scoring.few import totals_of_few
from coterie.algorithms.scoring.inner import Totals, totals_of, totals_of_overlapping
from coterie.algorithms.scoring.likelihood import MODELS, fit_model, modularity
from coterie.algorithms.uncertainty.expected_modularity import exact
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.results.community import Community
from coterie.results.memberships import (
    Communities,
    Memberships,
    as_partition,
    known_memberships_of,
    tolerant_memberships_of,
)
from coterie.storage.runtime.checks import check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.types import Integer
from coterie.uncertainty import DEFAULT_SAMPLES, partition_reliability


def score(
    graph: Graph,
    partition: Communities,
    *,
    truth: Communities | None = None,
    resolution: float = 1.0,
    weighted: bool = True,
    reliability: bool = False,
    samples: Integer = DEFAULT_SAMPLES,
    seed: Integer = 0,
    partition_format: str | None = None,
    truth_format: str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Measure the quality of communities, and optionally compare them with the true ones.

    On a directed graph, the modularity is the directed one. The other scores ignore direction.

    Communities that do not overlap must normally cover every node. You may also score a single
    community, or several that together hold at most half of the nodes. In that case the scores of
    the whole partition are omitted, and only the members' neighbour lists are read.

    Args:
        graph: The graph.
        partition: The communities. They can be a `Partition`, a list of collections of nodes, a
            mapping or pandas Series from node to label, a mapping from label to members, igraph's
            `VertexClustering`, a data frame, or the path of a table (see `read_communities`). A
            `Community` or a set of nodes is scored as one community.
        truth: The true communities to compare with, in any form but that of a single community.
        resolution: The resolution at which modularity is computed.
        weighted: Whether to use the edge weights. On a graph that has none, the edge probabilities
            serve as weights. If this is false, every edge counts as 1.
        reliability: Whether to estimate how likely the communities are to be connected, given the
            probabilities of the edges.
        samples: The number of possible worlds to sample for `reliability`. A possible world is a
            random graph in which each edge is kept with its probability.
        seed: The seed for the random numbers. The same seed gives the same result.
        partition_format: The format of `partition`, if it cannot be detected. "lines" has one
            community on each line, "table" has a node and its label on each line, and "labels" has
            one label on each line, in order of node name.
        truth_format: The format of `truth`, with the same choices.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A dictionary of scores. It always has `num_communities`, and the lists `labels`, `sizes`,
        `density` and `conductance` with one item for each community. Overlapping communities also
        get a `modularity`, which is the EQ of Shen, Cheng, Cai and Hu (2009). A partition without
        overlaps gets `modularity`, `coverage` (the fraction of the edge weight that is
        inside communities), and the log-likelihoods `ppm`, `dcppm`, `ilfr` and `ilfrs`, each at its
        best parameter. If the edges have probabilities, such a partition also gets
        `expected_modularity`.

        With `truth` it has `best_match_f1` and `overlapping_nmi`. If neither side overlaps, it also
        has `nmi`, `rand`, `adjusted_rand`, `jaccard` and `pairwise_f1`.

        Those compare whole partitions, so one community or a few get other keys. The lists `match`,
        `precision`, `recall` and `f1` have the label of each one's best true community, or None,
        and how well the two agree. `best_match_f1` is then the mean of `f1`.

        With `reliability` it has `acr`, the probability that a random node's whole community is
        connected, and `inner_avpr` and `outer_avpr`, the probabilities that two nodes of the same
        community, or of different communities, are connected. Their standard errors are in
        `acr_error` and so on.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> scores = coterie.score(graph, [{1, 2, 3}, {4, 5, 6}])
        >>> round(scores["modularity"], 4), scores["sizes"]
        (0.3571, [3, 3])
    """
    report, resolution = progress or no_progress, check_number("resolution", resolution, 0)
    stored = opened(graph).in_order(report)
    partition, is_one = _as_several(partition, len(stored.names))
    given = known_memberships_of(stored.names, partition, partition_format)
    true = None if truth is None else tolerant_memberships_of(stored.names, truth, truth_format)
    role, held = default_role(stored, weighted), len(given.nodes)
    if 0 < held < len(stored.names) and (is_one or 2 * held <= len(stored.names)):
        if reliability:
            raise InputError(
                "reliability needs a community for every node, but some nodes have none; add"
                " them, or leave out reliability"
            )
        log.info("%s does not cover every node, so each community is scored by itself", given.label)
        return {
            "num_communities": len(given.labels),
            **({} if true is None else _matches(given, true)),
            **_by_community(given.labels, totals_of_few(stored, role, given.nodes, given.numbers)),
        }
    groups = as_partition(given).groups
    scores: dict[str, Any] = {"num_communities": len(groups.sizes)}
    if reliability and groups.overlap():
        raise InputError(
            "the communities overlap, but reliability needs exactly one for each node; leave out"
            " reliability"
        )
    with crew_for(budget_of(None, threads), report) as crew:
        if groups.overlap():
            totals = totals_of_overlapping(stored.weighted(role), groups, crew)
            both, outward = (
                Flows.of(stored, role) if stored.is_directed else (stored.weighted(role), None)
            )
            scores["modularity"] = cover_modularity(both, outward, groups, resolution, crew)
        else:
            labels, own = groups.labels.astype(np.uint32), stored.numbered_in_order(role)
            totals = totals_of(own.rows, own.by_number(labels), crew)
            scores["modularity"] = modularity(totals, resolution)
            if stored.is_directed and len(labels):
                flows = Flows.of(stored, role)
                scores["modularity"] = directed_modularity(flows, labels, resolution, crew)
            scores["coverage"] = float(totals.inner.sum()) / (totals.total_weight or 1)
            scores |= {model: fit_model(model, totals).log_likelihood for model in MODELS}
            if "probability" in stored.roles:
                chances = stored.stored(report).weighted("probability")
                scores["expected_modularity"] = exact(chances, labels, crew)
            if reliability and len(labels):
                chances = stored.stored(report).weighted("probability")
                scores |= partition_reliability(chances, labels, samples, seed, crew)
    if true is not None:
        scores |= agreement(groups, true.groups)
        if "nmi" in scores and (held := len(true.groups.labels)) < len(stored.names):
            log.info(
                "nmi and the pair-counting measures cover only the %d nodes that are in the truth",
                held,
            )
    return scores | _by_community(given.labels, totals)


def _matches(given: Memberships, true: Memberships) -> dict[str, Any]:
    log.info(
        "nmi and the other measures for whole partitions do not apply to a few communities, so each"
        " is compared with the true community that matches it best"
    )
    matches, shared = best_matches(given.groups, true.groups)
    sizes, true_sizes = given.groups.sizes, true.groups.sizes[matches]
    f1, pairs = 2 * shared / (sizes + true_sizes), zip(matches.tolist(), shared, strict=True)
    return {
        "best_match_f1": float(f1.mean()),
        "match": [true.labels[match] if count else None for match, count in pairs],
        "precision": (shared / sizes).tolist(),
        "recall": (shared / true_sizes).tolist(),
        "f1": f1.tolist(),
    }


def _as_several(given: Any, nodes: int) -> tuple[Communities, bool]:
    """Wrap a single community in a list, and say whether it was one.

    A flat list with one item for each node is taken as labels, not as a community.
    """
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
