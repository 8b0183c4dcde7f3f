"""Arrays of int32 that take one or two bytes an element where all of their values fit.

To Python a narrow array is a plain one of uint8, uint16 or int32, so widen it before any arithmetic. To a kernel it has
one type whatever its width, and reads as int32. A kernel is thus compiled once, and each read tests the width, which
the processor predicts. A kernel can index such an array and take its length, and can neither write nor slice it.
"""

import operator
from typing import Annotated, Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import NativeValue, box, lower_builtin, register_model, typeof_impl, unbox

from graphkin_engine.compiled.jit import Array

T = TypeVar("T")
Narrow = Annotated[Array, "narrow"]  # for the fields of a named tuple that `has_narrow_fields`

_WIDTHS = tuple(map(np.dtype, (np.uint8, np.uint16, np.int32)))
_I8, _I16, _I32, _I64 = map(ir.IntType, (8, 16, 32, 64))
WHOLE = types.Array(types.int32, 1, "C")


def narrowed(values: Array) -> Array:
    """In the least width that holds them all. None may be negative."""
    most = values.max(initial=0)
    return values.astype(np.uint8 if most < 1 << 8 else np.uint16 if most < 1 << 16 else np.int32, copy=False)


class NarrowType(types.CPointer):  # type: ignore[misc]
    """It extends the pointer for the typing of an index."""

    def __init__(self) -> None:
        super().__init__(types.int32)
        self.name = type(self).__name__


class NarrowArray(NarrowType):
    """It has the fields of any array, with its true `itemsize`."""


class NarrowPointer(NarrowType):
    """What `raw` makes of one."""


NARROW_ARRAY, NARROW_POINTER = NarrowArray(), NarrowPointer()
register_model(NarrowArray)(lambda manager, _: manager.lookup(WHOLE))
register_model(NarrowPointer)(lambda manager, _: manager.lookup(types.Tuple([types.voidptr, types.intp])))


def has_narrow_fields(layout: type[T]) -> type[T]:
    """Decorates a named tuple, so that kernels take its `Narrow` fields in any width."""
    is_narrow = [hint == Narrow for hint in layout.__annotations__.values()]

    def type_of(fields: Any, context: Any) -> Any:
        kinds = [
            NARROW_ARRAY if may_be and each.dtype in _WIDTHS and each.flags.c_contiguous else typeof_impl(each, context)
            for each, may_be in zip(fields, is_narrow, strict=True)
        ]
        return types.BaseTuple.from_types(kinds, layout)

    typeof_impl.register(layout)(type_of)
    return layout


def start_and_width(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    if kind == NARROW_POINTER:
        return cgutils.unpack_tuple(builder, value, 2)
    array = context.make_array(WHOLE)(context, builder, value)
    return [builder.bitcast(array.data, _I8.as_pointer()), array.itemsize]


def _length(context: Any, builder: Any, _: Any, values: Any) -> Any:
    return context.make_array(WHOLE)(context, builder, values[0]).nitems


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start, width = start_and_width(context, builder, signature.args[0], values[0])
    at = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck and signature.args[0] == NARROW_ARRAY:
        cgutils.do_boundscheck(context, builder, at, _length(context, builder, None, values))
    done, found = builder.append_basic_block(), []

    def read(element: Any) -> None:
        address, size = builder.gep(builder.bitcast(start, element.as_pointer()), [at]), element.width // 8
        # An atomic load is a plain one that is never vectorised. The vectoriser would load all three widths under
        # masks, and a masked load from beyond an array can take a hundred cycles.
        value = builder.load(address) if size == 1 else builder.load_atomic(address, "unordered", size)
        found.append((value if element == _I32 else builder.zext(value, _I32), builder.block))
        builder.branch(done)

    for element in (_I8, _I32):
        with builder.if_then(builder.icmp_signed("==", width, _I64(element.width // 8))):
            read(element)
    read(_I16)
    builder.position_at_end(done)
    result = builder.phi(_I32)
    for value, block in found:
        result.add_incoming(value, block)
    return result


class _Length(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return types.intp(NARROW_ARRAY) if arguments == (NARROW_ARRAY,) else None


def _from_python(_: Any, array: Any, call: Any) -> Any:
    fields = call.context.make_array(WHOLE)(call.context, call.builder)
    adapt = call.pyapi.nrt_adapt_ndarray_from_python if call.context.enable_nrt else call.pyapi.numba_array_adaptor
    status = adapt(array, call.builder.bitcast(fields._getpointer(), call.pyapi.voidptr))
    return NativeValue(fields._getvalue(), is_error=cgutils.is_not_null(call.builder, status))


def _to_python(_: Any, value: Any, call: Any) -> Any:
    """From a builder."""
    width, constants = start_and_width(call.context, call.builder, NARROW_ARRAY, value)[1], call.env_manager
    dtype, *others = (constants.read_const(constants.add_const(each)) for each in _WIDTHS)
    for each, other in zip(_WIDTHS[1:], others, strict=True):
        dtype = call.builder.select(call.builder.icmp_signed("==", width, _I64(each.itemsize)), other, dtype)
    array = call.pyapi.nrt_adapt_ndarray_to_python(WHOLE, value, dtype)
    call.context.nrt.decref(call.builder, WHOLE, value)
    return array


infer_global(len)(_Length)
lower_builtin(len, NarrowArray)(_length)
lower_builtin(operator.getitem, NarrowType, types.Integer)(_element)
unbox(NarrowArray)(_from_python)
box(NarrowArray)(_to_python)
