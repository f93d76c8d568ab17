"""A picture's legend: rows of samples, each with its meaning. All lengths are in points."""

from typing import Any, NamedTuple

import numpy as np

from coterie.plots.figures import SMALL
from coterie.plots.lettering import LEADING, width_of, write
from coterie.plots.scenes import FAINT_COLOUR, TEXT_COLOUR

_LINE_LENGTH, _GAP = 12, 3


class Sample(NamedTuple):
    text: str
    colour: Any = FAINT_COLOUR
    shape: str = "o"  # one of Matplotlib's markers, "-" for a line, or "" for a heading
    size: float = 5  # a mark's diameter, or a line's width

    @property
    def span(self) -> float:
        return 0 if not self.shape else (_LINE_LENGTH if self.shape == "-" else self.size) + _GAP

    @property
    def width(self) -> float:
        return self.span + width_of(self.text) + 2 * _GAP


def heading(text: str) -> Sample:
    return Sample(f"{text}:", shape="")


class Legend:
    def __init__(self, groups: list[list[Sample]], width: float) -> None:
        """A group starts a new row, unless all of it fits in the last one."""
        self._rows: list[list[tuple[float, Sample]]] = []
        used = np.inf
        for group in filter(None, groups):
            used += 2 * _GAP
            needs = [sum(each.width for each in group), *(each.width for each in group[1:])]
            for sample, need in zip(group, needs, strict=True):
                if used + need - 2 * _GAP > width:
                    self._rows.append([])
                    used = 0
                self._rows[-1].append((used, sample))
                used += sample.width
        self._heights = [
            max(SMALL * LEADING, *(s.size for _, s in row)) + 1.5 for row in self._rows
        ]
        self.height = sum(self._heights)

    def draw(self, ax: Any, top: float) -> None:
        for row, height in zip(self._rows, self._heights, strict=True):
            y, top = top - height / 2, top - height
            for x, sample in row:
                if sample.shape == "-":
                    style = {"linewidth": sample.size, "solid_capstyle": "butt"}
                    ax.plot([x, x + _LINE_LENGTH], [y, y], color=sample.colour, **style)
                elif sample.shape:
                    draw_marks(
                        ax,
                        np.array([[x + sample.size / 2, y]]),
                        [sample.size],
                        [sample.colour],
                        sample.shape,
                    )
                write(ax, (x + sample.span, y), sample.text, color=TEXT_COLOUR)


def draw_marks(ax: Any, places: Any, diameters: Any, colours: list[Any], shape: str) -> None:
    areas = np.square(diameters) * (0.75 if shape in "sD" else 1)  # so that all look equally large
    style = {"edgecolors": TEXT_COLOUR, "linewidths": 0.3, "clip_on": False, "in_layout": False}
    ax.scatter(*places.T, s=areas, color=colours, marker=shape, zorder=3 + (shape == "*"), **style)
