"""A zip archive whose members are unpacked a bounded piece at a time."""

import copy
import zlib
from bz2 import BZ2Decompressor
from collections.abc import Generator
from lzma import FORMAT_ALONE, LZMADecompressor
from typing import IO, Any
from zipfile import ZIP_BZIP2, ZIP_LZMA, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from coterie.storage.reading.text.streams import file_of
from coterie.storage.runtime.resources import KIB

_PIECE = 64 * KIB


class Zip(ZipFile):
    """`ZipFile` unpacks bzip2 and LZMA without a bound, so one read could fill the memory."""

    def __init__(self, file: IO[bytes], swelling: float) -> None:
        """`swelling` is how much unpacking has enlarged the archive itself."""
        super().__init__(file)
        self._size, self._swelling = file.seek(0, 2), swelling

    def packed(self, name: str | None = None) -> float:
        """How many bytes of the outermost file stand for a member, or for the whole archive."""
        size = self._size if name is None else self.getinfo(name).compress_size
        return max(1, min(size, self._size)) / self._swelling

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        info = self.getinfo(name)
        if info.compress_type in (ZIP_BZIP2, ZIP_LZMA):
            return file_of(self._pieces(info))
        return super().open(name, *arguments, **options)

    def _pieces(self, info: ZipInfo) -> Generator[bytes, None, None]:
        raw = copy.copy(info)
        raw.compress_type, raw.file_size = ZIP_STORED, info.compress_size
        del raw.CRC  # which is that of the unpacked bytes
        with super().open(raw) as file:
            decompressor: BZ2Decompressor | LZMADecompressor = BZ2Decompressor()
            if info.compress_type == ZIP_LZMA:  # its properties, and "size unknown", as in .lzma
                decompressor = LZMADecompressor(FORMAT_ALONE)
                decompressor.decompress(file.read(9)[4:] + b"\xff" * 8)
            left, checksum = info.file_size, 0
            while left:
                data = b""
                if decompressor.needs_input and not (data := file.read(_PIECE)):
                    raise EOFError
                piece = decompressor.decompress(data, min(left, _PIECE))
                left, checksum = left - len(piece), zlib.crc32(piece, checksum)
                if not left and checksum != info.CRC:
                    raise BadZipFile(f"the checksum of {info.filename!r} is wrong")
                yield piece
