"""Work folders that clean up after themselves, and outputs that appear whole or not at all."""

import ctypes
import fcntl
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from coterie.storage.runtime.errors import ExistingFileError, FileError, explain_os_errors
from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import format_size
from coterie.storage.runtime.types import PathLike

_PREFIX = ".coterie-work-"
_DISPLACED = "displaced"
_CURRENT_FOLDER, _LINUX_EXCHANGE, _MACOS_SWAP = -100, 2, 2


@contextmanager
def work_folder(parent: Path | None) -> Iterator[Path]:
    """A folder in `parent`, or the system's temporary folder, that is removed on leaving.

    It is locked while in use. An unlocked work folder from this machine was left by a killed run,
    and is removed too. Other machines' folders stay, since their locks may not be visible here.
    """
    parent = Path(tempfile.gettempdir()) if parent is None else parent
    with explain_os_errors("write in", parent):
        _clear_debris(parent)
        folder, lock = _new_locked_folder(parent)
    try:
        yield folder
    finally:
        _remove(folder)
        os.close(lock)


@contextmanager
def staged(target: Path, *, overwrite: bool, replaceable: Callable[[Path], bool]) -> Iterator[Path]:
    """A path in a work folder. What is built there becomes `target` if the block succeeds."""
    check_vacant(target, overwrite, replaceable)
    place = target.resolve()  # replace what a link points to, not the link
    with work_folder(place.parent) as folder, explain_os_errors("write", target):
        draft = folder / "draft"
        yield draft
        check_vacant(target, overwrite, replaceable)
        if place.exists() and (place.is_dir() or draft.is_dir()):
            _swap(draft, place)
        else:
            draft.rename(place)
        _flush(place.parent)


def refuse_source_as_output(sources: Iterable[PathLike], output: PathLike) -> None:
    for source in sources:
        if os.path.exists(source) and os.path.exists(output) and os.path.samefile(source, output):
            raise ExistingFileError(f"{output} is the source; choose another name for the output")


def check_disk(needs: dict[Path, float]) -> None:
    """Refuse work that will write more bytes in these folders than their disks have room for."""
    for folder in needs:
        device = folder.stat().st_dev
        needed = sum(size for other, size in needs.items() if other.stat().st_dev == device)
        free = shutil.disk_usage(folder).free
        if needed > free:
            place = next(p for p in (folder, *folder.parents) if _PREFIX not in str(p))
            raise FileError(
                f"about {format_size(needed)} must be written in {place}, which has"
                f" {format_size(free)} free; free some space, or name another disk in -o or"
                " --temp-dir"
            )


def check_vacant(target: Path, overwrite: bool, replaceable: Callable[[Path], bool]) -> None:
    if not target.exists():
        return
    if not replaceable(target):
        kind = "a plain file" if replaceable is Path.is_file else "a Coterie store"
        raise ExistingFileError(
            f"{target} exists and is not {kind}, so it is never replaced; choose another name"
        )
    if not overwrite:
        raise ExistingFileError(f"{target} exists; pass --overwrite (overwrite=True) to replace it")


def _swap(draft: Path, target: Path) -> None:
    """Replace a folder: in one step where the system can, else in two that `_remove` can undo."""
    libc = ctypes.CDLL(None)
    new, old = os.fsencode(draft), os.fsencode(target)
    if hasattr(libc, "renameat2"):
        if libc.renameat2(_CURRENT_FOLDER, new, _CURRENT_FOLDER, old, _LINUX_EXCHANGE) == 0:
            return
    elif hasattr(libc, "renamex_np") and libc.renamex_np(new, old, _MACOS_SWAP) == 0:
        return
    displaced = draft.parent / _DISPLACED
    displaced.mkdir()
    target.rename(displaced / target.name)
    draft.rename(target)


def _remove(folder: Path) -> None:
    with suppress(OSError):
        for old in folder.glob(f"{_DISPLACED}/*"):
            if (folder / "draft").exists() and not (folder.parent / old.name).exists():
                old.rename(folder.parent / old.name)
    shutil.rmtree(folder, ignore_errors=True)


def _flush(folder: Path) -> None:
    with suppress(OSError):  # some file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@cache
def own_prefix() -> str:
    """How the names of this machine's work folders start."""
    machine = os.uname().nodename.encode()
    with suppress(OSError):
        machine += Path("/etc/machine-id").read_bytes()
    return f"{_PREFIX}{hashlib.sha256(machine).hexdigest()[:12]}-"


def _try_lock(folder: Path, *, is_new: bool) -> int | None:
    """A descriptor that holds the folder's lock, unless another run has it or has removed it."""
    try:
        lock = os.open(folder / "lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    except FileNotFoundError:
        return None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.fstat(lock).st_nlink:
            return lock
    except BlockingIOError:
        pass
    except OSError:  # this file system has no locks, so no folder in it is known to be dead
        if is_new:
            return lock
    os.close(lock)
    return None


def _new_locked_folder(parent: Path) -> tuple[Path, int]:
    while True:  # another run may take the folder for debris before we have locked it
        folder = Path(tempfile.mkdtemp(prefix=own_prefix(), dir=parent))
        if (lock := _try_lock(folder, is_new=True)) is not None:
            return folder, lock


def _clear_debris(parent: Path) -> None:
    for folder in parent.glob(f"{own_prefix()}*"):
        with suppress(OSError):  # it may belong to another user
            if not folder.is_symlink() and (lock := _try_lock(folder, is_new=False)) is not None:
                _remove(folder)
                os.close(lock)


@contextmanager
def exclusive(store: Path | None) -> Iterator[None]:
    """Wait for any other run that is rewriting this store, and keep the next one waiting.

    The lock is on the store itself, and so leaves no file behind. Some file systems have none.
    """
    while store is not None:
        with explain_os_errors("read", store):
            descriptor = os.open(store, os.O_RDONLY)
        try:
            with suppress(OSError):
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    log.info("waiting for another program that has locked %s", store)
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            if store.exists() and os.path.samestat(os.fstat(descriptor), store.stat()):
                yield  # if the store was replaced while we waited, the loop locks the new one
                return
        finally:
            os.close(descriptor)
    yield
