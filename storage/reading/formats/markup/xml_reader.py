"""XML, streamed through Expat within fixed limits."""

from abc import ABC, abstractmethod
from typing import NamedTuple
from xml.parsers import expat

from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.grammar import LONGEST_NAME
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import LONGEST_LINE, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB

_DEEPEST = 1000
_SEPARATOR = "\x01"  # Expat refuses a namespace that holds it, and XML forbids this character


class Element(NamedTuple):
    tag: str  # empty in a namespace other than the root's, and within such an element
    attributes: dict[str, str]
    data: dict[str, str]  # the values collected from its child elements


class XmlReader(ABC):
    """Subclasses see each element as it starts, and again with its text as it ends."""

    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        self.stream, self.job, self.elements = stream, job, elements
        self.open: list[Element] = []
        self.graphs = 0  # directly within the root
        self._parser = expat.ParserCreate("utf-8" if stream.recoded else None, _SEPARATOR)
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity
        self._text = self._namespace = ""

    @abstractmethod
    def start(self, element: Element, parent: Element) -> None: ...

    @abstractmethod
    def end(self, element: Element, parent: Element, text: str) -> None: ...

    def run(self) -> None:
        fed = 0
        try:
            while data := self.stream.read(MIB):
                self._parser.Parse(data)
                fed += len(data)
                if fed - self._parser.CurrentByteIndex > LONGEST_LINE:
                    raise self.fault(f"a tag is longer than {LONGEST_LINE // MIB} MiB; remove it")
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
            raise self.fault(f"{error}; give the file's encoding with --encoding") from None
        if not self.graphs:
            raise InputError(f"{self.stream.label} holds no <graph>; name a GraphML or GEXF file")

    def add_node(self, element: Element, attributes: dict[str, str]) -> None:
        self.elements.node(self._parser.CurrentLineNumber, self.required(element, "id"), attributes)

    def add_edge(self, element: Element, attributes: dict[str, str]) -> None:
        ends = self.required(element, "source"), self.required(element, "target")
        self.elements.edge(self._parser.CurrentLineNumber, *ends, attributes)

    def required(self, element: Element, attribute: str) -> str:
        if not element.attributes.get(attribute):
            raise self.fault(f"<{element.tag}> has no {attribute}; add one")
        return element.attributes[attribute]

    def fault(self, message: str) -> InputError:
        return self.stream.fault(self._parser.CurrentLineNumber, message)

    def _parent(self) -> Element:
        return self.open[-1] if self.open else Element("document", {}, {})

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        (namespace, _, tag), parent = name.rpartition(_SEPARATOR), self._parent()
        self._namespace, self._text = self._namespace if self.open else namespace, ""
        is_own = namespace in (self._namespace, "") and parent.tag not in ("", "data")
        element = Element(tag if is_own else "", attributes, {})
        if len(self.open) >= _DEEPEST or element.tag == "hyperedge":
            raise self.fault(f"<{tag}> is a hyperedge or nested too deep; remove it")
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
        self.end(element, self._parent(), self._text)

    def _characters(self, text: str) -> None:
        self._text = (self._text + text)[: LONGEST_NAME + 1] if self._text.strip() else text

    def _refuse_entity(self, *_: object) -> None:
        raise self.fault(
            "XML entity declarations are not allowed, because they can expand without limit;"
            " remove them"
        )
