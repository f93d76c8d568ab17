"""The picture of a community."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coterie.algorithms.core.passes import crew_for
from coterie.plots.backbone import EDGES_IN_PAGE, strongest, values_of
from coterie.plots.charts import draw_chart
from coterie.plots.drawing import draw_scene, panel, size_of
from coterie.plots.groups import parts_of, parts_scene
from coterie.plots.growth import Growth
from coterie.plots.options import Style, is_narrow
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
from coterie.plots.styling import Subject, styled
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.induced import induced
from coterie.storage.runtime.log import counted, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array

_MOST_IN_PICTURE = 150  # members; more are drawn as their sub-communities
_MOST_OUTSIDERS = 12
_EDGES_IN_PICTURE, _EDGES_A_MEMBER = 80, 2.5  # a picture has the larger of these
_EDGES_AN_OUTSIDER = 3
_CHART_PADDING = np.array([34, 27, 6, 26])  # in points: left, below, right and above


def plot_community(
    graph: FastGraph,
    growth: Growth,
    further: Callable[[], Growth],
    ax: Any,
    style: Style,
    shown: tuple[bool, bool | None],
) -> Any:
    """`further` adds the chart's scores. `shown` is whether to draw outsiders, and the chart."""
    scene, subject = _picture_of(graph, growth, shown[0])
    chosen, size = styled(scene, subject, style), size_of(ax)
    is_beside = not is_narrow(size[0] / 72)
    has_chart = is_beside if shown[1] is None else shown[1]
    own = np.array(
        [0, 0, 1, 1] if not has_chart else [0, 0, 0.68, 1] if is_beside else [0, 0.36, 1, 0.64]
    )
    draw_scene(panel(ax, tuple(own)), size * own[2:], scene, chosen)
    if has_chart:
        box = np.array([0.7, 0.2, 1, 0.85] if is_beside else [0, 0, 1, 0.35])
        box += _CHART_PADDING / np.tile(size, 2) * (1, 1, -1, -1)
        draw_chart(panel(ax, (*box[:2], *np.maximum(box[2:] - box[:2], 0.05))), further())
    return ax


def _picture_of(graph: FastGraph, growth: Growth, outsiders: bool) -> tuple[Scene, Subject]:
    members, gains = growth.members[: growth.size], growth.gains[: growth.size]
    if growth.size > _MOST_IN_PICTURE:
        with crew_for(Budget.of(threads=1), no_progress) as crew:
            title = title_of(graph, growth, growth.size)
            scene, parts, named = parts_scene(graph, members, growth.queries, title, crew)
        own = {
            "community": lambda: np.arange(1, len(named) + 1),
            "gain": lambda: np.bincount(parts, gains) / np.bincount(parts),
        }
        return scene, Subject(graph, named, (members, parts), own)

    def sub_communities() -> Array:
        with crew_for(Budget.of(threads=1), no_progress) as crew:
            return parts_of(graph, members, growth.queries, crew).labels + 1

    scene, nodes = scene_of(
        graph, growth, growth.size, growth.size, is_picture=True, outsiders=outsiders
    )
    return scene, Subject(graph, nodes, None, {"community": sub_communities, "gain": lambda: gains})


def title_of(graph: FastGraph, growth: Growth, size: int) -> str:
    first, more = label_of(graph.names.at(growth.members[0])), growth.queries - 1
    return f"Community of {first}{f' and {more:,} more' * bool(more)}: {counted(size, 'member')}"


def scene_of(
    graph: FastGraph,
    growth: Growth,
    size: int,
    most: int,
    *,
    arrows: bool = False,
    is_picture: bool = False,
    outsiders: bool = True,
) -> tuple[Scene, Array]:
    """The community of the first `size` members, of which up to `most` are drawn, and its nodes."""
    members, count = growth.members[:size], min(size, most)
    rows = [graph.row(member)[0] for member in members[:count].tolist()]
    neighbors = np.concatenate(rows)
    outside, links = np.unique(neighbors[~np.isin(neighbors, members)], return_counts=True)
    best = np.argsort(-links, kind="stable")[: _MOST_OUTSIDERS * outsiders]
    nodes = np.concatenate([members[:count], outside[best]]).astype(np.int64)
    ends, columns, _ = induced(graph, nodes, count).once()
    (role, values), inner = values_of(columns, len(ends)), ends[:, 1] < count
    most_edges = most_outward = EDGES_IN_PAGE
    if is_picture:
        most_edges = max(_EDGES_IN_PICTURE, int(_EDGES_A_MEMBER * count))
        most_outward = _EDGES_AN_OUTSIDER * len(best)

    def strongest_inside() -> Array:
        return np.flatnonzero(inner)[strongest(ends[inner], values[inner], count, most_edges)]

    shown = strongest_inside()
    places = members_in_disc(count, ends[shown])
    places = np.vstack([places, outsiders_at_rim(places, ends[~inner], len(best))])

    title = title_of(graph, growth, size)
    title += f", of which the first {count:,} are drawn" * (count < size)
    caption = f"In grey, its {counted(len(outside), 'neighbour')} outside"
    if not len(outside):
        caption = "It has no neighbours outside"
    elif not outsiders:
        caption = f"Not drawn: its {counted(len(outside), 'neighbour')} outside"
    elif len(best) < len(outside):
        caption = f"In grey, the {len(best)} best linked of {len(outside):,} neighbours outside"
    if (~inner).sum() > most_outward:
        caption += ", with their strongest edges"
    if len(shown) < inner.sum():
        caption += f". Of the {inner.sum():,} edges among members, {len(shown):,} are drawn"
        caption += ": each member's strongest"
    inside, area = degrees_in(ends[inner], count), float(np.clip(2500 / count, 18, 130))
    facts = [
        ("query" if place < growth.queries else f"member {place + 1:,}, gain {gain:.3g}")
        + f"\n{counted(len(row), 'neighbour')}, {inside[place]:,} among the members drawn"
        for place, (row, gain) in enumerate(zip(rows, growth.gains, strict=False))
    ]
    facts += [f"not a member\nlinked to {each:,} of the members drawn" for each in links[best]]
    colours = [QUERY_COLOUR if each < growth.queries else MEMBER_COLOUR for each in range(count)]
    if arrows:
        ends, columns, _ = induced(graph, nodes, arcs=True)
        kept = ends.min(1) < count
        ends, columns = ends[kept], {name: each[kept] for name, each in columns.items()}
        values, inner = values_of(columns, len(ends))[1], ends.max(1) < count
        shown = strongest_inside()
    faint = float(np.clip(12 / np.sqrt(min(len(ends), EDGES_IN_PAGE) + 1), 0.12, 0.7))
    opacities = faint * (0.1 + 0.9 * columns.get("probability", np.ones(len(ends))))

    def lines(chosen: Array, colour: str, opacity: float) -> Lines:
        return Lines(
            ends[chosen], colour, opacity * opacities[chosen], np.ones(len(chosen)), values[chosen]
        )

    outward = np.flatnonzero(~inner)
    # With all members as one end, it is each outsider that keeps its strongest edges.
    far_ends = np.stack([np.zeros(len(outward), int), ends[outward].max(1, initial=0)], 1)
    outward = outward[strongest(far_ends, values[outward], len(nodes), most_outward)]
    scene = Scene(
        title,
        caption,
        graph.names.take(nodes),
        facts,
        places,
        areas=np.repeat([area, max(area / 2.5, 18)], [count, len(best)]),
        colours=colours + [OUTSIDE_COLOUR] * len(best),
        lines=[lines(outward, OUTSIDE_COLOUR, 0.5), lines(shown, MEMBER_COLOUR, 1)],
        members=count,
        amounts=inside,
        area_meaning="edges to members",
        line_meaning=role,
        roles=[("member", MEMBER_COLOUR), *[("outsider", OUTSIDE_COLOUR)] * bool(len(best))],
        queries=min(growth.queries, count),
        arrows=arrows,
    )
    return scene, nodes
