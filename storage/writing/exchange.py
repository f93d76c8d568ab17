"""A whole graph in the formats of other programs. Each warns of what it cannot hold."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO, Any
from xml.sax.saxutils import escape

import numpy as np

from coterie.storage.graph.arcs import arcs_of, links_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.stretches import Stretch
from coterie.storage.reading.cells import Cells
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT
from coterie.storage.writing.graph_text import texts_of
from coterie.storage.writing.lines import Spelling
from coterie.storage.writing.records import record_blocks, record_headings
from coterie.storage.writing.tables import as_text, name_cells, write_parquet
from coterie.storage.writing.templates import SLOT, filled, spelling_of

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_XML_TYPES = {int: "long", float: "double", bool: "boolean"}
_GML_KEY = r"(?!id$|label$)[A-Za-z]\w*"
XML_START = '<?xml version="1.0" encoding="UTF-8"?>'
GRAPHML_START = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'


def in_xml(name: object) -> str:
    """Escape a name for use in an XML attribute or between tags."""
    if _NOT_IN_XML.search(text := str(name)):
        raise InputError(
            f"the name {text!r} has a character that XML forbids; choose another format"
        )
    return escape(text, _XML_ENTITIES)


def xml_type(column: list[Any]) -> str:
    kinds = set(map(type, column)) - {type(None)}
    return (
        _XML_TYPES.get(kinds.pop(), "string") if len(kinds) == 1 else "string" if kinds else "long"
    )


@dataclass
class Output:
    graph: FastGraph
    file: IO[bytes]
    threads: int
    progress: Progress
    columns: dict[str, list[Any]] = field(default_factory=dict)  # a value or None for each node

    def node_values(self, template: str, keys: list[str] | None = None) -> Iterator[str]:
        """For each node, the template filled with each heading, or its key, and the value."""
        columns = list(zip(keys or self.columns, self.columns.values(), strict=True))
        for node in range(len(self.graph.names)):
            values = ((key, column[node]) for key, column in columns)
            yield "".join(
                template.format(in_xml(key), in_xml(as_text(value)))
                for key, value in values
                if value is not None
            )

    def node_types(self) -> Iterator[tuple[str, str]]:
        """Each heading with its type, which GraphML and GEXF name alike."""
        for key, column in self.columns.items():
            yield in_xml(key), xml_type(column)

    @property
    def direction(self) -> str:
        return "directed" if self.graph.is_directed else "undirected"

    @property
    def roles(self) -> tuple[str, ...]:
        """Those that every format has a place for. Parquet holds all columns."""
        return tuple(role for role in (PROBABILITY, WEIGHT) if role in self.graph.roles)

    def lines(self, lines: Iterable[str]) -> None:
        self.file.writelines(f"{line}\n".encode() for line in lines)

    def edges(
        self, template: str, roles: tuple[str, ...], names: list[str] | None = None, first: int = 0
    ) -> None:
        """Each arc, or each edge with its later node first. Unnamed nodes count from `first`."""
        spelling = Spelling() if names is None else spelling_of(names)

        def text(stretch: Stretch) -> Array:
            ends, values = stretch.once(later_first=True)
            return filled(template + "\n", ends + first, values, spelling)

        stretches = links_of(self.graph, roles)
        self.file.writelines(texts_of(stretches, text, self.threads, self.progress))

    def one_role(self, title: str) -> tuple[str, ...]:
        """The role for a format with one value per edge. Warns if probabilities are lost."""
        if len(self.roles) > 1:
            _warn(title, "probabilities as well as weights")
        return self.roles[-1:]


def _warn(title: str, lost: str) -> None:
    log.warning("%s cannot store %s; CSV, Parquet and GraphML keep everything", title, lost)


def _write_graphml(out: Output) -> None:
    names = list(map(in_xml, out.graph.names))
    keys = (f'<key id="{r}" for="edge" attr.name="{r}" attr.type="double"/>' for r in out.roles)
    out.lines([XML_START, GRAPHML_START, *keys])
    ids = list(out.columns)
    for place, key in enumerate(ids):
        while key in out.roles or key in ids[:place]:  # nodes and edges share one set of ids
            key = ids[place] = f"node_{key}"
    out.lines(
        f'<key id="{in_xml(key)}" for="node" attr.name="{k}" attr.type="{t}"/>'
        for key, (k, t) in zip(ids, out.node_types(), strict=True)
    )
    out.lines([f'<graph edgedefault="{out.direction}">'])
    nodes = zip(names, out.node_values('<data key="{}">{}</data>', ids), strict=True)
    out.lines(f'<node id="{n}">{held}</node>' if held else f'<node id="{n}"/>' for n, held in nodes)
    data = "".join(f'<data key="{role}">{SLOT}</data>' for role in out.roles)
    out.edges(f'<edge source="{SLOT}" target="{SLOT}">{data}</edge>', out.roles, names)
    out.lines(["</graph></graphml>"])


def _write_gexf(out: Output) -> None:
    names, is_uncertain = list(map(in_xml, out.graph.names)), PROBABILITY in out.roles
    root = '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    column = f'<attribute id="0" title="{PROBABILITY}" type="double"/>'
    out.lines([XML_START, root, f'<graph defaultedgetype="{out.direction}" mode="static">'])
    out.lines([f'<attributes class="edge" mode="static">{column}</attributes>'] * is_uncertain)
    if keys := "".join(
        f'<attribute id="{k}" title="{k}" type="{t}"/>' for k, t in out.node_types()
    ):
        out.lines([f'<attributes class="node" mode="static">{keys}</attributes>'])
    out.lines(["<nodes>"])
    for name, held in zip(names, out.node_values('<attvalue for="{}" value="{}"/>'), strict=True):
        end = f"><attvalues>{held}</attvalues></node>" if held else "/>"
        out.lines([f'<node id="{name}" label="{name}"{end}'])
    out.lines(["</nodes>", "<edges>"])
    weight = f' weight="{SLOT}"' * (WEIGHT in out.roles)
    chance = f'<attvalues><attvalue for="0" value="{SLOT}"/></attvalues>' * is_uncertain
    edge = f'<edge source="{SLOT}" target="{SLOT}"{weight}>{chance}</edge>'
    out.edges(edge, out.roles[::-1], names)
    out.lines(["</edges></graph></gexf>"])


def _write_gml(out: Output) -> None:
    def in_gml(name: object) -> str:
        return re.sub('[^ -~]|["&]', lambda found: f"&#{ord(found[0])};", str(name))

    def pair(key: str, value: object) -> str:
        if type(value) is float:  # GML has no number without a point before its exponent
            return f" {key} {np.format_float_positional(value, trim='0')}"
        return f" {key} {value}" if type(value) is int else f' {key} "{in_gml(as_text(value))}"'

    kept = {k: column for k, column in out.columns.items() if re.fullmatch(_GML_KEY, k, re.ASCII)}
    if lost := out.columns.keys() - kept.keys():
        _warn("GML", f"attributes with the names {', '.join(map(repr, sorted(lost)))}")
    out.lines(["graph [", f"  directed {int(out.graph.is_directed)}"])
    for number, name in enumerate(out.graph.names):
        held = "".join(
            pair(k, each[number]) for k, each in kept.items() if each[number] is not None
        )
        out.lines([f'  node [ id {number} label "{in_gml(name)}"{held} ]'])
    values = "".join(f" {role} {SLOT}" for role in out.roles)
    out.edges(f"  edge [ source {SLOT} target {SLOT}{values} ]", out.roles)
    out.lines(["]"])


def _write_mtx(out: Output) -> None:
    names, roles = out.graph.names, out.one_role("Matrix Market")
    count = len(names)
    if count and (names.at(0), names.at(count - 1)) != (1, count):
        _warn("Matrix Market", "node names, so the nodes are numbered from 1 in order of name")
    entries, shape = out.graph.num_edges, "symmetric"
    if out.graph.is_directed:
        entries = int(np.count_nonzero(arcs_of(out.graph, None, "out")[0].weights))
        shape = "general"
    out.lines([f"%%MatrixMarket matrix coordinate {'real' if roles else 'pattern'} {shape}"])
    out.lines([*(f"% {role}" for role in roles), f"{count} {count} {entries}"])
    out.edges(" ".join(SLOT * (2 + len(roles))), roles, first=1)


def _write_pajek(out: Output) -> None:
    roles = out.one_role("Pajek")
    if roles == (PROBABILITY,):
        log.warning(
            "the probabilities are written as Pajek weights; read them back with"
            f" {option('probability_column', 3)}"
        )
    out.lines([f"*Vertices {len(out.graph.names)}"])
    names = _checked(out.graph.names, '["\r\n\0]', "Pajek")
    out.lines(f'{number} "{name}"' for number, name in enumerate(names, 1))
    out.lines(["*Arcs" if out.graph.is_directed else "*Edges"])
    out.edges(" ".join(SLOT * (2 + len(roles))), roles, first=1)


def _write_sif(out: Output) -> None:
    if out.roles:
        _warn("SIF", "probabilities or weights")
    names = list(_checked(out.graph.names, '[\t\r\n\0]|^[ "\ufeff]| $', "SIF"))
    out.edges(f"{SLOT}\tpp\t{SLOT}", (), names)
    alone = np.flatnonzero(np.diff(out.graph.starts()) == 0).tolist()
    out.lines(names[node] + "\t" * (not out.graph.num_edges) for node in alone)


def _checked(names: Iterable[object], forbidden: str, title: str) -> Iterator[str]:
    for name in map(str, names):
        if re.search(forbidden, name):
            raise InputError(f"{title} cannot hold the name {name!r}; export to GraphML or Parquet")
        yield name


def _write_parquet(out: Output) -> None:
    """Write a table of edges. As in an edge list, a node without edges is written as a loop."""
    if out.graph.has_details:
        headings = list(record_headings(out.graph).values())
        write_parquet(out.file, headings, record_blocks(out.graph, False, out.progress))
        return
    stretches, names = links_of(out.graph, out.graph.roles), out.graph.names

    def columns(ends: Array, values: Array) -> list[Cells]:
        return [*(name_cells(names, end) for end in ends.T), *map(Cells, values.T)]

    def blocks() -> Iterator[list[Cells]]:
        yield columns(np.empty((0, 2), np.int64), np.empty((0, len(out.graph.roles)), np.float32))
        for done, span in enumerate(stretches.spans, 1):
            yield columns(*stretches.load(span).once(loops=True))
            out.progress("writing", done, len(stretches.spans))

    write_parquet(out.file, ["source", "target", *out.graph.roles], blocks())


WRITERS: dict[str, Callable[[Output], None]] = {
    "graphml": _write_graphml,
    "gexf": _write_gexf,
    "gml": _write_gml,
    "mtx": _write_mtx,
    "pajek": _write_pajek,
    "sif": _write_sif,
    "parquet": _write_parquet,
}
