"""The picture of a community."""

from typing import Any

import numpy as np

from coterie.algorithms.core.layout import layout
from coterie.plots.figures import MEMBER_COLOUR, axes_for, matplotlib_part
from coterie.results.subgraph import induced
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.runtime.types import Array

_MOST_MEMBERS, _MOST_SHELL, _MOST_EDGES = 150, 100, 3000
_LONGEST_LABEL = 24
_QUERY_COLOUR, _SHELL_COLOUR = "#dd6b20", "#b8bec7"


def plot_community(
    graph: FastGraph, members: Array, gains: Array, queries: int, stop: str, ax: Any
) -> Any:
    ax = axes_for(ax)
    ax.set_axis_off()
    core = members[:_MOST_MEMBERS]
    shell, shell_size = _shell(graph, core, members)
    title = f"Community of {_label(graph.names.at(members[0]))}: {len(members):,} members"
    if len(core) < len(members):
        title += f", of which the first {len(core)} are drawn"
    outside = f"{shell_size:,} neighbours outside in grey"
    if len(shell) < shell_size:
        outside = f"In grey, the {len(shell)} best linked of {shell_size:,} neighbours outside"
    picture = ax.inset_axes((0, 0, 0.68, 0.93))
    picture.set_title(f"{title}\n{outside}", loc="left", fontsize=11, parse_math=False)
    _draw_gains(ax.inset_axes((0.76, 0.25, 0.23, 0.5)), gains, queries, stop)
    _draw_network(picture, graph, core, shell, queries)
    return ax


def _shell(graph: FastGraph, core: Array, members: Array) -> tuple[Array, int]:
    neighbors = np.concatenate([graph.row(member)[0] for member in core.tolist()])
    nodes, links = np.unique(neighbors[~np.isin(neighbors, members)], return_counts=True)
    return nodes[np.argsort(-links, kind="stable")[:_MOST_SHELL]].astype(np.int64), len(nodes)


def _draw_network(ax: Any, graph: FastGraph, core: Array, shell: Array, queries: int) -> None:
    nodes = np.concatenate([core, shell])
    ends, values = induced(graph, nodes, len(core)).once()
    chances, inner = values.get("probability", np.ones(len(ends))), ends[:, 1] < len(core)
    degrees = np.bincount(ends[inner].reshape(-1), minlength=len(nodes))
    # Well-linked members get room, and the shell stands off.
    lengths = np.where(
        inner, 1 + np.sqrt(degrees[ends].min(1)) / 4, 1.7 + np.sqrt(degrees[ends[:, 0]]) / 4
    )
    places = layout(len(nodes), ends, lengths)
    faint = np.clip(12 / np.sqrt(len(ends) + 1), 0.12, 0.7)
    for kept, colour, order in ((~inner, _SHELL_COLOUR, 1), (inner, MEMBER_COLOUR, 2)):
        shown = np.flatnonzero(kept)[np.argsort(-chances[kept], kind="stable")[:_MOST_EDGES]]
        if len(shown):
            alpha = faint * (0.1 + 0.9 * chances[shown])
            ax.add_collection(
                matplotlib_part("collections").LineCollection(
                    places[ends[shown]], colors=colour, alpha=alpha, linewidths=1, zorder=order
                )
            )
    size = float(np.clip(2500 / len(core), 18, 130))
    ax.scatter(*places[len(core) :].T, s=size / 2.5, color=_SHELL_COLOUR, zorder=3)
    ax.scatter(
        *places[queries : len(core)].T, s=size, color=MEMBER_COLOUR, edgecolors="white", zorder=4
    )
    ax.scatter(
        *places[:queries].T,
        s=150 + 2 * size,
        color=_QUERY_COLOUR,
        marker="*",
        edgecolors="white",
        zorder=5,
    )
    ax.margins(0.07)
    ax.set_axis_off()
    _draw_labels(ax, graph.names.take(nodes), places, len(core), size)


def _draw_labels(ax: Any, names: list[Any], places: Array, members: int, size: float) -> None:
    """In order of admission, each where it covers no other label and no member."""
    ax.figure.draw_without_rendering()
    scale = ax.figure.dpi / 72
    points, radius = ax.transData.transform(places) / scale, np.sqrt(size) / 2
    taken = np.hstack([points[:members] - radius, points[:members] + radius])
    for place, name in enumerate(names if len(names) <= 60 else names[:members]):
        text, half = _label(name), 4.5
        width, gap = 2.7 * len(text), radius + 1.5 + 3 * (place == 0)
        for shift in ((0, gap + half), (0, -gap - half), (gap + width, 0), (-gap - width, 0)):
            box = np.concatenate(
                [points[place] + shift - (width, half), points[place] + shift + (width, half)]
            )
            if place == 0 or not ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(1).any():
                halo = matplotlib_part("patheffects").withStroke(linewidth=2, foreground="white")
                colour = "#1a202c" if place < members else "#7b8494"
                ax.annotate(
                    text,
                    places[place],
                    shift,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    fontsize=8,
                    color=colour,
                    parse_math=False,
                    path_effects=[halo],
                    zorder=6,
                )
                taken = np.vstack([taken, box])
                break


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
    ax.axvline(len(gains) + 0.6, color=_QUERY_COLOUR, linestyle="--", linewidth=1)
    ax.set(xlabel="order of admission", ylabel="gain", xlim=(0.5, len(gains) * 1.04 + 1))
    ax.set_title(f"stop: {stop}, at {len(gains):,}", color=_QUERY_COLOUR, fontsize=10, loc="right")
    ax.locator_params(axis="x", integer=True, nbins=4)
    ax.spines[["top", "right"]].set_visible(False)


def _label(name: object) -> str:
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
