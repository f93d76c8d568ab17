"""Making less LLVM code from a kernel. It extends classes that Numba has not made public.

Our kernels hand tuples of a dozen arrays from helper to helper. Numba would take each tuple apart
into a hundred numbers at every call, and copy it to the stack. Writing that code and optimising it
away again would be most of the time that compiling takes.
"""

import hashlib
import operator
from collections import Counter
from typing import Any

from numba import types
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.datamodel import ArgPacker
from numba.core.funcdesc import default_mangler
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import fix_integer_index, load_item, store_item

_DATA, _SHAPE = 4, 5  # among the fields of an array


class _WholeTuple:
    """The data model of a tuple that is passed as a single argument."""

    def __init__(self, model: Any) -> None:
        self.get_argument_type = model.get_value_type

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


class _Models:
    """Only our own tuples are passed whole, so code that others compile is called as before."""

    def __init__(self, models: Any) -> None:
        self._models = models

    def lookup(self, kind: Any) -> Any:
        model = self._models.lookup(kind)
        is_tuple = isinstance(kind, types.BaseNamedTuple)
        is_ours = is_tuple and kind.instance_class.__module__.startswith("coterie.")
        return _WholeTuple(model) if is_ours else model


def pass_tuples_whole(context: Any) -> None:
    """Change the calling convention of a context that serves one kernel alone."""
    models = _Models(context.data_model_manager)
    context.get_arg_packer = lambda kinds: ArgPacker(models, kinds)


def shorten_symbols(context: Any) -> None:
    """Numba would spell out all types in a function's symbol, which takes kilobytes for ours."""

    def mangle(name: str, kinds: Any, **details: Any) -> Any:
        digest = hashlib.sha256(" ".join(map(str, kinds)).encode()).hexdigest()[:32]
        return default_mangler(name, [f"types{digest}"], **details)

    context.mangler = mangle


class _Lower(Lower):  # type: ignore[misc]
    def _find_singly_assigned_variable(self) -> None:
        """A variable needs no place on the stack if it is set once, before all of its uses."""
        blocks = self.func_ir.blocks
        dominators = compute_cfg_from_blocks(blocks).dominators()
        assigned = [
            (statement.target.name, label)
            for label, block in blocks.items()
            for statement in block.find_insts(ir.Assign)
        ]
        counts, set_in = Counter(name for name, _ in assigned), dict(assigned)
        once = {name for name, count in counts.items() if count == 1}
        for label, used in compute_use_defs(blocks).usemap.items():
            # Blocks are lowered in the order of their labels.
            earlier = {other for other in dominators.get(label, ()) if other < label}
            once -= {name for name in used if set_in.get(name) not in earlier}
        self._singly_assigned_vars = once
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        address = self._address(array, index, signature)
        if address is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        item = load_item(self.context, self.builder, signature.args[0], address)
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        address = self._address(array, index, signature)
        if address is None:
            return super().lower_setitem(array, index, value, signature)
        kind, given = signature.args[0], signature.args[2]
        item = self.context.cast(self.builder, self._cast_var(value, given), given, kind.dtype)
        return store_item(self.context, self.builder, kind, item, address)

    def lower_binop(self, kind: Any, expr: Any, operation: Any) -> Any:
        """Arithmetic on numbers keeps the meaning that type inference found for it."""
        signature = self.fndesc.calltypes[expr]
        on_numbers = all(isinstance(each, types.Integer | types.Float) for each in signature.args)
        if not on_numbers or operation is operator.pow:  # a constant exponent has its own code
            return super().lower_binop(kind, expr, operation)
        operands = tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        result = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def _lower_call_normal(self, function: Any, expr: Any, signature: Any) -> Any:
        if getattr(function, "typing_key", None) is len and _is_array(signature.args[0]):
            return self.builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
        return super()._lower_call_normal(function, expr, signature)

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        """The address of one element of a plain vector, or None to leave the work to Numba."""
        kind, index_kind = self.typeof(array.name), signature.args[1]
        is_vector = _is_array(kind) and kind.ndim == 1 and kind.layout == "C"
        if not is_vector or not isinstance(index_kind, types.Integer):
            return None
        if self.context.enable_boundscheck:
            return None
        fields, builder = self.loadvar(array.name), self.builder
        length = builder.extract_value(fields, [_SHAPE, 0]) if index_kind.signed else None
        at = self._cast_var(index, index_kind)
        at = fix_integer_index(self.context, builder, index_kind, at, length)
        return builder.gep(builder.extract_value(fields, _DATA), [at])


def _is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim > 0


class LeanLowering(NativeLowering):  # type: ignore[misc]
    lowering_class = _Lower
