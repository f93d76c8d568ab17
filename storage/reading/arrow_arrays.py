"""Arrow's arrays as NumPy's, straight from their buffers.

pyarrow imports pandas, if that is installed, in `to_numpy` and whenever it converts a Python
value, even a constant. That takes longer than reading most tables, so nothing here does either.
"""

from contextlib import suppress
from datetime import UTC
from typing import Any

import numpy as np

from coterie.storage.reading.grammar import PADDING
from coterie.storage.runtime.types import Array

_UUID_BYTES = 16
_NOT_A_TIME = -(2**63)


def is_arrow(column: object) -> bool:
    return type(column).__module__.startswith("pyarrow") and hasattr(column, "null_count")


def decoded(column: Any) -> Any:
    """One array that holds each value itself. Whole decimals, such as SQL's sums, are integers."""
    import pyarrow
    from pyarrow import compute, types

    if hasattr(column, "chunks"):
        return joined(column.chunks or [pyarrow.nulls(0, column.type)])
    if types.is_run_end_encoded(column.type):
        column = compute.run_end_decode(column)
    if types.is_dictionary(column.type):
        column = _looked_up(column)
    if (types.is_decimal(column.type) and not column.type.scale) or types.is_uint64(column.type):
        with suppress(pyarrow.ArrowInvalid):
            return column.cast("int64")
    return column


def joined(parts: list[Any]) -> Any:
    """Some pieces of a column as one `decoded` array."""
    import pyarrow

    if pyarrow.types.is_dictionary(parts[0].type):  # each piece may have a dictionary of its own
        parts = list(map(_looked_up, parts))
    return decoded(pyarrow.concat_arrays(parts))


def _looked_up(column: Any) -> Any:
    values = column.dictionary
    is_view = str(values.type) == "string_view"  # from which pyarrow cannot take
    return (values.cast("large_string") if is_view else values).take(column.indices)


def holds_strings(column: Any) -> bool:
    """Whether a `decoded` column is of text, of bytes or of UUIDs."""
    kind = getattr(column.type, "storage_type", column.type)
    return not kind.num_fields and any(word in str(kind) for word in ("string", "binary"))


def holds_integers(column: Any) -> bool:
    """Whether every value of a `decoded` column is there, and fits in an int64."""
    from pyarrow import types

    kind = column.type
    return types.is_integer(kind) and not types.is_uint64(kind) and not column.null_count


def numbers_of(column: Any) -> Array:
    """The values of a column of numbers or times, in place. Those that are null mean nothing."""
    from pyarrow import types

    kind, size = column.type, column.type.bit_width // 8
    letter = "f" if types.is_floating(kind) else "u" if types.is_unsigned_integer(kind) else "i"
    if not len(column):
        return np.empty(0, f"{letter}{size}")
    return np.frombuffer(column.buffers()[1], f"{letter}{size}", len(column), column.offset * size)


def nulls_of(column: Any) -> Array:
    return numbers_of(column.is_null().cast("uint8")).view(bool)


def _moments_of(column: Any) -> Array:
    """A column of timestamps or dates as `datetime64`, with NaT for null."""
    unit = getattr(column.type, "unit", "D" if column.type.bit_width == 32 else "ms")
    counts = numbers_of(column).astype(np.int64)
    counts[nulls_of(column)] = _NOT_A_TIME
    return counts.view(f"datetime64[{unit}]")


def array_of(column: Any) -> Array:
    """A `decoded` column as numbers or times if it can be, and otherwise as objects."""
    kind = str(column.type)
    if kind.startswith(("timestamp", "date")):
        return _moments_of(column)
    if kind in ("double", "float", "halffloat"):
        return np.where(nulls_of(column), np.nan, numbers_of(column))
    if holds_integers(column):
        return numbers_of(column)
    return np.fromiter(column.to_pylist(), object, len(column))


def texts_of(column: Any) -> tuple[Array, Array, Array]:
    """Each value as text: its start and its length, which is 0 for null, and the padded text."""
    import pyarrow

    if not len(column):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.zeros(PADDING, np.uint8)
    column = getattr(column, "storage", column)
    if column.type == pyarrow.binary(_UUID_BYTES):
        data, offsets = _spelt_uuids(column)
    else:
        texts = column.cast("large_string")
        offsets = np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1, 8 * texts.offset)
        data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    lengths = np.diff(offsets) * ~nulls_of(column) if column.null_count else np.diff(offsets)
    return offsets[:-1] - offsets[0], lengths, np.append(data, np.zeros(PADDING, np.uint8))


def _spelt_uuids(column: Any) -> tuple[Array, Array]:
    start = column.offset * _UUID_BYTES
    digits = column.buffers()[1][start : start + len(column) * _UUID_BYTES].to_pybytes().hex()
    table = np.frombuffer(digits.encode(), np.uint8).reshape(len(column), -1)
    spelt = np.insert(table, [8, 12, 16, 20], ord("-"), axis=1)
    return spelt.reshape(-1), np.arange(len(column) + 1) * spelt.shape[1]


def objects_of(column: Any) -> list[Any]:
    """The values as Python's objects. Times are cut to microseconds, as Python holds them."""
    from pyarrow import types

    if not types.is_timestamp(column.type):
        return list(column.to_pylist())
    moments = _moments_of(column).astype("datetime64[us]").tolist()
    if column.type.tz is None:
        return list(moments)
    return [each.replace(tzinfo=UTC) if hasattr(each, "tzinfo") else each for each in moments]
