"""Vectors of 32 bytes without a sign, as values in compiled code. Sums stop at 255, and differences at 0."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from graphkin_engine.compiled.intrinsics import address_of, intrinsic
from graphkin_engine.compiled.narrow import NarrowType, start_and_width

LANES = 32
Lanes = Any

_I8, _I32, _I64 = map(ir.IntType, (8, 32, 64))
_BYTES = ir.VectorType(_I8, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BYTES))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), arguments)


def _as_lanes(builder: Any, value: Any) -> Any:
    """A whole number stands for its low byte in every lane."""
    if value.type == _BYTES:
        return value
    alone = builder.insert_element(_BYTES(None), builder.trunc(value, _I8) if value.type.width > 8 else value, _I32(0))
    return builder.shuffle_vector(alone, alone, ir.VectorType(_I32, LANES)(None))


def _of_two(operation: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Lanes]:
    @intrinsic
    def of_two(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return operation(builder, *(_as_lanes(builder, value) for value in values))

        return _LANES(a, b), generate

    return of_two


def _builtin(name: str) -> Callable[[Any, Any], Lanes]:
    return _of_two(lambda builder, a, b: _call(builder, f"{name}.v32i8", _BYTES, a, b))


def _comparison(sign: str) -> Callable[[Any, Any], Lanes]:
    return _of_two(lambda builder, a, b: builder.sext(builder.icmp_unsigned(sign, a, b), _BYTES))


@intrinsic
def permuted(_: Any, table: Any, places: Any) -> Any:
    """For each lane of `places`, modulo 32, that lane of the table."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _, processor, features = context.codegen().magic_tuple()
        if "+avx512vbmi," in f"{features}," and "+avx512vl" in features:
            return _call(builder, "x86.avx512.permvar.qi.256", _BYTES, *values)
        has_avx2 = "+avx2" in features or (processor in ("x86-64-v3", "x86-64-v4") and "-avx2" not in features)
        within = builder.and_(values[1], _as_lanes(builder, _I8(LANES - 1)))
        return (_permute_by_halves if has_avx2 else _permute_by_lanes)(builder, values[0], within)

    return _LANES(table, places), generate


def _permute_by_halves(builder: Any, table: Any, places: Any) -> Any:
    halves = (ir.VectorType(_I32, LANES)(2 * list(range(first, first + 16))) for first in (0, 16))
    doubled = (builder.shuffle_vector(table, table, half) for half in halves)
    low, high = (_call(builder, "x86.avx2.pshuf.b", _BYTES, each, places) for each in doubled)
    return builder.select(builder.icmp_signed(">", places, _as_lanes(builder, _I8(15))), high, low)


def _permute_by_lanes(builder: Any, table: Any, places: Any) -> Any:
    result = _BYTES(None)
    for lane in map(_I32, range(LANES)):
        found = builder.extract_element(table, builder.extract_element(places, lane))
        result = builder.insert_element(result, found, lane)
    return result


plus, minus, lesser = map(_builtin, ("uadd.sat", "usub.sat", "umin"))
equal, differs, at_most = map(_comparison, ("==", "!=", "<="))  # 255 where it holds, and else 0
both, either = _of_two(lambda builder, a, b: builder.and_(a, b)), _of_two(lambda builder, a, b: builder.or_(a, b))


@intrinsic
def where(_: Any, holds: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        these, those = (_as_lanes(builder, value) for value in values[1:])
        return builder.select(builder.icmp_signed("<", values[0], _BYTES(None)), these, those)

    return _LANES(holds, a, b), generate


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _LANES(), lambda *_: _BYTES(list(range(LANES)))


@intrinsic
def smallest(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.zext(_call(builder, "vector.reduce.umin.v32i8", _I8, values[0]), _I64)

    return types.int64(lanes), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        widened = builder.zext(values[0], ir.VectorType(_I32, LANES))
        return builder.zext(_call(builder, "vector.reduce.add.v32i32", _I32, widened), _I64)

    return types.int64(lanes), generate


def _low_bytes(builder: Any, address: Any, width: int) -> Any:
    vector = ir.VectorType(ir.IntType(8 * width), LANES)
    loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
    return loaded if width == 1 else builder.trunc(loaded, _BYTES)


@intrinsic
def lanes_at(_: Any, array: Any, offset: Any, less: Any) -> Any:
    """The low bytes of 32 elements, each less a number. All 32 must lie within the array, which may be narrow."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(array, NarrowType):
            start, width = start_and_width(context, builder, array, values[0])
            address, found = builder.gep(start, [builder.mul(values[1], width)]), cgutils.alloca_once(builder, _BYTES)
            builder.store(_low_bytes(builder, address, 1), found)
            for wider in (2, 4):
                with builder.if_then(builder.icmp_signed("==", width, _I64(wider)), likely=False):
                    builder.store(_low_bytes(builder, address, wider), found)
            lanes = builder.load(found)
        else:
            lanes = _low_bytes(builder, address_of(context, builder, array, *values[:2]), array.dtype.bitwidth // 8)
        return builder.sub(lanes, _as_lanes(builder, values[2]))

    return _LANES(array, types.int64, types.int64), generate


@intrinsic
def put_lanes(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Into an array of uint8."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(address_of(context, builder, array, *values[:2]), _BYTES.as_pointer())
        builder.store(values[2], address, align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, lanes), generate
