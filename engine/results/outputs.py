"""Files of results: checking one before the work, and writing a table."""

from collections.abc import Iterable, Sequence

from coterie.plots.figures import check_plot_output
from coterie.storage.runtime.staging import refuse_source_as_output
from coterie.storage.runtime.types import PathLike
from coterie.storage.writing.tables import blocks_of_rows, table_format, write_columns
from coterie.storage.writing.text_file import check_text_output


def check_output(
    output: PathLike,
    *,
    sources: Iterable[PathLike] = (),
    overwrite: bool = False,
    plot: bool = False,
    table: bool = False,
) -> None:
    """Check that a result can be written to a file, before you spend time computing it.

    Args:
        output: The path of the file that you plan to write.
        sources: The paths of your input files, which the output must not replace.
        overwrite: Whether it is acceptable that `output` already exists.
        plot: Whether the output is a picture. If so, its extension must be that of a picture, and
            the library that draws it must be installed.
        table: Whether the output is a table. If so, its extension must be one that `write_table`
            accepts.

    Raises:
        CoterieError: The file could not be written, or would replace one of the sources.

    Example:
        >>> coterie.check_output("communities.csv", sources=["edges.txt"])
    """
    if plot:
        check_plot_output(output)
    if table:
        table_format(output)
    refuse_source_as_output(sources, output)
    check_text_output(output, overwrite=overwrite)


def write_table(
    output: PathLike,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool = False,
) -> None:
    """Write rows to a table with a header, as the commands do with `-o`.

    If writing fails, no partial file is left behind. In CSV, a string that a spreadsheet would run
    as a formula is prefixed with an apostrophe, which Coterie removes when it reads the file. A
    value that the format cannot hold, such as a line break in a text file, is an error.

    Args:
        output: The path of the file, or "-" for standard output. Its extension chooses the format:
            .csv, .tsv, .parquet or .xlsx. An unknown extension gives CSV, and that of another
            format is an error. A further extension such as .gz compresses the file.
        headings: The names of the columns.
        rows: The rows, each with one value for each column.
        overwrite: Whether to replace `output` if it already exists.

    Example:
        >>> from pathlib import Path
        >>> coterie.write_table("scores.csv", ["node", "score"], [("ann", 2), ("bob", 1)])
        >>> Path("scores.csv").read_text().splitlines()
        ['node,score', 'ann,2', 'bob,1']
    """
    write_columns(output, headings, blocks_of_rows(rows, len(headings)), overwrite=overwrite)
