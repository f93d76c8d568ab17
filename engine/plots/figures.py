"""What all pictures share: Matplotlib as an extra, their axes, and their files."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.types import PathLike
from coterie.storage.writing.text_file import text_output

_FORMATS = (".png", ".svg", ".pdf", ".html")


def matplotlib_part(part: str) -> Any:
    return import_optional(f"matplotlib.{part}", "a plot", "'coterie[plot]'")


def check_plot_output(path: PathLike) -> None:
    if _kind_of(path) != ".html":
        matplotlib_part("figure")


def _kind_of(path: PathLike) -> str:
    return check_choice("kind of picture", Path(path).suffix.lower(), _FORMATS)


def save_plot(
    plot: Callable[[Any], object], page: Callable[[], str], path: PathLike, *, overwrite: bool
) -> None:
    """Save the interactive page or what `plot` draws on axes, as the path's extension says."""
    if _kind_of(path) == ".html":
        with text_output(path, overwrite=overwrite) as file:
            file.write(page().encode())
    else:
        save_figure(lambda figure: plot(figure.add_subplot()), path, overwrite=overwrite)


def save_figure(draw: Callable[[Any], object], path: PathLike, *, overwrite: bool) -> None:
    """Without pyplot, so that no window system is touched."""
    check_plot_output(path)
    figure, image = (
        matplotlib_part("figure").Figure(figsize=(11, 6), layout="constrained"),
        io.BytesIO(),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(figure)
        figure.savefig(image, format=Path(path).suffix.lower()[1:], dpi=120)
    with text_output(path, overwrite=overwrite) as file:
        file.write(image.getbuffer())


def axes_for(ax: Any) -> Any:
    return ax or matplotlib_part("pyplot").subplots(figsize=(11, 6), layout="constrained")[1]


def halo() -> Any:
    """A white outline, which keeps a text readable over lines."""
    return matplotlib_part("patheffects").withStroke(linewidth=2.5, foreground="white")
