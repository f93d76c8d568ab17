"""What the generators of planted communities share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

BATCH_EDGES = 1 << 18


class Planted(NamedTuple):
    """A graph that is made when its batches are called, in any order and on any thread."""

    members: Array  # the nodes, one community after another
    starts: Array  # of each community in `members`, and the end
    batches: list[Callable[[], Array]]  # each returns int64 (edges, 2)
    expected_edges: int
    mixing: float = 0.0  # the share of stubs that leave their community, where that is planned


def cuts(work_before: Array) -> list[int]:
    """Where to cut a sequence into batches, given the running total of its edges from 0 on."""
    marks = np.arange(BATCH_EDGES, work_before[-1], BATCH_EDGES)
    return sorted({0, *work_before.searchsorted(marks).tolist(), len(work_before) - 1})
