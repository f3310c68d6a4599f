"""Sixteen numbers as one LLVM vector, for arithmetic in kernels. A tile's 64 lanes are four *quarters*.

A vector holds float32, float64 or int32. The usual operators work on two like vectors, or on a vector and
a scalar. Nothing is reassociated, so a result is the same wherever it is worked out.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import models, register_model

from distapp._jit.compiler import inlined
from distapp._jit.lanes import call_llvm, intrinsic, row_pointer
from distapp._model.grid import LANES

WIDTH = 16
QUARTERS = LANES // WIDTH

Vector = Any
_I16, _I32, _I64 = map(ir.IntType, (16, 32, 64))


class _VectorType(types.Type):
    def __init__(self, scalar: types.Type, element: ir.Type) -> None:
        super().__init__(f"Vector_{scalar}")
        self.scalar, self.vector = scalar, ir.VectorType(element, WIDTH)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, vector_type.vector)


_SINGLE, _DOUBLE = _VectorType(types.float32, ir.FloatType()), _VectorType(types.float64, ir.DoubleType())
_WHOLE = _VectorType(types.int32, _I32)
_VECTOR_OF = {vector.scalar: vector for vector in (_SINGLE, _DOUBLE, _WHOLE)}


def _vector_among(arguments: Any) -> _VectorType | None:
    """The one vector type among the arguments, if the others are scalars."""
    vectors = {each for each in arguments if not isinstance(each, types.Number)}
    found = vectors.pop() if len(vectors) == 1 else None
    return found if isinstance(found, _VectorType) else None


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Scalars are spread over a vector before `emit` sees them."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, vectors = signature.return_type, []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, types.Number):
                scalar = context.cast(builder, value, kind, result.scalar)
                first = builder.insert_element(ir.Constant(result.vector, ir.Undefined), scalar, _I32(0))
                value = builder.shuffle_vector(first, first, ir.Constant(_WHOLE.vector, None))
            vectors.append(value)
        return emit(builder, *vectors)

    return lower


def _define(symbol: Any, on_floats: str, on_integers: str) -> None:
    @infer_global(symbol)
    class _Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return (result := _vector_among(arguments)) and result(*arguments)

    def emit(builder: Any, first: Any, second: Any) -> Any:
        return getattr(builder, on_integers if first.type == _WHOLE.vector else on_floats)(first, second)

    for pair in (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType):
        lower_builtin(symbol, *pair)(_lowering(emit))


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "sdiv")
_define(operator.lshift, "shl", "shl")
_define(operator.rshift, "ashr", "ashr")


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, added: Any) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        return call_llvm(builder, f"llvm.fmuladd.v{WIDTH}f32", _SINGLE.vector, *values)

    return _SINGLE(first, second, added), _lowering(emit)


@intrinsic
def where_above(typing: Any, first: Any, second: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])

    return _SINGLE(first, second, chosen, otherwise), _lowering(emit)


def _conversion(result: _VectorType, argument: _VectorType, instruction: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], result.vector)

    def operation(typing: Any, value: Any) -> Any:
        return result(argument), emit

    return intrinsic(operation)


widened, narrowed = _conversion(_DOUBLE, _SINGLE, "fpext"), _conversion(_SINGLE, _DOUBLE, "fptrunc")
truncated, _as_float = _conversion(_WHOLE, _SINGLE, "fptosi"), _conversion(_SINGLE, _WHOLE, "sitofp")
_bits, _from_bits = _conversion(_WHOLE, _SINGLE, "bitcast"), _conversion(_SINGLE, _WHOLE, "bitcast")


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Sixteen items, from item `16 * row`. Those of an int16 array come as float32."""
    result = _VECTOR_OF.get(array.dtype, _SINGLE)
    stored = result.vector if array.dtype in _VECTOR_OF else ir.VectorType(_I16, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = builder.load(row_pointer(context, builder, signature, values, stored), align=2)
        return items if stored == result.vector else builder.sitofp(items, result.vector)

    return result(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], row_pointer(context, builder, signature, values, vector.vector), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _VECTOR_OF[array.dtype]), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of an int32 vector, which must fit in int32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sext(call_llvm(builder, f"llvm.vector.reduce.add.v{WIDTH}i32", _I32, *values), _I64)

    return types.int64(_WHOLE), emit


def _polynomial(function: Callable[[Any], Any], low: float, high: float, degree: int) -> tuple[float, ...]:
    """The Chebyshev interpolant's coefficients in single precision, the highest power's first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(np.float32).tolist())


_MANTISSA_BITS = 23
_ROUNDER = 1.5 * 2**_MANTISSA_BITS  # adding it leaves the nearest integer in a float32's low bits
_ROOT_HALF = 0.5**0.5
_ROOT_HALF_BITS = int(np.float32(_ROOT_HALF).view(np.int32))
_EXP2 = _polynomial(np.exp2, -0.5, 0.5, 4)
_LOG2 = _polynomial(lambda z: np.log2(1 + z) / z, _ROOT_HALF - 1, 2 * _ROOT_HALF - 1, 5)


@inlined
def exp2(x: Vector) -> Vector:
    """`2^x = 2^n * 2^(x - n)` for the nearest integer n, to 4 parts in a million. `abs(x)` is below 126."""
    rounded = x + _ROUNDER
    rest = x - (rounded - _ROUNDER)
    value = multiply_add(rest, _EXP2[0], _EXP2[1])
    for coefficient in _EXP2[2:]:
        value = multiply_add(value, rest, coefficient)
    return _from_bits(_bits(value) + (_bits(rounded) << _MANTISSA_BITS))


@inlined
def log2(y: Vector) -> Vector:
    """`log2(2^n * (1 + z)) = n + z * P(z)` for 1 + z from 0.71 to 1.41, to 1 part in 100,000."""
    exponent = (_bits(y) - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    z = _from_bits(_bits(y) - (exponent << _MANTISSA_BITS)) - 1.0
    value = multiply_add(z, _LOG2[0], _LOG2[1])
    for coefficient in _LOG2[2:]:
        value = multiply_add(value, z, coefficient)
    return multiply_add(value, z, _as_float(exponent))
