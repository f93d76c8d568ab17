"""What a user can choose about a picture."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypedDict

from coterie.graphs.nodes import several
from coterie.storage.runtime.checks import check_choice, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import NameLike
from coterie.storage.runtime.wording import option

LABELS = ("all", "members", "query", "none")
_INCHES = {"": 1.0, "in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}
_SIZE = re.compile(r"\s*(\d+\.?\d*)\s*(?:[x,]\s*(\d+\.?\d*))?\s*(in|cm|mm|)\s*")
_USUAL_WIDTH, _USUAL_DPI = 7.0, 300.0  # two columns of a journal, at the resolution that they ask
_MOST_PIXELS = 10**8

FigureSize = float | Sequence[float] | str


class PictureOptions(TypedDict, total=False):
    figure_size: FigureSize | None
    dpi: float | None
    title: str | None
    labels: str | None
    label_nodes: Iterable[NameLike] | NameLike | None
    label_by: str | None
    color_by: str | None


class CommunityOptions(PictureOptions, total=False):
    outsiders: bool | None
    chart: bool | None


class Paper(NamedTuple):
    width: float  # in inches
    height: float
    dpi: float

    @classmethod
    def of(
        cls, size: Any = None, dpi: Any = None, aspects: tuple[float, float] = (1.1, 0.62)
    ) -> "Paper":
        """Without a height, `aspects` give it: first for a narrow figure, then for a wide one."""
        sides = [_USUAL_WIDTH] if size is None else _sides_in(size)
        if len(sides) == 1:
            sides.append(sides[0] * aspects[not is_narrow(sides[0])])
        dots = _USUAL_DPI if dpi is None else check_number("dpi", dpi, 20, 2400)
        if not all(1.5 <= side <= 100 for side in sides):
            raise InputError(
                f"{option('figure_size', size)} is {sides[0]:.3g} by {sides[1]:.3g} inches; give"
                " sides of 1.5 to 100 inches, or add a unit, as in 89x80mm"
            )
        if sides[0] * sides[1] * dots**2 > _MOST_PIXELS:
            raise InputError(
                f"the picture would have over {_MOST_PIXELS:,} pixels; lower {option('dpi')} or"
                f" {option('figure_size')}"
            )
        return cls(sides[0], sides[1], dots)


def is_narrow(inches: float) -> bool:
    """Whether there is no room for two panels side by side."""
    return inches < 4.5


def _sides_in(size: Any) -> list[float]:
    if not isinstance(size, str) and len(sides := several(size)) in (1, 2):
        return [check_number("figure_size", side, 0) for side in sides]
    if not (match := _SIZE.fullmatch(size) if isinstance(size, str) else None):
        raise InputError(
            f"{option('figure_size', size)} is not a size; give a width, or a width and a height,"
            " as in 3.5, 7x4 or 89x80mm"
        )
    return [float(side) * _INCHES[match[3]] for side in match.groups()[:2] if side]


class Style(NamedTuple):
    title: str | None
    labels: str
    label_nodes: list[Any]
    label_by: str | None
    color_by: str | None

    @classmethod
    def of(cls, title: Any, labels: Any, nodes: Any, label_by: Any, color_by: Any) -> "Style":
        usual = "all" if nodes is None else "query"
        which = check_choice("labels", usual if labels is None else labels, LABELS)
        chosen = [] if nodes is None else several(nodes)
        return cls(None if title is None else str(title), which, chosen, label_by, color_by)
