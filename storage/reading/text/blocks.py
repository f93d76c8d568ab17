"""Scans one block of lines with the kernel for its layout."""

import re
from typing import NamedTuple

import numpy as np

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import TALLY, Fault, Layout
from coterie.storage.reading.kernels.scan_edges import scan_edges
from coterie.storage.reading.kernels.scan_rows import scan_rows
from coterie.storage.reading.kernels.tokens import CR, LF, SPACE
from coterie.storage.reading.text.faults import describe
from coterie.storage.reading.text.streams import NOT_UTF8
from coterie.storage.reading.times import times_in
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array, Record

_NOT_TEXT = re.compile("[\0\udc80-\udcff]")


class Scan(NamedTuple):
    edges: EdgeBlock
    tally: Record
    fault: str | None  # the first, on line `tally["fault_line"]` of the block


def scan_block(
    block: bytearray,
    size: int,
    layout: Layout,
    buffers: Buffers,
    *,
    as_text: bool = False,
    skips: bool = False,
    row: int = 1,
) -> Scan:
    """Parse a block. Names are read as integers, unless one is not or `as_text` is set.

    The scan ends at the first bad line, unless it `skips` them.
    """
    text, grammar = np.frombuffer(block, np.uint8), layout.grammar(skips=skips)
    if layout.line_end:
        ends_line = (text[1 : size + 1] == LF) | (text[1 : size + 1] == CR)
        text[:size][ends_line & (text[:size] == ord(layout.line_end))] = SPACE
    kernel, shortest = (scan_rows, "1 ") if layout.has_rows else (scan_edges, "1 2\n")
    ends = buffers.table("ends", size // len(shortest) + 2, 2 + 3 * layout.has_details, np.int64)
    values = buffers.table("values", len(ends), len(layout.roles), np.float32)

    def run(as_text: bool) -> Record:
        out = np.zeros(1, TALLY)
        out["row"] = row
        kernel(text, size, grammar, as_text, ends, values, out)
        return out[0]

    if not as_text:
        tally = run(False)
        if tally["needs_text"] and blank_repeated_header(block, size, layout.header_line):
            tally = run(False)
        as_text = bool(tally["needs_text"])
    unreadable, cause = blank_what_is_no_text(block, size) if as_text else ([], "")
    if as_text:
        tally = run(True)
    fault = describe(Fault(tally["fault"]), tally, block, layout) if tally["fault"] else None
    if unreadable and (not fault or unreadable[0] < tally["fault_line"]):
        fault, tally["fault_line"] = cause, unreadable[0]
    tally["skipped"] += len(unreadable)
    count, declared = int(tally["edges"]), int(tally["declared"])
    edges = EdgeBlock(ends[:count], values[:count], text if as_text else None, declared)
    return (
        _with_details(Scan(edges, tally, fault), layout, text)
        if layout.has_details
        else Scan(edges, tally, fault)
    )


def _with_details(scan: Scan, layout: Layout, text: Array) -> Scan:
    """Read the times, and leave out the lines where that fails."""
    (edges, tally, fault), kept = scan, np.ones(len(scan.edges.ends), bool)
    if TIME in layout.columns:
        times = times_in(Cells.of_spans(edges.ends[:, 2], text), layout.time_format)
        bad, kept = np.flatnonzero(times.bad), ~times.bad
        if len(bad) and (not fault or edges.ends[bad[0], 4] < tally["fault_line"]):
            fault, tally["fault_line"] = times.fault(int(bad[0])), edges.ends[bad[0], 4]
        for name, change in (("skipped", 1), ("edges", -1), ("used_lines", -1)):
            tally[name] += change * len(bad)
        edges = edges._replace(times=(times.values[kept], times.kinds[kept]))
    if KIND in layout.columns:
        edges = edges._replace(kinds=(edges.ends[kept, 3], text))
    ends = np.ascontiguousarray(edges.ends[:, :2] if kept.all() else edges.ends[kept, :2])
    values = edges.values if kept.all() else edges.values[kept]
    return Scan(edges._replace(ends=ends, values=values), tally, fault)


def blank_repeated_header(block: bytearray, size: int, line: str) -> bool:
    """Blank out repeats of the header, as concatenated files have. Returns whether it found any."""
    header = line.encode()
    if not header or block.find(header, 0, size) < 0:
        return False
    pattern = rb"(?<![^\r\n])(\xef\xbb\xbf)?" + re.escape(header) + rb"(?=[\r\n])"
    spans = [match.span() for match in re.compile(pattern).finditer(block, 0, size)]
    for start, end in spans:
        block[start:end] = b" " * (end - start)
    return bool(spans)


def blank_what_is_no_text(block: bytearray, size: int) -> tuple[list[int], str]:
    """Blank out lines that are not UTF-8 or hold a zero byte.

    Returns their line numbers, and the message for the first.
    """
    try:
        if not block.isascii():
            str(memoryview(block)[:size], "utf-8")
        if block.find(0, 0, size) < 0:
            return [], ""
    except UnicodeDecodeError:
        pass
    numbers, cause, start = [], "", 0
    for number, line in enumerate(block[:size].splitlines(keepends=True), 1):
        if match := _NOT_TEXT.search(line.decode(errors="surrogateescape")):
            numbers.append(number)
            zero = (
                "the line holds a zero byte, which is not valid in text; check that the file is"
                " not damaged"
            )
            cause = cause or (zero if match[0] == "\0" else NOT_UTF8)
            length = len(line.rstrip(b"\r\n"))
            block[start : start + length] = b" " * length
        start += len(line)
    return numbers, cause
