"""Finding many names at once among those of a store."""

import numpy as np

from coterie.storage.graph.names import Names
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array


def locate_names(known: Names, wanted: Names) -> tuple[Array, Array]:
    """For each wanted name, where it is or would be in `known`, and whether it is there.

    Both must hold the same kind of name, integers or text.
    """
    if not len(wanted) or not len(known):
        return np.zeros(len(wanted), np.int64), np.zeros(len(wanted), bool)
    if known.kind is str:
        text, offsets = wanted.arrays()
        return locate_texts(known, text, offsets[:-1], np.diff(offsets))[:2]
    (values,), (others,) = known.arrays(), wanted.arrays()
    places = values.searchsorted(others)
    return places, values[np.minimum(places, len(values) - 1)] == others


def locate_texts(
    known: Names, text: Array, starts: Array, lengths: Array
) -> tuple[Array, Array, int]:
    """As `locate_names`, for pieces of a text. Also counts those that took a binary search."""
    places, present = np.zeros(len(starts), np.int64), np.zeros(len(starts), bool)
    data, offsets, text, starts, lengths = map(read_only, (*known.arrays(), text, starts, lengths))
    return places, present, _locate(data, offsets, text, starts, lengths, places, present)


@kernel
def _locate(
    data: Array,
    offsets: Array,
    text: Array,
    starts: Array,
    lengths: Array,
    places: Array,
    present: Array,
) -> int:
    """Names often come in order, so the one after the last match is tried first."""
    searches = guess = 0
    for name in range(len(places)):
        # Either side's offsets may be damaged, and are kept within their text.
        start, end = max(starts[name], 0), min(starts[name] + lengths[name], len(text))
        low, high, middle = 0, len(offsets) - 1, min(guess, len(offsets) - 2)
        while low < high:
            own, at, stop = start, max(offsets[middle], 0), min(offsets[middle + 1], len(data))
            while at < stop and own < end and data[at] == text[own]:
                at, own = at + 1, own + 1
            if at >= stop and own >= end:
                low, present[name] = middle, True
                break
            if own < end and (at >= stop or data[at] < text[own]):
                low = middle + 1
            else:
                high = middle
            middle = (low + high) >> 1
        places[name], searches = low, searches + (low != guess)
        guess = low + present[name]
    return searches
