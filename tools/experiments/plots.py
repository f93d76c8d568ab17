"""An experiment's plot: panels of measurements, with their units, spread and timeouts."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from coterie.plots.colouring import category_look
from coterie.plots.figures import SMALL, tidy_axes
from coterie.plots.lettering import wrapped
from coterie.plots.options import is_narrow

Row: TypeAlias = dict[str, Any]
QUARTILES = ("_q1", "_q3")  # the endings of the columns that hold a column's spread


class Axis(NamedTuple):
    label: str  # with its unit
    factor: float = 1  # from the unit of the column
    is_logarithmic: bool = False


class Series(NamedTuple):
    column: str
    label: str = ""
    timed_out: str = "timed_out"  # the column with the share of its runs that did


class Panel(NamedTuple):
    axis: Axis
    series: Sequence[Series]


class Plot(NamedTuple):
    across: str  # a column
    axis: Axis
    panels: Sequence[Panel]
    caption: str
    by: str | None = None  # a column whose values each get their own line

    def draw(self, rows: list[Row], figure: Any) -> None:
        width = figure.get_figwidth()
        columns = 1 if is_narrow(width) else 2
        axes = figure.subplots(len(self.panels) // columns, columns, squeeze=False, sharex=True)
        rows, is_cut = sorted(rows, key=lambda row: row[self.across]), False
        for ax, panel in zip(axes.flat, self.panels, strict=True):
            is_cut |= self._draw_panel(ax, panel, rows)
        figure.align_ylabels()
        for ax in axes[-1]:
            ax.set_xlabel(self.axis.label)
        caption = self.caption + " A hollow mark means that some searches timed out." * is_cut
        lines = "\n".join(wrapped(caption, 72 * width - 12))
        figure.supxlabel(lines, x=0.01, ha="left", fontsize=SMALL, color="#4a5568")

    def _draw_panel(self, ax: Any, panel: Panel, rows: list[Row]) -> bool:
        """Returns whether any run has timed out."""
        groups, is_cut = dict.fromkeys(row.get(self.by or "") for row in rows), False
        lines = [(series, group) for series in panel.series for group in groups]
        for number, (series, group) in enumerate(lines):
            own = [row for row in rows if row.get(self.by or "") == group]
            across = self.axis.factor * _column(own, self.across)
            values, low, high = (
                panel.axis.factor * _column(own, series.column + end) for end in ("", *QUARTILES)
            )
            (colour, shape), cut = category_look(number), _column(own, series.timed_out) > 0
            label = f"{self.by} {group}" if self.by else series.label
            ax.fill_between(across, low, high, color=colour, alpha=0.2, linewidth=0)
            style = {"color": colour, "marker": shape, "markersize": 3.5, "linewidth": 1}
            ax.plot(across, values, label=label, **style)
            ax.plot(across[cut], values[cut], linestyle="", markerfacecolor="white", **style)
            is_cut |= bool(cut.any())
        self._scale_axes(ax, panel.axis, self.axis.factor * _column(rows, self.across))
        ax.set_ylabel(panel.axis.label)
        if len(lines) > 1:
            above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
            close = {"labelspacing": 0.2, "columnspacing": 1, "handlelength": 1.5}
            columns = 3 if len(lines) == 3 else 2
            ax.legend(frameon=False, fontsize=SMALL, ncols=columns, **above, **close)
        tidy_axes(ax)
        return is_cut

    def _scale_axes(self, ax: Any, upward: Axis, across: Any) -> None:
        if self.axis.is_logarithmic and across.min() > 0:
            ax.set_xscale("log")
        elif self.axis.is_logarithmic and across.max() > 0:  # a timeout of 0 needs a place too
            ax.set_xscale("symlog", linthresh=across[across > 0].min())
            ax.set_xticks(across, [f"{each:g}" for each in across])
        if upward.is_logarithmic and ax.dataLim.y1 > 0:
            ax.set_yscale("log")
        else:
            ax.set_ylim(bottom=0)


def _column(rows: list[Row], name: str) -> Any:
    """NaN where there is no value, as in the rows of a run that an earlier release began."""
    return np.array([row.get(name) for row in rows], float)


def quartiles(name: str, values: Sequence[float | None]) -> Row:
    known = [value for value in values if value is not None]
    found = np.quantile(known, [0.25, 0.75]).tolist() if known else [None, None]
    return {name + end: value for end, value in zip(QUARTILES, found, strict=True)}
