"""The part of a graph that a search has met, under dense local numbers.

All of a search's state lives here, so its kernel can return at any point and be called again.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.support import Marks
from coterie.storage.runtime.intrinsics import GOLDEN, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

NOT_QUEUED = 2**32 - 1


class Phase(IntEnum):
    SEED = 0
    SELECT = 1
    OPEN = 2
    MEASURE = 3
    UNMARK = 4
    ADMIT = 5
    EXPAND = 6
    FIND_LEAVES = 7
    ADMIT_LEAVES = 8
    CHOSEN = 9  # `state.current`, or none if that is negative
    SETTLE = 10
    SCAN = 11
    COMPARE = 12


class Status(IntEnum):
    """Why the kernel returned."""

    RUNNING = 0
    CONVERGED = 1
    FULL = 2
    NEEDS_NODES = 3
    NEEDS_PROFILE = 4  # of `state.wanted` entries
    NEEDS_ROWS = 5  # of the node `state.wanted`, and of its neighbours from `state.cursor` on
    NEEDS_COUNT = 6  # of more of a text's nodes
    DAMAGED = 7


NODE = np.dtype(
    [
        ("index", "u4"),  # in the graph
        ("links", "u4"),  # to members
        ("queued_at", "u4"),
        ("degree", "u4"),  # once it is visited
        ("member", "?"),
        ("visited", "?"),
        ("resolved", "?"),  # `top` is final
        ("slot", "u4"),
        ("volume", "f8"),  # its expected degree; negative until it is weighed
        ("support", "f8"),  # or the method's own weight, summed over its links
        ("share", "f8"),  # the same, each divided by its member's top
        ("top", "f8"),  # the largest support seen at it
        ("profile", "i8"),  # where its profile is cached, counted from the search's start
    ],
    align=True,
)
# What only the methods that follow the boundary keep for a node.
EDGE = np.dtype(
    [
        ("open_links", "u4"),  # from a member to nodes outside
        ("open_sum", "u4"),  # the exclusive or of their local numbers: the last one, in the end
        ("standing", "u1"),
        ("closing", "f8"),  # what the core gains from the members that hang on a shell node
        ("closing_links", "f8"),  # the weight of its own edges to them
        ("absent", "f8"),  # the chance that none of its links exists
    ],
    align=True,
)
CANDIDATE = np.dtype([("key", "f8"), ("index", "u4"), ("local", "u4")], align=True)
STATE = np.dtype(
    [
        (name, "i8")
        for name in (
            "phase",
            "allowance",  # work left in this call
            "count",  # of nodes
            "hashed",  # how many of them are in `slots`
            "size",  # how many nodes have been admitted
            "kept",  # how many of them are the answer so far
            "open_links",
            "ties",
            "visited",
            "queued",
            "seeded",
            "leaf_queries",
            "current",  # the local number of the node in hand
            "admitting",
            "cursor",  # in the row in hand
            "inner_cursor",  # in the row of the neighbour in hand
            "profiles_start",
            "profiles_end",
            "wanted",
        )
    ]
    + [
        (name, "f8")
        for name in (
            "partial",  # a sum over the row of the neighbour in hand
            "inside",  # the weight among members
            "outside",  # that from members to other nodes
            "core",  # that among members without a neighbour outside
            "best",
            "floor",
            "closest",
        )
    ],
    align=True,
)


class Region(NamedTuple):
    """A node's profile is, for each place in its row, the neighbour and the edge's support."""

    state: Array
    nodes: Array
    edges: Array
    slots: Array  # a hash table of `index << 32 | local + 1`
    heap: Array
    members: Array  # graph indices, in order of admission
    gains: Array
    profile_nodes: Array
    profile_supports: Array
    marks: Marks
    barred: Array  # by graph index, the nodes that may not join; empty if all may


@kernel(inline=True)
def _home(slots: Array, index: int) -> np.uint64:
    slot: np.uint64 = (u64(index) * GOLDEN) >> u64(31) & u64(len(slots) - 1)
    return slot


@kernel(inline=True)
def prefetch_slot(region: Region, index: int) -> None:
    prefetch(region.slots, i64(_home(region.slots, index)))


@kernel(inline=True)
def _probe(slots: Array, index: int) -> np.uint64:
    """The slot that holds a node, or the empty one where it belongs."""
    mask, slot = u64(len(slots) - 1), _home(slots, index)
    while slots[slot] and slots[slot] >> u64(32) != u64(index):
        slot = (slot + u64(1)) & mask
    return slot


@kernel(inline=True)
def rounded(value: float) -> float:
    """To 9 decimals, so that ties do not hang on the order in which terms were added."""
    return float(np.rint(value * 1e9) / 1e9)


@kernel(inline=True)
def is_barred(region: Region, index: int) -> bool:
    return bool(index < len(region.barred) and region.barred[u64(index)])


@kernel(inline=True)
def find(region: Region, index: int) -> int:
    """A node's local number, or -1."""
    return int(i64(region.slots[_probe(region.slots, index)] & u64(NOT_QUEUED)) - 1)


@kernel(inline=True)
def meet(region: Region, index: int) -> int:
    """A node's local number. There must be room for it, should it be new."""
    slot = _probe(region.slots, index)
    if region.slots[slot]:
        return int(i64(region.slots[slot] & u64(NOT_QUEUED)) - 1)
    state = region.state[0]
    local: int = state.count
    state.count = state.hashed = local + 1
    region.slots[slot] = u64(index) << u64(32) | u64(local + 1)
    node = region.nodes[u64(local)]
    node.index, node.links, node.queued_at, node.slot = index, 0, NOT_QUEUED, slot
    node.member = node.visited = node.resolved = False
    node.support = node.share = node.top = 0.0
    node.degree, node.volume, node.profile = 0, -1.0, -1
    return local


@kernel(inline=True)
def rehash(region: Region, count: int) -> None:
    """Enter up to `count` more nodes in a table that has been replaced with a larger one."""
    state = region.state[0]
    last = min(state.count, state.hashed + count)
    for local in range(state.hashed, last):
        node = region.nodes[local]
        node.slot = _probe(region.slots, node.index)
        region.slots[node.slot] = u64(node.index) << u64(32) | u64(local + 1)
    state.hashed = last


@kernel(inline=True)
def clear(region: Region) -> None:
    """Forget the last search, at a cost in proportion to it."""
    for local in range(region.state[0].hashed):
        region.slots[region.nodes[local].slot] = 0
    region.state.view(np.int64)[:] = 0
