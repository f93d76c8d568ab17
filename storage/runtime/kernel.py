"""The one decorator that compiles our kernels, and the disk cache behind it.

Kernels release the GIL and run without Numba's reference counting, which would dominate loops
that pass tuples of arrays to helpers. So a kernel allocates nothing: its driver hands it buffers.
"""

import fcntl
import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from coterie.storage.runtime.log import log

F = TypeVar("F", bound=Callable[..., Any])

_OWN_IMPORT = re.compile(rb"^from (coterie[\w.]*) import ([\w, ]*)", re.MULTILINE)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(
    *, inline: bool = False, any_order: bool = False, owner: str | None = None
) -> Callable[[F], F]: ...
def kernel(
    function: Any = None,
    /,
    *,
    inline: bool = False,
    any_order: bool = False,
    owner: str | None = None,
) -> Any:
    """Compile `function` at its first call.

    Args:
        inline: only other kernels may call it.
        any_order: its sums may be added in any order, which lets them use vector instructions.
        owner: for a closure, the module that it was made for. Each owner has its own cached copy.
    """
    if function is None:
        return partial(cast(Any, kernel), inline=inline, any_order=any_order, owner=owner)
    if owner is not None:
        function.__qualname__ = f"{function.__name__}_for_{owner.rpartition('.')[2]}"
    compiled = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        forceinline=inline,
        fastmath={"reassoc"} if any_order else False,
        no_cpython_wrapper=inline,
        no_cfunc_wrapper=True,
        _nrt=False,
    )
    if not inline:
        try:
            compiled._cache = _DiskCache(function, owner)
        except RuntimeError:  # Numba found no writable folder
            compiled._cache = _NoCache()
    return compiled


def without_dispatch(compiled: F) -> F:
    """A kernel that has been called once, for later calls with arguments of the very same types.

    Numba then spends no time on finding out their types, which is most of what a short call costs.
    """
    (only,) = cast(Any, compiled).overloads.values()
    return cast(F, only.entry_point)


class _DiskCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, but stale whenever a module that the kernel imports has changed."""

    def __init__(self, function: Callable[..., Any], owner: str | None) -> None:
        super().__init__(function)
        checked = "-checked" if numba.config.BOUNDSCHECK else ""
        stamp = _stamp(function.__module__) + (_stamp(owner) if owner else "")
        self._cache_file = IndexDataCacheFile(
            self._cache_path, self._impl.filename_base + checked, stamp
        )

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba adds a hash of a closure's contents, which differs in each process.
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first loads all of Numba's registries, which only compiling needs.
        found = None
        with suppress(Exception):  # a damaged cache costs a compilation, no more
            found = self._load_overload(signature, context)
        if found is None:
            _announce("later runs reuse the result")
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError), self._locked():
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index is unreadable: start a new one
                self.flush()
                super().save_overload(signature, compiled)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Two processes that save at once would give two signatures one file."""
        with open(Path(self._cache_path, "kernels.lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable folder to keep the result")


@cache
def _announce(advice: str) -> None:
    log.info("compiling kernels, which takes some seconds; %s", advice)


@cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path else b""


@cache
def _stamp(module: str) -> str:
    """A digest of the module and of all ours that it imports, directly or not."""
    modules = [module]
    for name in modules:
        for package, members in _OWN_IMPORT.findall(_source(name)):
            imported = [package, *(package + b"." + each for each in members.split(b", "))]
            modules += [other for other in map(bytes.decode, imported) if other not in modules]
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()
