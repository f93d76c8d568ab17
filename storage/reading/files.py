"""The reader pipeline: stream, layout, blocks scanned on all cores, edges to a sink."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from coterie.storage.common import PathLike, Progress, Record
from coterie.storage.errors import InputError
from coterie.storage.reading.blocks import scan_block
from coterie.storage.reading.edges import (
    PROBABILITY,
    UNDECIDED,
    WEIGHT,
    EdgeSink,
    Reading,
)
from coterie.storage.reading.formats import find_layout
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.streams import LongLineError, TextStream, source_size
from coterie.storage.resources import MIB, Budget, Buffers, ordered_map

_LARGEST_BLOCK = 4 * MIB
_BYTES_PER_TEXT_BYTE = 32  # what scanning and spooling a block of the shortest lines may take
_STRAY_SHARE = 0.1  # up to this share of values above 1 are faults, not a sign of weights


class _Scanned(NamedTuple):
    tally: Record
    fault: str | None = None  # on line `tally["lines"]` of the block
    largest: float = 0.0
    fractions: bool = False


@dataclass
class _UndecidedColumn:
    """The evidence on whether a column without a header holds probabilities or weights."""

    count: int = 0
    above_one: int = 0
    largest: float = 0.0
    fractions: bool = False
    first_above: str = ""

    def add(self, scanned: _Scanned, label: str, lines_before: int) -> None:
        tally = scanned.tally
        if tally["above_one"] and not self.above_one:
            line = lines_before + tally["first_above_line"]
            self.first_above = f"{label}, line {line}: {tally['first_above']:.7g}"
        self.count += int(tally["edges"])
        self.above_one += int(tally["above_one"])
        self.largest = max(self.largest, scanned.largest)
        self.fractions |= scanned.fractions

    def decide(self, column: int) -> tuple[str, str]:
        """The column's role, and a note that says so."""
        if not self.above_one:
            return PROBABILITY, (
                f"column {column} lies within 0 to 1, so it is read as probabilities;"
                f" pass --weight-column {column} if it holds weights"
            )
        lone = self.above_one == 1 and self.largest < 2
        if self.fractions and (lone or self.above_one <= _STRAY_SHARE * self.count):
            raise InputError(
                f"{self.first_above} is above 1, in a column that looks like probabilities;"
                f" mend it, or pass --weight-column {column} if the column holds weights"
            )
        return WEIGHT, f"column {column} has values above 1, so it is read as weights"


def read_files(
    sources: Sequence[PathLike],
    options: ReadOptions,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
) -> Reading:
    """An `EdgeSource`, once the first two arguments are bound."""
    sizes = [source_size(source) for source in sources]
    total = None if None in sizes else sum(filter(None, sizes))
    block_size = min(_LARGEST_BLOCK, budget.per_thread // _BYTES_PER_TEXT_BYTE)
    reading, undecided, buffers, done = Reading(()), _UndecidedColumn(), Buffers(), 0
    for place, source in enumerate(sources):
        with TextStream(source, options.get("encoding")) as stream:
            layout = find_layout(stream, options)
            if place and layout.roles != reading.roles:
                raise InputError(
                    f"{stream.label} and {sources[0]} differ in their columns of values;"
                    " give all files the same, or name the columns"
                )
            reading.roles = layout.roles
            reading.notes += [note for note in layout.notes if note not in reading.notes]
            lines, edges = layout.preamble.number, 0
            scan = partial(_scan, layout, sink, buffers)
            try:
                with closing(ordered_map(scan, stream.blocks(block_size), budget.threads)) as scans:
                    for scanned in scans:
                        undecided.add(scanned, stream.label, lines)
                        lines += int(scanned.tally["lines"])
                        edges += int(scanned.tally["used_lines"])
                        if scanned.fault:
                            raise stream.fault(lines, scanned.fault)
                        progress("reading", done + stream.consumed, total)
            except LongLineError:
                raise stream.long_line(lines + 1) from None
            done += stream.consumed
            reading.lines += lines
            reading.lines_without_edges += lines - edges
    if reading.roles == (UNDECIDED,):
        role, note = undecided.decide(layout.columns[UNDECIDED] + 1)
        reading.roles = (role,)
        reading.notes.append(note)
    return reading


def _scan(
    layout: Layout, sink: EdgeSink, buffers: Buffers, piece: tuple[bytearray, int]
) -> _Scanned:
    edges, tally, fault = scan_block(*piece, layout, buffers)
    scanned, values = _Scanned(tally, fault), edges.values
    if not fault:
        if layout.roles == (UNDECIDED,) and len(values):
            scanned = _Scanned(tally, None, values.max(), bool((values != np.rint(values)).any()))
        sink(edges)
    return scanned
