"""The method `auto`: grow along similar neighbours, and keep the prefix that holds together best.

This file puts the parts in `../auto/` in order, as far as the default answer. docs/methods.md has
the definition.
"""

from coterie.algorithms.local.auto import cohesion, cut, growth, hubs, mending, progress
from coterie.algorithms.local.auto.progress import Part
from coterie.algorithms.local.region import Region, Status, node_record, state_record
from coterie.algorithms.local.rule import Settings
from coterie.algorithms.local.similarity import searching
from coterie.storage.graph.rows import Rows
from coterie.storage.runtime.intrinsics import u64
from coterie.storage.runtime.kernel import kernel

COUNTS_TRIANGLES = REUSES_VALUES = True
INDEX = ("similarity", "far_end")
NODE_FIELDS = cohesion.NODE | growth.NODE | mending.NODE | searching.NODE
STATE_FIELDS = (
    progress.STATE | cohesion.STATE | hubs.STATE | growth.STATE | cut.STATE | mending.STATE
)
NODE, STATE = node_record(**NODE_FIELDS), state_record(**STATE_FIELDS)

is_indexed, measure = searching.is_indexed, searching.measure


@kernel(inline=True)
def choose(rows: Rows, settings: Settings, region: Region) -> Status:
    state = region.state[0]
    if state.kept > settings.max_size:
        return Status.FULL
    if state.forgetting:
        progress.forget(region)
        return Status.RUNNING
    if state.part == Part.GROWTH:
        status = growth.grow(rows, settings, region)
        if status != Status.CONVERGED:
            return status
        state.part, state.stage = Part.MENDING, mending.WEIGHING
        return Status.RUNNING
    if state.part == Part.MENDING:
        return mending.mend(rows, settings, region)
    if state.part == Part.HUB:
        return hubs.choose_core(rows, settings, region)
    return hubs.start(rows, region)


@kernel(inline=True)
def admit(rows: Rows, settings: Settings, region: Region, local: int) -> float:
    node = region.nodes[u64(local)]
    growth.note_member(settings, region, local)
    cohesion.count_member(rows, region.state[0], node)
    return float(node.pull)


@kernel(inline=True)
def link(rows: Rows, settings: Settings, region: Region, local: int, at: int, value: float) -> None:
    state, node = region.state[0], region.nodes[u64(local)]
    similarity = searching.similarity_at(rows, at, value)
    cohesion.count_edge(rows, state, node, at, similarity)
    mending.note_link(state, node)
    growth.raise_candidate(rows, region, local, at, similarity)
