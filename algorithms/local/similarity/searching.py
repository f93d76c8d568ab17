"""The similarities that a search needs: read from the index, or measured a piece at a time."""

from coterie.algorithms.core.support import PIECE, overlap
from coterie.algorithms.local.region import Region
from coterie.algorithms.local.similarity.measure import (
    SCALES,
    add_to_scales,
    finish_scales,
    similarity,
    strength_at,
)
from coterie.algorithms.local.steps import UNFINISHED, Span
from coterie.storage.graph.rows import Rows
from coterie.storage.graph.strengths import decoded, encoded
from coterie.storage.runtime.intrinsics import i64, u64
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Record

NODE = {"scaled": "?", **SCALES}  # `scaled` says whether the scales are known


@kernel(inline=True)
def is_indexed(rows: Rows) -> bool:
    return len(rows.similarity) > 0


@kernel(inline=True)
def measure(rows: Rows, region: Region, other: Record, own: Span, row: Span, at: int) -> float:
    """The edge's similarity."""
    state = region.state[0]
    node = region.nodes[u64(state.current)]
    if not (node.scaled and other.scaled):
        _scale(rows, state, other if node.scaled else node, row if node.scaled else own)
        if not (node.scaled and other.scaled):
            return UNFINISHED
    done, common, work = overlap(
        rows, region.marks, own, row, state.inner_cursor, state.partial, True
    )
    state.allowance -= work
    state.inner_cursor, state.partial = done, common if done else 0.0
    if done:
        return UNFINISHED
    return decoded(encoded(similarity(node, other, strength_at(rows, at), common)))


@kernel(inline=True)
def similarity_at(rows: Rows, at: int, measured: float) -> float:
    return decoded(rows.similarity[u64(at)]) if is_indexed(rows) else measured


@kernel(inline=True)
def share_at(rows: Rows, at: int, other: Record) -> float:
    """The part of all the strength of `other` that lies in the edge to it."""
    if is_indexed(rows):
        return decoded(i64(rows.far_end[u64(at)] & 0xFFFF))
    return decoded(encoded(strength_at(rows, at) / other.sum))


@kernel(inline=True)
def _scale(rows: Rows, state: Record, node: Record, row: Span) -> None:
    first = row[0] + state.inner_cursor
    last = min(row[1], first + 8 * PIECE)
    if not state.inner_cursor:
        node.sum = 0.0  # it may have been recalled
    add_to_scales(rows, node, first, last)
    state.allowance -= (last - first) // 4
    node.scaled, state.inner_cursor = last == row[1], 0 if last == row[1] else last - row[0]
    if node.scaled:
        finish_scales(node)
