"""Sums of float32 vectors, for a sparse matrix whose blocks are diagonals and transpositions."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from graphkin_engine.compiled.intrinsics import address_of, intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _vector_at(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.bitcast(address_of(context, builder, kind, array, offset), _VECTOR.as_pointer())


def _accumulate(builder: Any, pointer: Any, vector: Any, subtracts: bool) -> None:
    combine = builder.fsub if subtracts else builder.fadd
    builder.store(combine(builder.load(pointer, align=4), vector), pointer, align=4)


def _along(subtracts: bool) -> Callable[..., None]:
    @intrinsic
    def along(_: Any, out: Any, at: Any, values: Any, start: Any) -> Any:
        """Adds the lanes of `values` from `start` on to those of `out` from `at` on, or subtracts them."""

        def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
            vector = builder.load(_vector_at(context, builder, values, *given[2:]), align=4)
            _accumulate(builder, _vector_at(context, builder, out, *given[:2]), vector, subtracts)
            return context.get_dummy_value()

        return types.none(out, types.int64, values, types.int64), generate

    return along


# Each stage of a transposition interleaves the rows that are so far apart, by the low mask and by the high one.
_STAGES = (
    (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    for gap, low, high in _STAGES:
        masks = [ir.VectorType(_I32, LANES)(high if at & gap else low) for at in range(LANES)]
        rows = [builder.shuffle_vector(rows[at & ~gap], rows[at | gap], mask) for at, mask in enumerate(masks)]
    return rows


def _across(outputs: int, inputs: int, subtracts: bool, scales: str = "") -> Callable[..., None]:
    @intrinsic
    def across(_: Any, tiles: Any, out: Any, at: Any, values: Any, start: Any, factors: Any) -> Any:
        """Adds up some squares of `values`, transposes the sum, and adds it to some squares of `out`, or subtracts it.

        `tiles` has the offset of each row of those squares, from `start` and from `at` on. If it scales its inputs or
        its outputs, the offset of a vector of `factors` follows theirs.
        """

        def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
            def row(kind: Any, array: Any, first: Any, number: int) -> Any:
                offset = builder.load(address_of(context, builder, tiles, given[0], builder.add(first, _I64(number))))
                return _vector_at(context, builder, kind, array, builder.zext(offset, _I64))

            def scaled(rows: list[Any], first: Any) -> list[Any]:
                vector = builder.load(row(factors, given[5], first, LANES), align=4)
                return [builder.fmul(each, vector) for each in rows]

            rows = [builder.load(row(values, given[3], given[4], number), align=4) for number in range(inputs * LANES)]
            rows = rows if inputs == 1 else list(map(builder.fadd, rows[:LANES], rows[LANES:]))
            rows = _transposed(builder, scaled(rows, given[4]) if scales == "inputs" else rows)
            for number, vector in enumerate(scaled(rows, given[2]) if scales == "outputs" else rows * outputs):
                _accumulate(builder, row(out, given[1], given[2], number), vector, subtracts)
            return context.get_dummy_value()

        return types.none(tiles, out, types.int64, values, types.int64, factors), generate

    return across


add_along, subtract_along = _along(False), _along(True)
add_across = _across(1, 1, False)
add_across_to_two, subtract_two_across = _across(2, 1, False), _across(1, 2, True)
subtract_across_scaled, add_scaled_across = _across(1, 1, True, "outputs"), _across(1, 1, False, "inputs")
