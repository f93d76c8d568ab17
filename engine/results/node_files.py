"""Parsing files that list nodes: queries, and communities in their several formats.

Where the delimiter is ambiguous, we choose the one that yields the most names of the graph's nodes.
"""

import ast
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.names import Names, from_text
from coterie.storage.reading.tables.headings import plain
from coterie.storage.reading.tables.sample import split_fields
from coterie.storage.reading.text.streams import LONGEST_ROW, TextStream
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError, UnknownNodeError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Name, PathLike

COMMUNITY_FORMATS = ("lines", "table", "labels")
_DELIMITERS = " \t;,"
_SAMPLE_LINES = 1000
_BRACKETS = re.compile(rb"\s*(frozenset)?[\[{(]")
_TOKEN = re.compile(
    r"""(?:frozenset)?([\[\]{}()]|np\.\w+\([^)]*\)"""
    r"""|"(?:[^"\\]|\\.)*":?|'(?:[^'\\]|\\.)*':?|[^\s,\[\]{}()]+)"""
)
_NODE_HEADING = re.compile("(node|vertex|query|gene|protein|member)s?(id|name)?|id|name")
_LABEL_HEADING = re.compile(
    "(community|cluster|label|group|class|block|module|complex|partition).*"
)


def read_nodes(
    graph: Graph, path: PathLike, *, encoding: str | None = None, must_exist: bool = True
) -> Iterator[list[Name]]:
    """Read a file that lists one or more nodes on each line, such as queries or pairs.

    Args:
        graph: The graph that the nodes belong to. Its names determine how each line is parsed.
        path: The path of the file.
        encoding: The text encoding of the file, if it is not UTF-8.
        must_exist: Whether a name that is not in the graph is an error. The error gives the line
            number.

    Returns:
        An iterator that yields the list of nodes on each line, reading the file as it goes.

    Example:
        >>> from pathlib import Path
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> _ = Path("queries.txt").write_text("1\\n2 3\\n")
        >>> list(coterie.read_nodes(graph, "queries.txt"))
        [[1], [2, 3]]
    """
    names, found = opened(graph).names, False
    with TextStream(path, encoding) as stream:
        for number, fields in _rows(stream, names, whole_lines=True):
            nodes = [from_text(field, names.kind) for field in fields if field]
            try:
                if must_exist or not found:  # a failed check may reveal a header
                    nodes = [names.checked(node) for node in nodes]
            except UnknownNodeError as error:
                if not found and all(_NODE_HEADING.fullmatch(plain(field)) for field in fields):
                    continue
                if must_exist:
                    raise UnknownNodeError(f"{stream.label}, line {number}: {error}") from None
            found = True
            yield nodes
    if not found:
        raise InputError(f"{stream.label} lists no nodes; put one or more nodes on each line")


def read_memberships(
    names: Names, path: PathLike, format: str | None, encoding: str | None = None
) -> Iterator[tuple[Name, object]]:
    """Each node with the label of a community that it is in. The graph may lack the node."""
    with TextStream(path, encoding) as stream:
        if format is not None:
            check_choice("format of communities", format, COMMUNITY_FORMATS)
        first = stream.head.split(maxsplit=1)[:1]
        if _BRACKETS.match(stream.head) and not _is_node(first[0].decode(errors="replace"), names):
            yield from _bracketed(stream, names)
            return
        rows = _rows(stream, names, whole_lines=False)
        sample = list(islice(rows, _SAMPLE_LINES))
        header = _take_header(sample, names)
        if not sample:
            raise InputError(f"{stream.label} lists no communities; put one community on each line")
        fields = [row for _, row in sample]
        if format == "labels" or not (format or header or any(map(_is_wide, fields))):
            sample = [row for row in chain(sample, rows) if row[1][0].lower() != "*vertices"]
            if (labels := _labels_in_order(stream, sample, names, format == "labels")) is not None:
                yield from zip(names, labels, strict=True)
                return
        if format == "lines" or not (format or header or _is_table(stream.label, fields, names)):
            named = all(len(row) > 1 and not _is_node(row[0], names) for row in fields)
            for number, row in chain(sample, rows):
                yield from (
                    (from_text(field, names.kind), number) for field in row[named:] if field
                )
            return
        node, label = header or _table_columns(fields, names)
        if not header and not format:
            log.info("%s is read as a table, with nodes in column %d", stream.label, node + 1)
        for number, row in chain(sample, rows):
            if len(row) <= max(node, label) or not row[node] or not row[label]:
                raise stream.fault(number, "a node or its label is missing; complete the line")
            name = from_text(row[node], names.kind)
            for each in [row[label]] if header or label < node else row[label:]:
                yield name, from_text(each, int)


def _is_wide(row: list[str]) -> bool:
    return len(row) > 1 and row[0].lower() != "*vertices"  # the header of a Pajek .clu file


def _labels_in_order(
    stream: TextStream, rows: list[tuple[int, list[str]]], names: Names, is_told: bool
) -> list[Name] | None:
    """Parse a file whose line i is the label of node i, as in METIS. Return None if it is not."""
    if not is_told and any(_is_wide(row) for _, row in rows):
        return None
    labels = [" ".join(row) for _, row in rows]
    if len(labels) == len(names) + 1 and _LABEL_HEADING.fullmatch(plain(labels[0])):
        del labels[0]
    if not is_told and len(set(labels)) == len(labels) and all(_is_node(x, names) for x in labels):
        return None  # communities of one node
    if len(labels) != len(names):
        raise InputError(
            f"{stream.label} has {len(labels):,} labels, one a line, but the graph has"
            f" {len(names):,} nodes; check that it belongs to this graph, or put each node before"
            " its label"
        )
    if names.kind is str and not is_told:
        log.warning(
            "%s has one label a line, and the labels are assigned to the nodes in order of name,"
            " which may differ from their order in the graph's file; if that is right, pass"
            " labels as its format to silence this warning",
            stream.label,
        )
    return [from_text(label, int) for label in labels]


def _bracketed(stream: TextStream, names: Names) -> Iterator[tuple[Name, object]]:
    """Parse lists or sets as Python and JSON print them: one a line, or nested in an outer one."""
    stream.longest_line, label, depth = LONGEST_ROW, 0, 0
    for number, text in stream.decoded_lines():
        for token in _TOKEN.findall("" if text.lstrip()[:1] == "#" else text):
            if token in "[{(]})" and len(token) == 1:
                depth += 1 if token in "[{(" else -1
                label += token in "]})"
            elif depth < 1 or token.endswith(":"):
                raise stream.fault(
                    number, f"{token[:40]!r} is not in a list of nodes; correct the line"
                )
            else:
                yield from_text(_unquoted(token), names.kind), label


def _unquoted(token: str) -> str:
    token = token.partition("(")[2][:-1] if token.startswith("np.") and "(" in token else token
    if token[:1] in "'\"":
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            return str(json.loads(token) if token[0] == '"' else ast.literal_eval(token))
    return token


def _is_node(field: str, names: Names) -> bool:
    return names.find(from_text(field, names.kind)) is not None


def _rows(
    stream: TextStream, names: Names, *, whole_lines: bool
) -> Iterator[tuple[int, list[str]]]:
    """Yield the fields of each line, except comments. `whole_lines` allows names with spaces."""
    stream.longest_line = LONGEST_ROW
    lines = stream.decoded_lines()
    sample = list(islice(lines, _SAMPLE_LINES))

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [split_fields(text[:10_000], delimiter)[:20] for _, text in sample]
        known = sum(_is_node(field, names) for row in rows for field in row)
        return known, -len(set(map(len, rows)))

    present = [d for d in _DELIMITERS if d == " " or any(d in text for _, text in sample)]
    delimiter = max(reversed(present), key=fit) if len(present) > 1 else " "
    for number, text in chain(sample, lines):
        if whole_lines and names.kind is str and _is_node(name := text.strip(" \t"), names):
            yield number, [name]
            continue
        row = split_fields(text, delimiter)
        if "'" in text:
            row = [_unguarded(field, names) for field in row]
        if row and (row[0][:1] not in ("#", "%") or _is_node(row[0], names)):
            yield number, row


def _unguarded(field: str, names: Names) -> str:
    """Remove the apostrophe that stops a spreadsheet from running a name as a formula."""
    guarded = field[:1] == "'" and not _is_node(field, names) and _is_node(field[1:], names)
    return field[1:] if guarded else field


def _take_header(sample: list[tuple[int, list[str]]], names: Names) -> tuple[int, int] | None:
    """Remove any header and title from `sample`, and return the node and label columns."""
    for place, (_, row) in enumerate(sample[:5]):
        if _is_node(row[0], names) and row != ["node", "community"]:
            break
        node, label = columns_of_memberships(row)
        if node is not None and len(row) == 2 and all(len(row) == 2 for _, row in sample[place:]):
            label = 1 - node
        if node is not None and label is not None:
            del sample[: place + 1]
            return node, label
    return None


def _is_table(label: str, rows: list[list[str]], names: Names) -> bool:
    widths = Counter(map(len, rows))
    if widths.keys() != {2}:  # LFR's generator lists a node, and then all its communities
        numbered = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
        return numbered and 2 * widths[2] >= len(rows) > 3
    fields = [field for row in rows for field in row]
    if len(set(fields)) == len(fields) and all(_is_node(field, names) for field in fields):
        raise InputError(
            f"{label} could list pairs of nodes, or nodes and their labels;"
            " pass lines or table as its format, as in --truth-format lines"
        )
    return True


def _table_columns(rows: list[list[str]], names: Names) -> tuple[int, int]:
    """Guess the node and label columns. Nodes come first, unless column 2 has many more."""
    if any(len(row) != 2 for row in rows):
        return 0, 1
    first, second = (
        sum(_is_node(f, names) for f in set(column)) for column in zip(*rows, strict=True)
    )
    return (1, 0) if second > 1.5 * first else (0, 1)


def columns_of_memberships(headings: list[str]) -> tuple[int | None, int | None]:
    """Return the positions of the node and label columns, or None where no name matches."""
    levels = [f"community_{number}" for number in range(1, len(headings))]
    if len(levels) > 1 and headings == ["node", *levels]:  # as `Levels.write` has them
        log.info("the table has several levels; the finest, %s, is used", levels[-1])
        return 0, len(levels)
    node, label = (
        next((at for at, field in enumerate(headings) if heading.fullmatch(plain(field))), None)
        for heading in (_NODE_HEADING, _LABEL_HEADING)
    )
    return node, label
