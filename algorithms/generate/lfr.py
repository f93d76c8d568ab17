"""The benchmark of Lancichinetti, Fortunato and Radicchi (2008), without its rewiring.

Degrees and community sizes follow power laws, and a share `mixing` of each node's edges leaves
its community. Rewiring needs the edges in memory, so we wire them right at once. Inside a
community, each node in turn draws all its partners without replacement. Between communities,
stubs are paired through a permutation that is computed rather than stored.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.algorithms.core.randomness import below, key_for
from coterie.algorithms.generate.planted import BATCH_EDGES, Planted, cuts
from coterie.algorithms.generate.wiring import pair_outside, wire_inside
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option


class Settings(NamedTuple):
    nodes: int
    degree: float
    max_degree: int
    mixing: float
    degree_exponent: float
    community_exponent: float
    min_community: int
    max_community: int


def plant_lfr(settings: Settings, seed: int) -> Planted:
    rng, count = np.random.default_rng(seed), settings.nodes
    degrees = _degrees(settings, rng)
    sizes = _community_sizes(settings, rng)
    inside = np.floor((1 - settings.mixing) * degrees + rng.random(count)).astype(np.int32)
    starts, seats = running_total(sizes), np.repeat(np.arange(len(sizes), dtype="u4"), sizes)
    community = np.empty(count, np.uint32)
    _seat(key_for(seed, 0), np.argsort(-inside, kind="stable"), inside, starts, seats, community)
    members = np.lexsort((-inside, community))
    inside_stubs = running_total(inside[members])[starts]
    outside_stubs = running_total(degrees - inside)
    pairs = int(outside_stubs[-1]) // 2
    guide_shift = max(0, (2 * pairs // count).bit_length() - 1)
    guide = outside_stubs.searchsorted(np.arange(0, 2 * pairs + 2, 1 << guide_shift), "right") - 1

    def inside_batch(first: int, last: int) -> Array:
        ends = np.empty(((inside_stubs[last] - inside_stubs[first]) // 2 + 1, 2), np.int64)
        scratch = np.empty((3, 2 * int(sizes[first]) + 2), np.int64)  # the first is the largest
        key, spans = key_for(seed, 1, first), starts[first : last + 1]
        return ends[: wire_inside(key, members, spans, inside, scratch, ends)]

    def outside_batch(first: int) -> Array:
        ends = np.empty((min(BATCH_EDGES, pairs - first), 2), np.int64)
        seen = np.zeros(2 << len(ends).bit_length(), np.int64)
        half_bits, key = ((2 * pairs).bit_length() + 1) // 2, key_for(seed, 2)
        stubs = (outside_stubs, guide, guide_shift, half_bits)
        return ends[: pair_outside(key, first, stubs, community, seen, ends.reshape(-1))]

    batches = [partial(inside_batch, *span) for span in pairwise(cuts(inside_stubs // 2))]
    batches += [partial(outside_batch, first) for first in range(0, pairs, BATCH_EDGES)]
    edges = int(inside_stubs[-1]) // 2 + pairs
    return Planted(members, starts, list(batches), edges, pairs / edges)


def _chances(low: float, high: int, exponent: float) -> tuple[Array, Array]:
    """A power law on integers: values and chances. A fractional `low` thins the smallest value."""
    values = np.arange(int(low), high + 1)
    weights = (values / values[0]) ** -exponent
    weights[0] *= 1 - low % 1
    return values, weights / weights.sum()


def _degrees(settings: Settings, rng: np.random.Generator) -> Array:
    def law(low: float) -> tuple[Array, Array]:
        return _chances(low, settings.max_degree, settings.degree_exponent)

    least_mean = np.dot(*law(1))
    if not least_mean - 1e-9 <= settings.degree <= settings.max_degree:
        raise InputError(
            f"{option('degree', settings.degree)} cannot be reached; with this max_degree and"
            f" degree_exponent, give a mean degree from {least_mean:.3g} to {settings.max_degree}"
        )
    low, high = 1.0, float(settings.max_degree)
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if np.dot(*law(middle)) < settings.degree else (low, middle)
    values, chances = law(low)
    # Stratified sampling: one draw from each of n equal slices, to match the mean and the tail.
    slices = (rng.permutation(settings.nodes) + rng.random(settings.nodes)) / settings.nodes
    return values[np.cumsum(chances)[:-1].searchsorted(slices, "right")].astype(np.int32)


def _community_sizes(settings: Settings, rng: np.random.Generator) -> Array:
    """Draw community sizes that add up to the number of nodes, largest first."""
    count, low, high = settings.nodes, settings.min_community, settings.max_community
    fewest, most = -(-count // high), count // low
    if fewest > most:
        raise InputError(
            f"{count} nodes cannot be split into communities of {low} to {high} nodes; change"
            " min_community or max_community"
        )
    values, chances = _chances(low, high, settings.community_exponent)
    sizes = rng.choice(values, most, p=chances)
    sizes = sizes[: min(most, max(fewest, np.cumsum(sizes).searchsorted(count) + 1))]
    while excess := int(sizes.sum()) - count:
        able = np.flatnonzero(sizes > low if excess > 0 else sizes < high)
        sizes[rng.permutation(able)[: abs(excess)]] -= np.sign(excess)
    return -np.sort(-sizes)


@kernel
def _seat(
    key: int, order: Array, inside: Array, starts: Array, seats: Array, community: Array
) -> None:
    """Put each node, by falling inner degree, in a random community large enough for that degree.

    If all such are full, it joins the largest with room, and its surplus edges go outside.
    """
    opened = 0
    for taken in range(len(order)):
        node = order[taken]
        while opened < len(starts) - 1 and (
            starts[opened + 1] - starts[opened] > inside[node] or starts[opened] == taken
        ):
            opened += 1
        seat = taken + below(key, taken, starts[opened] - taken)
        community[node], seats[seat] = seats[seat], seats[taken]
        inside[node] = min(inside[node], starts[community[node] + 1] - starts[community[node]] - 1)
