"""Eight floats at a time, for the loops over orders.

The compiler does not vectorise a floating-point minimum by itself, and its loops are slow on the short rows that most
states have. These few operations are LLVM vector instructions, which it lowers to whatever the processor offers.
Nothing checks bounds: an array must have LANES - 1 spare entries after the last one that matters.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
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


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _lower(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES], counting through a contiguous array of any shape."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


@intrinsic
def plus(typing: Any, vector: Any, weight: Any, other: Any) -> Any:
    """vector + weight * other."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        weights = builder.insert_element(ir.Constant(_VECTOR, None), arguments[1], _INDEX(0))
        product = builder.fmul(_shuffled(builder, weights, [0] * LANES), arguments[2], flags=_FAST)
        return builder.fadd(arguments[0], product, flags=_FAST)

    return _lanes(_lanes, types.float64, _lanes), emit


@intrinsic
def lower(typing: Any, first: Any, second: Any) -> Any:
    """The smaller in each lane."""
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: _lower(builder, *arguments)


@intrinsic
def lowest(typing: Any, vector: Any) -> Any:
    """The smallest of all lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        least, distance = arguments[0], LANES // 2
        while distance:
            least = _lower(builder, least, _shuffled(builder, least, [lane ^ distance for lane in range(LANES)]))
            distance //= 2
        return builder.extract_element(least, _INDEX(0))

    return types.float64(_lanes), emit
