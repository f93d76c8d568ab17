"""Matches the communities of a partition with those of an earlier one, so numbers carry over."""

from typing import NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

NONE = -1


class Overlaps(NamedTuple):
    """Each pair of an old and a new community that share nodes, and how many."""

    old: Array
    new: Array
    shared: Array

    @classmethod
    def of(cls, old: Array, new: Array) -> "Overlaps":
        """From two labels for each node that both partitions hold."""
        usual = np.zeros(int(new.max(initial=0)) + 1, old.dtype)
        usual[new] = old
        is_usual = usual.take(new) == old  # true of most nodes, which then need no sorting
        counts, width = np.bincount(new[is_usual], minlength=len(usual)), len(usual)
        pairs, shared = np.unique(
            old[~is_usual].astype(np.int64) * width + new[~is_usual], return_counts=True
        )
        used = np.flatnonzero(counts)
        columns = (usual[used], pairs // width), (used, pairs % width), (counts[used], shared)
        return cls(*(np.concatenate(column, dtype=np.int64) for column in columns))


def predecessors(overlaps: Overlaps, found: Array) -> Array:
    """For each new community the old one whose number it keeps, or NONE. Fills in `found`.

    An old community passes its number to the new one that holds most of it. If several choose the
    same, the one that brings most nodes wins. A new community that is left over takes the number of
    its own largest source, if that is still free.
    """
    order = np.lexsort((overlaps.new, overlaps.old, -overlaps.shared))
    old, new = overlaps.old[order], overlaps.new[order]
    for choosers, rivals in ((old, new), (new, old)):
        largest = _first_of_each(choosers)
        largest = largest[(found[new[largest]] == NONE) & ~np.isin(old[largest], found)]
        won = largest[_first_of_each(rivals[largest])]
        found[new[won]] = old[won]
    return found


def _first_of_each(values: Array) -> Array:
    """The places where a value comes for the first time, in rising order."""
    return np.sort(np.unique(values, return_index=True)[1])
