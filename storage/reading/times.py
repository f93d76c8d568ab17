"""Times from a column of any kind, as microseconds since 1970 in UTC."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.graph.schema import moment_of
from coterie.storage.reading import arrow_arrays as arrow
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import TIME_FORMATS
from coterie.storage.reading.kernels import times as kernel
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_UNITS = {
    kernel.IN_SECONDS: "seconds",
    kernel.IN_MILLI: "milliseconds",
    kernel.IN_MICRO: "microseconds",
    kernel.IN_NANO: "nanoseconds",
}
_SHOWN_LENGTH = 40
_SPREADSHEET_DAYS = range(20_000, 60_000)  # from 1954 to 2064
_SOON_AFTER_1970 = 10**8 * kernel.SECOND


class Times(NamedTuple):
    values: Array
    kinds: Array  # what each turned out to be; see kernels/times.py
    cells: Cells | None = None

    @property
    def bad(self) -> Array:
        return self.kinds < kernel.ZONED

    def fault(self, row: int) -> str:
        """Why one of the `bad` cannot be read, and what to do about it."""
        if self.kinds[row] == kernel.EMPTY:
            return "the time is missing; complete or remove the row"
        shown = "the value"
        if self.cells is not None:
            shown = repr(self.cells.take(np.array([row])).strings()[0][:_SHOWN_LENGTH])
        if self.kinds[row] == kernel.AMBIGUOUS:
            return (
                f"in a date such as {shown}, either the day or the month may come first; pass"
                f" {option('time_format', 'day-first')} or {option('time_format', 'month-first')},"
                " and write years in full"
            )
        return (
            f"{shown} is not a time; write it as 2026-03-04, as 2026-03-04T15:30:00Z or in Unix"
            f" seconds, or check {option('time_column')} and {option('time_format')}"
        )


def times_in(cells: Cells, format: str | None) -> Times:
    style, count = 0 if format is None else 1 + TIME_FORMATS.index(format), len(cells.codes)
    times = Times(np.empty(count, np.int64), np.empty(count, np.uint8), cells)
    codes = np.array(cells.codes, np.int64)
    if cells.text is None:
        kernel.count_times(codes, codes[:0], style, *times[:2])
    else:
        kernel.read_times(cells.text, codes, np.array(cells.lengths), style, *times[:2])
    return times


def times_of(column: Any, format: str | None) -> Times:
    """From a column of NumPy, pandas, Polars or Arrow."""
    column = arrow.decoded(column) if arrow.is_arrow(column) else column
    zone = getattr(getattr(column, "type", getattr(column, "dtype", None)), "tz", None)
    zone = zone or getattr(getattr(column, "dtype", None), "time_zone", None)
    if arrow.is_arrow(column):
        if (kind := str(column.type)).startswith("decimal"):  # a float would round it
            return times_in(Cells(*arrow.texts_of(column)), format)
        if not kind.startswith(("timestamp", "date", "double", "float")):
            return times_in(Cells.of_column(column), format)
        array = arrow.array_of(column)
    else:
        is_zoned_pandas = zone is not None and hasattr(column, "iloc")
        array = np.asarray(column.dt.tz_convert(None) if is_zoned_pandas else column)
    if array.dtype.kind == "M":
        values = array.astype("datetime64[us]").view(np.int64)
        kinds = np.full(len(values), kernel.ZONED if zone else kernel.UNZONED, np.uint8)
        kinds[(values < kernel.FIRST) | (values > kernel.LAST)] = kernel.NO_TIME
        kinds[np.isnat(array)] = kernel.EMPTY
        return Times(values, kinds)
    if array.dtype.kind != "f":
        return times_in(Cells.of_column(array.astype(np.int64) if _fits(array) else array), format)
    is_number = np.abs(array) < 9e18
    numbers = np.where(is_number, array, 0).astype(np.float64)
    wholes = np.floor(numbers)
    times = Times(np.empty(len(array), np.int64), np.empty(len(array), np.uint8))
    fractions = np.rint((numbers - wholes) * kernel.SECOND).astype(np.int64)
    style = 0 if format is None else 1 + TIME_FORMATS.index(format)
    kernel.count_times(wholes.astype(np.int64), fractions, style, *times[:2])
    times.kinds[~is_number] = np.where(np.isnan(array), kernel.EMPTY, kernel.NO_TIME)[~is_number]
    return times


def _fits(array: Array) -> bool:
    return array.dtype.kind == "u" and array.max(initial=0) < 2**63


def remarks_on(kinds: set[int], span: list[int], is_told: bool) -> Iterator[tuple[bool, str]]:
    """What was assumed in reading times of these kinds, each with whether it is a warning."""
    units = [unit for kind, unit in _UNITS.items() if kind in kinds]
    if kernel.UNZONED in kinds:
        yield False, "times without a zone are read as UTC"
    if not units or is_told:
        return
    earliest, latest = (moment_of(each).date() for each in span)
    read = f"numbers are read as Unix {' or '.join(units)}, from {earliest} to {latest}"
    if len(units) > 1:
        yield (
            True,
            f"{read}, each by its size; pass {option('time_format', 'milliseconds')} or seconds",
        )
    elif units == ["seconds"] and all(each // kernel.SECOND in _SPREADSHEET_DAYS for each in span):
        cure = "if they are a spreadsheet's numbers for days, format the column as dates there"
        yield True, f"{read}; {cure}, and otherwise pass {option('time_format', 'seconds')}"
    elif max(map(abs, span)) < _SOON_AFTER_1970:
        cure = f"pass {option('time_format', 'yyyymmdd')} if they are dates, or else seconds"
        yield True, f"{read}; {cure}"
    else:
        yield False, read
