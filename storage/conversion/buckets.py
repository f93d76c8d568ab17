"""The map step: half-edges spilt to disk in runs, each grouped into buckets by node range.

A half-edge's key is `source << node_bits | target`, so the order of keys is the store's order.
A bucket is a range of keys. A run's file holds where each bucket starts, then the low bytes of
the keys (their bucket gives the rest), then their values.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from coterie.storage.conversion.spool import read_into
from coterie.storage.reading.grammar import PADDING
from coterie.storage.runtime.executors import fresh_name
from coterie.storage.runtime.intrinsics import store_word, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array

_MOST_BUCKET_BITS = 12  # more streams than this thrash the cache while they are written
_CACHED_BUCKET_BITS = 15  # a bucket of 2^15 keys is sorted inside the level 2 cache


class Run(NamedTuple):
    path: Path
    length: int


class Slices(NamedTuple):
    """Some adjacent buckets, read from every run. `bounds[run, bucket]` is where each starts."""

    packed: Array
    values: Array
    bounds: Array


class Buckets:
    """About `expected` keys from `base` to `base + 2^bits`, on disk."""

    def __init__(self, folder: Path, base: int, bits: int, expected: int, columns: int) -> None:
        wanted = max(1, expected.bit_length() - _CACHED_BUCKET_BITS)
        self.shift = bits - min(bits, _MOST_BUCKET_BITS, wanted)
        self.key_bytes = (self.shift + 7) // 8
        self.folder, self.base, self.columns = folder, base, columns
        self.sizes = np.zeros(1 << (bits - self.shift), np.int64)
        self.runs: list[Run] = []
        folder.mkdir()

    def write_run(self, keys: Array, values: Array, buffers: Buffers) -> tuple[Run, Array]:
        """Write keys, relative to `base`, and their values as a run. Both arrays are used up.

        Returns the run and the size of each bucket in it. It counts only once passed to `add`.
        """
        starts = np.zeros(len(self.sizes) + 1, np.int64)
        grouped = buffers.get("spare keys", len(keys), np.uint64)
        grouped_values = buffers.table("spare values", len(keys), self.columns, np.float32)
        group_by_digit(keys, values, self.shift, starts, grouped, grouped_values)
        packed = keys.view(np.uint8)
        _pack(grouped, len(keys), self.key_bytes, packed)
        run = Run(self.folder / fresh_name("run"), len(keys))
        with run.path.open("wb") as file:
            file.write(starts.data)
            file.write(packed[: len(keys) * self.key_bytes].data)
            file.write(grouped_values.reshape(-1).data)
        return run, np.diff(starts)

    def add(self, run: Run, sizes: Array) -> None:
        self.sizes += sizes
        self.runs.append(run)

    def starts(self, run: Run, first: int, last: int) -> Array:
        """Where buckets `first` to `last`, inclusive, start in a run."""
        return np.fromfile(run.path, np.int64, last - first + 1, offset=8 * first)

    def read(self, run: Run, start: int, packed: Array, values: Array) -> None:
        """Fill `packed` and `values` from a run, starting at its half-edge number `start`."""
        keys_at = 8 * (len(self.sizes) + 1)
        values_at = keys_at + run.length * self.key_bytes
        with run.path.open("rb", buffering=0) as file:
            file.seek(keys_at + start * self.key_bytes)
            read_into(file, packed)
            file.seek(values_at + start * 4 * self.columns)
            read_into(file, values)

    def slices(self, first: int, last: int, buffers: Buffers) -> Slices:
        """Read the buckets from `first` up to, but not including, `last`."""
        count, width = int(self.sizes[first:last].sum()), self.key_bytes
        packed = buffers.get("packed", count * width + PADDING, np.uint8)
        values = buffers.table("read values", count, self.columns, np.float32)
        bounds = np.empty((len(self.runs), last - first + 1), np.int64)
        at = 0
        for row, run in enumerate(self.runs):
            starts = self.starts(run, first, last)
            bounds[row] = starts - starts[0] + at
            end = int(bounds[row, -1])
            if end > at:
                self.read(run, int(starts[0]), packed[at * width : end * width], values[at:end])
            at = end
        return Slices(packed, values, bounds)


@kernel
def half_edges(
    ends: Array, values: Array, node_bits: int, keys: Array, key_values: Array
) -> tuple[int, int]:
    """Write a key for each direction of each edge.

    Returns how many loops, and how many edges with a value of 0, were left out.
    """
    loops = zeros = 0
    at = u64(0)
    for edge in range(len(values)):
        source, target = u64(ends[2 * edge]), u64(ends[2 * edge + 1])
        keys[at] = source << u64(node_bits) | target
        keys[at + u64(1)] = target << u64(node_bits) | source
        absent = False
        for column in range(values.shape[1]):
            key_values[at, column] = key_values[at + u64(1), column] = values[edge, column]
            absent |= values[edge, column] == 0
        if source == target:
            loops += 1
        elif absent:
            zeros += 1
        else:
            at += u64(2)
    return loops, zeros


@kernel
def group_by_digit(
    keys: Array, values: Array, shift: int, starts: Array, out: Array, out_values: Array
) -> None:
    """A stable counting sort by the digit at `shift`, which has `len(starts) - 1` values.

    Afterwards `starts[digit]` is where that digit's keys start in `out`.
    """
    mask, down, ends = u64(len(starts) - 2), u64(shift), starts[1:]
    starts[:] = 0
    for i in range(len(keys)):
        ends[keys[i] >> down & mask] += 1
    total = 0
    for digit in range(len(ends)):
        ends[digit], total = total, total + ends[digit]
    for i in range(len(keys)):
        digit = keys[i] >> down & mask
        at = u64(ends[digit])
        ends[digit] += 1
        out[at] = keys[i]
        if values.shape[1]:  # for one or two columns, a loop would cost more than the copy
            out_values[at, 0] = values[i, 0]
            if values.shape[1] > 1:
                out_values[at, 1] = values[i, 1]
                for column in range(2, values.shape[1]):
                    out_values[at, column] = values[i, column]


@kernel
def _pack(keys: Array, count: int, width: int, packed: Array) -> None:
    for i in range(count):
        store_word(packed, i * width, keys[i])
