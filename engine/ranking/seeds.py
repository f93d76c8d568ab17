"""Personalised PageRank: the restart probabilities, and the local push approximation."""

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.algorithms.local.rule import Rule, Settings
from coterie.graphs.graph import Graph, opened
from coterie.graphs.jobs import run_until
from coterie.local.running import query_names
from coterie.results.scores import LocalScores
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, NameLike

Seeds: TypeAlias = NameLike | Iterable[NameLike] | Mapping[Any, float]


def shares_of(names: Names, seeds: Seeds) -> tuple[Array, Array]:
    """Return the sorted indices of the seeds, and their weights scaled to sum to 1."""
    weights = defaultdict[int, float](float)
    if not hasattr(seeds, "items"):
        given = (
            list(seeds) if isinstance(seeds, Iterable) and not isinstance(seeds, str) else [seeds]
        )
        seeds = dict.fromkeys(query_names(names, given) if given else (), 1.0)
    for node, weight in seeds.items():
        weights[names.index(node)] += check_number(f"seeds[{node!r}]", weight, 0, 1e300)
    nodes = sorted(node for node, weight in weights.items() if weight)
    if not nodes:
        raise InputError("seeds is empty, or all its weights are 0; give at least one node")
    shares = np.array([weights[node] for node in nodes], np.float64)
    return np.array(nodes), shares / shares.sum()


def pushed_scores(
    graph: Graph,
    seeds: Seeds,
    damping: float,
    tolerance: float,
    weighted: bool,
    limits: tuple[float | None, int | None],
    crew: Crew,
) -> LocalScores:
    """Approximate PageRank around the seeds. `limits` holds the timeout and the memory limit."""
    from coterie.algorithms.local.methods.pagerank import SCORES_ONLY
    from coterie.algorithms.local.searcher import Searcher

    if damping == 1:
        raise InputError(
            "with damping=1 the walk never returns to the seeds; give a damping below 1"
        )
    fast, (timeout, memory) = opened(graph), limits
    nodes, shares = shares_of(fast.names, seeds)
    # A walk that is at a seed without edges starts again at once.
    shares /= 1 - damping * shares[[not fast.degree(node) for node in nodes.tolist()]].sum()
    alpha, epsilon = (1 - damping) / (1 + damping), check_number("tolerance", tolerance, 1e-15, 1)
    rule = Rule("pagerank", True, weighted, Settings(SCORES_ONLY, alpha=alpha, epsilon=epsilon))
    searcher = Searcher(fast, rule.steps)
    crew.started = time.perf_counter()  # loading does not count towards the timeout

    def push() -> None:
        for _ in searcher.run(nodes.tolist(), rule, memory, shares):
            crew.tick("pushing", searcher.visited, None)

    stop = run_until(timeout, crew, push)
    met = searcher.region.nodes[: searcher.region.state["count"][0]]
    scored = met[["index", "score"]][met["score"] > 0]
    scored = scored[np.argsort(scored["index"])]
    return LocalScores(fast, scored["index"].copy(), scored["score"].copy(), searcher.stop or stop)
