"""Vectors of 32 or 64 bytes without a sign, as values in compiled code. Sums stop at 255, and differences at 0.

A step that takes a vector is compiled for each width that it is called with. Beside a vector, a whole number stands for
its low byte in every lane.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from graphkin_engine.compiled.intrinsics import address_of, call_named, intrinsic
from graphkin_engine.compiled.narrow import NarrowType, start_and_width

FEW_LANES, MOST_LANES = 32, 64
Lanes = Any

_I8, _I32, _I64 = map(ir.IntType, (8, 32, 64))


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _bytes(kind.count)))


def _bytes(count: int) -> Any:
    return ir.VectorType(_I8, count)


def _spread(builder: Any, value: Any, count: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    byte = builder.trunc(value, _I8) if value.type.width > 8 else value
    alone = builder.insert_element(_bytes(count)(None), byte, _I32(0))
    return builder.shuffle_vector(alone, alone, ir.VectorType(_I32, count)(None))


def _picked(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(lanes))(lanes))


def _zeros(count: int) -> Callable[[], Lanes]:
    return intrinsic(lambda _: (_LanesType(count)(), lambda *_: _bytes(count)(None)))


def _of_two(operation: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Lanes]:
    @intrinsic
    def of_two(_: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, _LanesType) else b

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return operation(builder, *(_spread(builder, value, kind.count) for value in values))

        return kind(a, b), generate

    return of_two


def _builtin(name: str) -> Callable[[Any, Any], Lanes]:
    return _of_two(lambda builder, a, b: call_named(builder, f"llvm.{name}.v{a.type.count}i8", a.type, a, b))


def _comparison(sign: str) -> Callable[[Any, Any], Lanes]:
    return _of_two(lambda builder, a, b: builder.sext(builder.icmp_unsigned(sign, a, b), a.type))


def _as_number(operation: Callable[[Any, Any], Any]) -> Callable[[Lanes], int]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.zext(operation(builder, values[0]), _I64)

    return intrinsic(lambda _, lanes: (types.int64(lanes), generate))


def _reduced(builder: Any, name: str, lanes: Any) -> Any:
    element, count = lanes.type.element, lanes.type.count
    return call_named(builder, f"llvm.vector.reduce.{name}.v{count}{element}", element, lanes)


def _holds(builder: Any, lanes: Any) -> Any:
    return builder.icmp_signed("<", lanes, lanes.type(None))


few_lanes, most_lanes = _zeros(FEW_LANES), _zeros(MOST_LANES)
plus, minus, lesser = map(_builtin, ("uadd.sat", "usub.sat", "umin"))
equal, differs, at_most = map(_comparison, ("==", "!=", "<="))  # 255 where it holds, and else 0
both, either = _of_two(lambda builder, a, b: builder.and_(a, b)), _of_two(lambda builder, a, b: builder.or_(a, b))
lane_count = _as_number(lambda _, lanes: _I32(lanes.type.count))
smallest = _as_number(lambda builder, lanes: _reduced(builder, "umin", lanes))
total = _as_number(lambda builder, x: _reduced(builder, "add", builder.zext(x, ir.VectorType(_I32, x.type.count))))
as_bits = _as_number(lambda builder, holds: builder.bitcast(_holds(builder, holds), ir.IntType(holds.type.count)))


@intrinsic
def where(_: Any, holds: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(_holds(builder, values[0]), *(_spread(builder, each, holds.count) for each in values[1:]))

    return holds(holds, a, b), generate


@intrinsic
def lane_numbers(_: Any, like: Any) -> Any:
    return like(like), lambda *_: _bytes(like.count)(list(range(like.count)))


@intrinsic
def permuted(_: Any, table: Any, places: Any) -> Any:
    """For each lane of `places`, modulo the width, that lane of the table."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _, processor, features = context.codegen().magic_tuple()
        if "+avx512vbmi," in f"{features}," and "+avx512vl" in features:
            return call_named(builder, f"llvm.x86.avx512.permvar.qi.{8 * table.count}", values[0].type, *values)
        has_avx2 = "+avx2" in features or (processor in ("x86-64-v3", "x86-64-v4") and "-avx2" not in features)
        within = builder.and_(values[1], _spread(builder, _I8(table.count - 1), table.count))
        return (_permute_by_sixteens if has_avx2 else _permute_by_lanes)(builder, values[0], within)

    return table(table, places), generate


def _permute_by_sixteens(builder: Any, table: Any, places: Any) -> Any:
    """AVX2 picks 32 lanes at a time, from 16."""
    count, halves = table.type.count, []
    for start in range(0, count, 32):
        own, found = _picked(builder, places, places, [*range(start, start + 32)]), _bytes(32)(None)
        for first in range(0, count, 16):
            source = _picked(builder, table, table, 2 * [*range(first, first + 16)])
            is_there = builder.icmp_signed(">=", own, _spread(builder, _I8(first), 32))
            picked = call_named(builder, "llvm.x86.avx2.pshuf.b", own.type, source, own)
            found = builder.select(is_there, picked, found) if first else picked
        halves.append(found)
    return _picked(builder, halves[0], halves[-1], [*range(count)])


def _permute_by_lanes(builder: Any, table: Any, places: Any) -> Any:
    result = table.type(None)
    for lane in map(_I32, range(table.type.count)):
        found = builder.extract_element(table, builder.extract_element(places, lane))
        result = builder.insert_element(result, found, lane)
    return result


def _low_bytes(builder: Any, address: Any, width: int, count: int) -> Any:
    vector = ir.VectorType(ir.IntType(8 * width), count)
    return builder.trunc(builder.load(builder.bitcast(address, vector.as_pointer()), align=1), _bytes(count))


@intrinsic
def lanes_at(_: Any, like: Any, array: Any, offset: Any, less: Any) -> Any:
    """The low bytes of as many elements as `like` has lanes, each less a number. The array may be narrow."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(array, NarrowType):
            start, width = start_and_width(context, builder, array, values[1])
            address = builder.gep(start, [builder.mul(values[2], width)])
            found = cgutils.alloca_once_value(builder, _low_bytes(builder, address, 1, like.count))
            for wider in (2, 4):
                with builder.if_then(builder.icmp_signed("==", width, _I64(wider)), likely=False):
                    builder.store(_low_bytes(builder, address, wider, like.count), found)
            lanes = builder.load(found)
        else:
            address = address_of(context, builder, array, *values[1:3])
            lanes = _low_bytes(builder, address, array.dtype.bitwidth // 8, like.count)
        return builder.sub(lanes, _spread(builder, values[3], like.count))

    return like(like, array, types.int64, types.int64), generate


@intrinsic
def put_lanes(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Into an array of uint8."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(address_of(context, builder, array, *values[:2]), values[2].type.as_pointer())
        builder.store(values[2], address, align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, lanes), generate
