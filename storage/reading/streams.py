"""A file or pipe as one pass of text, cut into blocks of whole lines."""

import codecs
import gzip
import io
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, Self

from coterie.storage.common import PathLike
from coterie.storage.errors import InputError, explain_os_errors
from coterie.storage.reading.tokens import PADDING
from coterie.storage.resources import KIB, MIB, format_size

STANDARD_INPUT = "-"
LONGEST_LINE = 16 * MIB
NOT_UTF8 = "the text is not UTF-8; save the file as UTF-8"
_HEAD_SIZE = 64 * KIB
_GZIP_MAGIC = b"\x1f\x8b"


class LongLineError(Exception):
    """The next line is past the limit. Only the reader of the blocks knows its number."""


class _Counted(io.RawIOBase):
    """Counts the bytes that pass, and lets the first few be seen beforehand, also in a pipe."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.first = self._unread = file.read(8)
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._unread:
            size = min(len(buffer), len(self._unread))
            buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        else:
            size = self._file.readinto(buffer)  # type: ignore[attr-defined]
        self.count += size
        return size


class TextStream:
    """The text of one source. Its head can be looked at before the blocks are read."""

    def __init__(self, source: PathLike) -> None:
        piped = os.fspath(source) == STANDARD_INPUT
        self.label = "standard input" if piped else os.fspath(source)
        with ExitStack() as stack, self._explained():
            file = sys.stdin.buffer if piped else stack.enter_context(open(source, "rb"))
            self._raw = _Counted(file)
            self._file: Any = stack.enter_context(io.BufferedReader(self._raw))
            self.compressed = self._raw.first.startswith(_GZIP_MAGIC)
            if self.compressed:
                self._file = stack.enter_context(gzip.GzipFile(fileobj=self._file))
            self._unread = self._file.read(_HEAD_SIZE).removeprefix(codecs.BOM_UTF8)
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.close()

    @property
    def consumed(self) -> int:
        """Bytes of the source, as it lies, that have been read."""
        return self._raw.count

    def lines(self) -> Iterator[bytes]:
        """The lines ahead, with their ends. They stay unread."""
        start = 0
        while True:
            with self._explained():
                more = self._file.read(max(_HEAD_SIZE, len(self._unread) - start))
            self._unread += more
            lines = self._unread[start:].splitlines(keepends=True)
            for line in lines[:-1] if more else lines:
                start += len(line)
                yield line
            if not more:
                return
            if len(self._unread) - start > LONGEST_LINE:
                raise LongLineError

    def skip(self, size: int) -> None:
        """Drop bytes that `lines` has shown."""
        self._unread = self._unread[size:]

    def blocks(self, size: int) -> Iterator[tuple[bytearray, int]]:
        """Padded buffers of about `size` bytes, each with the length of its whole lines."""
        rest = b""
        while True:
            wanted = len(rest) + max(size, len(rest))
            block = bytearray(wanted + 1 + PADDING)
            block[: len(rest)] = rest
            filled = len(rest) + self._fill(memoryview(block)[len(rest) : wanted])
            if filled < wanted:
                if filled and block[filled - 1] not in b"\r\n":
                    block[filled], filled = ord("\n"), filled + 1
                if filled:
                    yield block, filled
                return
            # A carriage return at the very end may be half of a line break.
            cut = block.rfind(b"\n", 0, filled) + 1 or block.rfind(b"\r", 0, filled - 1) + 1
            rest = bytes(block[cut:filled])
            if cut:
                yield block, cut
            elif filled > LONGEST_LINE:
                raise LongLineError

    def decoded_lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, for files that have a line for each node at most."""
        number = 0
        try:
            for block, size in self.blocks(_HEAD_SIZE):
                for line in block[:size].splitlines():
                    number += 1
                    yield number, line.decode()
        except LongLineError:
            raise self.long_line(number + 1) from None
        except UnicodeDecodeError:
            raise InputError(f"{self.label}, line {number}: {NOT_UTF8}") from None

    def long_line(self, number: int) -> InputError:
        return InputError(
            f"{self.label}, line {number}: longer than {format_size(LONGEST_LINE)};"
            " check that this is a text file with one edge a line"
        )

    def _fill(self, buffer: memoryview) -> int:
        ahead = self._unread[: len(buffer)]
        self._unread = self._unread[len(ahead) :]
        buffer[: len(ahead)] = ahead
        with self._explained():
            return len(ahead) + int(self._file.readinto(buffer[len(ahead) :]))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        with explain_os_errors("read", self.label):
            try:
                yield
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                cause = "is cut short" if isinstance(error, EOFError) else "is damaged"
                raise InputError(
                    f"{self.label}: the compressed data {cause}; fetch or compress it again"
                ) from error


def source_size(source: PathLike) -> int | None:
    """The size of a regular file. A pipe has none."""
    if os.fspath(source) == STANDARD_INPUT:
        return None
    with explain_os_errors("read", source):
        status = os.stat(source)
    return status.st_size if stat.S_ISREG(status.st_mode) else None
