"""A dense adjacency matrix as text, with or without the nodes' names above it and beside it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from string import digits

import numpy as np

from coterie.storage.reading.arrays import declare_range, named_sink, value_table
from coterie.storage.reading.edges import TWO_SIDES, EdgeBlock, EdgeSink
from coterie.storage.reading.entries import Entries
from coterie.storage.reading.grammar import Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.columns import chosen_columns, role_of_values
from coterie.storage.reading.tables.delimiters import check_delimiter, find_delimiter
from coterie.storage.reading.tables.headings import SOURCE, TARGET, meanings
from coterie.storage.reading.tables.sample import EMPTY_ROW, Sample, counts_rows, split_fields
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_WIDEST_EDGE_LIST = 4  # a square of numbers up to this size could be one too
_WIDE = 50  # no edge list has this many columns of numbers
_BLOCK_ENTRIES = 1 << 16
_NO_EDGE = dict.fromkeys(("", "NA", "-", "FALSE", "False"), "0") | {"TRUE": "1", "True": "1"}


def looks_like_a_matrix(square: Array) -> bool:
    """Whether a square of numbers without names is more likely a matrix than an edge list."""
    if len(square) > _WIDEST_EDGE_LIST:
        return len(square) >= 2 * _WIDEST_EDGE_LIST or not _could_be_edges(square)
    is_plain = len(set(np.diag(square))) == 1 and np.allclose(square, square.T)
    is_binary = np.isin(square, (0, 1)).all() and len(square) == _WIDEST_EDGE_LIST
    return len(square) > 2 and bool(is_plain or is_binary)


def _could_be_edges(square: Array) -> bool:
    ends = square[:, :2]
    return bool((ends == np.rint(ends)).all() and ends.max() > 1 and len(set(np.diag(square))) > 1)


def matrix_layout(label: str, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of an adjacency matrix, or None if the lines are not one.

    If the user has asked for the matrix format, lines that do not fit raise an error instead.
    """
    is_told, chosen = options.get("format") == "matrix", chosen_columns(options)
    given = options.get("delimiter")
    delimiter = check_delimiter(given) if given else find_delimiter(sample.lines[:20])[0]
    if not is_told and (chosen.keys() & {SOURCE, TARGET} or _is_narrow(sample, delimiter)):
        return None
    rows = [split_fields(line.text, delimiter) for line in sample.lines]
    for has_header, labels_rows in ((True, True), (False, False), (True, False), (False, True)):
        if options.get("header") not in (None, has_header) or len(rows) <= has_header:
            continue
        layout = Layout(Shape.MATRIX, delimiter, labels_rows=labels_rows)
        body = rows[has_header:]
        layout.fields = max(map(len, body)) - labels_rows
        if has_header:
            has_corner = labels_rows and (not rows[0][0] or len(rows[0]) > layout.fields)
            if has_corner and rows[0][0] and _is_number(rows[0][0]):
                continue  # in a symmetric matrix, the first row equals the first column too
            layout.headings, layout.preamble = rows[0][has_corner:], sample.lines[0]
            layout.fields = len(layout.headings)
        if _fits(layout, body, sample.whole, is_told, bool(options.get("bipartite"))):
            is_small = layout.fields <= _WIDEST_EDGE_LIST and not (has_header and labels_rows)
            if is_small and not is_told:
                if chosen:
                    return None
                layout.doubts += [
                    f"{label} is read as an adjacency matrix, though it could be an edge list; pass"
                    f" {option('format', 'matrix')} or {option('format', 'edges')}"
                ] * (layout.fields < _WIDEST_EDGE_LIST)
            layout.columns[role_of_values(options)] = 2
            return layout
    if is_told:
        raise InputError(
            f"{label} is not a square matrix of numbers, with at most a name above each column and"
            f" before each row; check it, or pass {option('bipartite', True)} if its rows and"
            " columns are different things"
        )
    return None


def _if_told(label: str, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that `--format matrix` would give, if any."""
    with suppress(InputError):
        return matrix_layout(label, sample, {**options, "format": "matrix"})
    return None


def matrix_in_place_of_lists(label: str, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of a matrix in a file whose ending, such as .adj, suggests lists of neighbours."""
    if options.get("format") or len({len(line.text.split()) for line in sample.lines[1:-1]}) > 1:
        return None
    layout = _if_told(label, sample, options)
    if layout is None or layout.fields < 3:
        return None
    body = sample.lines[bool(layout.headings) :]
    rows = [split_fields(line.text, layout.delimiter)[layout.labels_rows :] for line in body]
    if layout.delimiter == " " and min(map(len, rows)) < layout.fields:
        return None
    values = np.array([_numbers(row, layout.fields) for row in rows])
    # A list of neighbours has whole numbers and a node of its own, and names node 0 once at most.
    zeros = np.count_nonzero(values[:, 1:] == 0, axis=1)
    repeats_a_node = not layout.labels_rows and len(set(values[:, 0])) < len(values)
    is_named = layout.labels_rows and not all(map(_is_number, layout.headings))
    if is_named or (values != np.rint(values)).any() or zeros.max() > (0 if repeats_a_node else 1):
        layout.notes.append(f"{label} is read as an adjacency matrix")
    elif np.array_equal(values, values.T) and not np.diag(values).any():
        layout.doubts.append(
            f"{label} is read as an adjacency matrix, though it could list each node's neighbours;"
            f" pass {option('format', 'matrix')} or {option('format', 'adjacency')}"
        )
    else:
        return None
    return layout


def bipartite_flags(label: str, sample: Sample, options: ReadOptions) -> str:
    """The flags that would read these lines as a matrix with two sets of names, if any would."""
    if chosen_columns(options) or options.get("bipartite") is not None:
        return ""
    options = {**options, "bipartite": True}
    layout = _if_told(label, sample, options)
    if layout is None or not (layout.headings and layout.labels_rows):
        return ""
    first_label = split_fields(sample.lines[1].text, layout.delimiter)[0]
    if _is_number(first_label) or SOURCE in meanings(layout.headings):
        return ""  # a data frame's index, or an edge list after all
    needs_format = matrix_layout(label, sample, options) is None
    return option("bipartite", True) + f" {option('format', 'matrix')}" * needs_format


def _is_narrow(sample: Sample, delimiter: str) -> bool:
    """A quick test for lines that are clearly an edge list: too many of them for their width."""
    widest = max(len(split_fields(line.text, delimiter)) for line in sample.lines[:3])
    return len(sample.lines) > widest + 1 and not (
        widest > 3 and sample.lines[0].text[0] in ',;\t"'
    )


def _fits(layout: Layout, body: list[list[str]], whole: bool, told: bool, bipartite: bool) -> bool:
    headings, count = layout.headings, layout.fields
    labels = ["".join(row[:1]) for row in body] if layout.labels_rows else []
    if "" in (*labels, *headings) or len(set(labels)) < len(labels):
        return False
    # Headings such as gene1 and gene2 are an edge's ends, unless the nodes are all named so.
    is_series = count > 2 and len({heading.rstrip(digits) for heading in headings}) == 1
    if SOURCE in meanings(headings) and not (is_series or (labels and not bipartite) or told):
        return False
    try:
        values = np.array([_numbers(row[layout.labels_rows :], count) for row in body])
    except ValueError:
        return False
    if bipartite:  # any shape will do, so names must be told from numbers by their look
        are_names = [not all(map(_is_number, each)) for each in (labels, headings) if each]
        return (told or count >= _WIDE or len(are_names) == 2) and (
            all(are_names) or (len(are_names) == 2 and any(are_names))
        )
    if labels and headings:  # R puts an X before a heading that is a number
        named = all(label in headings or f"X{label}" in headings for label in labels)
        return named and (len(body) == count or not whole) and count > 1
    if not headings and not labels and len(set(map(len, body[: None if whole else -1]))) > 1:
        return False
    names = labels or headings
    if names and all(map(_is_number, names)) and not counts_rows([[name] for name in names], 0):
        return False
    if not whole:
        return len(body) <= count and (told or count >= _WIDE)
    return len(body) == count and (told or looks_like_a_matrix(values))


def _is_number(field: str) -> bool:
    try:
        _numbers([field], 1)
    except ValueError:
        return False
    return True


def _numbers(fields: list[str], count: int) -> Array:
    """Parse a row, padded to `count`. Empty or missing entries are 0; a word raises ValueError."""
    try:
        values = np.array(fields, np.float64)
    except ValueError:
        values = np.array([_NO_EDGE.get(f, f).replace(",", ".") for f in fields], np.float64)
    return np.pad(np.where(np.isnan(values), 0, values), (0, count - len(values)))


def read_matrix(stream: TextStream, layout: Layout, job: Job) -> None:
    job.refuse(stream.label, "name_attribute")
    job.begin(stream.label, layout)
    bipartite, columns = bool(job.options.get("bipartite")), layout.headings
    place_of = {name: place for place, name in enumerate(columns)}
    labels: list[str] = []

    def rows() -> Iterator[tuple[int, int, Array]]:
        for line, text in stream.decoded_lines():
            if EMPTY_ROW.fullmatch(text) or text.lstrip()[:1] in layout.comment_marks:
                continue
            line, fields = line + layout.preamble.number, split_fields(text, layout.delimiter)
            labels.append(fields.pop(0) if layout.labels_rows else "")
            if not columns and not layout.labels_rows and len(labels) == 1:
                layout.fields = len(fields)  # the sample has only the start of a long line
            place = len(labels) - 1
            if layout.labels_rows and columns and not bipartite:
                place = place_of.get(labels[-1], place_of.get(f"X{labels[-1]}", -1))
                if place < 0:
                    raise stream.fault(line, f"no column is named {labels[-1]!r}; add it")
                columns[place] = labels[-1]
            try:
                yield line, place, _numbers(fields, layout.fields)
            except ValueError:
                cause = (
                    f"the row does not consist of {layout.fields:,} numbers; correct it, or pass"
                    f" {option('format', 'edges')}"
                )
                raise stream.fault(line, cause) from None
            job.report(stream.consumed)

    # The names are known only once the last row is, so the entries wait in a file.
    with Entries() as entries:
        add_matrix(stream.label, rows(), layout, job, entries.add)
        if len(labels) != layout.fields and not bipartite:
            raise InputError(
                f"{stream.label} has {len(labels):,} rows and {layout.fields:,} columns; check that"
                f" it is complete; if it is, then {TWO_SIDES}"
            )
        numbers = [list(map(str, range(count))) for count in (len(labels), layout.fields)]
        sides = [labels if layout.labels_rows else numbers[0], columns or numbers[1]]
        if not bipartite:
            sides = [columns or sides[0]] * 2
        if any(len(set(names)) < len(names) or "" in names for names in sides):
            raise InputError(
                f"{stream.label}: a node name is missing or repeated; give each node a unique name"
            )
        sink, first_column = named_sink(sides[0] + sides[1], 0, job.add), len(sides[0])
        for block in entries.blocks():
            sink(block._replace(ends=block.ends + np.array([0, first_column])))
    for side, names in enumerate(sides[: 1 + bipartite]):
        declare_range(0, len(names), 1, named_sink(names, 0, job.on_side(side)))


def add_matrix(
    label: str, rows: Iterable[tuple[int, int, Array]], layout: Layout, job: Job, sink: EdgeSink
) -> None:
    """Send a matrix's edges to `sink`. Each row is a line number, a node and its numbers.

    A matrix of only zeros and ones gives a graph without values.
    """
    (role,), job.has_default_values = layout.roles, True
    held: list[EdgeBlock] = []

    def flush() -> None:
        if held:
            sink(
                EdgeBlock(
                    np.concatenate([b.ends for b in held]), np.concatenate([b.values for b in held])
                )
            )
            held.clear()

    waiting = 0
    for line, node, numbers in rows:
        others = np.flatnonzero(numbers)
        values = value_table(
            job,
            {role: numbers[others]},
            layout.scale,
            lambda _, n=line: f"{label}, line {n}",  # type: ignore[misc]
        )
        job.given_values += int(np.count_nonzero(values != 1))
        held.append(EdgeBlock(np.stack([np.full(len(others), node), others], 1), values))
        job.reading.lines += 1
        if (waiting := waiting + len(others) + 1) >= _BLOCK_ENTRIES:
            waiting = 0
            flush()
    flush()
