"""Reading old and new node names from two columns of a table."""

import os
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from coterie.storage.graph.names import Names, from_text, plain_integer
from coterie.storage.reading.tables.frames import frame_columns
from coterie.storage.reading.tables.sample import split_fields
from coterie.storage.reading.text.streams import LONGEST_ROW, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Integer, Name

Column: TypeAlias = Integer | str  # a column's name, or its number counted from 1

_SAMPLE_LINES = 1000
_TITLE_LINES = 5
_SHOWN_HEADINGS = 12


def read_name_table(
    names: Names, table: Any, old: Column, new: Column, encoding: str | None
) -> dict[Name, Name]:
    """Map old names to new ones. Those in a file become integers if all can be parsed so."""
    is_file = isinstance(table, str | os.PathLike)
    rows = _file_rows(names, table, old, new, encoding) if is_file else _frame_rows(table, old, new)
    mapping: dict[Name, Any] = {}
    for where, key, name in rows:
        if mapping.setdefault(key, name) != name and names.find(key) is not None:
            raise InputError(
                f"{where}: {key!r} is renamed {name!r}, but an earlier row renames it"
                f" {mapping[key]!r}; keep only one of the two rows"
            )
    used = [name for key, name in mapping.items() if names.find(key) is not None]
    if is_file and all(plain_integer(name) is not None for name in used):
        return {key: from_text(name, int) for key, name in mapping.items()}
    return mapping


def _frame_rows(frame: Any, old: Column, new: Column) -> Iterator[tuple[str, Any, Any]]:
    labels, columns, _ = frame_columns(frame) or ([], [], [])
    places = [_place("the frame", list(map(str, labels)), column) for column in (old, new)]
    pairs = zip(*(np.asarray(columns[place]).tolist() for place in places), strict=True)
    for number, (key, name) in enumerate(pairs):
        if name is not None and str(name) not in ("nan", "<NA>"):
            yield f"the frame, row {number}", key, name


def _file_rows(
    names: Names, path: Any, old: Column, new: Column, encoding: str | None
) -> Iterator[tuple[str, Name, str]]:
    with TextStream(path, encoding) as stream:
        stream.longest_line = LONGEST_ROW
        lines = ((number, text) for number, text in stream.decoded_lines() if text.strip())
        sample = list(islice(lines, _SAMPLE_LINES))
        if not sample:
            raise InputError(f"{stream.label} is empty; give it an old and a new name on each line")

        def fit(delimiter: str) -> tuple[int, bool]:
            rows = [row for _, text in sample if len(row := split_fields(text, delimiter)) > 1]
            found = (
                any(names.find(from_text(f, names.kind)) is not None for f in r[:8]) for r in rows
            )
            return sum(found), 2 * len(rows) > len(sample)

        delimiter = max("\t;, ", key=fit)
        heads = [split_fields(text.lstrip("#"), delimiter) for _, text in sample[:_TITLE_LINES]]
        named = [column for column in (old, new) if not str(column).isdecimal()]
        headings = max(heads, key=lambda row: (all(column in row for column in named), len(row)))
        places = [_place(stream.label, headings, column) for column in (old, new)]
        for number, text in chain(sample, lines):
            row = split_fields(text, delimiter)
            if len(row) > max(places) and row[places[0]] and row[places[1]]:
                key = from_text(row[places[0]], names.kind)
                if number != sample[0][0] or names.find(key) is not None:  # skip a header
                    yield f"{stream.label}, line {number}", key, row[places[1]]


def _place(label: str, headings: list[str], column: Column) -> int:
    wanted = str(column).lstrip("#")
    if not wanted.isdecimal() and wanted in (plain := [each.lstrip("#") for each in headings]):
        return plain.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    raise InputError(
        f"{label} has no column {column!r}; give a number from 1 to {len(headings)}, or one of"
        f" {listed(headings, _SHOWN_HEADINGS)}"
    )
