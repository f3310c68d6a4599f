"""A tile's 64 int16 values as one LLVM vector, for use in kernels. LLVM picks the instructions.

A mask is an int64 with a bit for each lane. A *part* is as many of a tile's lanes as a loop can keep seven
vectors of in registers.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import models, register_model

from distapp._model.grid import LANES, TILE_SIDE

_I8, _I16, _I32, _I64 = map(ir.IntType, (8, 16, 32, 64))
_VECTOR = ir.VectorType(_I16, LANES)
_HALF = LANES // 2
_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
PARTS = 1 if "+avx512bw" in _FEATURES else 4

Lanes = Any
# Callers do not pass an intrinsic's first argument, which numba's own annotations do not know.
intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        self.vector = ir.VectorType(_I16, width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.vector)


_LANES, _PART = _LanesType(LANES), _LanesType(LANES // PARTS)


def call_llvm(builder: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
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
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0].type
        return call_llvm(builder, f"llvm.{name}.v{vector.count}i16", vector, *values)

    def operation(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), emit

    return intrinsic(operation)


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


def _splat(result: _LanesType) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        blank = ir.Constant(result.vector, ir.Undefined)
        first = builder.insert_element(blank, builder.trunc(value, _I16), _I32(0))
        return _shuffle(builder, first, first, [0] * result.vector.count)

    return _unary(result, types.int64, emit)


def _emit_total(builder: Any, vector: Any) -> Any:
    wide = builder.sext(vector, ir.VectorType(_I32, LANES))
    return builder.sext(call_llvm(builder, "llvm.vector.reduce.add.v64i32", _I32, wide), _I64)


splat, splat_part = _splat(_LANES), _splat(_PART)
total = _unary(types.int64, _LANES, _emit_total)
count = _unary(types.int64, types.int64, lambda builder, mask: builder.ctpop(mask))
first_lane = _unary(types.int64, types.int64, lambda builder, mask: builder.cttz(mask, ir.IntType(1)(1)))
larger, smaller, smaller_unsigned = _lanewise("smax"), _lanewise("smin"), _lanewise("umin")
minus = _lanewise("ssub.sat")
times = _binary(_LANES, lambda builder, first, second: builder.mul(first, second))
above, at_least, equal, unequal = map(_comparison, (">", ">=", "==", "!="))
to_west, to_east, to_north, to_south = (
    _neighbour(0, -1),
    _neighbour(0, 1),
    _neighbour(-1, 0),
    _neighbour(1, 0),
)


def _pointer(context: Any, builder: Any, array_type: types.Type, array: Any, index: Any, items: int) -> Any:
    if isinstance(array_type, types.Array):
        view = context.make_array(array_type)(context, builder, array)
        for end in index, builder.add(index, _I64(items - 1)):
            cgutils.do_boundscheck(context, builder, end, view.nitems)
        array = view.data
    return builder.gep(array, [index])


def row_pointer(context: Any, builder: Any, signature: Any, values: Any, vector: ir.VectorType) -> Any:
    """For an operation whose first arguments are an array and a row, with one `vector` a row."""
    start = builder.mul(values[1], _I64(vector.count))
    pointer = _pointer(context, builder, signature.args[0], values[0], start, vector.count)
    return builder.bitcast(pointer, vector.as_pointer())


def _vector_at(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=2)


def _load(result: _LanesType) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(row_pointer(context, builder, signature, values, result.vector), align=2)

    def operation(typing: Any, array: Any, row: Any) -> Any:
        return result(array, types.int64), emit

    return intrinsic(operation)


# `load(array, row)` and `store` see an int16 array as rows that are as long as the vector.
load, load_part = _load(_LANES), _load(_PART)


@intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], row_pointer(context, builder, signature, values, vector.vector), align=2)
        return context.get_dummy_value()

    return types.none(array, types.int64, vector), emit


@intrinsic
def where_above(typing: Any, first: Any, second: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *values[:2]), *values[2:])

    return first(first, first, first, first), emit


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(_bits(builder, values[0]), *values[1:])

    return _LANES(types.int64, _LANES, _LANES), emit


@intrinsic
def window(typing: Any, table: Any, start: Any, offsets: Any) -> Any:
    """`table[start + offsets % 64]` for each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, table, values[0], values[1], LANES)
        if "+avx512bw" in _FEATURES:
            return _emit_permute(builder, pointer, values[2])
        return (_emit_byte_shuffle if "+avx2" in _FEATURES else _emit_gather)(builder, pointer, values[2])

    return _LANES(table, types.int64, _LANES), emit


def _emit_permute(builder: Any, pointer: Any, offsets: Any) -> Any:
    def halves(vector: Any) -> list[Any]:
        return [_shuffle(builder, vector, vector, range(start, start + _HALF)) for start in (0, _HALF)]

    low, high = halves(_vector_at(builder, pointer))
    name = "llvm.x86.avx512.vpermi2var.hi.512"
    first, second = (call_llvm(builder, name, low.type, low, half, high) for half in halves(offsets))
    return _shuffle(builder, first, second, range(LANES))


def _emit_byte_shuffle(builder: Any, pointer: Any, offsets: Any) -> Any:
    """AVX2 looks up in 16 bytes at a time, and gives 0 for a negative index.

    So each 16 entries are xored with the 16 before, and an offset's finds add up to its own entry.
    """
    register, table = ir.VectorType(_I8, 32), ir.VectorType(_I8, 2 * LANES)
    entries = builder.bitcast(_vector_at(builder, pointer), table)
    indices = builder.bitcast(builder.and_(offsets, ir.Constant(_VECTOR, [LANES - 1] * LANES)), table)
    # The order in which one instruction packs two registers of words into one of bytes.
    packed = [*range(8), *range(16, 24), *range(8, 16), *range(24, 32)]
    halves = []
    for first in 0, _HALF:
        index = _shuffle(builder, indices, indices, (2 * (first + lane) for lane in packed))
        found = []
        for byte in 0, 1:
            result = before = ir.Constant(register, None)
            for start in range(0, LANES, 16):
                part = _shuffle(builder, entries, entries, (2 * (start + i % 16) + byte for i in range(32)))
                within = builder.sub(index, ir.Constant(register, [start] * 32))
                step = call_llvm(
                    builder, "llvm.x86.avx2.pshuf.b", register, builder.xor(part, before), within
                )
                result, before = builder.xor(result, step), part
            found.append(result)
        order = (packed.index(lane) + 32 * byte for lane in range(_HALF) for byte in (0, 1))
        halves.append(_shuffle(builder, found[0], found[1], order))
    return builder.bitcast(_shuffle(builder, halves[0], halves[1], range(2 * LANES)), _VECTOR)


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
        items = builder.load(row_pointer(context, builder, signature, values, wide), align=8)
        chosen = builder.select(_bits(builder, values[2]), items, ir.Constant(wide, None))
        return call_llvm(builder, "llvm.vector.reduce.add.v64i64", _I64, chosen)

    return types.int64(array, types.int64, types.int64), emit


@intrinsic
def sum_where_equal(typing: Any, array: Any, row: Any, first: Any, second: Any) -> Any:
    """The sum of a row of an int32 array over the lanes in which two vectors agree. It must fit in int32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(_I32, LANES)
        items = builder.load(row_pointer(context, builder, signature, values, wide), align=4)
        chosen = builder.select(builder.icmp_signed("==", *values[2:]), items, ir.Constant(wide, None))
        return builder.sext(call_llvm(builder, "llvm.vector.reduce.add.v64i32", _I32, chosen), _I64)

    return types.int64(array, types.int64, _LANES, _LANES), emit


def _bits(builder: Any, mask: Any) -> Any:
    return builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES))
