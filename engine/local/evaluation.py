"""How well local searches find known communities."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.local.rule import DEFAULT_METHOD
from coterie.graphs.graph import Graph, opened
from coterie.local.running import Query, query_names
from coterie.local.searching import search_many
from coterie.results.community import Community, member_indices
from coterie.results.memberships import Communities, truth_of
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.types import Array, Integer, Name, PathLike
from coterie.storage.runtime.wording import option
from coterie.tables.node_lists import listed_rows

SMALLEST_COMMUNITY = 3


def evaluate(
    graph: Graph,
    truth: Communities,
    *,
    method: str | Iterable[str] = DEFAULT_METHOD,
    queries: Iterable[Query] | PathLike | None = None,
    samples: Integer = 200,
    seed: Integer = 0,
    truth_format: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, dict[str, float]]:
    """Measure how well local search recovers known communities.

    The result of each search is compared with the true community that matches it best, among those
    that contain the query and have at least three nodes.

    Args:
        graph: The graph to search.
        truth: The true communities, in any form that `score` accepts. They may overlap.
        method: The name of a method of `search`, or a list of names to compare.
        queries: The queries to search from, as in `search_many`. By default they are chosen at
            random from the members of the true communities.
        samples: The number of random queries to choose if `queries` is not given.
        seed: The seed for the random numbers. The same seed gives the same result.
        truth_format: The format of `truth`, if it is a file whose format cannot be detected. See
            `score` for the choices.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).
        **options: Further keywords for `search_many`, such as `timeout` or `resolution`. With
            `levels=True`, each query is scored by its best level.

    Returns:
        A dictionary from each method's name to its results. Those are the number of `queries`; the
        means of `precision`, `recall`, `f1`, `size`, `visited` and `strength` (see `Community`);
        the standard deviation `f1_std`; the median time in `seconds`; and the fraction of searches
        that `timed_out`.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> coterie.evaluate(graph, [{1, 2, 3}, {4, 5, 6}])["auto"]["f1"]
        1.0
    """
    names, report = opened(graph).names, progress or no_progress
    methods = [method] if isinstance(method, str) else list(method)
    for each in methods:
        search_many(graph, [], method=each, **options)  # check the options before the long work
    groups = truth_of(names, truth, truth_format)
    if queries is None:
        queries = _drawn(
            names, groups, check_count("samples", samples), check_count("seed", seed, 0)
        )
    asked = [query_names(names, query) for query in listed_rows(names, queries, None)]
    cases = [(query, held) for query in asked if len(held := _holding(names, groups, query))]
    if not cases:
        raise InputError(
            f"no query is in a true community of {SMALLEST_COMMUNITY} nodes or more; check the"
            f" truth, and {option('truth_format')}"
        )
    if len(cases) < len(asked):
        log.warning(
            "queries that are in no true community are left out (%d of %d)",
            len(asked) - len(cases),
            len(asked),
        )

    results = {}
    for each in methods:
        found, rows = search_many(graph, (query for query, _ in cases), method=each, **options), []
        for result, (_, held) in zip(found, cases, strict=True):
            matches = [
                (best_match(groups, held, member_indices(level)), level)
                for level in _as_levels(result)
            ]
            scores, community = max(matches, key=lambda match: match[0][2])
            work = len(community), community.visited, community.strength, community.seconds
            rows.append((*scores, *work, community.stop == "timeout"))
            report(each, len(rows), len(cases))
        results[each] = _summary(np.array(rows, float))
    return results


def _as_levels(result: Community | list[Community]) -> list[Community]:
    return result if isinstance(result, list) else [result]


def best_match(groups: Groups, held: Array, members: Array) -> tuple[float, float, float]:
    """Return precision, recall and F1 against the best match among the communities `held`."""
    sizes, hits = groups.sizes[held], groups.hits(members, held)
    f1 = 2 * hits / (len(members) + sizes)
    best = np.lexsort((sizes, -f1))[0]
    return hits[best] / len(members), hits[best] / sizes[best], f1[best]


def _drawn(names: Names, groups: Groups, samples: int, seed: int) -> list[Name]:
    nodes = np.unique(groups.owners()[groups.sizes[groups.labels] >= SMALLEST_COMMUNITY])
    return names.take(np.random.default_rng(seed).choice(nodes, min(samples, len(nodes)), False))


def _holding(names: Names, groups: Groups, query: list[Name]) -> Array:
    nodes = np.array([names.index(name) for name in query])
    held = groups.of_node(nodes[0])
    whole = groups.hits(nodes, held) == len(nodes)
    counted: Array = held[whole & (groups.sizes[held] >= SMALLEST_COMMUNITY)]
    return counted


def _summary(rows: Array) -> dict[str, float]:
    precision, recall, f1, size, visited, strength, seconds, timed_out = rows.T
    return {
        "queries": len(rows),
        "precision": float(precision.mean()),
        "recall": float(recall.mean()),
        "f1": float(f1.mean()),
        "f1_std": float(f1.std()),
        "size": float(size.mean()),
        "visited": float(visited.mean()),
        "strength": float(strength.mean()),
        "seconds": float(np.median(seconds)),
        "timed_out": float(timed_out.mean()),
    }
