from itertools import combinations
from math import log, log2


def log_likelihood(graph, labels, model, parameters):
    """The sum over pairs of nodes, each with its Poisson number of edges."""
    degree = {u: sum(row.values()) for u, row in graph.items()}
    double = sum(degree.values())
    volume = {c: sum(degree[u] for u in graph if labels[u] == c) for c in set(labels.values())}

    def rate(u, v):
        same = labels[u] == labels[v]
        if model == "ppm":
            return parameters[same] * (u != v)
        if model == "dcppm":
            return degree[u] * degree[v] * parameters[same] / double
        own = (1 - parameters) / volume[labels[u]] if same and degree[u] else 0
        return degree[u] * degree[v] * (own + parameters / double)

    total = -sum(rate(u, v) for u in graph for v in graph) / 2
    return total + sum(w * log(rate(u, v)) for u, row in graph.items() for v, w in row.items()) / 2


def best_match_f1(one, other):
    def side(a, b):
        return sum(max(2 * len(x & y) / (len(x) + len(y)) for y in b) for x in a) / len(a)

    return (side(one, other) + side(other, one)) / 2


def overlapping_nmi(one, other, nodes):
    def h(count):
        return -count * log2(count / nodes) if count else 0

    def entropy(x):
        return h(len(x)) + h(nodes - len(x))

    def given(x, y):
        a, b, c, d = map(h, (nodes - len(x | y), len(y - x), len(x - y), len(x & y)))
        return a + b + c + d - entropy(y) if a + d >= b + c - 1e-12 else entropy(x)

    own = [sum(map(entropy, side)) for side in (one, other)]
    left = [sum(min(given(x, y) for y in b) for x in a) for a, b in ((one, other), (other, one))]
    return (sum(own) - sum(left)) / 2 / max(own) if max(own) else 1


def pairs_together(communities):
    return {pair for each in communities for pair in combinations(sorted(each), 2)}
