"""Random access to a graph's rows, as kernels see it.

A row is a node's sorted neighbour list. Each entry of a row is a half-edge, so every edge is stored
twice, once at each end.
"""

from collections.abc import Iterator
from typing import NamedTuple

from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array


class Rows(NamedTuple):
    """Read-only arrays. Those that a graph lacks are empty.

    A store has all its rows. A cache has some: its `tags` are a hash table of `node + 1`, and
    `indptr` then has a start and an end for each slot.
    """

    num_nodes: int
    indptr: Array
    indices: Array
    probability: Array = nothing("float32")
    weight: Array = nothing("float32")
    tags: Array = nothing("int64")
    # The support index: `support` is used with probabilities, and `triangles` without them.
    triangles: Array = nothing("uint32")
    support: Array = nothing("float64")
    top: Array = nothing("float64")
    # The index of the method `auto`, valid only if all of the graph's probabilities and weights are
    # used.
    similarity: Array = nothing("uint16")
    far_end: Array = nothing("uint32")
    all_known: bool = True  # if not, the graph has more than `num_nodes`
    cold: bool = False  # whether they are coming from disk, and so are worth requesting ahead


class RowReader:
    """One thread's view of the rows, with or without the probabilities and weights."""

    def __init__(self, certain: Rows, uncertain: Rows, weighted: Rows) -> None:
        self._rows = (certain, uncertain, weighted)

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        """The rows, valid until the next `load`. Weights are included only with `uncertain`."""
        return self._rows[uncertain + (uncertain and weighted)]

    def load(self, node: int, place: int) -> Iterator[None]:
        """Fetch a node's row, and those of some of its neighbours from `place` in the row on.

        It yields now and then, so that it can be abandoned. A store has nothing to fetch.
        """
        yield from ()
