"""Nodes and edges with named attributes, gathered from a file in whatever order it has them."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from coterie.storage.reading.arrays import declare_range, named_sink, value_table
from coterie.storage.reading.attribute_columns import add_attributes
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.entries import Entries
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.kernels.templates import read_plain_numbers
from coterie.storage.reading.options import ignored_columns
from coterie.storage.reading.tables.columns import chosen_columns, finish_layout
from coterie.storage.reading.tables.headings import meanings, plain, scale_for
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.reading.text_names import NameTable
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT

_BATCH = 1 << 14
_MOST_ATTRIBUTES = 20  # that are remembered, to be named in a note
_MOST_KEPT = 200  # attributes of nodes; each takes room for every node
_ROLES = (PROBABILITY, WEIGHT)
_LABELS = ("name", "label")


class Report(NamedTuple):
    """What a reader says of one node or edge."""

    line: int
    names: tuple[str, ...]  # a node's id, or an edge's two ends
    attributes: Mapping[str, str]
    typed: Mapping[str, Any]


class Run(NamedTuple):
    """Nodes or edges that are all like one report, in which markers stand for their values."""

    lines: Array
    by_marker: dict[str, Cells]

    def strings(self, value: str) -> list[str]:
        is_marker = value in self.by_marker
        return self.by_marker[value].strings() if is_marker else [value] * len(self.lines)


class Elements:
    """Collects the nodes and edges that a markup reader finds, and hands them to the job.

    `weights` are further attribute names that mean a weight, and `default_weight` is for an edge
    without one. With `prefers_labels`, nodes are named by their labels instead of their ids, if
    every node has a unique label.
    """

    def __init__(
        self,
        stream: TextStream,
        job: Job,
        *,
        weights: tuple[str, ...] = (),
        default_weight: float = math.nan,
        prefers_labels: bool = False,
    ) -> None:
        job.refuse(stream.label, "bipartite", "source_column", "target_column")
        job.refuse(stream.label, "time_column", "kind_column")
        self._stream, self._job, self._weights = stream, job, weights
        self._default_weight, self.prefers_labels = default_weight, prefers_labels
        self._ignored = set(map(str, ignored_columns(job.options)))
        self._chosen = {role: str(name) for role, name in chosen_columns(job.options).items()}
        self._keys = dict(self._chosen)  # the attribute of each role
        self._seen: dict[str, None] = {}  # the edges' attributes
        self._faults: dict[str, InputError] = {}  # the first, for each role
        self._spellings: dict[str, list[str]] = {}  # of a role's attribute, such as Weight
        self._numbers: dict[str, int] = {}  # of the edges' ends, by id
        self._nodes: dict[str, None] = {}  # the ids of those that are listed
        self._clashes: dict[str, InputError] = {}  # by attribute, the first id with two labels
        wanted = job.options.get("name_attribute")
        self._labels: dict[str, dict[str, str]] = {
            key: {} for key in ([wanted] if wanted else _LABELS)
        }
        self._node_keys: dict[str, None] = {}
        self._attributes: dict[str, dict[str, Any]] = {}  # of the nodes, by name and then by id
        self.node_types: dict[str, str] = {}  # as the file declares them, by name; "*" for all
        self._ends: list[tuple[int, int]] = []
        self._values: list[tuple[float, ...]] = []  # the line, and then one for each role
        self._blocks: list[EdgeBlock] = []  # edges that are too few to be written yet
        self._entries = Entries()
        self._end_names, self._end_numbers = NameTable(), np.empty(0, np.int64)  # of runs' edges
        self._overheard: list[Report] | None = None
        self.reports = 0  # of single nodes and edges
        self._largest_chance = 0.0
        self.count = 0  # of edges

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._entries.__exit__()

    def declare(self, keys: list[str]) -> None:
        """Record these edge attributes, and find the probability and weight among them."""
        new = [key for key in keys if key not in self._seen]
        if not new:
            return
        free = [key for key in new if key not in (*self._ignored, *self._chosen.values())]
        found = {role: free[place] for role, place in meanings(free).items() if role in _ROLES}
        for key in free:
            if plain(key) in self._weights:
                found.setdefault(WEIGHT, key)
        self._keys = found | self._keys
        for role, own in self._keys.items():
            spellings = self._spellings.setdefault(role, [own])
            spellings += [key for key in free if key != own and key.lower() == own.lower()]
        remembered, used = len(self._seen) < _MOST_ATTRIBUTES, self._used()
        self._seen |= dict.fromkeys(key for key in new if remembered or key in used)

    def node(
        self,
        line: int,
        name: str,
        attributes: Mapping[str, str],
        typed: Mapping[str, Any] | None = None,
    ) -> None:
        """`typed` has the same attributes as objects, in a format that knows their types."""
        if self._overheard is not None:
            self._overheard.append(Report(line, (name,), attributes, typed or attributes))
            return
        self._nodes[name], self.reports = None, self.reports + 1
        for key, value in (typed or attributes).items():
            if key not in self._attributes and len(self._attributes) == _MOST_KEPT:
                self._job.reading.doubt(
                    f"{self._stream.label}: only the first {_MOST_KEPT} attributes of the nodes are"
                    f" kept; pass the others as a {option('node_table')}"
                )
            elif key not in self._ignored:
                self._attributes.setdefault(key, {})[name] = value
        if len(self._node_keys) < _MOST_ATTRIBUTES:
            self._node_keys |= dict.fromkeys(attributes)
        for key, labels in self._labels.items():
            if (label := attributes.get(key)) and labels.setdefault(name, label) != label:
                cause = f"{labels[name]!r} and {label!r} both have the id {name!r}"
                cure = (
                    f"give each node its own id, or pass {option('name_attribute', 'id')} to merge"
                    " them"
                )
                self._clashes.setdefault(key, self._stream.fault(line, f"{cause}; {cure}"))

    def edge(self, line: int, source: str, target: str, attributes: Mapping[str, str]) -> None:
        if self._overheard is not None:
            self._overheard.append(Report(line, (source, target), attributes, {}))
            return
        numbers, self.count, self.reports = self._numbers, self.count + 1, self.reports + 1
        if not attributes.keys() <= self._seen.keys():
            self.declare(list(attributes))
        self._ends.append(
            (numbers.setdefault(source, len(numbers)), numbers.setdefault(target, len(numbers)))
        )
        chance = self._value(line, PROBABILITY, attributes)
        self._values.append((line, chance, self._value(line, WEIGHT, attributes)))
        if len(self._ends) >= _BATCH:
            self._flush()

    @contextmanager
    def overheard(self) -> Iterator[list[Report]]:
        """Meanwhile, nodes and edges are only listed, and not added."""
        self._overheard = []
        try:
            yield self._overheard
        finally:
            self._overheard = None

    def add_run(self, report: Report, run: Run) -> None:
        """Add many at once. One with the same attributes must have been added by itself."""
        (self._add_nodes if len(report.names) == 1 else self._add_edges)(report, run)

    def _add_nodes(self, report: Report, run: Run) -> None:
        ids = run.strings(report.names[0])
        columns = {key: run.strings(value) for key, value in report.typed.items()}
        new = dict.fromkeys(ids)
        if len(new) < len(ids) or not new.keys().isdisjoint(self._nodes.keys()):  # labels may clash
            for row, (line, name) in enumerate(zip(run.lines.tolist(), ids, strict=True)):
                typed = {key: column[row] for key, column in columns.items()}
                self.node(line, name, {key: typed[key] for key in report.attributes}, typed)
            return
        self._nodes |= new
        for key, column in columns.items():
            if key in self._attributes:
                self._attributes[key].update(zip(ids, column, strict=True))
            if key in self._labels and report.attributes.get(key):
                self._labels[key].update(zip(ids, column, strict=True))

    def _add_edges(self, report: Report, run: Run) -> None:
        (sources, text), (targets, _) = (run.by_marker[end].spans() for end in report.names)
        ends, table, known = np.stack([sources, targets], 1), self._end_names, self._end_names.count
        assert text is not None
        table.intern(text, ends.reshape(-1), Buffers())
        if table.count > len(self._end_numbers):
            self._end_numbers = np.resize(self._end_numbers, 2 * table.count)
        (data, spans), numbers = table.spans(known), self._numbers
        new = Cells.of_spans(spans, data).strings()
        self._end_numbers[known : table.count] = [numbers.setdefault(n, len(numbers)) for n in new]
        values = np.stack([run.lines, *(self._values_in(report, run, role) for role in _ROLES)], 1)
        self.count += len(ends)
        self._flush(EdgeBlock(self._end_numbers[ends], values))

    def _values_in(self, report: Report, run: Run, role: str) -> Array:
        given = {k: v for k in self._spellings.get(role, ()) if (v := report.attributes.get(k))}
        values, first = np.full(len(run.lines), math.nan), next(iter(given.values()), "")
        if not given.keys() or run.by_marker.keys().isdisjoint(given.values()):
            return np.full(len(values), self._value(report.line, role, given))
        if first in run.by_marker:
            spans, text = run.by_marker[first].spans()
            assert text is not None
            read_plain_numbers(text, spans, values)
        if len(unusual := np.flatnonzero(np.isnan(values))):
            columns = {key: run.strings(value) for key, value in given.items()}
            for row in unusual.tolist():
                own = {key: column[row] for key, column in columns.items()}
                values[row] = self._value(int(run.lines[row]), role, own)
        return values

    def ends(self) -> list[str]:
        """The nodes that the edges name, each once."""
        return list(self._numbers)

    def rename_ends(self, ids: list[str]) -> None:
        """Say which node each of `ends` stands for, once all edges are in."""
        if len(set(ids)) < len(ids):
            raise InputError(f"{self._stream.label}: two nodes have one id; give each its own")
        self._numbers = {node: number for number, node in enumerate(ids)}

    def finish(self) -> None:
        self._flush()
        label, job = self._stream.label, self._job
        for role, key in self._chosen.items():
            if key not in self._seen and self.count:
                choices = list(self._seen)
                raise InputError(
                    f"{label}: the edges have no attribute {key!r}; give {option(role + '_column')}"
                    f" one of {choices}"
                )
        roles = [role for role in _ROLES if role in self._keys]
        for role in self._faults.keys() & roles:
            raise self._faults[role]
        layout = Layout(columns=dict.fromkeys(roles, 0))
        layout.scale = scale_for(self._keys.get(PROBABILITY, ""), self._largest_chance)
        finish_layout(label, layout, job.options)
        if unread := [k for k in self._seen if k not in (*self._used(), *self._ignored)]:
            layout.notes.append(
                f"these edge attributes are not read: {', '.join(map(repr, unread))}"
            )
        job.begin(label, layout)
        ids = [*self._numbers, *(node for node in self._nodes if node not in self._numbers)]
        names = self._names(ids)
        sink = named_sink(names, 0, job.add)
        for ends, table, *_ in self._entries.blocks():
            lines, columns = table[:, 0], {role: table[:, 1 + _ROLES.index(role)] for role in roles}
            for role, column in columns.items():
                column[np.isnan(column)] = self._default_weight if role == WEIGHT else math.nan
                for line in lines[np.isnan(column)][:1]:
                    raise self._stream.fault(
                        int(line),
                        f"the edge has no {role}; give every edge one, or pass"
                        f" {option('ignore_column', self._keys[role])}",
                    )
            values = value_table(
                job,
                columns,
                layout.scale,
                lambda row, at=lines: f"{label}, line {at[row]:.0f}",  # type: ignore[misc]
            )
            sink(EdgeBlock(ends, values.reshape(len(ends), len(roles))))
        declare_range(0, len(names), len(roles), sink)
        self._keep_attributes(ids, names)

    def _keep_attributes(self, ids: list[str], names: list[str]) -> None:
        """All but those that only repeat the nodes' names."""
        nodes = cache(lambda: Cells.of(names))
        for key, values in self._attributes.items():
            column = [None if (value := values.get(node)) == "" else value for node in ids]
            pairs = () if column == names else zip(column, names, strict=True)
            if any(str(value) != name for value, name in pairs if value is not None):
                is_typed = self.node_types.get(key, self.node_types.get("*")) == "string"
                add_attributes(self._job, self._stream.label, nodes(), {key: column}, is_typed)

    def _used(self) -> list[str]:
        return [key for spellings in self._spellings.values() for key in spellings]

    def _value(self, line: int, role: str, attributes: Mapping[str, str]) -> float:
        text = ""
        for key in self._spellings.get(role, ()):
            text = text or attributes.get(key, "").strip()
        try:
            return float(text) if text else math.nan
        except ValueError:
            cause = (
                f"{text[:40]!r} is not a {role}; put a number there, or pass"
                f" {option('ignore_column')}"
            )
            self._faults.setdefault(role, self._stream.fault(line, f"{cause} {self._keys[role]!r}"))
            return math.nan

    def _flush(self, run: EdgeBlock | None = None) -> None:
        """Write the edges so far. With a `run` to add, they may wait for more."""
        if self._ends:
            self._blocks.append(EdgeBlock(np.array(self._ends), np.array(self._values)))
            self._ends, self._values = [], []
        self._blocks += [] if run is None else [run]
        if sum(len(block.ends) for block in self._blocks) > (0 if run is None else _BATCH):
            ends = np.concatenate([block.ends for block in self._blocks])
            values = np.concatenate([block.values for block in self._blocks])
            self._largest_chance = np.fmax.reduce(values[:, 1], initial=self._largest_chance)
            self._entries.add(EdgeBlock(ends, values))
            self._blocks = []

    def _names(self, ids: list[str]) -> list[str]:
        label, reading = self._stream.label, self._job.reading
        wanted = self._job.options.get("name_attribute")
        if wanted == "id" and not self._labels[wanted]:
            return ids
        flaws: dict[str, str | None] = {}
        for key, labels in self._labels.items():
            if key in self._clashes:
                if wanted or self.prefers_labels:
                    raise self._clashes[key]
                reading.doubt(str(self._clashes[key]))
            names = [labels.get(node, "") for node in ids]
            flaw = flaws[key] = _flaw_in(key, ids, names)
            if wanted and flaw:
                choices = ["id", *self._node_keys]
                raise InputError(
                    f"{label}: {flaw}; correct that, or give {option('name_attribute')} one of"
                    f" {choices}"
                )
            if wanted or (self.prefers_labels and not flaw):
                return names
        for key, labels in self._labels.items():
            differing = [name for node, name in labels.items() if name != node]
            if differing and self.prefers_labels:
                reading.doubt(
                    f"{label}: {flaws[key]}, so all nodes keep their ids; pass"
                    f" {option('name_attribute', 'id')} to silence this warning"
                )
            elif differing:
                are_serial = all(re.fullmatch(r"n?\d+", each) for each in ids)
                (reading.doubt if are_serial else reading.note)(
                    f"{label}: nodes are named by their ids, but have a {key} too, such as"
                    f" {' and '.join(map(repr, differing[:2]))}; pass"
                    f" {option('name_attribute', key)} to use that, or"
                    f" {option('name_attribute', 'id')}"
                )
            if differing:
                break
        return ids


def _flaw_in(key: str, ids: list[str], names: list[str]) -> str | None:
    if all(names) and len(set(names)) == len(names):
        return None
    owners: dict[str, str] = {}
    for node, name in zip(ids, names, strict=True):
        if not name:
            return f"node {node!r} has no {key}"
        if owners.setdefault(name, node) != node:
            return f"nodes {owners[name]!r} and {node!r} both have the {key} {name!r}"
    return None
