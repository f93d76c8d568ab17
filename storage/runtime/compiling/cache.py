"""The disk cache of compiled kernels. It extends classes that Numba has not made public."""

import fcntl
import hashlib
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler_lock import global_compiler_lock

from coterie.storage.runtime.compiling.notices import announced

_OWN_IMPORT = re.compile(rb"^from (coterie[\w.]*) import ([\w, ]*)", re.MULTILINE)
_MOST_WAIT_SECONDS = 60  # the process that holds a lock may have been suspended
_POLL_SECONDS = 0.02


def add_cache(kernel: Any, owner: str | None, variant: str) -> None:
    """Give a kernel its cache. What the cache takes up at a miss is released after compiling."""
    compile_kernel, held = kernel.compile, ExitStack()
    try:
        kernel._cache = _DiskCache(kernel, owner, variant, held)
    except RuntimeError:  # Numba found no writable folder
        kernel._cache = _NoCache(kernel, held)

    def compile_and_release(signature: Any) -> Any:
        with global_compiler_lock, held:
            return compile_kernel(signature)

    kernel.compile = compile_and_release


class _StampedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Numba writes the index first, so after an interruption it can point to older machine code."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._version, self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        is_current = entry and entry[:-1] == (self._version, self._source_stamp, key)
        return entry[-1] if is_current else None


class _DiskCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but stale whenever a module that the kernel imports has changed.

    One process at a time compiles a kernel. The others wait, and then load its result.
    """

    def __init__(self, kernel: Any, owner: str | None, variant: str, held: ExitStack) -> None:
        super().__init__(kernel.py_func)
        name = self._impl.filename_base + variant + ("-checked" if numba.config.BOUNDSCHECK else "")
        stamp = _stamp(kernel.py_func.__module__) + (_stamp(owner) if owner else "")
        self._cache_file = _StampedFiles(self._cache_path, name, stamp)
        self._kernel, self._held, self._lock = kernel, held, Path(self._cache_path, f"{name}.lock")
        self._may_save = True

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba adds a hash of a closure's contents, which differs in each process.
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = self._load(signature, context)
        if found is None:
            self._held.enter_context(self._our_turn())
            found = self._load(signature, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._may_save:  # two that save at once would give two signatures one file
            return
        with suppress(Exception):  # a cache that cannot be written costs a compilation, no more
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index is unreadable: start a new one
                self.flush()
                super().save_overload(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        # The base class first loads all of Numba's registries, which only compiling needs.
        with suppress(Exception):  # the cache may be damaged
            return self._load_overload(signature, context)
        return None

    @contextmanager
    def _our_turn(self) -> Iterator[None]:
        with ExitStack() as stack:
            self._may_save, lock, head_start = True, None, 0.0
            with suppress(OSError):
                lock = stack.enter_context(open(self._lock, "a"))
                stack.callback(_unlock, lock)
                if not _try_to_lock(lock):
                    head_start = time.time() - self._lock.stat().st_mtime
            stack.enter_context(announced(self._kernel, is_kept=True, head_start=head_start))
            deadline = time.monotonic() + _MOST_WAIT_SECONDS - head_start
            while lock and self._may_save and not _try_to_lock(lock):
                time.sleep(_POLL_SECONDS)
                self._may_save = time.monotonic() < deadline
            yield


def _try_to_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.utime(file.fileno())  # tells those who wait how long the work has been going on
    except BlockingIOError:
        return False
    except OSError:  # some file systems have no locks
        pass
    return True


def _unlock(file: IO[str]) -> None:
    """Closing the file would leave the lock with any child that was forked meanwhile."""
    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_UN)


class _NoCache(NullCache):  # type: ignore[misc]
    def __init__(self, kernel: Any, held: ExitStack) -> None:
        self._kernel, self._held = kernel, held

    def load_overload(self, signature: Any, context: Any) -> None:
        self._held.enter_context(announced(self._kernel, is_kept=False))


@cache
def _compiler_source() -> bytes:
    """These modules decide how kernels call each other, but are imported late or not at all."""
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path else b""


@cache
def _own_imports(module: str) -> list[str]:
    """An imported name may be a module too, so each is listed."""
    return [
        name.decode()
        for package, members in _OWN_IMPORT.findall(_source(module))
        for name in (package, *(package + b"." + each for each in members.split(b", ")))
    ]


@cache
def _stamp(module: str) -> str:
    """A digest of the module and of all ours that it imports, directly or not."""
    modules, seen = [module], {module}
    for name in modules:
        for other in _own_imports(name):
            if other not in seen:
                seen.add(other)
                modules.append(other)
    return hashlib.sha256(b"".join([*map(_source, modules), _compiler_source()])).hexdigest()
