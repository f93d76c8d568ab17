"""The one decorator that compiles our kernels.

Kernels release the GIL and run without Numba's reference counting, which would dominate loops
that pass tuples of arrays to helpers. So a kernel allocates nothing: its driver hands it buffers.
"""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast, overload

import numba

from coterie.storage.runtime.errors import CoterieError
from coterie.storage.runtime.log import log

F = TypeVar("F", bound=Callable[..., Any])
# Our compiler changes private parts of Numba, so it serves only versions that it was tried with.
_IS_TRIED = numba.version_info.short in {(0, 68)}
_IS_STOCK = not _IS_TRIED or os.environ.get("COTERIE_STOCK_PIPELINE", "") not in ("", "0")


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(
    *,
    inline: bool = False,
    any_order: bool = False,
    owner: str | None = None,
    callback: bool = False,
) -> Callable[[F], F]: ...
def kernel(
    function: Any = None,
    /,
    *,
    inline: bool = False,
    any_order: bool = False,
    owner: str | None = None,
    callback: bool = False,
) -> Any:
    """Compile `function` at its first call.

    Args:
        inline: only other kernels may call it.
        any_order: its sums may be added in any order, which lets them use vector instructions.
        owner: for a closure, the module that it was made for. Each owner has its own cached copy.
        callback: other kernels call it by its address; see callbacks.py.
    """
    if function is None:
        how = {"inline": inline, "any_order": any_order, "owner": owner, "callback": callback}
        return partial(cast(Any, kernel), **how)
    if numba.config.DISABLE_JIT:
        raise CoterieError(
            "NUMBA_DISABLE_JIT is set, but Coterie's kernels use machine instructions and have to"
            " be compiled; unset it"
        )
    if owner is not None:
        function.__qualname__ = f"{function.__name__}_for_{owner.rpartition('.')[2]}"
    compiled = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        forceinline=inline,
        fastmath={"reassoc"} if any_order else False,
        no_cpython_wrapper=inline,
        no_cfunc_wrapper=not callback,
        _nrt=False,
        **({} if _IS_STOCK else {"pipeline_class": _pipeline}),
    )
    if not inline:
        try:
            from coterie.storage.runtime.compiling.cache import add_cache

            add_cache(compiled, owner, "-stock" * _IS_STOCK)
        except Exception:  # a newer Numba has changed its private classes
            _note_no_cache()
    return compiled


def _pipeline(*arguments: Any) -> Any:
    """Imported late, since a run that finds its kernels in the cache has no use for it."""
    from coterie.storage.runtime.compiling.pipeline import KernelCompiler

    return KernelCompiler(*arguments)


def without_dispatch(compiled: F) -> F:
    """A kernel that has been called once, for later calls with arguments of the very same types.

    Numba then spends no time on finding out their types, which is most of what a short call costs.
    """
    try:
        (only,) = cast(Any, compiled).overloads.values()
        return cast(F, only.entry_point)
    except AttributeError:  # in a newer Numba
        return compiled


@cache
def _note_no_cache() -> None:
    log.warning(
        "kernels are compiled in every run, as the cache does not fit Numba %s; upgrade Coterie",
        numba.__version__,
    )
