"""The method `auto`: grow along similar neighbours, and keep the prefix that holds together best.

The first few nodes to join, the core, are those with the most similarity to members. Later nodes
are ranked by the share of their own similarity that goes to members. Computing that share reads the
rows of all a node's neighbours, so it is capped by a cheap bound, and computed only for the node at
the front of the queue.

Nodes that tie join together, and the members are scored after each such group. So nodes that the
graph cannot tell apart are all in, or all out. docs/methods.md has the definition.
"""

import numpy as np

from coterie.algorithms.core.support import PIECE, overlap
from coterie.algorithms.local.region import (
    NODE_COST,
    Region,
    Status,
    find,
    node_record,
    state_record,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.similarity.measure import (
    SCALES,
    add_to_scales,
    decoded,
    encoded,
    finish_scales,
    similarity,
    strength_at,
)
from coterie.algorithms.local.steps import UNFINISHED, Span, examine, take_waiting
from coterie.algorithms.local.tournament import (
    empty,
    entry_for,
    index_of,
    key_of,
    leader,
    raise_entry,
    set_entry,
)
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, prefetch, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

COUNTS_TRIANGLES = True
INDEX = ("similarity", "far_end")
NODE = node_record(
    chosen="?",
    scaled="?",  # its `SCALES` are known
    total="f4",  # the sum of its similarities, or 0 until that is known
    pull="f8",  # the sum of its similarities to members
    cap="f8",  # an upper limit on the share of its similarity that goes to members
    **SCALES,
)
STATE = state_record(
    stage="i8",
    by_share="i8",  # whether the core is complete
    settled="i8",  # whether the answer may end at `kept`, where it scores `best`
    half="i8",  # the first scored size that is at least half of the present size
    front="i8",  # the leading candidate, or -1
    level="i8",  # its key, or that of the group that is joining
    edges="i8",  # the number of entries in the members' rows
    per_similarity="f8",  # what a link counts toward a cap, for each unit of its similarity
    inside="f8",  # the similarity among members
    outside="f8",  # the similarity from members to other nodes
    inner_strength="f8",  # summed over the members' rows, as is the next
    strength="f8",
    unlinked="f8",  # the similarity from the current node to non-members
    first_pull="f8",  # the similarity from the query to the first group
    best="f8",
    best_cohesion="f8",
)
_GROWING, _MATCHING, _RANKING, _SCORING, _GATHERING = range(5)

_FETCHED = 64  # places of a row; the processor's own prefetcher takes over from there

_CORE = 10  # nodes that join for their similarity to members, whatever else they are linked to
_ALL_CORE = 15  # if the requested size is at most this, every node joins as core
_CAP = 4 / 3  # a node's share of similarity counts up to this many times its share of strength
_WEAK = 0.4  # of the members' mean similarity; a weaker link counts for less in that cap
_NO_DISCOUNT = 1e30
_PLAIN_PART = 0.25  # the part of a score that comes from strengths and not from similarities
_SIZE_PENALTY = 0.1
_SMALLEST = 3
# A larger prefix is assumed to close at most this share of the best one's gap to a cohesion of 1.
_HEADROOM = 0.75
_PATIENCE = 40  # how many nodes to admit beyond the best size before giving up
# In a small graph, chance raises the score of large prefixes.
_SMALL_GRAPH, _PATIENCE_IF_SMALL = 2000, 100
# To go on past the patience, cohesion must have risen this much since half the size.
_STILL_RISING = 0.02
_STRANGER = 1 / 32  # a node with a smaller share never joins a large, cohesive community
_LEAST_REST = 0.25  # floor on the chance correction's divisor, which nears 0 for the whole graph
# A community's share of the nodes counts as 0 below one in this many, so that a text need not be
# read to its end to count them.
_NEGLIGIBLE = 100


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.kept > settings.max_size:
        return Status.FULL
    if state.stage == _GROWING:
        if state.size < state.waiting:
            return take_waiting(region)
        is_first = state.queries == 1 and state.first_pull > 0
        state.stage = _MATCHING if is_first else _RANKING
    elif state.stage == _MATCHING:
        _gather_lookalikes(settings, region)
    elif state.stage == _RANKING:
        _rank_by_share(settings, region)
    elif _front_is_exact(rows, settings, region):
        if state.stage != _GATHERING:
            if not rows.all_known and _NEGLIGIBLE * state.size > rows.num_nodes:
                return Status.NEEDS_COUNT
            if not _goes_on(settings, region, rows.num_nodes):
                return Status.FULL if state.kept > settings.max_size else Status.CONVERGED
            state.stage = _GATHERING
        _gather_front(rows, settings, region)
    return Status.RUNNING


@kernel(inline=True)
def is_indexed(rows: Rows) -> bool:
    return len(rows.similarity) > 0


@kernel(inline=True)
def measure(rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int) -> float:
    """The edge's similarity."""
    state = region.state[0]
    node = region.nodes[u64(state.current)]
    if not (node.scaled and other.scaled):
        _scale(rows, state, other if node.scaled else node, row if node.scaled else own)
        if not (node.scaled and other.scaled):
            return UNFINISHED
    done, common, work = overlap(
        rows, region.marks, own, row, state.inner_cursor, state.partial, True
    )
    state.allowance -= work
    state.inner_cursor, state.partial = done, common if done else 0.0
    if done:
        return UNFINISHED
    value = decoded(encoded(similarity(node, other, strength_at(rows, at), common)))
    state.unlinked += value
    return value


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    state, node = region.state[0], region.nodes[u64(local)]
    if not node.chosen:  # a query
        node.chosen = True
        set_entry(region.tournament, local, 0)
    total = 2 * state.inside + state.outside
    state.per_similarity = state.edges / (_WEAK * total) if total > 0 else _NO_DISCOUNT
    state.edges += node.degree
    state.inside += node.pull
    state.outside -= node.pull
    if not state.settled:  # so the members before this one will be kept
        state.kept = state.size
    return float(node.pull)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    """Count an edge of the new member, without branches. Sums added to members are never read."""
    state, node, strength = region.state[0], region.nodes[u64(local)], strength_at(rows, at)
    if is_indexed(rows):
        value, share = decoded(rows.similarity[u64(at)]), i64(rows.far_end[u64(at)] & 0xFFFF)
        node.total = decoded(rows.far_end[u64(at)] >> 16)
    else:
        share = encoded(strength / node.sum)
    node.pull += value
    node.cap += decoded(share) * min(_CAP, value * state.per_similarity)
    state.strength += strength
    state.inner_strength += 2 * strength * node.member
    state.outside += value * (not node.member)
    raise_entry(region.tournament, local, _entry(state, node) * (not node.chosen))


@kernel(inline=True)
def _scale(rows: Rows, state: Record, node: Record, row: Span) -> None:
    first = row[0] + state.inner_cursor
    last = min(row[1], first + 8 * PIECE)
    add_to_scales(rows, node, first, last)
    state.allowance -= (last - first) // 4
    node.scaled, state.inner_cursor = last == row[1], 0 if last == row[1] else last - row[0]
    if node.scaled:
        finish_scales(node)


@kernel(inline=True)
def _entry(state: Record, node: Record) -> int:
    """A node's tournament entry. Its key is an upper bound until the node's total is known."""
    key = np.float32(node.pull)
    if state.by_share:  # without a total, the quotient is infinite
        key = min(np.float32(node.cap), np.float32(node.pull) / node.total)
    return entry_for(key, node.index)


@kernel(inline=True)
def _front_is_exact(rows: Rows, settings: Settings, region: Region) -> bool:
    """Put the leading candidate in `state.front`, and return whether its key is exact.

    If the key is only a bound, take a step towards the exact one.
    """
    state, entry = region.state[0], leader(region.tournament)
    least = state.level if state.stage == _GATHERING else 0
    if state.stage == _SCORING and state.size >= _PATIENCE and state.by_share:
        holds_together = 2 * state.inside > state.outside and not settings.size
        least = key_of(entry_for(np.float32(_STRANGER), 0)) * holds_together
    if not entry or key_of(entry) < least:
        if entry:  # it is likely to be the next to join
            _fetch(rows, index_of(entry))
        state.front = -1
        return True
    state.front, state.level = find(region, index_of(entry)), key_of(entry)
    node = region.nodes[u64(state.front)]
    if node.total or not state.by_share:
        return True
    if node.measured:  # it has just been measured
        node.total = decoded(encoded(node.pull + state.unlinked))
        set_entry(region.tournament, state.front, _entry(state, node))
    else:
        state.unlinked = 0.0
        examine(region, state.front)
    return False


@kernel(inline=True)
def _has_room(settings: Settings, state: Record) -> bool:
    return bool(state.waiting < settings.size or not settings.size)


@kernel(inline=True)
def _put_in_waiting(region: Region, local: int) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    set_entry(region.tournament, local, 0)
    region.members[u64(state.waiting)], node.chosen = node.index, True
    state.waiting += 1


@kernel(inline=True)
def _gather_front(rows: Rows, settings: Settings, region: Region) -> None:
    """Choose every node whose key ties for the lead, one in each call."""
    state = region.state[0]
    if state.front >= 0 and _has_room(settings, state):
        node = region.nodes[u64(state.front)]
        state.first_pull += node.pull if state.size == 1 else 0.0
        _fetch(rows, i64(node.index))
        _put_in_waiting(region, state.front)
    else:
        state.stage = _GROWING


@kernel(inline=True)
def _fetch(rows: Rows, index: int) -> None:
    """Prefetch the data that admitting a node will read."""
    start, end = locate(rows, index)
    for at in range(start & -16, min(end, start + _FETCHED) if is_indexed(rows) else 0, 16):
        prefetch(rows.indices, at)
        prefetch(rows.similarity, at)
        prefetch(rows.far_end, at)
        prefetch(rows.probability, at if len(rows.probability) else 0)
        prefetch(rows.weight, at if len(rows.weight) else 0)


@kernel(inline=True)
def _gather_lookalikes(settings: Settings, region: Region) -> None:
    """Choose the nodes that are linked to the first group just as the query is."""
    state = region.state[0]
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        matches = node.pull == state.first_pull and node.links == state.size - 1
        if matches and not node.member and _has_room(settings, state):
            _put_in_waiting(region, local)
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = last
    if last == state.count:
        state.stage, state.cursor, state.first_pull = _GROWING, 0, 0.0


@kernel(inline=True)
def _rank_by_share(settings: Settings, region: Region) -> None:
    """Once the core is complete, queue the shell again, now by share of similarity."""
    state = region.state[0]
    is_due = state.size >= state.queries - 1 + _CORE and not 0 < settings.size <= _ALL_CORE
    if not state.cursor:
        if state.by_share or not is_due:
            state.stage = _SCORING
            return
        state.by_share = True
        empty(region.tournament, state.count)
    last = min(state.count, state.cursor + PIECE)
    for local in range(state.cursor, last):
        node = region.nodes[u64(local)]
        if node.links and not node.member:
            raise_entry(region.tournament, local, _entry(state, node))
    state.allowance -= NODE_COST * (last - state.cursor)
    state.cursor = 0 if last == state.count else last


@kernel(inline=True)
def _goes_on(settings: Settings, region: Region, num_nodes: int) -> bool:
    """Score the members as they stand. Returns whether a larger prefix is worth looking for."""
    state, penalty = region.state[0], _SIZE_PENALTY * settings.resolution
    cohesion = _cohesion(state, num_nodes)
    score = region.scores[u64(state.size - 1)] = cohesion - penalty * np.log(state.size)
    connects = state.pieces == 1 and state.kept_pieces > 1 and state.size <= 2 * state.kept
    if not state.settled or score > state.best or connects:
        state.kept, state.kept_pieces = state.size, state.pieces
        state.best, state.best_cohesion = score, cohesion
        state.settled = not (settings.size or state.size < _SMALLEST or _would_split(region))
    if state.front < 0 or state.size == settings.size:
        return False
    if not state.settled:
        return True
    if penalty * np.log(state.size / state.kept) >= _HEADROOM * (1 - state.best_cohesion):
        return False
    patience = _PATIENCE if num_nodes >= _SMALL_GRAPH else state.kept + _PATIENCE_IF_SMALL
    if state.size < state.kept + patience:
        return True
    state.half = max(state.half, state.size // 2)
    while state.half < state.size and np.isnan(region.scores[u64(state.half - 1)]):
        state.half += 1
    if state.kept >= state.half and cohesion < state.best_cohesion - _STILL_RISING:
        return False  # any rise since then has led to the best size, and is over
    earlier = region.scores[u64(state.half - 1)] + penalty * np.log(state.half)
    return bool(cohesion > earlier + _STILL_RISING)


@kernel(inline=True)
def _cohesion(state: Record, num_nodes: int) -> float:
    """The share of the members' links that stays inside, corrected for chance."""
    inside = 1.0
    if state.strength > 0:
        similar = 2 * state.inside / (2 * state.inside + state.outside)
        inside = (1 - _PLAIN_PART) * similar + _PLAIN_PART * state.inner_strength / state.strength
    chance = max(0.0, state.size / num_nodes - 1 / _NEGLIGIBLE)
    return float((inside - chance) / max(1 - chance, _LEAST_REST))


@kernel(inline=True)
def _would_split(region: Region) -> bool:
    """Whether stopping here would split a tight group.

    It would if the next node is linked to every member, as strongly as members are on average.
    """
    state = region.state[0]
    if state.front < 0:
        return False
    node = region.nodes[u64(state.front)]
    return bool(node.links == state.size and node.pull * state.size >= 2 * state.inside)
