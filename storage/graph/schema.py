"""What a store says about its records, and how times are held. This compiles nothing."""

import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from coterie.storage.runtime.types import Array

TIME, KIND, OUTWARD = "time", "kind", "outward"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass
class Schema:
    directed: bool = False
    # The heading or number of each column in the source, or None. An update looks for the same.
    time_column: str | int | None = None
    kind_column: str | int | None = None
    time_format: str | None = None
    kinds: list[str] = field(default_factory=list)  # sorted; a record holds a place in this list
    duplicates: str = "max"  # how records merge into an edge
    minima: dict[str, float] = field(default_factory=dict)  # for merged edges, by role
    count: int = 0
    span: list[int] = field(default_factory=list)  # the earliest and the latest time

    @property
    def details(self) -> tuple[str, ...]:
        """What each record has, apart from its nodes and values."""
        has = {TIME: self.time_column is not None, KIND: self.kind_column is not None}
        return tuple(name for name, held in (has | {OUTWARD: self.directed}).items() if held)

    def describe(self) -> dict[str, Any]:
        """Facts for `info`."""
        span = zip(("earliest", "latest"), map(moment_of, self.span), strict=False)
        return {
            "directed": self.directed,
            "num_records": self.count,
            **{key: moment.isoformat() for key, moment in span},
            **({} if self.kind_column is None else {"kinds": list(self.kinds)}),
        }

    def to_array(self) -> Array:
        return as_json(asdict(self))


def as_json(document: object) -> Array:
    return np.frombuffer(json.dumps(document, sort_keys=True).encode(), np.uint8)


def moment_of(microseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=microseconds)
