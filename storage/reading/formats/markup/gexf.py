"""Gephi's GEXF. The default weight is 1, and a dynamic graph is read as its union over time."""

from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.formats.markup.xml_reader import Element, XmlReader
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import TextStream


def read_gexf(stream: TextStream, job: Job) -> None:
    with Elements(stream, job, default_weight=1.0) as elements:
        _Gexf(stream, job, elements).run()
        elements.finish()


class _Gexf(XmlReader):
    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        super().__init__(stream, job, elements)
        self._titles: dict[tuple[str, str], str] = {}  # of attributes, by class and id
        self._defaults: dict[str, str] = {}  # for edges
        self._node_defaults: dict[str, str] = {}

    def start(self, element: Element, parent: Element) -> None:
        tag, attributes, _ = element
        if tag in ("graph", "edge") and "directed" in map(
            attributes.get, ("defaultedgetype", "type")
        ):
            self.job.reading.note(DIRECTED)
        if tag == "attvalue" and len(self.open) > 2:
            owner, key = self.open[-3], attributes.get("for", attributes.get("id", ""))
            title, value = self._titles.get((owner.tag, key), key), attributes.get("value", "")
            if owner.data.setdefault(title, value) != value and owner.tag == "edge":
                self.job.reading.doubt(
                    f"{self.stream.label}: the edges' {title!r} changes over time, and the first"
                    " value is kept; export the time that you want from Gephi"
                )

    def end(self, element: Element, parent: Element, text: str) -> None:
        tag, attributes, data = element
        if tag == "default":
            parent.data["default"] = text
        elif tag == "attribute":
            key, owner = self.required(element, "id"), parent.attributes.get("class", "node")
            title = self._titles[owner, key] = attributes.get("title", key)
            self._defaults |= {title: data["default"]} if data and owner == "edge" else {}
            if owner == "node":
                self.elements.node_types[title] = attributes.get("type", "")
                self._node_defaults |= {title: data["default"]} if data else {}
        elif tag == "node":
            label = {"label": attributes.get("label", "")}
            self.add_node(element, label | data, self._node_defaults)
        elif tag == "edge":
            weight = {"weight": attributes["weight"]} if "weight" in attributes else {}
            data.pop("networkx_key", None)
            defaults = self._defaults
            if defaults and weight:  # the edge's own weight outranks a default, however spelt
                defaults = {key: each for key, each in defaults.items() if key.lower() != "weight"}
            self.add_edge(element, defaults | weight | data)
