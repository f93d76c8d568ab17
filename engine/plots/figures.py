"""What all pictures share: Matplotlib as an extra, their axes, and their files."""

import io
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from coterie.plots.options import Paper
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError, import_optional
from coterie.storage.runtime.log import log
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.writing.text_file import text_output

SMALL, LARGE = 7, 9  # sizes of text, in points; journals ask for at least 6 or 7
# For each kind of file, the facts that would make each run's bytes differ.
_VARYING = {".png": (), ".svg": ("Date",), ".pdf": ("CreationDate",), ".html": ()}
# Text stays text, and a PDF gets TrueType fonts where Matplotlib's default is Type 3.
_FOR_PRINT = {"svg.fonttype": "none", "svg.hashsalt": "coterie", "pdf.fonttype": 42}


def matplotlib_part(part: str) -> Any:
    return import_optional(f"matplotlib.{part}".rstrip("."), "a plot", "'coterie[plot]'")


def check_plot_output(path: PathLike) -> None:
    if _kind_of(path) != ".html":
        matplotlib_part("figure")


def _kind_of(path: PathLike) -> str:
    return check_choice("kind of picture", Path(path).suffix.lower(), _VARYING)


def save_plot(
    plot: Callable[..., object],
    page: Callable[[], str],
    path: PathLike,
    options: Mapping[str, Any],
    *,
    overwrite: bool,
) -> None:
    """Save the interactive page or what `plot` draws on axes, as the path's extension says."""
    given = {name: value for name, value in options.items() if value is not None}
    if _kind_of(path) != ".html":
        paper = Paper.of(given.pop("figure_size", None), given.pop("dpi", None))
        save_figure(lambda on: plot(on.add_subplot(), **given), path, paper, overwrite=overwrite)
        return
    for name in given:
        raise InputError(
            f"{option(name)} is for a picture, and a page has controls of its own; leave it out, or"
            " write a .png, .svg or .pdf file"
        )
    with text_output(path, overwrite=overwrite) as file:
        file.write(page().encode())


def save_figure(
    draw: Callable[[Any], object], path: PathLike, paper: Paper, *, overwrite: bool
) -> None:
    """Without pyplot, so that no window system is touched."""
    check_plot_output(path)
    kind, image = _kind_of(path), io.BytesIO()
    with matplotlib_part("").rc_context(_FOR_PRINT), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = matplotlib_part("figure").Figure(paper[:2], paper.dpi, layout="constrained")
        draw(figure)
        metadata = dict.fromkeys(_VARYING[kind])
        figure.savefig(image, format=kind[1:], dpi=paper.dpi, metadata=metadata)
    if kind != ".svg" and any("Glyph" in str(each.message) for each in caught):
        log.warning(
            "the font lacks some letters of the names in %s; write an .svg file, whose viewer"
            " chooses the fonts, or set Matplotlib's font.family",
            path,
        )
    with text_output(path, overwrite=overwrite) as file:
        file.write(image.getbuffer())


def axes_for(ax: Any, figure_size: Any, dpi: Any) -> Any:
    if ax is None:
        paper = Paper.of(figure_size, 100 if dpi is None else dpi)  # a screen needs few dots
        pyplot = matplotlib_part("pyplot")
        return pyplot.subplots(figsize=paper[:2], dpi=paper.dpi, layout="constrained")[1]
    if figure_size is not None or dpi is not None:
        raise InputError(
            f"{option('figure_size')} and {option('dpi')} are for a new figure; leave them out, and"
            " set them on the figure of ax"
        )
    return ax


def backing() -> dict[str, Any]:
    """A pale box that keeps a text readable over lines. An outline would turn it into shapes."""
    return {"boxstyle": "round,pad=0.08", "facecolor": "white", "linewidth": 0, "alpha": 0.75}


def tidy_axes(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(which="both", labelsize=SMALL, pad=2)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(SMALL + 1)
        if axis.get_scale() == "log":
            _plain_ticks(axis)


def _plain_ticks(axis: Any) -> None:
    """At least two labelled ticks on a logarithmic axis, as plain numbers."""
    ticker, (low, high) = matplotlib_part("ticker"), axis.get_view_interval()
    steps = (1,) if high > 200 * low else (1, 3) if high > 20 * low else (1, 2, 5)
    even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
    axis.set_major_locator(even if high < 5 * low else ticker.LogLocator(subs=steps))
    axis.set_major_formatter(lambda value, _: short_number(value))
    axis.set_minor_formatter(ticker.NullFormatter())


def short_number(value: float) -> str:
    for size, letter in ((1e9, "B"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if letter == 'k' else size):.3g}{letter}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
