"""How well link prediction finds edges that it was not shown."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.core.randomness import key_for, shuffled_places
from coterie.algorithms.links.predictor import Predictor
from coterie.algorithms.links.terms import METRICS
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.storage.conversion.text_stores import conversion
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.names import from_text
from coterie.storage.graph.row_access import are_linked
from coterie.storage.graph.stretches import Stretch, Stretches
from coterie.storage.keeping import temporary_graph
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, Reading
from coterie.storage.runtime.checks import check_choice, check_count, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Integer
from coterie.storage.runtime.wording import option

_COMPARED = 10_000  # the number of hidden edges, and of unlinked pairs, sampled for the AUC
_MOST_ROUNDS = 100


class _Split(NamedTuple):
    shown: StoredGraph
    is_edge: Callable[[Array], Array]  # whether each pair is an edge, either shown or hidden
    hidden: Array  # a sample of the hidden edges


def evaluate_links(
    graph: Graph,
    *,
    metric: str | Iterable[str] = "ura",
    top: Integer = 100,
    hide: float = 0.1,
    later: Graph | None = None,
    splits: Integer = 10,
    seed: Integer = 0,
    steps: Integer = 3,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> dict[str, dict[str, float]]:
    """Measure how well link prediction finds edges that it has not been shown.

    In each trial, which we call a split, some edges are hidden at random and then predicted from
    the rest. Ties between scores are broken at random.

    Args:
        graph: The graph.
        metric: The name of a metric of `predict_links`, or a list of names to compare.
        top: The number of best predictions on which the precision is measured.
        hide: The fraction of the edges to hide in each split.
        later: A later version of the graph. If it is given, nothing is hidden, and the edges to
            predict are those that are new in it.
        splits: The number of splits to average over.
        seed: The seed for the random numbers. The same seed gives the same result.
        steps: For "srw", the number of steps of the random walk.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A dictionary from each metric's name to its results. `precision` is the fraction of the
        `top` predictions that are right. `auc` is the probability that a hidden edge scores higher
        than a pair that has no edge. Both are means over the splits, and `precision_std` and
        `auc_std` are their standard deviations.

    Example:
        >>> cliques = [(u, v) for u in range(40) for v in range(u) if u // 10 == v // 10]
        >>> results = coterie.evaluate_links(coterie.from_edges(cliques), top=5, splits=2)
        >>> results["ura"]["precision"]
        1.0
    """
    metrics = [
        check_choice("metric", m, METRICS)
        for m in ([metric] if isinstance(metric, str) else metric)
    ]
    report, budget, top = progress or no_progress, budget_of(None, threads), check_count("top", top)
    stored, hide = opened(graph).stored(report), check_number("hide", hide, 0, 1)
    future = None if later is None else opened(later).stored(report)
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in metrics}
    for number in range(check_count("splits", splits)):
        rng = np.random.default_rng([check_count("seed", seed, 0), number])
        split = _split(stored, future, 0 if future else round(hide * stored.num_edges), rng, budget)
        absent = _absent_pairs(split, rng)
        if not len(split.hidden) or not len(absent):
            raise InputError(
                "there is no edge to find, or no unlinked pair of nodes to compare with; raise"
                f" {option('hide')}, or check that the {option('later')} graph has new edges"
            )
        with crew_for(budget, no_progress) as crew:
            for name, rows in results.items():
                predictor = Predictor(split.shown, name, check_count("steps", steps, 2), crew)
                predictor.find(top)
                hits = split.is_edge(np.stack([predictor.best["node"], predictor.best["other"]], 1))
                true, false = predictor.scores(split.hidden), np.sort(predictor.scores(absent))
                beaten = false.searchsorted(true, "left") + false.searchsorted(true, "right")
                rows.append((hits.sum() / top, beaten.mean() / 2 / len(false)))
        report("splits", number + 1, int(splits))
    keys = ("precision", "auc", "precision_std", "auc_std")
    return {
        name: dict(zip(keys, map(float, [*np.mean(rows, 0), *np.std(rows, 0)]), strict=True))
        for name, rows in results.items()
    }


def _split(
    graph: StoredGraph,
    later: StoredGraph | None,
    count: int,
    rng: np.random.Generator,
    budget: Budget,
) -> _Split:
    """Hide `count` edges, or take the new ones of `later`. Shuffle the nodes to break ties."""
    roles = graph.roles
    renamed, key = rng.permutation(len(graph.names)), key_for(int(rng.integers(2**62)))
    original, rows, hidden = (
        np.argsort(renamed),
        graph.rows(uncertain=False),
        [np.empty((0, 2), int)],
    )

    def feed(sink: EdgeSink, budget: Budget, progress: Progress) -> Reading:
        done = 0
        for ends, values in map(Stretch.once, Stretches(graph, roles)):
            places = shuffled_places(key, done, len(ends), graph.num_edges)
            hidden.append(ends[places < min(count, _COMPARED)])
            sink(EdgeBlock(renamed[ends[places >= count]], values[places >= count]))
            done += len(ends)
        declare_range(0, len(renamed), len(roles), sink)
        return Reading(roles)

    shown = temporary_graph(conversion(feed, budget, no_progress), graph.label)
    if later is None:
        return _Split(
            shown, lambda ends: are_linked(rows, original[ends]), renamed[np.concatenate(hidden)]
        )
    there, back = _matching(graph, later), _matching(later, graph)
    sample, lots = np.empty((0, 2), np.int64), np.empty(0)
    for ends, _ in map(Stretch.once, Stretches(later, ())):
        ends = back[ends][(back[ends] >= 0).all(1)]
        sample = np.concatenate([sample, ends[~are_linked(rows, ends)]])
        lots = np.concatenate([lots, rng.random(len(sample) - len(lots))])
        kept = np.argsort(lots)[:_COMPARED]
        sample, lots = sample[kept], lots[kept]

    def is_edge(ends: Array) -> Array:
        theirs, known = there[original[ends]], are_linked(rows, original[ends])
        found: Array = known | (theirs >= 0).all(1) & are_linked(
            later.rows(uncertain=False), theirs.clip(0)
        )
        return found

    return _Split(shown, is_edge, renamed[sample])


def _matching(one: StoredGraph, other: StoredGraph) -> Array:
    """Each node's index in the other graph, or -1."""
    return other.names.find_all([from_text(str(name), other.names.kind) for name in one.names])


def _absent_pairs(split: _Split, rng: np.random.Generator) -> Array:
    found = np.empty((0, 2), np.int64)
    for _ in range(_MOST_ROUNDS if len(split.hidden) else 0):
        ends = rng.integers(len(split.shown.names), size=(_COMPARED, 2))
        found = np.concatenate([found, ends[(ends[:, 0] != ends[:, 1]) & ~split.is_edge(ends)]])
        if len(found) >= _COMPARED // 2:
            break
    return found
