"""Taking a kernel's arguments from Python with less code. It extends a private class of Numba.

Numba would repeat its code for an array, with the handling of errors, for each of the dozens of
arrays in our tuples. Here all arrays share one function, which writes each straight to its place.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.pythonapi import NativeValue, PythonAPI

_ITEM_SIZE = 3  # among the fields of an array
_ANY_ARRAY = types.Array(types.uint8, 1, "C")  # the fields before the shape are those of all arrays


def unbox_compactly(context: Any) -> None:
    """Change how arguments are read, in a context that serves one kernel alone."""
    context.get_python_api = lambda builder: _CompactAPI(context, builder)


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    if isinstance(kind, types.Array):
        return isinstance(kind.dtype, types.Number | types.Boolean | types.Record)
    return isinstance(kind, types.Number | types.Boolean)


class _CompactAPI(PythonAPI):  # type: ignore[misc]
    def to_native_value(self, kind: Any, source: Any) -> Any:
        if not _is_plain(kind):
            return super().to_native_value(kind, source)
        with self.builder.goto_entry_block():
            place = self.builder.alloca(self.context.get_value_type(kind))
        self._fill(kind, source, place)
        return NativeValue(self.builder.load(place), is_error=self.c_api_error())

    def _fill(self, kind: Any, source: Any, place: Any) -> None:
        """A value that does not fit sets a Python error, which the caller checks for once."""
        builder = self.builder
        if isinstance(kind, types.BaseTuple):
            for at, member in enumerate(kind):
                field = cgutils.gep_inbounds(builder, place, 0, at)
                self._fill(member, self.tuple_getitem(source, at), field)
        elif isinstance(kind, types.Array):
            size = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
            function = self._array_reader()
            place = builder.bitcast(place, function.args[1].type)
            builder.call(function, [source, place, cgutils.intp_t(size)])
        else:
            builder.call(self._number_reader(kind), [source, place])

    def _array_reader(self) -> Any:
        function, api = self._shared("array", _ANY_ARRAY, cgutils.intp_t)
        if api:
            builder, (source, place, size) = api.builder, function.args
            code = api.numba_array_adaptor(source, builder.bitcast(place, api.voidptr))
            found = builder.load(cgutils.gep_inbounds(builder, place, 0, _ITEM_SIZE))
            is_other = builder.select(
                cgutils.is_null(builder, code),
                builder.icmp_unsigned("!=", found, size),
                cgutils.true_bit,
            )
            with builder.if_then(is_other, likely=False):
                api.err_set_string("PyExc_TypeError", "a kernel got another type than it expects")
            builder.ret_void()
        return function

    def _number_reader(self, kind: Any) -> Any:
        function, api = self._shared(str(kind), kind)
        if api:
            source, place = function.args
            api.builder.store(api.to_native_value(kind, source).value, place)
            api.builder.ret_void()
        return function

    def _shared(self, name: str, kind: Any, *more: Any) -> tuple[Any, Any]:
        """The function that reads this kind, and, if it is new, the means to write its body."""
        parameters = [self.pyobj, self.context.get_value_type(kind).as_pointer(), *more]
        signature = ir.FunctionType(ir.VoidType(), parameters)
        function = cgutils.get_or_insert_function(self.module, signature, f"read_{name}")
        if not function.is_declaration:
            return function, None
        function.linkage = "internal"
        function.attributes.add("noinline")
        return function, PythonAPI(self.context, ir.IRBuilder(function.append_basic_block()))
