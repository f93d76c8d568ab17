"""The compressed formats that we read (known by their first bytes) and write (by their suffix)."""

import importlib
import io
import re
import sys
from collections.abc import Callable
from typing import IO, Any, NamedTuple

_READ_SIZE = 1 << 16


class Compression(NamedTuple):
    suffix: str
    magic: bytes  # a regular expression
    module: str

    def open(self, file: IO[bytes], mode: str) -> Any:
        module = importlib.import_module(self.module)
        if self.module == "gzip":  # without a name or time, so that equal texts give equal files
            return module.GzipFile("", mode, compresslevel=4, fileobj=file, mtime=0)
        if mode != "rb":
            return module.open(file, mode)
        if self.module == _ZSTD:  # `zstd --long=31` needs more than the default allows
            return module.open(file, options={module.DecompressionParameter.window_log_max: 31})
        decompressor = module.BZ2Decompressor if self.module == "bz2" else module.LZMADecompressor
        return io.BufferedReader(_Streams(file, decompressor))


class _Streams(io.RawIOBase):
    """Reads concatenated compressed streams. Python's readers stop silently at a damaged one."""

    def __init__(self, file: IO[bytes], new_decompressor: Callable[[], Any]) -> None:
        self._file, self._new, self._current = file, new_decompressor, new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while len(buffer):
            data = b""
            if self._current.eof:
                data = self._current.unused_data.lstrip(b"\0")  # padding may stand between
                while not data and (more := self._file.read(_READ_SIZE)):
                    data = more.lstrip(b"\0")
                if not data:
                    break
                self._current = self._new()
            elif self._current.needs_input and not (data := self._file.read(_READ_SIZE)):
                raise EOFError
            if text := self._current.decompress(data, len(buffer)):
                buffer[: len(text)] = text
                return len(text)
        return 0


_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
COMPRESSIONS = (
    Compression(".gz", rb"\x1f\x8b", "gzip"),
    Compression(".bz2", rb"BZh[1-9](1AY&|\x17rE8)", "bz2"),
    Compression(".xz", rb"\xfd7zXZ\x00", "lzma"),
    Compression(".zst", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZSTD),
)
MAGIC_LENGTH = 8


def compression_of(first_bytes: bytes) -> Compression | None:
    return next((each for each in COMPRESSIONS if re.match(each.magic, first_bytes)), None)


def split_suffix(name: str) -> tuple[str, Compression | None]:
    """The name in lower case without the suffix of a compression, and that compression."""
    for each in COMPRESSIONS:
        if name.lower().endswith(each.suffix):
            return name.lower().removesuffix(each.suffix), each
    return name.lower(), None
