"""A tile's 64 int16 values as one LLVM vector, for use in kernels. LLVM picks the instructions.

A mask is an int64 with a bit for each lane.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, register_model

from distapp._model.grid import LANES, TILE_SIDE

_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I16, LANES)
_HALF = LANES // 2

Lanes = Any
# Callers do not pass an intrinsic's first argument, which numba's own annotations do not know.
intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


_LANES = _LanesType()


def _call(builder: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), arguments)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _unary(result: types.Type, argument: types.Type, emit: Callable[..., Any]) -> Any:
    def operation(typing: Any, value: Any) -> Any:
        return result(argument), lambda context, builder, signature, values: emit(builder, *values)

    return intrinsic(operation)


def _binary(result: types.Type, emit: Callable[..., Any]) -> Any:
    def operation(typing: Any, first: Any, second: Any) -> Any:
        return result(_LANES, _LANES), lambda context, builder, signature, values: emit(builder, *values)

    return intrinsic(operation)


def _lanewise(name: str) -> Any:
    return _binary(_LANES, lambda builder, a, b: _call(builder, f"llvm.{name}.v64i16", _VECTOR, a, b))


def _comparison(operator: str) -> Any:
    return _binary(
        types.int64, lambda builder, a, b: builder.bitcast(builder.icmp_signed(operator, a, b), _I64)
    )


def _neighbour(down: int, right: int) -> Any:
    """Each lane's neighbour one step away, given its own tile and the tile that lies that way."""
    order = []
    for lane in range(LANES):
        row, col = lane // TILE_SIDE + down, lane % TILE_SIDE + right
        inside = 0 <= row < TILE_SIDE and 0 <= col < TILE_SIDE
        order.append(row % TILE_SIDE * TILE_SIDE + col % TILE_SIDE + (0 if inside else LANES))
    return _binary(_LANES, lambda builder, own, beside: _shuffle(builder, own, beside, order))


def _emit_splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), builder.trunc(value, _I16), _I32(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _emit_total(builder: Any, vector: Any) -> Any:
    wide = builder.sext(vector, ir.VectorType(_I32, LANES))
    return builder.sext(_call(builder, "llvm.vector.reduce.add.v64i32", _I32, wide), _I64)


splat = _unary(_LANES, types.int64, _emit_splat)
total = _unary(types.int64, _LANES, _emit_total)
count = _unary(types.int64, types.int64, lambda builder, mask: builder.ctpop(mask))
first_lane = _unary(types.int64, types.int64, lambda builder, mask: builder.cttz(mask, ir.IntType(1)(1)))
larger, smaller, smaller_unsigned = _lanewise("smax"), _lanewise("smin"), _lanewise("umin")
minus = _lanewise("ssub.sat")
above, at_least, equal, unequal = map(_comparison, (">", ">=", "==", "!="))
to_west, to_east, to_north, to_south = (
    _neighbour(0, -1),
    _neighbour(0, 1),
    _neighbour(-1, 0),
    _neighbour(1, 0),
)


def _item_pointer(context: Any, builder: Any, array_type: types.Type, array: Any, index: Any) -> Any:
    if isinstance(array_type, types.Array):
        view = context.make_array(array_type)(context, builder, array)
        for end in index, builder.add(index, _I64(LANES - 1)):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
        array = view.data
    return builder.gep(array, [index])


def _vector_at(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=2)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Row `row` of an int16 array that has 64 values a row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.mul(values[1], _I64(LANES))
        return _vector_at(builder, _item_pointer(context, builder, array, values[0], start))

    return _LANES(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _item_pointer(context, builder, array, values[0], builder.mul(values[1], _I64(LANES)))
        builder.store(values[2], builder.bitcast(pointer, _VECTOR.as_pointer()), align=2)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), emit


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(_bits(builder, values[0]), *values[1:])

    return _LANES(types.int64, _LANES, _LANES), emit


@intrinsic
def window(typing: Any, table: Any, start: Any, offsets: Any) -> Any:
    """`table[start + offsets % 64]` for each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _item_pointer(context, builder, table, values[0], values[1])
        permutes = "+avx512bw" in context.codegen().magic_tuple()[2]
        return (_emit_permute if permutes else _emit_gather)(builder, pointer, values[2])

    return _LANES(table, types.int64, _LANES), emit


def _emit_permute(builder: Any, pointer: Any, offsets: Any) -> Any:
    def halves(vector: Any) -> list[Any]:
        return [_shuffle(builder, vector, vector, range(start, start + _HALF)) for start in (0, _HALF)]

    low, high = halves(_vector_at(builder, pointer))
    name = "llvm.x86.avx512.vpermi2var.hi.512"
    first, second = (_call(builder, name, low.type, low, half, high) for half in halves(offsets))
    return _shuffle(builder, first, second, range(LANES))


def _emit_gather(builder: Any, pointer: Any, offsets: Any) -> Any:
    scratch = cgutils.alloca_once(builder, _VECTOR)
    builder.store(builder.and_(offsets, ir.Constant(_VECTOR, [LANES - 1] * LANES)), scratch)
    items = builder.bitcast(scratch, _I16.as_pointer())
    with cgutils.for_range(builder, _I64(LANES)) as loop:
        item = builder.gep(items, [loop.index])
        builder.store(builder.load(builder.gep(pointer, [builder.zext(builder.load(item), _I64)])), item)
    return builder.load(scratch)


@intrinsic
def sum_of(typing: Any, array: Any, row: Any, mask: Any) -> Any:
    """The sum over the masked lanes of a row of an int64 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(_I64, LANES)
        pointer = _item_pointer(context, builder, array, values[0], builder.mul(values[1], _I64(LANES)))
        items = builder.load(builder.bitcast(pointer, wide.as_pointer()), align=8)
        chosen = builder.select(_bits(builder, values[2]), items, ir.Constant(wide, None))
        return _call(builder, "llvm.vector.reduce.add.v64i64", _I64, chosen)

    return types.int64(array, types.int64, types.int64), emit


def _bits(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES))
