"""Eight floats at a time, for the loops over states.

The compiler does not vectorise a floating-point minimum by itself, and its loops are slow on the short rows that most
spaces have. These few operations are LLVM vector instructions, which it lowers to whatever the processor offers.
Nothing checks bounds: an array must have LANES - 1 spare entries after the last one that is loaded.

Each is written twice: in NumPy, which says what it does and runs under NUMBA_DISABLE_JIT=1, and as LLVM code.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_FAST = ("fast",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="lotsizing.lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _VECTOR))


def _compiled_as(typed: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return lambda plain: plain if numba.config.DISABLE_JIT else intrinsic(typed)


def _repeated(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, LANES), None), scalar, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), [0] * LANES))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _load(typing: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), emit


@_compiled_as(_load)
def load(array: Any, start: int) -> Any:
    """LANES entries from `start` on, counting through a contiguous array of any shape."""
    return array.reshape(-1)[start + np.arange(LANES)]


def _store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


@_compiled_as(_store)
def store(array: Any, start: int, vector: Any) -> None:
    array.reshape(-1)[start : start + LANES] = vector


def _store_lanes(typing: Any, array: Any, start: Any, vector: Any, first: Any, end: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, entry = arguments[2], context.get_data_type(array.dtype)
        lanes = ir.Constant(ir.VectorType(arguments[3].type, LANES), list(range(LANES)))
        low, high = (_repeated(builder, limit) for limit in arguments[3:])
        mask = builder.and_(builder.icmp_signed(">=", lanes, low), builder.icmp_signed("<", lanes, high))
        if isinstance(array.dtype, types.Integer):
            values = builder.trunc(builder.fptosi(values, ir.VectorType(_INDEX, LANES)), ir.VectorType(entry, LANES))
        operands = [values, _pointer(context, builder, signature, arguments), _INDEX(1), mask]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        name = f"llvm.masked.store.v{LANES}{entry.intrinsic_name}.p0"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes, types.intp, types.intp), emit


@_compiled_as(_store_lanes)
def store_lanes(array: Any, start: int, vector: Any, first: int, end: int) -> None:
    """`store` for the lanes from `first` up to `end` alone. The array may hold floats or 16-bit whole numbers."""
    lanes = np.arange(max(first, 0), min(end, LANES))
    array[start + lanes] = vector[lanes]


def _filled(typing: Any, number: Any) -> Any:
    return _lanes(types.float64), lambda context, builder, signature, arguments: _repeated(builder, arguments[0])


@_compiled_as(_filled)
def filled(number: float) -> Any:
    return np.full(LANES, float(number))


def _plus(typing: Any, vector: Any, weight: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(_repeated(builder, arguments[1]), arguments[2], flags=_FAST)
        return builder.fadd(arguments[0], product, flags=_FAST)

    return _lanes(_lanes, types.float64, _lanes), emit


@_compiled_as(_plus)
def plus(vector: Any, weight: float, other: Any) -> Any:
    return vector + weight * other


def _where_below(typing: Any, first: Any, second: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit


@_compiled_as(_where_below)
def where_below(first: Any, second: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(first < second, chosen, otherwise)


def _any_below(typing: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes, _lanes), emit


@_compiled_as(_any_below)
def any_below(first: Any, second: Any) -> bool:
    return bool((first < second).any())


def _lowest(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        least, distance = arguments[0], LANES // 2
        while distance:
            order = ir.Constant(ir.VectorType(_INDEX, LANES), [lane ^ distance for lane in range(LANES)])
            other, distance = builder.shuffle_vector(least, least, order), distance // 2
            least = builder.select(builder.fcmp_ordered("<", least, other), least, other)
        return builder.extract_element(least, _INDEX(0))

    return types.float64(_lanes), emit


@_compiled_as(_lowest)
def lowest(vector: Any) -> float:
    return float(vector.min())


def _lane_numbers(typing: Any) -> Any:
    return _lanes(), lambda *_: ir.Constant(_VECTOR, [float(lane) for lane in range(LANES)])


@_compiled_as(_lane_numbers)
def lane_numbers() -> Any:
    return np.arange(float(LANES))


def scratch_zeros(*shape: int, dtype: type = np.float64) -> Any:
    """Working memory of 64-bit numbers for one thread, on cache lines of its own.

    Small arrays lie side by side, and two threads that write to one line take turns at it. The array also starts on
    a whole vector, since one that straddles two lines takes twice as long to store.
    """
    size = math.prod(shape)
    spare: Any = np.zeros(size + 5 * LANES, dtype)
    first = 2 * LANES + -spare.__array_interface__["data"][0] // 8 % LANES
    return spare[first : first + size].reshape(shape)
