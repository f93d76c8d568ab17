"""Files that list nodes, such as queries and communities."""

import csv
from collections.abc import Iterator

from coterie.graph import Graph, opened
from coterie.storage.common import Name, PathLike
from coterie.storage.errors import InputError, UnknownNodeError
from coterie.storage.names import Names, from_text
from coterie.storage.reading.streams import TextStream


def read_node_lists(graph: Graph, path: PathLike) -> Iterator[list[Name]]:
    """The nodes on each line of a file."""
    names, found = opened(graph).names, False
    with TextStream(path) as stream:
        for number, line in stream.decoded_lines():
            try:
                nodes = _nodes_on(line.strip(), names)
            except UnknownNodeError as error:
                raise UnknownNodeError(f"{stream.label}, line {number}: {error}") from None
            if nodes:
                found = True
                yield nodes
    if not found:
        raise InputError(f"{stream.label} lists no nodes; give it a node, or several, on each line")


def _nodes_on(line: str, names: Names) -> list[Name]:
    """The graph settles where a name ends: the line is split in the first way that fits it."""
    if not line:
        return []
    splits = [[line]] + [
        [field.strip() for field in next(csv.reader([line], delimiter=each, skipinitialspace=True))]
        for each in "\t;, "
        if each in line or each == " "
    ]
    for fields in splits:
        nodes = [from_text(field, names.kind) for field in fields if field]
        if all(names.find(node) is not None for node in nodes):
            return nodes
    if line[0] in "#%":
        return []
    nodes = [from_text(field, names.kind) for field in splits[1] if field]
    for node in nodes:
        names.index(node)
    return nodes
