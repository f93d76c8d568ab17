"""Kernels that pair stubs (edge ends without a partner) into edges, without loops or repeats.

A stub that finds no partner is dropped.
"""

from coterie.algorithms.core.randomness import below, draw, permuted
from coterie.storage.graph.row_access import find_slot
from coterie.storage.runtime.intrinsics import prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_TRIES = 50
_LOOK_AHEAD = 16


@kernel
def wire_inside(
    key: int, members: Array, starts: Array, degrees: Array, scratch: Array, ends: Array
) -> int:
    """Wire each community, whose members are in falling order of degree. Returns the edge count.

    A Fenwick tree draws partners by weight. A node's weight is in proportion to its remaining stubs
    while they are few, and grows faster if it must link to nearly every other member.
    """
    count = 0
    tree, left, drawn = scratch[0], scratch[1], scratch[2]
    for community in range(len(starts) - 1):
        nodes = members[starts[community] : starts[community + 1]]
        size, total, span = len(nodes), 0, 1
        while span < size:
            span *= 2
        tree[: span + 1] = 0
        for place in range(size):
            left[place] = degrees[nodes[place]]
            total += _add(tree, span, place, _weight(left[place], size))
        for place in range(size):
            total += _add(tree, span, place, -_weight(left[place], size))
            found = 0
            while found < left[place] and total:
                other = _pick(tree, span, below(key, count, total))
                total += _add(tree, span, other, -_weight(left[other], size))
                drawn[found] = other
                ends[count, 0], ends[count, 1] = nodes[place], nodes[other]
                found, count = found + 1, count + 1
            for other in drawn[:found]:
                left[other] -= 1
                total += _add(tree, span, other, _weight(left[other], size))
    return count


@kernel(inline=True)
def _weight(stubs: int, size: int) -> int:
    """The odds that a given member is linked to this one, as a whole number."""
    return int(16 * stubs * size / (size - stubs))


@kernel(inline=True)
def _add(tree: Array, span: int, place: int, amount: int) -> int:
    at = place + 1
    while at <= span:
        tree[u64(at)] += amount
        at += at & -at
    return amount


@kernel(inline=True)
def _pick(tree: Array, span: int, point: int) -> int:
    place, step = 0, span >> 1
    while step:
        weight = tree[u64(place + step)]
        passed = weight <= point
        place, point, step = place + step * passed, point - weight * passed, step >> 1
    return place


@kernel
def pair_outside(
    key: int,
    first: int,
    stubs: tuple[Array, Array, int, int],
    community: Array,
    seen: Array,
    flat: Array,
) -> int:
    """Pair stubs from pair `first` on. An invalid pair swaps an end with a later pair's.

    `stubs` is the running total of each node's stubs, a guide to the node of every `2^shift`th
    stub, that shift, and half the bits of the permutation.
    """
    before, guide, shift, half_bits = stubs
    for i in range(len(flat)):
        flat[i] = permuted(key, 2 * first + i, before[-1], half_bits)
    for i in range(len(flat)):
        prefetch(guide, flat[min(i + 2 * _LOOK_AHEAD, len(flat) - 1)] >> shift)
        prefetch(
            before, guide[min(flat[min(i + _LOOK_AHEAD, len(flat) - 1)] >> shift, len(guide) - 1)]
        )
        node = guide[flat[i] >> shift]
        while before[node + 1] <= flat[i]:
            node += 1
        flat[i] = node
    count = 0
    for pair in range(len(flat) // 2):
        prefetch(community, flat[min(2 * pair + _LOOK_AHEAD, len(flat) - 1)])
        prefetch(community, flat[min(2 * pair + _LOOK_AHEAD + 1, len(flat) - 1)])
        for attempt in range(_TRIES):
            source, target = flat[2 * pair], flat[2 * pair + 1]
            tag = draw(min(source, target), max(source, target)) >> 1
            slot = find_slot(seen, tag)
            if community[source] != community[target] and not seen[slot]:
                seen[slot] = tag + 1
                flat[2 * count], flat[2 * count + 1] = source, target
                count += 1
                break
            other = 2 * pair + 1 + below(draw(key, first + pair), attempt, len(flat) - 2 * pair - 1)
            flat[2 * pair + 1], flat[other] = flat[other], target
    return count
