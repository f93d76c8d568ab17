"""The compressed formats that we read (known by their first bytes) and write (by their suffix)."""

import importlib
import re
import sys
from typing import IO, Any, NamedTuple


class Compression(NamedTuple):
    suffix: str
    magic: bytes  # a regular expression
    module: str

    def open(self, file: IO[bytes], mode: str) -> Any:
        module = importlib.import_module(self.module)
        if self.module == "gzip":  # without a name or time, so that equal texts give equal files
            return module.GzipFile("", mode, compresslevel=4, fileobj=file, mtime=0)
        return module.open(file, mode)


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
