"""What the readers of all formats share while they read the files of one graph."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coterie.storage.reading.edges import (
    PROBABILITY,
    UNDECIDED,
    UNUSED,
    WEIGHT,
    EdgeBlock,
    EdgeSink,
    Reading,
)
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.options import ReadOptions
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, Buffers
from coterie.storage.runtime.types import Array

_STRAY_SHARE = 0.1  # up to this share of values above 1 are faults, not a sign of weights


class Evidence(NamedTuple):
    """On a column whose role is undecided."""

    values: int = 0
    above_one: int = 0
    fractions: bool = False
    largest: float = 0.0


@dataclass
class Job:
    options: ReadOptions
    sink: EdgeSink
    budget: Budget
    progress: Progress
    total_bytes: int | None
    done_bytes: int = 0  # in earlier files
    reading: Reading = field(default_factory=Reading)
    buffers: Buffers = field(default_factory=Buffers)
    first_above_one: str = ""  # where, and what, in a column whose role is undecided
    given_values: int = 0
    has_default_values: bool = False  # a format has filled in those that were not given
    _column: str = ""
    evidence: Evidence = field(default_factory=Evidence)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def begin(self, label: str, layout: Layout) -> None:
        if self.reading.label and layout.roles != self.reading.roles:
            raise InputError(
                f"{label} and {self.reading.label} differ in their columns of values;"
                " give all files the same, or name the columns"
            )
        self.reading.label, self.reading.roles = self.reading.label or label, layout.roles
        self.reading.note(*layout.notes)
        if UNDECIDED in layout.columns:
            self._column = str(layout.columns[UNDECIDED] + 1)

    def report(self, consumed: int) -> None:
        self.progress("reading", self.done_bytes + consumed, self.total_bytes)

    def add(self, block: EdgeBlock) -> None:
        """An `EdgeSink`."""
        if self.reading.roles == (UNDECIDED,) and len(block.ends) > block.declared:
            values = block.values
            above, fractions = np.count_nonzero(values > 1), (values != np.rint(values)).any()
            self.absorb(
                Evidence(
                    len(values) - block.declared, int(above), bool(fractions), float(values.max())
                )
            )
        if self._counts_repeats():
            block = block._replace(values=np.ones((len(block.ends), 1), np.float32))
        self.sink(block)

    def absorb(self, more: Evidence) -> None:
        with self._lock:
            own = self.evidence
            self.evidence = Evidence(
                own.values + more.values,
                own.above_one + more.above_one,
                own.fractions or more.fractions,
                max(own.largest, more.largest),
            )

    def watch_values(self, values: Array, where: Callable[[int], str]) -> None:
        """For readers that take their blocks in order, and can say where a row came from."""
        if not self.first_above_one and values.size and values[:, 0].max() > 1:
            row = int(np.argmax(values[:, 0] > 1))
            self.first_above_one = f"{where(row)}: {values[row, 0]:.7g}"

    def finish(self) -> Reading:
        reading = self.reading
        reading.duplicates = self.options.get("duplicates") or "max"
        if reading.roles == (UNDECIDED,):
            reading.roles = (self._decide(),)
        if self.has_default_values and not self.given_values and reading.duplicates != "sum":
            reading.roles = (UNUSED,)
        if self._counts_repeats():
            reading.roles = (WEIGHT,)
            reading.note("each edge's weight is how often it is listed")
        if reading.duplicates == "noisy-or" and PROBABILITY not in reading.roles:
            raise InputError(
                f"{self.reading.label} has no probabilities for --duplicates noisy-or to combine;"
                " pass --probability-column, or choose another rule"
            )
        return reading

    def _counts_repeats(self) -> bool:
        return self.options.get("duplicates") == "sum" and not self.reading.roles

    def _decide(self) -> str:
        """Whether a column that no heading explains holds probabilities or weights."""
        (count, above_one, fractions, largest), column = self.evidence, self._column
        if not above_one:
            self.reading.note(
                f"column {column} lies within 0 to 1, so it is read as probabilities;"
                f" pass --weight-column {column} if it holds weights"
            )
            return PROBABILITY
        lone = above_one == 1 and largest < 2
        if fractions and (lone or above_one <= _STRAY_SHARE * count):
            raise InputError(
                f"{self.first_above_one} is above 1, in a column that looks like probabilities;"
                f" mend it, or pass --weight-column {column} if the column holds weights"
            )
        self.reading.note(f"column {column} has values above 1, so it is read as weights")
        return WEIGHT
