"""The stochastic block model (Holland, Laskey and Leinhardt 1983).

Each node skips from one of its later neighbours to the next, so the cost is that of the edges.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.algorithms.core.randomness import draw, key_for, misses
from coterie.algorithms.generate.planted import Planted, cuts
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array


def plant_blocks(sizes: Array, p_in: float, p_out: float, seed: int) -> Planted:
    starts = running_total(sizes)
    count, key = int(starts[-1]), key_for(seed, 0)
    members = np.random.default_rng(seed).permutation(count)
    block_ends = np.repeat(starts[1:], sizes)
    expected = running_total(
        p_in * (block_ends - np.arange(count) - 1) + p_out * (count - block_ends)
    )

    def batch(first: int, last: int) -> Array:
        link = partial(_link_later_nodes, key, members, block_ends, first, last, p_in, p_out)
        ends = np.empty((link(np.empty((0, 2), np.int64)), 2), np.int64)
        link(ends)
        return ends

    batches = [partial(batch, *span) for span in pairwise(cuts(expected))]
    return Planted(members, starts, list(batches), round(expected[-1]))


@kernel
def _link_later_nodes(
    key: int,
    members: Array,
    block_ends: Array,
    first: int,
    last: int,
    p_in: float,
    p_out: float,
    ends: Array,
) -> int:
    """Returns the number of edges, and writes those that `ends` has room for."""
    count = 0
    for place in range(first, last):
        own_key, draws, block_end = draw(key, place), 0, block_ends[place]
        for other, stop, chance in ((place + 1, block_end, p_in), (block_end, len(members), p_out)):
            while True:
                other += misses(own_key, draws, chance)
                draws += 1
                if other >= stop:
                    break
                if count < len(ends):
                    ends[count, 0], ends[count, 1] = members[place], members[other]
                count += 1
                other += 1
    return count
