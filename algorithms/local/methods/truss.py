"""The closest truss community (Huang, Lakshmanan, Yu and Cheng 2015), without their index.

A region of limited size is explored, nearest nodes first, and its edges go into a matrix of bits.
An edge's triangles are then the bits that two rows share. A trial copies the best subgraph so far,
and removes what is in too few triangles or too far from a query, until nothing changes. Trials
first seek the largest k that keeps the queries connected, and then the smallest distance.
"""

from coterie.algorithms.local.heap import set_key
from coterie.algorithms.local.region import NODE_COST, Region, Status, node_record, state_record
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import measures_nothing, take, take_waiting
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import as_words, count_ones, trailing_zeros, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

COUNTS_TRIANGLES = REUSES_VALUES = False
INDEX = ()
NODE = node_record(rank="u4", distance="u4")  # its row of the matrix; its steps from the query
STATE = state_record(
    **dict.fromkeys(
        (
            "stage",
            "room",  # the most nodes of the region
            "words",  # in a row of bits
            "best",  # which of the two matrices holds the best subgraph so far
            "found",  # the k of that subgraph; 1 while there is none
            "highest",  # the largest k that may still be found
            "k",  # of the trial
            "radius",  # of the trial: the most steps from any query to any node
            "depth",  # the most steps that the trial has needed so far
            "closer",  # one step less than the best subgraph needs
            "source",  # the query that distances are measured from
            "reached",
            "changed",
            "row",
            "word",
            "chosen",  # members of the answer
        ),
        "i8",
    )
)
_EXPLORING, _COPYING, _PEELING, _REACHING, _DROPPING, _ANSWERING = range(6)
_ALIVE, _SEEN, _DIRTY, _SETS = range(4)  # sets of nodes, which come before the matrices
_ANY = 2**40

is_indexed, measure = measures_nothing


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.stage == _EXPLORING:
        return _explore(rows, settings, region)
    state.allowance -= state.words
    if state.stage == _COPYING:
        _copy(region)
    elif state.stage == _PEELING:
        _peel(region)
    elif state.stage == _REACHING:
        _reach(region)
    elif state.stage == _DROPPING:
        _drop(region)
    else:
        return _answer(settings, region)
    return Status.RUNNING


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    bits = as_words(region.profile_values)
    state, node = region.state[0], region.nodes[u64(local)]
    node.rank = state.size
    bits[_row(region, state.best, state.size)] = 0
    state.allowance -= state.words
    if state.size < state.queries:
        node.distance, state.kept = 0, state.size + 1
        state.highest = min(state.highest, node.degree + 1)
    return float(node.links)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    bits = as_words(region.profile_values)
    state = region.state[0]
    own, other = region.nodes[u64(state.current)], region.nodes[u64(local)]
    if other.member:
        _add(bits[_row(region, state.best, own.rank)], other.rank)
        _add(bits[_row(region, state.best, other.rank)], own.rank)
    else:
        other.distance = own.distance + 1 if other.links == 1 else other.distance
        set_key(region, local, other.links - other.distance * 2.0**32)


@kernel(inline=True)
def _set(region: Region, number: int) -> slice:
    """The slice of the bit array that holds set `number`."""
    return slice(number * region.state[0].words, (number + 1) * region.state[0].words)


@kernel(inline=True)
def _row(region: Region, matrix: int, node: int) -> slice:
    return _set(region, _SETS + matrix * region.state[0].room + node)


@kernel(inline=True)
def _add(bits: Array, node: int) -> None:
    bits[u64(node >> 6)] |= u64(1) << u64(node & 63)


@kernel(inline=True)
def _remove(bits: Array, node: int) -> None:
    bits[u64(node >> 6)] &= ~(u64(1) << u64(node & 63))


@kernel(inline=True)
def _has(bits: Array, node: int) -> bool:
    return bool(bits[u64(node >> 6)] >> u64(node & 63) & u64(1))


@kernel(inline=True)
def _shared(one: Array, other: Array) -> int:
    count = 0
    for word in range(len(one)):
        count += count_ones(one[word] & other[word])
    return count


@kernel(inline=True)
def _explore(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if not state.size:
        state.room = max(state.queries, settings.max_region)
        state.room = min(state.room, rows.num_nodes) if rows.all_known else state.room
        state.words, state.found, state.highest = (state.room + 63) >> 6, 1, state.room
        state.wanted = max((_SETS + 2 * state.room) * state.words, 2 * state.room)
        if state.wanted > len(region.profile_values):
            return Status.NEEDS_PROFILE
    if state.size < state.queries:
        return Status.FULL if state.size >= settings.max_size else take_waiting(region)
    if state.queued and state.size < state.room:
        return take(region, region.heap[0].local)
    _next_trial(region)
    return Status.RUNNING


@kernel(inline=True)
def _next_trial(region: Region) -> None:
    """Start a trial of a k that is still possible, or else of a smaller radius, or finish."""
    bits = as_words(region.profile_values)
    state = region.state[0]
    state.stage, state.row = _COPYING, 0
    if state.found < state.highest:
        state.k, state.radius = (state.found + state.highest + 1) // 2, _ANY
    elif state.closer:
        state.k, state.radius = state.found, state.closer
    else:
        state.stage, state.row, state.chosen = _ANSWERING, state.queries, state.queries
    bits[_set(region, _DIRTY)] = 0


@kernel(inline=True)
def _copy(region: Region) -> None:
    bits = as_words(region.profile_values)
    state = region.state[0]
    best, trial = (
        bits[_row(region, state.best, state.row)],
        bits[_row(region, 1 - state.best, state.row)],
    )
    for word in range(state.words):
        trial[word] = best[word]
    if state.k > max(state.found, 2):
        _add(bits[_set(region, _DIRTY)], state.row)
    state.row += 1
    if state.row == state.size:
        state.stage, state.row, state.word, state.changed = _PEELING, 0, 0, False


@kernel(inline=True)
def _peel(region: Region) -> None:
    """Remove the edges in too few triangles, among those in one word of a dirty row."""
    bits = as_words(region.profile_values)
    state, dirty = region.state[0], bits[_set(region, _DIRTY)]
    if state.word or _has(dirty, state.row):
        own = bits[_row(region, 1 - state.best, state.row)]
        if not state.word:
            _remove(dirty, state.row)
        while state.word < state.words - 1 and not own[state.word]:
            state.word += 1
        left = own[state.word]
        while left:
            node, left = 64 * state.word + trailing_zeros(left), left & (left - u64(1))
            other = bits[_row(region, 1 - state.best, node)]
            state.allowance -= NODE_COST // 4 + state.words
            if _shared(own, other) < state.k - 2:
                _remove(own, node)
                _remove(other, state.row)
                _add(dirty, state.row)
                _add(dirty, node)
                state.changed = True
        state.word = (state.word + 1) % state.words
    state.row += state.word == 0
    if state.row == state.size:
        if not state.changed:
            state.stage, state.source, state.reached, state.depth = _REACHING, 0, 0, 0
            bits[_set(region, _ALIVE)] = ~u64(0)
        state.row, state.changed = 0, False


@kernel(inline=True)
def _reach(region: Region) -> None:
    """One step of a breadth-first search from a query. Nodes it misses are marked for removal."""
    bits = as_words(region.profile_values)
    state, seen, alive = region.state[0], bits[_set(region, _SEEN)], bits[_set(region, _ALIVE)]
    queue, steps = region.profile_nodes, region.profile_nodes[state.room :]
    if not state.reached:
        seen[:] = 0
        _add(seen, state.source)
        queue[0], steps[0], state.reached = state.source, 0, 1
    own = bits[_row(region, 1 - state.best, queue[state.row])]
    state.depth = max(state.depth, steps[state.row])
    for word in range(state.words if steps[state.row] < state.radius else 0):
        new = own[word] & ~seen[word]
        seen[word] |= new
        while new:
            queue[state.reached] = 64 * word + trailing_zeros(new)
            steps[state.reached] = steps[state.row] + 1
            state.reached, new = state.reached + 1, new & (new - u64(1))
    state.row += 1
    if state.row < state.reached:
        return
    for word in range(state.words):
        alive[word] &= seen[word]
    if state.reached == 1 or not _has(alive, state.source):
        _give_up_trial(region)
        return
    state.source, state.row, state.reached = state.source + 1, 0, 0
    if state.source == state.queries:
        state.stage = _DROPPING


@kernel(inline=True)
def _give_up_trial(region: Region) -> None:
    state = region.state[0]
    state.highest = max(state.k - 1, state.found)
    state.closer *= state.radius == _ANY
    _next_trial(region)


@kernel(inline=True)
def _drop(region: Region) -> None:
    """Remove one row's edges to nodes that are not alive. After the last, the trial may be over."""
    bits = as_words(region.profile_values)
    state, alive = region.state[0], bits[_set(region, _ALIVE)]
    own, lives = bits[_row(region, 1 - state.best, state.row)], _has(alive, state.row)
    for word in range(state.words):
        kept = own[word] & alive[word] if lives else u64(0)
        if kept != own[word]:
            own[word], state.changed = kept, True
            _add(bits[_set(region, _DIRTY)], state.row)
    state.row += 1
    if state.row < state.size:
        return
    if state.changed:
        state.stage, state.row, state.changed = _PEELING, 0, False
    else:
        state.best, state.found, state.closer = 1 - state.best, state.k, state.depth - 1
        _next_trial(region)


@kernel(inline=True)
def _answer(settings: Settings, region: Region) -> Status:
    """Move the truss's nodes to the front of the members, one in each call."""
    bits = as_words(region.profile_values)
    state = region.state[0]
    if state.found > 1 and state.row < state.size:
        own, earlier = bits[_row(region, state.best, state.row)], state.row >> 6
        if _shared(own, own):
            last = count_ones(own[earlier] & ((u64(1) << u64(state.row & 63)) - u64(1)))
            region.members[state.chosen] = region.members[state.row]
            region.gains[state.chosen] = _shared(own[:earlier], own[:earlier]) + last
            region.scores[state.chosen] = state.found
            state.chosen += 1
        state.row += 1
        return Status.RUNNING
    state.kept = state.chosen
    state.pieces = state.kept_pieces = 1 if state.found > 1 else state.pieces
    if state.kept > settings.max_size:
        return Status.FULL
    return Status.BOUNDED if state.queued else Status.CONVERGED
