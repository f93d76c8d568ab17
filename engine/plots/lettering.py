"""Measuring text, and finding room for it. All lengths are in points."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from coterie.plots.figures import SMALL, matplotlib_part
from coterie.storage.runtime.types import Array

LEADING = 1.25  # the height of a line, in sizes of its text
_SLACK = 1.06  # a viewer's font may be a little wider than ours
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_FURTHEST = 60  # of a label that has a line to its mark


def width_of(text: str, size: float = SMALL) -> float:
    font = matplotlib_part("font_manager").FontProperties(size=size)
    measure = matplotlib_part("textpath").text_to_path.get_text_width_height_descent
    return _SLACK * float(measure(text, font, False)[0])


def wrapped(text: str, width: float, size: float = SMALL) -> list[str]:
    lines: list[str] = []
    for paragraph in text.splitlines():
        lines.append("")
        for word in paragraph.split():
            if lines[-1] and width_of(f"{lines[-1]} {word}", size) > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def write(ax: Any, place: Any, text: str, size: float = SMALL, **style: Any) -> None:
    own = {"va": "center", "parse_math": False, "in_layout": False, "zorder": 6}
    ax.text(*place, text, fontsize=size, **(own | style))


class Spot(NamedTuple):
    centre: Array
    corner: Array | None  # where a line to the mark starts, if the label stands too far off


class Labeller:
    """Places labels one by one, each where it covers no other label and no mark."""

    def __init__(self, frame: Array, places: Array, radii: Array) -> None:
        """`frame` is the box that labels must stay in: left, bottom, right and top."""
        self.places, self._frame, self._radii = places, frame, radii
        self._boxes = np.empty((0, 4))

    def place(self, mark: int, text: str, *, is_required: bool) -> Spot | None:
        """None if there is no room. A required label may stand further off, or cover marks."""
        half = np.array([width_of(text) / 2 + 0.6, SMALL * 0.6])
        units = _DIRECTIONS / np.hypot(*_DIRECTIONS.T)[:, None]
        for gap, spares_marks in self._distances(is_required):
            corners = self.places[mark] + units * (self._radii[mark] + gap)
            for corner, centre in zip(corners, corners + _DIRECTIONS * half, strict=True):
                box = np.concatenate([centre - half, centre + half])
                if self._is_free(box, spares_marks):
                    self._boxes = np.vstack([self._boxes, box])
                    return Spot(centre, corner if gap > 1 else None)
        return None

    def fits_inside(self, mark: int, text: str) -> bool:
        """Whether a label can stand on its own mark. If so, that place is taken."""
        half = np.array([width_of(text) / 2, SMALL * 0.6])
        box = np.concatenate([self.places[mark] - half, self.places[mark] + half])
        if np.hypot(*half) > self._radii[mark] or not self._is_free(box, False):
            return False
        self._boxes = np.vstack([self._boxes, box])
        return True

    def _distances(self, is_required: bool) -> Iterator[tuple[int, bool]]:
        yield 1, True
        for spares_marks in (True, False) if is_required else ():
            yield from ((gap, spares_marks) for gap in range(1, _FURTHEST, 6))

    def _is_free(self, box: Array, spares_marks: bool) -> bool:
        if (box[:2] < self._frame[:2]).any() or (box[2:] > self._frame[2:]).any():
            return False
        if ((self._boxes[:, :2] < box[2:]) & (self._boxes[:, 2:] > box[:2])).all(1).any():
            return False
        gaps = np.hypot(*(self.places.clip(box[:2], box[2:]) - self.places).T)
        return not spares_marks or bool((gaps >= self._radii).all())
