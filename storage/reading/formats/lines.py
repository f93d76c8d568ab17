"""Reads a line-based text: blocks are scanned on all cores, and lines are counted in order."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import Claim, EdgeBlock
from coterie.storage.reading.grammar import COMMENT_MARKS, Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.kernels.scan_rows import count_rows
from coterie.storage.reading.text.blocks import scan_block
from coterie.storage.reading.text.streams import LongLineError, TextStream, no_edges
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted
from coterie.storage.runtime.resources import MIB, ordered_map
from coterie.storage.runtime.types import Record
from coterie.storage.runtime.wording import option

_LARGEST_BLOCK = 4 * MIB
_BYTES_PER_TEXT_BYTE = 32  # memory that a block of the shortest lines may need, per byte


class Block(NamedTuple):
    text: bytearray
    size: int
    layout: Layout
    first_row: int = 1  # where a line's number is its node


class Scanned(NamedTuple):
    tally: Record
    fault: str | None
    consumed: int  # bytes of the file so far


@runtime_checkable
class RangeSink(Protocol):
    """A sink that has an executor's workers read a plain file, and collects the edges itself."""

    def scan_ranges(
        self, stream: TextStream, layout: Layout, job: Job
    ) -> Generator[Scanned, None, None]: ...


class Counts(NamedTuple):
    edges: int
    nodes: int  # of lines that say that a node exists
    bad_lines: int


def block_size(job: Job) -> int:
    return min(_LARGEST_BLOCK, job.budget.per_thread // _BYTES_PER_TEXT_BYTE)


def read_lines(stream: TextStream, layout: Layout, job: Job, *, alone: bool) -> None:
    """Read a text's edges into the job. `alone` says that this file is the whole graph."""
    is_doubled = layout.lists_edges_twice and not job.options.get("directed")
    if is_doubled and job.options.get("duplicates") not in (None, "max"):
        raise InputError(
            f"{stream.label} lists each edge at both ends; leave out {option('duplicates')}"
        )
    job.refuse(stream.label, "name_attribute", *["bipartite"] * layout.has_rows)
    job.begin(stream.label, layout)
    job.has_default_values |= bool(layout.default_value)
    # Workers would each number the kinds in their own way, and know only their own times.
    can_spread = layout.shape != Shape.NUMBERED_ROW and not layout.has_details
    if isinstance(job.sink, RangeSink) and stream.lies_plain and can_spread:
        scans = job.sink.scan_ranges(stream, layout, job)
    else:
        scans = scan_each(stream, blocks_of(stream, layout, job), job, job.add)
    counts = count_up(stream, scans, layout.preamble.number, job)
    if layout.nodes is not None:
        sides = layout.sides or [layout.nodes] * (2 if job.options.get("bipartite") else 1)
        for side, count in enumerate(sides):
            declare_range(layout.first_node, count + 1, len(layout.roles), job.on_side(side))
    elif not counts.edges and not counts.nodes:
        raise no_edges(stream.label)
    if layout.first_edge:
        job.reading.first_edges[stream.label] = layout.first_edge
    job.reading.first_counts = layout.first_counts if alone else None
    # The counts above the first of several files may well be those of all.
    if (claim := layout.claim) is not None and (alone or layout.nodes is not None):
        listed = counts.edges + counts.bad_lines
        if layout.shape == Shape.NUMBERED_ROW and counts.bad_lines:
            return  # a bad line has taken an unknown number of edges with it
        is_loose = claim.loose and claim.edges in (2 * listed, listed / 2)
        if is_loose or listed == claim.edges * (2 if layout.lists_edges_twice else 1):
            claim = claim._replace(edges=-1)
        elif listed < claim.edges or layout.nodes is not None:
            raise broken_claim(claim, listed // 2 if layout.lists_edges_twice else listed)
        job.reading.claim = claim if alone else None


def broken_claim(claim: Claim, found: int) -> InputError:
    return InputError(
        f"{claim.where}: {claim.edges:,} edges are declared, but there are {found:,};"
        " fetch the whole file again, or correct that line"
    )


def scan_each(
    stream: TextStream, blocks: Iterable[Block], job: Job, sink: Callable[[EdgeBlock], None]
) -> Generator[Scanned, None, None]:
    skips = bool(job.options.get("skip_bad_lines"))

    def scan(block: Block) -> tuple[Record, str | None]:
        edges, tally, fault = scan_block(
            block.text, block.size, block.layout, job.buffers, skips=skips, row=block.first_row
        )
        if skips or not fault:
            sink(edges)
        return tally, fault

    with closing(ordered_map(scan, blocks, job.budget.threads)) as scans:
        yield from (Scanned(*each, stream.consumed) for each in scans)


def count_up(
    stream: TextStream, scans: Generator[Scanned, None, None], lines: int, job: Job
) -> Counts:
    """Add up the scans in order, so that faults get their line numbers.

    `lines` is the number of lines before the first block.
    """
    skips = bool(job.options.get("skip_bad_lines"))
    totals, first_skipped, first_marked, marked_name = np.zeros(6, np.int64), "", 0, False
    summed = ("edges", "declared", "skipped", "with_value", "used_lines", "edge_like_comments")
    try:
        with closing(scans):
            for tally, fault, consumed in scans:
                if fault and not skips:
                    raise stream.fault(lines + tally["fault_line"], fault)
                if fault and not first_skipped:
                    first_skipped = f"line {lines + tally['fault_line']}: {fault.partition(';')[0]}"
                if tally["first_above_line"] and not job.first_above_one:
                    line = lines + tally["first_above_line"]
                    job.first_above_one = f"{stream.label}, line {line}: {tally['first_above']:.7g}"
                if tally["edge_like_comments"] and not first_marked:
                    first_marked = lines + int(tally["first_edge_like"])
                marked_name |= bool(tally["marked_names"])
                totals += [tally[name] for name in summed]
                lines += int(tally["lines"])
                job.report(consumed)
    except LongLineError:
        raise stream.long_line(lines + 1) from None
    edges, declared, skipped, with_value, used, edge_like = totals.tolist()
    if edge_like and job.options.get("comment") is None:
        cure = f"pass {option('comment', '')} if such lines are edges"
        if marked_name:
            cause = (
                "this may be a comment, or an edge whose first node name starts with a comment"
                " character"
            )
            raise stream.fault(
                first_marked, f"{cause}; {cure}, or else {option('comment', COMMENT_MARKS)}"
            )
        found = counted(
            edge_like,
            "line that looks like an edge is read as a comment,",
            "lines that look like edges are read as comments, starting",
        )
        job.reading.doubt(f"{found} at line {first_marked}; {cure}")
    if skipped:
        job.reading.doubt(
            f"{stream.label}: {skipped:,} bad lines are skipped, starting with {first_skipped}"
        )
    job.given_values += with_value
    job.reading.lines += lines
    job.reading.bad_lines += skipped
    job.reading.lines_without_edges += lines - used - skipped
    return Counts(edges - declared, declared, skipped)


def blocks_of(stream: TextStream, layout: Layout, job: Job) -> Iterator[Block]:
    row = 1
    for text, size in stream.blocks(block_size(job)):
        block = Block(text, size, layout, row)
        if layout.shape == Shape.NUMBERED_ROW:
            row += count_rows(np.frombuffer(text, np.uint8), size, layout.grammar())
        yield block
