"""Nodes' binary features in named classes, packed into bits."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.reading.tables.sample import EMPTY_ROW, split_fields
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, Name, PathLike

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
    line_numbers: Sequence[int] = (),
) -> Features:
    names = [re.sub(r"^(-?\d+)\.0+$", r"\1", str(node)) for node in nodes]
    rows = {name: row for row, name in enumerate(names)}
    if len(rows) < len(names):
        repeated = next(name for row, name in enumerate(names) if rows[name] != row)
        where = f"{label}, line {line_numbers[rows[repeated]]}" if line_numbers else label
        raise InputError(
            f"{where}: node {repeated!r} appears twice; give each node one row, with its name in"
            " the first column"
        )
    if not tables:
        raise InputError(f"{label} has no feature; give each node a value in at least one class")
    classes = {kind: features for kind, (features, _) in tables.items()}
    bits = np.zeros((len(names), word_starts(classes)[-1]), np.uint64)
    for start, (_, flags) in zip(word_starts(classes), tables.values(), strict=False):
        packed = np.packbits(flags, 1, bitorder="little")
        bits.view(np.uint8)[:, 8 * start : 8 * start + packed.shape[1]] = packed
    return Features(classes, rows, bits)


def features_of(given: Features | PathLike | Mapping[Name, Mapping[str, Any]]) -> Features:
    if isinstance(given, Features):
        return given
    if isinstance(given, str | os.PathLike):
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


def read_features(path: PathLike, *, encoding: str | None = None) -> Features:
    """Read the features of nodes from a file, for use with a `Placer`.

    The file is a table with a header and one row for each node, whose name is in the first column.
    A column of zeros and ones with the header `class:feature` is one feature of that class. Any
    other column becomes a class of its own, with one feature for each distinct value.

    Args:
        path: The path of the table. It may also be a SNAP file NAME.feat that has NAME.featnames
            beside it.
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
    is_snap, rows = Path(path).suffix == ".feat", []
    with TextStream(path, encoding) as stream:
        lines = [line for line in stream.decoded_lines() if not EMPTY_ROW.fullmatch(line[1])]
        if len(lines) < 2 - is_snap:
            raise InputError(
                f"{path} has no features; it needs a header line and a row for each node"
            )
        delimiter = (
            " "
            if is_snap
            else max("\t,; ", key=lambda each: min(2, len(split_fields(lines[-1][1], each))))
        )
        if is_snap:
            headings, cure = _snap_headings(Path(path), encoding), "match the .featnames file"
        else:
            number, text = lines.pop(0)
            headings = split_fields(text, delimiter)[1:]
            cure = f"line {number} is read as the header, so complete it or remove any title"
        for number, text in lines:
            node, *values = split_fields(text, delimiter)
            if not node:
                raise stream.fault(number, "the first field is empty; put the node's name there")
            if len(values) > len(headings) or (is_snap and len(values) < len(headings)):
                raise stream.fault(
                    number,
                    f"the line has {len(values)} values, but there are {len(headings)} feature"
                    f" columns; {cure}",
                )
            rows.append([node, *values, *[""] * (len(headings) - len(values))])
    table = np.array(rows, object)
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
                f"{path}, line {lines[row][0]}: {table[row, place]!r} under {heading!r} is not 0"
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
    return _packed(table[:, 0], tables, os.fspath(path), [number for number, _ in lines])


def _snap_headings(path: Path, encoding: str | None) -> list[str]:
    with TextStream(path.with_suffix(".featnames"), encoding) as stream:
        return [
            text.strip().partition(" ")[2] for _, text in stream.decoded_lines() if text.strip()
        ]
