"""Edges that a program already holds, as blocks for the conversion."""

import numbers
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from coterie.storage.graph.names import plain_integer
from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading import arrow_arrays as arrow
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock, EdgeSink
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SMALLEST_VALUE, SPAN_BITS
from coterie.storage.reading.job import Job
from coterie.storage.reading.times import times_of
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, limit_of

_BLOCK_EDGES = 1 << 16


def add_columns(
    job: Job, ends: list[Array], values: dict[str, Array], scale: float, details: dict[str, Any]
) -> None:
    """Add edges from columns of equal length. `values` are by role, in the job's order."""
    count = len(ends[0])
    for start in range(0, count, _BLOCK_EDGES):
        part, where = slice(start, start + _BLOCK_EDGES), partial(_item, start)
        table = value_table(job, {role: each[part] for role, each in values.items()}, scale, where)
        sources, targets = (each[part] for each in ends)
        job.reading.has_text_names |= holds_text(sources) or holds_text(targets)
        block = edge_block(sources, targets, table.reshape(len(sources), len(values)))
        some = {name: getattr(each, "iloc", each)[part] for name, each in details.items()}
        job.add(with_details(block, some, job, where))
        job.progress("reading", start + len(sources), count)


def with_details(
    block: EdgeBlock, columns: dict[str, Any], job: Job, where: Callable[[int], str]
) -> EdgeBlock:
    """Give a block its times and kinds, from those that are among these typed columns."""
    if TIME in columns:
        times = times_of(columns[TIME], job.options.get("time_format"))
        for row in np.flatnonzero(times.bad)[:1].tolist():
            raise InputError(f"{where(row)}: {times.fault(row)}")
        block = block._replace(times=times[:2])
    if KIND in columns:
        kinds = Cells.of_column(columns[KIND])
        for row in np.flatnonzero(kinds.missing)[:1].tolist():
            raise InputError(f"{where(row)}: the kind is missing; complete or remove the row")
        if kinds.lengths.max(initial=0) > LONGEST_NAME:
            raise InputError(f"a kind is longer than {LONGEST_NAME:,} bytes; shorten it")
        block = block._replace(kinds=kinds.spans())
    return block


def holds_text(names: Array) -> bool:
    kinds = set(map(type, names.tolist())) if names.dtype.kind == "O" else ()
    return names.dtype.kind in "UT" or any(issubclass(kind, str) for kind in kinds)


def value_table(
    job: Job, columns: dict[str, Array], scale: float, where: Callable[[int], str]
) -> Array:
    """Check a block's values and return them as one table.

    Probabilities are divided by `scale`. `where` describes a row for an error message.
    """
    table = np.empty((max(map(len, columns.values()), default=0), len(columns)), np.float32)
    for place, (role, column) in enumerate(columns.items()):
        drops = bool(job.options.get("drop_negative"))
        table[:, place] = _checked(role, column, scale if role == PROBABILITY else 1, drops, where)
    job.watch_values(table, where)
    return table


def declare_nodes(names: Array, value_columns: int, sink: EdgeSink) -> None:
    """Make these nodes exist, with or without edges."""
    for start in range(0, len(names), _BLOCK_EDGES):
        part = names[start : start + _BLOCK_EDGES]
        block = edge_block(part, part, np.ones((len(part), value_columns), np.float32))
        sink(block._replace(declared=len(part)))


def declare_cells(names: Cells, value_columns: int, sink: EdgeSink) -> None:
    codes, text = names.spans()
    for start in range(0, len(codes), _BLOCK_EDGES):
        ends = np.repeat(codes[start : start + _BLOCK_EDGES], 2).reshape(-1, 2)
        sink(EdgeBlock(ends, np.ones((len(ends), value_columns), np.float32), text, len(ends)))


def declare_range(first: int, end: int, value_columns: int, sink: EdgeSink) -> None:
    for start in range(first, end, _BLOCK_EDGES):
        declare_nodes(np.arange(start, min(end, start + _BLOCK_EDGES)), value_columns, sink)


def _item(start: int, row: int) -> str:
    return f"item {start + row}"


def as_column(name: str, items: Iterable[Any]) -> Array:
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"{name} is a {type(items).__name__}; give a list or an array")
    if arrow.is_arrow(items):
        return arrow.array_of(arrow.decoded(items))
    if hasattr(items, "__array__"):
        column = np.asarray(items)
    else:
        items = list(items)
        if set(map(type, items)) == {int} and min(items) >= -(2**63) and max(items) < 2**63:
            column = np.array(items, np.int64)
        else:  # left to itself, NumPy would round large integers or pad strings
            column = np.fromiter(items, object, len(items))
    if column.ndim != 1:
        raise InputError(f"{name} has shape {column.shape}; give one item for each edge")
    return column


def _checked(
    role: str, column: Array, scale: float, drops_negative: bool, where: Callable[[int], str]
) -> Array:
    if column.dtype.kind in "cmM":
        raise InputError(f"{role} holds {column.dtype} values; give real numbers")
    try:
        values = column.astype(np.float64) / scale
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{role} holds something that is not a number ({error})") from None
    if drops_negative:
        values[values < 0] = 0
    limit = limit_of(role)
    with np.errstate(over="ignore"):
        bad = np.flatnonzero(~((values >= 0) & (values.astype(np.float32) <= limit)))
    if len(bad):
        value = values[bad[0]] * scale
        cure = f", or pass {option('drop_negative', True)}" * bool(value < 0)
        cure += f", or pass {option('probability_scale')}" * bool(value > 0 and role == PROBABILITY)
        raise InputError(
            f"{where(bad[0])}: the {role} is {value};"
            f" give a number from 0 to {limit * scale:.4g}{cure}"
        )
    return np.where(values > 0, np.maximum(values, SMALLEST_VALUE), 0)


def edge_block(sources: Array, targets: Array, values: Array) -> EdgeBlock:
    ends = np.empty((len(sources), 2), np.int64)
    if np.can_cast(sources.dtype, np.int64) and np.can_cast(targets.dtype, np.int64):
        ends[:, 0], ends[:, 1] = sources, targets
        return EdgeBlock(ends, values)
    items = sources.tolist() + targets.tolist()
    try:
        spelt = {item: spelling_of(item) for item in dict.fromkeys(items)}
    except TypeError:
        spelt = {item: spelling_of(item) for item in items}  # to name the one that is unhashable
    codes: list[Any] = [plain_integer(name) for name in spelt.values()]
    text = None
    if None in codes:
        text, spans = pack_names(list(spelt.values()))
        codes = spans.tolist()
    code_of = dict(zip(spelt, codes, strict=True))
    ends.T[:] = np.fromiter(map(code_of.__getitem__, items), np.int64, len(items)).reshape(2, -1)
    return EdgeBlock(ends, values, text)


def pack_names(names: list[str]) -> tuple[Array, Array]:
    """The names as one padded text, and the span of each."""
    try:
        encoded = [name.encode() for name in names]
    except UnicodeEncodeError as error:
        raise InputError(f"the name {error.object!r} is not valid Unicode; rename it") from None
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    if lengths.max(initial=0) > LONGEST_NAME:
        raise InputError(f"a name is longer than {LONGEST_NAME:,} bytes; shorten it")
    text = np.frombuffer(bytearray(b"".join(encoded) + bytes(PADDING)), np.uint8)
    return text, (np.cumsum(lengths) - lengths) << SPAN_BITS | lengths


def spelling_of(item: object) -> str:
    if isinstance(item, str) and item:
        return item
    if isinstance(item, numbers.Integral):
        return str(int(item))
    if isinstance(item, float) and item.is_integer() and abs(item) <= 2**53:
        return str(int(item))
    raise InputError(f"{item!r} cannot name a node; use integers or non-empty strings")


def named_sink(names: list[str], first: int, sink: EdgeSink) -> EdgeSink:
    """Wrap `sink` to take edges whose ends are positions in `names`, counted from `first`."""
    text, spans = pack_names(names)
    return lambda block: sink(block._replace(ends=spans[block.ends - first], text=text))
