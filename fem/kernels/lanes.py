"""Explicit vectors for Numba: one number for each of 16 realisations, or 8 in double precision.

These are LLVM's own vector types, which it lowers to whatever the processor has. Every lane goes
through the same instructions, so a realisation's numbers do not depend on its lane or its
neighbours. A *block* is a tuple of vectors, which LLVM keeps in registers. No index is checked.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

_BYTES = 64


def lane_array(rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros of shape (rows, lanes), with each row on one cache line."""
    raw = np.zeros((rows + 1) * _BYTES, np.uint8)
    skip = -raw.ctypes.data % _BYTES
    return raw[skip : skip + rows * _BYTES].view(dtype).reshape(rows, -1)


class _Lanes(types.Type):
    def __init__(self, scalar: Any) -> None:
        super().__init__(name=f"Lanes({scalar})")
        self.scalar, self.bits = scalar, scalar.bitwidth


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
def load_fields(_: Any, arrays: Any, row: Any) -> Any:
    """A named tuple of arrays as one of the same class, with this row of each."""
    kind = types.NamedUniTuple(_Lanes(arrays.dtype.dtype), len(arrays), arrays.instance_class)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        each, parts = kind.dtype(arrays.dtype, row), cgutils.unpack_tuple(builder, args[0])
        rows = [_row(context, builder, each, (part, args[1]), 0) for part in parts]
        return context.make_tuple(builder, kind, [builder.load(r, align=4) for r in rows])

    return kind(arrays, row), emit


# These three, and arithmetic, mean the same for arrays in Python as for vectors in a kernel.
def sqrt(a: Any) -> Any:
    return np.sqrt(a)


def maximum(a: Any, b: Any) -> Any:
    return np.maximum(a, b)


def minimum(a: Any, b: Any) -> Any:
    return np.minimum(a, b)


def _define(function: Callable[..., Any], count: int, instruction: Callable[..., Any]) -> None:
    """Give the function an instruction for vectors. A number beside one stands in every lane."""

    @type_callable(function)
    def typed(_: Any) -> Any:
        def binary(a: Any, b: Any) -> Any:
            vectors = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
            return kind if len(vectors) == 1 and isinstance(kind := vectors.pop(), _Lanes) else None

        return binary if count == 2 else lambda a: binary(a, a)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, vector = signature.return_type, context.get_value_type(signature.return_type)
        spread = [
            value
            if own == kind
            else _broadcast(builder, context.cast(builder, value, own, kind.scalar), vector)
            for value, own in zip(args, signature.args, strict=True)
        ]
        return instruction(builder, *spread)

    for kinds in product((_Lanes, types.Number), repeat=count):
        if _Lanes in kinds:
            lower_builtin(function, *kinds)(emit)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


_define(sqrt, 1, lambda builder, a: _call(builder, "sqrt", a))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(maximum, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(minimum, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(operator.add, 2, _arithmetic("fadd"))
_define(operator.sub, 2, _arithmetic("fsub"))
_define(operator.mul, 2, _arithmetic("fmul"))
_define(operator.truediv, 2, _arithmetic("fdiv"))
