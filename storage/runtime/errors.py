"""The errors that Coterie raises on purpose. Each message gives a cause and a cure."""

import errno
import importlib
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from coterie.storage.runtime.wording import with_flags, with_keywords


class CoterieError(Exception):
    """Base of every error that Coterie raises on purpose."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(with_keywords(each) if isinstance(each, str) else each for each in args))
        self._marked = str(args[0]) if len(args) == 1 else str(self)


class InputError(CoterieError, ValueError):
    """An argument, or the content of a file, is not valid."""


class KeywordError(CoterieError, TypeError):
    """A function has no option of that name."""


class UnknownNodeError(CoterieError, KeyError):
    """The graph has no node of that name."""

    suggestions: Sequence[int | str] = ()  # names that are like it

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class FileError(CoterieError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or folder does not exist."""


class ExistingFileError(FileError, FileExistsError):
    """An output would replace something."""


class StoreError(FileError, ValueError):
    """A store is damaged, foreign or of a newer format."""


class WorkerError(CoterieError, RuntimeError):
    """The process that ran a search with a timeout has died."""


class MissingExtraError(CoterieError, ImportError):
    """An optional dependency is not installed."""


def marked(error: CoterieError) -> str:
    """The error's message with its options still marked, for use in another message."""
    return error._marked


def for_command(report: CoterieError | logging.LogRecord) -> str:
    """The message of an error or a log record, with flags in place of keywords."""
    if isinstance(report, CoterieError):
        return with_flags(marked(report))
    return getattr(report, "for_command", None) or report.getMessage()


_CURES = {
    errno.ENOENT: "check the path",
    errno.ENOTDIR: "check the path",
    errno.EISDIR: "name a file",
    errno.EACCES: "check its permissions, or choose another place",
    errno.EROFS: "choose another place",
    errno.ENOSPC: "free some space, or choose another disk",
    errno.EDQUOT: "free some space, or choose another disk",
    errno.EFBIG: "raise the limit on file size, or choose another disk",
}


@contextmanager
def explain_os_errors(action: str, path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn the system's errors into ours: "cannot <action> <path>: <cause>; <cure>"."""
    try:
        yield
    except (CoterieError, BrokenPipeError):
        raise
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        cure = _CURES.get(error.errno or 0, "check the disk and try again")
        kind = MissingFileError if error.errno == errno.ENOENT else FileError
        raise kind(f"cannot {action} {path}: {cause}; {cure}") from error


def damaged(path: object, cause: str) -> StoreError:
    return StoreError(f"{path} is damaged: {cause}; convert its source again")


def import_optional(module: str, purpose: str, requirement: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}; run: pip install {requirement}"
        ) from None
