"""Sixteen single-precision or whole numbers that a kernel handles as one.

numba vectorises only simple loops, and keeps their partial results in memory. These few
operations name the vector instructions outright. LLVM maps them to whatever the processor has:
one AVX-512 register, two AVX2, four NEON. They work inside kernels only, and check no bounds.
Lanes of single precision also take `+`, `-`, `*` and `/`, with other lanes or with one number.
"""

import operator
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
# AVX-512 has 32 registers of all the lanes; AVX2 has room for only 8.
HAS_WIDE_REGISTERS = "+avx512f" in (os.environ.get("NUMBA_CPU_FEATURES") or get_host_cpu_features())
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INT32 = ir.IntType(32)
_WHOLE_VECTOR, _HALF_VECTOR = ir.VectorType(_INT32, LANES), ir.VectorType(_INT32, LANES // 2)


class _Lanes(types.Type):
    """Of the machine type that `name` stands for."""


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Lanes) -> None:
        super().__init__(manager, numba_type, _VECTOR if numba_type == _lanes else _WHOLE_VECTOR)


_lanes, _whole_lanes = _Lanes("lanes"), _Lanes("whole_lanes")
_singles, _wholes = types.float32[::1], types.int32[::1]


def padded(count: int) -> int:
    """The least whole number of vectors that holds `count` values, in values."""
    return -(-count // LANES) * LANES


def aligned(values: np.ndarray, kind: type = np.float32) -> np.ndarray:
    """A flat copy of a 32-bit `kind` that starts on a cache line, so that no load spans two."""
    spare: np.ndarray = np.empty(values.size + LANES, kind)
    start = -(spare.ctypes.data // 4) % LANES
    spare[start : start + values.size] = values.ravel()
    return spare[start : start + values.size]


def _instruction(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *values)` callable from kernels. Arrays arrive as their address."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if kind in (_singles, _wholes)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            result = emit(builder, *values)
            return context.get_dummy_value() if signature.return_type == types.void else result

        typers = {
            1: lambda context, a: (signature, generate),
            2: lambda context, a, b: (signature, generate),
            3: lambda context, a, b, c: (signature, generate),
        }
        return intrinsic(typers[len(signature.args)])

    return define


def _call(builder: Any, name: str, returns: Any, *values: Any, **options: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, **options)


def _address(builder: Any, array: Any, start: Any, vector: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(array, [start]), vector.as_pointer())


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _INT32(0))
    return builder.shuffle_vector(first, first, _WHOLE_VECTOR(None))


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))


def _first_half(builder: Any, vector: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _HALF_VECTOR(list(range(LANES // 2))))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        fits = all(each == _lanes or isinstance(each, types.Float) for each in (a, b))
        return _lanes if fits and _lanes in (a, b) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            value
            if kind == _lanes
            else _in_every_lane(builder, context.cast(builder, value, kind, types.float32))
            for kind, value in zip(signature.args, values, strict=True)
        )
        return getattr(builder, instruction)(a, b, flags=["contract"])

    type_callable(function)(lambda context: result_type)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes)):
        lower_builtin(function, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@_instruction(_lanes(_singles, types.intp))
def load(builder: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`."""
    return builder.load(_address(builder, array, start), align=4, typ=_VECTOR)


@_instruction(types.void(_singles, types.intp, _lanes))
def store(builder: Any, array: Any, start: Any, vector: Any) -> None:
    """Put the lanes in `array`, from `start` on."""
    builder.store(vector, _address(builder, array, start), align=4)


@_instruction(types.void(_singles, types.intp, _lanes))
def store_half(builder: Any, array: Any, start: Any, vector: Any) -> None:
    """`store` the first half of the lanes. LLVM then leaves out all work on the others."""
    half = _first_half(builder, vector)
    builder.store(half, _address(builder, array, start, half.type), align=4)


@_instruction(_lanes(types.float32))
def splat(builder: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _in_every_lane(builder, value)


@_instruction(types.float32(_lanes, types.intp))
def lane(builder: Any, vector: Any, index: Any) -> Any:
    """The value in one lane."""
    return builder.extract_element(vector, index)


@_instruction(_lanes(_lanes, _lanes, _lanes))
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one instruction where the processor has it."""
    return _call(builder, f"llvm.fmuladd.v{LANES}f32", _VECTOR, a, b, c)


@_instruction(_lanes(_lanes, _lanes))
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """The lesser of `a` and `b`, lane by lane."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_instruction(_lanes(_lanes))
def square_root(builder: Any, vector: Any) -> Any:
    """NaN where it is negative."""
    return _call(builder, f"llvm.sqrt.v{LANES}f32", _VECTOR, vector)


@_instruction(_lanes(_lanes, _lanes, _lanes))
def unless_negative(builder: Any, test: Any, a: Any, b: Any) -> Any:
    """`a` where `test` is zero or more, and `b` where it is negative or NaN."""
    return builder.select(builder.fcmp_ordered(">=", test, _VECTOR(None)), a, b)


@_instruction(_lanes(_lanes, types.int32, types.int32))
def with_last_bits(builder: Any, vector: Any, kept: Any, added: Any) -> Any:
    """(bits & kept) | added, which puts a tag in the last digits of a number."""
    masked = builder.and_(builder.bitcast(vector, _WHOLE_VECTOR), _in_every_lane(builder, kept))
    return builder.bitcast(builder.or_(masked, _in_every_lane(builder, added)), _VECTOR)


@_instruction(types.float32(_lanes))
def least(builder: Any, vector: Any) -> Any:
    """The least of all lanes, none of which may be NaN."""
    name = f"llvm.vector.reduce.fmin.v{LANES}f32"
    return _call(builder, name, ir.FloatType(), vector, fastmath=["nnan"])


@_instruction(types.int64(_lanes, _lanes))
def less(builder: Any, a: Any, b: Any) -> Any:
    """A mask: bit i is set where a < b in lane i."""
    return _as_mask(builder, builder.fcmp_ordered("<", a, b))


@_instruction(types.int64(_lanes))
def signs_of_half(builder: Any, vector: Any) -> Any:
    """A mask of those lanes in the first half that are negative."""
    bits = builder.bitcast(_first_half(builder, vector), _HALF_VECTOR)
    return _as_mask(builder, builder.icmp_signed("<", bits, _HALF_VECTOR(None)))


@_instruction(_lanes(types.int64, _lanes, _lanes))
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes whose bit of `mask` is set, and `b` in the others."""
    bits = builder.trunc(mask, ir.IntType(LANES))
    return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)), a, b)


@_instruction(types.int64(types.int64))
def first_bit(builder: Any, mask: Any) -> Any:
    """The position of the lowest bit that is set."""
    return builder.cttz(mask, ir.IntType(1)(0))


@_instruction(_whole_lanes(_wholes, types.intp))
def load_whole(builder: Any, array: Any, start: Any) -> Any:
    """`load`, for whole numbers."""
    address = _address(builder, array, start, _WHOLE_VECTOR)
    return builder.load(address, align=4, typ=_WHOLE_VECTOR)


@_instruction(types.void(_wholes, types.intp, _whole_lanes))
def store_whole(builder: Any, array: Any, start: Any, vector: Any) -> None:
    """`store`, for whole numbers."""
    builder.store(vector, _address(builder, array, start, _WHOLE_VECTOR), align=4)


@_instruction(_whole_lanes(_whole_lanes, types.int32, types.int32))
def with_bits(builder: Any, vector: Any, kept: Any, added: Any) -> Any:
    """(vector & kept) | added."""
    masked = builder.and_(vector, _in_every_lane(builder, kept))
    return builder.or_(masked, _in_every_lane(builder, added))


@_instruction(_whole_lanes(_whole_lanes, _whole_lanes, types.int32))
def relaxed(builder: Any, best: Any, start: Any, cost: Any) -> Any:
    """min(best, start + cost)."""
    through = builder.add(start, _in_every_lane(builder, cost))
    return builder.select(builder.icmp_signed("<", through, best), through, best)


@_instruction(types.int64(_whole_lanes, _whole_lanes))
def differ(builder: Any, a: Any, b: Any) -> Any:
    """A mask: bit i is set where a and b differ in lane i."""
    return _as_mask(builder, builder.icmp_signed("!=", a, b))


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache. An index beyond the array does no harm."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *map(_INT32, (0, 3, 1)))
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


prefetch: Any = intrinsic(_prefetch)
