"""Which format a text is in, and so how it is laid out."""

import re

from coterie.storage.compression import split_suffix
from coterie.storage.errors import InputError
from coterie.storage.names import plain_integer
from coterie.storage.reading.edges import PROBABILITY
from coterie.storage.reading.grammar import COMMENT_MARKS, Layout, Shape
from coterie.storage.reading.headings import SOURCE, meanings
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.sample import Sample, split_fields, take_sample
from coterie.storage.reading.streams import LONGEST_ROW, TextStream
from coterie.storage.reading.tables import chosen_columns, table_layout

_BRACED_ROW = re.compile(r'\s*("([^"]|"")*"|[^\s"]+)\s*:\s*\{')
_SUFFIXES = {".adj": "adjacency"}


def find_layout(stream: TextStream, options: ReadOptions) -> Layout:
    """Looks at the first lines, and takes those before the edges off the stream."""
    name = split_suffix(stream.label)[0]
    wanted = options.get("format") or next(
        (f for s, f in _SUFFIXES.items() if name.endswith(s)), None
    )
    if wanted == "adjacency":
        stream.longest_line = LONGEST_ROW
    sample = take_sample(stream, COMMENT_MARKS)
    if not sample.lines:
        raise InputError(f"{stream.label} holds no edges; give it one edge a line, such as '1 2'")
    if wanted is None and not chosen_columns(options) and _is_adjacency(stream.label, sample):
        wanted, stream.longest_line = "adjacency", LONGEST_ROW
    layout = (
        _adjacency(sample) if wanted == "adjacency" else table_layout(stream.label, sample, options)
    )
    stream.skip(layout.preamble.end)
    return layout


def _adjacency(sample: Sample) -> Layout:
    if _BRACED_ROW.match(sample.lines[0].text):
        return Layout(Shape.BRACED_ROW, columns={"source": 0, "target": 1, PROBABILITY: 2})
    return Layout(Shape.ROW)


def _is_adjacency(label: str, sample: Sample) -> bool:
    """Whether each line has a node of its own, and its neighbours list it in turn."""
    if _BRACED_ROW.match(sample.lines[0].text):
        return True
    if any(SOURCE in meanings(split_fields(line.text, " ")[1:]) for line in sample.comments[-1:]):
        return False
    lines = [split_fields(line.text, " ") for line in sample.lines]
    widths = set(map(len, lines))
    if not sample.whole and len(lines) > 1:
        lines.pop()  # it may be cut short
    rows = {line[0]: set(line[1:]) for line in lines if line}
    if len(rows) < len(lines) or max(widths) < 2 or widths == {2}:
        return False  # with two fields a line, both readings give one graph
    listed = set().union(*rows.values())
    integers = all(plain_integer(name) is not None for name in listed | rows.keys())
    order = int if integers else str
    last = order(lines[-1][0])
    if any(sample.whole or order(name) <= last for name in listed - rows.keys()):  # type: ignore[operator]
        return False
    if any(head not in rows[other] for head, row in rows.items() for other in row & rows.keys()):
        return False
    if not sample.whole and list(rows) != sorted(rows, key=order):
        return False
    if len(widths) == 1:
        raise InputError(
            f"{label} could be an edge list or an adjacency text;"
            " pass --format edges or --format adjacency"
        )
    return True
