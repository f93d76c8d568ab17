"""How well local searches find known communities."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.local.rule import DEFAULT_METHOD
from coterie.graphs.graph import Graph, opened
from coterie.local.own_methods import Function, Methods, by_name, options_for
from coterie.local.running import Query, query_names
from coterie.local.searching import search_many
from coterie.results.community import Community, member_indices
from coterie.results.evaluations import Evaluation, Trial
from coterie.results.memberships import Communities, truth_of
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.types import Array, Integer, Name, PathLike
from coterie.storage.runtime.wording import option
from coterie.tables.node_lists import listed_rows

SMALLEST_COMMUNITY = 3

_Case = tuple[list[Name], Array]  # a query, and the true communities that hold it


def evaluate(
    graph: Graph,
    truth: Communities,
    *,
    method: Methods = DEFAULT_METHOD,
    queries: Iterable[Query] | PathLike | None = None,
    samples: Integer = 200,
    seed: Integer = 0,
    truth_format: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Evaluation:
    """Measure how well local search recovers known communities.

    The result of each search is compared with the true community that matches it best, among those
    that contain the query and have at least three nodes.

    Args:
        graph: The graph to search.
        truth: The true communities, in any form that `score` accepts. They may overlap.
        method: The name of a method of `search`, or your own `function(graph, query)` that returns
            nodes, or its name as "module:function". To compare several, give a list of these, or a
            dictionary whose keys name the results. A query of several nodes is passed as a list.
        queries: The queries to search from, as in `search_many`. By default they are chosen at
            random from the members of the true communities.
        samples: The number of random queries to choose if `queries` is not given.
        seed: The seed for the random numbers. The same seed gives the same result.
        truth_format: The format of `truth`, if it is a file whose format cannot be detected. See
            `score` for the choices.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).
        **options: Further keywords for `search_many`, such as `timeout` or `resolution`. With
            `levels=True`, each query is scored by its best level. A function gets those keywords
            that it has as parameters.

    Returns:
        A dictionary from each method's name to its results. Those are the number of `queries`; the
        means of `precision`, `recall`, `f1`, `size`, `visited` and `strength` (see `Community`);
        the standard deviation `f1_std`; the median time in `seconds`; the fraction of searches that
        `timed_out`; and a 95% confidence interval for the mean F1, from `f1_low` to `f1_high`.
        `failed` counts the queries on which a function raised an error. They are left out of its
        other figures, with a warning. A figure that is not known is None.

        The dictionary has two tables as attributes, each a list of named tuples with `to_pandas`
        and `write`. `rows` has a row for each method and query, with any `error`. `differences`
        has a row for each pair of methods: the mean lead in `f1` of `method` over `other` on the
        same queries, its interval, and the number of `wins` and `losses`.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> coterie.evaluate(graph, [{1, 2, 3}, {4, 5, 6}])["auto"]["f1"]
        1.0
    """
    names, report = opened(graph).names, progress or no_progress
    methods = by_name(method)
    for ours in (each for each in methods.values() if not callable(each)):
        search_many(graph, [], method=ours, **options)  # check the options before the long work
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

    trials: dict[str, list[Trial]] = {}
    for name, each in methods.items():
        if callable(each):
            rows = _trials_of(name, each, graph, groups, cases, options)
        else:
            found = search_many(graph, (query for query, _ in cases), method=each, **options)
            rows = (_trial(name, groups, *both) for both in zip(cases, found, strict=True))
        own = trials[name] = []
        for row in rows:
            own.append(row)
            report(name, len(own), len(cases))
        if failed := [row for row in own if row.error is not None]:
            text = "%s failed on %d of %d queries, which are left out of its scores; on %r with %s"
            log.warning(text, name, len(failed), len(own), failed[0].query, failed[0].error)
    return Evaluation(trials)


def _as_given(query: list[Name]) -> Name | list[Name]:
    return query[0] if len(query) == 1 else list(query)


def _trial(name: str, groups: Groups, case: _Case, result: Community | list[Community]) -> Trial:
    levels = result if isinstance(result, list) else [result]
    matches = ((best_match(groups, case[1], member_indices(each)), each) for each in levels)
    scores, best = max(matches, key=lambda match: match[0][2])
    trial = Trial(name, _as_given(case[0]), *scores, len(best), best.visited, best.strength)
    return trial._replace(seconds=best.seconds, timed_out=best.stop == "timeout")


def _trials_of(
    name: str,
    function: Function,
    graph: Graph,
    groups: Groups,
    cases: list[_Case],
    options: dict[str, Any],
) -> Iterator[Trial]:
    names, own = opened(graph).names, options_for(name, function, options)
    for query, held in cases:
        try:
            started = time.perf_counter()
            found = function(graph, _as_given(query), **own)
            if isinstance(found, str) or not isinstance(found, Iterable):
                raise InputError(f"it returned {found!r}, but should return a collection of nodes")
            nodes = list(found)  # a generator does its work here
            seconds = time.perf_counter() - started
            members = np.unique(np.array(list(map(names.index, nodes)), np.int64))
        except Exception as error:
            yield Trial(name, _as_given(query), error=f"{type(error).__name__}: {error}")
            continue
        is_late = options.get("timeout") is not None and seconds >= options["timeout"]
        trial = Trial(name, _as_given(query), *best_match(groups, held, members), len(members))
        if isinstance(found, Community):
            trial = trial._replace(visited=found.visited, strength=found.strength)
            is_late = found.stop == "timeout"
        yield trial._replace(seconds=seconds, timed_out=is_late)


def best_match(groups: Groups, held: Array, members: Array) -> tuple[float, float, float]:
    """Return precision, recall and F1 against the best match among the communities `held`."""
    sizes, hits = groups.sizes[held], groups.hits(members, held)
    f1 = 2 * hits / (len(members) + sizes)
    best = np.lexsort((sizes, -f1))[0]
    shared = int(hits[best])
    return shared / max(1, len(members)), shared / int(sizes[best]), float(f1[best])


def _drawn(names: Names, groups: Groups, samples: int, seed: int) -> list[Name]:
    nodes = np.unique(groups.owners()[groups.sizes[groups.labels] >= SMALLEST_COMMUNITY])
    return names.take(np.random.default_rng(seed).choice(nodes, min(samples, len(nodes)), False))


def _holding(names: Names, groups: Groups, query: list[Name]) -> Array:
    nodes = np.array([names.index(name) for name in query])
    held = groups.of_node(nodes[0])
    whole = groups.hits(nodes, held) == len(nodes)
    counted: Array = held[whole & (groups.sizes[held] >= SMALLEST_COMMUNITY)]
    return counted
