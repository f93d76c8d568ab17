"""Parquet, a batch of rows at a time, through pyarrow. A folder of parts is one table."""

import errno
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from coterie.storage.graph.names import plain_integer
from coterie.storage.reading.tables.arrow_table import ArrowTable
from coterie.storage.reading.tables.frames import BLOCK_ROWS, sample_of
from coterie.storage.reading.tables.sample import SAMPLE_ROWS
from coterie.storage.runtime.errors import (
    CoterieError,
    InputError,
    explain_os_errors,
    import_optional,
)
from coterie.storage.runtime.types import PathLike

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def is_folder_of_parts(path: PathLike) -> bool:
    return os.path.isdir(path) and next(_parts(Path(path)), None) is not None


def _parts(folder: Path) -> Iterator[Path]:
    """The part files, as Spark, Dask and pyarrow write them. Names starting _ or . are metadata."""
    for path in sorted(folder.iterdir()):
        if path.name[0] in "._":
            continue
        if path.is_dir():
            yield from _parts(path) if "=" in path.name or path.suffix == ".parquet" else ()
        elif path.suffix in (".parquet", ".pq", ".parq") or path.name.startswith("part-"):
            yield path


def import_arrow() -> tuple[Any, Any]:
    pyarrow, parquet = (
        import_optional(m, "Parquet", "'coterie[parquet]'") for m in ("pyarrow", "pyarrow.parquet")
    )
    return pyarrow, parquet


class ParquetTable(ArrowTable):
    """The open `file`, or else the folder `label`, whose first part with rows gives the columns.

    As in Hive, a folder named `key=value` gives each row inside it that value in the column `key`.
    """

    rows: int

    def __init__(self, label: str, file: IO[bytes] | None = None) -> None:
        self.label = self._current = label
        self._file, self.headings, self.sample, self.width, self.rows = file, [], [], 0, 0
        self._paths = (
            [Path(label)] if file else [p for p in _parts(Path(label)) if p.stat().st_size]
        )
        self._in_folders = {} if file else _folder_columns(Path(label), self._paths)
        self._ranges: dict[str, range] = {}  # pandas keeps an index of this kind as metadata
        first = None
        for path in self._paths:
            with self._opened(path) as part:
                self.rows += part.metadata.num_rows
                if first is None and (part.metadata.num_rows or path == self._paths[-1]):
                    self._take_headings(first := part)
        for columns, _ in self.batches(range(self.width), SAMPLE_ROWS):
            self.sample += sample_of(columns)
            if len(self.sample) >= SAMPLE_ROWS:
                break

    def _take_headings(self, part: Any) -> None:
        own = part.schema_arrow.names
        indexes = (part.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        for each in indexes if len(self._paths) == 1 else ():
            if isinstance(each, dict) and (each.get("name") or len(own) == 1):
                numbers = range(each["start"], each["stop"], each["step"])
                if len(numbers) == part.metadata.num_rows:
                    self._ranges[each.get("name") or ""] = numbers
        further = dict.fromkeys([*self._in_folders, *self._ranges])
        self.take_headings(part.schema_arrow, [name for name in further if name not in own])

    def where(self, number: int) -> str:
        return f"{self._current}, row {number}"

    def batches(
        self, places: Sequence[int], size: int = BLOCK_ROWS
    ) -> Iterator[tuple[list[Any], int]]:
        """Yield these columns as Arrow arrays, with the number of their first row in its file."""
        pyarrow, names = import_arrow()[0], [self.names[place] for place in places]
        for number, path in enumerate(self._paths):
            with self._opened(path) as part:
                done, own = 0, [name for name in names if name in part.schema_arrow.names]
                for batch in part.iter_batches(size, columns=own) if part.metadata.num_rows else ():
                    found = {name: batch[name] for name in own}
                    for name in set(names) - set(own):
                        if name in self._in_folders:
                            found[name] = pyarrow.repeat(self._in_folders[name][number], len(batch))
                        elif name in self._ranges:
                            found[name] = pyarrow.array(self._ranges[name][done:][: len(batch)])
                        elif size == SAMPLE_ROWS:  # the column may never be needed
                            found[name] = pyarrow.nulls(len(batch))
                        else:
                            raise InputError(
                                f"{path} lacks the column {name!r}, which the first part has;"
                                " remove it"
                            )
                    yield [found[name] for name in names], done + 1
                    done += len(batch)

    @contextmanager
    def _opened(self, path: Path) -> Iterator[Any]:
        self._current = self.label if self._file else str(path)
        with self.explained(), import_arrow()[1].ParquetFile(self._file or path) as part:
            yield part

    @contextmanager
    def explained(self) -> Iterator[None]:
        with explain_os_errors("read", self._current):
            try:
                yield
            except CoterieError:
                raise
            except (import_arrow()[0].ArrowException, OSError, ValueError, OverflowError) as error:
                if getattr(error, "errno", None) not in (None, errno.EINVAL):
                    raise
                cause = str(error).strip().partition("\n")[0]
                raise InputError(
                    f"{self._current} cannot be read as Parquet ({cause}); write it again"
                ) from None


def _folder_columns(folder: Path, paths: list[Path]) -> dict[str, Any]:
    """For each key in the names of folders, an Arrow array with its value for each part."""
    pairs = (re.findall("([^/=]+)=([^/]*)", str(p.relative_to(folder).parent)) for p in paths)
    named = [{unquote(key): unquote(value) for key, value in each} for each in pairs]
    columns = {}
    for key in dict.fromkeys(key for each in named for key in each):
        texts = [None if (text := each.get(key)) == _HIVE_NULL else text for each in named]
        are_integers = all(text is None or plain_integer(text) is not None for text in texts)
        columns[key] = (
            import_arrow()[0].array(texts, "string").cast("int64" if are_integers else "string")
        )
    return columns
