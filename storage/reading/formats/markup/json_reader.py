"""JSON, streamed: the caller walks the outer levels, and `json` decodes each item within them."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any

from coterie.storage.reading.text.streams import NOT_UTF8, TextStream
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import KIB, MIB

_LONGEST_ITEM = 4 * MIB  # decoded, it can take 25 times as much
_PIECE = 256 * KIB
_MARGIN = 32  # this near the end of what has been read, a number or a word may be cut short
_WALKED_LEVELS = 3  # of a value that is skipped, so that only its items must be short
_TOKEN = re.compile(r"[^ \t\r\n]")
_DECODE = json.JSONDecoder().raw_decode


class JsonReader:
    def __init__(self, stream: TextStream) -> None:
        self._stream, self._decoder = stream, codecs.getincrementaldecoder("utf-8")()
        self._text, self._at, self._is_whole = "", 0, False
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def fault(self, message: str) -> InputError:
        return self._stream.fault(self.line, message)

    def peek(self) -> str:
        """The first character of what comes next, or nothing at the end."""
        while not (found := _TOKEN.search(self._text, self._at)):
            if self._is_whole:
                return ""
            self._read_more()
        self._at = found.start()
        return found[0]

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = _DECODE(self._text, self._at)
                if self._is_whole or end + _MARGIN < len(self._text):
                    self._at = end
                    return value
            except json.JSONDecodeError as error:
                is_cut = "Unterminated" in error.msg or error.pos + _MARGIN >= len(self._text)
                if self._is_whole or not is_cut:
                    self._at = error.pos
                    raise self._invalid(error.msg.removesuffix(" at").lower()) from None
            except RecursionError:
                raise self.fault(
                    "the JSON is nested too deeply; check that each bracket is closed"
                ) from None
            except ValueError:
                raise self._invalid("a number has too many digits") from None
            self._read_more()

    def members(self) -> Iterator[str]:
        """Walk an object or a list. After each key, or "" in a list, the caller takes the value."""
        closing = "}" if self._take("{[") == "{" else "]"
        more = self.peek() != closing or not self._take(closing)
        while more:
            key = ""
            if closing == "}":
                if not isinstance(key := self.value(), str):
                    raise self._invalid("expecting a key in quotes")
                self._take(":")
            yield key
            more = self._take("," + closing) == ","

    def skip(self, level: int = 0) -> None:
        if level < _WALKED_LEVELS and self.peek() in ("{", "["):
            for _ in self.members():
                self.skip(level + 1)
        else:
            self.value()

    def _take(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            raise self._invalid("expecting " + " or ".join(map(repr, marks)))
        self._at += 1
        return mark

    def _invalid(self, cause: str) -> InputError:
        return self.fault(f"not valid JSON ({cause}); check that the file is complete")

    def _read_more(self) -> None:
        line, rest = self.line, self._text[self._at :]
        if len(rest) > _LONGEST_ITEM:
            raise self.fault(
                f"one item of the JSON is longer than {_LONGEST_ITEM // MIB} MiB; remove it"
            )
        data = self._stream.read(max(_PIECE, min(2 * len(rest), _LONGEST_ITEM + 1 - len(rest))))
        try:
            self._text = rest + self._decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            line += rest.count("\n") + data.count(b"\n", 0, error.start)
            raise self._stream.fault(line, NOT_UTF8) from None
        self._at, self._counted, self._is_whole = 0, 0, not data
