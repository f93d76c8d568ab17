from math import log

import networkx as nx
import numpy as np


def other_edges_share(chances):
    """E[1 / (2 + K)] by the Poisson-binomial distribution itself."""
    counts = np.ones(1)
    for p in chances:
        counts = np.convolve(counts, [1 - p, p])
    return (counts / (2 + np.arange(len(counts)))).sum()


def link_score(peer, metric, x, y):
    """`peer` has each edge's probability as its weight."""
    common = list(nx.common_neighbors(peer, x, y))

    def p(u, v):
        return peer[u][v]["weight"]

    def bayes(z):
        closed, k, n = nx.triangles(peer, z), peer.degree(z), len(peer)
        return log(
            max(n * (n - 1) / 2 / peer.size() - 1, 1e-300)
            * (closed + 1)
            / (k * (k - 1) / 2 - closed + 1)
        )

    def walked(u, v, steps):
        if not steps:
            return u == v
        return sum(walked(w, v, steps - 1) for w in peer[u]) / peer.degree(u)

    def ura(z):
        return other_edges_share([p(z, w) for w in peer[z] if w not in (x, y)])

    if metric == "srw":
        both = (
            peer.degree(u) * walked(u, v, steps) for u, v in ((x, y), (y, x)) for steps in (1, 2, 3)
        )
        return sum(both) / (2 * peer.size())
    by_networkx = {
        "ra": nx.resource_allocation_index,
        "aa": nx.adamic_adar_index,
        "jaccard": nx.jaccard_coefficient,
    }
    if metric in by_networkx:
        return next(iter(by_networkx[metric](peer, [(x, y)])))[2]
    terms = {
        "cn": lambda z: 1,
        "ucn": lambda z: p(x, z) * p(y, z),
        "ura": lambda z: p(x, z) * p(y, z) * ura(z),
        "wcn": lambda z: p(x, z) + p(y, z),
        "wra": lambda z: (p(x, z) + p(y, z)) / peer.degree(z, "weight"),
        "waa": lambda z: (p(x, z) + p(y, z)) / log(1 + peer.degree(z, "weight")),
        "lnb_cn": bayes,
        "lnb_ra": lambda z: bayes(z) / peer.degree(z),
    }
    return sum(map(terms[metric], common))
