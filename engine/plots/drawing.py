"""Drawing a scene with Matplotlib, between its title and its legend. All lengths are in points."""

from typing import Any

import numpy as np

from coterie.plots.figures import LARGE, SMALL, backing, matplotlib_part, short_number
from coterie.plots.legends import Legend, Sample, draw_marks, heading
from coterie.plots.lettering import LEADING, Labeller, wrapped, write
from coterie.plots.scenes import FAINT_COLOUR, TEXT_COLOUR, Scene
from coterie.plots.styling import Styled
from coterie.storage.runtime.log import counted
from coterie.storage.runtime.types import Array

_MARGINS = np.array([20, 11])  # around the marks, for their labels
_LEAST_DIAMETER, _OUTSIDER, _LARGEST_NODE, _LARGEST_GROUP = 2.5, 3.5, 9, 42
_INK = 0.07  # the share of the picture that the marks may cover
_THINNEST, _THICKEST_EDGE, _THICKEST_BUNDLE = 0.25, 1.3, 5
_SPREADING_STEPS = 80
_AREA_A_LABEL = 1500  # with more labels, they would hide the edges
_LEFT_OUT = "There is no room for {}."


def size_of(ax: Any) -> Array:
    """The width and height that the axes have once the figure has been laid out."""
    ax.set_axis_off()
    ax.figure.figure.draw_without_rendering()
    return np.asarray(ax.get_window_extent().size * 72 / ax.figure.dpi)


def panel(ax: Any, bounds: tuple[float, ...]) -> Any:
    """Axes within `ax` that do not move it, as labels are placed for the size that it has now."""
    inner = ax.inset_axes(bounds)
    inner.set_in_layout(False)
    return inner


def draw_scene(ax: Any, size: Array, scene: Scene, styled: Styled) -> None:
    ax.set(xlim=(0, size[0]), ylim=(0, size[1]))
    ax.set_axis_off()
    title = wrapped(styled.title, size[0], LARGE)
    top = _write_lines(ax, title, size[1], LARGE, TEXT_COLOUR) - 2
    diameters = _diameters(scene, 0.6 * size.prod())
    legend = Legend(_samples(scene, styled, diameters), size[0])
    caption = f"{scene.caption}." * bool(scene.caption)
    longest = f"{caption} {_LEFT_OUT.format('000 of the 000 names')}" if styled.labels else caption
    bottom = len(wrapped(longest, size[0])) * SMALL * LEADING + legend.height + 3
    frame = np.array([0, min(bottom, top - 3 * _MARGINS[1]), size[0], top])

    radii = diameters / 2
    radii[: scene.queries] = np.maximum(radii[: scene.queries], 5.5)
    places = _spread(_fitted(scene.places, frame, radii), radii, frame)
    _draw_lines(ax, scene, places)
    _draw_nodes(ax, scene, styled, places, diameters)
    written = _draw_labels(ax, scene, styled, Labeller(frame, places, radii), frame)
    if missing := len(styled.labels) - written:
        names = f"{missing:,} of the {counted(len(styled.labels), 'name')}"
        caption = f"{caption} {_LEFT_OUT.format(names)}"
    legend.draw(ax, bottom - 2)
    _write_lines(ax, wrapped(caption, size[0]), bottom - legend.height - 3, SMALL, "#4a5568")


def _draw_labels(ax: Any, scene: Scene, styled: Styled, labeller: Labeller, frame: Array) -> int:
    """Returns how many of them have found room."""
    written, most = 0, (frame[2:] - frame[:2]).prod() / _AREA_A_LABEL
    for rank, (mark, text) in enumerate(styled.labels.items()):
        if rank >= styled.required and written >= most:
            break
        is_required = rank < styled.required or most > (
            2 * rank if scene.has_groups else len(styled.labels)
        )
        if scene.has_groups and mark >= scene.queries and labeller.fits_inside(mark, text):
            ink = {"color": TEXT_COLOUR, "bbox": backing()} if styled.key else {"color": "white"}
            write(ax, labeller.places[mark], text, ha="center", gid=f"label-{mark}", **ink)
            written += 1
            continue
        if spot := labeller.place(mark, text, is_required=is_required):
            colour = TEXT_COLOUR if mark < scene.members else FAINT_COLOUR
            write(
                ax,
                spot.centre,
                text,
                ha="center",
                color=colour,
                bbox=backing(),
                gid=f"label-{mark}",
            )
            written += 1
            if spot.corner is not None:
                line = np.stack([labeller.places[mark], spot.corner], 1)
                ax.plot(*line, color=TEXT_COLOUR, linewidth=0.4, zorder=2)
    return written


def _write_lines(ax: Any, lines: list[str], top: float, size: float, colour: str) -> float:
    for line in lines:
        write(ax, (0, top - size * LEADING / 2), line, size, color=colour)
        top -= size * LEADING
    return top


def _diameters(scene: Scene, room: float) -> Array:
    """A member's area is in proportion to its amount, unless that would be too small to see."""
    shares = scene.amounts / (scene.amounts.max() or 1)
    most = _LARGEST_GROUP if scene.has_groups else _LARGEST_NODE
    largest = min(most, np.sqrt(_INK * (1 + scene.has_groups) * room / (shares.sum() or 1)))
    members = np.maximum(largest * np.sqrt(shares), _LEAST_DIAMETER)
    return np.append(members, [_OUTSIDER] * (len(scene.places) - scene.members))


def _widths(scene: Scene, values: Array) -> Array:
    """In proportion to the square root of a value, as weights often differ a thousandfold."""
    if not scene.line_meaning:
        return np.full(len(values), 0.5)
    thickest = _THICKEST_BUNDLE if scene.has_groups else _THICKEST_EDGE
    largest = max(float(lines.values.max(initial=0)) for lines in scene.lines)
    return np.asarray(np.maximum(thickest * np.sqrt(values / largest), _THINNEST))


def _samples(scene: Scene, styled: Styled, diameters: Array) -> list[list[Sample]]:
    roles = [Sample(text, colour) for text, colour in scene.roles[bool(styled.key) :]]
    if scene.queries:
        colour = "white" if styled.key else scene.colours[0]
        roles.insert(0, Sample("holds the query" if scene.has_groups else "query", colour, "*", 9))
    colours = [Sample(text, *look) for look, text in styled.key]
    groups = [roles, [heading(f"{styled.colour_title} (colour)"), *colours] * bool(colours)]
    marks = _extremes(scene.amounts)
    per_amount = diameters[: scene.members].max() ** 2 / (scene.amounts.max() or 1)
    if scene.has_groups:  # the largest disc would make the legend too tall
        marks = _round_amounts(min(scene.amounts.max(), 18**2 / per_amount))
    sizes = [
        Sample(short_number(x), "white", size=max(np.sqrt(x * per_amount), _LEAST_DIAMETER))
        for x in marks
    ]
    groups.append([heading(f"{scene.area_meaning} (area)"), *sizes])
    if scene.line_meaning and len(values := scene.lines[-1].values):
        shown = np.array(_extremes(values))
        lines = zip(map(short_number, shown), _widths(scene, shown), strict=True)
        samples = [Sample(text, scene.lines[-1].colour, "-", width) for text, width in lines]
        groups.append([heading(f"{scene.line_meaning} (line width)"), *samples])
    return groups


def _extremes(values: Array) -> list[float]:
    return sorted({float(values.min()), float(values.max())})


def _round_amounts(most: float) -> list[float]:
    power = 10 ** np.floor(np.log10(max(most, 1)))
    large = max(step * power for step in (1, 2, 5) if step * power <= max(most, 1))
    return sorted({max(1.0, large // 5), large})


def _fitted(places: Array, frame: Array, radii: Array) -> Array:
    """The places stretched to fill the frame, though not to more than twice their proportions."""
    room = np.maximum(frame[2:] - frame[:2] - 2 * _MARGINS - radii.max(), 1)
    scales = room / np.maximum(np.ptp(places, axis=0), 1e-9)
    centred = places - (places.max(0) + places.min(0)) / 2
    return np.asarray((frame[:2] + frame[2:]) / 2 + centred * np.minimum(scales, 2 * scales.min()))


def _spread(places: Array, radii: Array, frame: Array) -> Array:
    """Push apart the marks that overlap, or that are too near for a line to show between them."""
    wanted = 1.25 * (radii[:, None] + radii) + 3
    np.fill_diagonal(wanted, 0)
    for _ in range(_SPREADING_STEPS):
        apart = places[:, None] - places
        distances = np.maximum(np.hypot(apart[..., 0], apart[..., 1]), 1e-6)
        pushes = np.maximum(wanted - distances, 0) / distances * radii / (radii[:, None] + radii)
        places = places + 0.7 * (pushes[..., None] * apart).sum(1)
        places = places.clip(frame[:2] + radii[:, None], frame[2:] - radii[:, None])
    return places


def _draw_lines(ax: Any, scene: Scene, places: Array) -> None:
    for lines in (each for each in scene.lines if len(each.ends)):
        is_faint = lines is not scene.lines[-1]
        collection = matplotlib_part("collections").LineCollection(
            places[lines.ends],
            colors=lines.colour,
            alpha=0.45 if is_faint else float(np.clip(7 / np.sqrt(len(lines.ends)), 0.35, 0.6)),
            linewidths=_widths(scene, lines.values),
            zorder=1,
        )
        ax.add_collection(collection, autolim=False)


def _draw_nodes(ax: Any, scene: Scene, styled: Styled, places: Array, diameters: Array) -> None:
    shapes = np.array([look.shape for look in styled.looks])
    if scene.has_groups:
        draw_marks(ax, places[: scene.queries], [9] * scene.queries, ["white"] * scene.queries, "*")
    else:
        shapes[: scene.queries] = "*"
    for shape in np.unique(shapes):
        own = np.flatnonzero(shapes == shape)
        sizes = np.maximum(1.7 * diameters[own], 11) if shape == "*" else diameters[own]
        draw_marks(ax, places[own], sizes, [styled.looks[mark].colour for mark in own], shape)
