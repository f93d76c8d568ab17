"""What a method gives the search loop, and what it may ask of it."""

from typing import Protocol

import numpy as np

from coterie.algorithms.local.heap import unqueue
from coterie.algorithms.local.region import Phase, Region, Status, lack_of_room, make_room, meet
from coterie.algorithms.local.rule import Settings
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

UNFINISHED = -1.0  # from `Steps.measure`

Span = tuple[int, int]  # of a row


class Steps(Protocol):
    """A method's module. Its functions are inline kernels, each of bounded work.

    The loop measures the edges of the node in hand, admits it, links it to its neighbours, and
    asks the method to choose again. Callers see only the first `kept` members. So a method may
    admit nodes just to explore them, and put other members in their places before it keeps those.
    If it measures nothing, the region's profile buffers are its own to use, and it can ask for
    larger ones with `NEEDS_PROFILE`.
    """

    __name__: str
    NODE: np.dtype[np.void]  # from `node_record`
    STATE: np.dtype[np.void]  # from `state_record`
    COUNTS_TRIANGLES: bool  # whether `measure` needs the row in hand marked
    REUSES_VALUES: bool  # whether its similarities may serve again, for a twin or a later search
    INDEX: tuple[str, ...]  # the index arrays that it reads, if the store has the first

    def choose(self, rows: Rows, settings: Settings, region: Region) -> Status:
        """Pick the next node to work on, end the search, or do some work and be called again."""

    def is_indexed(self, rows: Rows) -> bool:
        """Whether to use the index. If so, nothing is measured, and `link` reads the index."""

    def measure(
        self, rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int
    ) -> float:
        """The value of the edge at `at`, to `other`; or `UNFINISHED`, to be asked again.

        `own` is the row in hand, and `row` that of `other`.
        """

    def admit(self, rows: Rows, settings: Settings, region: Region, local: int) -> float:
        """Note that a node is about to join. Returns its gain."""

    def link(
        self, rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float
    ) -> None:
        """Count the new member's edge at `at`. An edge to another member has no `value`."""


@kernel(inline=True)
def _always(rows: Rows) -> bool:
    return True


@kernel(inline=True)
def _no_value(rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int) -> float:
    return 0.0


measures_nothing = _always, _no_value  # as `is_indexed` and `measure`


@kernel(inline=True)
def keep_all(state: Record) -> None:
    """Make all members so far the answer."""
    state.kept, state.kept_pieces = state.size, state.pieces


@kernel(inline=True)
def examine(region: Region, local: int) -> None:
    """Have a node's edges measured, without admitting it."""
    state = region.state[0]
    state.phase, state.current, state.cursor, state.admitting = Phase.OPEN, local, 0, False


@kernel(inline=True)
def take(region: Region, local: int) -> Status:
    """Have a node admitted."""
    state = region.state[0]
    state.phase, state.current, state.cursor, state.admitting = Phase.ADMIT, local, 0, True
    return Status.RUNNING


@kernel(inline=True)
def take_waiting(region: Region) -> Status:
    """Have the next of the chosen nodes admitted. At first, those are the queries."""
    state = region.state[0]
    if not make_room(region, 1):
        return lack_of_room(region, 1)
    return take(region, meet(region, region.members[u64(state.size)]))


@kernel(inline=True)
def join(region: Region, local: int, gain: float) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    unqueue(region, local)
    node.member, place = True, u64(state.size)
    region.members[place], region.gains[place] = node.index, gain
    if state.size >= state.scored:
        region.scores[place] = np.nan
    state.size += 1
