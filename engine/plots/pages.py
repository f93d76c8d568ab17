"""Interactive pictures: one HTML file that holds Plotly, the scenes, and `page.js`."""

import html
import json
from pathlib import Path
from typing import Any

import numpy as np

from coterie.plots.figures import plotly_script
from coterie.plots.growth import Growth
from coterie.plots.scenes import Lines, Scene, label_of, printable

_MOST_CHART_POINTS = 2000
_OPACITY_STEPS, _WIDTH_STEPS = 20, 2  # Plotly needs a trace for each style of line
_PIXELS_PER_POINT = 4 / 3


class Page:
    """An interactive picture. A notebook shows it as the result of a cell."""

    def __init__(self, text: str) -> None:
        self._text = text

    def _repr_html_(self) -> str:
        # In a frame, the notebook's own scripts cannot typeset a name that has dollar signs.
        return (
            f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{html.escape(self._text)}"'
            ' style="width: 100%; height: 640px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return "<interactive picture; show it in a notebook, or use write_plot('picture.html')>"


def page_of(scenes: list[Scene], first: int = 0, chart: dict[str, Any] | None = None) -> str:
    """Several scenes get a slider, which starts at the scene `first`."""
    data = {"scenes": [_as_data(scene) for scene in scenes], "first": first, "chart": chart}
    folder = Path(__file__).parent
    start, end = (folder / "page.html").read_text("utf-8").split("<!-- scripts -->")
    # No name can end its script element once each "<" is an escape.
    constants = "const page = " + json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    scripts = (plotly_script(), constants, (folder / "page.js").read_text("utf-8"))
    return start + "".join(f"<script>{script}</script>\n" for script in scripts) + end


def chart_of(growth: Growth) -> dict[str, Any]:
    """The score at each size, or else each member's gain."""
    values = growth.gains if growth.scores is None else growth.scores
    sizes = np.flatnonzero(np.isfinite(values)) + 1
    if growth.scores is None:
        sizes = sizes[growth.queries :]
    levels = np.intersect1d(growth.levels, sizes)
    if len(sizes) > _MOST_CHART_POINTS:
        kept = np.geomspace(1, len(sizes), _MOST_CHART_POINTS).astype(int) - 1
        sizes = np.union1d(sizes[kept], levels)
    return {
        "isScore": growth.scores is not None,
        "stop": growth.stop,
        "sizes": sizes.tolist(),
        "values": values[sizes - 1].round(5).tolist(),
        "levels": growth.levels,
        "answer": growth.answer,
    }


def _as_data(scene: Scene) -> dict[str, Any]:
    hovers = [
        f"<b>{_as_text(printable(name))}</b><br>" + facts.replace("\n", "<br>")
        for name, facts in zip(scene.names, scene.facts, strict=True)
    ]
    return {
        "title": scene.title,
        "caption": scene.caption,
        "labels": [_as_text(label_of(name)) for name in scene.names],
        "lengths": [len(label_of(name)) for name in scene.names],
        "hovers": hovers,
        "places": scene.places.round(4).tolist(),
        "diameters": (np.sqrt(scene.areas) * _PIXELS_PER_POINT).round(1).tolist(),
        "colours": scene.colours,
        "lines": [style for lines in scene.lines for style in _by_style(lines)],
        "members": scene.members,
        "queries": scene.queries,
    }


def _as_text(name: str) -> str:
    """Plotly reads tags and a few entities in its texts. Those for quotes are not among them."""
    return html.escape(name, quote=False)


def _by_style(lines: Lines) -> list[dict[str, Any]]:
    opacities = np.ceil(lines.opacities.astype(float) * _OPACITY_STEPS) / _OPACITY_STEPS
    styles = np.stack([opacities, np.ceil(lines.widths * _WIDTH_STEPS) / _WIDTH_STEPS], 1)
    return [
        {
            "colour": lines.colour,
            "opacity": style[0],
            "width": style[1],
            "ends": lines.ends[(styles == style).all(1)].tolist(),
        }
        for style in np.unique(styles, axis=0).tolist()
    ]
