"""Finding a kernel's types with less work. It uses parts of Numba that are not public."""

import operator
from typing import Any

from numba import types
from numba.core import ir
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic

_signatures: dict[Any, Any] = {}


class RememberingContext:
    """Numba's typing context, which otherwise tries every meaning of `+` at each use of it."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        is_operator = getattr(function, "__module__", None) == "_operator"
        if not is_operator:
            return self._context.resolve_function_type(function, args, keywords)
        key = (function, *args)
        if key not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return _signatures[key]


def _extreme(comparison: Any) -> Any:
    def define(typing: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return do_minmax(context, builder, signature.args, args, comparison)

        one, other = types.unliteral(one), types.unliteral(other)
        return typing.unify_types(one, other)(one, other), generate

    return intrinsic(define)


_EXTREMES = {min: _extreme(operator.lt), max: _extreme(operator.gt)}


def inline_extremes(function: Any) -> None:
    """Numba would compile `min` and `max` as functions of their own, for each pair of types."""
    for block in function.blocks.values():
        for call in block.find_exprs("call"):
            callee = function.get_definition(call.func)
            if isinstance(callee, ir.Global) and len(call.args) == 2:
                for builtin, replacement in _EXTREMES.items():
                    if callee.value is builtin:
                        callee.name, callee.value = f"inline_{callee.name}", replacement
