"""The picture of a community."""

from typing import Any

import numpy as np

from coterie.plots.charts import draw_chart
from coterie.plots.drawing import draw_scene
from coterie.plots.figures import axes_for
from coterie.plots.growth import Growth
from coterie.plots.places import members_in_disc, outsiders_at_rim
from coterie.plots.scenes import (
    MEMBER_COLOUR,
    OUTSIDE_COLOUR,
    QUERY_COLOUR,
    Lines,
    Scene,
    degrees_in,
    label_of,
)
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.induced import induced
from coterie.storage.runtime.log import counted
from coterie.storage.runtime.types import Array

_MOST_IN_PICTURE = 150  # members
_MOST_OUTSIDERS, _MOST_EDGES = 12, 4000


def plot_community(graph: FastGraph, growth: Growth, ax: Any) -> Any:
    ax = axes_for(ax)
    ax.set_axis_off()
    picture, chart = ax.inset_axes((0, 0, 0.68, 0.93)), ax.inset_axes((0.76, 0.25, 0.23, 0.5))
    draw_chart(chart, growth)
    draw_scene(picture, scene_of(graph, growth, growth.size, _MOST_IN_PICTURE))
    return ax


def title_of(graph: FastGraph, growth: Growth, size: int) -> str:
    first, more = label_of(graph.names.at(growth.members[0])), growth.queries - 1
    return f"Community of {first}{f' and {more:,} more' * bool(more)}: {counted(size, 'member')}"


def scene_of(graph: FastGraph, growth: Growth, size: int, most: int, arrows: bool = False) -> Scene:
    """The community of the first `size` members, of which up to `most` are drawn."""
    members, count = growth.members[:size], min(size, most)
    rows = [graph.row(member)[0] for member in members[:count].tolist()]
    neighbors = np.concatenate(rows)
    outside, links = np.unique(neighbors[~np.isin(neighbors, members)], return_counts=True)
    best = np.argsort(-links, kind="stable")[:_MOST_OUTSIDERS]
    nodes = np.concatenate([members[:count], outside[best]]).astype(np.int64)
    ends, values, _ = induced(graph, nodes, count).once()
    chances, inner = values.get("probability", np.ones(len(ends))), ends[:, 1] < count
    places = members_in_disc(count, ends[inner])
    places = np.vstack([places, outsiders_at_rim(places, ends[~inner], len(best))])

    title = title_of(graph, growth, size)
    title += f", of which the first {count:,} are drawn" * (count < size)
    caption = f"In grey, its {counted(len(outside), 'neighbour')} outside"
    if not len(outside):
        caption = "It has no neighbours outside"
    elif len(best) < len(outside):
        caption = f"In grey, the {len(best)} best linked of {len(outside):,} neighbours outside"
    if inner.sum() > _MOST_EDGES:
        caption += f"; {_MOST_EDGES:,} of {inner.sum():,} edges are drawn"
    inside, area = degrees_in(ends[inner], count), float(np.clip(2500 / count, 18, 130))
    facts = [
        ("query" if place < growth.queries else f"member {place + 1:,}, gain {gain:.3g}")
        + f"\n{counted(len(row), 'neighbour')}, {inside[place]:,} among the members drawn"
        for place, (row, gain) in enumerate(zip(rows, growth.gains, strict=False))
    ]
    facts += [f"not a member\nlinked to {each:,} of the members drawn" for each in links[best]]
    colours = [QUERY_COLOUR if each < growth.queries else MEMBER_COLOUR for each in range(count)]
    if arrows:
        ends, values, _ = induced(graph, nodes, arcs=True)
        kept = ends.min(1) < count
        chances = values.get("probability", np.ones(len(ends)))[kept]
        ends, inner = ends[kept], ends[kept].max(1) < count
    faint = float(np.clip(12 / np.sqrt(min(len(ends), _MOST_EDGES) + 1), 0.12, 0.7))
    return Scene(
        title,
        caption,
        graph.names.take(nodes),
        facts,
        places,
        areas=np.repeat([area, max(area / 2.5, 18)], [count, len(best)]),
        colours=colours + [OUTSIDE_COLOUR] * len(best),
        lines=[
            _lines(ends[~inner], chances[~inner], places, OUTSIDE_COLOUR, faint / 2),
            _lines(ends[inner], chances[inner], places, MEMBER_COLOUR, faint),
        ],
        members=count,
        queries=min(growth.queries, count),
        arrows=arrows,
    )


def _lines(ends: Array, chances: Array, places: Array, colour: str, opacity: float) -> Lines:
    """Of too many edges, the likeliest are kept, and among equals the shortest."""
    lengths = np.hypot(*(places[ends[:, 0]] - places[ends[:, 1]]).T)
    shown = np.lexsort((lengths, -chances))[:_MOST_EDGES]
    return Lines(ends[shown], colour, opacity * (0.1 + 0.9 * chances[shown]), np.ones(len(shown)))
