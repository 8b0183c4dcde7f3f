"""A true bound from any dual values, in whole numbers.

Moving the end and arc constraints into the objective, with any multipliers that are not negative, can only raise the
greatest gain. Once the multipliers of each z cover its gain, z adds nothing, and what is left is an assignment of the
vertices. So rounding in the solver can make a bound weak, but never wrong.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.bounds import hungarian
from graphkin_engine.ged.bounds.hungarian import Assignment
from graphkin_engine.ged.relaxed.edges import reverse_of
from graphkin_engine.ged.relaxed.pdhg import FORBIDDEN, FORCED, Solver, unit_of
from graphkin_engine.ged.relaxed.program import Program, lane_of

FREE = -1
_MOST_TIMES = 4  # the greatest gain; a multiplier is cut off there
_MOST_SUM = float(1 << 58)


class Node(NamedTuple):
    """The mappings that are still open, and the last bound on them."""

    banned: Array  # int32 [n * m]: 0, or one more than the depth of the search that ruled the pair out
    fixed: Array  # int32 [n], the image that each vertex must have, or FREE
    edge_gain: Array  # int64, as the program's, and 0 where an end is banned
    multiplier: Array  # int64, for each constraint
    gain: Array  # int64 [n * m], of each pair with its multipliers
    best: Array  # int64 [n], scratch
    assignment: Assignment  # int64, of minus those gains; it is square, and larger than either side


def new_node(n: int, m: int, cells: int) -> Node:
    width = max(n, m) + 1
    assignment = Assignment(np.empty(width * width, np.int64), *np.empty((6, width), np.int64))
    bans, by_cell = (np.empty(n * m, np.int32), np.empty(n, np.int32)), np.empty((2, cells), np.int64)
    return Node(*bans, by_cell[0], by_cell[1], np.empty(n * m, np.int64), np.empty(n, np.int64), assignment)


@routine
def apply_bans(program: Program, node: Node, solver: Solver) -> None:
    shape, own, other = program.shape[0], program.own.tail, program.other.tail
    n, m, e, f, scale = shape.n, shape.m, shape.e, shape.f, np.float32(1 / unit_of(program))
    for i in range(n):
        for k in range(m):
            gain = max(np.float32(program.vertex_gain[i * m + k]) * scale, FORBIDDEN)
            gain = FORBIDDEN if node.banned[i * m + k] else FORCED if node.fixed[i] == k else gain
            solver.gain[shape.x_at + k * shape.wide_n + i] = gain
    for b in range(2 * f):
        near, far, first = other[b], other[reverse_of(b, f)], b * shape.wide_e
        for edge in range(e):
            is_open = (node.banned[own[edge] * m + near] | node.banned[own[e + edge] * m + far]) == 0
            whole = program.edge_gain[first + edge] * is_open
            node.edge_gain[first + edge] = whole
            solver.gain[shape.z_at + first + edge] = np.float32(whole) * scale if whole else FORBIDDEN


@routine
def price_pairs(program: Program, node: Node, solver: Solver) -> bool:
    """Fill `node.gain`. Returns False if its sums could overflow."""
    shape, own, other, multiplier = program.shape[0], program.own.tail, program.other.tail, node.multiplier
    n, m, e, f, wide_e, wide_f = shape.n, shape.m, shape.e, shape.f, shape.wide_e, shape.wide_f
    most = _MOST_TIMES * float(shape.greatest)
    if most * 4 * (shape.own_order + shape.order + e + f) > _MOST_SUM:
        return False
    scale = unit_of(program)
    for at in range(shape.duals):
        value = solver.dual.value[at] * scale
        multiplier[at] = int(value if value < most else most) if value > 0 else 0
    for b in range(2 * f):
        near, far = shape.ends_at + 2 * other[b] * wide_e, shape.ends_at + (2 * other[reverse_of(b, f)] + 1) * wide_e
        along, against = shape.arcs_at + lane_of(b, f, wide_f), shape.arcs_at + lane_of(reverse_of(b, f), f, wide_f)
        for edge in range(e):
            cover = multiplier[along + 2 * own[edge] * wide_f] + multiplier[against + 2 * own[e + edge] * wide_f]
            cover += multiplier[far + edge]
            multiplier[near + edge] = max(multiplier[near + edge], node.edge_gain[b * wide_e + edge] - cover)
    for at in range(n * m):
        node.gain[at] = program.vertex_gain[at]
    for arc in range(2 * e):
        row, lane = own[arc] * m, shape.ends_at + lane_of(arc, e, wide_e)
        times = program.own.members[own[reverse_of(arc, e)]]
        for k in range(m):
            node.gain[row + k] += times * multiplier[lane + 2 * k * wide_e]
    for arc in range(2 * f):
        column, lane = other[arc], shape.arcs_at + lane_of(arc, f, wide_f)
        times = program.other.members[other[reverse_of(arc, f)]]
        for i in range(n):
            node.gain[i * m + column] += times * multiplier[lane + 2 * i * wide_f]
    return True


@routine
def most_gain(program: Program, node: Node, enough: int) -> int:
    """After `price_pairs`: no open mapping gains more. It stops as soon as it knows that to be below `enough`.

    It starts by selling each column at the solver's price to all who want it, and then assigns one row after another.
    """
    shape, solved, own, other = program.shape[0], node.assignment, program.own, program.other
    m, prices, width, total = shape.m, shape.columns_at, max(shape.own_order, shape.order) + 1, 0
    for k in range(m):
        total += other.members[k] * node.multiplier[prices + k]
    for i in range(shape.n):
        best = 0
        for k in range(m if node.fixed[i] == FREE else wide(0)):
            best = max(best, (node.gain[i * m + k] - node.multiplier[prices + k]) * (node.banned[i * m + k] == 0))
        node.best[i] = best
        total += own.members[i] * best if node.fixed[i] == FREE else node.gain[i * m + node.fixed[i]]
    for v in range(width):
        solved.row_of[v], solved.column_dual[v] = (
            -1,
            -node.multiplier[prices + other.place[v]] if v < shape.order else 0,
        )
    for u in range(width):
        if total < enough:
            break
        i = wide(own.place[u] if u < shape.own_order else 0)
        columns = shape.order if u < shape.own_order and node.fixed[i] == FREE else wide(0)
        for v in range(columns):
            at = i * m + other.place[v]
            solved.cost[u * width + v] = -max(node.gain[at], 0) * (node.banned[at] == 0)
        for v in range(columns, width):
            solved.cost[u * width + v] = 0
        total -= hungarian.add_row(solved, width, u) + (node.best[i] if columns else 0)
    return total


@routine
def ban_hopeless(program: Program, node: Node, spare: int, stamp: int) -> int:
    """After all of `most_gain`, and unless folded: ban the pairs that would lose more than `spare`, and count them."""
    shape, solved, count = program.shape[0], node.assignment, 0
    for i in range(shape.n):
        for k in range(shape.m if node.fixed[i] == FREE else wide(0)):
            at = i * shape.m + k
            if not node.banned[at] and -node.gain[at] - solved.row_dual[i] - solved.column_dual[k] > spare:
                node.banned[at], count = stamp, count + 1
    return count


@step
def fix(program: Program, node: Node, i: int, k: int, stamp: int) -> None:
    shape = program.shape[0]
    node.fixed[i] = k
    for at in range(i * shape.m, (i + 1) * shape.m):
        node.banned[at] = node.banned[at] or stamp
    for at in range(k, shape.n * shape.m, shape.m):
        node.banned[at] = node.banned[at] or stamp
    node.banned[i * shape.m + k] = 0
