"""The linear program of one pair, laid out for vector instructions.

x(i, k) says that the query's vertex i lies on the graph's vertex k, and z(e, b) that its edge e lies along the arc b,
which is an edge of the graph in one of its two directions. The program finds the greatest gain (see `prices`), where

- each row and each column of x sums to at most 1;
- for each end of an edge e and each k, the z(e, b) that put that end on k sum to at most its x: the *end* constraints;
- for each i and each arc b, the z that put i on the tail of b sum to at most that x: the *arc* constraints.

Where leaves are folded, a variable is the sum of those that it stands for, and a constraint too.

Every array has rows of whole vectors. A constraint either adds rows, or adds squares of them transposed. So x is also
kept in a second copy, by the query's vertex, and no step needs a gather.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.priced.gains import Problem, count_edges, edge_gain, label_along
from graphkin_engine.ged.priced.prices import gain_of
from graphkin_engine.ged.relaxed.edges import Edges, head_of, list_edges, new_edges
from graphkin_engine.ged.relaxed.lanes import LANES
from graphkin_engine.index.arcs import IN, OUT, loop_of
from graphkin_engine.index.graphs import order_of

MOST_ORDER, MOST_CELLS = 512, 1 << 21
TILE = 3 * LANES  # the offsets of the rows of three squares
PADDING = LANES * LANES  # a row for each lane, so that no two sums into it wait for each other
COPYING, BY_Z, BY_X = range(3)  # the kinds of tile

# The query has n vertices and e edges, and the graph m and f, once folded; a `wide_` count fills whole vectors.
# The primal arrays have a square that stands for padding, x [m, wide_n] from `x_at`, z [2f, wide_e], and the copy of x
# [n, wide_m]. The dual arrays have padding too, the end constraints [m, 2 * wide_e], the arc constraints
# [n, 2 * wide_f], and the sums of the rows and of the columns.
_COUNTS = ("own_order", "order", "is_folded", "n", "m", "e", "f", "wide_n", "wide_m", "wide_e", "wide_f")
_PRIMAL, _DUAL = ("x_at", "z_at", "copy_at", "primals"), ("ends_at", "arcs_at", "rows_at", "columns_at", "duals")
_OF_GAINS = ("base", "greatest", "greatest_of_edges")
SHAPE = np.dtype([(name, np.int64) for name in (*_COUNTS, *_PRIMAL, *_DUAL, *_OF_GAINS)], align=True)


class Program(NamedTuple):
    shape: Array  # SHAPE [1]. `base` is the cost of deleting the one graph and inserting the other
    own: Edges
    other: Edges
    vertex_gain: Array  # int64 [n * m], loops included
    edge_gain: Array  # int64 [2f * wide_e]
    times: Array  # float32 [2 * wide_e + 2 * wide_f]: how many edges of each tail each arc stands for
    tiles: Array  # int32, TILE for each
    tile_end: Array  # int64 [3], for each kind


def widened(count: Any) -> Any:
    return (count + LANES - 1) // LANES * LANES


def cells_of(n: Any, e: Any, m: Any, f: Any) -> Any:
    """Room for either the primal or the dual numbers. The counts may be arrays."""
    primal = m * widened(n) + 2 * f * widened(e) + n * widened(m)
    return PADDING + np.maximum(primal, 2 * m * widened(e) + 2 * n * widened(f) + widened(n) + widened(m))


def fits(n: int, e: int, m: Any, f: Any) -> Any:
    """Whether a pair is small enough for each step on it to be short."""
    return (np.maximum(n, m) <= MOST_ORDER) & (cells_of(n, e, m, f) <= MOST_CELLS)


def new_program(n: int, e: int, m: int, f: int) -> Program:
    tiles = np.empty((widened(n) + 2 * widened(e)) * (widened(m) + 2 * widened(f)) // LANES**2 * TILE, np.int32)
    gains = np.empty(n * m, np.int64), np.empty(2 * f * widened(e), np.int64)
    times = np.empty(2 * (widened(e) + widened(f)), np.float32)
    return Program(np.zeros(1, SHAPE), new_edges(n, e), new_edges(m, f), *gains, times, tiles, np.empty(3, np.int64))


_widened = step(widened)


@step
def lane_of(arc: int, size: int, wide_size: int) -> int:
    """Both directions start a vector."""
    return wide(arc if arc < size else arc - size + wide_size)


@routine
def load(program: Program, problem: Problem, row: int, folds: bool) -> None:
    shape, own, stored, zero = program.shape[0], problem.query, problem.stored, wide(0)
    shape.own_order, shape.order = order_of(own.graphs, zero), order_of(stored.graphs, row)
    shape.n, shape.e = list_edges(own, zero, folds, program.own)
    shape.m, shape.f = list_edges(stored, row, folds, program.other)
    shape.is_folded = shape.n + shape.m < shape.own_order + shape.order
    shape.wide_n, shape.wide_m = _widened(shape.n), _widened(shape.m)
    shape.wide_e, shape.wide_f = _widened(shape.e), _widened(shape.f)
    shape.x_at = shape.ends_at = PADDING
    shape.z_at = shape.x_at + shape.m * shape.wide_n
    shape.copy_at = shape.z_at + 2 * shape.f * shape.wide_e
    shape.primals = shape.copy_at + shape.n * shape.wide_m
    shape.arcs_at = shape.ends_at + shape.m * 2 * shape.wide_e
    shape.rows_at = shape.arcs_at + shape.n * 2 * shape.wide_f
    shape.columns_at = shape.rows_at + shape.wide_n
    shape.duals = shape.columns_at + shape.wide_m
    shape.base = shape.own_order * problem.vertices.deletion + count_edges(own, zero) * problem.edges.deletion
    shape.base += shape.order * problem.vertices.insertion + count_edges(stored, row) * problem.edges.insertion
    _fill_times(program.times, zero, program.own, shape.e)
    _fill_times(program.times, 2 * shape.wide_e, program.other, shape.f)
    _fill_gains(program, problem, wide(stored.graphs.vertex_start[row]))
    _lay_tiles(program)


@routine
def _fill_times(times: Array, first: int, edges: Edges, size: int) -> None:
    wide_size = _widened(size)
    for at in range(first, first + 2 * wide_size):
        times[at] = 0
    for arc in range(2 * size):
        times[first + lane_of(arc, size, wide_size)] = edges.members[head_of(edges, arc, size)]


@step
def _fill_gains(program: Program, problem: Problem, first: int) -> None:
    """A loss that is greater than all gains together is as good as any other, and cannot overflow."""
    shape, own, stored, greatest, of_edges = program.shape[0], problem.query, problem.stored, 1, 0
    m, f, wide_e = shape.m, shape.f, shape.wide_e
    for b in range(f):
        along = label_along(stored, program.other.half_edge[b], OUT)
        against = label_along(stored, program.other.half_edge[b], IN)
        for e in range(shape.e):
            half_edge = program.own.half_edge[e]
            forwards = backwards = edge_gain(problem.edges, label_along(own, half_edge, OUT), along)
            if own.arcs.is_directed:
                forwards += edge_gain(problem.edges, label_along(own, half_edge, IN), against)
                backwards = edge_gain(problem.edges, label_along(own, half_edge, OUT), against)
                backwards += edge_gain(problem.edges, label_along(own, half_edge, IN), along)
            program.edge_gain[b * wide_e + e], program.edge_gain[(f + b) * wide_e + e] = forwards, backwards
            of_edges = max(of_edges, max(forwards, backwards))
    for i in range(shape.n):
        u = program.own.vertex[i]
        label, loop = own.graphs.vertex_label[u], loop_of(own.arcs, u)
        for k in range(m):
            vertex = first + program.other.vertex[k]
            gain = gain_of(problem.vertices, label, stored.graphs.vertex_label[vertex])
            gain += edge_gain(problem.edges, loop, loop_of(stored.arcs, vertex))
            program.vertex_gain[i * m + k], greatest = max(gain, -shape.base - 1), max(greatest, gain)
    shape.greatest, shape.greatest_of_edges = max(greatest, of_edges), of_edges


@step
def _place(tiles: Array, at: int, lane: int, offset: int, exists: bool) -> None:
    tiles[at + lane] = offset if exists else lane * LANES


@step
def _lay_tiles(program: Program) -> None:
    shape, tiles, own, other, at = program.shape[0], program.tiles, program.own.tail, program.other.tail, 0
    n, m, e, f, wide_n, wide_m = shape.n, shape.m, shape.e, shape.f, shape.wide_n, shape.wide_m
    for k in range(0, m, LANES):
        for i in range(0, n, LANES):
            for lane in range(LANES):
                _place(tiles, at, lane, shape.x_at + (k + lane) * wide_n + i, k + lane < m)
                _place(tiles, at + LANES, lane, shape.copy_at + (i + lane) * wide_m + k, i + lane < n)
            at += TILE
    program.tile_end[COPYING] = at
    for way in range(2):
        for edge in range(0, e, LANES):
            for b in range(0, f, LANES):
                for lane in range(LANES):
                    _place(tiles, at, lane, shape.z_at + (way * f + b + lane) * shape.wide_e + edge, b + lane < f)
                    for end in range(2):
                        row = 2 * own[end * e + min(edge + lane, e - 1)] + (way ^ end)
                        _place(
                            tiles, at + (1 + end) * LANES, lane, shape.arcs_at + row * shape.wide_f + b, edge + lane < e
                        )
                at += TILE
    program.tile_end[BY_Z] = at
    at = _lay_ends(tiles, at, own, e, m, shape.copy_at, shape.ends_at, wide(0))
    program.tile_end[BY_X] = _lay_ends(tiles, at, other, f, n, shape.x_at, shape.arcs_at, 2 * shape.wide_e)


@routine
def _lay_ends(tiles: Array, at: int, tail: Array, size: int, order: int, x_at: int, dual_at: int, times: int) -> int:
    """From x at the tail of each arc of one side, to that arc's constraint with each vertex of the other."""
    wide_size, wide_order = _widened(size), _widened(order)
    for way in range(2):
        for arc in range(0, size, LANES):
            for v in range(0, order, LANES):
                for lane in range(LANES):
                    row = tail[way * size + min(arc + lane, size - 1)]
                    _place(tiles, at, lane, x_at + row * wide_order + v, arc + lane < size)
                    _place(
                        tiles, at + LANES, lane, dual_at + (2 * (v + lane) + way) * wide_size + arc, v + lane < order
                    )
                tiles[at + 2 * LANES] = times + way * wide_size + arc
                at += TILE
    return at
