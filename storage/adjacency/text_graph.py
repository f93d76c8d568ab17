"""An adjacency text as a source of rows."""

import math
import os
from collections.abc import Generator
from functools import cached_property
from pathlib import Path

from coterie.storage.adjacency.checked_cache import CheckedCache
from coterie.storage.adjacency.fastfile import FastFile, Text
from coterie.storage.adjacency.sidecar import SUFFIX, open_sidecar, signature
from coterie.storage.conversion.text_stores import file_source, store_for_text
from coterie.storage.graph.decoded import DecodedGraph
from coterie.storage.graph.fastgraph import StoredGraph, entropy_of
from coterie.storage.graph.rows import Block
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
_BYTES_A_NEIGHBOR = 8
_ADJACENCY: ReadOptions = {"format": "adjacency"}


class TextGraph(DecodedGraph):
    """Only a conversion checks the whole text, so work on all rows takes the converted store."""

    uncounted_as = "an adjacency text"

    def __init__(self, file: FastFile) -> None:
        self.label, self.size, self.columns = (
            file.text.path,
            file.text.file.size,
            file.text.layout.roles,
        )
        self.names = self._file = file

    @property
    def num_edges(self) -> int:  # type: ignore[override]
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

    def read(self, numbers: Array, columns: tuple[str, ...]) -> Generator[None, None, Block]:
        return self._file.parse(numbers)

    def row_sizes(self, numbers: Array) -> Array:
        return self._file.line_bytes(numbers) // _BYTES_A_NEIGHBOR

    def reader(self) -> CheckedCache:
        return CheckedCache(self, self._file)

    def identity(self) -> str:
        return self._file.text.signature[:16].hex()

    def stored(self, progress: Progress = no_progress) -> StoredGraph:
        return StoredGraph(store_for_text(self.label, _ADJACENCY, Budget.of(), progress))

    in_order = stored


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
