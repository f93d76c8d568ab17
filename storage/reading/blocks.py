"""One block of lines, through the kernel for its layout."""

from typing import NamedTuple

import numpy as np

from coterie.storage.common import Record
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.faults import describe
from coterie.storage.reading.grammar import TALLY, Fault, Layout, Shape
from coterie.storage.reading.scan_edges import scan_edges
from coterie.storage.reading.scan_rows import scan_rows
from coterie.storage.reading.streams import NOT_UTF8
from coterie.storage.resources import Buffers


class Scan(NamedTuple):
    edges: EdgeBlock
    tally: Record
    fault: str | None  # on line `tally["lines"]` of the block, where the scan ended


def scan_block(
    block: bytearray, size: int, layout: Layout, buffers: Buffers, as_text: bool = False
) -> Scan:
    """Names are read as integers, unless one is not or `as_text` is set."""
    text, grammar, out = np.frombuffer(block, np.uint8), layout.grammar(), np.zeros(1, TALLY)
    kernel, shortest = (scan_edges, "1 2\n") if layout.shape == Shape.EDGE else (scan_rows, "1 ")
    ends = buffers.table("ends", size // len(shortest) + 1, 2, np.int64)
    values = buffers.table("values", len(ends), len(layout.roles), np.float32)
    message = None
    if as_text and (bad_line := _first_line_not_utf8(block, size)):
        out["lines"], message = bad_line, NOT_UTF8
    elif (fault := kernel(text, size, grammar, as_text, ends, values, out)) == Fault.NOT_INTEGER:
        return scan_block(block, size, layout, buffers, as_text=True)
    elif fault != Fault.NONE:
        message = describe(fault, out[0], block, layout)
    count, declared = int(out[0]["edges"]), int(out[0]["declared"])
    edges = EdgeBlock(ends[:count], values[:count], text if as_text else None, declared)
    return Scan(edges, out[0], message)


def _first_line_not_utf8(block: bytearray, size: int) -> int | None:
    try:
        if not block.isascii():
            str(memoryview(block)[:size], "utf-8")
    except UnicodeDecodeError as error:
        return len(block[: error.start + 1].splitlines())
    return None
