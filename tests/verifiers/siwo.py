from functools import cache
from itertools import combinations


def support(graph, u, v):
    common = sorted(graph[u].keys() & graph[v].keys())
    return graph[u][v] * sum(graph[u][w] * graph[v][w] for w in common)


def siwo(graph, queries, method, threshold=None, warmup=4, max_size=None):
    """The members in order, and their strength. Every gain is worked out anew at every step."""
    if method == "siwo":
        graph = {u: dict.fromkeys(row, 1.0) for u, row in graph.items()}
    if threshold is None:
        threshold = 0 if method == "siwo" else 0.82

    @cache
    def top(u):
        return max(support(graph, u, v) for v in graph[u])

    @cache
    def strength(u, v):
        sup = support(graph, u, v)
        b = sup * (1 / top(u) + 1 / top(v)) if sup else 0
        return b - 1 if method == "siwo" else b / 2

    members = list(queries)
    leaves = [query for query in queries if len(graph[query]) == 1]
    members += dict.fromkeys(v for leaf in leaves for v in graph[leaf] if v not in members)
    while shell := sorted({v for u in members for v in graph[u]} - set(members)):
        if max_size and len(members) >= max_size:
            break
        links = {v: [u for u in members if u in graph[v]] for v in shell}
        gains = {v: round(sum(strength(u, v) for u in links[v]), 9) for v in shell}
        best = max(shell, key=gains.get)
        warming = len(members) - len(leaves) < warmup
        supported = any(support(graph, u, best) for u in links[best])
        if not (gains[best] > threshold or (warming and supported)):
            members += [v for v in shell if len(graph[v]) == 1]
            break
        members.append(best)
    members = members[:max_size]
    return members, sum(strength(u, v) for u, v in combinations(members, 2) if v in graph[u])
