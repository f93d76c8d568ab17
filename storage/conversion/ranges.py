"""Reading a plain text on an executor, a range of bytes to each task."""

import os
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from coterie.storage.conversion.spool import Piece, Spool
from coterie.storage.reading.formats.lines import Scanned, blocks_of, scan_each
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Evidence, Job
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text.streams import LongLineError, TextStream
from coterie.storage.runtime.executors import spread, unseen
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import MIB, Budget, Buffers
from coterie.storage.runtime.types import Array, Record

_LARGEST_RANGE = 256 * MIB
_RANGES_PER_SLOT = 8


class _Text(NamedTuple):
    path: str
    layout: Layout
    longest_line: int
    options: ReadOptions
    memory: int
    folder: Path


class _Read(NamedTuple):
    end: int
    scans: list[tuple[Record, str | None]]
    too_long: bool  # whether the line after the scanned ones is over the length limit
    evidence: Evidence
    pieces: list[Piece]
    declared: int
    names: tuple[Array, Array]  # the text names that its pieces' own numbers refer to


class SpreadSpool(Spool):
    """A spool that has an executor's workers read ranges of the file. It is a `RangeSink`."""

    def scan_ranges(
        self, stream: TextStream, layout: Layout, job: Job
    ) -> Generator[Scanned, None, None]:
        size, budget = os.path.getsize(stream.label), job.budget
        step = min(_LARGEST_RANGE, size // (_RANGES_PER_SLOT * budget.slots()) + 1)
        spans = [(start, min(start + step, size)) for start in range(stream.skipped, size, step)]
        path = os.path.abspath(stream.label)
        text = _Text(
            path, layout, stream.longest_line, job.options, budget.per_thread, self.folder.resolve()
        )
        for read in spread(
            _read_range,
            text,
            [(*span, stream.skipped) for span in spans],
            budget,
            self.folder,
            self.buffers,
        ):
            self.adopt(read.pieces, read.declared, *read.names)
            job.absorb(read.evidence)
            yield from (Scanned(*scan, read.end) for scan in read.scans)
            if read.too_long:
                raise LongLineError


def _read_range(text: _Text, buffers: Buffers, span: tuple[int, int, int]) -> _Read:
    if not os.path.exists(text.path):
        raise unseen(text.path)
    spool, scans, too_long = Spool(text.folder), [], False
    job = Job(text.options, spool, Budget(text.memory, 1), no_progress, None, buffers=buffers)
    job.begin(text.path, text.layout)
    with TextStream(text.path, span=span) as stream:
        stream.longest_line = text.longest_line
        try:
            for tally, fault, _ in scan_each(
                stream, blocks_of(stream, text.layout, job), job, job.add
            ):
                scans.append((tally, fault))
        except LongLineError:
            too_long = True
    return _Read(
        span[1], scans, too_long, job.evidence, spool.pieces, spool.declared, spool.table.spans()
    )
