from itertools import product
from math import prod

import networkx as nx


def all_worlds(graph):
    """Each possible world of {u: {v: p}} as a NetworkX graph, with its chance."""
    edges = [(u, v, p) for u, row in graph.items() for v, p in row.items() if u < v]
    for exists in product((False, True), repeat=len(edges)):
        world = nx.empty_graph(graph)
        world.add_edges_from(edge[:2] for edge, there in zip(edges, exists, strict=True) if there)
        yield (
            world,
            prod(p if there else 1 - p for (_, _, p), there in zip(edges, exists, strict=True)),
        )


def mean_over_worlds(graph, measure):
    return sum(chance * measure(world) for world, chance in all_worlds(graph) if chance)


def expected_modularity(graph, parts):
    return mean_over_worlds(graph, lambda w: nx.community.modularity(w, parts) if w.size() else 0)
