"""Work folders that clean up after themselves, and outputs that appear whole or not at all."""

import ctypes
import fcntl
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from coterie.storage.runtime.errors import ExistingFileError, FileError, explain_os_errors
from coterie.storage.runtime.locks import Lock, exclusive
from coterie.storage.runtime.resources import format_size
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option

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
        if lock.is_open:
            _remove(folder)
        lock.close()


@contextmanager
def staged(target: Path, *, overwrite: bool, replaceable: Callable[[Path], bool]) -> Iterator[Path]:
    """A path in a work folder. What is built there becomes `target` if the block succeeds.

    The target is locked only while it is checked again and replaced. A caller that builds on what
    is there must hold `exclusive` from the time that it reads it.
    """
    check_vacant(target, overwrite, replaceable)
    place = target.resolve()  # replace what a link points to, not the link
    with work_folder(place.parent) as folder, explain_os_errors("write", target):
        draft = folder / "draft"
        yield draft
        with exclusive(place):
            # The user's own name is better in an error, but a link may lead elsewhere by now.
            check_vacant(target if target.resolve() == place else place, overwrite, replaceable)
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
                f" {format_size(free)} free; free some space, or name another disk in"
                f" {option('output')} or {option('temp_dir')}"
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
        raise ExistingFileError(f"{target} exists; pass {option('overwrite', True)} to replace it")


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
    if folder.exists():  # a store's folders may be read-only
        for inner, _, _ in os.walk(folder):
            with suppress(OSError):
                os.chmod(inner, 0o700)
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


def _try_lock(folder: Path, *, is_new: bool) -> Lock | None:
    """The folder's lock, unless another run has it or has removed it."""
    try:
        lock = Lock(folder / "lock", create=True)
    except FileNotFoundError:
        return None
    is_taken = lock.take(fcntl.LOCK_EX | fcntl.LOCK_NB)
    # On a file system without locks, no folder is known to be dead.
    if is_new if is_taken is None else is_taken and lock.is_in_place:
        return lock
    lock.close()
    return None


def _new_locked_folder(parent: Path) -> tuple[Path, Lock]:
    while True:  # another run may take the folder for debris before we have locked it
        folder = Path(tempfile.mkdtemp(prefix=own_prefix(), dir=parent))
        if (lock := _try_lock(folder, is_new=True)) is not None:
            return folder, lock


def _clear_debris(parent: Path) -> None:
    for folder in parent.glob(f"{own_prefix()}*"):
        with suppress(OSError):  # it may belong to another user
            if not folder.is_symlink() and (lock := _try_lock(folder, is_new=False)) is not None:
                with closing(lock):
                    _remove(folder)
