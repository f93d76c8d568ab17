"""Which part of `auto` is at work, and how one part hands its members to the next."""

from enum import IntEnum

from coterie.algorithms.core.support import PIECE
from coterie.algorithms.local.region import NODE_COST, Region
from coterie.algorithms.local.rule import NO_LIMIT, Settings
from coterie.algorithms.local.tournament import empty
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record


class Part(IntEnum):
    START = 0
    HUB = 1
    GROWTH = 2
    MENDING = 3
    DIFFUSION = 4


STATE = dict.fromkeys(
    (
        "part",
        "stage",  # within the part, which numbers its stages from 0
        "place",  # how far the stage has come
        "answer",  # how many members are certain; `kept` may lag behind
        "met_by_answer",  # how many nodes had been met when the answer was last confirmed
        "forgetting",
    ),
    "i8",
)


@kernel(inline=True)
def begin(state: Record, part: Part) -> None:
    state.part, state.stage, state.place = part, 0, 0


@kernel(inline=True)
def confirm(settings: Settings, state: Record, size: int) -> None:
    """Make the first `size` members certain, and show them to the caller.

    The last member of a requested size is held back until it has its score, because a caller reads
    each member only once. With attributes, only the queries are certain before the diffusion.
    """
    state.answer, state.met_by_answer = max(state.answer, size), state.count
    certain = min(state.answer, state.queries - 1) if settings.affinity else state.answer
    state.kept = max(state.kept, min(certain, (settings.size or NO_LIMIT) - 1))


@kernel(inline=True)
def next_piece(region: Region, end: int) -> range:
    """The next few numbers below `end`, for a stage that passes over nodes."""
    state = region.state[0]
    first, last = state.place, min(end, state.place + PIECE)
    state.allowance -= NODE_COST * (last - first)
    state.place = last
    return range(first, last)


@kernel(inline=True)
def start_again(region: Region, size: int, part: Part) -> None:
    """Have all admissions undone, so that `part` can admit the first `size` members anew."""
    state = region.state[0]
    begin(state, part)
    state.waiting, state.forgetting, state.scored = size, True, size


@kernel(inline=True)
def forget(region: Region) -> None:
    state = region.state[0]
    for local in next_piece(region, state.count):
        node = region.nodes[u64(local)]
        node.member = node.chosen = node.measured = False
        node.links, node.pull, node.cap, node.profile = 0, 0.0, 0.0, -1
    if state.place == state.count:
        empty(region.tournament, state.count)
        state.forgetting = state.place = state.size = state.pieces = state.edges = 0
        state.profiles_start, state.twin_degree = state.profiles_end, 0
        state.inside = state.outside = state.strength = state.inner_strength = 0.0
