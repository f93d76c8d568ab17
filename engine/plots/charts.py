"""The chart beside a community, which shows why it has its size."""

from typing import Any

import numpy as np

from coterie.plots.figures import halo
from coterie.plots.growth import Growth
from coterie.plots.scenes import MEMBER_COLOUR, QUERY_COLOUR, TEXT_COLOUR
from coterie.storage.runtime.types import Array


def draw_chart(ax: Any, growth: Growth) -> None:
    if growth.scores is None:
        _draw_gains(ax, growth.gains, growth.queries, growth.stop)
    else:
        _draw_scores(ax, growth.scores, growth.size, growth.levels)


def _draw_scores(ax: Any, scores: Array, size: int, levels: list[int]) -> None:
    sizes = np.flatnonzero(~np.isnan(scores)) + 1
    ax.plot(sizes, scores[sizes - 1], color=MEMBER_COLOUR)
    for level in levels:
        if level in sizes:
            point, colour = (
                (level, scores[level - 1]),
                QUERY_COLOUR if level == size else TEXT_COLOUR,
            )
            ax.plot(*point, "o", color=colour)
            style = {"color": colour, "ha": "center", "path_effects": [halo()]}
            ax.annotate(f"{level:,}", point, (0, 6), textcoords="offset points", **style)
    ax.axvline(size, color=QUERY_COLOUR, linestyle="--", linewidth=1)
    ax.set(xscale="log", xlabel="community size", ylabel="score")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params(which="minor", labelbottom=False)
    ax.margins(y=0.12)
    ax.set_title("The score at each size;\ndots mark the levels", fontsize=10, loc="left")
    ax.spines[["top", "right"]].set_visible(False)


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
    ax.set_title(f"What each member added;\nstop: {stop}", fontsize=10, loc="left")
    ax.locator_params(axis="x", integer=True, nbins=4)
    ax.spines[["top", "right"]].set_visible(False)
