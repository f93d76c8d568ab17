"""Drawing a scene with Matplotlib."""

from typing import Any

import numpy as np

from coterie.plots.figures import halo, matplotlib_part
from coterie.plots.scenes import FAINT_COLOUR, TEXT_COLOUR, Scene, label_of
from coterie.storage.runtime.types import Array


def draw_scene(ax: Any, scene: Scene) -> None:
    title = f"{scene.title}\n{scene.caption}".strip()
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    for lines in scene.lines:
        if len(lines.ends):
            ax.add_collection(
                matplotlib_part("collections").LineCollection(
                    scene.places[lines.ends],
                    colors=lines.colour,
                    alpha=lines.opacities,
                    linewidths=lines.widths,
                )
            )
    for part, marker in ((slice(scene.queries, None), "o"), (slice(scene.queries), "*")):
        ax.scatter(
            *scene.places[part].T,
            s=scene.areas[part] if marker == "o" else 150 + 2 * scene.areas[part],
            color=scene.colours[part],
            marker=marker,
            edgecolors="white",
            zorder=3,
        )
    ax.margins(0.07)
    ax.set_axis_off()
    _draw_labels(ax, scene.names, scene.places, scene.areas[: scene.members])


def _draw_labels(ax: Any, names: list[Any], places: Array, areas: Array) -> None:
    """In order, each where it covers no other label and no disc. Those past `areas` are grey."""
    ax.figure.draw_without_rendering()
    scale = ax.figure.dpi / 72
    points, members = ax.transData.transform(places) / scale, len(areas)
    radii = np.sqrt(areas)[:, None] / 2
    taken = np.hstack([points[:members] - radii, points[:members] + radii])
    for place, name in enumerate(names):
        text, half = label_of(name), 4.5
        width, gap = 2.7 * len(text), radii[min(place, members - 1), 0] + 1.5 + 3 * (place == 0)
        for shift in ((0, gap + half), (0, -gap - half), (gap + width, 0), (-gap - width, 0)):
            box = np.concatenate(
                [points[place] + shift - (width, half), points[place] + shift + (width, half)]
            )
            if place == 0 or not ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(1).any():
                colour = TEXT_COLOUR if place < members else FAINT_COLOUR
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
                    path_effects=[halo()],
                    zorder=6,
                )
                taken = np.vstack([taken, box])
                break
