"""The FastGraph over an adjacency text."""

import math
import os
import threading
from functools import cached_property
from pathlib import Path
from typing import Any

from coterie.storage.adjacency.fastfile import FastFile, Text
from coterie.storage.adjacency.row_cache import RowCache
from coterie.storage.adjacency.sidecar import SUFFIX, open_sidecar, signature
from coterie.storage.conversion.text_stores import file_source, store_for_text
from coterie.storage.graph.fastgraph import FastGraph, StoredGraph, entropy_of
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import PADDING, Layout
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text.blocks import scan_block
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.mapped import OpenFile
from coterie.storage.runtime.resources import KIB, Budget, Buffers
from coterie.storage.runtime.types import Array

_GLANCE_BYTES = 64 * KIB
_ADJACENCY: ReadOptions = {"format": "adjacency"}


class TextGraph(FastGraph):
    def __init__(self, file: FastFile) -> None:
        self.label = file.text.path
        self.names = self._file = file
        self._own = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return TextGraph, (self._file,)

    @property
    def num_edges(self) -> int:
        return self._totals[0]

    def entropy_ratio(self) -> float:
        return self._totals[1]

    @cached_property
    def _totals(self) -> tuple[int, float]:
        """The number of edges and their mean entropy, which take a pass over the file."""
        parts: list[tuple[int, float]] = []

        def count(block: EdgeBlock) -> None:
            parts.append((len(block.ends) - block.declared, entropy_of(block.values)))

        file_source([self.label], _ADJACENCY)(count, Budget.of(), no_progress)
        half_edges, bits = sum(size for size, _ in parts), math.fsum(bits for _, bits in parts)
        if half_edges % 2:
            raise self._file.unfit(None, "some edge is listed at one end only")
        return half_edges // 2, bits / max(1, half_edges)

    def reader(self) -> RowCache:
        return RowCache(self._file)

    def identity(self) -> str:
        return self._file.text.signature[:16].hex()

    def row(self, index: int) -> tuple[Array, dict[str, Array]]:
        if not hasattr(self._own, "cache"):
            self._own.cache = self.reader()
        cache: RowCache = self._own.cache
        for _ in cache.load(index, 0):
            pass
        rows, span = cache.rows(True), cache.span(index)
        return rows.indices[span].copy(), {
            role: rows.probability[span].copy() for role in self._file.text.layout.roles
        }

    def describe(self) -> dict[str, Any]:
        return {
            "has_probability": bool(self._file.text.layout.roles),
            "has_weight": False,
            "has_index": False,
            "bytes": self._file.text.file.size,
            "conversion": {},
            "notes": [],
        }

    def stored(self, progress: Progress) -> StoredGraph:
        return StoredGraph(store_for_text(self.label, _ADJACENCY, Budget.of(), progress))


def open_in_place(stream: TextStream, layout: Layout) -> TextGraph:
    path = stream.label
    with explain_os_errors("read", path):
        file = OpenFile(os.open(path, os.O_RDONLY))
        as_text = _has_text_names(file, stream.skipped, layout)
    stamp = signature(file)
    sidecar = open_sidecar(Path(path + SUFFIX), stamp, as_text)
    text = Text(os.path.abspath(path), file, stamp, sidecar, layout, stream.skipped, as_text)
    return TextGraph(FastFile(text))


def _has_text_names(file: OpenFile, start: int, layout: Layout) -> bool:
    """Whether names are text, judged by the first and last lines.

    If those have only integers, a text name between them is refused when it is read.
    """
    first = os.pread(file.descriptor, _GLANCE_BYTES, start)
    last = os.pread(file.descriptor, _GLANCE_BYTES, max(start, file.size - _GLANCE_BYTES))
    if len(first) == _GLANCE_BYTES:
        first, last = first.rpartition(b" ")[0], last.partition(b"\n")[2]
    for lines in (first, last):
        block = bytearray(lines + b"\n" + bytes(PADDING))
        if scan_block(block, len(lines) + 1, layout, Buffers()).edges.text is not None:
            return True
    return False
