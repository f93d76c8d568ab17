"""Which format a text is in, and so how it is laid out."""

import re
from pathlib import PurePath

from coterie.storage.graph.names import plain_integer
from coterie.storage.reading.edges import PROBABILITY
from coterie.storage.reading.formats.declared import (
    ATTRIBUTES,
    MATRIX_BANNER,
    heed_comments,
    matrix_market,
    metis,
    with_attributes,
)
from coterie.storage.reading.grammar import COMMENT_MARKS, Layout, Shape
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.columns import apply_scale, chosen_columns, table_layout
from coterie.storage.reading.tables.headings import SOURCE, meanings
from coterie.storage.reading.tables.sample import Sample, split_fields, take_sample
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.reading.text.streams import LONGEST_ROW, TextStream, no_edges
from coterie.storage.runtime.errors import InputError

_BRACED_ROW = re.compile(r'[ \t]*("([^"]|"")*+"|[^ \t":]+)[ \t]*:[ \t]*\{')
_SUFFIXES = {
    ".adj": "adjacency",
    ".mtx": "mtx",
    ".graph": "metis",
    ".metis": "metis",
    ".sif": "sif",
    ".graphml": "graphml",
}
_SPECIAL = {
    "parquet": re.compile(rb"PAR1[^ \t,;\w]"),
    "graphml": re.compile(rb"\s*<(\?xml|graphml|!--|!DOCTYPE)"),
    "pajek": re.compile(rb"(\s*+%[^\r\n]*+)*+\s*\*(vertices|network)\s", re.IGNORECASE),
}
_FOREIGN = {
    "a zip archive or a spreadsheet; unpack it, or save it as CSV": re.compile(rb"PK\x03\x04"),
    "a tar archive; unpack it": re.compile(rb".{257}ustar", re.DOTALL),
    "GML, DOT or JSON; save it as GraphML or an edge list": re.compile(
        rb'\s*(Creator\s+"|((strict\s+)?di)?graph\s*(\[\s|\S*\s*\{)|\{\s*"|\[\s*[\[{])'
    ),
}


def special_format(stream: TextStream, options: ReadOptions) -> str | None:
    """The format, if it is one that is not read as a single run of lines."""
    found = (name for name, start in _SPECIAL.items() if start.match(stream.head))
    wanted = _named_format(stream, options) or next(found, None)
    return wanted if wanted in _SPECIAL else None


def find_layout(stream: TextStream, options: ReadOptions) -> Layout:
    """Looks at the first lines, and takes those before the edges off the stream."""
    wanted, marks = _named_format(stream, options), options.get("comment")
    for cause, start in _FOREIGN.items():
        if wanted is None and start.match(stream.head):
            raise InputError(f"{stream.label} is {cause}")
    if wanted in ("adjacency", "metis"):
        stream.longest_line = LONGEST_ROW
    if marks is None:
        konect = re.match(rb"%\s*a?sym\s", stream.head)
        marks = "%" if konect else "" if wanted == "sif" else COMMENT_MARKS
    sample = take_sample(stream, marks)
    if not sample.lines:
        raise no_edges(stream.label)
    layout = _layout(stream.label, sample, wanted, options)
    layout.comment_marks = marks
    apply_scale(stream.label, layout, options)
    if layout.has_rows:
        stream.longest_line = LONGEST_ROW
    stream.skip(layout.preamble.end)
    return layout


def _named_format(stream: TextStream, options: ReadOptions) -> str | None:
    suffix = PurePath(split_suffix(stream.label)[0]).suffix
    return options.get("format") or _SUFFIXES.get(suffix)


def _layout(label: str, sample: Sample, wanted: str | None, options: ReadOptions) -> Layout:
    first = sample.lines[0].text
    if wanted is None and any(MATRIX_BANNER.match(line.text) for line in sample.comments):
        wanted = "mtx"
    elif wanted is None and not chosen_columns(options) and _is_adjacency(label, sample):
        wanted = "adjacency"
    match wanted:
        case "mtx":
            return matrix_market(label, sample, options)
        case "metis":
            return metis(label, sample, options)
        case "sif":
            delimiter = "\t" if any("\t" in line.text for line in sample.lines) else " "
            return Layout(Shape.ROW, delimiter, columns={"source": 0, "target": 2})
        case "adjacency" if _BRACED_ROW.match(first):
            columns = {"source": 0, "target": 1, PROBABILITY: 2}
            return Layout(Shape.BRACED_ROW, columns=columns, is_adjacency=True)
        case "adjacency":
            return Layout(Shape.ROW, is_adjacency=True)
    if ATTRIBUTES.match(first):
        return with_attributes(label, sample, options)
    layout = table_layout(label, sample, options)
    if wanted is None:
        heed_comments(label, sample, layout)
    return layout


def _is_adjacency(label: str, sample: Sample) -> bool:
    """Whether each line has a node of its own, and its neighbours list it in turn."""
    if _BRACED_ROW.match(sample.lines[0].text):
        return True
    if any(SOURCE in meanings(split_fields(line.text, " ")[1:]) for line in sample.comments[-1:]):
        return False
    if any(re.match(r"%\s*(a?sym|bip)\s", line.text) for line in sample.comments[:1]):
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
