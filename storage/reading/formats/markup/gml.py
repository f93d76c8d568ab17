"""GML (Himsolt 1997): nested lists of keys and values. A node's name is its label, or its id."""

import re
from collections.abc import Iterator
from html.entities import html5

from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.formats.markup.runs import feed_in_runs
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import LONGEST_LINE, NOT_UTF8, LongLineError, TextStream
from coterie.storage.reading.text.xml_limits import DEEPEST
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB

_TOKEN = re.compile(r'[ \t]*+(?:#.*|("[^"]*+"?|[\[\]]|[^ \t\[\]"]++))')
_ENTITY = re.compile(r"&(#\d{1,7}|#x[\da-fA-F]{1,6}|\w{1,32});")
_MOST_KEYS = 1000
_MOST_STRING_LINES = 100_000
_PAIR = rb'\s{1,200}+\w{1,40}+[ \t]{1,200}+(?:"[^"\r\n]{0,1000}+"|[^\s"#\[\]]{1,1000}+)'
_END = rb"\s{1,200}+\]"
_INNER_LIST = rb"\s{1,200}+\w{1,40}+\s{1,200}+\[(?:%b){0,40}+%b" % (_PAIR, _END)


def read_gml(stream: TextStream, job: Job) -> None:
    with Elements(stream, job, weights=("value",), prefers_labels=True) as elements:
        parser = _Gml(stream, job, elements)
        try:
            for block, size in stream.blocks(MIB):
                feed_in_runs(parser, elements, bytes(memoryview(block)[:size]))
                job.report(stream.consumed)
        except LongLineError:
            raise stream.long_line(parser.line + 1) from None
        parser.finish()
        elements.finish()


class _Gml:
    """Takes whole lines."""

    ELEMENT = re.compile(
        rb"^[ \t]{0,200}+(?:node|edge)\s{1,200}+\[(?:%b|%b){1,200}+%b[ \t]{0,200}+\r?\n"
        % (_PAIR, _INNER_LIST, _END),
        re.MULTILINE,
    )
    VALUES = re.compile(rb'\w+\s+(?:\[|""|"(?P<text>[^"]+)"|(?P<word>\S+))')
    is_utf8 = True

    def __init__(self, stream: TextStream, job: Job, elements: Elements) -> None:
        self._stream, self._job, self._elements = stream, job, elements
        self._path: list[str] = []  # the keys of the lists that are open
        self._key: str | None = None  # which waits for its value
        self._record: dict[str, str] = {}
        self._unclosed: list[str] = []  # the lines of a quoted string so far
        self.line = self._last_used = self._graphs = self._opened = self._size = 0

    @property
    def may_skip(self) -> bool:
        return self._path == ["graph"] and self._key is None and not self._unclosed

    def skip_lines(self, count: int) -> None:
        self.line = self._last_used = self.line + count

    def feed(self, data: bytes) -> None:
        stream, path, key = self._stream, self._path, self._key
        for token in self._tokens(data):
            line = self._last_used = self.line
            if key is not None:
                if token == "]" or len(path) >= DEEPEST or len(self._record) >= _MOST_KEYS:
                    cause = (
                        f"{key[:40]!r} has no value, or its list is nested too deeply or is too"
                        " long; correct it"
                    )
                    raise stream.fault(line, cause)
                if token == "[":
                    path.append(key)
                    self._graphs += path == ["graph"]
                    if self._graphs > 1:
                        raise stream.fault(line, "a second graph begins; keep one graph in a file")
                elif len(path) == 2:
                    self._record.setdefault(key, _text(token))
                elif (path, key, token) == (["graph"], "directed", "1"):
                    self._job.reading.note(DIRECTED)
                key = None
            elif token == "]" and path:
                if len(path) == 2:
                    _add(stream, self._elements, line, path, self._record)
                    self._record = {}
                path.pop()
            elif token[0] in '[]"':
                raise stream.fault(
                    line, f"a key is missing before {token[:40]!r}; correct the line"
                )
            else:
                key = token
        self._key = key

    def finish(self) -> None:
        if self._unclosed:
            raise self._not_closed()
        if self._path or self._key is not None:
            cause = "the file ends inside a list; check that it is complete"
            raise self._stream.fault(self._last_used, cause)
        if not self._graphs:
            raise InputError(f"{self._stream.label} holds no graph; name a GML file")

    def _tokens(self, data: bytes) -> Iterator[str]:
        """Yield the tokens, and count the lines. A quoted string may span several."""
        for raw in data.splitlines():
            self.line += 1
            try:
                text = raw.decode()
            except UnicodeDecodeError:
                raise self._stream.fault(self.line, NOT_UTF8) from None
            if self._unclosed:
                end, quote, text = text.partition('"')
                self._unclosed.append(end + quote)
                self._size += len(end) + 1
                if self._size > LONGEST_LINE or self.line - self._opened > _MOST_STRING_LINES:
                    raise self._not_closed()
                if not quote:
                    continue
                yield "\n".join(self._unclosed)
                self._unclosed = []
            is_long = len(text) > MIB  # a list of its tokens would be far larger still
            found = (each[1] for each in _TOKEN.finditer(text)) if is_long else _TOKEN.findall(text)
            for token in filter(None, found):
                if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
                    self._unclosed, self._opened, self._size = [token], self.line, 0
                else:
                    yield token

    def _not_closed(self) -> InputError:
        cause = (
            f"a string is not closed within {LONGEST_LINE // MIB} MiB or {_MOST_STRING_LINES:,}"
            " lines; add its closing quote"
        )
        return self._stream.fault(self._opened, cause)


def _add(
    stream: TextStream, elements: Elements, line: int, path: list[str], record: dict[str, str]
) -> None:
    def take(key: str) -> str:
        if not record.get(key):
            raise stream.fault(line, f"the {path[1]} has no {key}; add one")
        return record.pop(key)

    if path == ["graph", "node"]:
        elements.node(line, take("id"), record)
    elif path == ["graph", "edge"]:
        elements.edge(line, take("source"), take("target"), record)


def _text(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(_character, token[1:-1]) if "&" in token else token[1:-1]


def _character(entity: re.Match[str]) -> str:
    """Decode an entity. `html.unescape` would find &not in &notes;, and misread some numbers."""
    if entity[1][0] != "#":
        return html5.get(entity[0][1:], entity[0])
    number = int(entity[1][2:], 16) if entity[1][1] == "x" else int(entity[1][1:])
    return chr(number) if 0 < number <= 0x10FFFF else entity[0]
