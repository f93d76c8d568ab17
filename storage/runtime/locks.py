"""Locks between runs. They end with the process that took them, and no forked child shares them."""

import fcntl
import hashlib
import os
import threading
import time
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from coterie.storage.runtime.errors import FileError, explain_os_errors
from coterie.storage.runtime.log import log

_PREFIX = ".coterie-lock-"
_HDF5_WAIT_SECONDS, _POLL_SECONDS = 5.0, 0.05

_open_locks: set["Lock"] = set()
_no_fork = threading.RLock()  # a fork must not come between opening a lock and listing it
_holders: set[tuple[int, int, Path]] = set()  # the process, thread and file of each `exclusive`


class Lock:
    """A file that is open so that it can be locked. With `create`, it is made if it is missing."""

    def __init__(self, path: Path, *, create: bool) -> None:
        self._path = path
        with _no_fork:
            self._descriptor = _open_or_create(path) if create else os.open(path, os.O_RDONLY)
            _open_locks.add(self)

    def take(self, mode: int) -> bool | None:
        """Whether `flock` gave us the lock, or None if the file system has no locks."""
        try:
            fcntl.flock(self._descriptor, mode)
        except BlockingIOError:
            return False
        except OSError:
            return None
        return True

    @property
    def is_in_place(self) -> bool:
        """Whether its path still leads to it. The holder before us may have removed it."""
        with suppress(FileNotFoundError):
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        return False

    @property
    def is_open(self) -> bool:
        """False in a forked child, which must leave what the lock guards to its parent."""
        return self in _open_locks

    def close(self) -> None:
        with _no_fork:
            if self.is_open:
                self.take(fcntl.LOCK_UN)  # a child that is just starting still has the file open
                _open_locks.remove(self)
                os.close(self._descriptor)


def _close_in_child() -> None:
    while _open_locks:
        os.close(_open_locks.pop()._descriptor)
    _no_fork.release()


os.register_at_fork(
    before=_no_fork.acquire, after_in_parent=_no_fork.release, after_in_child=_close_in_child
)


def _open_or_create(path: Path) -> int:
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            with suppress(OSError):
                os.fchmod(descriptor, 0o666)  # other users of the folder must be able to wait on it
            return descriptor
        with suppress(FileNotFoundError):
            return os.open(path, os.O_RDWR | os.O_NOFOLLOW)


@contextmanager
def exclusive(target: Path | None) -> Iterator[None]:
    """Wait for any other run that is replacing `target`, and keep the next one waiting.

    The lock is a file beside the target, since the target may not exist yet, and HDF5 has its own
    use for a lock on it. A thread may take a lock that it holds. To rule out a deadlock, take no
    second lock while you hold one.
    """
    if target is None:
        yield
        return
    path = _lock_file(target.resolve())
    if (holder := (os.getpid(), threading.get_ident(), path)) in _holders:
        yield
        return
    while True:
        with explain_os_errors("write in", path.parent):
            lock = Lock(path, create=True)
        with closing(lock):
            if lock.take(fcntl.LOCK_EX | fcntl.LOCK_NB) is False:
                log.info("waiting for another program that is writing %s", target)
                lock.take(fcntl.LOCK_EX)
            if not lock.is_in_place:
                continue
            try:
                _holders.add(holder)
                yield
                return
            finally:
                _holders.discard(holder)
                if lock.is_open:
                    with suppress(OSError):
                        path.unlink()


def _lock_file(place: Path) -> Path:
    # macOS takes names that differ in case, or in how accents are encoded, for the same file.
    name = os.fsencode(unicodedata.normalize("NFD", place.name).casefold())
    return place.parent / f"{_PREFIX}{hashlib.sha256(name).hexdigest()[:16]}"


def has_hdf5_writer(path: Path) -> bool:
    """Whether HDF5 has the file open for writing, which is when it holds an exclusive lock."""
    with closing(Lock(path, create=False)) as lock:
        return lock.take(fcntl.LOCK_SH | fcntl.LOCK_NB) is False


@contextmanager
def without_hdf5_writers(path: Path) -> Iterator[None]:
    """Keep HDF5 from writing to a file that we replace, as all that it wrote later would be lost.

    We take the shared lock that HDF5's readers take, so they do not notice us.
    """
    if not path.is_file():
        yield
        return
    deadline = time.monotonic() + _HDF5_WAIT_SECONDS
    with closing(Lock(path, create=False)) as lock:
        while lock.take(fcntl.LOCK_SH | fcntl.LOCK_NB) is False:
            if time.monotonic() >= deadline:
                raise FileError(
                    f"{path} is open for writing, in h5py or another program, whose changes would"
                    " be lost if it were replaced; close it there, and try again"
                )
            time.sleep(_POLL_SECONDS)
        yield
