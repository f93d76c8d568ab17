"""The reduce step: each bucket sorted, its repeats merged, and handed on in the store's order."""

import shutil
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.storage.conversion.buckets import Buckets, Slices, group_by_digit
from coterie.storage.graph.repeats import combined, merge_values, units_of
from coterie.storage.reading.grammar import PADDING
from coterie.storage.runtime.executors import spread
from coterie.storage.runtime.intrinsics import load_word, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import Budget, Buffers
from coterie.storage.runtime.types import Array

_DIGIT_BITS = 11
_TASK_KEYS = 1 << 22  # enough to make the reads from each run long


class Merged(NamedTuple):
    """A consecutive part of the store's rows. A long row may continue in the next part."""

    indices: Array
    values: Array  # (columns, half-edges)
    first_node: int
    degrees: Array  # of the nodes from `first_node` on, within this stretch
    read: int  # half-edges, repeats included
    conflicts: int  # half-edges whose repeats disagreed on a value
    first_repeat: int  # the place of the first half-edge that had repeats, or -1


class Plan(NamedTuple):
    node_bits: int
    rules: Array  # how each column of values combines repeated edges; see repeats.py
    keeps_repeats: bool = False  # if so, a row has an entry for each of them


class _Sorting(NamedTuple):
    """Two sets of buffers, between which a radix sort moves a bucket to and fro."""

    keys: Array
    values: Array
    spare_keys: Array
    spare_values: Array
    starts: Array


def merge_buckets(
    buckets: Buckets, plan: Plan, budget: Budget, buffers: Buffers
) -> Generator[Merged, None, None]:
    # Each key needs room for a packed copy, two copies for sorting, and two results: one being
    # computed and one being written.
    capacity = budget.per_thread // (40 + 24 * buckets.columns)
    total = int(buckets.sizes.sum())
    most = _TASK_KEYS // 4 if plan.keeps_repeats else _TASK_KEYS  # records are copied again
    task_keys = min(capacity, most, max(1 << 16, total // (8 * budget.threads)))
    first = 0
    for large in [*np.flatnonzero(buckets.sizes > capacity).tolist(), len(buckets.sizes)]:
        ranges = _ranges(buckets.sizes, first, large, task_keys)
        with closing(
            spread(_merge_range, (buckets, plan), ranges, budget, buckets.folder, buffers)
        ) as results:
            yield from results
        if large < len(buckets.sizes):
            yield from _merge_large(buckets, large, capacity, plan, budget, buffers)
        first = large + 1
    shutil.rmtree(buckets.folder, ignore_errors=True)  # a second run of a task may still write


def _ranges(sizes: Array, first: int, last: int, task_keys: int) -> Iterator[tuple[int, int]]:
    held = 0
    for bucket in np.flatnonzero(sizes[:last] > 0).tolist():
        if bucket < first:
            continue
        if held and held + sizes[bucket] > task_keys:
            yield first, bucket
            held = 0
        if not held:
            first = bucket
        held, end = held + sizes[bucket], bucket + 1
    if held:
        yield first, end


def _merge_range(job: tuple[Buckets, Plan], buffers: Buffers, span: tuple[int, int]) -> Merged:
    (buckets, plan), (first, last) = job, span
    low, high = (buckets.base + (bucket << buckets.shift) for bucket in span)
    largest = int(buckets.sizes[first:last].max())
    slices = buckets.slices(first, last, buffers)
    return _merge_slices(slices, low, high, buckets.shift, largest, plan, buffers)


def _merge_slices(
    slices: Slices, low: int, high: int, shift: int, largest: int, plan: Plan, buffers: Buffers
) -> Merged:
    (count, columns), node_bits = slices.values.shape, plan.node_bits
    sorting = _Sorting(
        buffers.get("keys", largest, np.uint64),
        buffers.table("values", largest, columns, np.float32),
        buffers.get("spare keys", largest, np.uint64),
        buffers.table("spare values", largest, columns, np.float32),
        buffers.get("digit starts", (1 << _DIGIT_BITS) + 1, np.int64),
    )
    first_node, last_node = low >> node_bits, (high - 1) >> node_bits
    indices, values = np.empty(count, np.uint32), np.empty((columns, count), np.float32)
    degrees = np.zeros(last_node - first_node + 1, np.uint32)
    start = low - (first_node << node_bits)
    kept, *repeats = _merge(slices, start, shift, plan, sorting, indices, values, degrees)
    return Merged(indices[:kept], values[:, :kept], first_node, degrees, count, *repeats)


def _merge_large(
    buckets: Buckets, bucket: int, capacity: int, plan: Plan, budget: Budget, buffers: Buffers
) -> Iterator[Merged]:
    """A bucket that does not fit in memory, such as a hub's, is split into finer ones."""
    base, size = buckets.base + (bucket << buckets.shift), int(buckets.sizes[bucket])
    portions = partial(_portions, buckets, bucket, capacity, buffers)
    if buckets.shift == 0:
        yield _merge_one_key(portions, base, size, plan)
        return
    expected = size * max(1, _TASK_KEYS // capacity)  # finer still, where memory is short
    finer = Buckets(buckets.folder / str(bucket), base, buckets.shift, expected, buckets.columns)
    for keys, values in portions():
        finer.add(*finer.write_run(keys, values, buffers))
    yield from merge_buckets(finer, plan, budget, buffers)


def _portions(
    buckets: Buckets, bucket: int, capacity: int, buffers: Buffers
) -> Iterator[tuple[Array, Array]]:
    for run in buckets.runs:
        first, last = buckets.starts(run, bucket, bucket + 1).tolist()
        for start in range(first, last, capacity):
            count = min(capacity, last - start)
            packed = buffers.get("packed", count * buckets.key_bytes + PADDING, np.uint8)
            values = buffers.table("values", count, buckets.columns, np.float32)
            buckets.read(run, start, packed[:-PADDING], values)
            keys = buffers.get("keys", count, np.uint64)
            _unpack(packed, 0, buckets.shift, keys)
            yield keys, values


def _merge_one_key(
    portions: Callable[[], Iterator[tuple[Array, Array]]], key: int, size: int, plan: Plan
) -> Merged:
    """Merge a single edge that is repeated more often than fits in memory."""
    source, target = divmod(key, 1 << plan.node_bits)
    if plan.keeps_repeats:  # records are sorted in memory all the same
        values = np.concatenate([values.copy() for _, values in portions()]).T
        return Merged(
            np.full(size, target, np.uint32), values, source, np.array([size]), size, 0, 0
        )
    extremes = np.array([(values.min(0), values.max(0)) for _, values in portions()])
    least, most = extremes[:, 0].min(0), extremes[:, 1].max(0)
    conflicts = int((least != most).any())
    for column, (rule, largest) in enumerate(zip(plan.rules.tolist(), most.tolist(), strict=True)):
        units = sum(units_of(values, column, rule, largest) for _, values in portions())
        most[column] = combined(units, rule, largest)
    indices, degrees = np.array([target], np.uint32), np.ones(1, np.uint32)
    return Merged(indices, most[:, None], source, degrees, size, conflicts, 0)


@kernel
def _unpack(packed: Array, start: int, bits: int, keys: Array) -> None:
    width, mask = (bits + 7) // 8, (u64(1) << u64(bits)) - u64(1)
    for i in range(len(keys)):
        keys[i] = load_word(packed, (start + i) * width) & mask


@kernel
def _merge(
    slices: Slices,
    start: int,
    shift: int,
    plan: Plan,
    sorting: _Sorting,
    indices: Array,
    merged: Array,
    degrees: Array,
) -> tuple[int, int, int]:
    """Returns how many half-edges are kept, and `conflicts` and `first_repeat` as in `Merged`."""
    kept, conflicts, first_repeat, node_bits = 0, 0, -1, plan.node_bits
    passes = (shift + _DIGIT_BITS - 1) // _DIGIT_BITS
    digit_bits = (shift + passes - 1) // max(passes, 1)
    starts = sorting.starts[: (1 << digit_bits) + 1]
    for bucket in range(slices.bounds.shape[1] - 1):
        keys, values, spare_keys, spare_values, _ = sorting
        count = 0
        for run in range(len(slices.bounds)):
            first, last = slices.bounds[run, bucket], slices.bounds[run, bucket + 1]
            _unpack(slices.packed, first, shift, keys[count : count + last - first])
            for column in range(len(merged)):
                for i in range(last - first):
                    values[u64(count + i), column] = slices.values[u64(first + i), column]
            count += last - first
        if count == 0:
            continue
        for turn in range(passes):
            group_by_digit(
                keys[:count], values, turn * digit_bits, starts, spare_keys, spare_values
            )
            keys, values, spare_keys, spare_values = spare_keys, spare_values, keys, values

        base, i = u64(start) + (u64(bucket) << u64(shift)), 0
        while i < count:
            key, end = keys[u64(i)], i + 1
            while end < count and keys[u64(end)] == key and not plan.keeps_repeats:
                end += 1
            indices[u64(kept)] = (base + key) & u64((1 << node_bits) - 1)
            degrees[(base + key) >> u64(node_bits)] += 1
            conflicts += merge_values(values, i, end, plan.rules, merged, kept)
            if end - i > 1 and first_repeat < 0:
                first_repeat = kept
            kept, i = kept + 1, end
    return kept, conflicts, first_repeat
