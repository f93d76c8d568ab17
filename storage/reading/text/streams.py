"""A file or pipe as one pass of UTF-8 text, cut into blocks of whole lines."""

import codecs
import io
import os
import re
import stat
import sys
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, Self

from coterie.storage.reading.grammar import PADDING
from coterie.storage.reading.text.compression import MAGIC_LENGTH, compression_of
from coterie.storage.runtime.errors import CoterieError, InputError, explain_os_errors
from coterie.storage.runtime.resources import KIB, MIB
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option

STANDARD_INPUT = "-"
LONGEST_LINE = 16 * MIB
LONGEST_ROW = 256 * MIB  # in a format that has a line for each node
MOST_SWELLING = 200  # even xz shrinks a list of different names by less than half of this
ANY_COPY = 64 * MIB  # a temporary copy may grow to this, however small its source
NOT_UTF8 = f"the text is not UTF-8; name its encoding, as in {option('encoding', 'cp1252')}"
_SEEN_AHEAD = 512
_HEAD_SIZE = 64 * KIB
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class LongLineError(Exception):
    """The next line is past the limit. Only the reader of the blocks knows its number."""


class NoEdgesError(InputError):
    """The source is empty. That is no fault in a list of changes."""


def swells(size: int, packed: float, beyond: int = LONGEST_LINE) -> bool:
    """Whether `size` bytes are too many to hold, given that only `packed` bytes stood for them."""
    return size > max(beyond, MOST_SWELLING * packed)


def swollen(what: str) -> str:
    return (
        f"{what} unpacks to more than {MOST_SWELLING} times its compressed size; check where the"
        " file came from, and unpack it first if it is sound"
    )


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Generator[bytes, None, None]) -> None:
        self._chunks, self._ready = chunks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or memoryview(next(filter(None, self._chunks), b""))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size

    def close(self) -> None:
        self._chunks.close()
        super().close()


def file_of(chunks: Generator[bytes, None, None]) -> IO[bytes]:
    """A file that reads what a generator yields."""
    return io.BufferedReader(_Chunks(chunks))


class _Counted(io.RawIOBase):
    """Counts the bytes that pass, and lets the first few be seen beforehand, also in a pipe."""

    def __init__(self, file: IO[bytes], limit: int = sys.maxsize) -> None:
        self._file, self._limit = file, limit
        self.ahead = self._unread = file.read(min(_SEEN_AHEAD, limit))
        self.first = self.ahead[:MAGIC_LENGTH]
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._unread:
            size = min(len(buffer), len(self._unread))
            buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        else:
            size = self._file.readinto(buffer[: self._limit - self.count])  # type: ignore[attr-defined]
        self.count += size
        return size


def _recoded(file: IO[bytes], encoding: str, label: str) -> Generator[bytes, None, None]:
    """Text in another encoding, as UTF-8."""
    try:
        "".encode(encoding)  # also refuses codecs that are not for text
        decoder, lines = codecs.getincrementaldecoder(encoding)(), 0
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}; try cp1252 or utf-16") from None
    while True:
        data = file.read(_HEAD_SIZE)
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            before = getattr(error, "object", b"")[: getattr(error, "start", 0)]
            line = lines + before.count(b"\n") + 1
            raise InputError(
                f"{label}, line {line}: the text is not {encoding}; name the right"
                f" {option('encoding')}"
            ) from None
        yield text.encode()
        lines += text.count("\n")
        if not data:
            return


def _lines_within(file: IO[bytes], start: int, end: int, first_line: int) -> _Counted:
    def next_line(offset: int) -> int:
        for at in (
            range(offset - 1, offset + LONGEST_ROW, _HEAD_SIZE) if offset > first_line else ()
        ):
            data = os.pread(file.fileno(), _HEAD_SIZE + 1, at)
            if (found := re.search(rb"\r\n?|\n", data)) and found.start() < _HEAD_SIZE:
                return at + found.end()
            if len(data) <= _HEAD_SIZE:
                return at + len(data)
        return offset if offset <= first_line else offset + LONGEST_ROW + 1

    start = file.seek(next_line(start))
    return _Counted(file, max(0, next_line(end) - start))


def _is_archive(first: bytes) -> bool:
    """Whether these bytes start a zip or tar archive. An encoding then applies to its member."""
    return first.startswith(b"PK\x03\x04") or first[257:262] == b"ustar"


def _wide_encoding(first: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if first.startswith(mark):
            return encoding
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if len(first) == MAGIC_LENGTH and not any(first[zeros::2]) and min(first[letters::2]) > 8:
            return encoding
    return None


class TextStream:
    """The text of one source. Its head can be looked at before the blocks are read."""

    def __init__(
        self,
        source: PathLike,
        encoding: str | None = None,
        span: tuple[int, int, int] | None = None,
        file: IO[bytes] | None = None,
        swelling: float = 1,
    ) -> None:
        """Open `source`, or with a `span` only some lines of a plain file.

        Those are the lines that start between the span's first two offsets. The third offset is
        where the file's first line starts. With an open `file`, such as a member of an archive,
        `source` is only what messages call it, and `swelling` is how far it has been unpacked.
        """
        piped, is_own = os.fspath(source) == STANDARD_INPUT, file is None
        self.label = "standard input" if piped else os.fspath(source)
        self.longest_line, self._swelling, self._has_swollen = LONGEST_LINE, swelling, False
        with ExitStack() as stack, self._explained():
            file = file or (sys.stdin.buffer if piped else stack.enter_context(open(source, "rb")))
            text = self._raw = _Counted(file) if span is None else _lines_within(file, *span)
            first = text.first if span is None else b""
            if compression := compression_of(first):
                text = _Counted(
                    stack.enter_context(compression.open(io.BufferedReader(text), "rb"))
                )
                first = text.first
            self._text = text
            self._file: IO[bytes] = io.BufferedReader(text)
            if encoding := None if _is_archive(text.ahead) else encoding or _wide_encoding(first):
                self._file = file_of(_recoded(self._file, encoding, self.label))
            head = self._file.read(_HEAD_SIZE)
            self._unread = head if span else head.removeprefix(codecs.BOM_UTF8)
            # Whether an offset in this text is an offset in a file.
            self.is_file = is_own and source_size(source) is not None
            self.lies_plain = self.is_file and not (compression or encoding)
            self.recoded = bool(encoding)
            self.skipped = len(head) - len(self._unread)
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.close()

    @property
    def consumed(self) -> int:
        """How many bytes of the source have been read, counted before any decompression."""
        return self._raw.count

    @property
    def packed(self) -> float:
        """How many bytes of the outermost file stand for what has been read."""
        return self.consumed / self._swelling

    @property
    def swelling(self) -> float:
        """How many times larger unpacking has made what has been read."""
        return self._text.count / self.packed if self.packed else 1

    @property
    def head(self) -> bytes:
        return self._unread[:_HEAD_SIZE]

    def lines(self) -> Iterator[bytes]:
        """Yield the coming lines with their line breaks, without consuming them."""
        start, packed = 0, 0.0  # of the line that is not yet whole
        while True:
            before = self.packed
            with self._explained():
                more = self._file.read(max(_HEAD_SIZE, (len(self._unread) - start) // 2))
            self._unread += more
            lines = self._unread[start:].splitlines(keepends=True)
            for line in lines[:-1] if more else lines:
                start, packed = start + len(line), before
                yield line
            if not more:
                return
            self._check_line(len(self._unread) - start, packed)
            if swells(len(self._unread), self.packed):
                raise InputError(swollen(self.label))

    def skip(self, size: int) -> None:
        """Drop bytes that `lines` has shown."""
        self._unread = self._unread[size:]
        self.skipped += size

    def read(self, size: int) -> bytes:
        buffer = bytearray(size)
        return bytes(buffer[: self._fill(memoryview(buffer))])

    @contextmanager
    def as_file(self) -> Iterator[IO[bytes]]:
        """Yield the content as a seekable file: the file itself, or a copy of what is unread."""
        with explain_os_errors("read", self.label), ExitStack() as stack:
            if self.lies_plain:
                yield stack.enter_context(open(self.label, "rb"))
                return
            copy = stack.enter_context(tempfile.TemporaryFile())
            while data := self.read(MIB):
                copy.write(data)
                if swells(copy.tell(), self.packed, ANY_COPY):
                    raise InputError(swollen(self.label))
            copy.seek(0)
            yield copy

    def blocks(self, size: int) -> Iterator[tuple[bytearray, int]]:
        """Padded buffers of about `size` bytes, each with the length of its whole lines."""
        rest, packed = b"", 0.0  # of the line that is not yet whole
        while True:
            before, was_seen = self.packed, bool(self._unread)
            wanted = len(rest) + max(size, len(rest) // 2)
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
            rest = bytes(memoryview(block)[cut:filled])
            if cut:
                packed = packed if was_seen else before  # what was seen was unpacked earlier
                yield block, cut
            else:
                self._check_line(filled, packed)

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
            raise self.fault(number, NOT_UTF8) from None

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.label}, line {line}: {message}")

    def long_line(self, number: int) -> InputError:
        if self._has_swollen:
            line = f"the line is longer than {LONGEST_LINE // MIB} MiB, and"
            return self.fault(number, swollen(line))
        cure = f", or pass {option('format', 'adjacency')} if it is a graph with one node per line"
        return self.fault(
            number,
            f"the line is longer than the limit of {self.longest_line // MIB} MiB; check that this"
            f" is a text file with line breaks{cure * (self.longest_line < LONGEST_ROW)}",
        )

    def _check_line(self, size: int, packed_before: float) -> None:
        self._has_swollen = swells(size, self.packed - packed_before)
        if self._has_swollen or size > self.longest_line:
            raise LongLineError

    def _fill(self, buffer: memoryview) -> int:
        ahead = self._unread[: len(buffer)]
        self._unread = self._unread[len(ahead) :]
        buffer[: len(ahead)] = ahead
        with self._explained():
            return len(ahead) + int(self._file.readinto(buffer[len(ahead) :]))  # type: ignore[attr-defined]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        with explain_os_errors("read", self.label):
            try:
                yield
            except (CoterieError, MemoryError):
                raise
            except Exception as error:  # each decompressor has errors of its own
                if isinstance(error, OSError) and error.errno is not None:
                    raise
                if "too much memory" in str(error):
                    raise InputError(
                        f"{self.label}: its compression window needs too much memory; decompress it"
                        " first"
                    ) from error
                cause = "is cut short" if isinstance(error, EOFError) else f"is damaged ({error})"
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


def no_edges(label: str) -> InputError:
    return NoEdgesError(
        f"{label} holds no edges; give it one edge per line, such as '1 2', or pass"
        f" {option('comment', '')} if its names start with # or %"
    )
