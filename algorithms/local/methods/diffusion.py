"""The method `auto` with a size or attributes: its answer, and then the order that diffusion gives.

This is a file of its own so that the default search neither compiles nor carries any of it.
"""

from coterie.algorithms.local.auto import cohesion, pushing, widening
from coterie.algorithms.local.auto.progress import Part, start_again
from coterie.algorithms.local.methods import auto
from coterie.algorithms.local.region import Phase, Region, Status, node_record, state_record
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.similarity.measure import strength_at
from coterie.algorithms.local.similarity.searching import similarity_at
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel

COUNTS_TRIANGLES = REUSES_VALUES = True
INDEX = auto.INDEX
NODE = node_record(
    **auto.NODE_FIELDS,
    **pushing.NODE,
    # For the reasons that users are given.
    partner="u4",  # the index of the member that is most similar to it
    to_partner="f4",  # that similarity
    support="f8",  # the strength of its edges to members
    own_similarity="f8",  # of a member, summed over its row, as is the next
    own_strength="f8",
)
# Its own fields come first, as Numba would take a record that only extends another for that one.
STATE = state_record(**pushing.STATE, **widening.STATE, **auto.STATE_FIELDS)

is_indexed, measure, admit = auto.is_indexed, auto.measure, auto.admit


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.part == Part.DIFFUSION and not state.forgetting:
        return widening.widen(rows, settings, region)
    status = auto.choose(rows, settings, region)
    has_enough = (
        state.answer >= settings.size and state.part == Part.GROWTH and not settings.affinity
    )
    if status == Status.CONVERGED or (has_enough and state.phase == Phase.CHOOSE):
        state.asked = settings.size or state.answer
        # The more that attributes count, the more of the answer has to earn its place again.
        certain = max(state.queries, int(state.answer * (1 - settings.affinity)))
        start_again(region, min(certain, state.asked), Part.DIFFUSION)
        state.keeps_profiles = state.settled = True
        return Status.RUNNING
    return status


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    if state.part != Part.DIFFUSION:
        auto.link(rows, settings, region, local, at, value)
        return
    member, similarity = region.nodes[u64(state.current)], similarity_at(rows, at, value)
    strength = strength_at(rows, at)
    cohesion.count_edge(rows, state, node, at, similarity)
    widening.note_edge(region, local, similarity)
    node.support += strength
    member.own_similarity += similarity
    member.own_strength += strength
    if similarity > node.to_partner:
        node.partner, node.to_partner = member.index, similarity
