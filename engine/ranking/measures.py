"""Centralities of an uncertain graph's nodes."""

import math
from functools import cache

import numpy as np

from coterie.algorithms.core.passes import Crew, crew_for, default_role
from coterie.algorithms.core.randomness import key_for
from coterie.algorithms.ranking.cores import core_numbers
from coterie.algorithms.ranking.lengths import MODELS, NEARLY_NOTHING, Model, lengths_of
from coterie.algorithms.ranking.paths import PathSums
from coterie.algorithms.ranking.spectral import Iteration
from coterie.algorithms.scoring.inner import weighted_degrees
from coterie.arguments import budget_of, plain
from coterie.graphs.graph import Graph, opened, warn_once
from coterie.graphs.jobs import run_until, tiny_graph
from coterie.graphs.nodes import directed
from coterie.ranking.seeds import Seeds, pushed_scores, shares_of
from coterie.results.community import Interrupted
from coterie.results.scores import Scores
from coterie.storage.graph.arcs import Way, arcs_of
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.weighted import Numbered
from coterie.storage.runtime.checks import check_choice, check_count, check_number, invalid
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import Budget, parse_memory
from coterie.storage.runtime.types import Array, Integer
from coterie.storage.runtime.wording import option

_ON_PATHS = ("closeness", "betweenness")
_WAYS: dict[str, Way] = {"in_degree": "in", "out_degree": "out"}
_MEASURES = ("degree", *_WAYS, "strength", "core", "pagerank", "eigenvector", *_ON_PATHS)
_STEPS_AN_HOUR = 3600 / 5e-9  # the neighbour-list entries that one thread visits in an hour


def rank(
    graph: Graph,
    measure: str,
    *,
    model: str = "ipg",
    exponent: float = 0.4,
    beta: float = 1 / math.e,
    worlds: Integer = 100,
    samples: Integer | None = None,
    damping: float = 0.85,
    seeds: Seeds | None = None,
    tolerance: float | None = None,
    weighted: bool = True,
    invert_weights: bool | None = None,
    seed: Integer = 0,
    timeout: float | None = None,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Scores:
    """Score every node by a measure of centrality.

    For "closeness" and "betweenness", **an edge's weight is its length**, so a heavy edge is a long
    one. If your weights are the strengths of ties, pass `invert_weights=True`.

    Args:
        graph: The graph.
        measure: The centrality measure. "degree" is the expected degree, which is the sum of the
            probabilities of a node's edges. "core" is the core number. "strength", "pagerank" and
            "eigenvector" use the weights, or the probabilities if there are no weights. "closeness"
            and "betweenness" are based on shortest paths. On a directed graph, "in_degree" and
            "out_degree" are the expected numbers of arcs, and "pagerank" follows the arcs. The
            other measures ignore direction.
        model: For "closeness" and "betweenness", how an edge's probability p affects its length.
            With "ipg" the length is `weight / p ** exponent`, with "nl" it is `-ln(p)`, and with
            "ml" it is `-ln(p) - ln(beta)`. "sampling" instead averages the scores over possible
            worlds, which are random graphs in which each edge is kept with its probability.
        exponent: For the model "ipg". A higher value makes unlikely edges longer.
        beta: For the model "ml", a number between 0 and 1. A lower value penalises each extra edge
            in a path more.
        worlds: For the model "sampling", the number of possible worlds to sample.
        samples: For "closeness" and "betweenness", the number of random source nodes from which to
            estimate the scores. By default every node is a source.
        damping: For "pagerank", the probability that the random walk continues rather than
            restarts.
        seeds: For "pagerank", the node or nodes at which the walk restarts, or a mapping from each
            such node to its weight. The scores then measure how close each node is to them
            (personalised PageRank).
        tolerance: With `seeds`, this selects an approximation that reads only the part of the graph
            around the seeds. No score is then too high, and none is too low by more than
            `tolerance` times the node's weighted degree. The result lists only the nodes that were
            reached.
        weighted: Whether to use the edge weights.
        invert_weights: For "closeness" and "betweenness", whether to use `1 / weight` in place of
            the weight, so that a heavy edge is a short one. If it is left as None, the weights are
            not inverted and a warning says so.
        seed: The seed for the random numbers. The same seed gives the same result.
        timeout: The time limit in seconds. When it is reached, the current estimate is returned. It
            has no effect on "degree", "strength" and "core".
        memory: The memory budget, as a number of bytes or a string such as "2GiB".
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Scores` object, which maps each node to its score.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `partial` is the current estimate.

    Example:
        >>> graph = coterie.from_edges([("a", "b"), ("b", "c")])
        >>> coterie.rank(graph, "betweenness").top(1)
        [('b', 1.0)]
    """
    between = check_choice("measure", measure, _MEASURES) == "betweenness"
    if measure not in _ON_PATHS and (samples is not None or model != "ipg"):
        raise InputError(
            f"{measure} has no model or samples; leave them out, or use closeness or betweenness"
        )
    if measure not in _ON_PATHS and invert_weights:
        raise InputError(
            f"{measure} does not use edge lengths; leave out {option('invert_weights', True)}"
        )
    if check_number("beta", beta, 0, 1) in (0, 1):
        raise invalid("beta", beta, "a number between 0 and 1")
    lengths = Model(
        MODELS.index(check_choice("model", model, MODELS)),
        check_number("exponent", exponent, 0, 8),
        float(beta),
        NEARLY_NOTHING * between,
        key_for(check_count("seed", seed, 0)),
        inverts=bool(invert_weights),
    )
    report, damping = progress or no_progress, check_number("damping", damping, 0, 1)
    if measure != "pagerank" and seeds is not None:
        raise InputError(f"{measure} has no seeds; leave them out, or use pagerank")
    if tolerance is not None and seeds is None:
        raise InputError(
            "tolerance applies only to pagerank with seeds; give seeds, or leave out tolerance"
        )
    if tolerance is not None and opened(graph).is_directed:
        log.warning("on a directed graph, pagerank has no local approximation, so it is exact")
    elif tolerance is not None and seeds is not None:
        limits = timeout, None if memory is None else parse_memory(plain(memory))
        with crew_for(Budget.of(), report) as crew:
            return _checked(pushed_scores(graph, seeds, damping, tolerance, weighted, limits, crew))
    if measure in _WAYS:
        directed(opened(graph), measure)
    stored = opened(graph).in_order(report)
    start = None if seeds is None else shares_of(stored.names, seeds)
    uses_lengths = measure in _ON_PATHS and weighted and model in ("ipg", "sampling")
    if uses_lengths and stored.has_weights and invert_weights is None:
        warn_once(
            graph,
            f"{measure} treats a weight as a length, so a heavy edge is a long one; if the weights"
            f" are strengths of ties, pass {option('invert_weights', True)}, and otherwise pass"
            f" {option('invert_weights', False)} to silence this warning",
        )
    if timeout is not None and measure not in _WAYS:
        _compile(measure)
    with crew_for(budget_of(memory, threads), report) as crew:
        if measure in ("degree", "strength"):
            role = default_role(stored, weighted) if measure == "strength" else None
            own = stored.numbered_in_order(role or "probability")
            return Scores(stored, own.by_index(weighted_degrees(own.rows, crew)))
        if measure in _WAYS:
            (arcs,) = arcs_of(stored, "probability", _WAYS[measure])
            return Scores(stored, weighted_degrees(arcs, crew))
        if measure == "core":
            cores = core_numbers(stored.stored(report).weighted(None), crew)
            return Scores(stored, cores.astype(np.float64))
        if measure in _ON_PATHS:
            count = (
                check_count("worlds", worlds)
                if model == "sampling" and "probability" in stored.roles
                else 0
            )
            paths = _Paths(stored.stored(report), weighted, between, crew)
            sources = paths.sources(samples, seed, count, warns=timeout is None)
            stop = run_until(timeout, crew, lambda: paths.run(lengths, sources, count))
            estimated = bool(count) or paths.sums.done < len(stored.names)
            scores = Scores(stored, paths.scores(), stop, estimated, paths.samples())
        else:
            role = default_role(stored, weighted) or "probability"
            if measure == "pagerank" and stored.is_directed:
                entering, leaving = arcs_of(stored, role, "in", "out")
                own = Numbered(entering)
            else:
                own, leaving = stored.numbered_in_order(role), None
            start = start and (own.numbers_of(start[0]), start[1])
            iteration = Iteration(own.rows, crew)
            stop = run_until(
                timeout,
                crew,
                iteration.eigenvector
                if measure == "eigenvector"
                else lambda: iteration.pagerank(damping, start, leaving or own.rows),
            )
            if stop == "converged" and not iteration.converged:
                log.warning("%s has not converged, so the scores are estimates", measure)
            scores = Scores(stored, own.by_index(iteration.scores), stop, not iteration.converged)
    return _checked(scores)


def _checked(scores: Scores) -> Scores:
    if scores.stop == "interrupted":
        raise Interrupted(scores)
    return scores


@cache
def _compile(measure: str) -> None:
    rank(tiny_graph(), measure)


class _Paths:
    def __init__(self, graph: StoredGraph, weighted: bool, between: bool, crew: Crew) -> None:
        self._chances = graph.weighted("probability")
        self._weights = graph.weighted("weight" if weighted else None)
        self._crew, self._worlds = crew, 0
        self._total = np.zeros(self._chances.num_nodes)
        self._sources_a_world = 0
        self.sums = PathSums(self._chances, between, crew)

    def sources(self, samples: Integer | None, seed: Integer, worlds: int, *, warns: bool) -> Array:
        """Return the source nodes in random order, so that any prefix is a fair sample."""
        order = np.random.default_rng(seed).permutation(self._chances.num_nodes)
        order = order if samples is None else order[: check_count("samples", samples)]
        steps = len(order) * max(1, worlds) * len(self._chances.indices)
        if warns and (hours := steps / self._crew.budget.threads / _STEPS_AN_HOUR) > 1:
            log.warning(
                f"this will take about %s hours; use {option('samples')} or {option('timeout')} for"
                " a quicker estimate",
                f"{hours:,.0f}",
            )
        return order

    def run(self, model: Model, sources: Array, worlds: int) -> None:
        if (
            MODELS[model.kind] in ("nl", "ml")
            and len(self._weights.weights)
            and len(self._chances.weights)
        ):
            log.info(
                "the model %s ignores the weights; use the model ipg to include them",
                MODELS[model.kind],
            )
        for world in range(max(1, worlds)):
            self.sums.run(
                lengths_of(self._chances, self._weights, model._replace(world=world), self._crew),
                sources,
            )
            self._total, self._worlds = self._total + self.sums.scores(), self._worlds + 1
            self._sources_a_world = len(sources)

    def scores(self) -> Array:
        """Average the finished worlds, or return the partial first one if none has finished."""
        return self._total / self._worlds if self._worlds else self.sums.scores()

    def samples(self) -> int:
        return self._sources_a_world or self.sums.done
