"""Solves the program roughly, by the primal-dual hybrid gradient method with reflected Halpern averaging.

All of this is float32, and none of it is trusted: `duals` makes a true bound of whatever it gives.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.relaxed import lanes
from graphkin_engine.ged.relaxed.edges import Edges, head_of
from graphkin_engine.ged.relaxed.lanes import LANES
from graphkin_engine.ged.relaxed.program import BY_X, BY_Z, COPYING, TILE, Program

FORBIDDEN, FORCED = np.float32(-1e6), np.float32(1e6)  # gains that hold a variable at 0, and at 1
_ZERO, _ONE = np.float32(0), np.float32(1)
_BALANCE = np.float32(4)  # by which the steps of the duals are longer, and those of the primals shorter
_LINE = 16  # numbers in a line of the cache


class Iterate(NamedTuple):
    """The primal or the dual side. All float32."""

    value: Array
    anchor: Array  # the value at the last restart
    step: Array
    slope: Array  # the gradient, while it is summed


class Solver(NamedTuple):
    primal: Iterate
    dual: Iterate
    gain: Array  # float32, of each primal, in `unit_of`
    ahead: Array  # float32, the primals extrapolated


def new_solver(cells: int) -> Solver:
    """Each array starts a line of the cache, and no two start in the same set."""
    stride = (cells // 1024 + 1) * 1024 + 6 * _LINE
    block = np.empty(10 * stride + _LINE, np.float32)
    first = -block.ctypes.data // 4 % _LINE
    arrays = block[first : first + 10 * stride].reshape(10, stride)
    return Solver(Iterate(*arrays[:4]), Iterate(*arrays[4:8]), *arrays[8:])


@step
def unit_of(program: Program) -> float:
    shape = program.shape[0]
    return float(max(shape.greatest_of_edges, shape.greatest >> 4, 1))


@routine
def start(program: Program, solver: Solver) -> None:
    """A variable's step is one over the entries in its column, and a constraint's one over those in its row.

    Folded ones move just as the sum of the variables that they stand for would, and as each of the constraints.
    """
    shape, primal, dual, balance = program.shape[0], solver.primal, solver.dual, _BALANCE
    own, other, times, wide_e, wide_f = program.own, program.other, program.times, shape.wide_e, shape.wide_f
    for at in range(shape.primals):
        primal.value[at], primal.step[at], solver.gain[at] = _ZERO, _ZERO, FORBIDDEN
    for at in range(shape.duals):
        dual.value[at] = dual.step[at] = _ZERO
    for k in range(shape.m):
        first, entries, count = (
            shape.x_at + k * shape.wide_n,
            2 + other.degree[k],
            np.float32(other.members[k]) / balance,
        )
        for i in range(shape.n):
            primal.step[first + i] = count * np.float32(own.members[i]) / np.float32(entries + own.degree[i])
    for b in range(2 * shape.f):
        first, lane = shape.z_at + b * wide_e, 2 * wide_e + b % shape.f
        count = times[lane] * times[lane + wide_f] / (np.float32(4) * balance)
        for e in range(wide_e):
            primal.step[first + e] = count * times[e] * times[wide_e + e]
    _pace_constraints(program, dual, balance, other, shape.m, shape.ends_at, wide(0), wide_e)
    _pace_constraints(program, dual, balance, own, shape.n, shape.arcs_at, 2 * wide_e, wide_f)
    for i in range(shape.n):
        dual.step[shape.rows_at + i] = balance / (max(shape.order, 1) * own.members[i])
    for k in range(shape.m):
        dual.step[shape.columns_at + k] = balance / (max(shape.own_order, 1) * other.members[k])


@routine
def _pace_constraints(
    program: Program,
    dual: Iterate,
    balance: np.float32,
    edges: Edges,
    order: int,
    first: int,
    times: int,
    wide_size: int,
) -> None:
    """Those of each vertex of one side with each arc of the other."""
    for v in range(order):
        pace, row = balance / np.float32((1 + edges.degree[v]) * edges.members[v]), first + 2 * v * wide_size
        for lane in range(wide_size):
            count = program.times[times + lane] * program.times[times + wide_size + lane]
            dual.step[row + lane] = dual.step[row + wide_size + lane] = pace / count if count else _ZERO


@routine
def restart(program: Program, solver: Solver) -> None:
    """Anchor the averaging here. The gains may have changed."""
    shape, primal, dual = program.shape[0], solver.primal, solver.dual
    for at in range(shape.copy_at):
        primal.anchor[at], primal.slope[at] = primal.value[at], solver.gain[at]
    for at in range(shape.duals):
        dual.anchor[at], dual.slope[at] = dual.value[at], _ZERO


@routine
def advance(program: Program, solver: Solver, steps: int, is_last: bool) -> None:
    """One step, so many after the restart. After the last, all values are within their bounds."""
    shape, primal, dual, gain, ahead = program.shape[0], solver.primal, solver.dual, solver.gain, solver.ahead
    weight = _ONE if is_last else np.float32((steps + 1) / (steps + 2))
    reflection, most = _ZERO if is_last else _ONE, FORCED if shape.is_folded else _ONE
    for at in range(shape.copy_at, shape.primals):
        primal.slope[at] = ahead[at] = _ZERO
    _subtract_duals(program, primal.slope, dual.value)
    for at in range(shape.copy_at):
        old = primal.value[at]
        new = old + primal.step[at] * primal.slope[at]
        new = new if new > _ZERO else _ZERO
        new = new if new < most else most
        ahead[at], primal.slope[at] = new + new - old, gain[at]
        primal.value[at] = weight * (new + reflection * (new - old)) + (_ONE - weight) * primal.anchor[at]
    for i in range(shape.n):
        dual.slope[shape.rows_at + i] = -program.own.members[i]
    for k in range(shape.m):
        dual.slope[shape.columns_at + k] = -program.other.members[k]
    _add_primals(program, dual.slope, ahead)
    for at in range(shape.duals):
        old = dual.value[at]
        new = old + dual.step[at] * dual.slope[at]
        new, dual.slope[at] = new if new > _ZERO else _ZERO, _ZERO
        dual.value[at] = weight * (new + reflection * (new - old)) + (_ONE - weight) * dual.anchor[at]


@step
def _add_primals(program: Program, out: Array, primals: Array) -> None:
    """The left side of each constraint."""
    shape, tiles, times = program.shape[0], program.tiles, program.times
    f, wide_e, z_at, ends_at = shape.f, shape.wide_e, shape.z_at, shape.ends_at
    for at in range(0, program.tile_end[COPYING], TILE):
        lanes.add_across(tiles, primals, at + LANES, primals, at, times)
    for at in range(program.tile_end[COPYING], program.tile_end[BY_Z], TILE):
        lanes.add_across_to_two(tiles, out, at + LANES, primals, at, times)
    for at in range(program.tile_end[BY_Z], program.tile_end[BY_X], TILE):
        lanes.subtract_across_scaled(tiles, out, at + LANES, primals, at, times)
    for b in range(2 * f):
        near = ends_at + 2 * wide(program.other.tail[b]) * wide_e
        far = ends_at + (2 * head_of(program.other, b, f) + 1) * wide_e
        for e in range(0, wide_e, LANES):
            lanes.add_along(out, near + e, primals, z_at + b * wide_e + e)
            lanes.add_along(out, far + e, primals, z_at + b * wide_e + e)
    for sums, first, rows, width in _sums(program):
        for row in range(rows):
            for lane in range(0, width, LANES):
                lanes.add_along(out, sums + lane, primals, first + row * width + lane)


@step
def _subtract_duals(program: Program, out: Array, duals: Array) -> None:
    """The transpose of `_add_primals`, with the other sign."""
    shape, tiles, times = program.shape[0], program.tiles, program.times
    f, wide_e, z_at, ends_at = shape.f, shape.wide_e, shape.z_at, shape.ends_at
    for sums, first, rows, width in _sums(program):
        for row in range(rows):
            for lane in range(0, width, LANES):
                lanes.subtract_along(out, first + row * width + lane, duals, sums + lane)
    for b in range(2 * f):
        near = ends_at + 2 * wide(program.other.tail[b]) * wide_e
        far = ends_at + (2 * head_of(program.other, b, f) + 1) * wide_e
        for e in range(0, wide_e, LANES):
            lanes.subtract_along(out, z_at + b * wide_e + e, duals, near + e)
            lanes.subtract_along(out, z_at + b * wide_e + e, duals, far + e)
    for at in range(program.tile_end[BY_Z], program.tile_end[BY_X], TILE):
        lanes.add_scaled_across(tiles, out, at, duals, at + LANES, times)
    for at in range(program.tile_end[COPYING], program.tile_end[BY_Z], TILE):
        lanes.subtract_two_across(tiles, out, at, duals, at + LANES, times)
    for at in range(0, program.tile_end[COPYING], TILE):
        lanes.add_across(tiles, out, at, out, at + LANES, times)


@step
def _sums(program: Program) -> tuple[tuple[int, int, int, int], ...]:
    """For the rows of x and for its columns: where their constraints are, and which rows of primals add up to them."""
    shape = program.shape[0]
    return (shape.rows_at, shape.x_at, shape.m, shape.wide_n), (shape.columns_at, shape.copy_at, shape.n, shape.wide_m)
