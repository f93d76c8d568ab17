"""Node-link JSON, as NetworkX, D3, graphology and Cytoscape write it."""

import json
from typing import Any

from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.formats.markup.json_reader import JsonReader
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted

_ENDS = (("source", "target"), ("from", "to"))
_NO_ATTRIBUTES = ("id", "key", "undirected")
_REPORTED_EDGES = 1 << 14


def read_node_link(stream: TextStream, job: Job) -> None:
    with Elements(stream, job, weights=("value",)) as elements:
        elements.node_types["*"] = "string"  # JSON's strings are no numbers
        _NodeLink(stream, job, elements).read()
        elements.finish()


class _NodeLink:
    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        self._stream, self._job, self._elements = stream, job, elements
        self._json = JsonReader(stream)
        self._ids: list[str] = []  # in order; a node without one has its position
        self._by_name: dict[str, str | None] = {}  # ids, or None where nodes share the name
        self._edge_list = ""  # the key of the list that has the edges
        self._has_ids = self._has_edge_list = False
        self._ends_are_integers = True

    def read(self) -> None:
        self._read_graph()
        if self._json.peek():
            raise self._json.fault("a second JSON value begins; keep one graph in a file")
        if not (self._elements.count or (self._ids and self._has_edge_list)):
            raise InputError(
                f"{self._stream.label} is JSON, but has no edges in a list called links, edges or"
                " elements; save the graph as node-link JSON, as networkx.node_link_data gives it"
            )
        self._elements.prefers_labels = not self._has_ids
        if self._ids:
            self._match_ends()

    def _read_graph(self, is_outermost: bool = True) -> None:
        if self._json.peek() == "[":
            self._read_list("elements")
            return
        for key in self._json.members():
            start = self._json.peek()
            if key in ("nodes", "links", "edges") and start == "[":
                self._read_list(key)
            elif key == "elements" and start in ("{", "[") and is_outermost:
                self._read_graph(is_outermost=False)
            elif key == "nodes" and start == "{":
                raise self._json.fault("the nodes are not in a list; save them as a list")
            elif key in ("directed", "options"):
                value = self._json.value()
                if value is True or (isinstance(value, dict) and value.get("type") == "directed"):
                    self._job.reading.note(DIRECTED)
            else:
                self._json.skip()

    def _read_list(self, key: str) -> None:
        self._has_edge_list |= key in ("links", "edges")
        for _ in self._json.members():
            self._json.peek()
            line, item = self._json.line, self._json.value()
            if key == "nodes" and not isinstance(item, dict):
                item = {"id": item}
            if not isinstance(item, dict):
                cause = 'an edge in JSON must be an object, such as {"source": 1, "target": 2}'
                raise self._stream.fault(line, f"{cause}; correct it, or save the edges as CSV")
            group, item = item.get("group") if "data" in item else None, _flat(item)
            ends = next((pair for pair in _ENDS if pair[0] in item or pair[1] in item), None)
            if key == "nodes" or (key == "elements" and (group == "nodes" or not ends)):
                self._add_node(line, item)
                continue
            if self._edge_list not in ("", key):
                cause = f"both {self._edge_list!r} and {key!r} hold edges; keep one of these lists"
                raise self._stream.fault(line, cause)
            self._edge_list = key
            self._add_edge(line, item, ends or _ENDS[0])

    def _add_node(self, line: int, item: dict[str, Any]) -> None:
        node = _spelt(item.pop("id") if "id" in item else item.pop("key", None))
        if self._ids and bool(node) != self._has_ids:
            raise self._stream.fault(line, "only some nodes have an id; give every node one")
        self._has_ids, node = bool(node), node or str(len(self._ids))
        self._ids.append(node)
        attributes = _attributes(item)
        if name := attributes.get("name"):
            self._by_name[name] = None if name in self._by_name else node
        self._elements.node(line, node, attributes, item)

    def _add_edge(self, line: int, item: dict[str, Any], keys: tuple[str, str]) -> None:
        ends = []
        for key in keys:
            if isinstance(end := item.pop(key, None), dict):  # D3's layout puts the node here
                end = end.get("id", end.get("index", end.get("name")))
            if not (name := _spelt(end)):
                raise self._stream.fault(line, f"the edge has no {key}; add one")
            self._ends_are_integers &= type(end) is int and end >= 0
            ends.append(name)
        for key in _NO_ATTRIBUTES:
            item.pop(key, None)
        self._elements.edge(line, ends[0], ends[1], _attributes(item))
        if not self._elements.count % _REPORTED_EDGES:
            self._job.report(self._stream.consumed)

    def _match_ends(self) -> None:
        """Find whether the edges give their nodes' ids, positions or names."""
        label, reading, ids = self._stream.label, self._job.reading, self._ids
        ends, known = self._elements.ends(), set(ids)
        unknown = [end for end in ends if end not in known]
        fit_positions = self._ends_are_integers and all(int(end) < len(ids) for end in ends)
        by_name = [node for end in ends if (node := self._by_name.get(end))]
        if fit_positions and unknown:
            self._elements.rename_ends([ids[int(end)] for end in ends])
            (reading.note if len(unknown) == len(ends) else reading.doubt)(
                f"{label}: no node has the id {unknown[0]}, so the edges' ends are read as"
                " positions in the list of nodes, counted from 0"
            )
        elif fit_positions:
            if any(ids[int(end)] != end for end in ends):
                reading.note(f"{label}: the edges' ends are read as ids, and not as positions")
        elif len(by_name) == len(ends) and (unknown or not self._has_ids):
            self._elements.rename_ends(by_name)
            reading.note(f"{label}: the edges' ends are read as the nodes' names")
        elif unknown and not self._has_ids:
            raise InputError(
                f"{label}: the nodes have no ids, and the edges' ends, such as {unknown[0]!r}, are"
                " not all positions or unique names; give each node an id"
            )
        elif unknown:
            reading.doubt(
                f"{label}: the edges add {counted(len(unknown), 'node')} that the list of nodes"
                f" lacks, such as {unknown[0]!r}; check that the file is complete"
            )


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """An item's fields, with those that Cytoscape and graphology keep one level down."""
    if isinstance(data := item.get("data"), dict) and not item.keys() & {"id", "source", "from"}:
        return data
    if isinstance(item.get("attributes"), dict):
        inner = item.pop("attributes")
        if "key" in item:  # which outranks an attribute called id
            item.setdefault("id", item.pop("key"))
        return {**inner, **item}
    return item


def _spelt(value: Any) -> str:
    if isinstance(value, str):
        return value
    if type(value) is int or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def _attributes(item: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in item.items() if value is not None}
