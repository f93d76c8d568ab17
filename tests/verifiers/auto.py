"""`auto` as docs/methods.md defines it, with every similarity and key worked out anew."""

from math import floor, frexp, inf, ldexp, log, sqrt
from statistics import fmean

from numpy import float32


def coded(value):
    """To 11 significant bits."""
    fraction, exponent = frexp(max(value, 2**-39))
    return ldexp(floor(fraction * 2048 + 0.5) / 2048, exponent)


def similarities(graph):
    """`graph` has each edge's strength."""
    top = {u: max(row.values(), default=1) for u, row in graph.items()}
    vector = {u: {v: s / top[u] for v, s in row.items()} for u, row in graph.items()}
    degree = {u: sum(x * x for x in row.values()) for u, row in vector.items()}

    def similarity(u, v):
        common = sum(x * vector[v].get(w, 0) for w, x in vector[u].items())
        low, high = sorted((degree[u], degree[v]))
        return graph[u][v] / sqrt(top[u] * top[v]) * (common + 0.5) / (low**0.75 * high**0.25)

    return {u: {v: similarity(u, v) for v in row} for u, row in graph.items()}


def auto(graph, similar, queries, resolution=1.0, size=None):
    """The members, and their score. `similar` has the coded similarities."""
    members, kept, best, best_cohesion, settled, cohesions = list(queries), 0, 0, 0, False, {}

    def pull(node):
        return sum(similar[node].get(member, 0) for member in members)

    def links(node):
        return len(graph[node].keys() & set(members))

    def key(node):
        if len(members) < len(queries) + 9 or (size and size <= 15):
            return float32(pull(node))
        strength, cap = sum(graph[node].values()), 0
        for place, member in enumerate(members):
            if member in graph[node]:
                earlier = [each for other in members[:place] for each in similar[other].values()]
                ratio = similar[node][member] / (0.4 * fmean(earlier)) if earlier else inf
                cap += coded(graph[node][member] / strength) * min(4 / 3, ratio)
        total = coded(sum(similar[node].values()))
        return min(float32(cap), float32(pull(node)) / float32(total))

    def shell():
        return sorted({v for u in members for v in graph[u]} - set(members))

    def inside(values):
        edges = [(v in members, value) for u in members for v, value in values[u].items()]
        return sum(v for held, v in edges if held) / sum(v for _, v in edges) if edges else 1

    while True:
        count, keys = len(members), {node: key(node) for node in shell()}
        group = [node for node in keys if keys[node] == max(keys.values())]
        by_share = count >= len(queries) + 9 and not size
        if group and by_share and count >= 40 and inside(similar) > 0.5 and keys[group[0]] < 1 / 32:
            group = []
        chance = max(0, count / len(graph) - 0.01)
        cohesion = (0.75 * inside(similar) + 0.25 * inside(graph) - chance) / max(1 - chance, 0.25)
        cohesions[count], score = cohesion, cohesion - 0.1 * resolution * log(count)
        connects = count <= 2 * kept and is_connected(graph, members) > is_connected(
            graph, members[:kept]
        )
        if not settled or score > best or connects:
            kept, best, best_cohesion = count, score, cohesion
            splits = group and links(group[0]) == count
            splits = splits and pull(group[0]) * count >= sum(map(pull, members))
            settled = not (size or count < 3 or splits)
        if not group or count == size:
            break
        if settled:
            if 0.1 * resolution * log(count / kept) >= 0.75 * (1 - best_cohesion):
                break
            half = min(each for each in cohesions if each >= count // 2)
            is_over = kept >= half and cohesion < best_cohesion - 0.02
            patience = 40 if len(graph) >= 2000 else kept + 100
            if count >= kept + patience and (is_over or cohesion <= cohesions[half] + 0.02):
                break
        members += group
        if count == 1:
            mark = (pull(members[0]), len(group))
            members += [node for node in shell() if (pull(node), links(node)) == mark]
        members = members[:size]
    return members[:kept], best


def is_connected(graph, nodes):
    reached = list(nodes[:1])
    for node in reached:
        reached += [other for other in nodes if other in graph[node] and other not in reached]
    return len(reached) == len(nodes)
