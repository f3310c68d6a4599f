"""Loads a plane of `_model.nibbles` as a vector of lanes."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from distapp._jit.lanes import _LANES, _VECTOR, _shuffle, row_pointer
from distapp._model.grid import LANES
from distapp._model.nibbles import BITS, NIBBLE, PLANE_BYTES

_PLANE = ir.VectorType(ir.IntType(8), PLANE_BYTES)
_HALF = ir.VectorType(ir.IntType(16), PLANE_BYTES)


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = builder.load(row_pointer(context, builder, signature, values, _PLANE), align=1)
    pairs = builder.zext(pairs, _HALF)
    low = builder.and_(pairs, ir.Constant(_HALF, [NIBBLE] * PLANE_BYTES))
    high = builder.lshr(pairs, ir.Constant(_HALF, [BITS] * PLANE_BYTES))
    return _shuffle(builder, low, high, range(LANES))


def _load(typing: Any, planes: Any, plane: Any) -> Any:
    return _LANES(planes, types.int64), _emit_load


def _append(typing: Any, higher: Any, nibbles: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.or_(builder.shl(values[0], ir.Constant(_VECTOR, [BITS] * LANES)), values[1])

    return _LANES(_LANES, _LANES), emit


load_plane: Any = intrinsic(_load)
# `append_nibbles(higher, nibbles)` is `16 * higher + nibbles`.
append_nibbles: Any = intrinsic(_append)
