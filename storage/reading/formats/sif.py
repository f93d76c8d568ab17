"""Cytoscape's SIF: each line has a node, a type of interaction, and the node's neighbours."""

import re

from coterie.storage.reading.grammar import Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.delimiters import check_delimiter
from coterie.storage.reading.text.lines import read_lines
from coterie.storage.reading.text.streams import LONGEST_ROW, LongLineError, TextStream
from coterie.storage.runtime.resources import MIB

_SPACED_EDGE = re.compile(rb"(?<![^\r\n]) *+[^ \t\r\n]++(?: ++[^ \t\r\n]++){2,}+ *+[\r\n]")


def read_sif(stream: TextStream, job: Job) -> None:
    """Fields are split at tabs if the file has one anywhere, so it is read twice."""
    with stream.as_file() as file:
        has_tab, lines, spaced_line = False, 0, 0
        with TextStream(stream.label, file=file) as text:
            text.longest_line = LONGEST_ROW
            try:
                for block, size in text.blocks(MIB):
                    has_tab |= block.find(b"\t", 0, size) >= 0
                    if not spaced_line and (found := _SPACED_EDGE.search(block, 0, size)):
                        spaced_line = lines + block.count(b"\n", 0, found.start()) + 1
                    lines += block.count(b"\n", 0, size)
            except LongLineError:
                raise text.long_line(lines + 1) from None
        layout = Layout(Shape.ROW, "\t" if has_tab else " ", columns={"source": 0, "target": 2})
        layout.comment_marks = job.options.get("comment") or ""
        if given := job.options.get("delimiter"):
            layout.delimiter = check_delimiter(given)
        elif has_tab and spaced_line:
            layout.doubts.append(
                f"{stream.label}, line {spaced_line}: the file has tabs, so this line with spaces"
                " is read as one node's name; use one delimiter, or pass --delimiter space or tab"
            )
        file.seek(0)
        with TextStream(stream.label, file=file) as text:
            text.longest_line = LONGEST_ROW
            read_lines(text, layout, job, alone=False)
