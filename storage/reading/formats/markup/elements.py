"""Nodes and edges with named attributes, gathered from a file in whatever order it has them.

Each passes through Python, so these are by far the slowest formats.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from coterie.storage.reading.arrays import declare_range, named_sink, value_table
from coterie.storage.reading.attribute_columns import add_attributes
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.entries import Entries
from coterie.storage.reading.grammar import Layout
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import ignored_columns
from coterie.storage.reading.tables.columns import chosen_columns, finish_layout
from coterie.storage.reading.tables.headings import meanings, plain, scale_for
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT

_BATCH = 1 << 14
_MOST_ATTRIBUTES = 20  # that are remembered, to be named in a note
_MOST_KEPT = 200  # attributes of nodes; each takes room for every node
_ROLES = (PROBABILITY, WEIGHT)
_LABELS = ("name", "label")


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
        self._entries = Entries()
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
        self._nodes[name] = None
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
        numbers, self.count = self._numbers, self.count + 1
        if not attributes.keys() <= self._seen.keys():
            self.declare(list(attributes))
        self._ends.append(
            (numbers.setdefault(source, len(numbers)), numbers.setdefault(target, len(numbers)))
        )
        chance = self._value(line, PROBABILITY, attributes)
        self._values.append((line, chance, self._value(line, WEIGHT, attributes)))
        if len(self._ends) >= _BATCH:
            self._flush()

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
        names = self._names()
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
        self._keep_attributes(names)

    def _keep_attributes(self, names: list[str]) -> None:
        """All but those that only repeat the nodes' names."""
        ids, nodes = self._ids(), Cells.of(names)
        for key, values in self._attributes.items():
            column = [None if (value := values.get(node)) == "" else value for node in ids]
            if any(str(x) != name for x, name in zip(column, names, strict=True) if x is not None):
                is_typed = self.node_types.get(key, self.node_types.get("*")) == "string"
                add_attributes(self._job, self._stream.label, nodes, {key: column}, is_typed)

    def _ids(self) -> list[str]:
        return [*self._numbers, *(node for node in self._nodes if node not in self._numbers)]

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

    def _flush(self) -> None:
        if self._ends:
            values = np.array(self._values)
            self._largest_chance = np.fmax.reduce(values[:, 1], initial=self._largest_chance)
            self._entries.add(EdgeBlock(np.array(self._ends), values))
            self._ends, self._values = [], []

    def _names(self) -> list[str]:
        ids = self._ids()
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
    owners: dict[str, str] = {}
    for node, name in zip(ids, names, strict=True):
        if not name:
            return f"node {node!r} has no {key}"
        if owners.setdefault(name, node) != node:
            return f"nodes {owners[name]!r} and {node!r} both have the {key} {name!r}"
    return None
