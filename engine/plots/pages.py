"""The explorer: one HTML page, made of the files in `explorer/`, and the data that it shows."""

import base64
import hashlib
import html
import json
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from coterie.plots.scenes import Lines, Scene, label_of

Data: TypeAlias = dict[str, Any]  # plain values, for JSON

_SCRIPTS = "elements address colours picture chart tables downloads result asking start"
_OPACITY_STEPS, _WIDTH_STEPS = 20, 2  # lines of one style are drawn as one path
_PIXELS_PER_POINT = 4 / 3


class Page:
    """An interactive picture. A notebook shows it as the result of a cell."""

    def __init__(self, text: str) -> None:
        self._text = text

    def _repr_html_(self) -> str:
        # In a frame, the notebook's own scripts cannot typeset a name that has dollar signs.
        return (
            f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{html.escape(self._text)}"'
            ' style="width: 100%; height: 720px; border: 0"></iframe>'
        )

    def __repr__(self) -> str:
        return "<interactive picture; show it in a notebook, or use write_plot('picture.html')>"


def page_of(answer: Data | None) -> str:
    """The page with an answer inside. Without one, it asks the server that it came from."""
    markup, style, script = _parts()
    policy = (
        f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}';"
        " img-src data: blob:; base-uri 'none'; form-action 'none'"
    ) + "; connect-src 'self'" * (answer is None)
    head = f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n<style>{style}</style>'
    # No name can end its script element once each "<" is an escape.
    data = json.dumps(answer, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    start, end = markup.replace("<!-- head -->", head).split("<!-- scripts -->")
    inside = f'<script id="answer" type="application/json">{data}</script>'
    return f"{start}{inside}\n<script>{script}</script>{end}"


@cache
def _parts() -> tuple[str, str, str]:
    def text(name: str) -> str:
        return (Path(__file__).with_name("explorer") / name).read_text("utf-8")

    scripts = (text(f"{name}.js") for name in _SCRIPTS.split())
    return text("page.html"), text("page.css"), "\n".join(['"use strict";', *scripts])


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def column(name: str, values: list[Any], type: str = "text", hint: str = "") -> Data:
    """A column of a table. `type` is one that an attribute can have."""
    return {"name": name, "values": values, "type": type, "hint": hint}


def answer_of(scenes: list[Data], columns: list[Data], **more: Any) -> Data:
    """A scene lists the first rows of `columns`, and of the `attributes` in `more`."""
    empty: Data = {"first": 0, "chart": None, "attributes": [], "notice": ""}
    return {"scenes": scenes, "columns": columns} | empty | more


def scene_data(scene: Scene, size: int, listed: str, **more: Any) -> Data:
    """`size` rows of the table belong to it, and `listed` is their caption.

    Names are texts, as JavaScript would round a large integer.
    """
    return {
        "title": scene.title,
        "caption": scene.caption,
        "names": list(map(str, scene.names)),
        "labels": list(map(label_of, scene.names)),
        "facts": scene.facts,
        "places": (scene.places * [1, -1]).round(4).tolist(),
        "radii": (np.sqrt(scene.areas) * _PIXELS_PER_POINT / 2).round(1).tolist(),
        "colours": scene.colours,
        "lines": [style for lines in scene.lines for style in _by_style(lines)],
        "arrows": scene.arrows,
        "members": scene.members,
        "queries": scene.queries,
        "size": size,
        "listed": listed,
        "parts": None,  # if members are drawn in groups, the node that stands for each
        **{"legend": [], "columns": [], "outsiders": [], "stop": "", "notice": ""},
    } | more


def _by_style(lines: Lines) -> list[Data]:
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
