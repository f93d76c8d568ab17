"""Tables that come as batches of Arrow's arrays, and among them those that a program streams."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from coterie.storage.reading.arrow_arrays import joined
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.tables.frames import BLOCK_ROWS, sample_of
from coterie.storage.reading.tables.sample import SAMPLE_ROWS
from coterie.storage.reading.tables.table import Block, Table
from coterie.storage.runtime.errors import CoterieError, InputError, import_optional
from coterie.storage.runtime.log import log

# DuckDB's connection has the result of `execute` under one of these names, by its version.
_READER_METHODS = ("to_arrow_reader", "fetch_record_batch")
_ONLY_IN_POLARS = ("Object", "Int128", "UInt128")


class ArrowTable(Table):
    rows: int | None  # how many there are, if that is known before they are read

    @abstractmethod
    def batches(self, places: Sequence[int]) -> Iterator[tuple[list[Any], int]]:
        """Yield these columns as Arrow arrays, with the number of their first row."""

    @abstractmethod
    def explained(self) -> AbstractContextManager[None]:
        """Turn pyarrow's errors into ours."""

    def blocks(self, places: Sequence[int]) -> Iterator[Block]:
        for columns, first in self.batches(places):
            with self.explained():
                cells = list(map(Cells.of_column, columns))
            yield Block(cells, first + np.arange(len(columns[0])))

    def take_headings(self, schema: Any, further: Sequence[str] = ()) -> None:
        """Like an index, a `further` column holds no weights unless its name says so."""
        indexes = (schema.pandas_metadata or {}).get("index_columns", [])
        self.names = [*schema.names, *further]
        self.headings = ["" if name.startswith("__index_") else name for name in self.names]
        self.width = len(self.names)
        self.indexes = [
            place
            for place, name in enumerate(self.names)
            if name in indexes or place >= len(schema.names) or not self.headings[place]
        ]


def is_stream(given: Any) -> bool:
    """Whether this is a table to be read through the Arrow stream interface."""
    kind = type(given)
    if any(hasattr(kind, name) for name in _READER_METHODS):
        return True
    # A single column has the interface too, as have our results, which are read as what they are.
    is_ours = kind.__module__.partition(".")[0] == "coterie"
    if is_ours or any(hasattr(kind, name) for name in ("iloc", "dtype", "chunks")):
        return False
    if hasattr(kind, "get_columns"):  # Polars can do without pyarrow, a column at a time
        return find_spec("pyarrow") is not None and not _only_in_polars(given.schema)
    return hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "collect_schema")


def _only_in_polars(schema: Any) -> list[str]:
    """The columns that Arrow has no type for. Python's objects would arrive as their addresses."""
    return [name for name, kind in schema.items() if any(w in str(kind) for w in _ONLY_IN_POLARS)]


class StreamTable(ArrowTable):
    """A frame, a reader or a query's result. The batches that give the sample are kept for use."""

    def __init__(self, source: Any) -> None:
        self._arrow = import_optional(
            "pyarrow", f"reading a {type(source).__name__}", "'coterie[parquet]'"
        )
        self.label, self.sample, self.held = "the frame", [], deque[Any]()
        # Where the rows are in memory already, to hold their batches costs nothing.
        is_whole, count = any(hasattr(type(source), n) for n in ("num_rows", "height")), 0
        with self.explained():
            schema, self._rest = self._opened(source)
            self.take_headings(schema)
            for batch in self._rest:
                self.held.append(batch)
                if count < SAMPLE_ROWS:
                    self.sample += sample_of(batch.slice(0, SAMPLE_ROWS - count).columns)
                if (count := count + len(batch)) >= BLOCK_ROWS and not is_whole:
                    break
        self.rows = count if is_whole or count < BLOCK_ROWS else None
        if not count and isinstance(source, Iterator):
            log.warning(
                "the %s has no rows; if it has been read before, make a new one, because it gives"
                " its rows only once",
                type(source).__name__,
            )

    def close(self) -> None:
        """Let go of the source, since DuckDB runs no other query while a result is open.

        An error would otherwise keep it open for as long as a notebook keeps the traceback.
        """
        self._rest = iter(())
        self.held.clear()

    def _opened(self, source: Any) -> tuple[Any, Iterator[Any]]:
        """The schema and the batches."""
        kind, reader = type(source), self._arrow.RecordBatchReader
        if hasattr(kind, "collect_schema") and not hasattr(kind, "__arrow_c_stream__"):
            for name in _only_in_polars(source.collect_schema()):
                raise InputError(
                    f"{self.label}: Arrow has no type for the column {name!r}; cast it to integers"
                    " or strings, or drop it"
                )
            is_old = not hasattr(source, "collect_batches")
            frames = [source.collect()] if is_old else source.collect_batches()
            batches = (batch for frame in frames for batch in reader.from_stream(frame))
            return reader.from_stream(source.clear().collect()).schema, batches
        if not hasattr(kind, "__arrow_c_stream__"):
            source = next(getattr(source, n) for n in _READER_METHODS if hasattr(kind, n))()
        # Through the interface, an interrupt in a reader's Python code would become a mere error.
        source = source if isinstance(source, reader) else reader.from_stream(source)
        return source.schema, iter(source)

    def batches(self, places: Sequence[int]) -> Iterator[tuple[list[Any], int]]:
        done = 0
        with self.explained():
            for parts in self._regrouped():
                columns = [joined([part.column(place) for part in parts]) for place in places]
                yield columns, done
                done += len(columns[0])

    def _regrouped(self) -> Iterator[list[Any]]:
        """The rows in blocks of one size, whether the source's batches are tiny or huge."""
        parts, room = [], BLOCK_ROWS
        while (batch := self.held.popleft() if self.held else next(self._rest, None)) is not None:
            while len(batch):
                parts.append(batch.slice(0, room))
                batch, room = batch.slice(len(parts[-1])), room - len(parts[-1])
                if not room:
                    yield parts
                    parts, room = [], BLOCK_ROWS
        if parts:
            yield parts

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (CoterieError, MemoryError):
            raise
        except Exception as error:  # each source has errors of its own
            cause = str(error).strip().partition("\n")[0]
            raise InputError(
                f"{self.label} cannot be read ({cause}); correct the table or query that it comes"
                " from"
            ) from error
