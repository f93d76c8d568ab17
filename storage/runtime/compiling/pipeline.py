"""A shorter way through Numba's compiler. It changes private parts, so only tried versions use it.

Kernels are loops over arrays, with no closures, array expressions or reference counts, so most of
Numba's passes are left out. The rest do less work here, and give the same results.
"""

import gc
import hashlib
import operator
import signal
import threading
from collections import Counter
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import analysis, ir, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import ArgPacker
from numba.core.funcdesc import default_mangler
from numba.core.lowering import Lower
from numba.core.targetconfig import ConfigStack
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic
from numba.np.arrayobj import fix_integer_index, load_item, store_item

_DATA, _SHAPE = 4, 5  # among the fields of an array
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class KernelCompiler(Compiler):  # type: ignore[misc]
    def _compile_core(self) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()  # it would scan Numba's many objects again and again
        try:
            with ConfigStack().enter(self.state.flags.copy()):
                return _run_passes(self.state)
        finally:
            self.state.pipeline = None
            if was_collecting:
                gc.enable()


def _run_passes(state: Any) -> Any:
    target = state.targetctx  # it serves this kernel alone
    library = _HelperLibrary if state.flags.no_cpython_wrapper else KernelLibrary
    state.library = library(target.codegen(), state.func_id.func_qualname)
    state.library.enable_object_caching()
    state.typingctx = _remembering(state.typingctx)
    models = _with_whole_tuples(target.data_model_manager)
    target.get_arg_packer, target.mangler = lambda kinds: ArgPacker(models, kinds), _short_symbol
    untyped_passes.TranslateByteCode().run_pass(state)
    untyped_passes.GenericRewrites().run_pass(state)
    if types.none in state.args:  # the branch for the other case would not have types
        analysis.dead_branch_prune(state.func_ir, state.args)
        untyped_passes.IRProcessing().run_pass(state)
    state.library.has_loop = bool(state.func_ir.variable_lifetime.cfg.loops())
    _inline_extremes(state.func_ir)
    untyped_passes.ReconstructSSA().run_pass(state)
    typed_passes.NopythonTypeInference().run_pass(state)
    typed_passes.PreLowerStripPhis().run_pass(state)
    typed_passes.InlineOverloads().run_pass(state)
    _Lowering().run_pass(state)
    typed_passes.NoPythonBackend().run_pass(state)
    return state.cr


# Python keeps call frames in chunks of 16 KB. It maps and unmaps a chunk whenever a call crosses
# into it, which Numba's deep calls do all the time. A frame this large gets a chunk with room for
# all the calls below it.
_run_passes.__code__ = _run_passes.__code__.replace(co_stacksize=1 << 16)


class _Altered:
    """An object with some attributes replaced. The original stays as it is for others."""

    def __init__(self, original: Any, **replaced: Any) -> None:
        vars(self).update(replaced, _original=original)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


@cache
def _remembering(typing: Any) -> Any:
    """Numba would try every meaning of `+`, or of any other name, at each use of it."""
    remembered = cache(lambda function, args: typing.resolve_function_type(function, args, {}))

    def resolve(function: Any, args: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # or it is compiled again for each constant
            return typing.resolve_function_type(function, (*map(types.unliteral, args),), keywords)
        if keywords:
            return typing.resolve_function_type(function, args, keywords)
        return remembered(function, tuple(args))

    attribute = cache(typing.resolve_getattr)
    return _Altered(typing, resolve_function_type=resolve, resolve_getattr=attribute)


def _with_whole_tuples(models: Any) -> Any:
    """Numba would take a tuple of a dozen arrays apart into a hundred numbers at every call."""

    def lookup(kind: Any) -> Any:
        model, is_tuple = models.lookup(kind), isinstance(kind, types.BaseNamedTuple)
        if not (is_tuple and kind.instance_class.__module__.startswith("coterie.")):
            return model  # code that others compile is called as before
        unchanged = dict.fromkeys(("as_argument", "from_argument"), lambda builder, value: value)
        return _Altered(model, get_argument_type=model.get_value_type, **unchanged)

    return _Altered(models, lookup=lookup)


def _short_symbol(name: str, kinds: Any, **details: Any) -> Any:
    """Numba would spell out all types in a function's symbol, which takes kilobytes for ours."""
    digest = hashlib.sha256(" ".join(map(str, kinds)).encode()).hexdigest()[:32]
    return default_mangler(name, [f"types{digest}"], **details)


def _extreme(comparison: Any) -> Any:
    def define(typing: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return do_minmax(context, builder, signature.args, args, comparison)

        one, other = types.unliteral(one), types.unliteral(other)
        return typing.unify_types(one, other)(one, other), generate

    return intrinsic(define)


_EXTREMES = {min: _extreme(operator.lt), max: _extreme(operator.gt)}


def _inline_extremes(function: Any) -> None:
    """Numba would compile `min` and `max` as functions of their own, for each pair of types."""
    for block in function.blocks.values():
        for call in block.find_exprs("call"):
            callee = function.get_definition(call.func)
            if isinstance(callee, ir.Global) and len(call.args) == 2 and callee.value in (min, max):
                callee.name, callee.value = f"inline_{callee.name}", _EXTREMES[callee.value]


class _Lower(Lower):  # type: ignore[misc]
    """Writes less LLVM code for the commonest statements, so there is less to optimise away."""

    def _find_singly_assigned_variable(self) -> None:
        """A variable needs no place on the stack if it is set once, before all of its uses."""
        blocks = self.func_ir.blocks
        assigned = [(s.target.name, at) for at in blocks for s in blocks[at].find_insts(ir.Assign)]
        counts, set_in = Counter(name for name, _ in assigned), dict(assigned)
        once = {name for name, count in counts.items() if count == 1}
        dominators = analysis.compute_cfg_from_blocks(blocks).dominators()
        for label, used in analysis.compute_use_defs(blocks).usemap.items():
            # Blocks are lowered in the order of their labels.
            earlier = {other for other in dominators.get(label, ()) if other < label}
            once -= {name for name in used if set_in.get(name) not in earlier}
        self._singly_assigned_vars = once
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index, signature)) is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        item = load_item(self.context, self.builder, signature.args[0], address)
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index, signature)) is None:
            return super().lower_setitem(array, index, value, signature)
        kind, _, given = signature.args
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
        if getattr(function, "typing_key", None) is len and _is_vector(signature.args[0]):
            return self.builder.extract_value(self.loadvar(expr.args[0].name), [_SHAPE, 0])
        return super()._lower_call_normal(function, expr, signature)

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        """The address of one element of a plain vector, or None to leave the work to Numba."""
        index_kind = signature.args[1]
        is_plain = _is_vector(self.typeof(array.name)) and isinstance(index_kind, types.Integer)
        if not is_plain or self.context.enable_boundscheck:
            return None
        fields, builder = self.loadvar(array.name), self.builder
        length = builder.extract_value(fields, [_SHAPE, 0]) if index_kind.signed else None
        at = self._cast_var(index, index_kind)
        at = fix_integer_index(self.context, builder, index_kind, at, length)
        return builder.gep(builder.extract_value(fields, _DATA), [at])


def _is_vector(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"


class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    lowering_class = _Lower


class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Its functions get only a light clean-up, and are then optimised once, as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = binding.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Without Numba's first round, which serves to remove reference counting."""
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def finalize(self) -> None:
        """The linker takes only functions that are already wanted, so callers must come first."""
        callees_first: dict[Any, None] = {}

        def visit(caller: Any) -> None:
            for library in caller._linking_libraries:
                if library not in callees_first:
                    if isinstance(library, _HelperLibrary):  # it does not contain what it calls
                        visit(library)
                    callees_first[library] = None

        visit(self)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()

    def _finalize_specific(self) -> None:
        """LLVM calls back into Python here, and drops whatever a signal's handler raises."""
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {n: h for n in _STOP_SIGNALS if is_main and callable(h := signal.getsignal(n))}
        arrived: list[int] = []
        try:
            for number in handlers:
                signal.signal(number, lambda number, _: arrived.append(number))
            super()._finalize_specific()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])


class _HelperLibrary(KernelLibrary):
    """An inline helper is only ever linked into others, so it needs no machine code."""

    has_loop = False

    @property
    def codegen(self) -> Any:
        return _Altered(self._codegen, set_env=lambda name, environment: None)

    def finalize(self) -> None:
        """An innermost loop is optimised here too, since LLVM tries less in a large function."""
        calls_loop = any(getattr(each, "has_loop", False) for each in self._linking_libraries)
        if self.has_loop and not calls_loop:
            super().finalize()
            self._linking_libraries = []
        else:
            self._finalize_final_module()
        self.has_loop |= calls_loop

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0
