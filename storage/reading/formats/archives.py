"""The one file to read in a zip or tar archive, or the one sheet in a workbook."""

import re
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from pathlib import PurePath
from typing import IO, Any, cast
from zipfile import BadZipFile, ZipFile

from coterie.storage.reading.edges import Reading
from coterie.storage.reading.known_formats import (
    READABLE,
    format_by_ending,
    format_by_start,
    refuse_if_unread,
)
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.reading.text.spreadsheet import Sheet, sheet_as_text
from coterie.storage.reading.text.streams import (
    LONGEST_ROW,
    LongLineError,
    TextStream,
    source_size,
    swells,
    swollen,
)
from coterie.storage.reading.text.zips import Zip
from coterie.storage.runtime.errors import CoterieError, InputError
from coterie.storage.runtime.resources import MIB

_NO_DATA = re.compile(
    r"(.*/)?(\.[^/]*|__macosx/.*|(read_?me|licen[cs]e|copying|citation|changelog).*"
    r"|.*\.(md|rst|html?|pdf|docx?|png|jpe?g|gif|svg|bib|py|r|m|sh))"
)
_OF_NODES = re.compile(r"(.*/)?(meta|ent)\..*|.*\.(clu|vec)")
_OF_EDGES = re.compile(r"out\..*|.*(edge|link).*")  # KONECT's names start with out.
# Such a file often lies beside a graph, with its nodes' features or as a second copy.
_WEAK_ENDINGS = (".xml", ".json", ".cyjs", ".mat", ".smat", ".mitab")
_MOST_LISTED = 6
_DEEPEST = 2  # an archive may hold a workbook or a matrix, which are archives too


@contextmanager
def unpacked(
    stream: TextStream, encoding: str | None, reading: Reading, holds: str, depth: int = 0
) -> Iterator[tuple[TextStream, ZipFile | None]]:
    """Yield the text to read, which is `stream` itself unless that is an archive or a workbook.

    `holds` is what the caller looks for, such as "edges" or "communities". An archive of NumPy
    arrays has no text, and is yielded as the second item.
    """
    kind, label = format_by_start(stream.head), stream.label
    if kind == "lfs":
        refuse_if_unread(label, kind)
    if kind not in ("zip", "tar"):
        yield stream, None
        return
    if depth == _DEEPEST:
        raise InputError(f"{label} is an archive nested too deeply in other archives; unpack it")
    with _explain_archive_errors(label), ExitStack() as stack:
        if kind == "tar":
            name, file, swelling = stack.enter_context(_tar_member(stream, reading, holds))
        else:
            whole = stack.enter_context(stream.as_file())
            archive = stack.enter_context(Zip(whole, stream.swelling))
            names = [each.filename for each in archive.infolist() if not each.is_dir()]
            if "xl/workbook.xml" in names:
                text = stack.enter_context(sheet_as_text(whole, archive, label, reading, holds))
                yield stack.enter_context(Sheet(label, file=text)), None
                return
            if names and all(name.endswith(".npy") for name in names):
                yield stream, archive
                return
            name = _choose_member(label, names, reading, holds)
            file = stack.enter_context(archive.open(name))
            swelling = max(1, archive.getinfo(name).file_size / archive.packed(name))
        member = stack.enter_context(
            TextStream(f"{label}/{name}", encoding, file=file, swelling=swelling)
        )
        yield stack.enter_context(unpacked(member, encoding, reading, holds, depth + 1))


@contextmanager
def _explain_archive_errors(label: str) -> Iterator[None]:
    try:
        yield
    except CoterieError:
        raise
    except (
        BadZipFile,
        tarfile.TarError,
        zlib.error,
        LZMAError,
        EOFError,
        KeyError,
        ValueError,
        RuntimeError,  # a password is needed, or the compression is unknown
    ) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{label} cannot be read as an archive or a spreadsheet ({cause});"
            " fetch it again, or unpack it"
        ) from None


def _choose_member(label: str, names: list[str], reading: Reading, holds: str) -> str:
    """Choose the archive's one file of data. For edges, prefer a name that suggests a graph."""
    likely = possible = [name for name in names if not _NO_DATA.fullmatch(name.lower())]
    thing = "graph" if holds == "edges" else "table"
    if holds == "edges":
        possible = [name for name in possible if not _OF_NODES.fullmatch(name.lower())]
        likely = [name for name in possible if _says_graph(name)] or possible
    if len(likely) != 1:
        listed = ", ".join((likely or names)[:_MOST_LISTED]) + ", ..." * (
            len(likely) > _MOST_LISTED
        )
        count = f"several files that could be {thing}s" if likely else f"no {thing}"
        raise InputError(
            f"{label} holds {count} ({listed!r}); unpack it, and name the files to read"
        )
    if others := [name for name in possible if name != likely[0]]:
        reading.note(
            f"{label}: {likely[0]!r} is read, and not {', '.join(map(repr, others[:_MOST_LISTED]))}"
        )
    return likely[0]


def _says_graph(name: str) -> bool:
    stem = PurePath(split_suffix(name)[0]).name
    format = format_by_ending(name) if not stem.endswith(_WEAK_ENDINGS) else None
    return format in READABLE or bool(_OF_EDGES.fullmatch(stem))


@contextmanager
def _tar_member(
    stream: TextStream, reading: Reading, holds: str
) -> Iterator[tuple[str, IO[bytes], float]]:
    """Yield the chosen file's name and content, and how much unpacking has enlarged it.

    A compressed archive is read twice: once for the names, and once for the member.
    """
    with ExitStack() as stack:

        def opened(file: Any, mode: Any) -> tarfile.TarFile:
            return stack.enter_context(tarfile.open(fileobj=file, mode=mode, tarinfo=_TarHeader))

        if stream.is_file and not stream.lies_plain:
            names = list(_files_passing(opened(stream, "r|"), stream.label))
            archive = opened(stack.enter_context(TextStream(stream.label)), "r|")
        else:
            archive = opened(stack.enter_context(stream.as_file()), "r:")
            names = [member.name for member in archive if member.isfile()]
        name = _choose_member(stream.label, names, reading, holds)
        member = next(each for each in archive if each.isfile() and each.name == name)
        yield name, cast(IO[bytes], archive.extractfile(member)), stream.swelling


class _TarHeader(tarfile.TarInfo):
    def _proc_member(self, archive: tarfile.TarFile) -> Any:  # tarfile's hook for subclasses
        if self.type in b"gxXKL" and self.size > MIB:  # these are read into memory whole
            raise tarfile.TarError("a member's name or header is longer than 1 MiB")
        return super()._proc_member(archive)  # type: ignore[misc]


def _files_passing(archive: tarfile.TarFile, label: str) -> Iterator[str]:
    """Yield the names in a compressed archive, and refuse a swollen member before its end."""
    packed = source_size(label) or 1
    for member in archive:
        if member.isfile() and swells(member.size, packed):
            file, swelling = archive.extractfile(member), member.size / packed
            with TextStream(f"{label}/{member.name}", file=file, swelling=swelling) as text:
                # A matrix of mostly zeros swells this much too, but only it has plain lines.
                if member.size > LONGEST_ROW and format_by_start(text.head):
                    raise InputError(swollen(text.label))
                lines = 0
                try:
                    for block, size in text.blocks(MIB):
                        lines += block.count(b"\n", 0, size)
                except LongLineError:
                    raise text.long_line(lines + 1) from None
        if member.isfile():
            yield member.name
