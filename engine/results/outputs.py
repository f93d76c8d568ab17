"""Files of results: checking one before the work, and writing a table."""

import codecs
import csv
import re
from collections.abc import Iterable, Sequence

from coterie.plots.figures import check_plot_output
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.work.staging import refuse_source_as_output
from coterie.storage.writing.text_file import check_text_output, delimiter_for, text_output

_FORMULA = re.compile(r"'*[-=+@\t](?!\d*\Z)")  # must match the readers' `is_formula`


def check_output(
    output: PathLike,
    *,
    sources: Iterable[PathLike] = (),
    overwrite: bool = False,
    plot: bool = False,
) -> None:
    """Check that a result can be written to a file, before you spend time computing it.

    Args:
        output: The path of the file that you plan to write.
        sources: The paths of your input files, which the output must not replace.
        overwrite: Whether it is acceptable that `output` already exists.
        plot: Whether the output is a picture. If so, its extension must be that of a picture, and
            the library that draws it must be installed.

    Raises:
        CoterieError: The file could not be written, or would replace one of the sources.

    Example:
        >>> coterie.check_output("communities.csv", sources=["edges.txt"])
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
    """Write rows to a CSV file with a header, as the commands do with `-o`.

    If writing fails, no partial file is left behind. In CSV, a string that a spreadsheet would run
    as a formula is prefixed with an apostrophe, which Coterie removes when it reads the file.

    Args:
        output: The path of the file, or "-" for standard output. The extension .tsv gives tabs
            instead of commas, and a further extension such as .gz compresses the file.
        headings: The names of the columns.
        rows: The rows, each with one value for each column.
        overwrite: Whether to replace `output` if it already exists.

    Example:
        >>> from pathlib import Path
        >>> coterie.write_table("scores.csv", ["node", "score"], [("ann", 2), ("bob", 1)])
        >>> Path("scores.csv").read_text().splitlines()
        ['node,score', 'ann,2', 'bob,1']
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
