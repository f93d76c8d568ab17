"""Link prediction."""

from collections.abc import Iterable

import numpy as np

from coterie.algorithms.core.passes import crew_for
from coterie.algorithms.links.predictor import Predictor
from coterie.algorithms.links.terms import METRICS
from coterie.graphs.graph import Graph, opened
from coterie.graphs.jobs import run_until
from coterie.results.community import Interrupted
from coterie.results.links import Links
from coterie.storage.runtime.checks import check_choice, check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array, Name


def predict_links(
    graph: Graph,
    *,
    metric: str = "ura",
    top: int = 100,
    node: Name | None = None,
    steps: int = 3,
    memory: int | str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Links:
    """The `top` pairs that are not linked, best first, as `(u, v, score)`; ties in order of name.

    With `node`, only its own pairs, for which only its surroundings are read. A pair needs a
    common neighbour, or for "srw" a walk of at most `steps`. The metrics are "ura" and "ucn",
    which use probabilities; "wcn", "wra" and "waa", which use weights or else probabilities; and
    "cn", "ra", "aa", "jaccard", "lnb_cn", "lnb_ra" and "srw", which use neither. `memory`
    bounds the edges that are held at a time, where the graph is too large for the page cache.

    Ctrl-C raises `Interrupted`, which holds the best pairs so far.

    >>> import coterie
    >>> predict_links(coterie.from_edges([1, 2], [2, 3], [0.5, 0.5]), metric="ucn")
    [(1, 3, 0.25)]
    """
    check_choice("metric", metric, METRICS)
    report, top = progress or no_progress, check_count("top", top)
    stored = opened(graph).stored(report)
    index = None if node is None else stored.names.index(node)
    with crew_for(Budget.of(memory, threads), report) as crew:
        predictor = Predictor(stored, metric, check_count("steps", steps, 2), crew)
        stop = run_until(None, crew, lambda: predictor.find(top, index))
    ends = (stored.names.take(predictor.best[end]) for end in ("node", "other"))
    links = Links(zip(*ends, predictor.best["score"].tolist(), strict=True))
    if stop == "interrupted":
        raise Interrupted(links)
    return links


def link_scores(
    graph: Graph,
    pairs: Iterable[Iterable[Name]],
    *,
    metric: str = "ura",
    steps: int = 3,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Array:
    """The score of each pair of nodes, linked or not, as in `predict_links`."""
    check_choice("metric", metric, METRICS)
    report = progress or no_progress
    stored, ends = opened(graph).stored(report), []
    for pair in pairs:
        is_list = isinstance(pair, Iterable) and not isinstance(pair, str)
        ends.append([stored.names.index(name) for name in pair] if is_list else [])
        if len(ends[-1]) != 2 or ends[-1][0] == ends[-1][1]:
            raise InputError(f"{pair!r} is not a pair; give two different nodes")
    with crew_for(Budget.of(None, threads), report) as crew:
        predictor = Predictor(stored, metric, check_count("steps", steps, 2), crew)
        return predictor.scores(np.array(ends, np.int64).reshape(-1, 2))
