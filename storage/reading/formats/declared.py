"""Layouts that a file's first lines declare: Matrix Market, METIS, KONECT, SNAP and NetworkX's."""

import re

from coterie.storage.reading.edges import DIRECTED, PROBABILITY, UNDECIDED, WEIGHT, Claim
from coterie.storage.reading.grammar import Layout, Line, Shape
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.columns import assign_columns, chosen_columns
from coterie.storage.reading.tables.delimiters import split_rows, usual_width
from coterie.storage.reading.tables.headings import meanings
from coterie.storage.reading.tables.sample import Sample
from coterie.storage.runtime.errors import InputError
from coterie.storage.stores.manifest import MAX_NODES

MATRIX_BANNER = re.compile(r"\s*%+\s*MatrixMarket\b", re.IGNORECASE)
ATTRIBUTES = re.compile(
    r"(\"[^\"]*\"|[^ \t,;{]+)([ \t,;])(\"[^\"]*\"|[^ \t,;{]+)\2\{(['\"].*)?\}\s*$"
)
_KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)\s*$")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)")
_TWO_SIDES = "its two sides are numbered apart, so equal numbers are different nodes"


def _numbers(line: Line) -> list[int]:
    words = line.text.lstrip("% \t").split()
    return list(map(int, words)) if all(w.isdecimal() and len(w) < 20 for w in words) else []


def _where(label: str, line: Line) -> str:
    return f"{label}, line {line.number}"


def _numbered(label: str, line: Line, nodes: int, edges: int, layout: Layout) -> Layout:
    if nodes > MAX_NODES:
        raise InputError(f"{_where(label, line)}: more than {MAX_NODES:,} nodes; correct the line")
    layout.nodes, layout.preamble = nodes, line
    layout.claim = Claim(_where(label, line), None, edges)
    return layout


def matrix_market(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """Network Repository's files may have one % in the banner, and their sizes in a comment."""
    banner = next((c.text.lower() for c in sample.comments if MATRIX_BANNER.match(c.text)), "")
    if re.search(r"\b(array|complex)\b", banner):
        raise InputError(f"{label} is a dense or complex matrix; save it as real coordinates")
    size_line, lines = sample.lines[0], sample.lines[1:]
    first, commented = _numbers(size_line), _numbers(sample.comments[-1]) if sample.comments else []
    if len(commented) == 3 and (len(first) != 3 or first[0] != first[1] or first[0] < commented[0]):
        size_line, lines = sample.comments[-1], sample.lines
    if len(sizes := _numbers(size_line)) != 3:
        raise InputError(
            f"{_where(label, size_line)}: the rows, columns and entries should stand here;"
            " add them, or pass --format edges"
        )
    if sizes[0] != sizes[1]:
        raise InputError(
            f"{_where(label, size_line)}: the matrix is not square: {_TWO_SIDES}; rename one side"
        )
    rows = split_rows(lines, " ")
    valued = re.search(r"\b(real|integer|double)\b", banner) and any(len(row) > 2 for row in rows)
    layout = Layout(fields=3 if valued else usual_width(rows))
    assign_columns(label, layout, rows, options)
    layout.notes += [DIRECTED] * ("general" in banner)
    return _numbered(label, size_line, sizes[0], sizes[2], layout)


def metis(label: str, sample: Sample, options: ReadOptions) -> Layout:
    line = sample.lines[0]
    sizes = _numbers(line)
    flags = f"{sizes[2]:03}" if len(sizes) > 2 else "000"
    if not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{3}", flags):
        raise InputError(
            f"{_where(label, line)}: a METIS file starts with its nodes, edges and flags;"
            " correct the line, or pass --format edges"
        )
    has_size, has_node_weights, has_weights = map(int, flags)
    skipped = has_size + has_node_weights * (sizes[3] if len(sizes) > 3 else 1)
    layout = Layout(Shape.NUMBERED_ROW, columns={"source": -1, "target": skipped})
    if has_weights:
        layout.columns[PROBABILITY if PROBABILITY in chosen_columns(options) else WEIGHT] = -2
    layout.notes += ["the sizes and weights of nodes are not read"] * bool(skipped)
    return _numbered(label, line, sizes[0], sizes[1], layout)


def with_attributes(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """Lines such as `1 2 {'weight': 2}`."""
    match = ATTRIBUTES.match(sample.lines[0].text)
    assert match is not None
    found = (re.findall(r"[{,]\s*['\"]([^'\"]+)['\"]:", line.text) for line in sample.lines)
    keys = list(dict.fromkeys(key for line in found for key in line))
    layout = Layout(Shape.ATTRIBUTES, match[2], fields=3, headings=["source", "target", *keys])
    known = {role: keys[place] for role, place in meanings(keys).items()}
    for role, column in chosen_columns(options).items():
        known = {other: key for other, key in known.items() if key != column}
        known[role] = column if isinstance(column, str) else "".join(keys[column - 3 : column - 2])
    for role in (PROBABILITY, WEIGHT):
        if role in known:
            layout.columns[role] = 2
            layout.keys.append(known[role])
    if unread := [key for key in keys if key not in layout.keys]:
        layout.notes.append(
            f"not read: {', '.join(map(repr, unread))}; --probability-column or --weight-column"
            " takes one in"
        )
    layout.keys += [role for role in (PROBABILITY, WEIGHT) if role not in (*known, *keys)]
    return layout


def heed_comments(label: str, sample: Sample, layout: Layout) -> None:
    """Take in what KONECT and SNAP say in the comments above an edge list."""
    comments = sample.comments
    if comments and (banner := _KONECT_BANNER.match(comments[0].text)):
        if banner[1] == "bip":
            raise InputError(
                f"{label} is bipartite: {_TWO_SIDES}; rename one side, or pass --format edges"
            )
        layout.notes += [DIRECTED] * (banner[1] == "asym")
        if UNDECIDED in layout.columns:
            layout.columns[WEIGHT] = layout.columns.pop(UNDECIDED)
        if len(comments) > 1 and len(sizes := _numbers(comments[1])) == 3:
            layout.claim = Claim(_where(label, comments[1]), sizes[1], sizes[0])
    for line in comments:
        layout.notes += [DIRECTED] * bool(re.match(r"#\s*Directed\b", line.text))
        if counts := _SNAP_COUNTS.match(line.text):
            layout.claim = Claim(_where(label, line), int(counts[1]), int(counts[2]))
