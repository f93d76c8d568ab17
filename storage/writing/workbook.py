"""A table as an Excel workbook, through openpyxl. What a workbook cannot hold is refused."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import IO, Any

from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import NUMBER
from coterie.storage.runtime.errors import InputError, import_optional

_MOST_ROWS, _LONGEST_TEXT, _LARGEST_EXACT = 1 << 20, 32_767, 10**15  # Excel's limits
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPED = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4}_)")  # XML would turn the first into a line feed


def import_openpyxl() -> Any:
    return import_optional("openpyxl", "a spreadsheet", "'coterie[excel]'")


def write_workbook(
    file: IO[bytes], label: str, headings: Sequence[str], blocks: Iterable[list[Cells]]
) -> None:
    openpyxl = import_openpyxl()
    book, count = openpyxl.Workbook(write_only=True), 1
    sheet = book.create_sheet()

    def cell_for(value: object) -> Any:
        if value is None or isinstance(value, bool):
            return value
        text, is_number = str(value), isinstance(value, Real) and math.isfinite(value)
        if isinstance(value, Integral):
            is_number = abs(int(value)) < _LARGEST_EXACT
        text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        if not (bare := text.strip(" ")) or NUMBER.fullmatch(bare):
            text = text.replace(" ", "_x0020_")  # or a reader would take them for padding
        if len(text) > _LONGEST_TEXT or _FORBIDDEN.search(text):
            raise InputError(
                f"{label}: a workbook cannot hold {text[:40]!r}; write a .parquet file"
            )
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "n" if is_number else "s"  # or a text such as =1+1 would become a formula
        return cell

    with tempfile.TemporaryFile() as copy:  # a zip archive needs a file in which it can seek
        try:
            sheet.append(list(map(cell_for, headings)))
            for columns in blocks:
                if (count := count + len(columns[0].codes)) > _MOST_ROWS:
                    raise InputError(
                        f"{label}: a workbook holds at most {_MOST_ROWS:,} rows; write a .csv or"
                        " .parquet file"
                    )
                for row in zip(*(cells.objects() for cells in columns), strict=True):
                    sheet.append(list(map(cell_for, row)))
        except BaseException:
            with suppress(Exception):
                sheet.close()
            raise
        book.save(copy)
        copy.seek(0)
        shutil.copyfileobj(copy, file)
