"""A mapping from a fractional solution.

Symmetric graphs give an average of several good mappings. So the mapping grows one pair at a time, and each pair
favours those beside it by how much of its own share goes with them.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.relaxed.duals import FREE, Node
from graphkin_engine.ged.relaxed.edges import reverse_of
from graphkin_engine.ged.relaxed.pdhg import Solver, unit_of
from graphkin_engine.ged.relaxed.program import Program

_BY_GAIN = 0.02  # decides where the solution has nothing to say
_TAKEN = -np.inf


class Rounding(NamedTuple):
    image: Array  # int64 [n], or FREE
    origin: Array  # int64 [m], or FREE
    favourite: Array  # int64 [n], the column with the highest score
    score: Array  # float32 [n * m]


def new_rounding(n: int, m: int) -> Rounding:
    return Rounding(np.empty(n, np.int64), np.empty(m, np.int64), np.empty(n, np.int64), np.empty(n * m, np.float32))


@step
def _place_of(program: Program, own: int, arc: int) -> int:
    """Of the z that lays one of the query's arcs along one of the graph's."""
    shape = program.shape[0]
    return arc * shape.wide_e + own if own < shape.e else reverse_of(arc, shape.f) * shape.wide_e + own - shape.e


@routine
def _gain_at(program: Program, image: Array, i: int, k: int) -> int:
    """What i gains on k, with its edges to the other mapped vertices."""
    if i == FREE or k == FREE:
        return 0
    shape, own, other = program.shape[0], program.own, program.other
    gain = program.vertex_gain[i * shape.m + k]
    for near in range(own.start[i], own.start[i + 1]):
        far = image[own.tail[reverse_of(own.leaving[near], shape.e)]]
        for at in range(other.start[k], other.start[k + 1]):
            if other.tail[reverse_of(other.leaving[at], shape.f)] == far:
                gain += program.edge_gain[_place_of(program, own.leaving[near], other.leaving[at])]
    return gain


@routine
def round_solution(program: Program, node: Node, solver: Solver, rounding: Rounding) -> int:
    """Fill `image`, and return its gain."""
    shape, image, score, scale = program.shape[0], rounding.image, rounding.score, _BY_GAIN / unit_of(program)
    n, m, total = shape.n, shape.m, 0
    for k in range(m):
        rounding.origin[k] = FREE
    for i in range(n):
        for k in range(m):
            score[i * m + k] = solver.primal.value[shape.x_at + k * shape.wide_n + i] + 1e6 * (node.fixed[i] == k)
            score[i * m + k] += scale * max(program.vertex_gain[i * m + k], -shape.greatest)
        image[i], rounding.favourite[i] = FREE, FREE
    for _ in range(min(n, m)):
        i = _keenest(rounding, n, m)
        k = rounding.favourite[i]
        total += _gain_at(program, image, i, k)
        image[i], rounding.origin[k] = k, i
        for row in range(n):
            score[row * m + k] = _TAKEN
            rounding.favourite[row] = FREE if rounding.favourite[row] == k else rounding.favourite[row]
        _favour_neighbours(program, solver, rounding, i, k, scale)
        if total < -shape.base:  # it took a forbidden pair
            total -= _unmap(program, rounding, i)
    for i in range(n):
        if node.fixed[i] == FREE and _gain_at(program, image, i, image[i]) < 0:
            total -= _unmap(program, rounding, i)
    return total


@routine
def only_fixed(program: Program, node: Node, rounding: Rounding) -> int:
    """Fill `image` with the fixed pairs alone, and return its gain."""
    total = 0
    for i in range(program.shape[0].n):
        rounding.image[i] = FREE
    for i in range(program.shape[0].n):
        total += _map(program, rounding, i, wide(node.fixed[i]))
    return total


@step
def _keenest(rounding: Rounding, n: int, m: int) -> int:
    best, highest = FREE, _TAKEN
    for i in range(n):
        if rounding.image[i] != FREE:
            continue
        if rounding.favourite[i] == FREE:
            favourite, most = 0, rounding.score[i * m]
            for k in range(1, m):
                if rounding.score[i * m + k] > most:
                    favourite, most = k, rounding.score[i * m + k]
            rounding.favourite[i] = favourite
        if best == FREE or rounding.score[i * m + rounding.favourite[i]] > highest:
            best, highest = i, rounding.score[i * m + rounding.favourite[i]]
    return wide(best)


@step
def _favour_neighbours(program: Program, solver: Solver, rounding: Rounding, i: int, k: int, scale: float) -> None:
    shape, own, other, value = program.shape[0], program.own, program.other, solver.primal.value
    share = max(value[shape.x_at + k * shape.wide_n + i], 0.1)
    for near in range(own.start[i], own.start[i + 1]):
        j = own.tail[reverse_of(own.leaving[near], shape.e)]
        rounding.favourite[j] = FREE
        for at in range(other.start[k], other.start[k + 1]):
            place, far = (
                _place_of(program, own.leaving[near], other.leaving[at]),
                reverse_of(other.leaving[at], shape.f),
            )
            rounding.score[j * shape.m + other.tail[far]] += (
                value[shape.z_at + place] / share + 4 * scale * program.edge_gain[place]
            )


@routine
def _unmap(program: Program, rounding: Rounding, i: int) -> int:
    """Returns what it gained."""
    if i == FREE or rounding.image[i] == FREE:
        return 0
    k, rounding.image[i] = rounding.image[i], FREE
    rounding.origin[k] = FREE
    return _gain_at(program, rounding.image, i, k)


@routine
def _map(program: Program, rounding: Rounding, i: int, k: int) -> int:
    """Returns what it gains. Either may be FREE."""
    if i == FREE or k == FREE:
        return 0
    rounding.image[i], rounding.origin[k] = k, i
    return _gain_at(program, rounding.image, i, k)


@routine
def improve(program: Program, rounding: Rounding) -> int:
    """Swap each vertex with what lies beside a neighbour's image, if that loses nothing. Returns the gain."""
    shape, own, other, image, total = program.shape[0], program.own, program.other, rounding.image, 0
    for arc in range(2 * shape.e):
        i, beside = wide(own.tail[arc]), image[own.tail[reverse_of(arc, shape.e)]]
        for at in range(other.start[beside], other.start[beside + 1]) if beside != FREE else range(0):
            k = wide(other.tail[reverse_of(other.leaving[at], shape.f)])
            rival, old = rounding.origin[k], image[i]
            if rival == i:
                continue
            change = -_unmap(program, rounding, i) - _unmap(program, rounding, rival)
            change += _map(program, rounding, i, k) + _map(program, rounding, rival, old)
            if change < 0:
                _unmap(program, rounding, i)
                _unmap(program, rounding, rival)
                _map(program, rounding, i, old)
                _map(program, rounding, rival, k)
            total += max(change, 0)
    return total
