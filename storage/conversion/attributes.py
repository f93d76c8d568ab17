"""The attributes that a conversion has read, put in the order of the numbered nodes."""

from collections.abc import Iterator
from unicodedata import normalize

import numpy as np

from coterie.storage.graph.attributes import MISSING, Attribute
from coterie.storage.graph.names import Names
from coterie.storage.reading.attribute_types import combined
from coterie.storage.reading.edges import NodeRows, Reading
from coterie.storage.reading.tables.finder import Finder
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted
from coterie.storage.runtime.types import Array

_ASCII = 127


def attributes_of(reading: Reading, names: Names) -> Iterator[tuple[str, Attribute]]:
    """A value from a later source, such as the node table, takes the place of an earlier one."""
    found: dict[int, Array] = {}  # the nodes of each source; attributes of one file share them
    for rows in reading.node_rows:
        if id(rows.nodes) not in found:
            found[id(rows.nodes)] = _nodes_in(rows, names)
            _doubt_accents(rows, names, reading)
    for name in dict.fromkeys(name for rows in reading.node_rows for name in rows.attributes):
        parts = [
            (rows.attributes[name], _row_of_each(rows, name, found[id(rows.nodes)], names, reading))
            for rows in reading.node_rows
            if name in rows.attributes
        ]
        yield name, combined(name, parts, len(names))


def _nodes_in(rows: NodeRows, names: Names) -> Array:
    nodes = Finder(names).find(rows.nodes)
    for row in np.flatnonzero(nodes < 0).tolist():  # such as 1e+05, which is read as 100000
        number = float(rows.nodes.take(np.array([row])).strings()[0])
        nodes[row] = names.index(round(number))
    return nodes


def _doubt_accents(rows: NodeRows, names: Names, reading: Reading) -> None:
    """macOS writes an accent as a character of its own, so one name may have become two nodes."""
    cells = rows.nodes
    if cells.text is None or names.kind is not str:
        return
    odd = np.append(np.flatnonzero(cells.text > _ASCII), len(cells.text))
    has_accent = odd[odd.searchsorted(cells.codes)] < cells.codes + cells.lengths
    others = [
        other
        for name in cells.take(has_accent).strings()
        for other in {normalize("NFC", name), normalize("NFD", name)} - {name}
    ]
    for twin in np.flatnonzero(names.find_all(others) >= 0)[:1].tolist():
        reading.doubt(
            f"{rows.label}: {others[twin]!r} is two nodes, because its accents are encoded in two"
            " ways; normalise the names in the nodes and the edges alike, as to Unicode's NFC"
        )


def _row_of_each(rows: NodeRows, name: str, nodes: Array, names: Names, reading: Reading) -> Array:
    """For each node, the first row that gives it this attribute, or -1."""
    attribute, sources = rows.attributes[name], np.full(len(names), -1)
    given = np.flatnonzero(attribute.raw(np.arange(len(nodes))) != MISSING)
    sources[nodes[given[::-1]]] = given[::-1]
    later = given[sources[nodes[given]] != given]
    values = zip(later, attribute.of(later), attribute.of(sources[nodes[later]]), strict=True)
    clashes = [(row, own, first) for row, own, first in values if own != first]
    for row, own, first in clashes[:1]:
        cause = f"{names.at(nodes[row])!r} has the {name} {own!r}, but earlier it has {first!r}"
        if rows.where is not None and rows.numbers is not None:
            raise InputError(f"{rows.where(rows.numbers[row])}: {cause}; keep one of the two rows")
        reading.doubt(
            f"{rows.label}: {cause}, which is kept; in all, {counted(len(clashes), 'value')} of"
            f" {name!r} gave way to an earlier one"
        )
    return sources
