"""The similarities that earlier searches have measured, kept for later ones in bounded memory.

A row that is measured gets a heading and an entry for each edge, in a buffer that is emptied when
it is full. A table finds the row from its node, and a new row takes the slot of an old one. An edge
that is recalled counts as visited all the same, so a result never depends on earlier searches.
"""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.strengths import decoded, encoded
from coterie.storage.runtime.intrinsics import GOLDEN, i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array, Record

NOWHERE = -1  # in place of where a row's entries start
# `sum` is the total strength at the far end, or 0 until the edge has been measured.
_ENTRY = np.dtype([("sum", "f8"), ("code", "u2")])
_ENTRIES, _ENTRIES_A_SLOT = 1 << 21, 32  # 21 MB in all
_LONGEST_ROW = 1 << 14  # preparing a longer row's entries would delay a deadline


class Recall(NamedTuple):
    slots: Array  # `index << 32 | start of the entries`, and last how many entries are in use
    entries: Array

    @classmethod
    def blank(cls, has_room: bool) -> "Recall":
        count = _ENTRIES * has_room
        return cls(np.zeros(count // _ENTRIES_A_SLOT + 1, np.uint64), np.empty(count, _ENTRY))


@kernel(inline=True)
def entries_for(recall: Recall, index: int, degree: int) -> int:
    """Where a row's entries start. A row that has none gets blank ones, if it can."""
    if degree > _LONGEST_ROW or degree >= len(recall.entries):
        return NOWHERE
    last = u64(len(recall.slots) - 1)
    slot = (u64(index) * GOLDEN) >> u64(40) & (last - u64(1))
    if recall.slots[slot] and recall.slots[slot] >> u64(32) == u64(index):
        return int(i64(recall.slots[slot]) & 0xFFFFFFFF)
    heading = i64(recall.slots[last])
    if heading + degree >= len(recall.entries):
        for each in range(len(recall.slots)):
            recall.slots[u64(each)] = 0
        heading = 0
    for at in range(heading, heading + 1 + degree):
        recall.entries[u64(at)].sum = 0.0
    recall.slots[slot] = u64(index) << u64(32) | u64(heading + 1)
    recall.slots[last] = heading + 1 + degree
    return int(heading + 1)


@kernel(inline=True)
def has_been_measured(recall: Recall, start: int) -> bool:
    """Whether a search has come to the end of the row. It may have skipped edges to its members."""
    return bool(start != NOWHERE and recall.entries[u64(start - 1)].sum > 0)


@kernel(inline=True)
def note_measured(recall: Recall, start: int) -> None:
    if start != NOWHERE:
        recall.entries[u64(start - 1)].sum = 1.0


@kernel(inline=True)
def recalled(recall: Recall, start: int, place: int, other: Record) -> float:
    """The similarity of the edge to `other`, which is given its strength, or else 0."""
    if start == NOWHERE or not recall.entries[u64(start + place)].sum:
        return 0.0
    entry = recall.entries[u64(start + place)]
    other.sum = entry.sum
    return decoded(entry.code)


@kernel(inline=True)
def remember(recall: Recall, start: int, place: int, other: Record, similarity: float) -> None:
    if start != NOWHERE:
        entry = recall.entries[u64(start + place)]
        entry.sum, entry.code = other.sum, encoded(similarity)


@kernel(inline=True)
def _no_entries(recall: Recall, index: int, degree: int) -> int:
    return NOWHERE


@kernel(inline=True)
def _nothing_recalled(recall: Recall, start: int, place: int, other: Record) -> float:
    return 0.0


@kernel(inline=True)
def _forget(recall: Recall, start: int, place: int, other: Record, similarity: float) -> None:
    return


REMEMBERING = entries_for, recalled, remember
FORGETTING = _no_entries, _nothing_recalled, _forget  # for a method that measures other values
