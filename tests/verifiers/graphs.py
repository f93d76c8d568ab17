import re


def simple_graph(edges):
    """{name: {neighbour: value}} in order of name, from (u, v) or (u, v, value)."""
    spellings = {str(name) for edge in edges for name in edge[:2]}
    integers = all(
        re.fullmatch("0|-?[1-9][0-9]*", name) and -(2**63) <= int(name) < 2**63
        for name in spellings
    )
    kind, order = (int, None) if integers else (str, str.encode)
    graph = {name: {} for name in sorted(map(kind, spellings), key=order)}
    for u, v, *value in edges:
        u, v, value = kind(u), kind(v), value[0] if value else 1.0
        if u != v and value > 0:
            graph[u][v] = graph[v][u] = max(value, graph[u].get(v, 0))
    return {u: {v: row[v] for v in sorted(row, key=order)} for u, row in graph.items()}


def in_order(graph):
    """Dictionaries compare equal in any order; this does not."""
    return [(node, list(row.items())) for node, row in graph.items()]
