"""The sidecar: a file beside an adjacency text that keeps its line offsets for next time.

It is a header that identifies the text, then the entries found so far. Entries depend on the text
alone, so processes that extend it at once write the same bytes to the same places.
"""

import mmap
import os
import shutil
import struct
import tempfile
from contextlib import suppress
from pathlib import Path

from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.mapped import Extent, OpenFile, map_array, nothing, write_all
from coterie.storage.runtime.types import Array

SUFFIX = ".coterie.offsets"
_MAGIC = b"coterie lines 1\n"
_HEADER_BYTES = 48
_ENTRY_BYTES = 16


def signature(text: OpenFile) -> bytes:
    """The file's size, modification time and change time, packed. Any edit changes them."""
    status = os.fstat(text.descriptor)
    return struct.pack("<qqq", status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def open_sidecar(path: Path, text_signature: bytes, as_text: bool) -> OpenFile:
    """Open the sidecar, emptied if it is stale, or a temporary one if it cannot be written."""
    header = _MAGIC + text_signature + struct.pack("<q", as_text)
    with suppress(OSError):
        if _starts_with(path, _MAGIC) and not _starts_with(path, header):
            path.unlink()  # not truncated, as another process may have it mapped
    with suppress(OSError):
        file = OpenFile(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666))
        if file.size == 0:
            os.pwrite(file.descriptor, header, 0)
        if os.pread(file.descriptor, len(header), 0) == header:
            return file
    with explain_os_errors("write in", tempfile.gettempdir()), tempfile.TemporaryFile() as copy:
        if _starts_with(path, header):
            with path.open("rb") as kept:
                shutil.copyfileobj(kept, copy)
        else:
            copy.write(header)
        return OpenFile(os.dup(copy.fileno()))


def read_entries(sidecar: OpenFile) -> Array:
    count = max(0, sidecar.size - _HEADER_BYTES) // _ENTRY_BYTES
    extent = Extent(sidecar, _HEADER_BYTES)
    flat = map_array(extent, "int64", 2 * count, mmap.MADV_RANDOM) if count else nothing("int64")
    return flat.reshape(count, 2)


def write_entries(sidecar: OpenFile, first: int, entries: Array) -> None:
    write_all(sidecar, entries, _HEADER_BYTES + first * _ENTRY_BYTES)


def _starts_with(path: Path, start: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(start)) == start
    except OSError:
        return False
