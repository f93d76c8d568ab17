"""The one graph in a zip or tar archive. Nothing is unpacked to disk."""

import re
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from pathlib import PurePath
from typing import IO, Any, cast
from zipfile import BadZipFile

from coterie.storage.reading.formats.table import READABLE, format_by_ending
from coterie.storage.reading.job import Job
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.reading.text.streams import TextStream
from coterie.storage.runtime.errors import CoterieError, InputError

_NO_GRAPH = re.compile(
    r"(.*/)?(\.[^/]*|__macosx/.*|(read_?me|licen[cs]e|copying|citation|changelog|meta\.|ent\.).*"
    r"|.*\.(md|rst|html?|pdf|docx?|png|jpe?g|gif|svg|bib|py|r|m|sh|clu|vec))"
)
_OF_EDGES = re.compile(r"out\..*|.*(edge|link).*")  # KONECT's names start with out.
_MOST_LISTED = 6


@contextmanager
def explain_archive_errors(label: str) -> Iterator[None]:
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


def choose_member(label: str, names: list[str], job: Job) -> str:
    """Choose the archive's one graph file, preferring a name that suggests a graph."""
    possible = [name for name in names if not _NO_GRAPH.fullmatch(name.lower())]
    likely = [name for name in possible if _says_graph(name)] or possible
    if len(likely) != 1:
        listed = ", ".join((likely or names)[:_MOST_LISTED]) + ", ..." * (
            len(likely) > _MOST_LISTED
        )
        count = "several files that could be graphs" if likely else "no graph"
        raise InputError(
            f"{label} holds {count} ({listed!r}); unpack it, and name the files to read"
        )
    if others := [name for name in possible if name != likely[0]]:
        job.reading.note(
            f"{label}: {likely[0]!r} is read, and not {', '.join(map(repr, others[:_MOST_LISTED]))}"
        )
    return likely[0]


def _says_graph(name: str) -> bool:
    stem = PurePath(split_suffix(name)[0]).name
    format = format_by_ending(name) if not stem.endswith(".xml") else None
    return format in READABLE or bool(_OF_EDGES.fullmatch(stem))


@contextmanager
def tar_member(stream: TextStream, job: Job) -> Iterator[tuple[str, IO[bytes]]]:
    """Yield the graph file's name and content.

    A compressed archive is read twice: once for the names, and once for the member.
    """
    with ExitStack() as stack:
        if stream.is_file and not stream.lies_plain:
            names = _files_in(
                stack.enter_context(tarfile.open(fileobj=cast(Any, stream), mode="r|"))
            )
            again = cast(Any, stack.enter_context(TextStream(stream.label)))
            archive = stack.enter_context(tarfile.open(fileobj=again, mode="r|"))
        else:
            file = stack.enter_context(stream.as_file())
            archive = stack.enter_context(tarfile.open(fileobj=file, mode="r:"))
            names = _files_in(archive)
        name = choose_member(stream.label, names, job)
        member = next(each for each in archive if each.isfile() and each.name == name)
        yield name, cast(IO[bytes], archive.extractfile(member))


def _files_in(archive: tarfile.TarFile) -> list[str]:
    return [member.name for member in archive if member.isfile()]
