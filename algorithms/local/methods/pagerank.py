"""Personalised PageRank by pushing, and a sweep (Andersen, Chung and Lang 2006).

A node whose residual exceeds ε times its volume keeps a share of it as score, and pushes the rest
to its neighbours, in first-in first-out order. The paper's lazy walk leaves half in place; here a
push does at once what endless lazy pushes would. A row is summed only as far as it takes to see
that a residual is too small, so a hub beside the query costs little. The nodes then join in order
of score over volume, and the prefix of least conductance is kept.
"""

import numpy as np

from coterie.algorithms.core.support import PIECE, has_values
from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.profile import no_row, visit
from coterie.algorithms.local.region import (
    NODE_COST,
    Region,
    Status,
    lack_of_room,
    make_room,
    meet_row,
    node_record,
    rounded,
    state_record,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import keep_all, measures_nothing, take, take_waiting
from coterie.storage.graph.read_ahead import request_rows
from coterie.storage.graph.row_access import locate, prefetch_page, probability_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

COUNTS_TRIANGLES = REUSES_VALUES = False
INDEX = ()
NODE = node_record(
    weighed="?",  # whether `volume` is complete, and not just a lower bound
    waits="?",  # whether it is in the queue to be pushed
    was_pushed="?",
    residual="f8",
    volume="f8",
    score="f8",
    support="f8",  # the weight of its edges to members
    behind="u4",  # the next node in that queue, plus 1
    summed="u4",  # how many of its edges are in `volume`
)
STATE = state_record(
    stage="i8",
    head="i8",  # the first node in the queue of pushes, plus 1
    tail="i8",
    pushed="i8",
    place="i8",  # in the row that is pushed, or among the nodes of a later stage
    piece="i8",  # where the last piece of that row began
    listed="i8",  # how many neighbours in `scratch` may now have too large a residual
    checked="i8",
    share="f8",  # of the pushed residual, for an edge of weight 1
    unpushed="i8",  # the edges of members that were never pushed
    total="f8",  # the graph's volume, as far as it matters
    volume="f8",  # of the members
    cut="f8",
    best="f8",
)
SCORES_ONLY = 1  # the variant without a sweep, whose queries have their shares in `gains`
_POPPING, _PUSHING, _CHECKING, _SORTING, _SWEEPING = range(5)
_LARGEST_SHARE = 2 / 3  # of the graph's volume, as in the paper
_ROW_PIECE = 512
_NO_NEIGHBORS = 2**40  # as a cursor, for loading a row by itself

is_indexed, measure = measures_nothing


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.size < state.queries:
        return Status.FULL if state.size >= settings.max_size else take_waiting(region)
    if state.stage == _POPPING:
        return _pop(rows, settings, region)
    if state.stage == _PUSHING:
        return _push(rows, settings, region)
    if state.stage == _CHECKING:
        return _check(rows, settings, region)
    if state.stage == _SORTING:
        return _sort(rows, settings, region)
    if _lacks_total(rows, state):
        return _total(rows, region)
    return _sweep(rows, settings, region)


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    state, node = region.state[0], region.nodes[u64(local)]
    if state.size < state.queries:
        is_given = settings.variant == SCORES_ONLY
        node.residual = region.gains[u64(state.size)] if is_given else 1 / state.queries
        state.kept, state.best = state.size + 1, np.inf
        _wait(region, local)
    return float(node.support)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    state, other, weight = region.state[0], region.nodes[u64(local)], _weight_at(rows, at)
    state.volume += weight
    state.cut += -weight if other.member else weight
    other.support += weight


@kernel(inline=True)
def _weight_at(rows: Rows, at: int) -> float:
    return float(np.float64(rows.weight[u64(at)])) if len(rows.weight) else probability_at(rows, at)


@kernel(inline=True)
def _staying(settings: Settings) -> float:
    """The share of a residual that becomes score."""
    alpha: float = settings.alpha
    return 2 * alpha / (1 + alpha)


@kernel(inline=True)
def _wait(region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    node.waits, node.behind = True, 0
    if state.head:
        region.nodes[u64(state.tail)].behind = local + 1
    else:
        state.head = local + 1
    state.tail = local


@kernel(inline=True)
def _sum_of(rows: Rows, first: int, last: int, total: float) -> float:
    """`total` plus a range of weights; NaN if one is damaged, as pushes might then never end."""
    if not has_values(rows):
        return total + last - first
    is_valid = True
    for at in range(first, last):
        is_valid &= 0 < _weight_at(rows, at) < np.inf
        total += _weight_at(rows, at)
    return total if is_valid else np.nan


@kernel(inline=True)
def _weigh(rows: Rows, state: Record, node: Record) -> Status:
    """Add a piece of a node's row to its volume."""
    start, end = locate(rows, node.index)
    if start < 0:
        return no_row(state, start, node.index)
    visit(state, node, end - start)
    last = min(end, start + node.summed + PIECE) if has_values(rows) else end
    node.volume = _sum_of(rows, start + node.summed, last, node.volume)
    state.allowance -= NODE_COST + (last - start - node.summed) * has_values(rows)
    node.summed, node.weighed = last - start, last == end
    return Status.DAMAGED if np.isnan(node.volume) else Status.RUNNING


@kernel(inline=True)
def _pop(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    state.place = state.cursor = 0
    if not state.head:
        state.stage = _SORTING
        return Status.CONVERGED if settings.variant == SCORES_ONLY else Status.RUNNING
    node, stays = region.nodes[u64(state.head - 1)], _staying(settings)
    if not node.weighed:  # a query
        return _weigh(rows, state, node)
    state.stage, state.pushed, state.head = _PUSHING, state.head - 1, node.behind
    if state.head:
        prefetch_page(rows, region.nodes[u64(state.head - 1)].index)
    state.share = (1 - stays) * node.residual / node.volume if node.volume else 0.0
    node.score += stays * node.residual
    node.residual, node.waits = 0.0, False
    return Status.RUNNING


@kernel(inline=True)
def _push(rows: Rows, settings: Settings, region: Region) -> Status:
    """Push the residual along the next piece of the row."""
    state, scratch = region.state[0], region.scratch
    index, state.cursor = region.nodes[u64(state.pushed)].index, state.place
    start, end = locate(rows, index)
    if start < 0:
        return no_row(state, start, index)
    first, last = start + state.place, min(end, start + state.place + _ROW_PIECE)
    if not make_room(region, last - first):
        return lack_of_room(region, last - first)
    if not meet_row(rows, region, first, last, scratch, 0):
        return Status.DAMAGED
    listed, share = 0, state.share
    for place in range(last - first):
        other, weight = region.nodes[scratch[u64(place)]], _weight_at(rows, first + place)
        other.residual += share * weight
        scratch[u64(PIECE + listed)] = place
        is_large = other.residual > settings.epsilon * max(other.volume, weight)
        listed += i64(is_large & (not other.waits))
    state.allowance -= NODE_COST * (last - first)
    state.stage, state.listed, state.checked = _CHECKING, listed, 0
    state.piece, state.place = state.place, last - start
    if rows.cold:
        _request_listed(rows, region)
    return Status.RUNNING


@kernel(inline=True)
def _request_listed(rows: Rows, region: Region) -> None:
    count = 0
    for place in region.scratch[PIECE : PIECE + region.state[0].listed]:
        other = region.nodes[region.scratch[place]]
        region.profile_nodes[count] = other.index
        count += not other.visited
    _request(rows, region, count)


@kernel(inline=True)
def _request(rows: Rows, region: Region, count: int) -> None:
    """Request from disk what `_weigh` needs for the first `count` nodes of `profile_nodes`."""
    request_rows(rows, region.profile_nodes[:count], True, has_values(rows))
    region.state[0].allowance -= NODE_COST * NODE_COST * count


@kernel(inline=True)
def _check(rows: Rows, settings: Settings, region: Region) -> Status:
    """Queue for pushing those listed neighbours whose residual really is too large."""
    state = region.state[0]
    pushed = region.nodes[u64(state.pushed)]
    while state.checked < state.listed:
        place = region.scratch[u64(PIECE + state.checked)]
        local = i64(region.scratch[place])
        node = region.nodes[u64(local)]
        # Only a damaged row can list a node twice.
        if node.residual > settings.epsilon * node.volume and not node.waits:
            if not node.weighed:
                status = _weigh(rows, state, node)
                if status == Status.NEEDS_ROWS:  # load the following neighbours' rows too
                    state.wanted, state.cursor = pushed.index, state.piece + place
                if status != Status.RUNNING or state.allowance <= 0:
                    return status
                continue
            _wait(region, local)
            if rows.cold and not node.score:
                region.profile_nodes[0] = node.index
                request_rows(rows, region.profile_nodes[:1], False, True)
        state.checked += 1
    state.stage = _PUSHING if state.place < pushed.degree else _POPPING
    return Status.RUNNING


@kernel(inline=True)
def _sort(rows: Rows, settings: Settings, region: Region) -> Status:
    """Queue nodes for the sweep. Each keeps its share of its residual, so all have a score."""
    state, count = region.state[0], 0
    first, last = state.place, min(state.count, state.place + _ROW_PIECE)
    for local in range(first, last):
        node = region.nodes[u64(local)]
        node.was_pushed = node.score > 0
        node.score += _staying(settings) * node.residual
        if not node.member:
            _queue(region, local)
            region.profile_nodes[count], count = node.index, count + (not node.visited)
    state.allowance -= NODE_COST * (last - first)
    if rows.cold:
        _request(rows, region, count)
    state.place = last
    if last == state.count:
        state.stage, state.place, state.piece = _SWEEPING, 0, 0
    return Status.RUNNING


@kernel(inline=True)
def _queue(region: Region, local: int) -> None:
    """Queue a node by score over volume. The key is an upper bound until the node is weighed."""
    node = region.nodes[u64(local)]
    set_key(region, local, node.score / node.volume if node.volume else np.inf)


@kernel(inline=True)
def _total(rows: Rows, region: Region) -> Status:
    """Sum the graph's rows, until the total is at least twice the members' volume or complete."""
    state = region.state[0]
    if not (len(rows.tags) or has_values(rows)):
        state.total, state.place = rows.indptr[u64(rows.num_nodes)], rows.num_nodes
    while state.total < 2 * state.volume and state.place < rows.num_nodes:
        start, end = locate(rows, state.place)
        if start < 0:
            state.cursor = _NO_NEIGHBORS
            return no_row(state, start, state.place)
        first, last = start + state.piece, min(end, start + state.piece + PIECE)
        state.total = _sum_of(rows, first, last, state.total)
        state.place, state.piece = state.place + (last == end), (last - start) * (last < end)
        state.allowance -= 1 + last - first
        if state.allowance <= 0:
            return Status.RUNNING
    return Status.NEEDS_COUNT if _lacks_total(rows, state) else Status.RUNNING


@kernel(inline=True)
def _lacks_total(rows: Rows, state: Record) -> bool:
    is_whole = rows.all_known and state.place >= rows.num_nodes
    return bool(state.total < 2 * state.volume and not is_whole)


@kernel(inline=True)
def _sweep(rows: Rows, settings: Settings, region: Region) -> Status:
    """Score the current members by conductance, and admit the next node."""
    state = region.state[0]
    if state.size == state.queries:
        keep_all(state)
    if not 0 < rounded(state.volume / state.total) <= rounded(_LARGEST_SHARE):
        return Status.CONVERGED
    conductance = rounded(max(state.cut, 0.0) / min(state.volume, state.total - state.volume))
    if state.size > state.queries:  # a caller may have read the queries already
        region.scores[u64(state.size - 1)] = conductance
    if conductance < state.best:
        state.best = conductance
        keep_all(state)
    if state.kept > settings.max_size:
        return Status.FULL
    while state.queued:
        local = i64(region.heap[0].local)
        node = region.nodes[u64(local)]
        if node.weighed:
            state.unpushed += node.degree * (not node.was_pushed)
            return (
                take(region, local) if state.unpushed <= 1 / settings.epsilon else Status.CONVERGED
            )
        state.cursor = _NO_NEIGHBORS
        status = _weigh(rows, state, node)
        _queue(region, local)
        if status != Status.RUNNING or state.allowance <= 0:
            return status
    return Status.CONVERGED
