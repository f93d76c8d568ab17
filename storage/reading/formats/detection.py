"""Which format a text is in, and so how it is laid out."""

import re

from coterie.storage.graph.names import plain_integer
from coterie.storage.reading.formats.declared import (
    ATTRIBUTES,
    MATRIX_BANNER,
    dimacs,
    heed_comments,
    matrix_market,
    metis,
    smat,
    with_attributes,
)
from coterie.storage.reading.formats.matrix import (
    bipartite_flags,
    matrix_in_place_of_lists,
    matrix_layout,
)
from coterie.storage.reading.grammar import COMMENT_MARKS, Layout, Shape
from coterie.storage.reading.known_formats import (
    FORMATS,
    format_by_ending,
    format_by_start,
    refuse_if_unread,
)
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.columns import chosen_columns, finish_layout, table_layout
from coterie.storage.reading.tables.headings import SOURCE, meanings
from coterie.storage.reading.tables.sample import Sample, split_fields, take_sample
from coterie.storage.reading.text.streams import LONGEST_ROW, TextStream, no_edges
from coterie.storage.runtime.errors import InputError, marked
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY

_BRACED_ROW = re.compile(r'[ \t]*("([^"]|"")*+"|[^ \t":]+)[ \t]*:[ \t]*\{')
_BY_NETWORKX = re.compile(rb"#[^\r\n]*[\r\n]+# GMT ")  # how its write_adjlist starts a file
_MARKS = {"dimacs": "cn"}


def find_format(stream: TextStream, options: ReadOptions) -> str | None:
    """The format: from the user's option, the first bytes or the file's ending. None if unclear."""
    wanted, found = options.get("format"), format_by_start(stream.head)
    if found in ("zip", "tar") or wanted:  # in an archive, `format` is that of its member
        return found if found in ("zip", "tar") else wanted
    named = format_by_ending(stream.label)
    belies_ending = found in ("lfs", "html") or (found and b"\0" in stream.head)
    if named == "metis" and not found and _is_binary(stream):
        raise InputError(
            f"{stream.label} is not METIS's text; if it is WebGraph's, unpack it, and put its"
            " .properties file beside it under the same name"
        )
    if named and FORMATS[named].by_ending and not belies_ending:
        return named
    if (named == "lgl" and re.match(rb"# \S+[\r\n]", stream.head)) or (
        named == "tgf" and re.search(rb"(^|[\r\n])#[ \t]*[\r\n]", stream.head)
    ):
        found = named
    if named == "json" and re.match(rb"\s*(```|//|/\*)", stream.head):
        raise stream.fault(1, "JSON cannot have a comment or a code fence; remove it")
    if named == "matlab" and not found and b"\0" in stream.head:  # version 4 has no mark
        found = named
    refuse_if_unread(stream.label, found)
    return found or ("adjacency" if _BY_NETWORKX.match(stream.head) else None)


def _is_binary(stream: TextStream) -> bool:
    return bool(re.search(rb"[\0-\x08\x0e-\x19]", stream.head))


def is_read_by_lines(format: str | None) -> bool:
    return format is None or FORMATS[format].by_lines


def find_layout(stream: TextStream, wanted: str | None, options: ReadOptions) -> Layout:
    """Work out the layout from the first lines, and skip the stream to the first line of edges."""
    marks = options.get("comment")
    if wanted in ("adjacency", "metis", "matrix"):
        stream.longest_line = LONGEST_ROW
    if marks is None:
        konect = re.match(rb"%\s*a?sym\s", stream.head)
        marks = "%" if konect else _MARKS.get(wanted or "", COMMENT_MARKS)
    sample = take_sample(stream, marks)
    if not sample.lines:
        raise no_edges(stream.label)
    layout = _layout(stream.label, sample, wanted, options)
    layout.comment_marks = marks
    finish_layout(stream.label, layout, options)
    if layout.has_rows:
        stream.longest_line = LONGEST_ROW
    stream.skip(layout.preamble.end)
    return layout


def _layout(label: str, sample: Sample, wanted: str | None, options: ReadOptions) -> Layout:
    first = sample.lines[0].text
    if wanted is None and any(MATRIX_BANNER.match(line.text) for line in sample.comments):
        wanted = "mtx"
    elif wanted in (None, "matrix") and (matrix := matrix_layout(label, sample, options)):
        return matrix
    elif wanted is None and not chosen_columns(options) and _is_adjacency(label, sample):
        wanted = "adjacency"
    elif wanted == "adjacency" and (matrix := matrix_in_place_of_lists(label, sample, options)):
        return matrix
    match wanted:
        case "dimacs":
            return dimacs(label, sample, options)
        case "adjacency" if any(
            re.fullmatch(r"\S+ \{.*\}", line.text) for line in sample.lines[1:9]
        ) and not _BRACED_ROW.match(first):
            raise InputError(
                f"{label} is NetworkX's multi-line adjacency list, which Coterie does not read;"
                " save it with write_edgelist"
            )
        case "mtx":
            return matrix_market(label, sample, options)
        case "smat" if sized := smat(label, sample, options):
            return sized
        case "metis":
            return metis(label, sample, options)
        case "adjacency" if _BRACED_ROW.match(first):
            columns = {"source": 0, "target": 1, PROBABILITY: 2}
            return Layout(Shape.BRACED_ROW, columns=columns, is_adjacency=True)
        case "adjacency" if options.get("header"):
            return Layout(Shape.ROW, preamble=sample.lines[0], is_adjacency=True)
        case "adjacency":
            return Layout(Shape.ROW, is_adjacency=True)
    if ATTRIBUTES.match(first):
        return with_attributes(label, sample, options)
    if wanted is not None:
        return table_layout(label, sample, options)
    return _edges(label, sample, options)


def _edges(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """The layout of what no other format has claimed, which may yet be a matrix of two sides."""
    doubt = "if it is a matrix whose rows and columns are different things, pass"
    try:
        layout = table_layout(label, sample, options)
    except InputError as error:
        if flags := bipartite_flags(label, sample, options):
            raise InputError(f"{marked(error)}; {doubt} {flags}") from None
        raise
    if layout.headings[:1] == [""] and (flags := bipartite_flags(label, sample, options)):
        layout.doubts.append(
            f"{label} is read as an edge list; {doubt} {flags}, and otherwise"
            f" {option('format', 'edges')}"
        )
    heed_comments(label, sample, layout, options)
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
            f"{label} could be an edge list or an adjacency text; pass {option('format', 'edges')}"
            f" or {option('format', 'adjacency')}"
        )
    return True
