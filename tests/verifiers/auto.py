"""`auto` as docs/methods.md defines it, with every similarity and key worked out anew."""

from collections import Counter, deque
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
    scored = greedy(graph, similar, queries, resolution)
    members = answer = mended(graph, scored)
    if size:
        members = widened(graph, similar, answer[:size], len(queries), size)
    if len(members) != len(answer):
        scored = members
    return members, cohesion_of(graph, similar, scored) - 0.1 * resolution * log(len(scored))


def inside(values, members):
    held = set(members)
    edges = [(v in held, value) for u in members for v, value in values[u].items()]
    return sum(v for is_held, v in edges if is_held) / sum(v for _, v in edges) if edges else 1


def cohesion_of(graph, similar, members):
    chance = max(0, len(members) / len(graph) - 0.01)
    held = 0.75 * inside(similar, members) + 0.25 * inside(graph, members)
    return (held - chance) / max(1 - chance, 0.25)


def greedy(graph, similar, queries, resolution):
    members, kept, best, best_cohesion, settled, cohesions = list(queries), 0, 0, 0, False, {}

    def pull(node):
        return sum(similar[node].get(member, 0) for member in members)

    def links(node):
        return len(graph[node].keys() & set(members))

    def key(node):
        if len(members) < len(queries) + 9:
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

    while True:
        count, keys = len(members), {node: key(node) for node in shell()}
        group = [node for node in keys if keys[node] == max(keys.values())]
        is_cohesive = count >= max(40, len(queries) + 9) and inside(similar, members) > 0.5
        if group and is_cohesive and keys[group[0]] < 1 / 32:
            group = []
        cohesion = cohesion_of(graph, similar, members)
        cohesions[count], score = cohesion, cohesion - 0.1 * resolution * log(count)
        connects = count <= 2 * kept and is_connected(graph, members) > is_connected(
            graph, members[:kept]
        )
        if not settled or score > best or connects:
            kept, best, best_cohesion = count, score, cohesion
            splits = group and links(group[0]) == count
            splits = splits and pull(group[0]) * count >= sum(map(pull, members))
            settled = not (count < 3 or splits)
        if not group:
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
    return members[:kept]


def mended(graph, members):
    links = Counter(other for member in members for other in graph[member])
    weakest = min(links[member] for member in members)
    added = [
        node
        for node, count in sorted(links.items())
        if node not in members and 3 * count >= 2 * len(members) and count > 2 * weakest
    ]
    return members + added if len(added) <= max(32, len(members) // 4) else members


def widened(graph, similar, answer, queries, size, restart=0.01, accuracy=3):
    members, visits, volume, goal = list(answer), {}, dict.fromkeys(answer, 0), 4
    residual = {
        node: 0.5 / len(answer) + 0.5 * (place < queries) / queries
        for place, node in enumerate(answer)
    }

    def push(tolerance):
        queue = deque(node for node in residual if residual[node] > tolerance * volume[node])
        while queue:
            node = queue.popleft()
            if node not in visits:
                visits[node], volume[node] = 0, sum(graph[node].values())
                for other, strength in graph[node].items():
                    volume.setdefault(
                        other, strength / coded(strength / sum(graph[other].values()))
                    )
                    residual.setdefault(other, 0)
            flow = (1 - restart) * residual[node] / (sum(similar[node].values()) or 1)
            visits[node], residual[node] = visits[node] + residual[node], 0
            for other, value in similar[node].items():
                before = residual[other]
                residual[other] += flow * value
                if before <= tolerance * volume[other] < residual[other]:
                    queue.append(other)

    def shell():
        return sorted({v for u in members for v in graph[u]} - set(members))

    def mass_and_pull(node):
        return sum(similar[node].values()), sum(similar[node].get(member, 0) for member in members)

    def closeness(node):
        return float32((visits[node] + residual[node]) / sum(similar[node].values()))

    while len(members) < size and shell():
        goal *= 2
        if goal > len(members):
            strength = sum(value for member in members for value in graph[member].values())
            push(len(members) / (accuracy * goal * strength))
        while len(members) < min(goal, size) and (near := [v for v in shell() if v in visits]):
            waiting = [node for node in near if closeness(node) == max(map(closeness, near))]
            for node in waiting:
                mark = mass_and_pull(node)
                twins = [v for v in graph[node] if v in visits and mass_and_pull(v) == mark]
                members.append(node)
                waiting += [v for v in twins if v not in members + waiting]
    return members[:size]


def core_of_hub(graph, similar, hub):
    def sample(node):
        return list(graph[node])[:: (len(graph[node]) - 1) // 512 + 1]

    def pull(node):
        return float32(sum(similar[node].get(member, 0) for member in core))

    core = [hub]
    core.append(max(sample(hub), key=pull))
    candidates = sorted({*sample(hub), *sample(core[1])})
    while len(core) < 10:
        core.append(max((node for node in candidates if node not in core), key=pull))
    return core


def is_connected(graph, nodes):
    reached = list(nodes[:1])
    for node in reached:
        reached += [other for other in nodes if other in graph[node] and other not in reached]
    return len(reached) == len(nodes)
