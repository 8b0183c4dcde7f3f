"""The wavelet matching kernel (the paper's equations 7 and 8): exp(-‖u - v‖² / 2), summed over all vertex pairs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners, starts
from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.kernel.features.batches import MOST_STEPS
from graphkin_engine.kernel.features.heavy import LeftOut
from graphkin_engine.kernel.features.wavelets import Vectors
from graphkin_engine.kernel.nearest import Nearest, offer_all
from graphkin_engine.kernel.wavelet.points import Piece, Points, has_weights, joined, piece_of
from graphkin_engine.running.pacing import Steps, finish
from graphkin_engine.running.run import SLICE, clock

_STEPS_BETWEEN_CLOCKS = 1 << 16
_LINES = 512  # of a matrix, which are cleared in one step: the first write to fresh memory is slow


class Bags(NamedTuple):
    """G graphs as bags of points."""

    dimensions: Array  # these six are as in `Points`
    start: Array
    dimension: Array
    value: Array
    square: Array
    weighed: Array
    bag_start: Array  # int32 [G + 1]
    bag_point: Array  # int32, rising within a bag
    bag_count: Array  # int32
    norm: Array  # float64 [G], the kernel of each graph with itself
    unmeasured: Array  # these three are as in `LeftOut`
    deferred: Array
    vertex_key: Array

    @property
    def points(self) -> Points:
        return Points._make(self[: len(Points._fields)])


def build_bags(pieces: list[Piece], hops: int, graphs: int, left_out: LeftOut) -> Bags:
    key, points = finish(joined(pieces, hops))
    members = [piece.vertex_row.astype(np.int64) << 32 | key.searchsorted(piece.vertex_key) for piece in pieces]
    pairs, count = np.unique(np.concatenate(members), return_counts=True)
    bag_start, bag_point = starts(np.bincount(pairs >> 32, minlength=graphs)), pairs.astype(np.int32)
    is_kept = np.bincount(pairs >> 32, np.diff(points.start)[bag_point], graphs) * np.diff(bag_start) <= MOST_STEPS
    is_kept[left_out.unmeasured] = False
    unmeasured = np.flatnonzero(~is_kept).astype(np.int32)
    bags = Bags(*points, bag_start, bag_point, count.astype(np.int32), np.zeros(graphs), unmeasured, *left_out[1:3])
    _fill_norms(bags, hops * has_weights(points, hops), is_kept)
    bags.norm[left_out.deferred] = left_out.norm
    return bags


@step
def _dot(bags: Bags, u: int, v: int) -> float:
    total, other = 0.0, wide(bags.start[u])
    for at in range(bags.start[v], bags.start[v + 1]):
        while other < bags.start[u + 1] and bags.dimension[other] < bags.dimension[at]:
            other += 1
        if other < bags.start[u + 1] and bags.dimension[other] == bags.dimension[at]:
            total += bags.value[other] * bags.value[at]
    return total


@step
def _closeness(these: Bags | Points, u: int, those: Bags | Points, v: int, dot: float, scales: int) -> float:
    """`scales` is the number of hops, or 0 if neither side has a weight."""
    square = max(these.square[u] + those.square[v] - 2 * dot, 0.0)
    for scale in range(scales):
        gap = these.weighed[u * scales + scale] - those.weighed[v * scales + scale]
        square += gap * gap
    return math.exp(-0.5 * square)


@kernel
def _fill_norms(bags: Bags, scales: int, is_kept: Array) -> None:
    bags = raw(bags)
    for row in range(len(is_kept)):
        members = range(bags.bag_start[row], bags.bag_start[row + 1] if is_kept[row] else 0)
        for at in members:
            v, to_all = bags.bag_point[at], 0.0
            for other in members:
                u = bags.bag_point[other]
                to_all += bags.bag_count[other] * _closeness(bags, u, bags, v, _dot(bags, u, v), scales)
            bags.norm[row] += bags.bag_count[at] * to_all


class Bag(NamedTuple):
    """One graph with Q points, also as a dense matrix."""

    points: Points
    hops: int
    matrix: Array  # float64 [dimensions * Q]
    times: Array  # int64 [Q]
    norm: float


def bag_of(pieces: list[Piece], hops: int) -> Steps[Bag]:
    key, points = yield from joined(pieces, hops)
    matrix = np.empty((len(points.dimensions), len(key)))
    for first in range(0, len(matrix), _LINES):
        matrix[first : first + _LINES] = 0
        yield
    for piece in pieces:
        own = piece.points
        lines, columns = points.dimensions.searchsorted(own.dimensions), key.searchsorted(piece.key)
        matrix[lines[own.dimension], columns[owners(own.start)]] = own.value
        yield
    times = np.unique(np.concatenate([piece.vertex_key for piece in pieces]), return_counts=True)[1]
    bag = Bag(points, hops, matrix.ravel(), times, 0.0)
    return bag._replace(norm=_in_order(times * (yield from _to_each(bag, points, np.ones(len(key), bool)))))


def search_bags(bags: Bags, query: Bag, is_normalised: bool, nearest: Nearest) -> Steps[None]:
    values = yield from match_bags(bags, query, nearest.live)
    yield from offer_all(nearest, 0, values, bags.norm, query.norm, is_normalised)


def match_bags(bags: Bags, query: Bag, live: Array) -> Steps[Array]:
    """The kernel with each row, which holds for the live ones. The points that only others have take no time."""
    is_needed, values = np.full(len(bags.square), is_whole := live.all()), np.zeros(len(bags.norm))
    row = len(values) if is_whole else 0
    while (row := _mark_points(bags, live, row, is_needed)) < len(values):
        yield
    to_query, row = (yield from _to_each(query, bags.points, is_needed)), 0
    while (row := _add_up(bags, to_query, row, values)) < len(values):
        yield
    return values


def match_graph(query: Bag, batches: Iterable[Vectors]) -> Steps[float]:
    """The kernel with a graph that no index holds. It equals what `search_bags` would find, to the last bit."""
    keys, to_query, members = np.zeros(0, np.int64), [np.zeros(0)], []
    for vectors in batches:
        piece = piece_of(vectors, query.hops, keys)
        keys = np.concatenate([keys, piece.key])
        members.append(piece.vertex_key)
        to_query.append((yield from _to_each(query, piece.points, np.ones(len(piece.key), bool))))
    times = np.unique(np.concatenate(members), return_counts=True)[1]
    return _in_order(times * np.concatenate(to_query)[keys.argsort()])


def _in_order(terms: Array) -> float:
    """Their sum from first to last, as the kernels take it."""
    return float(terms.cumsum()[-1]) if len(terms) else 0.0


def _to_each(query: Bag, points: Points, is_needed: Array) -> Steps[Array]:
    """The kernel of the query with each of the points."""
    line, own = np.full(len(points.dimensions), -1, np.int32), query.points.dimensions
    place = points.dimensions.searchsorted(own)
    shared = np.flatnonzero(place < len(line))
    shared = shared[points.dimensions[place[shared]] == own[shared]]
    line[place[shared]] = shared
    scales = query.hops * (has_weights(points, query.hops) or has_weights(query.points, query.hops))
    out, dots, done = np.zeros(len(points.square)), np.empty(len(query.times)), 0
    while True:
        done = _compare(query, points, line, scales, is_needed, done, dots, out, clock() + SLICE)
        yield
        if done == len(out):
            return out


@kernel
def _compare(
    query: Bag, points: Points, line: Array, scales: int, needed: Array, first: int, dots: Array, out: Array, until: int
) -> int:
    """Fill `out` from `first` on, and return how far it came by `until`.

    `line` has, for each dimension of the points, its line of the query's matrix or -1. `dots` is scratch.
    """
    width, steps = len(dots), 0
    query, points, line, dots = raw(query), raw(points), raw(line), raw(dots)
    for v in range(first, len(out)):
        if not needed[v]:
            continue
        for u in range(width):
            dots[u] = 0.0
        for at in range(points.start[v], points.start[v + 1]):
            start, value = line[points.dimension[at]] * width, points.value[at]
            for u in range(width if start >= 0 else 0):
                dots[u] += query.matrix[start + u] * value
        total = 0.0
        for u in range(width):
            total += query.times[u] * _closeness(query.points, u, points, v, dots[u], scales)
        out[v] = total
        steps += (width + 1) * (points.start[v + 1] - points.start[v] + 16)
        if steps > _STEPS_BETWEEN_CLOCKS:
            if now() >= until:
                return v + 1
            steps = 0
    return len(out)


@step
def _end_of_step(bags: Bags, first: int) -> int:
    """The row after a few milliseconds' worth of bags."""
    end = first
    while end < len(bags.norm) and bags.bag_start[end] - bags.bag_start[first] < 1 << 19:
        end += 1
    return end


@kernel
def _mark_points(bags: Bags, live: Array, first: int, is_needed: Array) -> int:
    end = _end_of_step(bags, first)
    for row in range(first, end):
        for at in range(bags.bag_start[row], bags.bag_start[row + 1] if live[row] else 0):
            is_needed[bags.bag_point[at]] = True
    return end


@kernel
def _add_up(bags: Bags, to_query: Array, first: int, values: Array) -> int:
    end = _end_of_step(bags, first)
    bags, to_query = raw(bags), raw(to_query)
    for row in range(first, end):
        total = 0.0
        for at in range(bags.bag_start[row], bags.bag_start[row + 1]):
            total += bags.bag_count[at] * to_query[bags.bag_point[at]]
        values[row] = total
    return end
