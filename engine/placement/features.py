"""Nodes' binary features in named classes, packed into bits."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.reading.any_table import is_table, open_table
from coterie.storage.reading.tables.headings import is_index
from coterie.storage.reading.tables.sample import counts_rows
from coterie.storage.reading.tables.table import Table, plain
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.tables.node_lists import headed_node_columns

_FLAG_WORDS = {"true": True, "yes": True, "false": False, "no": False, "": False}


class Features(NamedTuple):
    """The binary features of nodes, as `read_features` returns them.

    `bits` has one row for each node. The features of each class start at a new 64-bit word.
    """

    classes: dict[str, list[str]]  # the names of each class's features
    rows: dict[str, int]  # by the text of a node's name
    bits: Array

    def for_classes(self, classes: dict[str, list[str]]) -> "Features":
        """Return the same features, with their bits rearranged to match `classes`."""
        if list(self.classes.items()) == list(classes.items()):
            return self
        columns, wanted = _bit_places(self.classes), _bit_places(classes)
        for kind, name in sorted(columns.keys() - wanted.keys())[:1]:
            raise InputError(
                f"the feature {name!r} of class {kind!r} is new; use only the features that the"
                " placer was created with"
            )
        flags = np.unpackbits(self.bits.view(np.uint8), 1, bitorder="little")
        moved = np.zeros((len(flags), 64 * word_starts(classes)[-1]), np.uint8)
        moved[:, [wanted[key] for key in columns]] = flags[:, list(columns.values())]
        return Features(
            classes, self.rows, np.packbits(moved, 1, bitorder="little").view(np.uint64)
        )


def word_starts(classes: dict[str, list[str]]) -> Array:
    return np.cumsum([0, *(-(-len(names) // 64) for names in classes.values())])


def _bit_places(classes: dict[str, list[str]]) -> dict[tuple[str, str], int]:
    starts = zip(classes.items(), (64 * word_starts(classes)).tolist(), strict=False)
    return {
        (kind, name): start + at for (kind, names), start in starts for at, name in enumerate(names)
    }


def _flag(cell: str) -> bool | None:
    """Parse a cell as true or false, or return None if it is neither."""
    try:
        return {0.0: False, 1.0: True}.get(float(cell))
    except ValueError:
        return _FLAG_WORDS.get(cell.casefold())


def _packed(
    nodes: Iterable[object],
    tables: dict[str, tuple[list[str], Array]],
    label: str,
    where: Callable[[int], str] | None = None,
) -> Features:
    names = [re.sub(r"^(-?\d+)\.0+$", r"\1", str(node)) for node in nodes]
    rows = {name: row for row, name in enumerate(names)}
    if len(rows) < len(names):
        repeated = next(name for row, name in enumerate(names) if rows[name] != row)
        raise InputError(
            f"{where(rows[repeated]) if where else label}: node {repeated!r} appears twice; give"
            " each node one row, with its name in the first column"
        )
    if not tables:
        raise InputError(f"{label} has no feature; give each node a value in at least one class")
    classes = {kind: features for kind, (features, _) in tables.items()}
    bits = np.zeros((len(names), word_starts(classes)[-1]), np.uint64)
    for start, (_, flags) in zip(word_starts(classes), tables.values(), strict=False):
        packed = np.packbits(flags, 1, bitorder="little")
        bits.view(np.uint8)[:, 8 * start : 8 * start + packed.shape[1]] = packed
    return Features(classes, rows, bits)


def features_of(given: Any) -> Features:
    if isinstance(given, Features):
        return given
    if is_table(given):
        return read_features(given)
    tables = {}
    for kind in dict.fromkeys(kind for classes in given.values() for kind in classes):
        width = len(next(classes[kind] for classes in given.values() if kind in classes))
        rows = [classes.get(kind, [0] * width) for classes in given.values()]
        if set(map(len, rows)) != {width} or not np.isin(flags := np.array(rows), (0, 1)).all():
            raise InputError(
                f"class {kind!r} is not valid; give each node {width} zeros or ones in it"
            )
        tables[kind] = list(map(str, range(width))), flags.astype(bool)
    return _packed(given, tables, "the mapping of features")


def read_features(path: Any, *, encoding: str | None = None) -> Features:
    """Read the features of nodes from a file, for use with a `Placer`.

    The file is a table with a header and one row for each node, whose name is in the first column
    or in the one with the heading `node`.
    A column of zeros and ones with the header `class:feature` is one feature of that class. Any
    other column becomes a class of its own, with one feature for each distinct value.

    Args:
        path: The path of a text file, Parquet file or workbook, or else a data frame. It may also
            be a SNAP file NAME.feat that has NAME.featnames beside it.
        encoding: The text encoding of the file, if it is not UTF-8.

    Returns:
        An object to pass to `Placer` as `features`. Its `classes` is a dictionary from each class
        to the names of its features.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("features.csv").write_text("node,likes:tea,city\\n1,1,Oslo\\n2,0,Rome\\n")
        >>> coterie.read_features("features.csv").classes
        {'likes': ['tea'], 'city': ['Oslo', 'Rome']}
    """
    is_snap = isinstance(path, str | os.PathLike) and Path(path).suffix == ".feat"
    with open_table(path, "features", encoding=encoding, header=not is_snap) as source:
        if not source.sample:
            raise InputError(
                f"{source.label} has no features; it needs a header line and a row for each node"
            )
        places = _node_first(source)
        if is_snap:
            headings = _snap_headings(Path(path), encoding)
            _check_snap_rows(source, len(headings))
        else:
            headings = [source.headings[place] for place in places[1:]]
        blocks = [
            (numbers.tolist(), [each.strings() for each in cells])
            for cells, numbers in source.blocks(places)
        ]
    lines = [number for numbers, _ in blocks for number in numbers]
    table = np.concatenate([np.array(columns, object).T for _, columns in blocks])
    for row in np.flatnonzero(table[:, 0] == "")[:1]:
        raise InputError(
            f"{source.where(lines[row])}: the first field is empty; put the node's name there"
        )
    parts: dict[str, list[tuple[str, Array]]] = {}
    for place, heading in enumerate(headings, 1):
        distinct, codes = np.unique(table[:, place], return_inverse=True)
        meanings = [_flag(value) for value in distinct]
        kind, name = [*re.split("[:;]", heading, maxsplit=1), heading][:2]
        if None not in meanings:
            parts.setdefault(kind, []).append((name, np.array(meanings)[codes]))
        elif name != heading:
            row = next(row for row, code in enumerate(codes) if meanings[code] is None)
            raise InputError(
                f"{source.where(lines[row])}: {table[row, place]!r} under {heading!r} is not 0"
                " or 1; correct the value"
            )
        else:
            parts.setdefault(kind, []).extend(
                (value, codes == code) for code, value in enumerate(distinct) if value
            )
    tables = {
        kind: ([name for name, _ in found], np.stack([flags for _, flags in found], 1))
        for kind, found in parts.items()
    }
    return _packed(table[:, 0], tables, source.label, lambda row: source.where(lines[row]))


def _node_first(table: Table) -> list[int]:
    """The column of the nodes, and then those of the features. Row numbers are neither."""
    unnamed = [place for place in table.indexes if is_index(table.headings[place])]
    first = min((place for place in range(table.width) if place not in table.indexes), default=0)
    headed = [at for at in headed_node_columns(table, None) if at in (first, *table.indexes)]
    headed = headed or [at for at, each in enumerate(table.headings) if plain(each) == "node"]
    is_default = table.is_typed and all(counts_rows(table.sample, place) for place in unnamed)
    node = next(
        iter([*headed, *(at for at in table.indexes if at not in unnamed or not is_default), 0])
    )
    return [node, *(place for place in range(table.width) if place not in (node, *unnamed))]


def _check_snap_rows(table: Table, count: int) -> None:
    for number, row in enumerate(table.sample, 1):
        if len(row) != count + 1:
            raise InputError(
                f"{table.where(number)}: the line has {len(row) - 1} values, but there are {count}"
                " feature columns; match the .featnames file"
            )


def _snap_headings(path: Path, encoding: str | None) -> list[str]:
    with TextStream(path.with_suffix(".featnames"), encoding) as stream:
        return [
            text.strip().partition(" ")[2] for _, text in stream.decoded_lines() if text.strip()
        ]
