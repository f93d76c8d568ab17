"""GraphML, and Cytoscape's XGMML, which has the same nodes and edges."""

from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.formats.markup.xml_reader import Element, XmlReader
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError


def read_graphml(stream: TextStream, job: Job) -> None:
    with Elements(stream, job) as elements:
        reader = _GraphML(stream, job, elements)
        reader.run()
        if reader.declared_edges not in (None, elements.count):
            raise InputError(
                f"{stream.label}: {reader.declared_edges:,} edges are declared, but there are"
                f" {elements.count:,}; correct the attribute parse.edges"
            )
        elements.finish()


class _GraphML(XmlReader):
    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        super().__init__(stream, job, elements)
        self.declared_edges: int | None = None
        self._names: dict[str, str] = {}  # of keys, by id
        self._edge_keys: list[str] = []
        self._defaults: dict[str, str] = {}  # for edges
        self._node_defaults: dict[str, str] = {}

    def start(self, element: Element, parent: Element) -> None:
        attributes = element.attributes
        if element.tag == "graph" and len(self.open) <= 2:
            self.elements.declare(self._edge_keys)
            if attributes.get("parse.edges", "").isdecimal():
                self.declared_edges = int(attributes["parse.edges"][:20])
        elif element.tag == "att":  # XGMML's
            parent.data[attributes.get("name", "")] = attributes.get("value", "")
        is_directed = (
            attributes.get("edgedefault") == "directed" or attributes.get("directed") == "true"
        )
        if element.tag and is_directed:
            self.job.reading.note(DIRECTED)

    def end(self, element: Element, parent: Element, text: str) -> None:
        tag, attributes, data = element
        if tag == "default":
            parent.data["default"] = text
        elif tag == "key":
            key = self.required(element, "id")
            name = self._names[key] = attributes.get("attr.name", key)
            if attributes.get("for", "all") in ("edge", "all"):
                self._edge_keys.append(name)
                self._defaults |= {name: data["default"]} if data else {}
            if attributes.get("for", "all") in ("node", "all"):
                self.elements.node_types[name] = attributes.get("attr.type", "")
                self._node_defaults |= {name: data["default"]} if data else {}
        elif tag == "data" and (name := self._names.get(attributes.get("key", ""), "")):
            parent.data[name] = text
        elif tag == "node":
            label = {"label": attributes["label"]} if "label" in attributes else {}
            self.add_node(element, label | data, self._node_defaults)
        elif tag == "edge":
            weight = {"weight": attributes["weight"]} if "weight" in attributes else {}
            self.add_edge(element, self._defaults | weight | data)
