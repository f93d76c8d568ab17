"""Vector instructions for kernels.

They are written in LLVM's own vector types, with no instruction of any one processor. So LLVM
chooses AVX2, SSE2 or Arm's NEON, whichever the machine has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from coterie.storage.runtime.intrinsics import instruction

GAPS, GAP_BYTES = 8, 32  # what `add_gaps` writes, and the most that it reads
COMPARED = 16  # by `count_lower`

_LANE, _WORD = ir.IntType(32), ir.IntType(64)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, length: int) -> Any:
    """The address of `array[at : at + length]`, which obeys Numba's bounds checks."""
    own = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, _WORD(length - 1))):
            cgutils.do_boundscheck(context, builder, index, own.nitems)
    return builder.gep(own.data, [at])


def _lanes(values: list[int]) -> Any:
    return ir.VectorType(_LANE, len(values))(values)


def _repeated(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, _LANE(0))
    return builder.shuffle_vector(first, first, _lanes([0] * count))


def _fields(builder: Any, data: Any, width: Any) -> Any:
    """Eight fields of `width` bits. Each pair lies within one word, unless the width is 31."""
    words = ir.VectorType(_WORD, GAPS // 2)
    pairs, widths = words(None), _repeated(builder, width, GAPS // 2)
    for pair in range(GAPS // 2):
        byte = builder.gep(data, [builder.lshr(builder.mul(width, _WORD(pair)), _WORD(2))])
        word = builder.load(builder.bitcast(byte, _WORD.as_pointer()), align=1)
        pairs = builder.insert_element(pairs, word, _LANE(pair))
    starts = builder.and_(builder.mul(widths, words([0, 2, 4, 6])), words([7] * 4))
    pairs = builder.lshr(pairs, starts)
    mask = builder.sub(builder.shl(words([1] * 4), widths), words([1] * 4))
    second = builder.shl(builder.and_(builder.lshr(pairs, widths), mask), words([32] * 4))
    both = builder.or_(builder.and_(pairs, mask), second)
    return builder.bitcast(both, ir.VectorType(_LANE, GAPS))


@instruction
def add_gaps(typing: Any, data: Any, at: Any, width: Any, last: Any, out: Any, place: Any) -> Any:
    """Write the eight numbers that follow `last` to `out[place:]`, and return the eighth.

    `data[at:]` has eight fields of `width` bits, each the count of numbers skipped. Sums wrap at
    32 bits.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = _pointer(context, builder, data, args[0], args[1], GAP_BYTES)
        sums, zeros = _fields(builder, source, args[2]), _lanes([0] * GAPS)
        for step in (1, 2, 4):
            earlier = _lanes([lane - step if lane >= step else GAPS for lane in range(GAPS)])
            sums = builder.add(sums, builder.shuffle_vector(sums, zeros, earlier))
        sums = builder.add(sums, _lanes(list(range(1, GAPS + 1))))
        before = builder.trunc(args[3], _LANE)
        target = _pointer(context, builder, out, args[4], args[5], GAPS)
        numbers = builder.add(sums, _repeated(builder, before, GAPS))
        builder.store(numbers, builder.bitcast(target, sums.type.as_pointer()), align=4)
        eighth = builder.add(before, builder.extract_element(sums, _LANE(GAPS - 1)))
        return builder.zext(eighth, _WORD)

    number = types.int64
    return number(data, number, number, number, out, number), generate


@instruction
def count_lower(typing: Any, keys: Any, count: Any, at: Any, out: Any) -> Any:
    """For each of the 16 uint32 `keys` from `at` on, how many of the first `count` are lower."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(_LANE, COMPARED)
        source = _pointer(context, builder, keys, args[0], args[2], COMPARED)
        own = builder.load(builder.bitcast(source, vector.as_pointer()), align=4)
        counts = cgutils.alloca_once(builder, vector)
        builder.store(vector(None), counts)
        with cgutils.for_range(builder, args[1]) as loop:
            other = builder.load(_pointer(context, builder, keys, args[0], loop.index, 1))
            is_lower = builder.icmp_unsigned("<", _repeated(builder, other, COMPARED), own)
            builder.store(builder.sub(builder.load(counts), builder.sext(is_lower, vector)), counts)
        target = _pointer(context, builder, out, args[3], args[2], COMPARED)
        builder.store(builder.load(counts), builder.bitcast(target, vector.as_pointer()), align=4)

    return types.void(keys, types.int64, types.int64, out), generate
