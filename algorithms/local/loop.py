"""The search loop of every method: a state machine that does bounded work and returns.

It manages the region, the allowance of work and the rows (see region.py), and knows no method by
name. Numba compiles a copy for each method, with that method's `Steps` inlined.
"""

from collections.abc import Callable

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.profile import (
    fetch_pages,
    fetch_rows,
    finish_profile,
    has_profile,
    no_row,
    open_row,
    unmark_row,
    visit,
)
from coterie.algorithms.local.recall import (
    FORGETTING,
    REMEMBERING,
    has_been_measured,
    note_measured,
)
from coterie.algorithms.local.region import (
    NODE_COST,
    Phase,
    Region,
    Status,
    clear,
    is_barred,
    lack_of_room,
    make_room,
    meet_row,
    rehash,
)
from coterie.algorithms.local.requests import (
    request_likely_members,
    request_neighbors,
    request_own_row,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import UNFINISHED, Steps, join, measures_nothing
from coterie.algorithms.local.twins import copy_profile, may_be_twin
from coterie.storage.graph.coldness import ALWAYS_CACHED
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.callbacks import call_back
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

Advance = Callable[[Rows, Settings, Region, int, int], tuple[int, int, int, int]]
# Local numbers and where a row begins in them, the row's start, and a range of places in it.
_Piece = tuple[Array, int, int, int, int]


def loop_for(steps: Steps) -> Advance:
    step = kernel(inline=True, owner=steps.__name__)

    @kernel(owner=steps.__name__)
    def advance(
        rows: Rows, settings: Settings, region: Region, queries: int, allowance: int
    ) -> tuple[int, int, int, int]:
        """Work until the allowance is spent.

        A nonzero `queries` starts a new search from that many nodes at the front of `members`.
        Returns a `Status`, the answer's size, the nodes visited, and the answer's components.
        """
        state, status = region.state[0], Status.RUNNING
        if queries:
            clear(region, rows)
            state.queries = state.waiting = queries
        state.allowance = allowance
        while status == Status.RUNNING and state.allowance > 0:
            if state.hashed < state.count:
                rehash(region, PIECE)
            elif state.phase == Phase.CHOOSE:
                status = steps.choose(rows, settings, region)
            else:
                status = work_on_row(rows, settings, region)
            if status == Status.NEEDS_ROWS and rows.loader:
                status = _load_rows(rows, region)
            state.allowance -= NODE_COST
        pieces = state.pieces if state.kept == state.size else state.kept_pieces
        return status.value, min(state.kept, settings.max_size), state.visited, pieces

    @step
    def work_on_row(rows: Rows, settings: Settings, region: Region) -> Status:
        state = region.state[0]
        node = region.nodes[u64(state.current)]
        start, end = locate(rows, node.index)
        if start < 0:
            return no_row(state, start, node.index)
        if rows.cold:
            request_own_row(rows, region, node)
        if state.phase == Phase.EXPAND:
            return expand(rows, settings, region, start, end)
        if state.phase != Phase.ADMIT:
            return build_profile(rows, region, start, end)
        if steps.is_indexed(rows) or has_profile(state, node):
            visit(state, node, end - start)
            join(region, state.current, steps.admit(rows, settings, region, state.current))
            node.piece = state.current
            state.pieces += state.size <= state.queries or state.pieces > 1
            state.phase = Phase.EXPAND
        else:
            state.phase = Phase.OPEN
        return Status.RUNNING

    @step
    def profile_row(rows: Rows, region: Region, start: int, end: int) -> Status:
        state, indexed = region.state[0], steps.is_indexed(rows)
        if steps.REUSES_VALUES and state.phase == Phase.OPEN and may_be_twin(state, end - start):
            state.phase = Phase.COPY
        if state.phase == Phase.COPY:
            return copy_row(rows, region, start, end)
        if state.phase == Phase.OPEN:  # with the index, the method fills in the values
            then = Phase.CHOOSE if indexed else Phase.MEASURE
            return open_row(rows, region, start, end, steps.COUNTS_TRIANGLES and not indexed, then)
        if state.phase == Phase.MEASURE:
            return measure_row(rows, region, start, end)
        unmark_row(rows, region, start, end, steps.COUNTS_TRIANGLES)
        return Status.RUNNING

    # A method that measures nothing never gets there, so that code is not compiled for it.
    is_measuring = (steps.is_indexed, steps.measure) != measures_nothing
    build_profile = profile_row if is_measuring else _no_profile
    copy_row = copy_profile if steps.REUSES_VALUES else _no_profile
    entries_for, recalled, remember = REMEMBERING if steps.REUSES_VALUES else FORGETTING

    @step
    def measure_row(rows: Rows, region: Region, start: int, end: int) -> Status:
        state = region.state[0]
        node, degree = region.nodes[u64(state.current)], end - start
        base, place = node.profile - state.profiles_start, state.cursor
        fetched, kept = base + place, entries_for(region.recall, node.index, degree)
        reads_rows = not has_been_measured(region.recall, kept)
        if reads_rows and rows.cold and state.requested_to <= place:
            entries = steps.COUNTS_TRIANGLES or len(rows.probability) > 0
            request_neighbors(rows, region, base, degree, entries)
        last = state.requested_to if reads_rows and rows.cold else degree
        is_large = len(rows.indices) > ALWAYS_CACHED
        fetches = steps.COUNTS_TRIANGLES and reads_rows and is_large and not rows.cold
        if fetches:
            fetch_pages(rows, start + place, end)
        while place < last and state.allowance > 0:
            if fetches:
                fetched = fetch_rows(rows, region, fetched, base + place, base + degree)
            other, value = region.nodes[region.profile_nodes[u64(base + place)]], 0.0
            state.allowance -= NODE_COST
            if not other.member or state.keeps_profiles:
                value = recalled(region.recall, kept, place, other)
                if value:
                    visit(state, other, other.degree)
                else:
                    row = locate(rows, other.index)
                    if row[0] < 0:
                        state.cursor = place
                        return no_row(state, row[0], node.index)
                    visit(state, other, row[1] - row[0])
                    value = steps.measure(rows, region, other, (start, end), row, start + place)
                    if value == UNFINISHED:
                        continue
                    remember(region.recall, kept, place, other, value)
            region.profile_values[u64(base + place)] = value
            state.outward += value
            place += 1
        state.cursor = place
        if place == degree:
            finish_profile(region)
            note_measured(region.recall, kept)
            state.phase, state.cursor = Phase.UNMARK, 0
        return Status.RUNNING

    @step
    def expand(rows: Rows, settings: Settings, region: Region, start: int, end: int) -> Status:
        """Call the method's `link` for the next piece of the new member's row."""
        state, indexed = region.state[0], steps.is_indexed(rows)
        member, first = region.nodes[u64(state.current)], state.cursor
        base, last = member.profile - state.profiles_start, min(end - start, first + PIECE)
        locals_ = region.scratch if indexed else region.profile_nodes
        if indexed:
            base = -first
            if not make_room(region, last - first):
                return lack_of_room(region, last - first)
            if not meet_row(rows, region, start + first, start + last, locals_, 0):
                return Status.DAMAGED
        # Each call gets a copy of the loop, without the tests that are already decided here.
        piece = locals_, base, start, first, last
        if not indexed or state.pieces > 1 or len(region.barred):
            link_piece(rows, settings, region, piece, state.pieces > 1)
        elif len(rows.probability) or len(rows.weight):
            link_piece(rows, settings, region, piece, False)
        else:
            link_piece(rows, settings, region, piece, False)
        if indexed and rows.cold:
            request_likely_members(rows, region, last - first)
        state.allowance -= NODE_COST * (last - first)
        state.cursor = last
        if start + last == end:
            is_newest = not indexed and member.profile + last == state.profiles_end
            if is_newest and not state.keeps_profiles:
                state.profiles_end = member.profile  # reuse memory that is still in the cache
            state.phase, state.cursor = Phase.CHOOSE, 0
        return Status.RUNNING

    @step
    def link_piece(
        rows: Rows, settings: Settings, region: Region, piece: _Piece, in_pieces: bool
    ) -> None:
        state, (locals_, base, start, first, last) = region.state[0], piece
        for place in range(first, last):
            local = i64(locals_[u64(base + place)])
            value = 0.0 if steps.is_indexed(rows) else region.profile_values[u64(base + place)]
            node = region.nodes[u64(local)]
            if not is_barred(region, node.index):
                node.links += 1
                if in_pieces and node.member and state.pieces > 1:
                    _unite(region, state.current, local)
                steps.link(rows, settings, region, local, start + place, value)

    return advance


@kernel(inline=True)
def _load_rows(rows: Rows, region: Region) -> Status:
    state = region.state[0]
    work = call_back(rows.loader, state.wanted, state.cursor, state.wants_one)
    if not work:
        return Status.NEEDS_ROWS
    state.allowance, state.wants_one = state.allowance - work, False
    return Status.RUNNING


@kernel(inline=True)
def _no_profile(rows: Rows, region: Region, start: int, end: int) -> Status:
    return Status.RUNNING


@kernel(inline=True)
def _unite(region: Region, one: int, other: int) -> None:
    """Union-find over the members, which tells whether several query nodes are connected."""
    one, other = _root(region, one), _root(region, other)
    region.nodes[u64(max(one, other))].piece = min(one, other)
    region.state[0].pieces -= one != other


@kernel(inline=True)
def _root(region: Region, local: int) -> int:
    while region.nodes[u64(local)].piece != local:
        node = region.nodes[u64(local)]
        node.piece = region.nodes[node.piece].piece
        local = i64(node.piece)
    return local
