"""A user's program that passes NumPy integers. test_numpy_integers.py type-checks and runs it."""

from collections.abc import Callable
from typing import Any, assert_type

import numpy as np

import coterie

EDGES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


def results(n: Callable[[int], np.int64]) -> list[Any]:
    """Every integer that goes into Coterie is made by `n`."""
    graph = coterie.from_edges([(n(u), n(v)) for u, v in EDGES], nodes=[n(7)])
    halves = [[n(1), n(2), n(3)], [n(4), n(5), n(6), n(7)]]
    community = coterie.search(graph, n(1), size=n(3), max_size=n(5))
    partition = coterie.detect(graph, seed=n(1), iterations=n(2), max_size=n(4), threads=n(2))
    scores = coterie.rank(graph, "betweenness", samples=n(3), seed=n(1))
    features = {n(node): {"likes": [1, 0]} for node in range(1, 10)}
    placer = coterie.Placer(graph, halves, features=features)
    changed = coterie.update(graph, add=[(n(1), n(9))], add_nodes=[n(8)], remove_nodes=[n(2)])
    coterie.generate.lfr(
        "lfr.txt", nodes=n(120), max_degree=n(30), min_community=n(20), seed=n(1), threads=n(1)
    )
    coterie.generate.sbm("sbm.txt", sizes=[n(100), n(100)], p_in=0.1, p_out=0, seed=n(1))

    assert_type(community.nodes, list[int | str])
    assert_type(graph.neighbors(n(1)), list[int | str])
    assert_type(graph.degree(n(1)), int)
    assert_type(scores.top(n(1)), list[tuple[int | str, float]])
    assert_type(next(iter(partition)), int | str)
    return [
        (graph.neighbors(n(1)), graph.has_edge(n(1), n(2)), list(graph.edges(n(1)))),
        (community.nodes, n(1) in community, n(1) in graph),
        [each.nodes for each in coterie.search_many(graph, [n(1), [n(4), n(5)]], threads=n(2))],
        coterie.evaluate(graph, halves, samples=n(2), seed=n(1))["auto"]["f1"],
        (partition[n(1)], partition.get(n(4)), partition.summary(n(1))),
        coterie.detect(graph, initial=halves, fixed=[n(1)]).communities(),
        coterie.detect_levels(graph, max_size=n(3), seed=n(1))[-1].sizes,
        (scores[n(3)], scores.top(n(2)), scores.samples),
        coterie.rank(graph, "pagerank", seeds=n(1)).top(),
        coterie.score(graph, halves, reliability=True, samples=n(5), seed=n(1)),
        coterie.member_reliability(graph, [n(1), n(2)], samples=n(5)),
        coterie.predict_links(graph, node=n(1), top=n(2), steps=n(2)),
        coterie.link_scores(graph, [(n(1), n(4))]).tolist(),
        coterie.evaluate_links(graph, hide=0.3, top=n(2), splits=n(2), seed=n(1)),
        list(coterie.subgraph(graph, [n(1), n(2), n(3)], core=n(2))),
        list(coterie.ego(graph, n(1), radius=n(2))),
        list(coterie.relabel(graph, {n(node): n(node + 10) for node in range(1, 8)})),
        (list(changed), changed.last_update),
        (placer.add(n(8), [n(1)]), placer.add_many([(n(9), n(8))])[0], placer.move(n(8))),
        (list(coterie.open("lfr.txt").edges()), list(coterie.open("sbm.txt").edges())),
    ]


def mistakes(graph: coterie.Graph) -> None:
    """This is never run. In strict mode, mypy reports an `ignore` that is not needed."""
    coterie.search(graph, np.float64(1))  # type: ignore[arg-type]
    coterie.search(graph, 1, size=np.float64(3))  # type: ignore[arg-type]
