"""Expat with the limits that every XML text gets, whether a graph or a part of a workbook."""

from collections.abc import Callable
from xml.parsers import expat

from coterie.storage.reading.text.streams import LONGEST_LINE, swells
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB

DEEPEST = 1000
SEPARATOR = "\x01"  # Expat refuses a namespace that holds it, and XML forbids this character


class LimitedXml:
    """Calls `start` and `end` for each element, whose name is its namespace, `SEPARATOR` and tag.

    `fault` makes an error from a line number and a message.
    """

    def __init__(
        self,
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[str], None],
        fault: Callable[[int, str], InputError],
        encoding: str | None = None,
    ) -> None:
        self._on_start, self._on_end, self._fault = start, end, fault
        self.parser = expat.ParserCreate(encoding, SEPARATOR)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self._depth, self._fed, self._has_tag = 0, 0, False
        self._text_start, self._packed_before = 0, 0.0

    @property
    def unfinished(self) -> int:
        """How many bytes belong to a tag that is still open."""
        return self._fed - self.parser.CurrentByteIndex

    def feed(self, data: bytes, packed: float = 0) -> None:
        """Parse more bytes. A text may be long if `packed`, the source's size so far, grows too."""
        self._has_tag = False
        self.parser.Parse(data)
        self._fed += len(data)
        if self._has_tag:
            self._text_start, self._packed_before = self._fed, packed
        if self.unfinished > LONGEST_LINE:
            raise self.fault(f"a tag is longer than {LONGEST_LINE // MIB} MiB; remove it")
        if swells(self._fed - self._text_start, packed - self._packed_before):
            raise self.fault(f"a text unpacks to more than {LONGEST_LINE // MIB} MiB; remove it")

    def fault(self, message: str) -> InputError:
        return self._fault(self.parser.CurrentLineNumber, message)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth, self._has_tag = self._depth + 1, True
        if self._depth > DEEPEST:
            raise self.fault(
                f"the elements are nested too deeply, beyond {DEEPEST:,} levels; check that each"
                " one is closed"
            )
        self._on_start(name, attributes)

    def _end(self, name: str) -> None:
        self._depth, self._has_tag = self._depth - 1, True
        self._on_end(name)

    def _refuse_entity(self, *_: object) -> None:
        raise self.fault(
            "XML entity declarations are not allowed, because they can expand without limit;"
            " remove them"
        )
