"""What a picture of a network shows, whichever library then draws it."""

from typing import Any, NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

MEMBER_COLOUR, QUERY_COLOUR, OUTSIDE_COLOUR = "#2b6cb0", "#dd6b20", "#b8bec7"
TEXT_COLOUR, FAINT_COLOUR = "#1a202c", "#7b8494"
_LONGEST_LABEL = 24


class Lines(NamedTuple):
    """Edges of one colour."""

    ends: Array  # positions in the scene's list of nodes
    colour: str
    opacities: Array
    widths: Array  # in points, for a page; a picture makes its own from the values
    values: Array


class Scene(NamedTuple):
    """The nodes come in order of importance: the queries, the other members, the outsiders."""

    title: str
    caption: str
    names: list[Any]
    facts: list[str]  # about each node, for a page that shows them on hover
    places: Array
    areas: Array  # in square points
    colours: list[str]
    lines: list[Lines]  # the last are drawn on top
    members: int
    amounts: Array  # for each member, what its area shows in a picture
    area_meaning: str
    line_meaning: str  # of the lines' values; empty if they have none
    roles: list[tuple[str, str]]  # what each colour means, the members' first
    queries: int = 0
    arrows: bool = False  # whether each line leads from its first end to its second
    label_forms: list[str] | None = None  # for marks that are groups; {} stands for a node's name

    @property
    def has_groups(self) -> bool:
        return self.label_forms is not None


def printable(name: object) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))


def label_of(name: object) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def degrees_in(ends: Array, count: int) -> Array:
    return np.bincount(ends.reshape(-1), minlength=count)
