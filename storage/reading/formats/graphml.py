"""GraphML, streamed through Expat. A node's name is its id.

Expat calls back into Python for each element, so this is by far the slowest reader.
"""

from xml.parsers import expat

import numpy as np

from coterie.storage.reading.arrays import checked_values, declare_nodes, edge_block
from coterie.storage.reading.edges import DIRECTED, PROBABILITY, WEIGHT
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import chosen_columns
from coterie.storage.reading.tables.headings import meanings
from coterie.storage.reading.text.streams import LONGEST_LINE, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB

_BATCH = 1 << 14
_DEEPEST = 1000
_LONGEST_VALUE = 1000


def read_graphml(stream: TextStream, job: Job) -> None:
    _Reader(stream, job).run()


class _Reader:
    def __init__(self, stream: TextStream, job: Job) -> None:
        self._stream, self._job = stream, job
        self._parser = expat.ParserCreate("utf-8" if stream.recoded else None, " ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text = ""
        self._key_names: dict[str, str] = {}  # of edges' data, by id
        self._defaults: dict[str, str] = {}
        self._chosen: dict[str, str] | None = None  # a key's name, by role
        self._data: dict[str, str] = {}
        self._nodes: list[str] = []
        self._edges: list[tuple[object, ...]] = []  # line, source, target, values
        self._edge_count = self._declared_edges = -1

    def run(self) -> None:
        fed = 0
        try:
            while data := self._stream.read(MIB):
                self._parser.Parse(data)
                fed += len(data)
                if fed - self._parser.CurrentByteIndex > LONGEST_LINE:
                    raise self._fault(f"a tag is longer than {LONGEST_LINE // MIB} MiB; remove it")
                self._job.report(self._stream.consumed)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"not valid XML ({expat.ErrorString(error.code)}); check that the file is whole"
            raise self._stream.fault(error.lineno, cause) from None
        except (LookupError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise self._fault(f"{error}; name the file's --encoding") from None
        if self._chosen is None:
            raise InputError(f"{self._stream.label} holds no <graph>; name a GraphML file")
        self._flush()
        if self._declared_edges not in (-1, self._edge_count):
            raise InputError(
                f"{self._stream.label}: {self._declared_edges:,} edges are declared, but there are"
                f" {self._edge_count:,}; correct parse.edges"
            )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, self._text = tag.rpartition(" ")[2], ""
        self._open.append((tag, attributes))
        if len(self._open) > _DEEPEST or tag == "hyperedge":
            raise self._fault(f"<{tag}> is a hyperedge or nested too deep; remove it")
        if tag == "key" and attributes.get("for", "all") in ("edge", "all"):
            key = self._required("id")
            self._key_names[key] = attributes.get("attr.name", key)
        elif tag == "graph":
            self._begin_graph(attributes)
        elif tag in ("node", "edge") and self._chosen is None:
            raise self._fault(f"<{tag}> stands outside a <graph>; name a GraphML file")
        elif tag == "node":
            self._nodes.append(self._required("id"))
        elif tag == "edge":
            self._data = {}
        if attributes.get("edgedefault") == "directed" or attributes.get("directed") == "true":
            self._job.reading.note(DIRECTED)

    def _end(self, _: str) -> None:
        tag, attributes = self._open[-1]
        parent, around = self._open[-2] if len(self._open) > 1 else ("", {})
        if tag == "default" and parent == "key" and around.get("id") in self._key_names:
            self._defaults[self._key_names[around["id"]]] = self._text
        elif tag == "data" and parent == "edge":
            self._data[self._key_names.get(attributes.get("key", ""), "")] = self._text
        elif tag == "edge":
            values = [self._value(*chosen) for chosen in (self._chosen or {}).items()]
            ends = self._required("source"), self._required("target")
            self._edges.append((self._parser.CurrentLineNumber, *ends, *values))
            self._edge_count += 1
        self._open.pop()
        if len(self._edges) + len(self._nodes) >= _BATCH:
            self._flush()

    def _characters(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_LONGEST_VALUE]

    def _begin_graph(self, attributes: dict[str, str]) -> None:
        if self._chosen is not None:
            if len(self._open) == 2:
                raise self._fault("a second graph begins; keep one graph in a file")
            return
        names = list(dict.fromkeys(self._key_names.values()))
        known = {role: names[place] for role, place in meanings(names).items()}
        for role, name in chosen_columns(self._job.options).items():
            if name not in names:
                raise self._fault(f"edges have no {name!r}; give --{role}-column one of {names}")
            known = {other: key for other, key in known.items() if key != name} | {role: str(name)}
        self._chosen = {role: known[role] for role in (PROBABILITY, WEIGHT) if role in known}
        layout = Layout(columns=dict.fromkeys(self._chosen, 0))
        if unread := [name for name in names if name not in self._chosen.values()]:
            layout.notes.append(f"not read: the edges' {', '.join(map(repr, unread))}")
        self._job.begin(self._stream.label, layout)
        declared = attributes.get("parse.edges", "")
        self._edge_count, self._declared_edges = 0, int(declared) if declared.isdecimal() else -1

    def _value(self, role: str, name: str) -> float:
        text = self._data.get(name, self._defaults.get(name, "")).strip()
        try:
            scale = self._job.options.get("probability_scale") if role == PROBABILITY else None
            return float(text) / (scale or 1)
        except ValueError:
            cause = f"{text!r} is not a {role}" if text else f"the edge has no {role}"
            raise self._fault(f"{cause}; put a number there, or give its <key> a default") from None

    def _flush(self) -> None:
        roles = list(self._chosen or {})
        declare_nodes(np.array(self._nodes, object), len(roles), self._job.add)
        if self._edges:
            table = np.array(self._edges, object)
            values = np.empty((len(table), len(roles)), np.float32)
            for place, role in enumerate(roles):
                values[:, place] = checked_values(
                    role,
                    table[:, 3 + place],
                    lambda row: f"{self._stream.label}, line {table[row, 0]}",
                )
            self._job.add(edge_block(table[:, 1], table[:, 2], values))
        self._nodes, self._edges = [], []

    def _required(self, attribute: str) -> str:
        tag, attributes = self._open[-1]
        if not attributes.get(attribute):
            raise self._fault(f"<{tag}> has no {attribute}; add one")
        return attributes[attribute]

    def _refuse_entity(self, *_: object) -> None:
        raise self._fault("entities can expand without bound, and are refused; remove them")

    def _fault(self, message: str) -> InputError:
        return self._stream.fault(self._parser.CurrentLineNumber, message)
