"""FastFile (Talebirad 2024, section 3.1): a text with one node a line, read a line at a time.

Line offsets are found lazily, only as far as the furthest node asked for. A node's index is the
number of its line among those that hold a node, so the lines must be in order of name.
"""

import mmap
import os
import threading
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from coterie.storage.adjacency.lines import (
    HEAD,
    OFFSET,
    copy_lines,
    first_out_of_order,
    index_names,
    scan_lines,
)
from coterie.storage.adjacency.sidecar import SUFFIX, read_entries, signature, write_entries
from coterie.storage.graph.names import Names
from coterie.storage.graph.rows import Block
from coterie.storage.reading.arrays import pack_names
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS, Layout
from coterie.storage.reading.kernels.tokens import LF
from coterie.storage.reading.text.blocks import scan_block
from coterie.storage.runtime.errors import InputError, explain_os_errors
from coterie.storage.runtime.mapped import Extent, OpenFile, map_array
from coterie.storage.runtime.resources import MIB, Buffers
from coterie.storage.runtime.types import Array, Name

_SCAN_BYTES = MIB
_HEAD_ROOM = LONGEST_NAME + 1024  # extra bytes read, for a name that starts as a stretch ends
_STRETCHES_AT_ONCE = 4
_NO_TEXT = np.empty(0, np.uint8)


class Text(NamedTuple):
    """All that another process needs to open the same file."""

    path: str
    file: OpenFile
    signature: bytes
    sidecar: OpenFile
    layout: Layout
    start: int  # offset of the first line, after any byte-order mark
    as_text: bool  # whether names are text


class FastFile(Names):
    def __init__(self, text: Text) -> None:
        self.text = text
        self.kind = str if text.as_text else int
        self._size = text.file.size
        self._bytes = map_array(Extent(text.file, 0), "uint8", self._size, mmap.MADV_RANDOM)
        self._entries = read_entries(text.sidecar)
        self._scanned_to = text.start
        self._lock = threading.Lock()
        self._buffers = Buffers()

    def __reduce__(self) -> tuple[Any, ...]:
        return FastFile, (self.text,)

    @property
    def known(self) -> int:
        """The number of lines whose start and end have both been found so far."""
        return max(0, len(self._entries) - 1)

    def __len__(self) -> int:
        while not self.is_complete():
            self.read_on()
        return self.known

    def take(self, indices: Array) -> list[Name]:
        if indices.max(initial=0) >= self.known:
            self._entries = read_entries(self.text.sidecar)  # a worker has read further
        heads = self._entries[indices, HEAD].tolist()
        return [self._name(head) for head in heads] if self.text.as_text else heads

    def at(self, index: int) -> Name:
        while index >= self.known and not self.is_complete():
            self.read_on()
        return self._name(int(self._entries[index, HEAD]))

    def locate(self, name: Name) -> tuple[int, bool]:
        while not self.is_within_reach(name):
            self.read_on()
        if isinstance(name, str):
            text, names = pack_names(
                [name.encode(errors="replace")[:LONGEST_NAME].decode(errors="ignore")]
            )
        elif -(2**63) <= name < 2**63:
            text, names = _NO_TEXT, np.array([name])
        else:
            return (0 if name < 0 else self.known), False
        found = np.empty(1, np.int64)
        missing = self._index_names(text, names, found)
        return int(found[0]), missing < 0 and self.at(int(found[0])) == name

    def is_within_reach(self, name: Name) -> bool:
        self._check_unchanged()
        entries = self._entries
        if len(entries) and entries[-1, OFFSET] == self._size:
            return True
        return len(entries) > 0 and name < self._name(int(entries[-1, HEAD]))  # type: ignore[operator]

    def read_on(self) -> None:
        """Scan a few more stretches (chunks of `_SCAN_BYTES`), and record their lines' offsets."""
        with self._lock, explain_os_errors("keep the line offsets of", self.text.path):
            self._check_unchanged()
            entries = read_entries(self.text.sidecar)
            count, last = len(entries), entries[-1:]
            if count and not 0 <= last[0, OFFSET] <= self._size:
                raise self._stale_sidecar()
            if count and last[0, OFFSET] < self._size:
                self._scanned_to = max(self._scanned_to, int(last[0, OFFSET]) + 1)
            for _ in range(0 if count and last[0, OFFSET] == self._size else _STRETCHES_AT_ONCE):
                found = self._scan_stretch(last)
                write_entries(self.text.sidecar, count, found)
                self._scanned_to += _SCAN_BYTES
                count, last = count + len(found), found[-1:].copy() if len(found) else last
                if self._scanned_to >= self._size:
                    write_entries(self.text.sidecar, count, np.array([[self._size, 0]]))
                    break
            self._entries = read_entries(self.text.sidecar)

    def line_bytes(self, nodes: Array) -> Array:
        spans: Array = self._entries[nodes + 1, OFFSET] - self._entries[nodes, OFFSET]
        return spans

    def parse(self, nodes: Array) -> Generator[None, None, Block]:
        """Parse the rows of nodes whose lines have been found.

        A generator: it yields while it scans on for the neighbours' lines, and returns the rows.
        """
        self._check_unchanged()
        starts, lengths = self._entries[nodes, OFFSET], self.line_bytes(nodes)
        if starts.min() < 0 or lengths.min() <= 0 or (starts + lengths).max() > self._size:
            raise self._stale_sidecar()
        size = int(lengths.sum()) + len(nodes)
        block = bytearray(size + PADDING)
        copy_lines(self._bytes, starts, starts + lengths, np.frombuffer(block, np.uint8))
        edges, tally, fault = scan_block(
            block, size, self.text.layout, Buffers(), as_text=self.text.as_text
        )
        if fault or (edges.text is not None) != self.text.as_text:
            line = min(int(tally["declared"]), len(nodes) - 1)
            if not fault:
                raise self.unfit(None, "its names are partly integers and partly text")
            raise InputError(f"{self.text.path}, line {self._line_at(starts[line])}: {fault}")

        text, names = _NO_TEXT if edges.text is None else edges.text, edges.ends[:, 1].copy()
        found, done = np.empty(len(names), np.int64), 0
        is_head = edges.ends[:, 0] == names
        while (missing := self._index_names(text, names[done:], found[done:])) >= 0:
            done += missing
            if found[done] < self.known or self.is_complete():
                node = nodes[min(is_head[: done + 1].sum(), len(nodes)) - 1]
                raise self.unfit(
                    node, "a neighbour has no line of its own, or its line is out of order"
                )
            self.read_on()
            yield
        if edges.declared != len(nodes):
            raise self._stale_sidecar()
        if not np.array_equal(found[is_head], nodes):
            if is_head.sum() == len(nodes):
                raise self._stale_sidecar()
            raise self.unfit(
                np.flatnonzero(np.bincount(found[is_head]) > 1)[0], "a node lists itself"
            )
        bounds = np.flatnonzero(np.append(is_head, True)) - np.arange(len(nodes) + 1)
        values = dict(zip(self.text.layout.roles, edges.values[~is_head].T, strict=True))
        return Block(bounds, {"indices": found[~is_head], **values})

    def unfit(self, node: int | None, cause: str) -> InputError:
        """The error for a file that cannot be searched in place, at the line of `node` if given."""
        offset = None if node is None else self._entries[node, OFFSET]
        return self._unfit_at(offset, cause)

    def _unfit_at(self, offset: int | None, cause: str) -> InputError:
        line = "" if offset is None else f", line {self._line_at(offset)}"
        return InputError(
            f"{self.text.path}{line}: {cause}, so the file cannot be searched without conversion;"
            " convert it with `coterie convert --format adjacency`"
        )

    def _scan_stretch(self, last: Array) -> Array:
        """The table entries of the lines that start in the next stretch of the file.

        `last` holds the entry before them, if any, so that the order can be checked.
        """
        at_line = self._scanned_to == self.text.start
        base = self._scanned_to - (not at_line)
        size = min(self._scanned_to + _SCAN_BYTES, self._size) - base
        buffer = self._buffers.get("text", _SCAN_BYTES + _HEAD_ROOM + 1 + PADDING, np.uint8)
        buffer[os.preadv(self.text.file.descriptor, [buffer[: -1 - PADDING].data], base)] = LF
        out = self._buffers.table("entries", _SCAN_BYTES // 2 + 2, 2, np.int64)
        out[: len(last)] = last
        grammar, as_text = self.text.layout.grammar(), self.text.as_text
        count, bad = scan_lines(buffer, size, base, grammar, as_text, at_line, out[len(last) :])
        if bad >= 0:
            raise self._unfit_at(
                base + bad,
                "the node name that starts the line is empty, is too long, has a quote in it, or"
                " is text among integer names",
            )
        entries = out[: len(last) + count]
        if (place := first_out_of_order(self._bytes, entries, as_text)) >= 0:
            raise self._unfit_at(entries[place, OFFSET], "the lines are not sorted by node name")
        return entries[len(last) :]

    def _index_names(self, text: Array, names: Array, found: Array) -> int:
        entries = self._entries[:-1]
        return index_names(text, names, self._bytes, entries, self.text.as_text, found)

    def is_complete(self) -> bool:
        entries = self._entries
        return len(entries) > 0 and entries[-1, OFFSET] == self._size

    def _name(self, head: int) -> Name:
        if not self.text.as_text:
            return head
        name = os.pread(self.text.file.descriptor, head & LONGEST_NAME, max(0, head >> SPAN_BITS))
        return name.decode(errors="replace")

    def _line_at(self, offset: int) -> int:
        breaks = (self._bytes[at : min(offset, at + MIB)] == LF for at in range(0, offset, MIB))
        return 1 + sum(map(np.count_nonzero, breaks))

    def _check_unchanged(self) -> None:
        """Reading a mapped file that has been cut short would crash the process."""
        if (
            signature(self.text.file)[:16] != self.text.signature[:16]
        ):  # the first 16 bytes are the size and the modification time
            raise InputError(f"{self.text.path} has changed since it was opened; open it again")

    def _stale_sidecar(self) -> InputError:
        return InputError(
            f"{self.text.path}{SUFFIX} does not match the adjacency file that it indexes; delete it"
        )
