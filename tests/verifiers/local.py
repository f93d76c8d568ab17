from math import prod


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
