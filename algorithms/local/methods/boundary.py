"""R, UR and UR+K (Clauset 2005; Zhang 2018, Algorithm 5): sharpen the community's boundary.

`R = B_in / (B_in + B_out)` counts the edges at boundary members. So `B_in` is all the weight
inside, less the weight among core members, which have no neighbour outside. A member with just one
neighbour outside "hangs" on that shell node, and enters the core if the node joins. Each shell node
keeps the weight that the core would then gain. So a candidate's R costs a few additions, and each
member's row is read at most twice more.
"""

import numpy as np

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.profile import no_row
from coterie.algorithms.local.region import (
    NODE_COST,
    Region,
    Status,
    find,
    node_record,
    rounded,
    state_record,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import UNFINISHED, Span, take, take_waiting
from coterie.storage.graph.row_access import locate, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

COUNTS_TRIANGLES = REUSES_VALUES = False
INDEX = ()
NODE = node_record(
    standing="u1",
    weighed="?",
    open_links="u4",  # from a member to nodes outside
    open_sum="u4",  # the XOR of those nodes' local numbers, which names the last one left
    volume="f8",  # its expected degree, once it is weighed
    support="f8",  # the probabilities of its links, summed
    closing="f8",  # what the core gains from the members that hang on a shell node
    closing_links="f8",  # the weight of its own edges to them
    absent="f8",  # the chance that none of its links exists
)
STATE = state_record(
    stage="i8",
    open_links="i8",
    ties="i8",
    inside="f8",  # the weight among members
    outside="f8",  # the weight from members to other nodes
    core="f8",  # the weight among members without a neighbour outside
    best="f8",
    floor="f8",
    closest="f8",
)
_OPEN, _HANGING, _CORE = range(3)
_IDLE, _JOINED, _SETTLING, _SCANNING, _COMPARING, _CHOSEN = range(6)
_WITH_K = 1  # the variant
_FINER = 1000  # R moves by about 1 / size, so it is rounded to 12 decimals


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.stage == _JOINED:
        _queue_if_closing(region, state.current)
        state.stage = _IDLE
    elif state.stage == _SETTLING:
        return _settle_row(rows, region)
    elif state.stage == _SCANNING:
        _scan(settings, region)
    elif state.stage == _COMPARING:
        return _compare(rows, settings, region)
    elif state.stage == _CHOSEN:
        if state.current < 0:
            return Status.CONVERGED
        return Status.FULL if state.size >= settings.max_size else take(region, state.current)
    elif state.queued:
        state.queued -= 1
        state.stage, state.current, state.cursor = _SETTLING, region.heap[state.queued].local, 0
    elif state.size < state.queries:
        return Status.FULL if state.size >= settings.max_size else take_waiting(region)
    else:
        _start_scan(state)
    return Status.RUNNING


@kernel(inline=True)
def is_indexed(rows: Rows) -> bool:
    return False


@kernel(inline=True)
def measure(rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int) -> float:
    """An edge needs no value, but the node that it leads to needs its expected degree."""
    state, (start, end) = region.state[0], row
    if not len(rows.probability):
        other.volume = end - start
    elif not other.weighed:
        last, total = min(end, start + state.inner_cursor + PIECE), other.volume
        for place in range(start + state.inner_cursor, last):
            total += rows.probability[u64(place)]
        state.allowance -= last - start - state.inner_cursor
        other.volume = total if total > 0 else 0.0  # even if the store is damaged
        other.weighed, state.inner_cursor = last == end, 0 if last == end else last - start
        if last < end:
            return UNFINISHED
    return 0.0


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    state, node = region.state[0], region.nodes[u64(local)]
    state.inside += node.support
    state.outside -= node.support
    state.open_links += i64(node.degree) - 2 * i64(node.links)
    state.stage, state.kept = _JOINED, state.size + 1
    return float(node.support)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    state, probability = region.state[0], probability_at(rows, at)
    own, other = region.nodes[u64(state.current)], region.nodes[u64(local)]
    if other.member:
        other.open_links -= 1
        other.open_sum ^= state.current
        _queue_if_closing(region, local)
        return
    other.support += probability
    other.absent = (1 - probability) * (other.absent if other.links > 1 else 1.0)
    state.outside += probability
    own.open_links += 1
    own.open_sum ^= local


@kernel(inline=True)
def _queue_if_closing(region: Region, local: int) -> None:
    """The heap's array serves as a stack of the members whose standing has changed."""
    state = region.state[0]
    if region.nodes[u64(local)].open_links <= 1 and state.queued < len(region.heap):
        region.heap[u64(state.queued)].local = local
        state.queued += 1


@kernel(inline=True)
def _settle_row(rows: Rows, region: Region) -> Status:
    """Update the sums for the current member, which has just begun to hang or entered the core."""
    state = region.state[0]
    own = region.nodes[u64(state.current)]
    start, end = locate(rows, own.index)
    if start < 0:
        return no_row(state, start, own.index)
    last = min(end - start, state.cursor + PIECE)
    for at in range(start + state.cursor, start + last):
        local, probability = find(region, rows.indices[u64(at)]), probability_at(rows, at)
        if local < 0:
            continue
        other = region.nodes[u64(local)]
        hangs = other.standing == _HANGING and other.open_links == 1
        if not other.member:
            other.closing_links += probability
        elif other.standing == _CORE and not own.open_links:
            state.core += probability
        elif other.standing == _CORE:
            _close(region, own.open_sum, probability)
        elif hangs and (not own.open_links or own.open_sum == other.open_sum):
            _close(region, other.open_sum, probability)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if start + last == end:
        own.standing = _HANGING if own.open_links else _CORE
        state.stage = _IDLE
    return Status.RUNNING


@kernel(inline=True)
def _close(region: Region, local: int, probability: float) -> None:
    if local < region.state[0].count:  # always, unless the store is not symmetric
        region.nodes[u64(local)].closing += probability


@kernel(inline=True)
def _sharpness(inside: float, outside: float) -> float:
    """R, scaled by `_FINER` and rounded. A community without a boundary has the largest R."""
    return rounded(_FINER * inside / (inside + outside)) if outside > 0 else float(_FINER)


@kernel(inline=True)
def _sharpness_with(region: Region, local: int) -> float:
    state, node = region.state[0], region.nodes[u64(local)]
    core = state.core + node.closing + (node.closing_links if node.links == node.degree else 0.0)
    outside = state.outside + node.volume - 2 * node.support
    if state.open_links + node.degree == 2 * node.links:  # exact, where the sum above may not be
        outside = 0.0
    return _sharpness(state.inside + node.support - core, outside)


@kernel(inline=True)
def _start_scan(state: Record) -> None:
    state.stage, state.cursor, state.current, state.ties = _SCANNING, 0, -1, 0
    state.best = state.floor = _sharpness(state.inside - state.core, state.outside)


@kernel(inline=True)
def _scan(settings: Settings, region: Region) -> None:
    """Find the shell node with the largest R, if that is above the community's own."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links and not node.member:
            sharpness = _sharpness_with(region, local)
            if sharpness > state.best:
                state.best, state.current, state.ties = sharpness, local, 0
            elif sharpness == state.best and state.current >= 0:
                state.ties += 1
                if node.index < region.nodes[u64(state.current)].index:
                    state.current = local
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        compares = settings.variant == _WITH_K and (state.ties or state.size < settings.warmup)
        state.stage = _COMPARING if compares and state.current >= 0 else _CHOSEN
        state.cursor, state.closest = 0, -np.inf


@kernel(inline=True)
def _compare(rows: Rows, settings: Settings, region: Region) -> Status:
    """Work on one candidate's K (Equation 6.6).

    During the warm-up, all nodes that raise R are compared by K; later, only those tied for best.
    """
    state = region.state[0]
    if state.cursor == state.count:
        state.stage = _CHOSEN
        return Status.RUNNING
    node = region.nodes[u64(state.cursor)]
    sharpness = _sharpness_with(region, state.cursor) if node.links and not node.member else -1.0
    if sharpness > state.floor and (state.size < settings.warmup or sharpness == state.best):
        start, end = locate(rows, node.index)
        if start < 0:
            return no_row(state, start, node.index)
        last = min(end - start, state.inner_cursor + PIECE)
        for at in range(start + state.inner_cursor, start + last):
            other = find(region, rows.indices[u64(at)])
            if other >= 0 and region.nodes[other].links and not region.nodes[other].member:
                state.partial += probability_at(rows, at) * (1 - region.nodes[other].absent)
        state.allowance -= NODE_COST * (last - state.inner_cursor)
        state.inner_cursor = last
        if start + last < end:
            return Status.RUNNING
        closeness, leader = rounded(node.support + state.partial), state.current
        ahead = closeness > state.closest
        if closeness == state.closest:
            led = _sharpness_with(region, leader)
            ahead = sharpness > led or (
                sharpness == led and node.index < region.nodes[leader].index
            )
        if ahead:
            state.current, state.closest = state.cursor, closeness
    state.cursor, state.inner_cursor, state.partial = state.cursor + 1, 0, 0.0
    return Status.RUNNING
