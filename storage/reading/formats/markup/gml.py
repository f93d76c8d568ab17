"""GML (Himsolt 1997): nested lists of keys and values. A node's name is its label, or its id."""

import re
from collections.abc import Iterator
from html.entities import html5

from coterie.storage.reading.edges import DIRECTED
from coterie.storage.reading.formats.markup.elements import Elements
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.streams import LONGEST_LINE, TextStream
from coterie.storage.reading.text.xml_limits import DEEPEST
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import MIB

_TOKEN = re.compile(r'[ \t]*+(?:#.*|("[^"]*+"?|[\[\]]|[^ \t\[\]"]++))')
_ENTITY = re.compile(r"&(#\d{1,7}|#x[\da-fA-F]{1,6}|\w{1,32});")
_MOST_KEYS = 1000
_MOST_STRING_LINES = 100_000
_REPORTED_LINES = 1 << 16


def read_gml(stream: TextStream, job: Job) -> None:
    with Elements(stream, job, weights=("value",), prefers_labels=True) as elements:
        path: list[str] = []  # the keys of the lists that are open
        key, record, graphs, line = None, dict[str, str](), 0, 0
        for line, token in _tokens(stream, job):
            if key is not None:
                if token == "]" or len(path) >= DEEPEST or len(record) >= _MOST_KEYS:
                    cause = (
                        f"{key[:40]!r} has no value, or its list is nested too deeply or is too"
                        " long; correct it"
                    )
                    raise stream.fault(line, cause)
                if token == "[":
                    path.append(key)
                    if path == ["graph"] and (graphs := graphs + 1) > 1:
                        raise stream.fault(line, "a second graph begins; keep one graph in a file")
                elif len(path) == 2:
                    record.setdefault(key, _text(token))
                elif (path, key, token) == (["graph"], "directed", "1"):
                    job.reading.note(DIRECTED)
                key = None
            elif token == "]" and path:
                if len(path) == 2:
                    _add(stream, elements, line, path, record)
                    record = {}
                path.pop()
            elif token[0] in '[]"':
                raise stream.fault(
                    line, f"a key is missing before {token[:40]!r}; correct the line"
                )
            else:
                key = token
        if path or key is not None:
            raise stream.fault(line, "the file ends inside a list; check that it is complete")
        if not graphs:
            raise InputError(f"{stream.label} holds no graph; name a GML file")
        elements.finish()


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


def _tokens(stream: TextStream, job: Job) -> Iterator[tuple[int, str]]:
    """Yield each token with its line number. A quoted string may span several lines."""
    unclosed: list[str] = []
    opened = size = 0
    for line, text in stream.decoded_lines():
        if not line % _REPORTED_LINES:
            job.report(stream.consumed)
        if unclosed:
            end, quote, text = text.partition('"')
            unclosed.append(end + quote)
            if (size := size + len(end) + 1) > LONGEST_LINE or line - opened > _MOST_STRING_LINES:
                break
            if not quote:
                continue
            yield line, "\n".join(unclosed)
            unclosed = []
        is_long = len(text) > MIB  # a list of its tokens would be far larger still
        found = (each[1] for each in _TOKEN.finditer(text)) if is_long else _TOKEN.findall(text)
        for token in filter(None, found):
            if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
                unclosed, opened, size = [token], line, 0
            else:
                yield line, token
    if unclosed:
        cause = (
            f"a string is not closed within {LONGEST_LINE // MIB} MiB or {_MOST_STRING_LINES:,}"
            " lines; add its closing quote"
        )
        raise stream.fault(opened, cause)
