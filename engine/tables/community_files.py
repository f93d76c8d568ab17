"""Communities in a table: a node and its label in each row, a label alone, or a whole community."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.graph.names import Names
from coterie.storage.reading.any_table import open_table
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import INTEGER, NUMBER
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.reading.tables.node_headings import NODE
from coterie.storage.reading.tables.table import Column, Table, plain
from coterie.storage.reading.tables.text_table import TextTable
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, log
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.tables.community_columns import Columns, choose_columns, column_option
from coterie.tables.labels import NO_LABEL, Labels, Listing
from coterie.tables.node_order import ORDER_OPTION
from coterie.tables.printed_lists import is_printed, read_printed

FORMATS = ("lines", "table", "labels")
_CHOOSE_FORMAT = f"pass lines or table as its format, as in {option('truth_format', 'lines')}"


class Hints(NamedTuple):
    """What the user has said about a table of communities."""

    format: str | None = None
    column: Column | None = None
    order: Array | None = None  # the nodes that its positions stand for
    encoding: str | None = None


def read_listing(finder: Finder, source: Any, hints: Hints) -> Listing:
    if hints.format is not None:
        check_choice("format of communities", hints.format, FORMATS)
    with open_table(
        source, "communities", finder=finder, encoding=hints.encoding, columns=[hints.column]
    ) as table:
        if isinstance(table, TextTable) and is_printed(table.stream.head, finder):
            return read_printed(table.stream, finder)
        if not table.sample:
            raise InputError(f"{table.label} lists no communities; put one community on each line")
        reader = _Reader(table, finder, hints)
        if isinstance(table, TextTable):
            if table.header and table.header.guessed and hints.format == "lines":
                table.drop_header()
            if hints.format == "lines" or (not table.headings and hints.column is None):
                return reader.read_without_headings(table)
        return reader.read_columns(
            choose_columns(table, finder, hints.column, hints.order is not None)
        )


def warn_of_order(names: Names, label: str, cure: str) -> None:
    """Labels without nodes go to the nodes in order of name. Warn, unless those count them."""
    is_counted = names.kind is int and int(names.at(len(names) - 1)) - int(names.at(0)) < len(names)
    if not is_counted or names.were_reordered:
        log.warning(
            "%s has labels without nodes, and they are assigned to the nodes in order of name,"
            " which may differ from the order in which the graph came; %s, or pass labels as its"
            " format if the order of name is right",
            label,
            cure,
        )


def in_order(names: Names, order: Array | None, count: int, label: str) -> Array:
    """The nodes that `count` labels in a row stand for."""
    nodes = np.arange(len(names)) if order is None else order
    if count != len(nodes):
        raise InputError(
            f"{label} has {count:,} labels, one a line, but the graph has {len(nodes):,} nodes;"
            " check that it belongs to this graph, or put each node before its label"
        )
    return nodes


class _Reader:
    def __init__(self, table: Table, finder: Finder, hints: Hints) -> None:
        self._table, self._finder, self._hints = table, finder, hints
        self._listing, self._labels = Listing(), Labels(table.label, table.is_typed)

    def read_without_headings(self, table: TextTable) -> Listing:
        format, rows = self._hints.format, table.sample
        if format == "labels" or (format is None and self._is_one_column(table)):
            return self._read_one_column(table)
        if format == "lines" or (format is None and not self._is_table()):
            return self._read_lines(table)
        node = 0
        if all(len(row) == 2 for row in rows):
            node = choose_columns(table, self._finder, None, False).node or 0
        if format is None:
            log.info("%s is read as a table, with nodes in column %d", table.label, node + 1)
        if node:
            return self.read_columns(Columns(node, 0, is_stated=format is not None))
        return self._read_nodes_and_labels(table)

    def _is_one_column(self, table: TextTable) -> bool:
        """Lines of several words are one cell each if they are nodes, or labels that repeat."""
        texts, has = [line.text.strip() for line in table.sampled_lines], self._finder.has
        repeat = len(set(texts)) < len(texts) and not any(has(row[0]) for row in table.sample)
        return table.width == 1 or repeat or all(map(has, texts))

    def _is_table(self) -> bool:
        rows = self._table.sample
        widths = Counter(map(len, rows))
        if widths.keys() != {2}:  # LFR's generator lists a node, and then all its communities
            numbered = [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
            return numbered and 2 * widths[2] >= len(rows) > 3
        cells = [cell for row in rows for cell in row]
        if len(set(cells)) == len(cells) and all(map(self._finder.has, cells)):
            raise InputError(
                f"{self._table.label} could list pairs of nodes, or nodes and their labels;"
                f" {_CHOOSE_FORMAT}"
            )
        return True

    def _read_lines(self, table: TextTable) -> Listing:
        """Each line is a community, whose label is the line's number."""
        is_named = all(len(row) > 1 and not self._finder.has(row[0]) for row in table.sample)
        for lines in table.lines():
            cells, owners = lines.rest(int(is_named))
            self._add(cells, owners + len(self._listing.labels), by_position=False)
            self._listing.labels += lines.numbers.tolist()
        return self._listing

    def _read_nodes_and_labels(self, table: TextTable) -> Listing:
        """Each line has a node, and then all its labels."""
        for row, line in zip(table.sample, table.sampled_lines, strict=True):
            if any(NUMBER.fullmatch(cell) and not INTEGER.fullmatch(cell) for cell in row[2:]):
                raise table.stream.fault(
                    line.number, f"not every column holds labels; pass {column_option()}"
                )
        by_position = self._counts_nodes(0)
        for lines in table.lines():
            if lines.widths.min() == lines.widths.max() == 2:
                nodes, labels = lines.column(0), lines.column(1)
            else:
                labels, owners = lines.rest(1)
                nodes = lines.column(0).take(owners)
            for row in np.flatnonzero((lines.widths < 2) | lines.column(0).missing)[:1]:
                cause = "a node or its label is missing; complete the line"
                raise table.stream.fault(lines.numbers[row], cause)
            self._add(nodes, self._labels.numbers(labels), by_position)
        self._finish(by_position)
        nodes_read, numbers = self._listing.arrays()
        if table.sample[0] == ["0", "1"] and table.delimiter != " " and self._is_once_too_many():
            log.info("%s is read as pandas' default header", table.where(1))
            numbers[0] = NO_LABEL
            self._listing.strangers = self._listing.strangers[int(nodes_read[0] == ABSENT) :]
        elif self._hints.format is None:
            self._refuse_identifiers("column 2", column_option("2"))
        return self._listing

    def _is_once_too_many(self) -> bool:
        """Whether the first row alone keeps the table from giving each node one community."""
        nodes = self._listing.arrays()[0]
        rest = np.bincount(nodes[1:] + 1, minlength=len(self._finder.names) + 1)[1:]
        return bool(rest.max() == 1 and (nodes[0] == ABSENT or rest[nodes[0]]))

    def _read_one_column(self, table: TextTable) -> Listing:
        """Each line has the label of the next node, or else the members of one community."""
        codes, found = [], []
        for lines in table.lines():
            cells, is_quoted = lines.column(0), lines.wholes.missing
            cells.codes[~is_quoted] = lines.wholes.codes[~is_quoted]
            cells.lengths[~is_quoted] = lines.wholes.lengths[~is_quoted]
            codes.append(self._labels.numbers(cells))
            if codes[-1][-1] + 1 == sum(map(len, codes)):  # so far, no line has come twice
                found.append(self._finder.find(cells))
        numbers, count = np.concatenate(codes), len(self._finder.names)
        nodes = np.concatenate([np.empty(0, np.int64), *found])
        is_list = len(nodes) == len(numbers) < count and (nodes != ABSENT).all()
        if is_list and self._hints.format is None:
            log.info("%s lists nodes, which are read as one community", table.label)
            self._listing.add(nodes, np.zeros_like(nodes), str)
            self._listing.labels = [0]
            return self._listing
        is_heading = table.sample[0] == ["0"] or numbers[0] not in numbers[1:]  # pandas' is 0
        if len(numbers) == count + 1 and is_heading:
            log.info("%s is read as a header", table.where(table.sampled_lines[0].number))
            numbers = numbers[1:]
        self._add_in_order(numbers)
        self._labels.finish(self._listing)
        if self._hints.format is None:
            self._refuse_identifiers("its one column", "labels as its format")
        return self._listing

    def read_columns(self, columns: Columns) -> Listing:
        table, (node, label, is_stated) = self._table, columns
        by_position, loose = node is not None and self._counts_nodes(node), []
        is_tree = label == 0 and list(map(plain, table.headings[:2])) == ["path", "flow"]
        for block in table.blocks([place for place in (node, label) if place is not None]):
            if label is None:
                numbers = np.zeros(len(block.numbers), np.int64)
            else:
                cells = block.columns[-1]
                numbers = self._labels.numbers(_top_modules(cells) if is_tree else cells)
            if node is None:
                loose.append(numbers)
                continue
            for row in np.flatnonzero(block.columns[0].missing & (numbers != NO_LABEL))[:1]:
                raise InputError(
                    f"{table.where(block.numbers[row])}: column {table.called(node)} has no node;"
                    " complete or remove the row"
                )
            self._add(block.columns[0], numbers, by_position)
        if node is None:
            self._add_in_order(np.concatenate(loose))
        self._finish(by_position)
        if label is None:
            self._listing.labels = [0]
        elif not is_stated and self._hints.format is None:
            self._refuse_identifiers(
                f"column {table.called(label)}", column_option(table.called(label))
            )
        return self._listing

    def _counts_nodes(self, place: int) -> bool:
        """Whether a column has the nodes' positions in the user's order, and not their names."""
        cells, words = self._table.sampled(place), list(map(plain, self._table.headings))
        if self._hints.order is None or not all(map(INTEGER.fullmatch, cells)):
            return False
        is_unnamed = place in self._table.indexes and not NODE.fullmatch(words[place])
        return is_unnamed or "flow" in words or not all(map(self._finder.has, cells))

    def _add(self, cells: Cells, numbers: Array, by_position: bool) -> None:
        if by_position:  # they are translated at the end, once it is known where they start
            positions, are_integers = cells.integers()
            found = np.where(are_integers & (positions >= 0), positions, ABSENT)
        else:
            found = self._finder.find(cells)
        self._listing.add(
            found, numbers, lambda row: self._finder.name(cells.take(np.array([row])).strings()[0])
        )

    def _add_in_order(self, numbers: Array) -> None:
        names, (format, _, order, _), label = self._finder.names, self._hints, self._table.label
        self._listing.add(in_order(names, order, len(numbers), label), numbers, str)
        if order is None and format != "labels":
            warn_of_order(names, label, f"pass {ORDER_OPTION} with the graph's file")

    def _finish(self, by_position: bool) -> None:
        self._labels.finish(self._listing)
        (nodes, numbers), order = self._listing.arrays(), self._hints.order
        if by_position and order is not None:
            first = int(0 not in nodes)
            if nodes.min() == ABSENT or nodes.max() >= first + len(order):
                raise InputError(
                    f"{self._table.label} has a node that is not a number from {first} to"
                    f" {first + len(order) - 1:,}; check {ORDER_OPTION}, or"
                    " leave it out"
                )
            nodes[:] = order[nodes - first]
        if (empty := int(np.count_nonzero(numbers == NO_LABEL))) and not self._table.is_typed:
            rows = counted(
                empty, "row has no label, so its node is", "rows have no label, so their nodes are"
            )
            log.warning("%s: %s in no community", self._table.label, rows)

    def _refuse_identifiers(self, what: str, cure: str) -> None:
        """Raise if the labels are more likely the nodes' names or scores than their communities."""
        numbers = self._listing.arrays()[1]
        is_most = 2 * len(numbers) > len(self._finder.names) and len(numbers) > 2
        if is_most and len(self._listing.labels) >= np.count_nonzero(numbers != NO_LABEL):
            raise InputError(
                f"{self._table.label}: in {what}, every node has a value of its own, so it is no"
                f" partition; name another column with {column_option()}, or pass {cure} if it is"
                " one"
            )


def _top_modules(paths: Cells) -> Cells:
    """Infomap's paths such as 2:5:1, cut off at their first colon."""
    if paths.text is None:
        return paths
    colons = np.append(np.flatnonzero(paths.text == ord(":")), len(paths.text))
    lengths = np.minimum(paths.lengths, colons[colons.searchsorted(paths.codes)] - paths.codes)
    return Cells(paths.codes, lengths, paths.text)
