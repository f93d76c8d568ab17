"""The time, kind and direction of each record, on their way through a conversion.

They travel as further columns of values, which are float32 and above 0. A time takes three, of 21
bits each. One more holds `1 + 2 · kind + outward`.
"""

import threading
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.records import Batch
from coterie.storage.graph.schema import KIND, OUTWARD, TIME, Schema
from coterie.storage.graph.sieve import MOST_KINDS
from coterie.storage.reading.edges import EdgeBlock, Reading
from coterie.storage.reading.kernels.times import FIRST
from coterie.storage.reading.text_names import NameTable
from coterie.storage.reading.times import remarks_on
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_BITS, _SHIFTS = 21, (42, 21, 0)


def width_of(schema: Schema | None) -> int:
    """How many columns the details take."""
    details = () if schema is None else schema.details
    return len(_SHIFTS) * (TIME in details) + (KIND in details or OUTWARD in details)


class Details:
    """Adds those columns to blocks. Threads may share it."""

    def __init__(self, schema: Schema) -> None:
        self.schema, self._kinds, self._lock = schema, NameTable(), threading.Lock()
        self._kinds_of_time, self._span = set[int](), list[int]()

    def added_to(self, block: EdgeBlock, buffers: Buffers) -> EdgeBlock:
        own = block.values.shape[1]
        values = np.ones((len(block.ends), own + width_of(self.schema)), np.float32)
        values[:, :own] = block.values
        if block.times is not None and len(block.ends):
            times, kinds = block.times
            for place, shift in enumerate(_SHIFTS, own):
                values[:, place] += (times - FIRST) >> shift & (1 << _BITS) - 1
            found = np.flatnonzero(np.bincount(kinds)).tolist(), int(times.min()), int(times.max())
            with self._lock:
                self._kinds_of_time.update(found[0])
                self._span = [min(*self._span, *found[1:]), max(*self._span, *found[1:])]
        if block.kinds is not None:
            codes, text = np.array(block.kinds[0]), block.kinds[1]
            if text is None:
                self._kinds.intern_integers(codes, buffers)
            else:
                self._kinds.intern(text, codes, buffers)
            if self._kinds.count > MOST_KINDS:
                raise InputError(
                    f"there are more than {MOST_KINDS:,} kinds of record; give"
                    f" {option('kind_column')} a column with fewer different values"
                )
            values[:, -1] += 2 * codes
        return block._replace(values=values, times=None, kinds=None)

    def finish(self, reading: Reading) -> None:
        order = self._kinds.sorted_order()
        data, lengths = self._kinds.gather(order)
        pieces = np.split(data, np.cumsum(lengths))[:-1]
        self.schema.kinds = [piece.tobytes().decode(errors="replace") for piece in pieces]
        self.schema.duplicates = reading.duplicates
        self.schema.minima = {role: float(least) for role, least in reading.minima.items()}
        reading.schema, reading.kind_ranks = self.schema, np.argsort(order)
        is_told = self.schema.time_format is not None
        for is_doubt, remark in remarks_on(self._kinds_of_time, self._span, is_told):
            (reading.doubt if is_doubt else reading.note)(remark)


class Tags(NamedTuple):
    """What the last column lacks until the input has ended and its edges are halved."""

    kind_ranks: Array
    directed: bool

    @classmethod
    def of(cls, reading: Reading) -> "Tags":
        return cls(reading.kind_ranks, reading.schema is not None and reading.schema.directed)

    def settle(self, values: Array) -> None:
        """`values` are those of half-edges: of each edge, first the half at its source."""
        if len(self.kind_ranks):
            values[:, -1] = 1 + 2 * self.kind_ranks[values[:, -1].astype(np.int32) >> 1]
        if self.directed:
            values[::2, -1] += 1


def batch_of(schema: Schema, roles: tuple[str, ...], keys: Array, values: Array) -> Batch:
    """`values` has a row for each column."""
    batch = {"keys": keys, **{role: row for role, row in zip(roles, values, strict=False) if role}}
    if TIME in schema.details:
        parts = zip(values[len(roles) :], _SHIFTS, strict=False)
        batch[TIME] = sum(((row.astype(np.int64) - 1) << shift for row, shift in parts), FIRST)
    tags = values[-1].astype(np.int32) - 1
    held = {KIND: (tags >> 1).astype(np.uint16), OUTWARD: (tags & 1).astype(np.uint8)}
    return batch | {name: column for name, column in held.items() if name in schema.details}
