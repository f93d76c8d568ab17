"""Link prediction."""

from collections.abc import Iterable

import numpy as np

from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.links.predictor import Predictor
from coterie.algorithms.links.terms import METRICS
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.graphs.jobs import run_until
from coterie.results.community import Interrupted
from coterie.results.links import Links
from coterie.storage.runtime.checks import check_choice, check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.types import Array, Integer, NameLike, PathLike
from coterie.tables.node_lists import listed_rows


def predict_links(
    graph: Graph,
    *,
    metric: str = "ura",
    top: Integer = 100,
    node: NameLike | None = None,
    steps: Integer = 3,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Links:
    """Find the pairs of nodes that are most likely to be missing an edge.

    A pair is considered only if its nodes have a common neighbour or, for the metric "srw", are at
    most `steps` edges apart.

    Args:
        graph: The graph.
        metric: How to score a pair. "cn" (common neighbours), "ra" (resource allocation), "aa"
            (Adamic-Adar), "jaccard", "lnb_cn" and "lnb_ra" (local naive Bayes) and "srw"
            (superposed random walk) ignore the values of edges. "ura" and "ucn" are versions of
            "ra" and "cn" that use the probabilities. "wcn", "wra" and "waa" use the weights, or the
            probabilities if there are no weights.
        top: The largest number of pairs to return.
        node: If given, only pairs that include this node are considered, and only the part of the
            graph around it is read.
        steps: For "srw", the number of steps of the random walk.
        memory: The memory budget for edges, as in `convert`. It matters only if the graph is too
            large for the operating system's page cache.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A list of `(u, v, score)` tuples, highest score first, with ties in order of name. The list
        also has a `to_pandas` method.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `partial` holds the best pairs found so far.

    Example:
        >>> graph = coterie.from_edges([(1, 2, 0.5), (2, 3, 0.5)])
        >>> coterie.predict_links(graph, metric="ucn")
        [(1, 3, 0.25)]
    """
    check_choice("metric", metric, METRICS)
    report, top = progress or no_progress, check_count("top", top)
    stored = opened(graph).stored(report)
    index = None if node is None else stored.names.index(node)
    with crew_for(budget_of(memory, threads), report) as crew:
        predictor = Predictor(stored, metric, check_count("steps", steps, 2), crew)
        stop = run_until(None, crew, lambda: predictor.find(top, index))
    ends = (stored.names.take(predictor.best[end]) for end in ("node", "other"))
    links = Links(zip(*ends, predictor.best["score"].tolist(), strict=True))
    if stop == "interrupted":
        raise Interrupted(links)
    return links


def link_scores(
    graph: Graph,
    pairs: Iterable[Iterable[NameLike]] | PathLike,
    *,
    metric: str = "ura",
    steps: Integer = 3,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Array:
    """Compute the link prediction score of given pairs of nodes.

    Args:
        graph: The graph.
        pairs: The pairs to score, as a list, a path or a data frame. It does not matter whether
            they already have an edge.
        metric: How to score a pair. See `predict_links` for the choices.
        steps: For "srw", the number of steps of the random walk.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A NumPy array with the score of each pair, in the order given.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> coterie.link_scores(graph, [(1, 3), (1, 2)], metric="cn").tolist()
        [1.0, 0.0]
    """
    check_choice("metric", metric, METRICS)
    report = progress or no_progress
    stored, ends = opened(graph).stored(report), []
    for pair in listed_rows(stored.names, pairs, 2):
        is_list = isinstance(pair, Iterable) and not isinstance(pair, str)
        ends.append([stored.names.index(name) for name in pair] if is_list else [])
        if len(ends[-1]) != 2 or ends[-1][0] == ends[-1][1]:
            raise InputError(f"{pair!r} is not a pair; give two different nodes")
    with crew_for(budget_of(None, threads), report) as crew:
        predictor = Predictor(stored, metric, check_count("steps", steps, 2), crew)
        return predictor.scores(np.array(ends, np.int64).reshape(-1, 2))
