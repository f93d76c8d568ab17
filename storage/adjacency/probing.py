"""Whether an adjacency text lists each edge at both ends, as a search in place needs.

A search checks the rows that it reads against each other, but an empty row shows nothing. So some
edges are looked up at their other end beforehand, by binary search. In a small file, all edges are.
"""

import mmap
import re
from collections.abc import Iterator

from coterie.storage.graph.names import plain_integer
from coterie.storage.reading.grammar import Layout, Shape
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.resources import KIB

_SMALL_FILE = 16 * KIB
_PROBES = 32
_NAME = rb'"(?:[^"\r\n]|"")*+"|[^ \t\r\n%b]+'
_NAMES = {
    Shape.ROW: re.compile(rb"(%b)" % (_NAME % b"")),
    Shape.BRACED_ROW: re.compile(rb"(%b)[ \t]*:" % (_NAME % b":,{}")),
}
_BREAK = re.compile(rb"[\r\n]")


def seems_symmetric(stream: TextStream, layout: Layout) -> bool:
    """Whether the sampled edges are listed at both ends. Unsorted lines can also give False."""
    with explain_os_errors("read", stream.label), open(stream.label, "rb") as file:
        text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    text.madvise(mmap.MADV_RANDOM)
    lines = _Lines(text, stream.skipped, layout)
    return all(lines.lists(other, node) for node, other in lines.some_edges())


class _Lines:
    def __init__(self, text: mmap.mmap, start: int, layout: Layout) -> None:
        self._text, self._start, self._names = text, start, _NAMES[layout.shape]
        self._marks = layout.comment_marks.encode()

    def some_edges(self) -> Iterator[tuple[bytes, bytes]]:
        """Yield the first edge after each of some evenly spaced offsets, or all of a small file."""
        size = len(self._text) - self._start
        offsets = [self._start + size * probe // _PROBES for probe in range(_PROBES)]
        for offset in offsets[: 1 if size <= _SMALL_FILE else _PROBES]:
            for _, node, neighbors in self._from(offset):
                for other in neighbors:
                    yield node, other
                    if size > _SMALL_FILE:
                        break
                else:
                    continue
                break

    def lists(self, node: bytes, other: bytes) -> bool:
        orders = (_as_number, bytes) if _as_number(node)[0] else (bytes,)
        for order in orders:  # names may all be text, though this one looks like a number
            low, high = self._start, len(self._text)
            while low < high:
                middle = (low + high) // 2
                end, head, neighbors = next(self._from(middle), (0, None, iter(())))
                if head == node:
                    return other in neighbors
                low, high = (end, high) if head and order(head) < order(node) else (low, middle)  # type: ignore[operator]
        return False

    def _from(self, offset: int) -> Iterator[tuple[int, bytes, Iterator[bytes]]]:
        """The lines that start at or after an offset: each one's end, node and neighbours."""
        start = offset if offset == self._start else self._end_of_line(offset - 1) + 1
        while start < len(self._text):
            end = self._end_of_line(start)
            found = self._names.finditer(self._text, start, end)
            if (head := next(found, None)) and head[1][0] not in self._marks:
                yield end, _unquoted(head[1]), (_unquoted(each[1]) for each in found)
            start = end + 1

    def _end_of_line(self, at: int) -> int:
        found = _BREAK.search(self._text, at)
        return found.start() if found else len(self._text)


def _unquoted(name: bytes) -> bytes:
    return name[1:-1] if name[:1] == b'"' else name


def _as_number(name: bytes) -> tuple[bool, int]:
    number = plain_integer(name.decode(errors="replace"))
    return number is not None, number or 0
