"""Expected modularity as Shen et al. compute it: over all worlds, or over classes of them.

PWP and APWP sum Equation 9 over how many edges exist inside a community, across its boundary, and
elsewhere. They differ in how they find the chance of each count: by listing subsets, or by a
discrete Fourier transform. All three are for small graphs, whose edges they hold in memory.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from coterie.algorithms.core.passes import Crew
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_MOST_STEPS = 1e12  # a good part of an hour
_WORLDS_AT_ONCE = 1 << 18
_FOURIER_STEPS = 4  # for one complex product


def _refuse_if_long(method: str, steps: float) -> None:
    if steps > _MOST_STEPS:
        raise InputError(
            f"method {method!r} would take hours or more on this graph;"
            " use 'exact', which gives the same value in linear time"
        )


def _edges(graph: Weighted, labels: Array) -> tuple[Array, Array]:
    """The labels at each edge's ends, and its probability."""
    sources = np.repeat(np.arange(graph.num_nodes), np.diff(graph.indptr))
    once = sources < graph.indices
    p = graph.weights[once].astype(np.float64) if len(graph.weights) else np.ones(once.sum())
    ends = labels[np.stack([sources[once], graph.indices[once]], 1)]
    return np.unique(ends, return_inverse=True)[1].reshape(-1, 2), p


def brute_force(graph: Weighted, labels: Array, crew: Crew) -> float:
    count = len(graph.indices) // 2
    _refuse_if_long("brute_force", 2.0 ** min(count, 100) * count * 2)
    ends, p = _edges(graph, labels)

    def task(first: int) -> float:
        volumes = np.empty(ends.max(initial=0) + 1)
        return _sum_worlds(ends, p, first, min(first + _WORLDS_AT_ONCE, 1 << count), volumes)

    return sum(crew.each("enumerating", task, range(0, 1 << count, _WORLDS_AT_ONCE)))


def pwp(graph: Weighted, labels: Array, crew: Crew) -> float:
    def chances(p: Array) -> Array:
        def task(first: int) -> Array:
            counts = np.zeros(len(p) + 1)
            _sum_subsets(p, first, min(first + _WORLDS_AT_ONCE, 1 << len(p)), counts)
            return counts

        parts = crew.each("enumerating", task, range(0, 1 << len(p), _WORLDS_AT_ONCE))
        return sum(parts, np.zeros(len(p) + 1))

    return _by_counts(
        "pwp", graph, labels, chances, lambda size: 2.0 ** min(size, 100) * size, crew
    )


def apwp(graph: Weighted, labels: Array, crew: Crew) -> float:
    def chances(p: Array) -> Array:
        roots = np.exp(2j * np.pi * np.arange(len(p) + 1) / (len(p) + 1))
        products = np.ones(len(roots), complex)
        _multiply_factors(p, roots, products)
        return np.fft.fft(products).real / len(roots)

    return _by_counts("apwp", graph, labels, chances, lambda size: _FOURIER_STEPS * size**2, crew)


def _by_counts(
    method: str,
    graph: Weighted,
    labels: Array,
    chances: Callable[[Array], Array],
    steps: Callable[[float], float],
    crew: Crew,
) -> float:
    _refuse_if_long(method, steps(len(graph.indices) / 6))  # one of the three sets is this large
    ends, p = _edges(graph, labels)
    communities = int(ends.max(initial=-1)) + 1
    inside = np.bincount(ends[ends[:, 0] == ends[:, 1], 0], minlength=communities)
    across = np.bincount(ends.reshape(-1), minlength=communities) - 2 * inside
    sizes = np.stack([inside, across, len(p) - inside - across], 1).astype(float)
    _refuse_if_long(method, (sizes + 1).prod(1).sum() + sum(map(steps, sizes.reshape(-1))))
    total = 0.0
    for community in range(communities):
        touching = (ends == community).sum(1)
        x, y, z = (chances(p[touching == count]) for count in (2, 1, 0))
        terms = crew.each("summing", partial(_sum_counts, y, z), range(len(x)))
        total += float((x * list(terms)).sum())
    return total


@kernel
def _sum_worlds(ends: Array, p: Array, first: int, last: int, volumes: Array) -> float:
    total = 0.0
    for world in range(first, last):
        chance, edges, inside = 1.0, 0, 0
        volumes[:] = 0
        for edge in range(len(p)):
            exists = world >> edge & 1
            chance *= p[edge] if exists else 1 - p[edge]
            edges, inside = edges + exists, inside + exists * (ends[edge, 0] == ends[edge, 1])
            volumes[ends[edge, 0]] += exists
            volumes[ends[edge, 1]] += exists
        if edges:
            squares = 0.0
            for volume in volumes:
                squares += volume * volume
            total += chance * (inside / edges - squares / (4 * edges * edges))
    return total


@kernel
def _sum_subsets(p: Array, first: int, last: int, counts: Array) -> None:
    for subset in range(first, last):
        chance, size = 1.0, 0
        for edge in range(len(p)):
            chance *= p[edge] if subset >> edge & 1 else 1 - p[edge]
            size += subset >> edge & 1
        counts[size] += chance


@kernel
def _multiply_factors(p: Array, roots: Array, products: Array) -> None:
    for chance in p:
        for place in range(len(roots)):
            products[place] *= 1 + (roots[place] - 1) * chance


@kernel
def _sum_counts(across_chances: Array, elsewhere_chances: Array, inside: int) -> float:
    total = 0.0
    for across in range(len(across_chances)):
        part = 0.0
        for elsewhere in range(int(inside + across == 0), len(elsewhere_chances)):
            share = 1 / (inside + across + elsewhere)
            part += elsewhere_chances[elsewhere] * (
                inside * share - ((inside + across / 2) * share) ** 2
            )
        total += across_chances[across] * part
    return total
