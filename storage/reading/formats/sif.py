"""Cytoscape's SIF: each line has a node, a type of interaction, and the node's neighbours."""

import re

from coterie.storage.reading.formats.lines import read_lines
from coterie.storage.reading.grammar import Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.delimiters import check_delimiter, split_rows
from coterie.storage.reading.tables.headings import SOURCE, TARGET, meanings, other_pair
from coterie.storage.reading.tables.sample import take_sample
from coterie.storage.reading.text.streams import LONGEST_ROW, LongLineError, TextStream
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.wording import option

_SPACED_EDGE = re.compile(rb"(?<![^\r\n]) *+[^ \t\r\n]++(?: ++[^ \t\r\n]++){2,}+ *+[\r\n]")
_OF_TYPES = re.compile("(?i).*(interaction|relation|predicate|type|edge|link).*")


def read_sif(stream: TextStream, job: Job) -> None:
    """Fields are split at tabs if the file has one anywhere, so it is read twice."""
    with stream.as_file() as file:
        has_tab, lines, spaced_line = False, 0, 0
        with TextStream(stream.label, file=file, swelling=stream.swelling) as text:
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
                " is read as one node's name; use one delimiter, or pass"
                f" {option('delimiter', 'space')} or tab"
            )
        file.seek(0)
        with TextStream(stream.label, file=file, swelling=stream.swelling) as text:
            text.longest_line = LONGEST_ROW
            _skip_header(text, layout, job.options.get("header"))
            read_lines(text, layout, job, alone=False)


def _skip_header(text: TextStream, layout: Layout, has_header: bool | None) -> None:
    """SIF has no header, but a table that is saved as SIF often keeps its own."""
    lines = [] if has_header is False else take_sample(text, layout.comment_marks).lines
    if lines and (has_header or _is_header(*split_rows(lines, layout.delimiter))):
        layout.preamble = lines[0]
        text.skip(lines[0].end)
        if not has_header:
            layout.notes.append(
                f"line {lines[0].number} is read as a header; pass {option('header', False)} if it"
                " is an edge"
            )


def _is_header(first: list[str], *body: list[str]) -> bool:
    if len(first) != 3 or not body or any(set(first) & set(row) for row in body if row != first):
        return False
    known = meanings(first)
    if (0, 2) not in ((known.get(SOURCE), known.get(TARGET)), other_pair(first)):
        return False
    # Unlike source and target, node1 and node2 may well be nodes.
    return first[0][:-1] != first[2][:-1] or bool(_OF_TYPES.fullmatch(first[1]))
