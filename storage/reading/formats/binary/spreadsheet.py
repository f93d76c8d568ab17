"""An Excel workbook, through openpyxl. Its sheet is read as the same table in CSV would be."""

import csv
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from coterie.storage.reading.job import Job
from coterie.storage.runtime.errors import CoterieError, InputError, import_optional

_OF_EDGES = re.compile("edge|link|interaction|network|relation|matrix", re.IGNORECASE)


@contextmanager
def sheet_as_text(file: IO[bytes], label: str, job: Job) -> Iterator[IO[bytes]]:
    """Yield a sheet as tab-separated text: one whose title suggests edges, or else the first."""
    openpyxl = import_optional("openpyxl", "a spreadsheet", "'coterie[excel]'")
    with tempfile.TemporaryFile() as copy:
        text = io.TextIOWrapper(copy, "utf-8", newline="")
        try:
            with (
                # It warns of styles and the like that it drops.
                warnings.catch_warnings(action="ignore"),
                closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
            ):
                sheet = _choose(book.worksheets, label, job)
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                    map(_field, row) for row in sheet.iter_rows(values_only=True)
                )
        except (CoterieError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on the errors of all that it uses
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"{label} cannot be read as a spreadsheet ({cause}); save it as CSV"
            ) from None
        finally:
            text.detach()
        copy.seek(0)
        yield copy


def _choose(sheets: list[Any], label: str, job: Job) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs write wrong ones
    filled = [
        sheet
        for sheet in sheets
        if any(
            cell is not None
            for row in sheet.iter_rows(max_row=50, values_only=True)
            for cell in row
        )
    ] or sheets[:1]
    named = [sheet for sheet in filled if _OF_EDGES.search(sheet.title)]
    chosen = (named or filled)[0]
    if len(filled) > 1:
        others = ", ".join(repr(sheet.title) for sheet in filled if sheet is not chosen)
        (job.reading.note if len(named) == 1 else job.reading.doubt)(
            f"{label}: the sheet {chosen.title!r} is read, and not {others};"
            " to read another, name it 'edges'"
        )
    return chosen


def _field(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return re.sub("[\r\n]+", " ", cell) if isinstance(cell, str) else cell
