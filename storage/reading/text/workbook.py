"""Opens an Excel workbook through openpyxl, which has no limits of its own."""

from collections.abc import Generator
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from coterie.storage.reading.text.streams import MOST_SWELLING, file_of, swells
from coterie.storage.reading.text.xml_limits import SEPARATOR, LimitedXml
from coterie.storage.reading.text.zips import Zip
from coterie.storage.runtime.errors import InputError, import_optional
from coterie.storage.runtime.resources import KIB, MIB

_PIECE = 64 * KIB
_MOST_ELEMENTS = 250_000  # and one more for each byte of the workbook
_MOST_ROWS = 1 << 20  # in Excel; other programs write more, which is fine if they are there
_NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RECORDS = {f"{_NAMESPACE}{SEPARATOR}{tag}" for tag in ("row", "si")}  # si is a shared string


def worksheets(file: IO[bytes], archive: Zip, label: str) -> list[Any]:
    """The sheets, which read their rows on demand. Parts that no cell needs are left unread."""
    excel = import_optional("openpyxl.reader.excel", "a spreadsheet", "'coterie[excel]'")
    reader = excel.ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.archive = parts = _Parts(archive, label)
    reader.read_chartsheet = lambda *_: None
    reader.read_manifest()
    if (strings := reader.package.find(excel.SHARED_STRINGS)) is not None:
        with parts.open(strings.PartName[1:]) as part:
            reader.shared_strings = list(_shared_strings(part))
    reader.read_workbook()
    excel.apply_stylesheet(parts, reader.wb)  # which says what numbers are dates
    reader.read_worksheets()
    return list(reader.wb.worksheets)


def _shared_strings(part: IO[bytes]) -> Generator[str, None, None]:
    """Yield them as written. openpyxl's reader undoes one escape, and so confuses the others."""
    string, run, text = (f"{{{_NAMESPACE}}}{tag}" for tag in ("si", "r", "t"))
    for _, element in iterparse(part):
        if element.tag == string:
            yield "".join(each.findtext(text, "") for each in (element, *element.findall(run)))
            element.clear()


class _Parts:
    """Stands in for openpyxl's archive, and checks each piece of XML before openpyxl sees it."""

    def __init__(self, archive: Zip, label: str) -> None:
        self._archive, self._label = archive, label

    def open(self, name: str) -> IO[bytes]:
        return file_of(self._checked(name, _RECORDS))

    def read(self, name: str) -> bytes:
        return b"".join(self._checked(name, set()))

    def _checked(self, name: str, records: set[str]) -> Generator[bytes, None, None]:
        """Yield a part's bytes. `records` are the elements that are emptied once they are read."""
        held = before_record = 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal held, before_record
            held += 1
            if tag in records:
                before_record = held
                if float(number := attributes.get("r", "0")) > _MOST_ROWS + held:
                    cause = f"is beyond the {_MOST_ROWS:,} rows that a sheet has"
                    raise fault(0, f"the row numbered {number[:20]} {cause}")

        def end(tag: str) -> None:
            nonlocal held
            if tag in records:
                held = before_record

        def fault(_: int, message: str) -> InputError:
            cause = message.partition(";")[0]
            return InputError(f"{self._label}, part {name}: {cause}; save the sheet as CSV")

        size, packed = self._archive.getinfo(name).file_size, self._archive.packed(name)
        if swells(size, packed):
            raise fault(0, f"it unpacks to more than {MOST_SWELLING} times its compressed size")
        xml, most = LimitedXml(start, end, fault), _MOST_ELEMENTS + int(self._archive.packed())
        waiting: list[bytes] = []
        with self._archive.open(name) as file:
            while data := file.read(min(MIB, max(_PIECE, xml.unfinished))):
                xml.feed(data)
                if held > most:
                    raise fault(0, f"it has over {most:,} XML elements, too many for its size")
                waiting.append(data)
                # openpyxl would parse a long tag again with each small piece of it.
                if xml.unfinished < _PIECE:
                    yield from waiting
                    waiting.clear()
        yield from waiting
