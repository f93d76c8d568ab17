"""Pajek's .net: numbered nodes with labels, then sections of edges between their numbers.

A project (.paj) has partitions and vectors too, which are passed over.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from coterie.storage.reading.arrays import declare_range, named_sink
from coterie.storage.reading.edges import DIRECTED, EdgeBlock, EdgeSink
from coterie.storage.reading.formats.lines import Block, block_size, count_up, scan_each
from coterie.storage.reading.formats.matrix import add_matrix
from coterie.storage.reading.grammar import ANY_FIELDS, PADDING, Layout, Shape
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ignored_columns
from coterie.storage.reading.tables.columns import finish_layout, role_of_values
from coterie.storage.reading.text.streams import NOT_UTF8, LongLineError, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.manifest import MAX_NODES

_SECTION = re.compile(rb"(?<![^\r\n])[ \t]*\*(\w*)([^\r\n]*)(\r\n?|\n)")
_VERTEX = re.compile(r'\s*(\d{1,19})(?:[ \t]++(?:"([^"]*)"|([^ \t]+)).*|\s*)')
_CONTENT = re.compile(rb"(?<![^\r\n])[ \t]*+[^\s%#]")
_EDGE = re.compile(rb"(?<![^\r\n])[ \t]*+\d++[ \t]++\d")
_RELATION = re.compile(rb"\s*:\s*(\d+)")
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")

# The number of lines before it, its section's name, the rest of that section's opening line, and
# its text.
_Part = tuple[int, str, bytes, bytes]


def read_pajek(stream: TextStream, job: Job) -> None:
    job.refuse(stream.label, "bipartite")
    _Network(stream, job).read()


class _Network:
    def __init__(self, stream: TextStream, job: Job) -> None:
        self._stream, self._job = stream, job
        # The count of all nodes, then that of the first mode if there are two.
        self._sizes: list[int] = []
        self._labels: dict[int, str] = {}
        self._relations: set[bytes] = set()
        self._lowest, self._highest = 1, 0  # of the numbers that edges use
        self._has_vertices, self._lines_before = False, job.reading.lines

    def read(self) -> None:
        layout = Layout(fields=ANY_FIELDS, comment_marks="%#", first_node=0)
        if not ignored_columns(self._job.options):
            layout.columns[role_of_values(self._job.options)], layout.default_value = 2, 1.0
            self._job.has_default_values = True
        finish_layout(self._stream.label, layout, self._job.options)
        self._job.begin(self._stream.label, layout)
        parts, held = self._own_parts(), []
        for part in parts:
            if part[1] == "vertices":
                self._read_vertices(part)
            elif part[1]:
                held.append(part)
                break
        if not self._has_vertices or max(self._sizes, default=0) > MAX_NODES:
            raise InputError(f"{self._stream.label} lacks a valid line '*Vertices N'; add one")
        first = 0 if 0 in self._labels else 1
        count = (
            self._sizes[0] if self._sizes else len(self._labels) and max(self._labels) + 1 - first
        )
        if self._labels:
            layout.first_node, layout.nodes = first, count + first - 1
        else:  # only the edges can tell whether the numbers start at 0, or where they end
            layout.nodes = count if self._sizes else MAX_NODES
        names = self._names(first, count)
        sink = named_sink(names, first, self._job.add) if names else self._add_numbered
        for section, group in groupby(chain(held, parts), lambda part: part[1]):
            if section:
                self._read_links(section, group, layout, count, sink)
        if len(self._relations) > 1:
            self._job.reading.note(
                f"{self._stream.label} has {len(self._relations):,} relations, whose edges are"
                " merged into one graph; save a relation in a file of its own to read it alone"
            )
        if self._lowest == 0 and not self._labels:
            first, count = 0, max(count, self._highest + 1) if self._sizes else 0
            if self._sizes and count > self._sizes[0]:
                raise InputError(
                    f"{self._stream.label}: edges use both 0 and {self._highest:,}, which makes"
                    f" more than the {self._sizes[0]:,} declared nodes; correct the edges or the"
                    " declared count"
                )
        declare_range(first, first + count, len(layout.roles), sink)

    def _add_numbered(self, block: EdgeBlock) -> None:
        with self._job.lock:
            self._lowest = int(block.ends.min(initial=self._lowest))
            self._highest = int(block.ends.max(initial=self._highest))
        self._job.add(block)

    def _names(self, first: int, count: int) -> list[str] | None:
        wanted, label = self._job.options.get("name_attribute"), self._stream.label
        if wanted not in (None, "id", "label"):
            raise InputError(
                f"{label} has no attribute {wanted!r}; pass {option('name_attribute', 'id')} or"
                " label"
            )
        if wanted == "id" or all(str(number) == name for number, name in self._labels.items()):
            return None
        names = [self._labels.get(number, str(number)) for number in range(first, first + count)]
        seen: dict[str, int] = {}
        for number, name in enumerate(names, first):
            if seen.setdefault(name, number) != number:
                cause = f"{label}: nodes {seen[name]} and {number} are both labelled {name!r}"
                if wanted:
                    raise InputError(
                        f"{cause}; rename one, or pass {option('name_attribute', 'id')}"
                    )
                self._job.reading.doubt(
                    f"{cause}, so all nodes keep their numbers; pass"
                    f" {option('name_attribute', 'id')} to silence this warning"
                )
                return None
        return names

    def _read_vertices(self, part: _Part) -> None:
        before, _, words, text = part
        self._has_vertices, self._sizes = True, list(map(int, re.findall(rb"\s(\d{1,19})", words)))
        most = self._sizes[0] if self._sizes else MAX_NODES
        for line, raw in enumerate(text.splitlines(), before + 1):
            if not raw.strip() or raw.lstrip()[:1] in b"%#":
                continue
            try:
                match = _VERTEX.fullmatch(raw.decode())
            except UnicodeDecodeError:
                raise self._stream.fault(line, NOT_UTF8) from None
            if match:
                number = int(match[1])
                name = match[2] or match[3] or str(number)
                known = self._labels.setdefault(number, name)
                if known != name and self._job.options.get("name_attribute") != "id":
                    cause = f"{known!r} and {name!r} both have the number {number}; renumber one"
                    raise self._stream.fault(line, cause)
            if not match or int(match[1]) > most or {0, most} <= self._labels.keys():
                cause = f"a node's line must start with its number, from 1 to {most:,}; correct it"
                raise self._stream.fault(line, cause)

    def _read_links(
        self, section: str, parts: Iterator[_Part], layout: Layout, count: int, sink: EdgeSink
    ) -> None:
        first = next(parts)
        parts, job = chain([first], parts), self._job
        if section not in _LINKS:
            cause = f"the section *{section} cannot be read; save the network with *Edges or *Arcs"
            raise self._stream.fault(max(1, first[0]), cause)
        if section == "matrix":
            start = np.array([layout.first_node if self._labels else 1] * 2)
            rows, columns = count, count
            if len(self._sizes) > 1:  # a two-mode network has a row for each node of the first mode
                rows, columns = self._sizes[1], count - self._sizes[1]
                start[1] += rows
            matrix = Layout(columns={role_of_values(job.options): 2}, scale=layout.scale)

            def add(block: EdgeBlock) -> None:
                sink(EdgeBlock(block.ends + start, block.values[:, : len(layout.roles)]))

            add_matrix(self._stream.label, self._rows(parts, rows, columns), matrix, job, add)
            job.has_default_values = bool(layout.roles)
            return
        if section.endswith("list"):
            layout = replace(layout, shape=Shape.ROW)

        def blocks() -> Iterator[Block]:
            for *_, text in parts:
                if section.startswith("arcs") and re.search(rb"(^|[\r\n])\s*\d", text):
                    job.reading.note(DIRECTED)
                yield Block(bytearray(text + bytes(PADDING)), len(text), layout)

        reading = job.reading
        counted = reading.lines - self._lines_before  # `count_up` counts these again
        count_up(self._stream, scan_each(self._stream, blocks(), job, sink), first[0], job)
        reading.lines -= counted
        reading.lines_without_edges -= counted

    def _rows(
        self, parts: Iterator[_Part], rows: int, columns: int
    ) -> Iterator[tuple[int, int, Array]]:
        """Yield matrix rows. One may span several lines, and each relation has its own matrix."""
        row, numbers, line = 0, np.empty(0), 0
        for before, _, _, text in parts:
            for line, raw in enumerate(text.splitlines(), before + 1):
                fields = [] if raw.lstrip()[:1] in (b"%", b"#") else raw.split()
                try:
                    numbers = np.concatenate([numbers, np.array(fields, np.float64)])
                except ValueError:
                    raise self._stream.fault(
                        line, "the matrix row has an entry that is not a number; correct it"
                    ) from None
                while columns > 0 and len(numbers) >= columns:
                    yield line, row % max(1, rows), numbers[:columns]
                    row, numbers = row + 1, numbers[columns:]
        if len(numbers) or not row or not rows or row % rows:
            cause = (
                f"the matrix does not have {rows:,} rows of {columns:,} numbers; check that it is"
                " complete"
            )
            raise self._stream.fault(line, cause)

    def _own_parts(self) -> Iterator[_Part]:
        """Yield the parts of the first network. One that is skipped has no section's name."""
        is_own, has_begun = True, False
        for part in self._cut():
            section = part[1]
            if section == "network" and has_begun:
                self._job.reading.doubt(
                    f"{self._stream.label} holds several networks, and only the first is read;"
                    " save another in a file of its own"
                )
                return
            is_own = section == "network" or (is_own and section not in _OTHER_OBJECTS)
            if is_own and section in ("vertices", *_LINKS):
                has_begun = True
                if relation := _RELATION.match(part[2]):
                    self._relations.add(relation[1])
                yield part
            elif is_own and section != "network":
                self._skip(part, has_begun)
                yield part[0], "", b"", b""

    def _skip(self, part: _Part, has_begun: bool) -> None:
        """Pass over a title, a description or an unknown line, unless edges may go with it."""
        before, section, _, text = part
        is_prose = section in ("", "description")
        if has_begun and (found := (_EDGE if is_prose else _CONTENT).search(text)):
            raise self._stream.fault(
                before + len(text[: found.end()].splitlines()),
                f"the section *{section} cannot be read; remove it, or put *Edges or *Arcs above"
                " this line if it is an edge",
            )
        if not is_prose:
            self._job.reading.note(f"{self._stream.label}: the line *{section.title()} is skipped")

    def _cut(self) -> Iterator[_Part]:
        """Cut the file into parts, each within one section. A section's opening line is blanked."""
        section, words, lines = "", b"", 0
        try:
            for text, size in self._stream.blocks(block_size(self._job)):
                openings = list(_SECTION.finditer(text, 0, size)) if b"*" in text else []
                ends = [*(opening.start() for opening in openings), size]
                for opening, end in zip([None, *openings], ends, strict=True):
                    if opening:
                        section, words = opening[1].decode().lower(), bytes(opening[2])
                    if part := bytes(text[opening.start(3) if opening else 0 : end]):
                        yield lines, section, words, part
                        lines += part.count(b"\n") + part.count(b"\r") - part.count(b"\r\n")
        except LongLineError:
            raise self._stream.long_line(lines + 1) from None
