"""Looking up the cells of a table among a graph's names, a block at a time."""

from functools import lru_cache
from unicodedata import normalize

import numpy as np

from coterie.storage.graph.locating import locate_texts
from coterie.storage.graph.names import Names, from_text
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import LONGEST_NAME, SPAN_BITS
from coterie.storage.reading.kernels.fields import APOSTROPHE
from coterie.storage.reading.text_names import NameTable
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array, Name

ABSENT = -1
_ASCII = 127
# Once one name in this many has been searched for out of order, a hash table of all names pays.
_HASHED_FROM = 512
_FEW_NAMES = 1 << 16  # among these a binary search is as fast


class Finder:
    def __init__(self, names: Names) -> None:
        self.names, self._searches, self._buffers = names, 0, Buffers()
        self._hashed: NameTable | None = None
        self.has = lru_cache(1 << 16)(self._has)

    def name(self, text: str) -> Name:
        """The name that a cell means. The graph may lack it."""
        name = from_text(text, self.names.kind)
        if (text[:1] == "'" or not text.isascii()) and self.names.find(name) is None:
            # A spreadsheet drops the quotes around a name whose apostrophe only guards it, and
            # macOS writes an accent as a character of its own.
            others = text.removeprefix("'"), normalize("NFC", text), normalize("NFD", text)
            spellings = (from_text(each, self.names.kind) for each in others)
            return next((each for each in spellings if self.names.find(each) is not None), name)
        return name

    def _has(self, text: str) -> bool:
        return self.names.find(self.name(text)) is not None

    def find(self, cells: Cells) -> Array:
        """The index of the node in each cell, or `ABSENT`."""
        if not self.names.arrays():
            return self.names.find_all(list(map(self.name, cells.strings())))
        found = self._find(cells)
        if cells.text is not None and len(lost := np.flatnonzero(found == ABSENT)):
            lost = lost[cells.lengths[lost] > 1]
            odd = np.append(np.flatnonzero(cells.text > _ASCII), len(cells.text))
            starts = cells.codes[lost]
            has_accent = odd[odd.searchsorted(starts)] < starts + cells.lengths[lost]
            lost = lost[has_accent | (cells.text[starts] == APOSTROPHE)]
            found[lost] = self.names.find_all(list(map(self.name, cells.take(lost).strings())))
        return found

    def _find(self, cells: Cells) -> Array:
        if self.names.kind is int:
            values, are_integers = cells.integers()
            return np.where(are_integers, self.names.find_integers(values), ABSENT)
        if cells.text is None:
            cells = Cells.of(cells.strings())
        assert cells.text is not None
        count = len(self.names)
        if self._hashed is None and (count < _FEW_NAMES or self._searches * _HASHED_FROM < count):
            places, present, searches = locate_texts(
                self.names, cells.text, cells.codes, cells.lengths
            )
            self._searches += searches
            return np.where(present, places, ABSENT)
        if self._hashed is None:
            self._hashed = NameTable.of(*self.names.arrays())
        spans = cells.codes << SPAN_BITS | np.where(cells.lengths > LONGEST_NAME, 0, cells.lengths)
        self._hashed.intern(cells.text, spans, self._buffers)
        return np.where(spans < count, spans, ABSENT)
