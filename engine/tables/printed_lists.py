"""Communities as Python prints lists or sets of nodes, and as the commands print them in JSON."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from coterie.storage.reading.cells import Cells
from coterie.storage.reading.tables.finder import Finder
from coterie.storage.reading.tables.text_table import refuse_swollen
from coterie.storage.reading.text.streams import TextStream
from coterie.tables.labels import Listing

_BRACKETS = re.compile(rb"\s*(frozenset)?[\[{(]")
_TOKEN = re.compile(
    r"""(?:frozenset)?([\[\]{}()]|np\.\w+\([^)]*\)"""
    r"""|"(?:[^"\\]|\\.)*+":?|'(?:[^'\\]|\\.)*+':?|[^\s,\[\]{}()]+)"""
)
_JSON_OBJECT = re.compile(r'\s*\{\s*"\w+"\s*:')
_DEEPEST = 100
_NAMES_AT_ONCE = 1 << 16


def is_printed(head: bytes, finder: Finder) -> bool:
    if not _BRACKETS.match(head):
        return False
    line = head.splitlines()[0].decode(errors="replace")
    return not any(finder.has(line.partition(mark)[0].strip()) for mark in " \t,;")


def read_printed(stream: TextStream, finder: Finder) -> Listing:
    listing, numbers, held = Listing(), dict[object, int](), list[tuple[str, int]]()

    def flush() -> None:
        found = finder.find(Cells.of([name for name, _ in held]))
        own = np.array([number for _, number in held], np.int64)
        listing.add(found, own, lambda row: finder.name(held[row][0]))
        held.clear()

    for name, label in _members(stream, finder):
        held.append((name, numbers.setdefault(label, len(numbers))))
        if len(held) == _NAMES_AT_ONCE:
            flush()
    flush()
    listing.labels = list(numbers)
    return listing


def _members(stream: TextStream, finder: Finder) -> Iterator[tuple[str, object]]:
    """The lists are one a line, or nested in an outer one."""
    label = depth = 0
    for number, text in stream.decoded_lines():
        refuse_swollen(stream, finder)
        if not depth and _JSON_OBJECT.match(text):
            for own, members in _in_json(stream, number, text, label):
                yield from ((str(name), own) for name in members)
                label += 1
            continue
        for match in _TOKEN.finditer("" if text.lstrip()[:1] == "#" else text):
            if len(token := match[1]) == 1 and token in "[{(]})":
                depth += 1 if token in "[{(" else -1
                label += token in "]})"
            elif depth > 0 and not token.endswith(":"):
                yield _unquoted(token), label
                continue
            if not 0 <= depth <= _DEEPEST or token not in "[{(]})":
                raise stream.fault(
                    number, f"{token[:40]!r} is not in a list of nodes; correct the line"
                )


def _in_json(
    stream: TextStream, line: int, text: str, count: int
) -> list[tuple[int, list[object]]]:
    """The labelled communities in a line that `detect --json` or `search --json` has printed."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        document = json.loads(text)
        lists = document["communities"] if "communities" in document else [document["nodes"]]
        labels = map(int, document.get("numbers", range(count, count + len(lists))))
        if all(isinstance(each, list) for each in lists):
            return list(zip(labels, lists, strict=True))
    raise stream.fault(
        line,
        "this is not what `detect --json` or `search --json` prints; save the communities as a"
        " list of lists, or as a table",
    )


def _unquoted(token: str) -> str:
    token = token.partition("(")[2][:-1] if token.startswith("np.") and "(" in token else token
    if token[:1] in "'\"":
        with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            return str(json.loads(token) if token[0] == '"' else ast.literal_eval(token))
    return token
