"""The region: the part of a graph that a search has met, under dense local numbers.

All of a search's state lives here, so its kernel can return at any point and be called again.

The queries are the nodes that a search starts from, and the members are those admitted so far. The
shell is the members' neighbours that are not members. A node is met once it has a local number, and
visited once its row has been looked up. The node in hand is the one being measured or admitted. The
allowance is the work left in this call of the kernel, in entries of a row.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from coterie.algorithms.core.support import PIECE, Marks
from coterie.algorithms.local.recall import Recall
from coterie.algorithms.local.tournament import empty
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import GOLDEN, as_words, i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

NOT_QUEUED = 2**32 - 1
_FIRST_TABLE = 1 << 11
_UNSPREAD = 1 << 31  # with this multiplier, a node's slot is its index
_CACHED_TABLE = 1 << 12  # up to here, prefetching a slot gains nothing
NODE_COST = 32  # of touching one node's record, in elements of a scanned row


class Phase(IntEnum):
    CHOOSE = 0  # the method's turn
    OPEN = 1
    MEASURE = 2
    UNMARK = 3
    ADMIT = 4
    EXPAND = 5
    COPY = 6


class Status(IntEnum):
    """Why the kernel returned."""

    RUNNING = 0
    CONVERGED = 1
    FULL = 2
    NEEDS_NODES = 3
    NEEDS_PROFILE = 4  # the profile buffers must hold `state.wanted` entries
    NEEDS_ROWS = 5  # load the row of `state.wanted`, and its neighbours' from `state.cursor` on
    NEEDS_COUNT = 6  # more of a text's nodes must be counted
    DAMAGED = 7
    BOUNDED = 8  # it has an answer, but was not allowed to explore all that it could
    NEEDS_AFFINITY = 9  # the attributes of the nodes must be compared; see auto/affinity.py


_NODE = {
    "profile": "i8",  # where its profile is cached, counted from the search's start
    "index": "u4",  # in the graph
    "links": "u4",  # to members
    "queued_at": "u4",
    "degree": "u4",  # once it is visited
    "piece": "u4",  # a member that it is connected to, while the members are not all connected
    "member": "?",
    "visited": "?",
    # What has been requested from disk: 1 for its row's bounds, 2 for the row too.
    "requested": "u1",
    "measured": "?",  # whether all of its edges to non-members have been measured
}
_STATE = dict.fromkeys(
    (
        "phase",
        "allowance",  # work left in this call
        "count",  # of nodes
        "hashed",  # how many of them are in `slots`
        "table",  # how many slots are in use; few, so that a small search stays in the cache
        "spread",  # the hash function's multiplier
        "queries",  # how many there are
        "size",  # how many nodes have been admitted
        "waiting",  # `members` up to here have been chosen
        "kept",  # how many members are the answer so far
        "pieces",  # the connected components of the members
        "kept_pieces",
        "scored",  # the members up to here keep their scores if they are admitted again
        "visited",
        "queued",
        "current",  # the local number of the node in hand
        "admitting",  # whether it joins once it is measured
        "cursor",  # in the row in hand
        "inner_cursor",  # in the row of the neighbour in hand
        "profiles_start",
        "profiles_end",
        "keeps_profiles",  # whether they are all kept, and have values for members too
        "twin",  # the node that was measured last, with its degree and its profile's place
        "twin_degree",
        "twin_base",
        "wanted",
        "wants_one",  # whether only the neighbour at the cursor needs its row
        "requested_to",  # how far along the row in hand the neighbours' rows have been requested
        "guesses",  # rows requested in case their nodes are admitted
    ),
    "i8",
) | {
    "partial": "f8",  # a sum over the row of the neighbour in hand
    "outward": "f8",  # the sum of the last profile's values for non-members
}
CANDIDATE = np.dtype([("key", "f8"), ("index", "u4"), ("local", "u4")], align=True)


def node_record(**own: str) -> np.dtype[np.void]:
    """The record type of a node: the loop's fields, and a method's own, which start at zero."""
    by_size = sorted(own.items(), key=lambda field: np.dtype(field[1]).itemsize)  # no padding
    return np.dtype([*_NODE.items(), *by_size], align=True)


def state_record(**own: str) -> np.dtype[np.void]:
    """The record type of a search's state: the loop's fields, and a method's own."""
    return np.dtype([*_STATE.items(), *own.items()], align=True)


def take_request(state: Array) -> tuple[int, int, bool]:
    """What `NEEDS_ROWS` asks for, as `RowReader.load` takes it."""
    wants_one = bool(state["wants_one"].item())
    if wants_one:
        state["wants_one"] = False
    return state["wanted"].item(), state["cursor"].item(), wants_one


class Region(NamedTuple):
    """A search's arrays. A profile gives the neighbour and edge value for each entry of a row."""

    state: Array
    nodes: Array
    blank: Array  # the record of a node that has just been met
    slots: Array  # a hash table of `index << 32 | local + 1`
    heap: Array  # the candidates; a method uses either this or `tournament`
    tournament: Array
    members: Array  # graph indices, in order of admission
    gains: Array
    scores: Array  # the score of each prefix of `members`, or NaN if the method gives none
    profile_nodes: Array
    profile_values: Array
    scratch: Array  # `2 * PIECE` entries
    marks: Marks
    recall: Recall  # it outlasts the search
    barred: Array  # by graph index, the nodes that may not join; empty if all may


@kernel(inline=True)
def rounded(value: float) -> float:
    """Round to 9 decimals, so that ties do not depend on the order in which terms were added."""
    return float(np.rint(value * 1e9) / 1e9)


@kernel(inline=True)
def is_barred(region: Region, index: int) -> bool:
    return bool(index < len(region.barred) and region.barred[u64(index)])


@kernel(inline=True)
def _home(region: Region, index: int) -> np.uint64:
    state = region.state[0]
    slot: np.uint64 = (u64(index) * u64(state.spread)) >> u64(31) & u64(state.table - 1)
    return slot


@kernel(inline=True)
def _probe(region: Region, index: int) -> np.uint64:
    """The slot that holds a node, or the empty one where it belongs."""
    mask, slot = u64(region.state[0].table - 1), _home(region, index)
    # One comparison for "neither empty nor this node", since which of them holds is unpredictable.
    while min(region.slots[slot], region.slots[slot] >> u64(32) ^ u64(index)):
        slot = (slot + u64(1)) & mask
    return slot


@kernel(inline=True)
def find(region: Region, index: int) -> int:
    """A node's local number, or -1."""
    return int(i64(region.slots[_probe(region, index)] & u64(NOT_QUEUED)) - 1)


@kernel(inline=True)
def make_room(region: Region, more: int) -> bool:
    """Whether `more` new nodes fit now. If not, the caller returns `lack_of_room` and retries."""
    state = region.state[0]
    if state.count + more >= len(region.nodes):
        return False
    if 3 * (state.count + more) <= state.table or state.table == len(region.slots):
        return True
    _empty_table(region)
    state.table, state.hashed = min(4 * state.table, len(region.slots)), 0
    return False


@kernel(inline=True)
def lack_of_room(region: Region, more: int) -> Status:
    is_full = region.state[0].count + more >= len(region.nodes)
    return Status.NEEDS_NODES if is_full else Status.RUNNING


@kernel(inline=True)
def meet(region: Region, index: int) -> int:
    """A node's local number. There must be room for it, should it be new."""
    state, slot = region.state[0], _probe(region, index)
    if region.slots[slot]:
        return int(i64(region.slots[slot] & u64(NOT_QUEUED)) - 1)
    local: int = state.count
    region.slots[slot] = u64(index) << u64(32) | u64(local + 1)
    region.nodes[u64(local)] = region.blank[0]
    region.nodes[u64(local)].index = index
    state.count = state.hashed = local + 1
    return local


@kernel(inline=True)
def meet_row(rows: Rows, region: Region, first: int, last: int, locals_: Array, base: int) -> bool:
    """Put the local numbers of a piece of a row at `locals_[base:]`. False if it is not valid."""
    largest = 0
    for at in range(first, last):
        largest = max(largest, i64(rows.indices[u64(at)]))
    if last > first and largest >= rows.num_nodes:
        return False
    is_cached = min(region.state[0].table, rows.num_nodes) <= _CACHED_TABLE
    for at in range(first, first if is_cached else last):
        prefetch(region.slots, i64(_home(region, rows.indices[u64(at)])))
    # Every slot is read first, and the places of new nodes listed, without a branch on either.
    new, places = u64(0), region.scratch[PIECE:]
    for place in range(last - first):
        known = i64(
            region.slots[_probe(region, rows.indices[u64(first + place)])] & u64(NOT_QUEUED)
        )
        locals_[u64(base + place)], places[new] = known - 1, place
        new += u64(known == 0)
        prefetch(region.nodes, known - 1)
    for at in range(i64(new)):
        index = rows.indices[u64(first + places[u64(at)])]
        locals_[u64(base + places[u64(at)])] = meet(region, index)
        prefetch(rows.indptr, i64(index))
    return True


@kernel(inline=True)
def rehash(region: Region, count: int) -> None:
    """Enter up to `count` more nodes in a table that has been replaced with a larger one."""
    state = region.state[0]
    last = min(state.count, state.hashed + count)
    for local in range(state.hashed, last):
        index = region.nodes[u64(local)].index
        region.slots[_probe(region, index)] = u64(index) << u64(32) | u64(local + 1)
    state.allowance -= NODE_COST * (last - state.hashed)
    state.hashed = last


@kernel(inline=True)
def _empty_table(region: Region) -> None:
    for slot in range(region.state[0].table):
        region.slots[u64(slot)] = 0


@kernel(inline=True)
def clear(region: Region, rows: Rows) -> None:
    """Forget the last search, at a cost in proportion to its size.

    If every node of the graph can have a slot of its own, the next search has no collisions.
    """
    state = region.state[0]
    if state.spread == _UNSPREAD:
        for local in range(state.count):
            region.slots[_home(region, region.nodes[u64(local)].index)] = 0
    else:
        _empty_table(region)
    empty(region.tournament, state.count)
    words = as_words(region.state)
    for at in range(len(words)):
        words[u64(at)] = 0
    if rows.all_known and rows.num_nodes <= len(region.slots):
        state.table, state.spread = len(region.slots), _UNSPREAD
    else:
        state.table, state.spread = _FIRST_TABLE, i64(GOLDEN)
