"""Pajek's .net: numbered nodes with labels, then sections of edges between their numbers."""

import re
from collections.abc import Iterator

from coterie.storage.reading.arrays import declare_range, pack_names
from coterie.storage.reading.edges import DIRECTED, PROBABILITY, WEIGHT, EdgeBlock
from coterie.storage.reading.grammar import PADDING, Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.tables.columns import chosen_columns
from coterie.storage.reading.text.lines import Block, block_size, count_up, scan_each
from coterie.storage.reading.text.streams import NOT_UTF8, LongLineError, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.stores.manifest import MAX_NODES

_SECTION = re.compile(rb"(?<![^\r\n])[ \t]*\*(\w*)([^\r\n]*)(\r\n?|\n)")
_VERTEX = re.compile(r'\s*(\d{1,19})(?:[ \t]++(?:"([^"]*)"|([^ \t]+)).*|\s*)')
_ANY_NUMBER_OF_FIELDS = 2**31


def read_pajek(stream: TextStream, job: Job) -> None:
    role = PROBABILITY if PROBABILITY in chosen_columns(job.options) else WEIGHT
    columns = {"source": 0, "target": 1, role: 2}
    job.begin(stream.label, Layout(columns=columns))
    file = _Sections(stream, job)
    try:
        nodes, labels = file.vertices()
    except LongLineError:
        raise stream.long_line(file.lines + 1) from None
    if labels:
        text, spans = pack_names(_names(stream.label, nodes, labels))

    def sink(block: EdgeBlock) -> None:
        job.add(block._replace(ends=spans[block.ends - 1], text=text) if labels else block)

    declare_range(1, nodes + 1, 1, sink)
    edges = Layout(fields=_ANY_NUMBER_OF_FIELDS, columns=columns, nodes=nodes, comment_marks="%*")
    edges.default_value, edges.scale = 1.0, job.options.get("probability_scale") or 1.0
    rows = Layout(Shape.ROW, columns=columns, nodes=nodes, comment_marks="%*")
    count_up(stream, scan_each(stream, file.edge_blocks(edges, rows), job, sink), file.lines, job)
    job.has_default_values = True


def _names(label: str, nodes: int, labels: dict[int, str]) -> list[str]:
    names = [labels.get(number, str(number)) for number in range(1, nodes + 1)]
    seen: dict[str, int] = {}
    for number, name in enumerate(names, 1):
        if seen.setdefault(name, number) != number:
            raise InputError(
                f"{label}: nodes {seen[name]} and {number} are both labelled {name!r}; rename one"
            )
    return names


class _Sections:
    def __init__(self, stream: TextStream, job: Job) -> None:
        self._stream, self._job = stream, job
        self._parts = self._cut()
        self._held: list[tuple[str, bytes]] = []
        self.lines = 0

    def vertices(self) -> tuple[int, dict[int, str]]:
        """Read up to the first section of edges. Returns the number of nodes, and their labels."""
        nodes, labels = None, {}
        for section, part in self._parts:
            if section not in ("", "network", "vertices"):
                self._held.append((section, part))
                break
            for raw in part.splitlines():
                self.lines += 1
                if count := re.match(rb"\s*\*vertices\s+(\d{1,19})", raw, re.IGNORECASE):
                    nodes = int(count[1])
                elif raw.strip() and raw.lstrip()[:1] not in b"%*":
                    labels.update(self._vertex(raw, nodes or 0))
        if nodes is None or nodes > MAX_NODES:
            raise InputError(f"{self._stream.label} lacks a valid line '*Vertices N'; add one")
        return nodes, labels

    def edge_blocks(self, edges: Layout, rows: Layout) -> Iterator[Block]:
        layouts = {"edges": edges, "arcs": edges, "edgeslist": rows, "arcslist": rows}
        for parts in (self._held, self._parts):
            for section, part in parts:
                if section not in layouts:
                    raise InputError(
                        f"{self._stream.label}: the section *{section} cannot be read;"
                        " save one network with *Edges or *Arcs"
                    )
                if section.startswith("arcs") and re.search(rb"[\r\n]\s*\d", part):
                    self._job.reading.note(DIRECTED)
                yield Block(bytearray(part + bytes(PADDING)), len(part), layouts[section])

    def _vertex(self, raw: bytes, nodes: int) -> dict[int, str]:
        try:
            match = _VERTEX.fullmatch(raw.decode())
        except UnicodeDecodeError:
            raise self._stream.fault(self.lines, NOT_UTF8) from None
        if not match or not 1 <= int(match[1]) <= nodes:
            cause = f"a node's line starts with its number, from 1 to {nodes:,}; correct it"
            raise self._stream.fault(self.lines, cause)
        label = match[2] or match[3]
        return {int(match[1]): label} if label and label != match[1] else {}

    def _cut(self) -> Iterator[tuple[str, bytes]]:
        """Stretches of whole lines, each with the name of its section."""
        section = ""
        for text, size in self._stream.blocks(block_size(self._job)):
            start = 0
            for match in _SECTION.finditer(text, 0, size) if b"*" in text else ():
                if match.start() > start:
                    yield section, bytes(text[start : match.start()])
                section, start = match[1].decode().lower(), match.start()
            yield section, bytes(text[start:size])
