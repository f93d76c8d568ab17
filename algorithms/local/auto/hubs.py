"""The core of a query with a long row, chosen with bounded work so that an answer comes early.

The candidates are an evenly spaced sample of the hub's neighbours, and the neighbours of the most
similar of those. Only edges to candidates are measured. Each step scans one chosen node's row:
the hub's, the first partner's, the hub's again for the new candidates, and then each later one's.
"""

import numpy as np

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.auto.growth import CORE, put_in_waiting
from coterie.algorithms.local.auto.picking import (
    MARKING,
    PICKED,
    PICKING,
    change_marks,
    next_stage,
    row_in_hand,
    similarity_to,
)
from coterie.algorithms.local.auto.progress import Part, begin, confirm, start_again
from coterie.algorithms.local.profile import no_row
from coterie.algorithms.local.region import (
    Region,
    Status,
    find,
    is_barred,
    lack_of_room,
    make_room,
    meet,
)
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.steps import UNFINISHED, Span
from coterie.algorithms.local.tournament import entry_for, index_of, leader, raise_entry
from coterie.storage.graph.row_access import locate
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel

STATE = {
    "scans": "i8",  # how many rows have been scanned
    "sampled": "i8",  # the number of nodes after the first scan
}
_OF_HUB, _OF_PARTNER, _OF_HUB_AGAIN = range(3)

LONG_ROW = 4096
_SAMPLE = 512


@kernel(inline=True)
def start(rows: Rows, region: Region) -> Status:
    """Begin with the core of a hub, or else with the growth."""
    state, query = region.state[0], region.members[0]
    first, end = locate(rows, query)
    if first < 0:
        return no_row(state, first, query)
    if state.queries > 1 or end - first <= LONG_ROW:
        begin(state, Part.GROWTH)
        return Status.RUNNING
    begin(state, Part.HUB)
    state.waiting, state.current = 0, meet(region, query)
    _choose(region, state.current)
    return Status.RUNNING


@kernel(inline=True)
def choose_core(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.stage == PICKED:
        _next_row(settings, region)
        return Status.RUNNING
    status, own = row_in_hand(rows, region)
    if status != Status.RUNNING:
        return status
    return _scan(rows, region, own) if state.stage == PICKING else change_marks(rows, region, own)


@kernel(inline=True)
def _scan(rows: Rows, region: Region, own: Span) -> Status:
    """Add a piece of the row's similarities to the pulls of the candidates."""
    state, degree = region.state[0], own[1] - own[0]
    if not make_room(region, _SAMPLE):
        return lack_of_room(region, _SAMPLE)
    last, stride = min(degree, state.place + PIECE), (degree - 1) // _SAMPLE + 1
    first_local = state.sampled if state.scans == _OF_HUB_AGAIN else 0
    while state.place < last and state.allowance > 0:
        index = i64(rows.indices[u64(own[0] + state.place)])
        if index >= rows.num_nodes:
            return Status.DAMAGED
        is_sampled = state.scans <= _OF_PARTNER and not state.place % stride
        if is_sampled and not is_barred(region, index):
            meet(region, index)
        local = find(region, index)
        if local >= first_local and not region.nodes[u64(local)].chosen:
            other = region.nodes[u64(local)]
            status, value = similarity_to(rows, region, other, own, own[0] + state.place)
            if value == UNFINISHED:
                return status
            other.pull += value
            raise_entry(region.tournament, local, entry_for(np.float32(other.pull), index))
        state.place, state.allowance = state.place + 1, state.allowance - 4
    if state.place == degree:
        next_stage(state)
    return Status.RUNNING


@kernel(inline=True)
def _next_row(settings: Settings, region: Region) -> None:
    state, entry = region.state[0], leader(region.tournament)
    state.stage, state.scans = MARKING, state.scans + 1
    if state.scans == _OF_PARTNER:
        state.sampled = state.count
    if state.scans == _OF_HUB_AGAIN:
        state.current = 0
        return
    if entry:
        state.current = find(region, index_of(entry))
        _choose(region, state.current)
    is_complete = not entry or state.waiting == CORE
    confirm(settings, state, state.waiting - is_complete)  # the last has yet to get its score
    if is_complete:
        start_again(region, state.waiting, Part.GROWTH)


@kernel(inline=True)
def _choose(region: Region, local: int) -> None:
    place = u64(region.state[0].waiting)
    region.gains[place], region.scores[place] = region.nodes[u64(local)].pull, np.nan
    put_in_waiting(region, local)
