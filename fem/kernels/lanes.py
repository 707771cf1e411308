"""Explicit vectors for Numba: one number for each of 16 realisations, or 8 in double precision.

These are LLVM's own vector types, which it lowers to whatever the processor has. Every lane goes
through the same instructions, so a realisation's numbers do not depend on its lane or its
neighbours. A *block* is a tuple of vectors, which LLVM keeps in registers. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

kernel = njit(cache=True, nogil=True, error_model="numpy")
inlined = njit(inline="always")

_BYTES = 64


def lane_array(rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros of shape (rows, lanes), with each row on one cache line."""
    raw = np.zeros((rows + 1) * _BYTES, np.uint8)
    skip = -raw.ctypes.data % _BYTES
    return raw[skip : skip + rows * _BYTES].view(dtype).reshape(rows, -1)


class _Lanes(types.Type):
    def __init__(self, scalar: Any) -> None:
        super().__init__(name=f"Lanes({scalar})")
        self.bits = scalar.bitwidth


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        scalar = ir.FloatType() if kind.bits == 32 else ir.DoubleType()
        super().__init__(manager, kind, ir.VectorType(scalar, 8 * _BYTES // kind.bits))


def _address(context: Any, builder: Any, signature: Any, args: Any, item: Any, step: int) -> Any:
    """The address of item number args[1] + step in the array args[0]."""
    array = signature.args[0]
    if array.layout != "C":
        raise TypeError(f"lanes need a contiguous array, not {array}")
    data = context.make_array(array)(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    return builder.gep(
        builder.bitcast(data, item.as_pointer()), [builder.add(index, index.type(step))]
    )


def _row(context: Any, builder: Any, signature: Any, args: Any, step: int) -> Any:
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    return _address(context, builder, signature, args, vector, step)


def _broadcast(builder: Any, scalar: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _coefficient(context: Any, builder: Any, signature: Any, args: Any, step: int) -> Any:
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    address = _address(context, builder, signature, args, vector.element, step)
    return _broadcast(builder, builder.load(address), vector)


def _call(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    kind = ir.FunctionType(vector, [vector] * len(args))
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """The same number in every lane, in the precision of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scalar = context.cast(builder, args[1], value, like.dtype)
        return _broadcast(builder, scalar, context.get_value_type(signature.return_type))

    return _Lanes(like.dtype)(like, value), emit


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """array[row, :]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args, 0), align=4)

    return _Lanes(array.dtype)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """array[row, :] = vector"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row(context, builder, signature, args, 0), align=4)

    return types.void(array, row, vector), emit


@intrinsic
def load_block(_: Any, array: Any, row: Any, like: Any) -> Any:
    """array[row : row + len(like), :] as a block."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [_row(context, builder, signature, args, k) for k in range(like.count)]
        return context.make_tuple(builder, like, [builder.load(r, align=4) for r in rows])

    return like(array, row, like), emit


@intrinsic
def store_block(_: Any, array: Any, row: Any, block: Any) -> Any:
    """array[row : row + len(block), :] = block"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            builder.store(vector, _row(context, builder, signature, args, k), align=4)

    return types.void(array, row, block), emit


@intrinsic
def add_dot(_: Any, values: Any, at: Any, block: Any, vector: Any) -> Any:
    """vector + Σ values[at + k] block[k]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[3]
        for k, term in enumerate(cgutils.unpack_tuple(builder, args[2])):
            value = _coefficient(context, builder, signature, args, k)
            total = _call(builder, "fmuladd", value, term, total)
        return total

    return vector(values, at, block, vector), emit


@intrinsic
def add_multiples(_: Any, values: Any, at: Any, vector: Any, block: Any) -> Any:
    """The block whose entry k is block[k] + values[at + k] vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = []
        for k, total in enumerate(cgutils.unpack_tuple(builder, args[3])):
            value = _coefficient(context, builder, signature, args, k)
            sums.append(_call(builder, "fmuladd", value, args[2], total))
        return context.make_tuple(builder, block, sums)

    return block(values, at, vector, block), emit


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, signature, args: _call(builder, "sqrt", *args)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return a(a, b), emit


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return a(a, b), emit


def _define_operator(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=("contract",))

        return a(a, b), emit

    @overload(symbol)
    def choose(a: Any, b: Any) -> Any:
        def on_lanes(a: Any, b: Any) -> Any:
            return apply(a, b)

        return on_lanes if isinstance(a, _Lanes) and a == b else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
