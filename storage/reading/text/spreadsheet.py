"""An Excel workbook, through openpyxl. Its sheet is read as the same table in CSV would be."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from coterie.storage.reading.edges import Reading
from coterie.storage.reading.grammar import NUMBER
from coterie.storage.reading.text.streams import ANY_COPY, LONGEST_LINE, TextStream, swells
from coterie.storage.reading.text.workbook import worksheets
from coterie.storage.reading.text.zips import Zip
from coterie.storage.runtime.errors import CoterieError, InputError
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.types import Array

_OF_EDGES = "edge|link|interaction|network|relation|matrix"
# A row must stay on one line, so two characters that XML forbids stand in for line breaks.
_STAND_INS = {"\n": "\x01", "\r": "\x02"}
# How a workbook writes an underscore, a space or a control character, less the stand-ins and zero.
_ESCAPE = re.compile("_x(005[Ff]|000[3-9A-Fa-f]|001[0-9A-Fa-f]|0020)_")


class Sheet(TextStream):
    """A sheet as tab-separated text. Its cells need `restore_line_breaks` once they are split."""


def restore_line_breaks(text: Array) -> None:
    for line_break, stand_in in _STAND_INS.items():
        text[text == ord(stand_in)] = ord(line_break)


@contextmanager
def sheet_as_text(
    file: IO[bytes], archive: Zip, label: str, reading: Reading, holds: str
) -> Iterator[IO[bytes]]:
    """Yield as text the sheet whose title says that it `holds` this, or else the first."""
    with tempfile.TemporaryFile() as copy:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and the like that it drops
                sheet = _choose(worksheets(file, archive, label), label, reading, holds)
                copy.writelines(_lines(sheet, label, archive.packed(), holds == "edges"))
        except (CoterieError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on the errors of all that it uses
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"{label} cannot be read as a spreadsheet ({cause}); save it as CSV"
            ) from None
        copy.seek(0)
        yield copy


def _lines(sheet: Any, label: str, packed: float, has_values: bool) -> Iterator[bytes]:
    """Yield the rows. Cells can share one long text, so a small sheet may make much of it."""
    total, has_begun, where = 0, False, f"{label}, sheet {sheet.title!r}"
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if not row:  # openpyxl makes up each row that the numbers skip
            yield b"\n"
            continue
        size = len(row) + sum([len(cell) for cell in row if isinstance(cell, str)])
        if size > LONGEST_LINE or swells(total := total + size, packed, ANY_COPY):
            raise InputError(
                f"{where}, row {number}: the cells unpack to over {LONGEST_LINE // MIB} MiB of"
                " text, too much for one row or for a workbook of this size; save the sheet as CSV"
            )
        fields = ["" if cell is None else _field(cell, has_values) for cell in row]
        if not fields[0].startswith(("#", "%")):
            has_begun |= any(fields)
        elif has_begun and (any(fields[1:]) or not has_values):  # a name, and no comment
            fields[0] = f'"{fields[0]}"'
        yield ("\t".join(fields) + "\n").encode()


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


def _field(cell: object, has_values: bool) -> str:
    """A cell as a field. Where the sheet `has_values`, spaces around a number mean nothing."""
    if not isinstance(cell, str):
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    if has_values and (bare := cell.strip(" ")) != cell and (not bare or NUMBER.fullmatch(bare)):
        return bare
    if "_x00" in cell:
        cell = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), cell)
    for line_break, stand_in in _STAND_INS.items():
        cell = cell.replace(line_break, stand_in)
    # Without quotes, a reader would trim these or take their row for an empty one.
    is_padded = cell.startswith((" ", ",", ";", "\ufeff")) or cell.endswith(" ")
    return '"' + cell.replace('"', '""') + '"' if is_padded or '"' in cell or "\t" in cell else cell
