"""Edges that wait in a temporary file until their reader knows the names of their nodes."""

import tempfile
from collections.abc import Iterator
from typing import Self

import numpy as np

from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.runtime.errors import explain_os_errors


class Entries:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115
        self._count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def add(self, block: EdgeBlock) -> None:
        """Append a block. This is an `EdgeSink`, but only one thread may call it."""
        with explain_os_errors("write in", tempfile.gettempdir()):
            for array in block[:2]:
                np.save(self._file, array)
        self._count += 1

    def blocks(self) -> Iterator[EdgeBlock]:
        self._file.seek(0)
        for _ in range(self._count):
            yield EdgeBlock(np.load(self._file), np.load(self._file))
