"""Which nodes a sweep looks at, and in what order.

They are shuffled in long blocks, which keep what locality the names have. If communities have
consecutive numbers, that order lets the first to form swallow the next, and puts neighbours in one
batch. So such nodes are taken in strides, a window at a time.
"""

from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.randomness import below
from coterie.algorithms.detection.moving.choice import Level
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_FEW_NODES, _BLOCKS = 1 << 10, 64  # up to the first, each node is a block of its own
_WINDOW = 1 << 20  # nodes


class Order(NamedTuple):
    key: Array  # one number, which rises with each sweep of any level
    blocks: Array
    nodes: Array
    before: Array  # the running total of the nodes' degrees

    @classmethod
    def for_nodes(cls, count: int, key: Array) -> "Order":
        nodes, before = np.empty(count + 1, np.uint32), np.empty(count + 2, np.int64)
        return cls(key, np.empty(_FEW_NODES, np.int64), nodes, before)


@kernel
def list_restless(level: Level, slack: Array, skipped: Array, order: Order, shuffles: bool) -> int:
    """List the nodes that have no slack left and are not `skipped`. Returns their number."""
    indptr, in_strides = level.graph.indptr, level.is_clustered
    count, found, work = len(indptr) - 1, 0, 0
    blocks = 1 if not (shuffles or in_strides) else count if count <= _FEW_NODES else _BLOCKS
    order.key[0] += 1
    for block in range(blocks):
        other = below(order.key[0], block, block + 1)
        order.blocks[block] = order.blocks[other]
        order.blocks[other] = block
    length, step, order.before[0] = -(-count // max(blocks, 1)), blocks if in_strides else 1, 0
    for window in range(0, count if in_strides else 1, _WINDOW):
        for place in range(blocks):
            node = window + order.blocks[place] * (1 if in_strides else length)
            end = min(window + _WINDOW if in_strides else node + length, count)
            while node < end:
                wanted = i64(slack[u64(node)] < 0)
                if len(skipped):
                    wanted *= not skipped[u64(node)]
                work += wanted * (indptr[u64(node + 1)] - indptr[u64(node)])
                order.nodes[u64(found)], order.before[u64(found + 1)] = node, work
                found += wanted
                node += step
    return found
