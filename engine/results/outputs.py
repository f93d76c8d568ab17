"""Files of results: checking one before the work, and writing a table."""

import codecs
import csv
import re
from collections.abc import Iterable, Sequence

from coterie.plots.figures import check_plot_output
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.work.staging import refuse_source_as_output
from coterie.storage.writing.text_file import check_text_output, delimiter_for, text_output

_FORMULA = re.compile(r"'*[-=+@\t](?!\d*\Z)")  # as `is_formula` in the readers has it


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


def write_table(
    output: PathLike,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool = False,
) -> None:
    """Write rows as CSV under a header, as the commands' `-o` does. "-" is standard output.

    A name that ends in .tsv gets tabs, and a further .gz or the like compresses it. The file
    appears whole or not at all. In CSV, a text that a spreadsheet would run as a formula gets an
    apostrophe before it, which Coterie's readers take off again.

    >>> import coterie, os
    >>> scores = coterie.rank(coterie.from_edges([1, 2], [2, 3]), "degree")
    >>> write_table(os.devnull, ["node", "score"], scores.ranked())
    """
    delimiter = delimiter_for(output, ",")

    def safe(cell: object) -> object:
        is_formula = delimiter == "," and isinstance(cell, str) and _FORMULA.match(cell)
        return f"'{cell}" if is_formula else cell

    with text_output(output, overwrite=overwrite) as file:
        writer = csv.writer(
            codecs.getwriter("utf-8")(file), delimiter=delimiter, lineterminator="\n"
        )
        writer.writerow(headings)
        writer.writerows(map(safe, row) for row in rows)
