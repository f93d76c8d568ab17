"""Layouts that a file's first lines declare: Matrix Market, METIS, DIMACS, KONECT and others."""

import re

from coterie.storage.reading.edges import DIRECTED, TWO_SIDES, UNDECIDED, Claim
from coterie.storage.reading.grammar import Layout, Line, Shape
from coterie.storage.reading.options import ReadOptions, ignored_columns
from coterie.storage.reading.tables.columns import assign_columns, chosen_columns, role_of_values
from coterie.storage.reading.tables.delimiters import split_rows, usual_width
from coterie.storage.reading.tables.headings import meanings, scale_for
from coterie.storage.reading.tables.sample import Sample, numbers_in
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT
from coterie.storage.stores.manifest import MAX_NODES

MATRIX_BANNER = re.compile(r"\s*%+\s*MatrixMarket\b", re.IGNORECASE)
ATTRIBUTES = re.compile(
    r"(\"[^\"]*\"|[^ \t,;{]+)([ \t,;])(\"[^\"]*\"|[^ \t,;{]+)\2\{(['\"].*)?\}\s*$"
)
_KONECT_BANNER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)\s*$")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)")


def _numbers(line: Line) -> list[int]:
    words = line.text.lstrip("% \t").split()
    return list(map(int, words)) if all(w.isdecimal() and len(w) < 20 for w in words) else []


def _where(label: str, line: Line) -> str:
    return f"{label}, line {line.number}"


def _numbered(label: str, line: Line, nodes: int, edges: int, layout: Layout) -> Layout:
    if nodes > MAX_NODES:
        raise InputError(
            f"{_where(label, line)}: more than {MAX_NODES:,} nodes are declared; correct the line"
        )
    layout.nodes, layout.preamble = nodes, line
    layout.claim = Claim(_where(label, line), None, edges)
    return layout


def matrix_market(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """The layout of a Matrix Market file.

    Network Repository's files may have one % in the banner, and their sizes in a comment.
    """
    banner = next((c.text.lower() for c in sample.comments if MATRIX_BANNER.match(c.text)), "")
    if re.search(r"\b(array|complex)\b", banner):
        raise InputError(
            f"{label} is a dense or complex matrix; save it in coordinate format with real values"
        )
    size_line, lines = sample.lines[0], sample.lines[1:]
    first, commented = _numbers(size_line), _numbers(sample.comments[-1]) if sample.comments else []
    if len(commented) == 3 and not _fits(first, lines, sample.whole):
        is_entry = len(first) != 3 or first[0] != first[1] or first[0] < commented[0]
        size_line, lines = (sample.comments[-1], sample.lines) if is_entry else (size_line, lines)
    if len(sizes := _numbers(size_line)) != 3:
        raise InputError(
            f"{_where(label, size_line)}: this line should give the numbers of rows, columns and"
            f" entries; add them, or pass {option('format', 'edges')}"
        )
    if sizes[0] != sizes[1] and not options.get("bipartite"):
        raise InputError(f"{_where(label, size_line)}: the matrix is not square: {TWO_SIDES}")
    rows = split_rows(lines, " ")
    valued = re.search(r"\b(real|integer|double)\b", banner) and any(len(row) > 2 for row in rows)
    layout = Layout(fields=3 if valued else usual_width(rows))
    assign_columns(label, layout, rows, options)
    layout.doubts.clear()  # the format says what its columns are
    for role in (PROBABILITY, WEIGHT):
        if UNDECIDED in layout.columns and any(c.text == f"% {role}" for c in sample.comments):
            layout.columns[role] = layout.columns.pop(UNDECIDED)  # as `export` writes it
    if options.get("bipartite"):
        layout.sides = sizes[0], sizes[1]
    else:
        layout.notes += [DIRECTED] * ("general" in banner)
    return _numbered(label, size_line, max(sizes[:2]), sizes[2], layout)


def smat(label: str, sample: Sample, options: ReadOptions) -> Layout | None:
    """SMAT is Matrix Market without a banner, and counts from 0. None if it has no sizes."""
    sizes, rows = _numbers(sample.lines[0]), split_rows(sample.lines[1:], " ")
    is_sized = len(sizes) == 3 and all(
        max(numbers_in(rows, side), default=0) < sizes[side] for side in (0, 1)
    )
    if not is_sized and options.get("format") != "smat":
        return None
    layout = matrix_market(label, sample, options)
    layout.first_node, layout.nodes = 0, (layout.nodes or 1) - 1
    layout.sides = layout.sides and (layout.sides[0] - 1, layout.sides[1] - 1)
    return layout


def _fits(sizes: list[int], entries: list[Line], whole: bool) -> bool:
    """Whether `sizes` could be the numbers of rows, columns and entries for these lines."""
    if len(sizes) != 3 or (len(entries) != sizes[2] if whole else len(entries) > sizes[2]):
        return False
    rows = split_rows(entries, " ")
    return all(max(numbers_in(rows, side), default=1) <= sizes[side] for side in (0, 1))


def dimacs(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """A line `p edge 3 2`, and then lines such as `e 1 2`. PACE's files leave out the letter."""
    line, rows = sample.lines[0], split_rows(sample.lines[1:], " ")
    problem = re.fullmatch(r"\s*p\s+(\w+)\s+(\d{1,19})\s+(\d{1,19})\s*", line.text)
    if not problem:
        raise InputError(
            f"{_where(label, line)}: a DIMACS file starts with a line such as 'p edge 3 2'; correct"
            f" it, or pass {option('format', 'edges')}"
        )
    first = int(any(row[:1] in (["e"], ["a"]) for row in rows))
    layout = Layout(fields=max(usual_width(rows), first + 2))
    layout.columns = {"source": first, "target": first + 1}
    if layout.fields == first + 3 and not ignored_columns(options):
        layout.columns[role_of_values(options)] = first + 2
    elif layout.fields > first + 3:
        layout.notes.append("the bounds and costs of arcs are not read")
    layout.notes += [DIRECTED] * any(row[:1] == ["a"] for row in rows)
    _numbered(label, line, int(problem[2]), int(problem[3]), layout)
    layout.claim = Claim(_where(label, line), None, int(problem[3]), loose=True)
    return layout


def metis(label: str, sample: Sample, options: ReadOptions) -> Layout:
    line = sample.lines[0]
    sizes = _numbers(line)
    flags = f"{sizes[2]:03}" if len(sizes) > 2 else "000"
    if not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{3}", flags):
        raise InputError(
            f"{_where(label, line)}: a METIS file starts with its numbers of nodes and edges, and"
            f" optional format flags; correct the line, or pass {option('format', 'edges')}"
        )
    has_size, has_node_weights, has_weights = map(int, flags)
    skipped = has_size + has_node_weights * ((sizes[3] or 1) if len(sizes) > 3 else 1)
    layout = Layout(Shape.NUMBERED_ROW, columns={"source": -1, "target": skipped})
    if has_weights:
        layout.columns[role_of_values(options)] = -2
    layout.notes += ["the sizes and weights of nodes are not read"] * bool(skipped)
    return _numbered(label, line, sizes[0], sizes[1], layout)


def with_attributes(label: str, sample: Sample, options: ReadOptions) -> Layout:
    """The layout of an edge list whose lines are like `1 2 {'weight': 2}`."""
    match = ATTRIBUTES.match(sample.lines[0].text)
    assert match is not None
    found = (re.findall(r"[{,]\s*['\"]([^'\"]+)['\"]:", line.text) for line in sample.lines)
    keys = list(dict.fromkeys(key for line in found for key in line))
    layout = Layout(Shape.ATTRIBUTES, match[2], fields=3, headings=["source", "target", *keys])
    known = {
        r: keys[at] for r, at in meanings(keys).items() if keys[at] not in ignored_columns(options)
    }
    for role, column in chosen_columns(options).items():
        known = {other: key for other, key in known.items() if key != column}
        known[role] = column if isinstance(column, str) else "".join(keys[column - 3 : column - 2])
    for role in (PROBABILITY, WEIGHT):
        if role in known:
            layout.columns[role] = 2
            layout.keys.append(known[role])
    if PROBABILITY in known:
        pattern = re.escape(known[PROBABILITY]) + r"['\"]: *(?:[\w.]+\()?(\d+\.?\d*)"
        values = (float(value) for line in sample.lines for value in re.findall(pattern, line.text))
        layout.scale = scale_for(known[PROBABILITY], max(values, default=0))
    if unread := [key for key in keys if key not in (*layout.keys, *ignored_columns(options))]:
        layout.notes.append(
            f"these edge attributes are not read: {', '.join(map(repr, unread))}; pass"
            f" {option('probability_column')} or {option('weight_column')} to use one"
        )
    layout.keys += [role for role in (PROBABILITY, WEIGHT) if role not in (*known, *keys)]
    return layout


def heed_comments(label: str, sample: Sample, layout: Layout, options: ReadOptions) -> None:
    """Apply to `layout` what KONECT and SNAP declare in the comments above an edge list."""
    comments = sample.comments
    if comments and (banner := _KONECT_BANNER.match(comments[0].text)):
        if banner[1] == "bip" and not options.get("bipartite"):
            raise InputError(f"{label} is bipartite: {TWO_SIDES}, or {option('format', 'edges')}")
        layout.doubts, layout.first_counts, layout.first_edge = [], None, []
        layout.notes += [DIRECTED] * (banner[1] == "asym")
        if UNDECIDED in layout.columns:
            layout.columns[WEIGHT] = layout.columns.pop(UNDECIDED)
        widths = set(map(len, split_rows(sample.lines, layout.delimiter)))
        may_vary = len(widths) > 1 or not (sample.whole or banner[2] == "unweighted")
        if may_vary and not chosen_columns(options) and not ignored_columns(options):
            layout.columns[WEIGHT], layout.default_value = 2, 1.0  # the third column is optional
            layout.fields = max(3, *widths)
        if len(comments) > 1 and len(sizes := _numbers(comments[1])) == 3:
            layout.claim = Claim(
                _where(label, comments[1]), sizes[1] + sizes[2] * (banner[1] == "bip"), sizes[0]
            )
    for line in comments:
        layout.notes += [DIRECTED] * bool(re.match(r"#\s*Directed\b", line.text))
        if counts := _SNAP_COUNTS.match(line.text):
            layout.claim = Claim(_where(label, line), int(counts[1]), int(counts[2]))
