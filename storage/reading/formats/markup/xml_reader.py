"""XML, streamed through Expat within fixed limits."""

import re
from abc import ABC, abstractmethod
from typing import NamedTuple
from xml.parsers import expat

from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.formats.markup.runs import feed_in_runs
from coterie.storage.reading.grammar import LONGEST_NAME
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.reading.text.xml_limits import SEPARATOR, LimitedXml
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.wording import option


class Element(NamedTuple):
    tag: str  # empty in a namespace other than the root's, and within such an element
    attributes: dict[str, str]
    data: dict[str, str]  # the values collected from its child elements


class XmlReader(ABC):
    """Subclasses see each element as it starts, and again with its text as it ends."""

    ELEMENT = re.compile(
        rb'<(node|edge)(?: [\w.]{1,40}+="[^"<>]{0,1000}+"){1,20}+ ?(?:/>|>'
        rb'(?:\s{0,200}+<data key="[^"<>]{1,200}+">[^<>]{0,1000}+</data>){0,200}+'
        rb"\s{0,200}+</\1>)[ \t\r\n]{0,200}+"
    )
    VALUES = re.compile(
        rb'(?: (?:id|source|target|weight|label)="|<data key="[^"]*">)'
        rb'(?P<text>(?<=")[^"]+(?=")|(?<=>)[^<]+)"?|"[^"]*"|>[^<]*'
    )

    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        self.stream, self.job, self.elements = stream, job, elements
        self.open: list[Element] = []
        self._document = Element("document", {}, {})
        self.graphs = 0  # directly within the root
        self._xml = LimitedXml(
            self._start, self._end, stream.fault, "utf-8" if stream.recoded else None
        )
        self._parser, self.fault = self._xml.parser, self._xml.fault
        self._parser.CharacterDataHandler = self._characters
        self._parser.XmlDeclHandler = self._declared
        self._parser.AttlistDeclHandler = self._attribute_declared
        self._text = self._namespace = ""
        self.is_utf8, self._declares_attributes = True, False

    @abstractmethod
    def start(self, element: Element, parent: Element) -> None: ...

    @abstractmethod
    def end(self, element: Element, parent: Element, text: str) -> None: ...

    def run(self) -> None:
        try:
            while data := self.stream.read(MIB):
                feed_in_runs(self, self.elements, data)
                self.job.report(self.stream.consumed)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = (
                f"not valid XML ({expat.ErrorString(error.code)}); check that the file is complete"
            )
            raise self.stream.fault(error.lineno, cause) from None
        except (LookupError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise self.fault(
                f"{error}; give the file's encoding with {option('encoding')}"
            ) from None
        if not self.graphs:
            raise InputError(f"{self.stream.label} holds no <graph>; name a GraphML or GEXF file")

    @property
    def may_skip(self) -> bool:
        return not (self._xml.unfinished or self._declares_attributes)

    def feed(self, data: bytes) -> None:
        self._xml.feed(data, self.stream.packed)

    def skip_lines(self, count: int) -> None:
        self.feed(b"\n" * count)

    def add_node(self, element: Element, own: dict[str, str], defaults: dict[str, str]) -> None:
        line = self._parser.CurrentLineNumber
        self.elements.node(line, self.required(element, "id"), own, defaults | own)

    def add_edge(self, element: Element, attributes: dict[str, str]) -> None:
        ends = self.required(element, "source"), self.required(element, "target")
        self.elements.edge(self._parser.CurrentLineNumber, *ends, attributes)

    def required(self, element: Element, attribute: str) -> str:
        if not element.attributes.get(attribute):
            raise self.fault(f"<{element.tag}> has no {attribute}; add one")
        return element.attributes[attribute]

    def _declared(self, version: str, encoding: str | None, standalone: int) -> None:
        self.is_utf8 = bool(self.stream.recoded) or (encoding or "utf-8").lower() == "utf-8"

    def _attribute_declared(self, *_: object) -> None:
        """Its values may then have a default, or lose their spaces, which only Expat knows."""
        self._declares_attributes = True

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        (namespace, _, tag), parent = (
            name.rpartition(SEPARATOR),
            self.open[-1] if self.open else self._document,
        )
        self._namespace, self._text = self._namespace if self.open else namespace, ""
        is_own = namespace in (self._namespace, "") and parent.tag not in ("", "data")
        element = Element(tag if is_own else "", attributes, {})
        if element.tag == "hyperedge":
            raise self.fault("a hyperedge cannot be read; replace it with edges")
        if element.tag == "graph" and len(self.open) <= 1:
            if self.graphs:
                raise self.fault("a second graph begins; keep one graph in a file")
            self.graphs = 1
        if element.tag in ("node", "edge") and not self.graphs:
            raise self.fault(f"<{tag}> is outside a <graph>; name a GraphML or GEXF file")
        self.open.append(element)
        self.start(element, parent)

    def _end(self, _: str) -> None:
        element = self.open.pop()
        self.end(element, self.open[-1] if self.open else self._document, self._text)

    def _characters(self, text: str) -> None:
        if self._text and not self._text.isspace():
            self._text = (self._text + text)[: LONGEST_NAME + 1]
        elif text.isspace() or not text[0].isspace():
            self._text = text
        else:  # a value may start on a line of its own
            self._text = text[text.rfind("\n", 0, len(text) - len(text.lstrip())) + 1 :]
