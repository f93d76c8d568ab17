"""A kernel that another kernel calls by its address.

The caller is then compiled once, and knows nothing of what it calls. A callback takes the address
of its state and three integers, and returns an integer.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from coterie.storage.runtime.intrinsics import instruction
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_WORD = ir.IntType(64)
_SIGNATURE = types.int64(*[types.int64] * 4)
_WORDS_A_FIELD = 16  # more than Numba needs for an array
_EXPECTED: dict[type, Any] = {}  # by a state's class, its type in Numba


class Callback:
    """Binds a `@kernel(callback=True)` to a tuple of the type given to `state_reader`."""

    def __init__(self, function: Any, state: tuple[Any, ...]) -> None:
        if numba.typeof(state) != _EXPECTED[type(state)]:  # the kernel would misread it
            raise TypeError(f"{function.__name__} was compiled for a state of another type")
        self._state = state  # the kernel sees the arrays' memory, so they must stay alive
        self._words = np.zeros(1 + _WORDS_A_FIELD * _count_fields(state), np.int64)
        self._words[0] = prepared(function)
        _keep(self._words[1:], state)
        self.address: int = self._words.ctypes.data


@cache
def prepared(function: Any) -> int:
    """Compile a callback, or load it from the cache. Returns the address of its code."""
    function.compile(_SIGNATURE.args)
    return int(types.CompileResultWAP(function.overloads[_SIGNATURE.args]).address)


def _count_fields(value: object) -> int:
    return sum(map(_count_fields, value)) if isinstance(value, tuple) else 1


def state_reader(example: tuple[Any, ...]) -> Callable[[int], Any]:
    """The instruction with which a callback gets its state, which has the type of `example`."""
    kind = _EXPECTED[type(example)] = numba.typeof(example)

    @instruction
    def state_at(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = context.get_value_type(kind).as_pointer()
            return builder.load(builder.inttoptr(args[0], pointer))

        return kind(types.int64), generate

    return state_at


@instruction
def call_back(typing: Any, address: Any, one: Any, two: Any, three: Any) -> Any:
    """Call the `Callback` that has this address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = builder.load(builder.inttoptr(args[0], _WORD.as_pointer()))
        function = builder.inttoptr(code, ir.FunctionType(_WORD, [_WORD] * 4).as_pointer())
        return builder.call(function, [builder.add(args[0], _WORD(8)), *args[1:]])

    return _SIGNATURE, generate


@instruction
def _store(typing: Any, words: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(words)(context, builder, args[0]).data
        builder.store(args[1], builder.bitcast(data, args[1].type.as_pointer()))

    return types.void(words, value), generate


@kernel
def _keep(words: Array, state: Any) -> None:
    _store(words, state)
