"""Checking an output before the work whose result would go there."""

from collections.abc import Iterable

from coterie.plots.figures import check_plot_output
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.work.staging import refuse_source_as_output
from coterie.storage.writing.text_file import check_text_output


def check_output(
    output: PathLike,
    *,
    sources: Iterable[PathLike] = (),
    overwrite: bool = False,
    plot: bool = False,
) -> None:
    """Raise now if a result could not be written to this file, or would replace a source.

    With `plot`, also if its name is not a picture's, or Matplotlib is missing.
    """
    if plot:
        check_plot_output(output)
    refuse_source_as_output(sources, output)
    check_text_output(output, overwrite=overwrite)
