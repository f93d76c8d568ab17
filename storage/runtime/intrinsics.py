"""Machine instructions that Numba does not offer. Only kernels may call these."""

import mmap
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, the usual hash multiplier

_BYTE_POINTER = ir.IntType(8).as_pointer()
_INT32 = ir.IntType(32)
_WORD = ir.IntType(64)


def instruction(define: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(define))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [args[1]])


def _word_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of eight bytes, which obeys Numba's bounds checks."""
    if context.enable_boundscheck:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        for index in (args[1], builder.add(args[1], _WORD(7))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(_address(context, builder, signature, args), _WORD.as_pointer())


@instruction
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache. Harmless out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTE_POINTER, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, args), _BYTE_POINTER)
        for_reading, keep_close, as_data = _INT32(0), _INT32(3), _INT32(1)
        builder.call(function, [address, for_reading, keep_close, as_data])

    return types.void(array, types.int64), generate


@instruction
def load_word(typing: Any, data: Any, at: Any) -> Any:
    """The eight bytes from `data[at]` on, as a little-endian uint64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_word_address(context, builder, signature, args), align=1)

    return types.uint64(data, types.int64), generate


@instruction
def store_word(typing: Any, data: Any, at: Any, word: Any) -> Any:
    """The inverse of `load_word`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _word_address(context, builder, signature, args), align=1)

    return types.void(data, types.int64, types.uint64), generate


@instruction
def atomic_or(typing: Any, words: Any, index: Any, bits: Any) -> Any:
    """`words[index] |= bits` on a uint64 array that several threads write."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.atomic_rmw("or", _address(context, builder, signature, args), args[2], "monotonic")

    return types.void(words, types.int64, types.uint64), generate


@instruction
def count_ones(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), generate


@instruction
def trailing_zeros(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@instruction
def bit_length(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(_WORD(64), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), generate


@instruction
def swap_bytes(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bswap(args[0])

    return types.uint64(types.uint64), generate


@instruction
def choose(typing: Any, condition: Any, one: Any, other: Any) -> Any:
    """`one if condition else other`, for a condition that the processor cannot predict."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing.unify_types(one, other)
    return kind(types.boolean, kind, kind), generate


@instruction
def u64(typing: Any, value: Any) -> Any:
    """A cast. An unsigned index also spares Numba's test for a negative one."""
    return types.uint64(types.uint64), lambda context, builder, signature, args: args[0]


@instruction
def i64(typing: Any, value: Any) -> Any:
    """A cast, since Numba makes a float of uint64 mixed with int64."""
    return types.int64(types.int64), lambda context, builder, signature, args: args[0]


@instruction
def will_need(typing: Any, address: Any, size: Any) -> Any:
    """Have the system start to read mapped bytes from disk. The address is that of a page."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(_INT32, [_BYTE_POINTER, _WORD, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "posix_madvise")
        address = builder.inttoptr(args[0], _BYTE_POINTER)
        builder.call(function, [address, args[1], _INT32(mmap.MADV_WILLNEED)])

    return types.void(types.int64, types.int64), generate


@instruction
def bits_of(typing: Any, value: Any) -> Any:
    """A float's bits, as a signed integer of the same width. `view` takes long to compile."""
    kind = types.Integer.from_bitwidth(value.bitwidth)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(value.bitwidth))

    return kind(value), generate


@instruction
def float_from(typing: Any, bits: Any) -> Any:
    """The float64 that has these bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.int64), generate


@instruction
def as_words(typing: Any, vector: Any) -> Any:
    """The memory of a contiguous vector, as uint64. `view` takes a second to compile."""
    if vector.ndim != 1 or vector.layout != "C":
        return None
    kind = vector.copy(dtype=types.uint64)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old = context.make_array(vector)(context, builder, args[0])
        new, count = (
            context.make_array(kind)(context, builder),
            builder.mul(old.nitems, old.itemsize),
        )
        context.populate_array(
            new,
            data=builder.bitcast(old.data, _WORD.as_pointer()),
            shape=[builder.lshr(count, _WORD(3))],
            strides=[_WORD(8)],
            itemsize=_WORD(8),
            meminfo=None,
        )
        return new._getvalue()

    return kind(vector), generate


@instruction
def as_read_only(typing: Any, array: Any) -> Any:
    """The same array, with the type of a mapped one."""
    return array.copy(readonly=True)(array), lambda context, builder, signature, args: args[0]
