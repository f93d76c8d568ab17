"""How well each node's attributes fit those of the members, for one round of the diffusion.

Texts and words are weighted by TF-IDF. A node's affinity is the product of its vector with the mean
vector of the members, less that of the whole graph. For a number or a date it falls with the
distance from the members' mean. Early members count most in a mean, so that it does not drift away
from the query. Only the attributes of opened nodes are read.
"""

from collections.abc import Iterator

import numpy as np

from coterie.algorithms.local.region import Region
from coterie.storage.graph.attributes import TEXT, WORDS, Attribute
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_MOST_DEVIATIONS = 4
_MOST_EXPONENT = 20


def set_boosts(region: Region, attributes: list[Attribute], weight: float) -> Iterator[None]:
    """Set the factor by which each opened node's closeness is multiplied."""
    nodes = region.nodes[: region.state["count"][0]]
    opened = np.flatnonzero(nodes["opened"])
    if not len(opened):
        return
    opened = opened[np.argsort(nodes["index"][opened])]  # so that sums do not depend on the index
    indices, near = nodes["index"][opened], np.zeros(len(opened))
    members = region.members[: region.state["size"][0]]
    _, places, ranks = np.intersect1d(indices, members, assume_unique=True, return_indices=True)
    near[places] = 1 / (ranks + 2)
    own = np.zeros(len(opened))
    for each in attributes:
        fit = _fit_of_words if each.type in (TEXT, WORDS) else _fit_of_numbers
        own += _standardised(fit(each, indices, near / (near.sum() or 1)))
        yield
    by_local, around = np.zeros(len(nodes)), np.empty(len(opened))
    by_local[opened] = own
    _mean_around(region, opened, by_local, around)
    affinity = _standardised(own + around).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    nodes["boost"][opened] = np.exp((weight * affinity).clip(-_MOST_EXPONENT, _MOST_EXPONENT))


def _fit_of_words(attribute: Attribute, nodes: Array, near: Array) -> Array:
    codes, owners = attribute.codes_of(nodes)
    if not len(codes):
        return np.zeros(len(nodes))
    used, places = np.unique(codes, return_inverse=True)
    shares = np.maximum(attribute.counts[used], 1) / attribute.size
    rarity = 1 - np.log(shares)
    norms = np.sqrt(np.bincount(owners, rarity[places] ** 2, len(nodes)))
    entries = rarity[places] / norms[owners]
    # The norms of other nodes are not known, and are taken to be like these.
    overall = shares * rarity * np.mean(1 / norms[norms > 0])
    typical = np.bincount(places, entries * near[owners]) - overall
    return np.bincount(owners, entries * typical[places], len(nodes))


def _fit_of_numbers(attribute: Attribute, nodes: Array, near: Array) -> Array:
    """By rank, so that the unit and any outliers do not matter."""
    numbers, fits = attribute.numbers(nodes), np.zeros(len(nodes))
    if near[given := ~np.isnan(numbers)].any():
        rising = np.sort(numbers[given])
        ranks = rising.searchsorted(numbers[given]) + rising.searchsorted(numbers[given], "right")
        distances = np.abs(ranks - np.average(ranks, weights=near[given]))
        fits[given] = distances.mean() - distances
    return fits


def _standardised(values: Array) -> Array:
    spread = values.std()
    return (values - values.mean()) / spread if spread > 1e-9 else np.zeros(len(values))


@kernel
def _mean_around(region: Region, opened: Array, values: Array, means: Array) -> None:
    """For each opened node, the mean value of its opened neighbours."""
    for place in range(len(opened)):
        node, total, count = region.nodes[u64(opened[place])], 0.0, 0
        base = node.profile - region.state[0].profiles_start
        for other in region.profile_nodes[base : base + node.degree]:
            total, count = total + values[other], count + region.nodes[other].opened
        means[place] = total / max(count, 1)
