"""The wavelet matching kernel (the paper's equations 7 and 8): exp(-‖u - v‖² / 2), summed over all pairs of vertices.

Equal vectors are kept once. Vectors and their coordinates are always taken in the order of their keys, so a sum comes
out the same to the last bit in every segment, and a graph is at distance 0 from itself.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import owners, runs, starts
from graphkin_engine.index.intrinsics import now, raw
from graphkin_engine.index.jit import Array, builder, kernel, step, wide
from graphkin_engine.index.run import SLICE, clock
from graphkin_engine.kernel.keys import Keyed, combine
from graphkin_engine.kernel.nearest import Nearest, offer_rows, sort_heap
from graphkin_engine.kernel.wavelets import MOST_STEPS, Vectors


class Bags(NamedTuple):
    """G graphs as bags of D distinct vectors over K distinct dimensions."""

    dimensions: Array  # int64 [K], rising keys
    start: Array  # int32 [D + 1]
    dimension: Array  # int32, into `dimensions`; rising within a vector
    value: Array  # float64
    square: Array  # float64 [D], each vector's squared length
    bag_start: Array  # int32 [G + 1]
    bag_vector: Array  # int32, rising within a bag
    bag_count: Array  # int32
    norm: Array  # float64 [G], the kernel of each graph with itself
    unmeasured: Array  # int32, the rows of the graphs that are too large for this kernel


def build_bags(keyed: Keyed, chunks: Iterable[tuple[int, Vectors]]) -> Bags:
    keys, kept, is_measured = [], [], []
    for _, vectors in chunks:
        keys.append(_vector_keys(vectors.start, vectors.dimension, vectors.value.view(np.int64)))
        kept.append(_distinct(keys[-1], np.diff(vectors.start), vectors.dimension, vectors.value))
        is_measured.append(vectors.is_measured)
    distinct, lengths, dimension, value = _distinct(*map(np.concatenate, zip(*kept, strict=True)))
    dimensions, dimension = np.unique(dimension, return_inverse=True)
    start = starts(lengths)
    in_order = np.argsort(owners(start).astype(np.int64) << 32 | dimension)

    rows, graphs = owners(keyed.graphs.vertex_start).astype(np.int64), len(keyed.graphs.vertex_start) - 1
    pairs, count = np.unique(rows << 32 | np.searchsorted(distinct, np.concatenate(keys)), return_counts=True)
    bag_start, bag_vector = starts(np.bincount(pairs >> 32, minlength=graphs)), pairs.astype(np.int32)
    steps = np.bincount(pairs >> 32, lengths[bag_vector], graphs) * np.diff(bag_start)
    is_kept = np.concatenate(is_measured) & (steps <= MOST_STEPS)
    vectors_part = dimensions, start, dimension[in_order].astype(np.int32), value[in_order], np.empty(len(distinct))
    unmeasured = np.flatnonzero(is_kept == 0).astype(np.int32)
    bags = Bags(*vectors_part, bag_start, bag_vector, count.astype(np.int32), np.zeros(graphs), unmeasured)
    _fill_norms(bags, is_kept)
    return bags


def _distinct(keys: Array, lengths: Array, dimension: Array, value: Array) -> tuple[Array, Array, Array, Array]:
    """One vector for each key, in the order of the keys."""
    distinct, first = np.unique(keys, return_index=True)
    entries = runs(starts(lengths)[first], lengths[first])
    return distinct, lengths[first], dimension[entries], value[entries]


@builder
def _vector_keys(start: Array, dimension: Array, bits: Array) -> Array:
    keys = np.zeros(len(start) - 1, np.int64)
    for vertex in range(len(keys)):
        for at in range(start[vertex], start[vertex + 1]):
            keys[vertex] += combine(dimension[at], bits[at])
    return keys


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
def _closeness(square: float, other_square: float, dot: float) -> float:
    return math.exp(-0.5 * max(square + other_square - 2 * dot, 0.0))


@kernel
def _fill_norms(bags: Bags, is_kept: Array) -> None:
    vectors, bags = len(bags.square), raw(bags)
    for v in range(vectors):
        bags.square[v] = _dot(bags, v, v)
    for row in range(len(is_kept)):
        members = range(bags.bag_start[row], bags.bag_start[row + 1] if is_kept[row] else 0)
        for at in members:
            v, to_all = bags.bag_vector[at], 0.0
            for other in members:
                u = bags.bag_vector[other]
                to_all += bags.bag_count[other] * _closeness(bags.square[u], bags.square[v], _dot(bags, u, v))
            bags.norm[row] += bags.bag_count[at] * to_all


class _Query(NamedTuple):
    """The query's Q distinct vectors as a dense matrix."""

    line: Array  # int32, for each of the segment's dimensions: its line of the matrix, or -1
    matrix: Array  # float64 [dimensions * Q]
    square: Array  # float64 [Q]
    times: Array  # int32 [Q]
    dots: Array  # float64 [Q], scratch


def search_bags(bags: Bags, query: Bags, is_normalised: bool, nearest: Nearest) -> Iterator[int | None]:
    """Yields None after each time slice, and at last the number of rows in `nearest`."""
    _, theirs, ours = np.intersect1d(bags.dimensions, query.dimensions, assume_unique=True, return_indices=True)
    line, matrix = np.full(len(bags.dimensions), -1, np.int32), np.zeros((len(query.dimensions), len(query.square)))
    line[theirs], matrix[query.dimension, owners(query.start)] = ours, query.value
    dense = _Query(line, matrix.ravel(), query.square, query.bag_count, np.empty(len(query.square)))
    to_query, done = np.empty(len(bags.square)), 0
    while (done := _compare(bags, dense, done, to_query, clock() + SLICE)) < len(to_query):
        yield None
    yield _rank(bags, to_query, query.norm[0], is_normalised, np.empty(len(bags.norm)), nearest)


@kernel
def _compare(bags: Bags, query: _Query, first: int, to_query: Array, until: int) -> int:
    """The kernel of the query with each distinct vector from `first` on. Returns how far it came by `until`."""
    width, bags, query = len(query.square), raw(bags), raw(query)
    for v in range(first, len(to_query)):
        for u in range(width):
            query.dots[u] = 0.0
        for at in range(bags.start[v], bags.start[v + 1]):
            line, value = query.line[bags.dimension[at]], bags.value[at]
            for u in range(width if line >= 0 else 0):
                query.dots[u] += query.matrix[line * width + u] * value
        total = 0.0
        for u in range(width):
            total += query.times[u] * _closeness(query.square[u], bags.square[v], query.dots[u])
        to_query[v] = total
        if v & 63 == 63 and now() >= until:
            return v + 1
    return len(to_query)


@kernel
def _rank(bags: Bags, to_query: Array, own: float, is_normalised: bool, values: Array, nearest: Nearest) -> int:
    for row in range(len(values)):
        total = 0.0
        for at in range(bags.bag_start[row], bags.bag_start[row + 1]):
            total += bags.bag_count[at] * to_query[bags.bag_vector[at]]
        values[row] = total
    offer_rows(raw(nearest), wide(0), len(values), raw(values), raw(bags.norm), own, is_normalised)
    return sort_heap(raw(nearest))
