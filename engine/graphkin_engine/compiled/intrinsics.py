"""Machine operations that numba does not offer. Each is callable only from compiled code."""

import operator
import time
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from graphkin_engine.compiled.narrow import NARROW_ARRAY, NARROW_POINTER, WHOLE, NarrowType, start_and_width

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


def call_named(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


class _RecordPointer(types.CPointer):  # type: ignore[misc]
    """numba's own pointer takes its elements as values, but a record is passed around as its address."""


def _record_at(context: Any, builder: Any, _: Any, values: Any) -> Any:
    return builder.gep(values[0], [values[1]])


def _copy_record(context: Any, builder: Any, _: Any, values: Any) -> None:
    builder.store(builder.load(values[2]), builder.gep(values[0], [values[1]]))


register_model(_RecordPointer)(models.PointerModel)
lower_builtin(operator.getitem, _RecordPointer, types.Integer)(_record_at)
lower_builtin(operator.setitem, _RecordPointer, types.Integer, types.Record)(_copy_record)


def _raw_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_raw_type(field) for field in kind], kind.instance_class)
    if kind == NARROW_ARRAY and not numba.config.BOUNDSCHECK:
        return NARROW_POINTER
    if not isinstance(kind, types.Array) or kind.ndim != 1 or kind.layout != "C" or numba.config.BOUNDSCHECK:
        return kind
    if isinstance(kind.dtype, types.Record):
        return _RecordPointer(kind.dtype)
    return types.CPointer(kind.dtype) if isinstance(kind.dtype, types.Number) else kind


def _raw_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        return context.make_tuple(builder, _raw_type(kind), [_raw_value(context, builder, *part) for part in parts])
    if _raw_type(kind) == NARROW_POINTER:
        return cgutils.make_anonymous_struct(builder, start_and_width(context, builder, kind, value))
    if _raw_type(kind) != kind:
        return context.make_array(kind)(context, builder, value).data
    if context.enable_nrt:
        context.nrt.incref(builder, kind, value)
    return value


@intrinsic
def raw(_: Any, arrays: Any) -> Any:
    """An array, or a named tuple of arrays, as bare pointers that are indexed in the same way.

    A pointer is one word where an array is seven, and indexing it skips the test for a negative index. It has no
    length and no slices, and it does not keep its array alive: use it on a kernel's arguments. With
    NUMBA_BOUNDSCHECK=1 the arrays stay arrays, so that every index is checked.
    """
    return _raw_type(arrays)(arrays), lambda context, builder, _, values: _raw_value(context, builder, arrays, *values)


@intrinsic
def as_narrow(_: Any, values: Any) -> Any:
    """An int32 array that a builder has filled, for a `Narrow` field."""

    def generate(context: Any, builder: Any, _: Any, arrays: Any) -> Any:
        context.nrt.incref(builder, WHOLE, arrays[0])
        return arrays[0]

    return NARROW_ARRAY(WHOLE), generate


@intrinsic
def width_of(_: Any, narrow: Any) -> Any:
    """The bytes of each element. Code that runs only for one width is compiled without the tests for the others."""

    def generate(context: Any, builder: Any, _: Any, arrays: Any) -> Any:
        return start_and_width(context, builder, narrow, arrays[0])[1]

    return types.intp(narrow), generate


@intrinsic
def as_element(_: Any, array: Any, value: Any) -> Any:
    """The value in the type of the array's elements, so that a vectorised sum into the array has no wider lanes."""
    element = array.dtype
    return element(array, value), lambda context, builder, _, values: context.cast(builder, values[1], value, element)


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], ir.IntType(1)(1))


@intrinsic
def shift_down(_: Any, word: Any, bits: Any) -> Any:
    """A right shift that fills with zeros."""
    return types.int64(types.int64, types.int64), lambda context, builder, _, values: builder.lshr(*values)


@intrinsic
def now(_: Any) -> Any:
    """The clock of `clock()`, in nanoseconds."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        moment = cgutils.alloca_once(builder, ir.ArrayType(_I64, 2))
        call_named(
            builder, "clock_gettime", _I32, _I32(time.CLOCK_MONOTONIC), builder.bitcast(moment, _I8.as_pointer())
        )
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(moment), 2)
        return builder.add(builder.mul(seconds, _I64(10**9)), nanoseconds)

    return types.int64(), generate


def address_of(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    if isinstance(kind, NarrowType):
        start, width = start_and_width(context, builder, kind, array)
        return builder.gep(start, [builder.mul(offset, width)])
    data = array if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, array).data
    return builder.gep(data, [offset])


@intrinsic
def take_next(_: Any, counter: Any) -> Any:
    """Add one to `counter[0]`, an int64 that threads share, and return its old value."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.atomic_rmw(
            "add", address_of(context, builder, counter, values[0], _I64(0)), _I64(1), "monotonic"
        )

    return types.int64(counter), generate


@intrinsic
def word_at(_: Any, octets: Any, offset: Any) -> Any:
    """Eight bytes from any offset, as an int64."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(builder.bitcast(address_of(context, builder, octets, *values), _I64.as_pointer()), align=1)

    return types.int64(octets, types.int64), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start loading an element into the cache. Any offset is safe."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(address_of(context, builder, array, *values), _I8.as_pointer())
        call_named(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def _row(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """32 elements, as int32. Bytes have no sign."""
    element, wide = ir.IntType(kind.dtype.bitwidth), ir.VectorType(_I32, 32)
    address = builder.bitcast(
        address_of(context, builder, kind, array, offset), ir.VectorType(element, 32).as_pointer()
    )
    return (builder.sext if kind.dtype.signed else builder.zext)(builder.load(address, align=1), wide)


def _gaps(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    first = _row(context, builder, kinds[0], values[0], builder.mul(values[1], _I64(32)))
    second = _row(context, builder, kinds[2], values[2], _I64(0))
    return call_named(builder, "llvm.abs.v32i32", first.type, builder.sub(first, second), ir.IntType(1)(1))


def _total(builder: Any, lanes: Any) -> Any:
    return builder.zext(call_named(builder, "llvm.vector.reduce.add.v32i32", _I32, lanes), _I64)


@intrinsic
def row_difference(_: Any, rows: Any, row: Any, other: Any) -> Any:
    """The sum of absolute differences between a 32-byte row of `rows` and the 32 bytes of `other`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _total(builder, _gaps(context, builder, signature.args, values))

    return types.int64(rows, types.int64, other), generate


@intrinsic
def row_falls_short(_: Any, rows: Any, offset: Any, other: Any, other_offset: Any) -> Any:
    """Whether any of the 32 bytes of `rows` from an offset is below its counterpart in `other`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        these, those = _row(context, builder, rows, *values[:2]), _row(context, builder, other, *values[2:])
        return cgutils.is_not_null(builder, builder.bitcast(builder.icmp_unsigned("<", these, those), _I32))

    return types.boolean(rows, types.int64, other, types.int64), generate


@intrinsic
def weighted_difference(_: Any, rows: Any, row: Any, other: Any, weights: Any) -> Any:
    """As `row_difference`, with each column's difference times its weight, an int16."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factors = _row(context, builder, weights, values[3], _I64(0))
        return _total(builder, builder.mul(_gaps(context, builder, signature.args, values), factors))

    return types.int64(rows, types.int64, other, weights), generate


@intrinsic
def eight_have_bits(_: Any, words: Any, offset: Any, ones: Any, less: Any, wanted: Any) -> Any:
    """A bit for each of eight int64 from `offset` on: whether `(word | ones) - less` has all the bits of `wanted`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = ir.VectorType(_I64, 8)

        def in_all(value: Any) -> Any:
            alone = builder.insert_element(lanes(None), value, _I32(0))
            return builder.shuffle_vector(alone, alone, ir.VectorType(_I32, 8)(None))

        loaded = builder.load(
            builder.bitcast(address_of(context, builder, words, *values[:2]), lanes.as_pointer()), align=8
        )
        set_bits, amount, mask = map(in_all, values[2:])
        left = builder.and_(builder.sub(builder.or_(loaded, set_bits), amount), mask)
        return builder.zext(builder.bitcast(builder.icmp_signed("==", left, mask), _I8), _I64)

    return types.int64(words, types.int64, types.int64, types.int64, types.int64), generate
