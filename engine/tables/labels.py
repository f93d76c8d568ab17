"""Memberships as they are read, and the numbering of their communities' labels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coterie.storage.graph.names import from_text, plain_integer
from coterie.storage.reading.cells import Cells, is_missing
from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS
from coterie.storage.reading.tables.finder import ABSENT
from coterie.storage.reading.text_names import NameTable
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array

EXAMPLES = 3
NO_LABEL = -1


class Listing:
    """Pairs of a node, which may be `ABSENT`, and a position in `labels`."""

    def __init__(self) -> None:
        self.labels: list[Any] = []
        self.strangers: list[object] = []  # a few of the names that the graph lacks
        self.parts: list[tuple[Array, Array]] = [(np.empty(0, np.int64), np.empty(0, np.int64))]

    def add(self, nodes: Array, numbers: Array, name_at: Callable[[int], object]) -> None:
        if len(self.strangers) < EXAMPLES:
            lost = np.flatnonzero((nodes == ABSENT) & (numbers != NO_LABEL))
            self.strangers += map(name_at, lost[: EXAMPLES - len(self.strangers)].tolist())
        self.parts.append((nodes, numbers))

    def arrays(self) -> tuple[Array, Array]:
        """The nodes and the numbers. A change to either is kept."""
        if len(self.parts) > 1:
            nodes, numbers = map(np.concatenate, zip(*self.parts, strict=True))
            self.parts = [(nodes, numbers)]
        return self.parts[0]


class Labels:
    """Numbers the labels in a column, in the order in which they first appear."""

    def __init__(self, label: str, is_typed: bool) -> None:
        self._label, self._is_typed = label, is_typed
        self._table, self._buffers = NameTable(), Buffers()
        self._objects: dict[int, Any] = {}  # by number, the labels that did not come as text

    def numbers(self, cells: Cells) -> Array:
        """The number of each cell's label, or `NO_LABEL` for an empty cell."""
        known, numbers = self._table.count, np.full(len(cells.codes), NO_LABEL)
        if cells.text is None:
            self._table.intern_integers(numbers := cells.codes.copy(), self._buffers)
        elif cells.lengths.max(initial=0) > LONGEST_NAME:
            raise InputError(
                f"{self._label} has a label of over {LONGEST_NAME:,} bytes; shorten it"
            )
        else:
            is_given = cells.lengths > 0
            spans = (cells.codes << SPAN_BITS | cells.lengths)[is_given]
            self._table.intern(cells.text, spans, self._buffers)
            numbers[is_given] = spans
        if cells.text is None or cells.values is not None:
            fresh = np.flatnonzero(numbers >= known)
            fresh = fresh[np.unique(numbers[fresh], return_index=True)[1]]
            self._objects.update(
                zip(numbers[fresh].tolist(), cells.take(fresh).objects(), strict=True)
            )
        return numbers

    def finish(self, listing: Listing) -> None:
        """Give the listing its labels. Those that prove to be one label are merged."""
        offsets = self._table.offsets[: self._table.count + 1]
        texts = Cells(offsets[:-1], np.diff(offsets), self._table.data).strings()
        labels = [self._objects.get(number, text) for number, text in enumerate(texts)]
        if not self._is_typed:
            labels = _parsed(texts)
        if any(isinstance(label, list | set | frozenset | np.ndarray) for label in labels):
            _spread(listing, labels)
            return
        listing.labels = [label for label in dict.fromkeys(labels) if not is_missing(label)]
        if len(listing.labels) < len(labels):
            place = {label: number for number, label in enumerate(listing.labels)}
            merged = np.array([*(place.get(label, NO_LABEL) for label in labels), NO_LABEL])
            numbers = listing.arrays()[1]
            numbers[:] = merged[numbers]


def _parsed(texts: list[str]) -> list[Any]:
    """Integers become `int`, and other labels stay as they are written.

    Among whole numbers alone, 2.0 is pandas' way to write 2, and NA is R's for no value.
    """
    numbers = [None if text == "NA" else from_text(text, int) for text in texts]
    if set(map(type, numbers)) - {type(None)} == {int} and len(set(numbers)) == len(numbers):
        return numbers
    return [text if (number := plain_integer(text)) is None else number for text in texts]


def _spread(listing: Listing, labels: list[Any]) -> None:
    """Turn each cell that lists several labels into a membership for each."""
    place: dict[object, int] = {}
    lists = [x if isinstance(x, list | set | frozenset | np.ndarray) else [x] for x in labels]
    flat = np.array([place.setdefault(x, len(place)) for each in lists for x in each], np.int64)
    nodes, numbers = listing.arrays()
    sizes = np.array([*map(len, lists), 0])
    counts, starts = sizes[numbers], (np.cumsum(sizes) - sizes)[numbers]
    picks = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
    listing.parts, listing.labels = [(np.repeat(nodes, counts), flat[picks])], list(place)
