"""The attributes of nodes, from a table with a row for each node."""

import re
from itertools import chain
from typing import Any, cast

import numpy as np

from coterie.storage.graph.attributes import NUMBER, TEXT, Attribute
from coterie.storage.reading.any_table import open_table
from coterie.storage.reading.arrays import declare_cells
from coterie.storage.reading.attribute_columns import typed_attribute
from coterie.storage.reading.attribute_doubts import doubt_about
from coterie.storage.reading.attribute_types import (
    declared_cells,
    joined_cells,
)
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import NodeRows, Reading
from coterie.storage.reading.grammar import LONGEST_NAME
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import KNOWN_TYPES, listed_columns
from coterie.storage.reading.tables.node_headings import NODE
from coterie.storage.reading.tables.table import Table, plain
from coterie.storage.reading.tables.text_table import TextTable
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

_NODE_COLUMN, _WORDS_COLUMN = option("node_column"), option("words_column")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,\d+")
_TOTAL = re.compile("(grand)?totals?")


def finish(job: Job) -> Reading:
    """Finish a job whose edges are in, by reading the `node_table` if there is one."""
    if (source := job.options.get("node_table")) is not None:
        _read(source, job)
    return job.finish()


def _read(source: Any, job: Job) -> None:
    options: Any = job.options
    encoding = options.get("encoding")
    with open_table(source, "nodes", encoding=encoding, header=True) as table:
        if table.width < 2:
            raise InputError(
                f"{table.label} has no attributes; give it a header, a column of nodes and at least"
                " one more column"
            )
        key = _column_of_nodes(table, job)
        places = [at for at in range(table.width) if at != key and table.headings[at].strip()]
        names = [table.headings[place].strip() for place in places]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"{table.label} has two columns called {name!r}; rename one")
        columns, numbers = _read_columns(table, [key, *places])
        words = {table.position(c, _WORDS_COLUMN) for c in listed_columns(options, "words_column")}
        nodes = joined_cells(columns[0])
        for row in np.flatnonzero(nodes.missing)[:1]:
            raise InputError(f"{table.where(numbers[row])} has no node; complete or remove it")
        if nodes.lengths.max(initial=0) > LONGEST_NAME:
            raise InputError(f"{table.label}: a name is over {LONGEST_NAME:,} bytes; shorten it")
        attributes = {
            name: _attribute(job, table, place, parts, place in words)
            for name, place, parts in zip(names, places, columns[1:], strict=True)
        }
    for last in nodes.take(np.arange(len(numbers))[-1:]).strings():
        if _TOTAL.fullmatch(plain(last)):
            job.reading.doubt(
                f"{table.where(numbers[-1])}: {last!r} is read as a node; remove the row if it"
                " holds the sums of the columns"
            )
    declare_cells(nodes, len(job.reading.roles), job.sink)
    job.reading.node_rows.append(NodeRows(table.label, nodes, attributes, table.where, numbers))
    described = ", ".join(f"{name!r} ({each.type})" for name, each in attributes.items())
    job.reading.note(f"{table.label} gives the attributes {described}")


def _column_of_nodes(table: Table, job: Job) -> int:
    if (chosen := job.options.get("node_column")) is not None:
        return table.position(chosen, _NODE_COLUMN)
    words = list(map(plain, table.headings))
    named = [place for place, word in enumerate(words) if NODE.fullmatch(word) and word != "name"]
    unnamed = [place for place in table.indexes if not words[place]]
    first = next(place for place in range(table.width) if place not in unnamed[: table.width - 1])
    counts_rows = all(row[at] == str(n) for n, row in enumerate(table.sample) for at in unnamed)
    own_index = [place for place in table.indexes if words[place] or not counts_rows]
    place = next(iter([*named, *own_index, first]))
    if not named and not own_index:
        job.reading.note(
            f"{table.label}: the nodes are read from column {table.called(place)}; pass"
            f" {_NODE_COLUMN} if they are in another"
        )
    return place


def _read_columns(table: Table, places: list[int]) -> tuple[list[list[Cells]], Array]:
    columns, numbers = [list[Cells]() for _ in places], [np.empty(0, np.int64)]
    for cells, lines in table.blocks(places):
        for parts, part in zip(columns, cells, strict=True):
            parts.append(part.detached())
        numbers.append(lines.copy())
    return columns, np.concatenate(numbers)


def _attribute(job: Job, table: Table, place: int, parts: list[Cells], is_words: bool) -> Attribute:
    name, options = table.headings[place].strip(), cast(Any, job.options)
    type, is_text = None, table.is_typed and any(part.text is not None for part in parts)
    if any(part.values is not None for part in parts):
        items = [item for part in parts for item in part.objects()]
        cells, type = declared_cells(items)
        is_text = any(isinstance(item, str) for item in items)
    else:
        cells = joined_cells(parts)
    found = typed_attribute(job, table.label, name, cells, type, is_words, is_text)
    if not isinstance(table, TextTable) or options.get(KNOWN_TYPES, {}).get(name) == TEXT:
        return found
    # Spreadsheets part fields with semicolons where the comma marks decimals.
    has_commas = table.delimiter == ";"
    if has_commas and found.type == TEXT and ord(".") not in found.vocabulary.arrays()[0]:
        text = np.asarray(cells.text)
        pointed = cells._replace(text=np.where(text == ord(","), np.uint8(ord(".")), text))
        again = typed_attribute(job, table.label, name, pointed, type, is_words, is_text)
        if again.type == NUMBER:
            return again
    has_commas = has_commas and any(map(_DECIMAL_COMMA.fullmatch, chain(*table.sample)))
    if doubt := doubt_about(found, table.sampled(place), has_commas):
        job.reading.doubt(f"{table.label}: the attribute {name!r} {doubt}")
    return found
