"""A text output: standard output, or a file that appears whole and is compressed by its name."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.staging import check_vacant, staged, work_folder
from coterie.storage.runtime.types import PathLike

STANDARD_OUTPUT = "-"


def delimiter_for(path: PathLike, otherwise: str = " ") -> str:
    name = split_suffix(os.fspath(path))[0]
    return "," if name.endswith(".csv") else "\t" if name.endswith(".tsv") else otherwise


def check_text_output(path: PathLike, *, overwrite: bool) -> None:
    """Raise now what `text_output` would raise at its start."""
    target = Path(path)
    if os.fspath(path) != STANDARD_OUTPUT and not _is_device(target):
        check_vacant(target, overwrite, Path.is_file)
        with work_folder(target.resolve().parent):
            pass


def _is_device(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


@contextmanager
def text_output(path: PathLike, *, overwrite: bool) -> Iterator[IO[bytes]]:
    target = Path(path)
    if os.fspath(path) == STANDARD_OUTPUT:
        with explain_os_errors("write", "standard output"):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    elif _is_device(target):
        with explain_os_errors("write", path), target.open("wb") as device:
            yield device
    else:
        compression = split_suffix(target.name)[1]
        with (
            staged(target, overwrite=overwrite, replaceable=Path.is_file) as draft,
            draft.open("wb") as file,
        ):
            with compression.open(file, "wb") if compression else nullcontext(file) as output:
                yield output
            file.flush()
            os.fsync(file.fileno())
