"""The picture of a partition."""

from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups, members_by_label
from coterie.algorithms.core.passes import crew_for, default_role
from coterie.algorithms.detection.moving.aggregation import between_labels
from coterie.plots.backbone import EDGES_IN_PAGE
from coterie.plots.drawing import draw_scene, panel, size_of
from coterie.plots.figures import LARGE, tidy_axes
from coterie.plots.groups import MOST_GROUPS, bundle_meaning, disc_areas, most_lines, network
from coterie.plots.options import Style
from coterie.plots.pages import answer_of, column, page_of, scene_data
from coterie.plots.scenes import MEMBER_COLOUR, Scene, degrees_in, label_of
from coterie.plots.styling import Subject, styled
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.weighted import Weighted
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import counted, no_progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array

_MOST_NODES, _MOST_EDGES = 150, 450
_OWN_COLOURS = "community number"  # as nodes may have an attribute `community`
# Tableau's twenty, with the strong colours first.
_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f"),
    *("#bcbd22", "#17becf", "#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94"),
    *("#f7b6d2", "#c7c7c7", "#dbdb8d", "#9edae5"),
)


def plot_partition(
    graph: InStore | None, groups: Groups, numbers: Array, ax: Any, style: Style
) -> Any:
    scene = _scene(graph, groups, numbers, is_picture=True)
    if graph is None or scene is None:
        return _draw_sizes(groups.sizes, ax, style.title)
    nodes = np.arange(len(groups.labels))
    if scene.has_groups:
        named = _best_linked(graph, groups.labels, scene.members)
        own = {"community": lambda: numbers[: scene.members]}
        subject = Subject(graph, named, (nodes, groups.labels), own)
        scene = scene._replace(
            colours=[MEMBER_COLOUR] * scene.members,
            caption=scene.caption.replace("its size", "its best linked member"),
        )
    else:
        own = dict.fromkeys(("community", _OWN_COLOURS), lambda: numbers[groups.labels])
        subject = Subject(graph, nodes, None, own)
        style = style._replace(color_by=style.color_by or _OWN_COLOURS)
    chosen, size = styled(scene, subject, style), size_of(ax)
    draw_scene(panel(ax, (0, 0, 1, 1)), size, scene, chosen)
    return ax


def _best_linked(graph: InStore, labels: Array, count: int) -> Array:
    """For each of the first `count` communities, its member of largest degree."""
    degrees = np.diff(graph.in_order().starts())
    members, starts = members_by_label(labels, int(labels.max()) + 1)
    communities = np.split(members, starts[1 : count + 1])[:count]
    return np.array([each[degrees[each].argmax()] for each in communities], np.int64)


def partition_page(graph: InStore | None, groups: Groups, numbers: Array) -> str:
    scene = _scene(graph, groups, numbers, is_picture=False)
    if scene is None:
        raise InputError(
            "a partition that is empty, overlaps or has been pickled cannot be drawn as a network;"
            " write a .png file, which shows the sizes of its communities"
        )
    count = len(scene.names)
    if len(groups.labels) <= _MOST_NODES:
        nodes = column("node", list(map(str, scene.names)))
        listed, columns = "Nodes", [nodes, column("community", [*map(str, numbers[groups.labels])])]
    else:
        sizes = column("size", groups.sizes[:count].tolist(), "integer")
        listed, columns = "Communities", [column("community", [*map(str, numbers[:count])]), sizes]
    return page_of(answer_of([scene_data(scene, count, listed)], columns))


def _scene(
    graph: InStore | None, groups: Groups, numbers: Array, *, is_picture: bool
) -> Scene | None:
    """Without the graph, or if communities overlap, there is no network to draw."""
    count = len(groups.sizes)
    if graph is None or groups.overlap() or not count:
        return None
    rows = graph.stored().weighted(default_role(graph, True))
    title, caption = counted(count, "community", "communities"), ""
    is_small, forms = rows.num_nodes <= _MOST_NODES, None
    if is_small:
        names, labels = list(graph.names), groups.labels
        areas = np.full(len(names), np.clip(5000 / len(names), 40, 160))
        amounts, meanings = (
            np.diff(rows.indptr),
            ("edges", str(default_role(graph, True)) * rows.has_weights),
        )
    else:
        shown = min(count, MOST_GROUPS)
        rows, labels = _between_largest(rows, groups.labels, shown), np.arange(shown)
        sizes = groups.sizes[:shown]
        names = [f"{number} ({size:,})" for number, size in zip(numbers, sizes, strict=False)]
        areas, forms = (
            disc_areas(sizes),
            [f"{label_of(number)}: {{}}" for number in numbers[:shown]],
        )
        amounts, meanings = sizes, ("members", bundle_meaning(graph))
        title += f", of which the {shown} largest are drawn" * (shown < count)
        caption = "Each disc is a community, with its number and its size"
    most = _MOST_EDGES if is_small else most_lines(len(labels))
    lines, places, left_out = network(rows, labels, areas, most if is_picture else EDGES_IN_PAGE)
    facts = [
        f"community {numbers[label]}, with {counted(groups.sizes[label], 'member')}\n"
        + (counted(links, "neighbour") if is_small else f"linked to {links} of the others drawn")
        for label, links in zip(labels, degrees_in(lines.ends, len(labels)), strict=True)
    ]
    colours = [_COLOURS[label % len(_COLOURS)] for label in labels]
    caption = ". ".join(filter(None, (caption, left_out)))
    marks = names, facts, places, areas, colours, [lines], len(names)
    return Scene(title, caption, *marks, amounts, *meanings, roles=[], label_forms=forms)


def _between_largest(rows: Weighted, labels: Array, count: int) -> Weighted:
    """The graph of the largest communities, and of one more node for all the others."""
    with crew_for(Budget.of(), no_progress) as crew:
        return between_labels(rows, np.minimum(labels, count), crew)


def _draw_sizes(sizes: Array, ax: Any, title: str | None) -> Any:
    if len(sizes) <= 60:
        ax.bar(np.arange(len(sizes)), sizes, color=MEMBER_COLOUR)
        ax.locator_params(integer=True)
        ax.set_xlabel("community")
    else:
        changes = np.flatnonzero(np.diff(sizes, prepend=0))
        ax.stairs(
            sizes[changes],
            np.append(changes, len(sizes)) + 1,
            color=MEMBER_COLOUR,
            fill=True,
            baseline=0.8,
        )
        ax.set(xscale="log", yscale="log", xlabel="communities, largest first")
    ax.set_ylabel("nodes")
    usual = counted(len(sizes), "community", "communities")
    ax.set_title(usual if title is None else title, loc="left", fontsize=LARGE, parse_math=False)
    tidy_axes(ax)
    return ax
