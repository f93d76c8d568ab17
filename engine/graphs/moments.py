"""The times that users give: a moment, or a span that counts back from the latest record."""

import re
from datetime import timedelta

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.schema import Schema
from coterie.storage.runtime.checks import invalid
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option

_SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400}
_SPAN = re.compile(rf"(\d{{1,9}}(?:\.\d+)?) ?({'|'.join(_SECONDS_IN)})")
_WANTED = "a time such as 2026-03-04 or 2026-03-04T15:30, or a span such as 30d, 12h or 90min"
_YEAR = 365 * 86_400 * 10**6


def timed_schema(graph: FastGraph, name: str) -> Schema:
    if graph.schema is None or graph.schema.time_column is None:
        raise InputError(
            f"{graph.label} has no times, so {option(name)} cannot be applied; convert its source"
            f" with {option('time_column')}"
        )
    return graph.schema


def moment_in(schema: Schema, name: str, given: object) -> int:
    """In microseconds since 1970."""
    if isinstance(given, np.timedelta64):
        given = given.astype("timedelta64[us]").item()
    if isinstance(given, str) and (span := _SPAN.fullmatch(given.strip())):
        given = timedelta(seconds=min(float(span[1]) * _SECONDS_IN[span[2]], 1e12))
    if isinstance(given, timedelta):
        if not timedelta(0) <= given <= timedelta(seconds=1e12):
            raise invalid(name, given, "a span that is not negative")
        return max(schema.span, default=0) - given // timedelta(microseconds=1)
    moment, is_number = parsed_moment(name, given, schema.time_format)
    # Among real times, a number such as 2026 is not meant as seconds.
    if is_number and 0 < moment < _YEAR and min(schema.span, default=0) > 3 * _YEAR:
        raise invalid(name, given, _WANTED)
    return moment


def parsed_moment(name: str, given: object, format: str | None) -> tuple[int, bool]:
    """The moment, and whether it was given as a number."""
    from coterie.storage.reading.cells import Cells
    from coterie.storage.reading.kernels.times import IN_SECONDS
    from coterie.storage.reading.times import times_in

    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]")
    times = times_in(Cells.of([given]), format)
    if times.bad[0]:
        raise invalid(name, given, _WANTED)
    return int(times.values[0]), bool(times.kinds[0] >= IN_SECONDS)
