"""An Excel workbook, through openpyxl. Its sheet is read as the same table in CSV would be."""

import csv
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

from coterie.storage.reading.edges import Reading
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import CoterieError, InputError, import_optional
from coterie.storage.runtime.types import Array

_OF_EDGES = "edge|link|interaction|network|relation|matrix"
# A row must stay on one line, so two characters that XML forbids stand in for line breaks.
_STAND_INS = {ord("\n"): 1, ord("\r"): 2}


class Sheet(TextStream):
    """A sheet as tab-separated text. Its cells need `restore_line_breaks` once they are split."""


def restore_line_breaks(text: Array) -> None:
    for line_break, stand_in in _STAND_INS.items():
        text[text == stand_in] = line_break


@contextmanager
def sheet_as_text(file: IO[bytes], label: str, reading: Reading, holds: str) -> Iterator[IO[bytes]]:
    """Yield as text the sheet whose title says that it `holds` this, or else the first."""
    openpyxl = import_optional("openpyxl", "a spreadsheet", "'coterie[excel]'")
    with tempfile.TemporaryFile() as copy:
        text = io.TextIOWrapper(copy, "utf-8", newline="")
        try:
            with (
                # It warns of styles and the like that it drops.
                warnings.catch_warnings(action="ignore"),
                closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
            ):
                sheet = _choose(book.worksheets, label, reading, holds)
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


def _choose(sheets: list[Any], label: str, reading: Reading, holds: str) -> Any:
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
    wanted = _OF_EDGES if holds == "edges" else holds
    named = [sheet for sheet in filled if re.search(wanted, sheet.title, re.IGNORECASE)]
    chosen = (named or filled)[0]
    if len(filled) > 1:
        others = ", ".join(repr(sheet.title) for sheet in filled if sheet is not chosen)
        (reading.note if len(named) == 1 else reading.doubt)(
            f"{label}: the sheet {chosen.title!r} is read, and not {others};"
            f" to read another, name it {holds!r}"
        )
    return chosen


def _field(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell.translate(_STAND_INS) if isinstance(cell, str) else cell
