"""What the readers of all formats share while they read the files of one graph."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from coterie.storage.graph.schema import KIND, TIME, Schema
from coterie.storage.reading.details import Details
from coterie.storage.reading.edges import DIRECTED, UNDECIDED, UNUSED, EdgeBlock, EdgeSink, Reading
from coterie.storage.reading.grammar import SMALLEST_VALUE, Layout, Shape
from coterie.storage.reading.kernels.sides import with_sides
from coterie.storage.reading.options import ReadOptions, name_type_in
from coterie.storage.reading.tables.headings import suggests_probability
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, counted
from coterie.storage.runtime.resources import Budget, Buffers
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT

_STRAY_SHARE = 0.1  # up to this share of values above 1 are faults, not a sign of weights


class Evidence(NamedTuple):
    """Statistics of the last column of values, which show if it holds probabilities or weights."""

    values: int = 0
    above_one: int = 0
    fractions: bool = False
    largest: float = 0.0
    faint: int = 0  # values below the range of float32
    below_one: int = 0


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
    from_python: bool = False  # whether the edges are in arrays or a data frame
    value_role: str = ""  # the role of an unnamed column, if the store being added to decides it
    _column: int | str = ""
    _heading: str = ""
    _is_matrix: bool = False  # whose entries may be any numbers
    evidence: Evidence = field(default_factory=Evidence)
    lock: threading.Lock = field(default_factory=threading.Lock)
    _details: Details | None = None

    def begin(self, label: str, layout: Layout) -> None:
        self._expect_records(label, layout)
        roles = layout.roles
        if self.value_role and {roles, self.reading.roles} == {(UNDECIDED,), (self.value_role,)}:
            roles = (UNDECIDED,)
        elif self.reading.label and roles != self.reading.roles:
            raise InputError(
                f"{label} and {self.reading.label} have different probability or weight columns;"
                " give all files the same columns, or name the columns"
            )
        self.reading.label, self.reading.roles = self.reading.label or label, roles
        self.reading.note(*layout.notes)
        self.reading.doubt(*layout.doubts)
        if UNDECIDED in layout.columns:
            place, self._is_matrix = layout.columns[UNDECIDED], layout.nodes is not None
            self._heading = "".join(layout.headings[place : place + 1])
            self._column = self._heading if self.from_python and self._heading else place + 1

    def _expect_records(self, label: str, layout: Layout) -> None:
        """Settle whether records are kept, which must be the same for every file."""
        schema = Schema(bool(self.options.get("directed") or layout.directed))
        for role in (TIME, KIND):
            if role in layout.columns and (layout.shape == Shape.EDGE):
                place = layout.columns[role]
                setattr(schema, f"{role}_column", "".join(layout.headings[place:][:1]) or place + 1)
            elif self.options.get(f"{role}_column") is not None:
                raise InputError(
                    f"{label} is not a table with a row for each record, so it has no {role}s;"
                    f" leave out {option(role + '_column')}, or save the records as CSV or Parquet"
                )
        schema.time_format = self.options.get("time_format")
        if not self.reading.label and schema.details:
            self._details = Details(schema)
        elif schema.details != (self._details.schema.details if self._details else ()):
            raise InputError(
                f"{label} and {self.reading.label} differ in whether they have directions, times"
                " and kinds; give all of them the same"
            )

    def refuse(self, label: str, *options: str) -> None:
        """Raise if any of these options is given. They do not apply to this source."""
        for name in options:
            if value := self.options.get(name):
                shown = option(name, True if value is True else ...)
                raise InputError(f"{shown} does not apply to {label}; leave it out")

    def report(self, consumed: int) -> None:
        self.progress("reading", self.done_bytes + consumed, self.total_bytes)

    def add(self, block: EdgeBlock) -> None:
        """Take note of a block's values and pass it to the sink. This is itself an `EdgeSink`."""
        if self.reading.roles and len(block.ends) > block.declared:
            self._weigh(block.values[:, -1], len(block.ends) - block.declared)
        if self._counts_repeats():
            block = block._replace(values=np.ones((len(block.ends), 1), np.float32))
        if self._details is not None:
            block = self._details.added_to(block, self.buffers)
        is_split = self.options.get("bipartite") and not block.declared
        self.sink(with_sides(block) if is_split else block)

    def on_side(self, side: int) -> EdgeSink:
        """A sink for the loops that declare the nodes of one side, if the graph has sides."""
        if not self.options.get("bipartite"):
            return self.add
        return lambda block: self.add(with_sides(block, (side, side)))

    def _weigh(self, values: Array, count: int) -> None:
        if self.reading.roles[-1] == PROBABILITY:
            return
        more = Evidence(faint=int(np.count_nonzero(values == np.float32(SMALLEST_VALUE))))
        if self.reading.roles == (UNDECIDED,):
            above, fractions = np.count_nonzero(values > 1), (values != np.rint(values)).any()
            largest, below = float(values.max()), int(np.count_nonzero(values < 1))
            more = Evidence(count, int(above), bool(fractions), largest, more.faint, below)
        self.absorb(more)

    def absorb(self, more: Evidence) -> None:
        with self.lock:
            own = self.evidence
            self.evidence = Evidence(
                own.values + more.values,
                own.above_one + more.above_one,
                own.fractions or more.fractions,
                max(own.largest, more.largest),
                own.faint + more.faint,
                own.below_one + more.below_one,
            )

    def watch_values(self, values: Array, where: Callable[[int], str]) -> None:
        """Remember the first value above 1, for messages. `where` says where a row came from.

        Blocks must be passed in order.
        """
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
                f"{self.reading.label} has no probabilities for {option('duplicates', 'noisy-or')}"
                f" to combine; pass {option('probability_column')}, or choose another rule"
            )
        if self.evidence.faint and WEIGHT in reading.roles:
            reading.doubt(
                f"{reading.label}: {counted(self.evidence.faint, 'weight is', 'weights are')} below"
                f" {SMALLEST_VALUE:.2g}, the smallest value that float32 holds, which is used"
                " instead; scale the column up"
            )
        for role in (PROBABILITY, WEIGHT):
            if (least := self.options.get(f"min_{role}")) is None:
                continue
            if role not in reading.roles:
                raise InputError(
                    f"{reading.label} has no {role} to compare with {option('min_' + role)}; leave"
                    f" that option out, or pass {option(role + '_column')}"
                )
            reading.minima[role] = cast(float, least)
        if self._details is not None:
            self._details.finish(reading)
        if self.options.get("directed"):
            reading.notes = [note for note in reading.notes if note != DIRECTED]
        reading.name_type, reading.from_python = name_type_in(self.options), self.from_python
        reading.reports_drops, reading.doubts_repeats = True, not self.options.get("duplicates")
        return reading

    def _counts_repeats(self) -> bool:
        return self.options.get("duplicates") == "sum" and not self.reading.roles

    def _as_weights(self) -> str:
        is_list = self.from_python and not self._heading
        return f"it as {option('weight')}" if is_list else option("weight_column", self._column)

    def _decide(self) -> str:
        """Whether a column that no heading explains holds probabilities or weights."""
        (count, above_one, fractions, largest, _, below_one), column = self.evidence, self._column
        if self.value_role == PROBABILITY and above_one:
            raise InputError(
                f"{self.first_above_one} is above 1, but the graph has probabilities; correct it,"
                f" or pass {option('probability_scale')}"
            )
        if self.value_role:
            return self.value_role
        if not above_one:
            is_doubtful = fractions and not suggests_probability(self._heading)
            (self.reading.doubt if is_doubtful else self.reading.note)(
                f"column {column!r} lies within 0 to 1, so it is read as probabilities;"
                f" pass {self._as_weights()} if it holds weights"
            )
            return PROBABILITY
        are_strays = (above_one == 1 and largest < 2) or above_one <= _STRAY_SHARE * count
        has_heading = any(map(str.isalpha, self._heading))
        are_most_below = not has_heading and 2 * below_one > count
        if fractions and not self._is_matrix and (are_strays or are_most_below):
            cause = f"{self.first_above_one} is above 1, in a column that looks like probabilities"
            cure = f"correct it, or pass {self._as_weights()} if the column holds weights"
            if has_heading and suggests_probability(self._heading) and not self.from_python:
                raise InputError(f"{cause}; {cure}")
            self.reading.doubt(f"{cause}, so the column is read as weights; {cure}")
        self.reading.note(f"column {column!r} has values above 1, so it is read as weights")
        return WEIGHT
