"""Old and new node names, from two columns of a table."""

from typing import Any

import numpy as np

from coterie.storage.graph.names import Names, plain_integer
from coterie.storage.reading.any_table import open_table
from coterie.storage.reading.tables.finder import ABSENT, Finder
from coterie.storage.reading.tables.sample import counts_rows
from coterie.storage.reading.tables.table import Column, Table, plain
from coterie.storage.reading.tables.text_table import TextTable
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import Name
from coterie.storage.runtime.wording import option

_OLD, _NEW = option("old_column"), option("new_column")


def read_renaming(
    names: Names, source: Any, old: Column, new: Column, encoding: str | None
) -> dict[Name, Name]:
    """Map old names to new ones. Those in a text become integers if all can be parsed so."""
    finder, mapping, used = Finder(names), dict[Name, Any](), list[Any]()
    with open_table(source, "names", finder=finder, encoding=encoding, columns=(old, new)) as table:
        if not table.sample:
            raise InputError(f"{table.label} is empty; give it an old and a new name on each line")
        places = [table.position(old, _OLD), table.position(new, _NEW)]
        if [plain(each) for each in table.headings[:2]] == ["new", "old"] and (old, new) == (1, 2):
            places.reverse()
        _doubt_columns(table, places)
        for (keys, values), numbers in table.blocks(places):
            is_node, spelt, given = finder.find(keys) != ABSENT, keys.strings(), values.objects()
            for row in np.flatnonzero(~keys.missing & ~values.missing).tolist():
                key, name = finder.name(spelt[row]), given[row]
                if mapping.setdefault(key, name) != name and is_node[row]:
                    raise InputError(
                        f"{table.where(numbers[row])}: {key!r} is renamed {name!r}, but an earlier"
                        f" row renames it {mapping[key]!r}; keep only one of the two rows"
                    )
                used += [name] * bool(is_node[row])
    if not table.is_typed and all(plain_integer(name) is not None for name in used):
        return {key: int(x) if plain_integer(x) is not None else x for key, x in mapping.items()}
    return mapping


def _doubt_columns(table: Table, places: list[int]) -> None:
    is_index = places[0] in table.indexes and not table.headings[places[0]]
    if is_index and table.width > 2 and counts_rows(table.sample, places[0]):
        log.warning(
            "%s: the old names are read from a column that looks like row numbers; pass"
            f" {_OLD} and {_NEW} to choose among %s",
            table.label,
            table.describe_columns(),
        )
    is_spaced = isinstance(table, TextTable) and table.delimiter == " " and not table.headings
    if is_spaced and table.width > max(places) + 1:
        log.warning(
            "%s has more words on a line than are read; put quotes around a name that holds spaces",
            table.label,
        )
