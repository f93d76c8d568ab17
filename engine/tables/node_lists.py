"""Lists of nodes: queries, pairs, and nodes to keep, add or remove."""

import os
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from coterie.graphs.graph import Graph, opened
from coterie.storage.graph.names import Names
from coterie.storage.reading.any_table import is_table, open_table
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import INTEGER, NUMBER
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.reading.tables.node_headings import MEASURE, NODE, pair_of_nodes
from coterie.storage.reading.tables.sample import counts_rows
from coterie.storage.reading.tables.table import Column, Table, plain
from coterie.storage.reading.tables.text_table import Lines, TextTable
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError, UnknownNodeError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Integer, Name

_Row = tuple[int, list[Name]]  # a line's number, and its nodes


def read_nodes(
    graph: Graph,
    path: Any,
    *,
    encoding: str | None = None,
    must_exist: bool = True,
    per_row: Integer | None = None,
    column: Column | None = None,
) -> Iterator[list[Name]]:
    """Read a table that lists one or more nodes in each row, such as queries or pairs.

    If the table has a header, only the column with a heading such as `node` or `id` is read, or the
    two columns `source` and `target`. See docs/tables.md for the rules.

    Args:
        graph: The graph that the nodes belong to. Its names determine how each line is parsed.
        path: The path of a text file, Parquet file or workbook, or else a data frame.
        encoding: The text encoding of the file, if it is not UTF-8.
        must_exist: Whether a name that is not in the graph is an error. The error gives the line
            number. If this is false, the table may also be empty.
        per_row: The number of nodes in each row: 1 for a plain list of nodes, or 2 for pairs. By
            default a row may have any number. In a plain list, a name may hold spaces without being
            quoted, and several columns are an error unless a heading says which to use.
        column: The column to read, as its heading or its number counted from 1.

    Returns:
        An iterator that yields the list of nodes in each row, reading the file as it goes.

    Example:
        >>> from pathlib import Path
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> _ = Path("queries.txt").write_text("1\\n2 3\\n")
        >>> list(coterie.read_nodes(graph, "queries.txt"))
        [[1], [2, 3]]
    """
    width = None if per_row is None else check_count("per_row", per_row)
    return nodes_in(opened(graph).names, path, width, must_exist, encoding, column)


def listed_nodes(
    names: Names, given: Any, keyword: str, *, must_exist: bool, encoding: str | None = None
) -> Any:
    """The nodes of an argument that may be a table. Any other argument is returned as it is."""
    if isinstance(given, str) and not os.path.exists(given):
        raise InputError(
            f"{keyword}={given!r} is not a collection of nodes, nor a file; put it in a list"
        )
    if not is_table(given):
        return given
    return list(chain.from_iterable(nodes_in(names, given, 1, must_exist, encoding)))


def listed_rows(names: Names, given: Any, width: int | None) -> Any:
    """As `listed_nodes`, for queries or pairs."""
    is_word = isinstance(given, str) and not os.path.exists(given)
    return nodes_in(names, given, width, True) if is_table(given) and not is_word else given


def nodes_in(
    names: Names,
    source: Any,
    width: int | None,
    must_exist: bool,
    encoding: str | None = None,
    column: Column | None = None,
) -> Iterator[list[Name]]:
    finder, is_empty = Finder(names), True
    with open_table(source, "nodes", finder=finder, encoding=encoding, columns=[column]) as table:
        if column is not None:
            rows = _from_columns(table, [table.position(column, "column=")], finder)
        elif isinstance(table, TextTable) and (not table.headings or (table.width == 1 != width)):
            rows = _from_lines(table, finder, width, must_exist)
        else:
            rows = _from_columns(table, _node_columns(table, finder, width), finder)
        for number, nodes in rows:
            if width not in (None, len(nodes)):
                raise InputError(
                    f"{table.where(number)}: {width} nodes are needed, but there are {len(nodes)};"
                    " correct the line"
                )
            try:
                yield [names.checked(node) for node in nodes] if must_exist else nodes
            except UnknownNodeError as error:
                raise UnknownNodeError(f"{table.where(number)}: {error}") from None
            is_empty = False
    if is_empty and must_exist:
        raise InputError(f"{table.label} lists no nodes; put one or more nodes on each line")


def headed_node_columns(table: Table, finder: Finder | None) -> list[int]:
    """The columns whose headings say that they hold the nodes. Of several, those that do."""
    words = [plain(heading) for heading in table.headings]
    places = [place for place, word in enumerate(words) if NODE.fullmatch(word)]
    if "node" in words or finder is None:
        return [words.index("node")] if "node" in words else places
    if words[:1] == ["id"] and finder.names.kind is str:  # Gephi's labels may be the graph's names
        is_numbered = not any(map(finder.has, table.sampled(0)))
        if is_numbered and words[1:2] == ["label"] and any(map(finder.has, table.sampled(1))):
            return [1]
    holding = [place for place in places if any(map(finder.has, table.sampled(place)))] or places
    return list({tuple(table.sampled(at)): at for at in reversed(holding)}.values())[::-1]


def _node_columns(table: Table, finder: Finder, width: int | None) -> list[int]:
    if width != 1 and (pair := pair_of_nodes(table.headings)):
        return list(pair)
    if width != 2 and len(headed := headed_node_columns(table, finder)) == 1:
        return headed
    own = [place for place in range(table.width) if not _is_row_number(table, place, finder)]
    has_measure = any(MEASURE.fullmatch(plain(table.headings[place])) for place in own)
    if not table.sample and not table.width:
        return []
    if not has_measure and (len(own) == 1 or (len(own) == 2 and width != 1)):
        return own
    wanted = "the headings source and target" if width == 2 else "the heading node"
    raise InputError(
        f"{table.label} has the columns {table.describe_columns()}, and no heading says which to"
        f" use; give the nodes {wanted}"
    )


def _is_row_number(table: Table, place: int, finder: Finder) -> bool:
    """Whether a column is a data frame's index that names no nodes."""
    if place not in table.indexes or table.headings[place]:
        return False
    is_default = table.is_typed and counts_rows(table.sample, place)
    return is_default or not any(map(finder.has, table.sampled(place)))


def _from_columns(table: Table, places: list[int], finder: Finder) -> Iterator[_Row]:
    for columns, numbers in table.blocks(places) if places else ():
        for place, cells in zip(places, columns, strict=True):
            for row in np.flatnonzero(cells.missing)[:1]:
                raise InputError(
                    f"{table.where(numbers[row])}: column {table.called(place)} has no node;"
                    " complete or remove the row"
                )
        rows = zip(*(_names(cells, finder) for cells in columns), strict=True)
        yield from zip(numbers.tolist(), map(list, rows), strict=True)


def _names(cells: Cells, finder: Finder) -> list[Name]:
    if finder.names.kind is int and (found := cells.integers())[1].all():
        return list(found[0].tolist())
    return list(map(finder.name, cells.strings()))


def _from_lines(
    table: TextTable, finder: Finder, width: int | None, must_exist: bool
) -> Iterator[_Row]:
    """Read a text whose lines are names, and not columns."""
    sample = [
        [line.text.strip()] if finder.has(line.text.strip()) else row
        for line, row in zip(table.sampled_lines, table.sample, strict=True)
    ]
    if not table.headings and len(sample) > 1 and len(sample[0]) == 1:
        _check_first_name(table, sample[0][0], finder, must_exist)
    # A line of words is one name, unless each word is a node or a number.
    joins_words = width == 1 and finder.names.kind is str and table.delimiter == " "
    sample = [row[:1] if joins_words and not _are_cells(row, finder) else row for row in sample]
    usual, count = Counter(map(len, sample)).most_common(1)[0] if sample else (1, 0)
    has_columns = usual > 1 and 2 * count > len(sample) and (count > 1 or usual == 2)
    has_scores = usual > 1 and all(_ends_in_a_score(row, finder) for row in sample)
    if (has_columns and width == 1) or (has_scores and (width, usual) != (2, 3)):
        raise _several_columns(table, table.sampled_lines[0].number, width)
    may_run_on = any(len(row) > 1 for row in sample) and (must_exist or not joins_words)
    for lines in table.lines():
        for number, nodes, whole in _split(lines, finder):
            if joins_words and whole and not _are_cells(list(map(str, nodes)), finder):
                yield number, [whole]
            elif width != 1:
                yield number, nodes[:2] if has_scores else nodes
            elif len(nodes) == 1 or may_run_on:
                yield from ((number, [node]) for node in nodes)
            else:
                raise _several_columns(table, number, width)


def _split(lines: Lines, finder: Finder) -> Iterator[tuple[int, list[Name], str]]:
    """Each line's number, its names, and its whole text if that could be one name instead."""
    cells, owners = lines.rest()
    names, bounds = _names(cells, finder), owners.searchsorted(np.arange(len(lines.numbers) + 1))
    wholes, is_node = [""] * len(lines.numbers), [False] * len(lines.numbers)
    if finder.names.kind is str:
        wholes, is_node = lines.wholes.strings(), (finder.find(lines.wholes) != ABSENT).tolist()
    for row, number in enumerate(lines.numbers.tolist()):
        nodes = names[bounds[row] : bounds[row + 1]]
        if is_node[row]:
            yield number, [finder.name(wholes[row])], ""
        else:
            yield number, nodes, wholes[row] * (len(nodes) > 1)


def _are_cells(words: list[str], finder: Finder) -> bool:
    return finder.has(words[0]) and all(finder.has(w) or NUMBER.fullmatch(w) for w in words)


def _ends_in_a_score(row: list[str], finder: Finder) -> bool:
    """Whether the last cell is a number such as 4.0 or 0.25, and is not spelt as the nodes are."""
    last = row[-1]
    if len(row) < 2 or "." not in last or not NUMBER.fullmatch(last):
        return False
    if finder.names.kind is int:
        return "." not in row[0] or not INTEGER.fullmatch(last)
    return not finder.has(last)


def _check_first_name(table: TextTable, name: str, finder: Finder, must_exist: bool) -> None:
    if finder.has(name) and NODE.fullmatch(plain(name)):
        where = table.where(table.sampled_lines[0].number)
        doubt = f"{where}: {name!r} is a node, but may be meant as a heading"
        cure = "remove the line if it is a heading, and write it twice if it is not"
        if not must_exist:
            raise InputError(f"{doubt}; {cure}")
        log.warning("%s; %s", doubt, cure)


def _several_columns(table: Table, number: int, width: int | None) -> InputError:
    headings = "the headings source and target" if width == 2 else "the heading node"
    return InputError(
        f"{table.where(number)}: there are several columns, and no heading says which to use; add a"
        f" first line with {headings} above the nodes, or put quotes around a name with spaces"
    )
