"""A run of a table's cells, such as part of a column, in the form that kernels take."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.reading import arrow_arrays as arrow
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS
from coterie.storage.reading.kernels.split_cells import read_integers
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array


class Cells(NamedTuple):
    """Numbers, or pieces of a UTF-8 text. A missing value is an empty piece."""

    codes: Array  # the numbers, or the start of each piece
    lengths: Array = np.empty(0, np.int64)
    text: Array | None = None  # a reader's is padded
    values: Sequence[Any] | None = None  # the objects behind the text, unless all are strings

    @classmethod
    def of(cls, items: Sequence[Any]) -> "Cells":
        kinds = set(map(type, items))
        are_integers = all(issubclass(k, int | np.integer) and k is not bool for k in kinds)
        if kinds and are_integers and min(items) >= -(2**63) and max(items) < 2**63:
            return cls(np.array(items, np.int64))
        texts = items if kinds == {str} else ["" if is_missing(x) else str(x) for x in items]
        try:
            encoded = list(map(str.encode, texts))
        except UnicodeEncodeError as error:
            raise InputError(f"{error.object!r} is not valid Unicode; correct it") from None
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        text = np.frombuffer(bytearray(b"".join(encoded) + bytes(PADDING)), np.uint8)
        return cls(np.cumsum(lengths) - lengths, lengths, text, None if kinds <= {str} else items)

    @classmethod
    def of_spans(cls, codes: Array, text: Array | None) -> "Cells":
        """From names as an `EdgeBlock` has them."""
        return cls(codes) if text is None else cls(codes >> SPAN_BITS, codes & LONGEST_NAME, text)

    @classmethod
    def of_column(cls, column: Any) -> "Cells":
        """From a column of NumPy, pandas, Polars or Arrow."""
        if arrow.is_arrow(column):
            return _of_arrow(arrow.decoded(column))
        if (array := np.asarray(column)).dtype.kind == "i":
            return cls(array.astype(np.int64, copy=False))
        # NumPy makes floats of integers once one is missing, which rounds the large ones.
        return cls.of(column.to_list() if hasattr(column, "to_list") else array.tolist())

    @property
    def missing(self) -> Array:
        return np.zeros(len(self.codes), bool) if self.text is None else self.lengths == 0

    def take(self, places: Array) -> "Cells":
        """Some of the cells, chosen by their positions or by a mask."""
        if self.text is None:
            return Cells(self.codes[places])
        values = self.values and [self.values[at] for at in np.arange(len(self.codes))[places]]
        return Cells(self.codes[places], self.lengths[places], self.text, values)

    def detached(self) -> "Cells":
        """A copy that outlives its reader's buffers, with only its own part of the text."""
        if self.text is None:
            return Cells(self.codes.copy())
        starts = np.cumsum(self.lengths) - self.lengths
        places = np.arange(self.lengths.sum()) + np.repeat(self.codes - starts, self.lengths)
        text = np.append(self.text[places], np.zeros(PADDING, np.uint8))
        return Cells(starts, self.lengths.copy(), text, self.values)

    def spans(self) -> tuple[Array, Array | None]:
        """The inverse of `of_spans`. No cell may be longer than a name."""
        is_text = self.text is not None
        return (self.codes << SPAN_BITS | self.lengths if is_text else self.codes), self.text

    def integers(self) -> tuple[Array, Array]:
        """Each cell's value, and whether it is an integer at all. `12.0` counts as 12."""
        if self.text is None:
            return self.codes, np.ones(len(self.codes), bool)
        values, valid = np.empty(len(self.codes), np.int64), np.empty(len(self.codes), bool)
        read_integers(self.text, self.codes, self.lengths, values, valid)
        return values, valid

    def strings(self) -> list[str]:
        if self.text is None:
            return list(map(str, self.codes.tolist()))
        data, spans = self.text.data, zip(self.codes.tolist(), self.lengths.tolist(), strict=True)
        return [str(data[start : start + length], "utf-8", "replace") for start, length in spans]

    def objects(self) -> list[Any]:
        """Each cell with the type that it came with, or None if it is missing."""
        if self.text is None:
            return list(self.codes.tolist())
        items = self.strings() if self.values is None else self.values
        return [item if size else None for item, size in zip(items, self.lengths, strict=True)]


def is_missing(item: object) -> bool:
    """Whether this stands for no value, as None, NaN and pandas' NA do. Text never does."""
    if isinstance(item, float | np.floating):
        return math.isnan(item)
    return item is None or type(item).__name__ in ("NAType", "NaTType")


def _of_arrow(column: Any) -> Cells:
    if arrow.holds_strings(column):
        return Cells(*arrow.texts_of(column))
    if arrow.holds_integers(column):
        return Cells(arrow.numbers_of(column).astype(np.int64, copy=False))
    return Cells.of(arrow.objects_of(column))
