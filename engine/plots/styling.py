"""Applying a user's choices to a scene: its labels and its colours."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import members_by_label
from coterie.graphs.nodes import attribute_of
from coterie.plots.colouring import Key, Look, by_category, by_order
from coterie.plots.options import Style
from coterie.plots.scenes import Scene, label_of
from coterie.storage.graph.attributes import BOOLEAN, TEXT, WORDS
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option
from coterie.storage.writing.tables import as_text

_SAMPLE = 1000  # of a group's nodes, whose values decide its colour


class Subject(NamedTuple):
    """The nodes behind a scene's marks."""

    graph: FastGraph
    nodes: Array  # for each mark, the node that it is, or is named after
    grouped: tuple[Array, Array] | None = None  # if marks are groups: nodes, and the mark of each
    # What the members can be coloured by, besides attributes. Floats are a scale.
    own: Mapping[str, Callable[[], Array]] = {}


class Styled(NamedTuple):
    title: str
    labels: dict[int, str]  # by mark, the most important first
    required: int  # how many of those were asked for by name, or are queries
    looks: list[Look]
    colour_title: str
    key: Key


def styled(scene: Scene, subject: Subject, style: Style) -> Styled:
    labels, required = _labels(scene, subject, style)
    looks, heading, key = [Look(colour) for colour in scene.colours], "", Key()
    if (name := style.color_by) is not None:
        values, is_ordered = _values(scene, subject, name)
        own, key = by_order(values) if is_ordered else by_category(values, subject.grouped is None)
        how = "" if subject.grouped is None else "median " if is_ordered else "commonest "
        looks, heading = (
            own + looks[scene.members :],
            how * (name in subject.graph.attributes) + label_of(name),
        )
    title = scene.title if style.title is None else style.title
    return Styled(title, labels, required, looks, heading, key)


def _labels(scene: Scene, subject: Subject, style: Style) -> tuple[dict[int, str], int]:
    nodes, chosen = subject.nodes.copy(), []
    held, marks = subject.grouped or (nodes, np.arange(len(nodes)))
    for name in style.label_nodes:
        found = np.flatnonzero(held == (index := subject.graph.names.index(name)))
        if not len(found) or marks[found[0]] >= len(nodes):
            raise InputError(
                f"node {name!r} is not in the picture; leave it out of {option('label_nodes')}"
            )
        nodes[marks[found[0]]] = index  # a group is then named after it
        chosen.append(int(marks[found[0]]))
    first = dict.fromkeys([*range(scene.queries * (style.labels != "none")), *chosen])
    count = {"all": len(nodes), "members": scene.members}.get(style.labels, 0)
    ranked = [*np.argsort(-scene.amounts, kind="stable").tolist(), *range(scene.members, count)]
    texts: list[Any] = subject.graph.names.take(nodes)
    if style.label_by is not None:
        values = attribute_of(subject.graph, style.label_by).of(nodes)
        texts = [
            name if value is None else _spelt(value)
            for name, value in zip(texts, values, strict=True)
        ]
    forms = scene.label_forms or ["{}"] * len(nodes)
    order = dict.fromkeys([*first, *ranked[:count]])
    return {mark: forms[mark].replace("{}", label_of(texts[mark])) for mark in order}, len(first)


def _spelt(value: Any) -> str:
    return ", ".join(value) if isinstance(value, list) else as_text(value)


def _values(scene: Scene, subject: Subject, name: str) -> tuple[list[list[Any]], bool]:
    """For each mark but the outsiders, its nodes' values; and whether they have an order."""
    if name in subject.own and name not in subject.graph.attributes:
        own = subject.own[name]()
        return [[value] for value in own.tolist()], own.dtype.kind == "f"
    attribute = attribute_of(subject.graph, name)
    nodes, marks = subject.grouped or (subject.nodes, np.arange(len(subject.nodes)))
    members, starts = members_by_label(marks.astype(np.uint32), int(marks.max()) + 1)
    values = []
    for first, last in pairwise(starts[: scene.members + 1]):
        some = attribute.of(nodes[members[first : last : (last - first) // _SAMPLE + 1]])
        lists = (each if isinstance(each, list) else [each] for each in some if each is not None)
        values.append([value for each in lists for value in each])
    return values, attribute.type not in (TEXT, WORDS, BOOLEAN)
