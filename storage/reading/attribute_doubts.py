"""Why a column of a text did not become the numbers or dates that it looks like."""

import re

import numpy as np

from coterie.storage.graph.attributes import NUMBER, TEXT, Attribute
from coterie.storage.reading.attribute_types import NOT_AVAILABLE, numbers_among
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.kernels.times import UNZONED, ZONED
from coterie.storage.reading.times import times_in
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_LOOKED_AT = 100
_CODE = re.compile(r"\+?\d+")  # such as 007, which is text on purpose
_FORMATTED = re.compile(r"-?[$€£]?-?\d+([,.'\xa0\u202f]\d{3})*([.,]\d+)?\s?[$€£]?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def doubt_about(found: Attribute, sample: list[str], has_decimal_commas: bool) -> str | None:
    """The rest of a sentence about an attribute, if it may have been misread."""
    if found.type == NUMBER and has_decimal_commas:
        pointed = [field for field in sample if "." in field]
        if pointed and all(map(_THOUSANDS.fullmatch, pointed)):
            return (
                f"has {pointed[0]!r}, whose point is read as a decimal point, although other"
                " columns have decimal commas; remove it if it marks thousands"
            )
    if found.type != TEXT or not len(found.vocabulary):
        return None
    cells, numbers = numbers_among(found.vocabulary)
    return _about_numbers(cells, numbers) or _about_dates(cells)


def _about_numbers(cells: Cells, numbers: Array) -> str | None:
    odd = np.flatnonzero(np.isnan(numbers))
    words = cells.take(odd[:_LOOKED_AT]).strings()
    words = [w for w in words if w.lower() not in NOT_AVAILABLE and not _CODE.fullmatch(w)]
    # A plain word among numbers is as likely a label, such as the chromosome X.
    strays = [word for word in words if word[0] == "#" or any(map(str.isdigit, word))]
    if strays and (2 * len(odd) < len(numbers) or all(map(_FORMATTED.fullmatch, words))):
        return (
            f"is read as text, since {strays[0]!r} is not a plain number; if it holds numbers,"
            " write them like 1250.5, and leave the cell of a missing one empty"
        )
    return None


def _about_dates(cells: Cells) -> str | None:
    for format in ("day-first", "month-first"):
        if np.isin(times_in(cells, format).kinds, (ZONED, UNZONED)).all():
            return (
                f"is read as text, although {cells.take(np.array([0])).strings()[0]!r} looks like a"
                f" date; pass {option('time_format', 'day-first')} or"
                f" {option('time_format', 'month-first')} to read dates"
            )
    return None
