"""Random access to a graph's rows, as kernels see it.

A row is a node's sorted neighbour list. Each entry of a row is a half-edge, so every edge is stored
twice, once at each end.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import COLUMNS, PROBABILITY, SIMILARITIES, SUPPORTS, WEIGHT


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
    loader: int = 0  # the address of a `Callback` that loads rows into a cache, if it has one


class Block(NamedTuple):
    """Some rows, end to end. A column has an entry for each half-edge, or else for each row."""

    bounds: Array  # row `i` is `columns["indices"][bounds[i] : bounds[i + 1]]`
    columns: dict[str, Array]


def rows_of(
    num_nodes: int, column: Callable[[str], Array], uncertain: bool, weighted: bool
) -> Rows:
    """Choose the columns for a kernel. `column` gives an empty array for one that is absent."""
    wanted = {PROBABILITY: uncertain, WEIGHT: weighted}
    arrays: dict[str, Any] = {role: column(role) for role in wanted if wanted[role]}
    supports = SUPPORTS[len(arrays.get(PROBABILITY, ())) > 0]
    is_whole = not any(len(column(role)) for role in wanted if not wanted[role])
    arrays |= {name: column(name) for name in (supports, *SIMILARITIES[not is_whole :])}
    top = column(COLUMNS[supports].index_partner)
    return Rows(num_nodes, column("indptr"), column("indices"), top=top, **arrays)


class RowReader:
    """One thread's way to some rows at random. This one has all rows, so it never loads any."""

    def __init__(self, rows: Callable[[bool, bool], Rows]) -> None:
        self._rows = rows(False, False), rows(True, False), rows(True, True)

    def rows(self, uncertain: bool, weighted: bool = False) -> Rows:
        """The rows, valid until the next `load`. Weights are included only with `uncertain`."""
        return self._rows[uncertain + (uncertain and weighted)]

    def disk_watcher(self) -> Any:
        """For a cache that wants to know when it reads from disk, its `Coldness`."""
        return None

    def load(self, node: int, place: int, only_one: bool = False) -> Iterator[None]:
        """Fetch a node's row, and those of some of its neighbours from `place` in the row on.

        With `only_one`, that is just the neighbour at `place`. It yields now and then, so that it
        can be abandoned.
        """
        yield from ()
