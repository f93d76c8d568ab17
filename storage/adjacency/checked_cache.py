"""The cache of a text's rows. Nothing has checked the text, so each row is checked as it comes."""

from collections.abc import Iterator

import numpy as np

from coterie.storage.adjacency.fastfile import FastFile
from coterie.storage.graph.row_access import find_in_row, locate
from coterie.storage.graph.row_cache import BATCH_ROWS, RowCache, Source
from coterie.storage.graph.rows import Block, Rows
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array


class CheckedCache(RowCache):
    def __init__(self, source: Source, file: FastFile) -> None:
        super().__init__(source)
        self._file = file

    def load(self, node: int, place: int, only_one: bool = False) -> Iterator[None]:
        yield from super().load(node, place, only_one)
        self._check(np.array([node]), place, BATCH_ROWS)

    def _append(self, nodes: Array, block: Block) -> None:
        super()._append(nodes, block)
        self._check(nodes, 0, int(block.bounds[-1]))

    def _check(self, nodes: Array, place: int, count: int) -> None:
        node, other = _first_flaw(self.rows(True), nodes, place, count)
        if node < 0:
            return
        self._tags[:] = self._held[0] = 0
        cause = "the neighbour list is unsorted, or has a repeated node or a probability of 0"
        if other >= 0:
            lister, listed = self._file.at(node), self._file.at(other)
            cause = f"{lister!r} lists {listed!r}, whose line does not have the same edge"
        raise self._file.unfit(node, cause)


@kernel
def _first_flaw(rows: Rows, nodes: Array, place: int, count: int) -> tuple[int, int]:
    """Find an invalid row, checking up to `count` entries of each from `place` on.

    Returns (node, -1) if the row is unsorted or has a repeat, a loop or a probability of 0; (node,
    neighbour) if the neighbour's cached row lacks the same edge; and otherwise (-1, -1).
    """
    for node in nodes:
        start, end = locate(rows, node)
        for at in range(start + place, min(end, start + place + count)):
            if (at > start and rows.indices[at] <= rows.indices[at - 1]) or rows.indices[
                at
            ] == node:
                return node, -1
            if len(rows.probability) and rows.probability[at] == 0:
                return node, -1
    for node in nodes:
        start, end = locate(rows, node)
        for at in range(start + place, min(end, start + place + count)):
            if not _is_mirrored(rows, node, at):
                return node, int(rows.indices[at])
    return -1, -1


@kernel(inline=True)
def _is_mirrored(rows: Rows, node: int, at: int) -> bool:
    """Whether the edge at `at` is in the neighbour's row too, or that row is not cached."""
    start, end = locate(rows, rows.indices[at])
    if start < 0:
        return True
    back = find_in_row(rows, start, end, node)
    if back < 0 or not len(rows.probability):
        return back >= 0
    return bool(rows.probability[back] == rows.probability[at])
