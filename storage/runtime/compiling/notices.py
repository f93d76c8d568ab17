"""Telling the user that a kernel is being compiled, and how long that is likely to take.

The logger `coterie.compiling` gets a record at level DEBUG before and after each kernel. Its
attribute `seconds_left` is the estimate, or None once the kernel is done. Its attribute
`can_share` says whether another process could help, by compiling into the cache on a spare core.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

from coterie.storage.runtime.log import log
from coterie.storage.runtime.resources import count_threads

_steps = log.getChild("compiling")

# Compiling takes time in proportion to the bytecode. These figures are for a 2.6 GHz core.
_SECONDS_PER_BYTE, _SECONDS_PER_KERNEL, _SECONDS_TO_START = 0.00022, 0.1, 0.8
_SHARE_IF_REUSED = 0.4  # a helper that is compiled already is still optimised with each caller


@dataclass
class _Pace:
    """How this machine compares with those figures. It starts as if two seconds had matched."""

    expected: float = 2.0
    taken: float = 2.0
    kernels: int = 0
    is_busy: bool = False


_pace = _Pace()


@contextmanager
def announced(kernel: Any, *, is_kept: bool, head_start: float = 0.0) -> Iterator[None]:
    """Wraps one kernel's compilation, which another process began `head_start` seconds ago."""
    if _pace.is_busy:  # it is part of the kernel that calls it
        yield
        return
    _note(is_kept)
    expected = _SECONDS_PER_KERNEL + _SECONDS_PER_BYTE * _bytes_to_compile(kernel)
    expected += _SECONDS_TO_START * (not _pace.kernels)
    left, started = expected * _pace.taken / _pace.expected - head_start, time.monotonic()
    name = kernel.py_func.__qualname__
    facts = {"seconds_left": max(left, 0.0), "can_share": is_kept and count_threads(None) > 1}
    _steps.debug("compiling %s", name, extra=facts)
    _pace.is_busy = True
    try:
        yield
    finally:
        _pace.is_busy, _pace.kernels = False, _pace.kernels + 1
        _pace.expected += expected
        _pace.taken += time.monotonic() - started + head_start
        _steps.debug("finished %s", name, extra=facts | {"seconds_left": None})


@cache
def _note(is_kept: bool) -> None:
    advice = "set NUMBA_CACHE_DIR to a writable folder to keep the result"
    log.info(
        "compiling code for its first use, which takes some seconds; %s",
        "later runs reuse the result" if is_kept else advice,
    )


def _bytes_to_compile(kernel: Any) -> float:
    """The bytecode of a kernel and of all that it calls, directly or not."""
    kernels = [kernel]
    for caller in kernels:
        function = caller.py_func
        names = function.__code__.co_names
        found = [function.__globals__.get(name) for name in names]
        for cell in function.__closure__ or ():  # the search loop holds its method's module
            held = cell.cell_contents
            found += map(vars(held).get, names) if isinstance(held, ModuleType) else [held]
        for each in found:
            if type(each) is type(kernel) and each not in kernels:
                kernels.append(each)
    return sum(
        len(each.py_func.__code__.co_code)
        * (_SHARE_IF_REUSED if each.overloads and each is not kernel else 1)
        for each in kernels
    )
