from math import log, prod

from verifiers.siwo import support


def shell_of(graph, members):
    return sorted({v for u in members for v in graph[u]} - set(members))


def sharpness(graph, members):
    """Zhang's Equations 6.1 to 6.3."""
    boundary = {u for u in members if graph[u].keys() - set(members)}
    edges = [(v, p) for u in boundary for v, p in graph[u].items()]
    inside = sum(p / 2 if v in boundary else p for v, p in edges if v in members)
    return (
        round(inside / (inside + sum(p for v, p in edges if v not in members)), 12) if edges else 1
    )


def closeness(graph, members, node):
    """Equations 6.6 to 6.9."""
    linked = lambda v: 1 - prod(1 - graph[v].get(u, 0) for u in members)  # noqa: E731
    return round(sum(p if v in members else p * linked(v) for v, p in graph[node].items()), 9)


def local_r(graph, queries, method, steps=3):
    """Algorithm 5."""
    if method == "r":
        graph = {u: dict.fromkeys(row, 1.0) for u, row in graph.items()}
    members = list(queries)
    while True:
        ranked = []
        for node in shell_of(graph, members):
            r = sharpness(graph, [*members, node])
            k = closeness(graph, members, node) if method == "urk" else 0
            if r > sharpness(graph, members):
                ranked.append((-k, -r, node) if len(members) < steps else (-r, -k, node))
        if not ranked:
            return members
        members.append(min(ranked)[2])


def auto(graph, queries):
    """The whole order first, and then its best prefix. For graphs of under 1,000 nodes."""
    degree = {u: sum(row.values()) for u, row in graph.items()}
    weight = {
        u: {
            v: (support(graph, u, v) + p / 2) / (min(degree[u], degree[v]) + 1)
            for v, p in row.items()
        }
        for u, row in graph.items()
    }
    order = list(queries)
    while shell := shell_of(graph, order):
        order.append(
            max(shell, key=lambda v: round(sum(weight[v].get(u, 0) for u in order) / degree[v], 9))
        )

    def score(size):
        edges = [(v, w) for u in order[:size] for v, w in weight[u].items()]
        inside = (
            sum(w for v, w in edges if v in order[:size]) / sum(w for _, w in edges) if edges else 1
        )
        chance = max(0, size / len(graph) - 0.01)
        return round((inside - chance) / (1 - chance) - 0.08 * log(size), 9)

    sizes = range(min(len(order), max(3, len(queries))), len(order) + 1)
    allowed = [size for size in sizes if size <= 0.75 * len(graph)]
    if max(map(score, allowed), default=0) <= 0:
        allowed.append(len(order))
    return order[: max(allowed, key=score)]
