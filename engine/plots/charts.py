"""The chart beside a community, which shows why it has its size."""

from typing import Any

import numpy as np

from coterie.plots.figures import SMALL, backing, tidy_axes
from coterie.plots.growth import Growth
from coterie.plots.lettering import Labeller
from coterie.plots.scenes import MEMBER_COLOUR, QUERY_COLOUR, TEXT_COLOUR
from coterie.storage.runtime.types import Array


def draw_chart(ax: Any, growth: Growth) -> None:
    if growth.scores is None:
        _draw_gains(ax, growth.gains, growth.queries, growth.stop)
    else:
        _draw_scores(ax, growth.scores, growth.size, growth.levels)
    tidy_axes(ax)


def _draw_scores(ax: Any, scores: Array, size: int, levels: list[int]) -> None:
    sizes = np.flatnonzero(~np.isnan(scores)) + 1
    ax.plot(sizes, scores[sizes - 1], color=MEMBER_COLOUR, linewidth=1)
    ax.axvline(size, color=QUERY_COLOUR, linestyle="--", linewidth=0.7)
    ax.set(xscale="log", xlabel="community size (nodes)", ylabel="score")
    ax.margins(y=0.15)
    shown = [level for level in levels if level in sizes]
    points = np.array([(level, scores[level - 1]) for level in shown]).reshape(-1, 2)
    colours = [QUERY_COLOUR if level == size else TEXT_COLOUR for level in shown]
    ax.scatter(*points.T, s=12, color=colours, zorder=3)
    ax.autoscale_view()
    scale = 72 / ax.figure.dpi
    labeller = Labeller(
        scale * ax.get_window_extent().extents,
        scale * ax.transData.transform(points),
        np.full(len(shown), 2.0),
    )
    for mark, (level, colour) in enumerate(zip(shown, colours, strict=True)):
        if found := labeller.place(mark, f"{level:,}", is_required=True):
            shift = found.centre - labeller.places[mark]
            style = {"color": colour, "ha": "center", "va": "center", "bbox": backing()}
            ax.annotate(
                f"{level:,}",
                points[mark],
                shift,
                textcoords="offset points",
                fontsize=SMALL,
                **style,
            )
    ax.set_title("The score at each size;\ndots mark the levels", fontsize=SMALL + 1, loc="left")


def _draw_gains(ax: Any, gains: Array, queries: int, stop: str) -> None:
    order = np.arange(1, len(gains) + 1)
    if len(gains) <= 60:
        ax.bar(order[queries:], gains[queries:], color=MEMBER_COLOUR)
    else:  # each step is the mean of as many members as keep the line thin
        cuts = np.unique(np.linspace(0, len(gains), 400).astype(int))
        ax.stairs(
            np.add.reduceat(gains, cuts[:-1]) / np.diff(cuts),
            cuts + 0.5,
            color=MEMBER_COLOUR,
            fill=True,
        )
    ax.axvline(len(gains) + 0.6, color=QUERY_COLOUR, linestyle="--", linewidth=1)
    ax.set(xlabel="order of admission", ylabel="gain", xlim=(0.5, len(gains) * 1.04 + 1))
    ax.set_title(f"What each member added;\nstop: {stop}", fontsize=SMALL + 1, loc="left")
    ax.locator_params(axis="x", integer=True, nbins=4)
